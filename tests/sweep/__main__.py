"""Judge the search: `make search-sweep`, or `PYTHONPATH=tests python -m sweep`."""

import argparse
import json
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from . import designs, reference, verdicts
from .regressions import designs as regression_designs
from .regressions import reference as regression_reference
from .regressions import verdicts as regression_verdicts


def sweep_of(case_id):
    """The modules that draw, solve and judge a case: those of a regression, or of one sample."""
    if case_id.startswith(regression_designs.PREFIX):
        return regression_designs, regression_reference, regression_verdicts
    return designs, reference, verdicts


def read_cache(path):
    """The reference's answers by id: one JSON object a line, of which the last counts."""
    lines = path.read_text().splitlines() if path.exists() else []
    return {answer["id"]: answer for answer in map(json.loads, lines)}


def run(case_id, best=None):
    """Return the reference's answer, solved anew unless `best` is this case's, and the verdicts."""
    cases, solver, judge = sweep_of(case_id)
    problem = solver.Problem(cases.case(case_id))
    # A changed design or likelihood changes the objective at the truth.
    stamp = f"{problem.value(problem.truth):.7g}"
    if best is None or best["stamp"] != stamp:
        best = {"id": case_id, "stamp": stamp} | solver.solve(problem)
    return best, judge.judge(problem, best, judge.attempt(problem.case))


def show(case_id, cached):
    cases, _, judge = sweep_of(case_id)
    case = cases.case(case_id)
    best, found = run(case_id, cached)
    fields = case._asdict()
    for name, value in (fields.pop("columns") | fields).items():
        print(f"{name} = {value.tolist() if hasattr(value, 'tolist') else value}")
    print(f"reference = {best}\n(q: logs of coefficient, shape, other parameter, form's parameter)")
    fit = judge.attempt(case)
    print(repr(fit) if isinstance(fit, Exception) else f"{fit}\n{fit.params}\n{fit.loglik}")
    print(f"verdicts = {found}")


def draw(options):
    if options.regressions:
        count = options.cases or regression_designs.DEFAULT_CASES
        return regression_designs.ids(count, options.seed)
    return designs.ids(options.cases or designs.DEFAULT_CASES, options.seed, options.mixtures)


def main():
    parser = argparse.ArgumentParser(prog="sweep", description=__doc__)
    add = parser.add_argument
    add("--cases", type=int, help="how many to draw: 6,000 fits, or 1,000 regressions")
    add("--seed", type=int, default=0, help="another gives a fresh set of cases")
    add("--mixtures", action="store_true", help="draw contaminated and mixed samples instead")
    add("--regressions", action="store_true", help="draw regressions instead")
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

    ids = [i for i in options.ids or draw(options) if re.search(options.only, i)]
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
