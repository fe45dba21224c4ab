"""Judge the search: `make search-sweep`, or `PYTHONPATH=tests python -m sweep`."""

import argparse
import json
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from . import designs, reference, verdicts


def read_cache(path):
    """The reference's answers by id: one JSON object a line, of which the last counts."""
    lines = path.read_text().splitlines() if path.exists() else []
    return {answer["id"]: answer for answer in map(json.loads, lines)}


def run(case_id, best=None):
    """Return the reference's answer, solved anew unless `best` is this case's, and the verdicts."""
    problem = reference.Problem(designs.case(case_id))
    # A changed design or likelihood changes the objective at the truth.
    stamp = f"{problem.value(problem.truth):.7g}"
    if best is None or best["stamp"] != stamp:
        best = {"id": case_id, "stamp": stamp} | reference.solve(problem)
    return best, verdicts.judge(problem, best, verdicts.attempt(problem.case))


def show(case_id, cached):
    case, (best, found) = designs.case(case_id), run(case_id, cached)
    for name, column in case.columns.items():
        print(f"{name} = {column.tolist()}")
    print(f"method = {case.method}\nfixed = {case.fixed}\ntruth = {case.truth}")
    print(f"reference = {best}\n(q: logs of coefficient, shape, other parameter, form's parameter)")
    fit = verdicts.attempt(case)
    print(repr(fit) if isinstance(fit, Exception) else f"{fit}\n{fit.params}\n{fit.loglik}")
    print(f"verdicts = {found}")


def main():
    parser = argparse.ArgumentParser(prog="sweep", description=__doc__)
    add = parser.add_argument
    add("--cases", type=int, default=designs.DEFAULT_CASES, help="how many to draw")
    add("--seed", type=int, default=0, help="another gives a fresh set of cases")
    add("--mixtures", action="store_true", help="draw contaminated and mixed samples instead")
    add("--ids", nargs="+", metavar="ID", help="judge these cases in place of those drawn")
    add("--only", default="", metavar="REGEX", help="keep the cases whose id matches")
    add("--show", metavar="ID", help="print one case's data, reference and fit")
    add("--jobs", type=int, default=1, help="processes")
    add("--cache", type=Path, default=Path("build/sweep.jsonl"), help="the reference's answers")
    add("--refresh", action="store_true", help="solve the cases again, cached or not")
    options = parser.parse_args()
    cache = {} if options.refresh else read_cache(options.cache)
    if options.show:
        return show(options.show, cache.get(options.show))

    drawn = options.ids or designs.ids(options.cases, options.seed, options.mixtures)
    ids = [i for i in drawn if re.search(options.only, i)]
    options.cache.parent.mkdir(parents=True, exist_ok=True)
    results = {}
    with ProcessPoolExecutor(options.jobs) as pool, options.cache.open("a", buffering=1) as store:
        each = pool.map if options.jobs > 1 else map
        for best, found in each(run, ids, map(cache.get, ids)):
            if best != cache.get(best["id"]):
                print(json.dumps(best), file=store)
            results[best["id"]] = found
            for name, detail in found.items():
                print(f"{best['id']}: {name}: {detail}", flush=True)
    print(verdicts.table(results))
    print(f"\n{dict(Counter(name for found in results.values() for name in found))}")
    return int(any(map(verdicts.faults, results.values())))


if __name__ == "__main__":
    sys.exit(main())
