"""Derive the tables of further starts in src/invweib/_distributions/components.py.

Each of a pool of starts is tried on many hard samples. The few that between them reach the best
value of the whole pool, wherever the family's other starts do not, are chosen greedily.

    python benchmarks/starts.py two-term 20000
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import invweib as iw
from invweib._data.objective import Objective
from invweib._distributions.components import FURTHER_STARTS, Start, held_start
from invweib._kernels.codes import Needs
from invweib._kernels.search import Search

MISS = 3e-5
JUDGES = 80  # of the pool, drawn afresh for each sample, that settle its best value
SIZES = [8, 8, 12, 20, 30, 30, 50, 70, 100, 200]
NONE, TERMS = Needs(0), Needs.BOTH_TERMS


def pool(steepnesses, places, form_params, needs):
    crossed = itertools.product(steepnesses, places, form_params)
    return [held_start(Start(s, **place, form_param=f, needs=needs)) for s, place, f in crossed]


MIXTURES = [{"aux": a} for a in (-1.5, 0, 1.2)] + [
    {"crossing": c} for c in (0, 0.1, 0.3, 0.6, 1.02)
]
INNER_POWERS = [{"aux": a} for a in (-5, -2, 0, 1, 2, 3, 4.5, 7)]
GROUPS = {
    "two-term": (
        ["ngiw"] * 5 + ["miw", "ngir"] * 2,
        pool([1e-4, 0.3, 1, 2.5, 6, 12, 20], MIXTURES, [-2.3, -1.5, -0.8, 0, 1.5, 4], TERMS),
    ),
    "power": (
        ["moeiw", "exponentiated_frechet", "exponentiated_frechet", "gie", "teir"],
        pool([0.3, 1, 3], [{}], [-6, -4, -3, -2.3, -1.8, -1.2, -0.6, 0, 0.8, 1.5, 2.5, 4, 7], NONE),
    ),
    "truncated": (
        ["rtfiw", "mortfiw", "mortfiw"],
        pool([1e-4, 0.3, 1, 3], [{"aux": a} for a in (-2, 0, 1.5)], [-4, -2, -1, 0, 1, 2, 3], NONE),
    ),
    "kumaraswamy": (
        ["gik", "gik", "gik", "moeik", "moeik", "ik"],
        pool([0.2, 1, 4], INNER_POWERS, [-5, -3, -1, 0, 1, 3], NONE),
    ),
}


def lifetimes(model, rng, n):
    """Draw from the model itself, or from a law outside it."""
    if rng.random() < 0.3:
        laws = [rng.lognormal(0, rng.uniform(0.1, 2), n), rng.gamma(rng.uniform(0.5, 8), size=n)]
        laws += [rng.random(n), rng.weibull(rng.uniform(0.5, 5), n), 1 + rng.pareto(2, n)]
        laws.append(np.where(rng.random(n) < 0.8, laws[0], laws[1] * np.exp(rng.normal(0, 2))))
        return laws[rng.integers(len(laws))] * np.exp(rng.normal(0, 1.5))
    domains = model.domains.values()
    params = [rng.uniform(-1, 1) if d.low < 0 else np.exp(rng.normal(0.2, 1.2)) for d in domains]
    return model.rvs(*params, size=n, random_state=rng).clip(1e-30, 1e30)


def observe(x, rng):
    """Return the lifetimes as one of the ways of observing them gives them."""
    kind, seen = rng.integers(10), np.quantile(x, rng.random(x.size))
    if kind == 0:
        stop = np.quantile(x, rng.uniform(0.1, 0.8)) if rng.random() < 0.5 else seen
        return iw.Sample(np.minimum(x, stop), event=x <= stop)
    if kind == 1:
        least = np.quantile(x, rng.uniform(0.1, 0.6))
        return iw.Sample.from_intervals(np.where(x < least, 0, x), np.maximum(x, least))
    if kind == 2:
        seen = rng.choice(seen[:6], x.size) if rng.random() < 0.5 else seen
        return iw.Sample.from_intervals((x > seen) * seen, np.where(x > seen, np.inf, seen))
    if kind == 3:
        ends = np.r_[0, np.unique(seen[:6]), np.inf]
        places = np.searchsorted(ends, x)
        return iw.Sample.from_intervals(ends[places - 1], ends[places])
    if kind == 4:
        step = np.median(x) * rng.uniform(0.05, 0.5)
        return iw.Sample(np.ceil(x / step) * step)
    if kind == 5:
        entry, cutoff = np.minimum(seen, x) * 0.9, np.maximum(seen, x) * 1.2
        return iw.Sample(x, **({"entry": entry} if rng.random() < 0.6 else {"cutoff": cutoff}))
    return iw.Sample(x)


def case(group, seed):
    """Return a family, its objective, and what is fixed."""
    rng = np.random.default_rng([seed, len(group)])
    model = iw.models[rng.choice(GROUPS[group][0])]
    family, sample = model._family, observe(lifetimes(model, rng, rng.choice(SIZES)), rng)
    fixed = family.redundant({})
    if rng.random() < 0.2:
        name = rng.choice([name for name in family.shapes if name != family.bound])
        fixed = {name: rng.random() if family.domains[name].low < 0 else np.exp(rng.normal())}
        fixed |= family.redundant(fixed)
    complete = sample._upper is sample._lower and sample._entry is None
    method = rng.choice(["mps", "lse", "wlse"]) if complete and rng.random() < 0.15 else "mle"
    return family, Objective.of(sample, method), fixed


def missed(group, seed):
    """If the family's other starts miss the best value, tell which of the pool's reach it."""
    family, objective, fixed = case(group, seed)
    usual = family.starts[: len(family.starts) - len(FURTHER_STARTS.get(family.exponent, ()))]
    starts = np.array(GROUPS[group][1], float)

    def value(table):
        search = Search(family.codes, table, objective.contiguous(), family.vector(fixed), None)
        return search.record()["value"][0] if search.status.is_estimate else -np.inf

    some = np.random.default_rng(seed).permutation(starts)[:JUDGES]
    best = value(np.vstack([usual, some]))
    if value(usual) >= best - MISS:
        return None
    return [value(start[None]) >= best - MISS for start in starts]


def choose(reaches, starts):
    """Print each start in turn that mends the most of the misses that are left."""
    print(f"{len(reaches)} are missed without further starts")
    while len(reaches) and reaches.sum(axis=0).max() > 1:
        chosen = reaches.sum(axis=0).argmax()
        reaches = reaches[~reaches[:, chosen]]
        print(f"{starts[chosen][:4]},  # leaves {len(reaches)}")


if __name__ == "__main__":
    group, count = sys.argv[1], int(sys.argv[2])
    with ProcessPoolExecutor() as workers:
        rows = workers.map(partial(missed, group), range(count), chunksize=20)
        choose(np.array([row for row in rows if row is not None]), GROUPS[group][1])
