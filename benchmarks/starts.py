"""Derive `FURTHER_STARTS` in src/invweib/_distributions/components.py.

Each of a pool of starts is tried on many hard samples. The few that between them reach the best
value of the pool, wherever the family's other starts do not, are chosen greedily. The samples are
the search sweep's, from a seed that it does not judge by.

    PYTHONPATH=tests python benchmarks/starts.py 20000
"""

import itertools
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
MISS = 3e-5
JUDGES = 70  # of the pool, drawn afresh for each sample, that settle its best value
MOST_ROWS = 300  # longer samples are slow, and no harder
PLACES = [{"aux": a} for a in (-1.5, 0, 1.2)] + [{"crossing": c} for c in (0, 0.1, 0.3, 0.6, 1.02)]
POOL = [
    held_start(Start(steepness, **place, form_param=form_param, needs=Needs.BOTH_TERMS))
    for steepness, place, form_param in itertools.product(
        [1e-4, 0.3, 1, 2.5, 6, 12, 20], PLACES, [-2.3, -1.5, -0.8, 0, 1.5, 4]
    )
]


def missed(case_id):
    """If the family's other starts miss the best value, tell which of the pool's reach it."""
    sample, model, options = verdicts.arguments(case_id)
    spec, objective = Specification.of(model, **options), Objective.of(sample, options["method"])
    family, pool = spec.family, np.array(POOL, float)
    usual = family.starts[: len(family.starts) - len(FURTHER_STARTS[Exponent.TWO_TERM])]

    def value(table):
        fixed = family.vector(spec.fixed)
        search = Search(family.codes, table, objective.contiguous(), fixed, None)
        return search.record()["value"][0] if search.status.is_estimate else -np.inf

    if sample.n > MOST_ROWS:
        return None
    some = np.random.default_rng(int(case_id.split("-")[1])).permutation(pool)[:JUDGES]
    best = value(np.vstack([usual, some]))
    if value(usual) >= best - MISS:
        return None
    return [value(start[None]) >= best - MISS for start in pool]


def choose(reaches):
    """Print each start in turn that mends the most of the misses that are left."""
    print(f"{len(reaches)} are missed without further starts")
    while len(reaches) and reaches.sum(axis=0).max() > 1:
        chosen = reaches.sum(axis=0).argmax()
        reaches = reaches[~reaches[:, chosen]]
        print(f"{POOL[chosen][:4]},  # leaves {len(reaches)}")


if __name__ == "__main__":
    every = designs.ids(int(sys.argv[1]), SEED)
    ids = [name for name in every if name.split("-")[2] in ("ngiw", "miw", "ngir")]
    with ProcessPoolExecutor() as workers:
        rows = workers.map(missed, ids, chunksize=20)
        choose(np.array([row for row in rows if row is not None]))
