"""The cases. Each is drawn from its own id, `rseed-index-model-design`, and from nothing else."""

from typing import NamedTuple

import numpy as np

from .. import designs as samples
from .. import likelihood as lk

DEFAULT_CASES = 1000
PREFIX = "r"
BOUNDED = ("rtfiw", "mortfiw")  # These have no regression.
# Models are drawn by how hard they are to search; the others have a weight of 1.
WEIGHTS = {model: 1 for model in lk.MODELS if model not in BOUNDED} | {
    "exponentiated_frechet": 8, "moeiw": 5, "ngiw": 4, "miw": 3, "ngir": 3, "gik": 2, "moeik": 2,
    "tpl": 2, "teir": 2,
}  # fmt: skip
SIZES = {15: 20, 25: 27, 40: 28, 80: 18, 200: 7}  # n: per cent
MOST_COVARIATES = 4
ROWS_A_COVARIATE = 8
DESIGNS = ["complete", "right", "left", "grouped", "truncated", "misspecified"]
DIGITS = 9


class Case(NamedTuple):
    id: str
    model: str
    design: str
    columns: dict  # the arguments of Sample.from_intervals
    covariates: np.ndarray  # a row for each lifetime
    truth: dict  # for a mis-specified case, only some point of the model
    slopes: np.ndarray  # the true coefficients

    def residuals(self, predictor):
        """The case of one sample that is left when the times are divided by e^predictor."""
        columns = {name: times * np.exp(-predictor) for name, times in self.columns.items()}
        return samples.Case(self.id, self.model, self.design, columns, {}, "mle", self.truth)


def ids(count=DEFAULT_CASES, seed=0):
    for index in range(count):
        rng = np.random.default_rng([seed, index, 2])
        yield f"{PREFIX}{seed}-{index}-{samples.pick(rng, WEIGHTS)}-{rng.choice(DESIGNS)}"


def _covariates(rng, n):
    """Columns that are normal, skewed, a group's label, three stresses, or like the one before."""
    count = rng.integers(1, min(MOST_COVARIATES, n // ROWS_A_COVARIATE + 1) + 1)
    columns = [rng.normal(size=n)]
    for _ in range(count):
        kinds = [
            rng.normal(size=n),
            rng.lognormal(0, 0.7, n),
            rng.permutation(np.arange(n) < rng.uniform(0.25, 0.5) * n) * 1.0,
            rng.permutation(np.arange(n) % 3) * 1.0,
            columns[-1] + 0.4 * rng.normal(size=n),
        ]
        columns.append(samples.digits(kinds[rng.integers(len(kinds))], 4))
    return np.column_stack(columns[1:])


def _observe(rng, design, factors, at):
    """The columns of lifetimes that are `factors` times draws from the quantile function `at`."""
    n = len(factors)
    if design == "truncated":
        return {name: times * factors for name, times in samples.truncated(rng, n, at).items()}
    x = at(rng.random(n)) * factors
    size = n if rng.random() < 0.5 else 1  # a limit for each row, or one for all
    if design == "right":
        return samples.censored(x, np.quantile(x, rng.uniform(0.45, 0.95, size)))
    if design == "left":
        return samples.censored(x, np.inf, np.quantile(x, rng.uniform(0.05, 0.5, size)))
    if design == "grouped":
        inspections = np.quantile(x, np.linspace(0.07, 0.93, rng.integers(5, 12)))
        ends = np.r_[0, np.unique(samples.digits(inspections, 4)), np.inf]
        cells = np.searchsorted(ends, x)
        return {"lower": ends[cells - 1], "upper": ends[cells]}
    return samples.exact(x)


def case(case_id):
    seed, index, model, design = case_id.removeprefix(PREFIX).split("-")
    rng = np.random.default_rng([int(seed), int(index), 3])
    n = samples.pick(rng, SIZES)
    unit = 1.0 if model in samples.NO_SCALE else samples.spread(rng, 1e-2, 1e3)
    truth = samples.draw_truth(rng, model, unit)

    def at(levels):
        return lk.quantiles(lk.MODELS[model][0], lk.point(model, truth), levels)

    covariates = _covariates(rng, n)
    quartiles = np.log(at(np.array([0.25, 0.75])))
    slopes = rng.normal(size=covariates.shape[1]) * np.ptp(quartiles) / 2
    factors = np.exp(covariates @ slopes)
    if design == "misspecified":
        x = unit * samples.foreign(rng, n) * factors
        columns = samples.censored(x, np.quantile(x, 0.7) if rng.random() < 0.25 else np.inf)
    else:
        columns = _observe(rng, design, factors, at)
    columns = {name: samples.digits(times, DIGITS) for name, times in columns.items()}
    return Case(case_id, model, design, columns, covariates, truth, slopes)
