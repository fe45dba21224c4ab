"""The cases. Each is drawn from its own id, `seed-index-model-design`, and from nothing else."""

from typing import NamedTuple

import numpy as np

from . import likelihood as lk

DEFAULT_CASES = 6000
# Models are drawn by how hard they are to search; the others have a weight of 1.
WEIGHTS = dict.fromkeys(lk.MODELS, 1) | {
    "ngiw": 8, "miw": 6, "mortfiw": 6, "rtfiw": 5, "ngir": 4, "moeiw": 4,
    "exponentiated_frechet": 4, "gik": 4, "moeik": 3, "tpl": 3, "teir": 3,
}  # fmt: skip
SIZES = {8: 20, 12: 18, 20: 20, 30: 18, 50: 12, 100: 7, 300: 4, 5000: 1}  # n: per cent
MIXTURE_SIZES = {20: 20, 50: 25, 100: 25, 300: 20, 1000: 7, 3000: 3}
DESIGNS = [
    "complete", "rounded", "right", "left", "status", "grouped", "truncated", "misspecified",
]  # fmt: skip
MIXTURES = ["contaminated", "mixed"]  # of two populations; `--mixtures` draws these alone
BLOCK, BLOCK_EVERY = "block", 12  # complete NGIW samples: 500 of the default cases
HELD_SHARE, OTHER_ESTIMATOR_SHARE = 1 / 6, 1 / 8
NO_SCALE = {"frechet", "ik", "gik", "moeik", "tpl"}


class Case(NamedTuple):
    id: str
    model: str
    design: str
    columns: dict  # the arguments of Sample.from_intervals
    fixed: dict
    method: str
    truth: dict  # for a mis-specified case, only some point of the model

    def rows(self, method=None):
        return lk.objective_rows(**self.columns, method=method or self.method)


def pick(rng, weights):
    shares = np.array(list(weights.values()))
    return list(weights)[rng.choice(len(shares), p=shares / shares.sum())]


def ids(count=DEFAULT_CASES, seed=0, mixtures=False):
    for index in range(count):
        rng = np.random.default_rng([seed, index, 0])
        model, design = pick(rng, WEIGHTS), rng.choice(MIXTURES if mixtures else DESIGNS)
        if index % BLOCK_EVERY == 0 and not mixtures:
            model, design = "ngiw", BLOCK
        yield f"{seed}-{index}-{model}-{design}"


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def digits(values, count):
    """Round, so that a case is the same whatever the platform's last bits."""
    return np.array([float(f"{value:.{count}g}") for value in values])


def draw_truth(rng, model, unit):
    exponent, form, sign = lk.MODELS[model][0]
    place = lk.places(model)
    shape = spread(rng, 0.4, 8)
    if "k" not in place.values():
        shape = np.exp(lk.point(model, dict.fromkeys(place, 1.0))[lk.K])
    by_place = {"k": shape, "c": unit ** (sign * shape), "a": unit * spread(rng, 0.1, 10)}
    by_place["f"] = spread(rng, 0.01, 100) if form == lk.TILTED else spread(rng, 0.15, 30)
    by_place["-"] = 0.0 if model == "mie" else 1.0  # as a fit holds it
    if form == lk.TRANSMUTED:
        by_place["f"] = float(np.clip(rng.uniform(-1.2, 1.2), -1, 1))
    if exponent == lk.TRUNCATED:
        by_place["a"] = unit * spread(rng, 0.5, 30) ** (1 / shape)
    if exponent in (lk.KUMARASWAMY, lk.LINDLEY):
        by_place["a"], by_place["c"] = spread(rng, 0.3, 10), spread(rng, 0.15, 30)
    if model == "lw":
        by_place["c"] = unit**-shape
    if "scale" in place or model in ("giw", "mogiw", "mofr"):
        by_place["c"] = unit
    if model == "lognorm":
        by_place["k"] = 1 / shape
    return {name: float(by_place[where]) for name, where in place.items()}


def foreign(rng, n):
    shape = spread(rng, 0.5, 6)
    lognormal = rng.lognormal(0, 1 / shape, n)
    choices = [
        lognormal,
        rng.gamma(shape, size=n),
        rng.weibull(shape, n),
        rng.uniform(rng.choice([0, 1]), 2, n),
        lognormal * np.where(rng.random(n) < rng.uniform(0.2, 0.8), spread(rng, 3, 50), 1),
        lognormal * np.r_[spread(rng, 10, 1000) ** rng.choice([-1, 1]), np.ones(n - 1)],
    ]
    return choices[rng.integers(len(choices))]


def _mixture(rng, design, n):
    """Wear-out with a few failures far from it, mostly early ones; or two comparable modes."""

    def population(shape):
        logs = [
            np.log(rng.exponential(size=n)),
            -np.log(rng.exponential(size=n)),
            rng.normal(size=n),
        ]
        return np.exp(logs[rng.choice(3, p=[0.5, 0.25, 0.25])] / shape)

    if design == "mixed":
        main, share = population(spread(rng, 1, 10)), rng.uniform(0.15, 0.85)
        other = population(spread(rng, 1, 10)) * spread(rng, 2, 300)
    else:
        main, share = population(spread(rng, 3, 20)), spread(rng, 0.005, 0.1)
        side = rng.choice([-1, 1], p=[0.75, 0.25])
        other = population(spread(rng, 0.5, 2)) * spread(rng, 10, 1e4) ** side
    return np.where(np.arange(n) < max(share * n, 1), other, main)


