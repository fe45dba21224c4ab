"""Measure the coverage of 95% intervals and the size of 5% tests, for docs/accuracy.md.

With --few-failures it measures life tests that stop at an early failure instead. The experiments
are in tests/coverage_experiments.py, so run it by `make coverage`, or with PYTHONPATH=tests.
"""

import argparse
import itertools
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from coverage_experiments import DESIGNS, Cell, LifeTest

import invweib as iw

CHUNK = 50

# Life tests: the model, its covariates, the units, and the failure at which the test stops. Each
# model is a location and a scale in logs, so the coverage is the same whatever the true law.
LIFE_TESTS = [
    *(
        (name, 0, units, failures)
        for failures in (2, 3, 5, 10, 20)
        for name, units in [("weibull_min", 20), ("weibull_min", 200), ("invweibull", 20)]
    ),
    *(("weibull_min", 2, 50, failures) for failures in (6, 10, 20, 40)),
]


def measure_life_test(options, design):
    iw.set_threads(1)
    warnings.simplefilter("ignore")
    test, count = LifeTest(*design), options.replicates
    # A regression's bootstrap would take hours.
    methods = ("wald",) if test.covariates else ("wald", "bootstrap")
    hits = gather(partial(test.hits, methods=methods), count, options.seconds)
    entries = [entry(part, count) if part.size else "-" for part in np.split(hits, [1, 3, 5], 1)]
    return f"| {' | '.join([f'`{design[0]}`', *map(str, design[1:]), *entries])} |"


def print_life_tests(options):
    print(
        "| model | covariates | units | failures | shape: profile | B10, median: profile "
        "| B10, median: wald | B10, median: bootstrap |\n" + "|---" * 8 + "|"
    )
    with ProcessPoolExecutor(options.jobs) as pool:
        for row in pool.map(partial(measure_life_test, options), LIFE_TESTS):
            print(row, flush=True)


def gather(measure, replicates, seconds, chunk=CHUNK):
    """Measure samples until there are enough, or the processor time is spent."""
    parts, start = [], time.process_time()
    for done in range(0, replicates, chunk):
        parts.append(measure(min(chunk, replicates - done)))
        if time.process_time() - start > seconds:
            break
    return np.concatenate(parts)


def entry(hits, replicates, spread=False):
    """Format the percentage in each column, or their range, and the count if it is short."""
    shares = np.nanmean(hits, axis=0)
    shares = [f"{100 * share:.1f}" for share in shares[~np.isnan(shares)]]
    if spread and shares:
        shares = dict.fromkeys([min(shares, key=float), max(shares, key=float)])
    count = np.count_nonzero(~np.isnan(hits), axis=0).max()
    short = f" ({count:,})" if count < 0.975 * replicates else ""
    return ((" to " if spread else ", ").join(shares) or "-") + short


def measure_cell(options, design):
    iw.set_threads(1)
    warnings.simplefilter("ignore")
    cell, count, seconds = Cell(*design), options.replicates, options.seconds
    show = partial(entry, replicates=count)
    wald, profile, *draws = gather(cell.parameters, count, 2 * seconds).transpose(1, 0, 2)
    boot, boot_life = cell.bootstrap(*draws)
    entries = [
        *(f"`{cell.name}`", str(cell.n), "censored" if cell.censored else "complete"),
        *(show(hits, spread=True) for hits in (wald, profile, boot)),
        show(gather(cell.wald, count, seconds / 2, 10)),
        show(gather(cell.profile, count, seconds, 10)),
        show(boot_life),
        show(gather(cell.gof, count, seconds / 2, 5)),
        show(gather(cell.lr_test, count, seconds)),
    ]
    return f"| {' | '.join(entries)} |", cell.disagreements(options.confirm)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--only", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[30, 300])
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--confirm", type=int, default=2, help="real profiles in each row")
    parser.add_argument(
        "--seconds", type=float, default=np.inf, help="of processor time for an entry, roughly"
    )
    parser.add_argument("--few-failures", action="store_true", help="measure the life tests")
    options = parser.parse_args()
    if options.few_failures:
        return print_life_tests(options)
    designs = itertools.product(options.only, options.sizes, (False, True))
    totals = np.zeros(3, int)
    print(
        "| model | n | data | log-Wald | profile | bootstrap | B10, sf: wald | B10, sf: profile "
        "| B10: bootstrap | `gof`: KS, AD | `lr_test` |\n" + "|---" * 11 + "|"
    )
    with ProcessPoolExecutor(options.jobs) as pool:
        for row, counts in pool.map(partial(measure_cell, options), designs):
            print(row, flush=True)
            totals += counts
    kind, harsh, whole = totals
    print(
        f"\nOf {whole} real profile intervals, {kind} missed where the shortcut says they cover, "
        f"and {harsh} covered where it says they miss."
    )


if __name__ == "__main__":
    main()
