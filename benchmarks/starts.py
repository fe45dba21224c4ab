"""Derive `FURTHER_STARTS` in src/invweib/_distributions/components.py.

Each of a pool of starts is tried on many hard samples. The few that between them reach the best
value of the pool, wherever the family's other starts do not, are chosen greedily: first for
complete data, then more for censored rows, and more again for truncated ones. The samples are the
search sweep's, from a seed that it does not judge by.

    PYTHONPATH=tests python benchmarks/starts.py 30000
"""

import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from sweep import designs, verdicts

from invweib._data.objective import Objective
from invweib._distributions.components import FURTHER_STARTS, Start, held_start
from invweib._fitting.specification import Specification
from invweib._kernels.codes import Exponent, Needs
from invweib._kernels.search import Search

SEED = 1000
MISS = 5e-5
JUDGES = 50  # of the pool, drawn afresh for each sample, that settle its best value
MOST_ROWS = 100  # longer samples are slow, and no harder
# In samples, by stage. Complete data is fitted in bulk, so there a start must be worth more.
LEAST_WORTH = [2, 1, 1]
SECOND_WORTH = 0.2  # of mending a sample again, which guards against such luck
STAGES = ["complete", "censored", "truncated"]
DRAWN = [
    *[("ngiw", designs.BLOCK)] * 8,
    *itertools.product(["ngiw", "ngiw", "miw", "ngir"], ["truncated"]),
    *itertools.product(["ngiw"], ["complete", "misspecified", "rounded", "right", "left"]),
    *itertools.product(["ngir"], ["complete", "left"]),
    *itertools.product(["ngiw", "miw"], ["status", "grouped", "right"]),
]
PLACES = [{"aux": a} for a in (-1.5, 0, 1.2)] + [{"crossing": c} for c in (0, 0.1, 0.3, 0.6, 1.02)]
POOL = [
    held_start(Start(steepness, **place, form_param=form_param, needs=Needs.BOTH_TERMS))
    for steepness, place, form_param in itertools.product(
        [0.1, 0.3, 1, 2.5, 6, 20], PLACES, [-2.3, -1.5, -1.1, -0.7, 0, 1.5, 3]
    )
]
WINDOW_POOL = [
    held_start(
        Start(steepness, **place, form_param=form_param, logit=logit, needs=Needs.BOTH_TERMS)
    )
    for steepness, place, form_param, logit in [
        *itertools.product([1, 6], PLACES[1:-1], [-1.5, 0, 3], [-8, 3, 9]),
        *itertools.product(
            [1],
            [{"crossing": 1 + 10.0**-k} for k in (2, 3, 4)],
            [-2.3, -2.8, -3.1],
            [-12, -4, math.nan],
        ),
    ]
]
BOTH_POOLS = POOL + WINDOW_POOL


def missed(case_id):
    """If the family's other starts miss the best value, tell which of the pool's reach it."""
    sample, model, options = verdicts.arguments(case_id)
    if sample.n > MOST_ROWS:
        return None
    spec, objective = Specification.of(model, **options), Objective.of(sample, options["method"])
    stage = (not sample._complete) + (sample._entry is not None)
    family, pool = spec.family, np.array(BOTH_POOLS if stage == 2 else POOL, float)
    usual = family.starts[: len(family.starts) - len(FURTHER_STARTS[Exponent.TWO_TERM])]

    def value(table):
        fixed = family.vector(spec.fixed)
        search = Search(family.codes, table, objective.contiguous(), fixed, None)
        return search.record()["value"][0] if search.status.is_estimate else -np.inf

    some = np.random.default_rng(int(case_id.split("-")[1])).permutation(pool)[:JUDGES]
    best = value(np.vstack([usual, some]))
    if value(usual) >= best - MISS:
        return None
    reaches = [value(np.vstack([usual, start])) >= best - MISS for start in pool]
    return stage, reaches + [False] * (len(BOTH_POOLS) - len(pool))


def choose(stages, reaches):
    """Print each start in turn that mends the most."""
    wanted, unused = np.full(len(stages), 1.0), np.ones(len(BOTH_POOLS), bool)
    for stage, name in enumerate(STAGES):
        own = stages == stage
        print(f"{name}: {np.count_nonzero(own & (wanted == 1))} are missed so far")
        while (worth := wanted[own] @ reaches[own] * unused).max() >= LEAST_WORTH[stage]:
            best = worth.argmax()
            wanted[reaches[:, best]] *= SECOND_WORTH
            unused[best] = False
            print(f"{BOTH_POOLS[best][:5]},  # leaves {np.count_nonzero(own & (wanted == 1))}")


if __name__ == "__main__":
    kinds = itertools.islice(itertools.cycle(DRAWN), int(sys.argv[1]))
    ids = [f"{SEED}-{index}-{model}-{design}" for index, (model, design) in enumerate(kinds)]
    with ProcessPoolExecutor() as workers:
        rows = [row for row in workers.map(missed, ids, chunksize=20) if row is not None]
    choose(*map(np.array, zip(*rows, strict=True)))