def exact(x):
    return {"lower": x, "upper": x}


def censored(x, right, left=0.0):
    """Values above `right` are right-censored there, and those below `left` left-censored."""
    lower = np.where(x < left, 0.0, np.minimum(x, right))
    return {"lower": lower, "upper": np.where(x > right, np.inf, np.maximum(x, left))}


def truncated(rng, n, at):
    side = rng.choice(["left", "right", "both"])
    size = n if rng.random() < 0.5 else 1  # a window for each row, or one for all
    start = rng.uniform(0.02, 0.45, size) * (side != "right") + np.zeros(n)
    stop = 1 - rng.uniform(0.02, 0.45, size) * (side != "left") + np.zeros(n)
    x = at(rng.uniform(start, stop))
    columns = exact(x)
    if side == "left" and rng.random() < 0.5:
        columns = censored(x, at(rng.uniform(0.6, 0.95, 1)))
    if side != "right":
        columns["entry"] = np.minimum(at(start), columns["lower"] * (1 - 1e-6))
    if side != "left":
        columns["cutoff"] = at(stop)
    return columns


def _observe(rng, design, n, at):
    """The columns of a sample, given the quantile function `at`."""
    if design == "truncated":
        return truncated(rng, n, at)
    x, varied = at(rng.random(n)), rng.random() < 0.5
    if design == "rounded":
        [step] = digits(np.diff(at(np.array([0.25, 0.6]))) * spread(rng, 0.1, 1.5), 1)
        count = np.round(x / step)
        # Beyond a million steps an interval is as good as exact, and its probability loses digits.
        half = np.where(count < 1e6, 0.5, 0)
        if varied:
            return {"lower": np.maximum(count - half, 0) * step, "upper": (count + half) * step}
        return exact(np.maximum(count, 1) * step)
    if design == "right":
        # Up to 99 % censored, but with two failures expected.
        seen = max(rng.choice([0.7, 0.5, 0.3, 0.1, 0.05, 0.01]), 2 / n)
        levels = rng.beta(2 * seen / (1 - seen), 2, n) if varied else np.array([seen])
        return censored(x, at(np.clip(levels, 1e-6, 1 - 1e-6)))
    if design == "left":
        return censored(x, np.inf, at(rng.uniform(0.1, 0.8, n if varied else 1)))
    if design in ("status", "grouped"):
        count = n if design == "status" and varied else rng.integers(2, 10)
        times = digits(at(rng.uniform(0.03, 0.97, count)), 4)
        if design == "status":
            times = np.resize(times, n)
            failed = x <= times
            return {"lower": np.where(failed, 0, times), "upper": np.where(failed, times, np.inf)}
        ends = np.r_[0, np.unique(times), np.inf]
        cells, counts = np.unique(np.searchsorted(ends, x), return_counts=True)
        return {"lower": ends[cells - 1], "upper": ends[cells], "weights": counts.astype(float)}
    return exact(x)


def _held(rng, model, truth):
    place = lk.places(model)
    names = [name for name in place if place[name] != "-"]
    if len(names) < 2:
        return {}
    chosen = rng.choice(names, rng.integers(1, len(names)), replace=False).tolist()
    fixed = {name: truth[name] for name in place if name in chosen or place[name] == "-"}
    if rng.random() < 0.5:
        for name in chosen:
            if place[name] == "f" and lk.MODELS[model][0][1] == lk.TRANSMUTED:
                fixed[name] = rng.uniform(-1, 1)
            else:
                fixed[name] *= spread(rng, 0.5, 2)
    return fixed


def case(case_id):
    seed, index, model, design = case_id.split("-")
    rng = np.random.default_rng([int(seed), int(index), 1])
    sizes = MIXTURE_SIZES if design in MIXTURES else SIZES
    n = int(rng.integers(30, 101)) if design == BLOCK else pick(rng, sizes)
    unit = spread(rng, 0.2, 20) if model in NO_SCALE else spread(rng, 1e-3, 1e4)
    truth = draw_truth(rng, model, unit)

    def at(levels):
        return digits(lk.quantiles(lk.MODELS[model][0], lk.point(model, truth), levels), 9)

    if design in ("misspecified", *MIXTURES):
        x = digits(unit * (_mixture(rng, design, n) if design in MIXTURES else foreign(rng, n)), 9)
        columns = censored(x, np.quantile(x, 0.7)) if rng.random() < 0.25 else exact(x)
    else:
        columns = _observe(rng, design, n, at)
    fixed, method = {}, "mle"
    if design != BLOCK and rng.random() < HELD_SHARE:
        fixed = _held(rng, model, truth)
    if "b" in fixed:  # a bound below the data is an input error
        fixed["b"] = max(fixed["b"], 1.001 * float(columns["lower"].max()))
    complete = len(columns) == 2 and np.array_equal(columns["lower"], columns["upper"])
    if design != BLOCK and complete and rng.random() < OTHER_ESTIMATOR_SHARE:
        method = str(rng.choice(["mps", "lse", "wlse"]))
    return Case(case_id, model, design, columns, fixed, method, truth)
