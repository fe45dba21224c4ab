"""The best regression that a search with none of the library's code can find.

The residuals of least squares are one sample, for which `reference.Problem` lists the model's
edges, sub-models and limit families. Each is climbed together with the coefficients from random
starts, and the model also from the truth and from the optima of the others. Pareto's limit starts
from a linear programme. Every value is attained or approached, so the best is a floor.

Where exact rows make the likelihood unbounded, only a confirmed peak outside the spike counts in
the interior. Limits with a second abrupt end, as a power function or a cure has, are not sought.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from .. import designs as samples
from .. import likelihood as lk
from .. import reference as one_sample
from .. import simplex as sx
from ..likelihood import A, C, F, K
from ..verdicts import LOG_LARGEST
from . import ascent, pareto

STARTS = (1, 1, 2, 4, 6)  # climbs, by the number of the law's free parameters
SLOPE_SCATTER = 0.3  # of a start's coefficients, in deviations of the residuals
ROUGH = 1e-4, 60  # the tolerance and the most steps of a first climb
FINE = 1e-9, 200
FINISHED = 4  # the most climbs that are taken further
PEAK_STEP = 1e-3  # of the differences for a Hessian
LEAST_CURVATURE = 1e-3  # well above the error of those
PARETO = lk.LOGARITHM, lk.PLAIN, -1


class Found(NamedTuple):
    value: float
    point: np.ndarray
    search: one_sample.Search

    @property
    def q(self):
        return sx.to_point(self.search.law, self.search.frame, self.point)


class Problem:
    """A case, in coefficients that are counted from least squares and have like effects."""

    def __init__(self, case):
        self.case = case
        self.law = lk.MODELS[case.model][0]
        n = len(case.covariates)
        defaults = {"lower": None, "upper": None, "entry": np.zeros(n), "cutoff": np.full(n, inf)}
        self.ends = lk.ln(np.column_stack(list((defaults | case.columns).values())))
        self.failed = self.ends[:, 0] == self.ends[:, 1]
        self.times = np.where(self.ends[:, 1] < inf, self.ends[:, 1], self.ends[:, 0])
        centred = case.covariates - case.covariates.mean(axis=0)
        axes = np.linalg.qr(centred)[0]
        self.origin = axes @ (axes.T @ self.times)
        if case.model in samples.NO_SCALE:
            self.origin += self.times.mean()
        self.residuals = one_sample.Problem(case.residuals(self.origin))
        self.columns = np.column_stack([np.ones(n), axes * n**0.5]) * self.residuals.spread
        self.truth = lk.point(case.model, case.truth)

    def value(self, q, slopes=None, intercept=0.0):
        """The log-likelihood of a law; by default, with the true coefficients."""
        slopes = self.case.slopes if slopes is None else slopes
        return ascent.loglik(self.law, q, self.ends, intercept + self.case.covariates @ slopes)

    def surface(self, search):
        # This also shifts each exact row's Jacobian, which `climb` puts back.
        return search.law, search.frame, self.ends - self.origin[:, None], self.columns

    def free(self, search):
        """The coordinates that move. The intercept does only if the law has no scale."""
        has_intercept = search.law[0] in (lk.KUMARASWAMY, lk.LINDLEY, lk.LOGARITHM)
        has_intercept |= search.law[0] == lk.POWER and not np.isnan(search.frame[C])
        slopes = [True] * self.case.covariates.shape[1]
        return np.flatnonzero([*np.isnan(search.frame[:4]), has_intercept, *slopes])

    def climb(self, search, point, precision=ROUGH):
        value, point = ascent.climb(self.surface(search), point, self.free(search), *precision)
        return Found(value - self.origin[self.failed].sum(), point, search)


def _explore(problem, search, rng):
    surface = problem.surface(search)
    size = 4 + problem.columns.shape[1]
    free = problem.free(search)
    scatter = np.zeros(size)
    scatter[free] = np.r_[one_sample.SCATTER, 1.0, np.full(size - 5, SLOPE_SCATTER)][free]
    for _ in range(STARTS[np.sum(free <= 4).clip(max=4)]):
        draws = rng.normal(size=(one_sample.DRAWS, size)) * scatter
        yield problem.climb(search, max(draws, key=lambda point: ascent.height(surface, point)))


def _pareto(problem):
    """The linear programme's start and the best rate; then a climb, for other kinds of rows."""
    ends = problem.ends - problem.origin[:, None]
    coefs = pareto.least_exposure(
        problem.columns, problem.times - problem.origin, ends[:, 1] < inf, ends[:, 2]
    )
    search = problem.residuals.search("Pareto", "limit", PARETO, {K: -inf, A: 0.0, F: 0.0})
    search.frame[sx.MIDDLE] = -problem.residuals.spread
    search.frame[sx.WALL] = inf
    if not problem.failed.all():  # A failure inside an interval must not lie on the start.
        inside = np.r_[np.zeros(4), coefs[0] - 0.1, coefs[1:]]
        yield problem.climb(search, inside, FINE)
    point = np.r_[np.zeros(4), coefs]
    point = ascent.climb(problem.surface(search), point, np.array([C]), *FINE)[1]
    yield problem.climb(search, point, FINE)


def _is_peak(problem, found):
    surface = problem.surface(found.search)
    free = problem.free(found.search)

    def slopes(move):
        return ascent.gradient(surface, found.point + move, free)[free]

    moves = PEAK_STEP * np.eye(len(found.point))[free]
    information = np.array([slopes(-move) - slopes(move) for move in moves]) / (2 * PEAK_STEP)
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < LEAST_CURVATURE:
        return False
    return slopes(0) @ np.linalg.solve(information, slopes(0)) < ROUGH[0]


def _is_in_spike(problem, found):
    """Whether a climb of a model that has a spike has ended anywhere but on a peak outside it."""
    has_spike = problem.case.model in ("ngiw", "miw", "gik") and problem.failed.any()
    can_steepen = found.search.role in ("peak", "sub-model") and np.isnan(found.search.frame[K])
    if not (has_spike and can_steepen):
        return False
    if not _is_peak(problem, found):
        return True
    predictor = problem.origin + problem.columns @ found.point[4:]
    if np.abs(predictor).max() > LOG_LARGEST:
        return True
    at = one_sample.Problem(problem.case.residuals(predictor))
    if problem.law[0] == lk.KUMARASWAMY:
        return found.q[K] > at.wall
    return sx.steepness(problem.law, found.q, at.high.min(), at.second, at.middle) > at.wall


def _from_truth(problem, whole):
    """The true law, moved with the intercept that `columns` leave to it."""
    predictor = problem.case.covariates @ problem.case.slopes - problem.origin
    coefs = np.linalg.lstsq(problem.columns, predictor, rcond=None)[0]
    frame = whole.frame.copy()
    if 4 not in problem.free(whole):
        frame[[sx.MIDDLE, sx.ANCHOR]] -= problem.law[2] * predictor.mean()
        coefs[0] = 0
    return np.r_[sx.to_coordinates(whole.law, frame, problem.truth), coefs]


def _best(problem, climbs):
    """Finish the best few distinct climbs, and return the highest that counts."""
    best = None
    distinct = {(found.search.name, round(found.value, 2)): found for found in climbs}
    finished = 0
    for found in sorted(distinct.values(), key=lambda found: -found.value):
        if finished == FINISHED or not found.value > -inf:
            break
        last = problem.climb(found.search, found.point, FINE)
        if not _is_in_spike(problem, last):
            finished += 1
            if best is None or last.value > best.value + one_sample.TIE:
                best = last
    return best


@np.errstate(all="ignore")  # A climb that runs off can overflow, and then does not count.
def solve(problem):
    """The highest value that counts, with its kind and point; and the floor of the sub-models."""
    rng = np.random.default_rng(0)
    listed = list(problem.residuals.searches())
    whole, *others = (s for s in listed if s.law[0] != lk.LOGARITHM and s.name != "step")
    climbs = [problem.climb(whole, _from_truth(problem, whole))]
    nested = []
    for search in (whole, *others):
        found = list(_explore(problem, search, rng))
        (nested if search.role == "sub-model" else climbs).extend(found)
        if search.role != "peak":
            top = max(found, key=lambda each: each.value)
            for u in one_sample.inward(one_sample.Found(top.value, top.point[:4], search), whole):
                climbs.append(problem.climb(whole, np.r_[u, top.point[4:]]))
    if any(search.name == "Pareto" for search in listed):
        climbs += _pareto(problem)
    nested = [found for found in nested if not _is_in_spike(problem, found)]
    floor = max([problem.value(problem.truth), *(found.value for found in nested)])
    best = _best(problem, climbs)
    if best is None:
        return {"value": -inf, "kind": "none", "where": "", "q": [], "floor": floor}
    kind = best.search.role if _is_peak(problem, best) else "limit"
    where = best.search.name
    return {"value": best.value, "kind": kind, "where": where, "q": best.q.tolist(), "floor": floor}
