"""The best estimate that a derivative-free global search can find.

The model, its sub-models, its closed edges and its limit families are each searched from random
starts, and the model also from the truth and from the optima of the others.

With exact rows three likelihoods can be unbounded: a two-term exponent's at the smallest value,
mortfiw's when most rows are tied at the largest, and gik's at a value of exactly 1. There only
closed edges, bounded limits and confirmed peaks (stationary, with a negative definite Hessian)
count. A narrow peak is part of the spike, by the rule in docs/fitting.md.

The data determines no estimate if it is all censored on one side, or if the supremum is that of a
point mass or of a flat cdf.
"""

from itertools import product
from math import inf, log, nan
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from . import likelihood as lk
from . import simplex as sx
from .likelihood import A, C, F, K

STARTS = (1, 2, 2, 5, 8)  # climbs, by the number of free parameters
DRAWS = 4  # each climb starts at the best of this many random points
SCATTER = np.array([1.0, 1.2, 2.2, 2.2])  # the standard deviation of their coordinates
ROUGH, FINE = 1e-4, 1e-9  # the tolerances of a first climb and of a last one
CONTENDER = 0.3  # a rough climb that ends this near the best is finished
THINNED_ROWS = 60  # stand for over twice as many of a kind, in a rough climb
MOST_CORNERS = 5  # row ends on which a bound is tried; a free search covers the others
STEP_SHAPE = log(1e6)  # makes a step between times that differ in their fourth digit
INLAND = 3.0  # a coordinate near an edge or a limit, but where there is still a slope
FAR_OUT = 1e3  # a parameter with such a log is at a limit, where rounding can feign a peak
FIRST_STEP, LONGEST_STEP = 1e-4, 1e-2  # of the differences for a Hessian
DROP = 1e-6  # they aim to lower the objective by this: far above rounding, and still quadratic
TAIL = log(1e4)  # windows this improbable see only the law's tail
SAME = 1e-3  # suprema this close are the same law's
TIE = 1e-6  # of optima this close, the one that is attained or has a name is reported


class Search(NamedTuple):
    name: str
    role: str  # "peak", "edge", "limit", or "sub-model", which need be no optimum of the model
    law: tuple
    frame: np.ndarray


class Found(NamedTuple):
    value: float
    u: np.ndarray
    search: Search

    @property
    def q(self):
        return sx.to_point(self.search.law, self.search.frame, self.u)


class Problem:
    """A case's objective, with the landmarks of its data."""

    def __init__(self, case):
        self.case, self.law, self.rows = case, lk.MODELS[case.model][0], case.rows()
        seen = case.rows("mle" if case.method in ("lse", "wlse") else None)
        kind, self.low, self.high, self.weights = seen[seen[:, 0] != lk.WINDOW].T
        self.exact = self.low[kind == lk.EXACT] if self.rows[0, 0] != lk.SQUARE else np.empty(0)
        ends = np.r_[seen[:, 1], seen[:, 2]]
        self.ends = np.unique(ends[np.isfinite(ends)])
        self.one_sided = bool(np.all(self.low == -inf) or np.all(self.high == inf))
        times = np.where(self.high < inf, self.high, self.low)
        self.middle = np.average(times, weights=self.weights * np.where(self.high < inf, 1, 1e-3))
        self.spread = float(np.sqrt(np.cov(times, aweights=self.weights, ddof=0)))
        if np.ptp(times) == 0:
            self.spread = 1.0
        self.truth = lk.point(case.model, case.truth | case.fixed)
        self.held, self.tied = self._holds()
        self.free = {i for i in range(4) if np.isnan(self.held[i])}
        self.spike = self._spike()
        later = self.high[(self.high.min() < self.high) & (self.high < inf)]
        self.second = later.min() if later.size and lk.WINDOW in seen[:, 0] else nan
        slope = (1.3 if self.law[1] == lk.EXPONENTIATED else 1.8) / self.spread
        self.wall = log(max(30, self.weights.sum() / 8) * slope)

    def _holds(self):
        case, held, tied = self.case, self.truth.copy(), 0.0
        for name, place in lk.places(case.model).items():
            if place != "-" and name not in case.fixed:
                held["ckaf".index(place)] = nan
                if place == "k":  # a held scale ties c to the shape
                    other = lk.point(case.model, case.truth | case.fixed | {name: 20.0})
                    tied = (other[C] - self.truth[C]) / (np.exp(other[K]) - np.exp(self.truth[K]))
        held[C] -= tied * np.exp(self.truth[K])
        return held, tied

    def _spike(self):
        """The log of the value on which the likelihood is unbounded, or nan."""
        if not self.exact.size:
            return nan
        first, last = self.exact.min(), self.exact.max()
        if self.law[0] == lk.TWO_TERM and K in self.free and first <= self.high.min():
            return first if C in self.free or first == 0 else nan
        if self.case.model == "gik" and K in self.free and 0 in self.exact:
            return 0.0
        if self.case.model == "mortfiw" and {A, F} <= self.free and last >= self.low.max():
            on_top = self.weights[(self.low == last) & (self.high == last)].sum()
            # A row whose window ends below the top loses nothing as the mass moves there.
            spared = self.rows[(self.rows[:, 0] == lk.WINDOW) & (self.rows[:, 2] < last), 3].sum()
            return last if on_top >= self.weights[self.high < last].sum() - spared else nan
        return nan

    def value(self, q):
        return lk.total(self.law, q, self.rows, False)

    def can_be_a_point_mass(self):
        if self.law[0] == lk.TWO_TERM and A not in self.free and self.held[A] > -inf:
            return False
        if self.law[1] in (lk.TILTED, lk.EXPONENTIATED) and {C, F} <= self.free:
            return True
        return {C, A if self.law[0] == lk.KUMARASWAMY else K} <= self.free

    def is_one_value_too_few(self):
        return len(self.ends) == 1 and len(self.free) > 1

    def is_status_data(self):
        return bool(np.all((self.low == -inf) | (self.high == inf)))

    def degenerate_values(self):
        """The suprema over point masses and over flat cdfs."""
        if self.rows[0, 0] == lk.SQUARE:
            return []

        def split(below, above):
            counts = np.array([self.weights[below].sum(), self.weights[above].sum()])
            return float(xlogy(counts, counts / max(counts.sum(), 1)).sum())

        values, top, bottom = [], self.low.max(), self.high.min()
        if top < bottom:
            values.append(0.0)
        elif top == bottom:
            values.append(inf if self.exact.size else split(self.high == top, self.low == top))
        if self.is_status_data():
            values.append(split(self.low == -inf, self.high == inf))
        return values

    def search(self, name, role, law=None, holds=None, anchor=None):
        law, held = law or self.law, self.held.copy()
        for place, value in (holds or {}).items():
            held[place] = value
        middle, top = law[2] * self.middle, self.low.max() if law[2] > 0 else -self.high.min()
        if law[0] in (lk.TRUNCATED, lk.LOGARITHM):
            middle = min(middle, top - self.spread / 4)
        if law[0] == lk.LOGARITHM and held[K] > -inf:
            middle = held[K]
        walled = not np.isnan(self.spike) and law[0] in (self.law[0], lk.LOGARITHM)
        marks = [middle, self.spread, middle if anchor is None else anchor, top, self.spike]
        frame = np.array([*held, self.tied, *marks, self.second, self.wall if walled else inf])
        return Search(name, role, law, frame)

    def corners(self, sign):
        """The row ends on which the end of the support can lie, as sign * t."""
        top = self.low.max() if sign > 0 else -self.high.min()
        ends = np.sort(sign * self.ends)
        ends = ends[ends >= top]
        return np.unique(np.r_[ends[:MOST_CORNERS], ends[-1:]]).tolist()

    def searches(self):
        yield self.search("interior", "peak")
        yield from self._restrictions()
        yield from self._limits()

    def _restrictions(self):
        (kind, form, _), free = self.law, self.free
        edges, subs = [], []
        if kind == lk.TWO_TERM:
            edges += [("alpha = 0", {A: -inf})] if A in free else []
            if C in free and self.held[A] != -inf:
                edges.append(("theta = 0", {C: -inf, K: 0.0}))
            if K in free:
                for anchor in (self.high.min(), self.low.max()):
                    yield self.search("interior", "peak", anchor=anchor)
                subs.append({K: lk.LOG2})
        if kind == lk.TRUNCATED and A in free:
            edges += [("b = inf", {A: inf})] + [("b on a row", {A: b}) for b in self.corners(1)]
        if form == lk.TRANSMUTED and F in free:
            edges += [("lam = -1", {F: -1.0}), ("lam = 1", {F: 1.0})]
        if kind == lk.KUMARASWAMY and K in free:
            subs.append({K: 0.0})
        if F in free:
            subs.append({F: 0.0})
        for name, holds in edges:
            yield self.search(name, "edge", holds=holds)
        for holds in subs:
            yield self.search("sub-model", "sub-model", holds=holds)

    def _limits(self):
        (kind, form, _), free = self.law, self.free

        def limit(name, law, holds):
            return self.search(name, "limit", law, holds)

        if kind == lk.TWO_TERM and K in free:
            yield limit("cured fraction", None, {K: sx.FLATTEST})
            if np.isnan(self.spike):
                yield self.search("step", "limit", None, {K: STEP_SHAPE}, self.high.min())
        if form == lk.TILTED and kind != lk.KUMARASWAMY and {C, F} <= free:
            if kind == lk.POWER:
                yield limit("log-logistic", (kind, lk.ODDS, 1), {F: 0.0})
            else:
                for b in [nan, inf, *self.corners(1)] if A in free else [self.held[A]]:
                    yield limit("truncated log-logistic", (kind, lk.ODDS, 1), {A: b, F: 0.0})
        if not {C, K} <= free:
            return
        if kind == lk.TRUNCATED:
            for b in [nan, *self.corners(1)] if A in free else [self.held[A]]:
                yield limit("power function", (lk.LOGARITHM, form, 1), {K: -inf, A: b})
        if kind == lk.KUMARASWAMY and A in free:
            yield limit("inverse Weibull", (lk.POWER, lk.PLAIN, 1), {A: 0.0})
            for b in [b for b in [*self.corners(1), 0.0] if self.low.max() <= b <= 0]:
                if b < 0 or 0 not in self.exact:  # The density at 1 tends to less than the limit's.
                    yield limit("power function", (lk.LOGARITHM, lk.PLAIN, 1), {K: -inf, A: b})
        if form == lk.EXPONENTIATED and F in free:
            if kind == lk.TWO_TERM:
                yield limit("modified Weibull", (lk.DAMPED, lk.PLAIN, -1), {F: 0.0})
            if kind == lk.POWER or A in free:
                yield limit("Weibull", (lk.POWER, lk.PLAIN, -1), {A: 0.0, F: 0.0})
                # As alpha vanishes like e^(-1 / beta), the hazard stops after the last failure.
                stops = [-inf]
                if kind == lk.TWO_TERM and (
                    self.high.max() == inf or "cutoff" in self.case.columns
                ):
                    failed = self.high < inf
                    last = {-self.high[failed].max(), -self.low[failed].max()}
                    if len(last) > 1:
                        stops += [nan, min(last)]
                    elif last != {-self.spike}:  # A lone failure time would make it the spike.
                        stops += last
                for start, stop in product([nan, *self.corners(-1)], stops):
                    name = "Pareto" if stop == -inf else "Pareto with a cured fraction"
                    yield limit(name, (lk.LOGARITHM, lk.PLAIN, -1), {K: stop, A: start, F: 0.0})


def _thinned(rows):
    """Let the middle row of each run stand for it. The ends make peaks, so their runs are short."""
    parts = []
    side = rows[:, 0] * 4 + (rows[:, 1] == -inf) + 2 * (rows[:, 2] == inf)
    for part in (rows[side == each] for each in np.unique(side)):
        if len(part) > 2 * THINNED_ROWS:
            cuts = (1 - np.cos(np.linspace(0, np.pi, THINNED_ROWS))) / 2 * len(part)
            cuts = np.unique(np.r_[1, len(part) - 1, cuts.round()].astype(int))
            weights = np.add.reduceat(part[:, 3], cuts[:-1])
            part = np.column_stack([part[(cuts[:-1] + cuts[1:]) // 2, :3], weights])
        parts.append(part)
    return np.vstack(parts)


def _rough(search, rows, u):
    return Found(*sx.climb(search.law, search.frame, rows, u, 0.5, ROUGH, 250), search)


def _explore(search, rows, rng):
    for _ in range(STARTS[np.isnan(search.frame[:4]).sum()]):
        draws = rng.normal(size=(DRAWS, 4)) * SCATTER
        if search.frame[sx.ANCHOR] < search.frame[sx.MIDDLE]:
            draws[:, K] += 2  # a term that matters only at the lowest rows is steep
            draws[:, A] /= 2
        start = max(draws, key=lambda u: sx.height(search.law, search.frame, rows, u))
        yield _rough(search, rows, start)
    if np.isnan(search.frame[K]) and np.isfinite(search.frame[C]):
        # A held coefficient can call for a shape of any size, and within narrow bounds.
        for shapes in (np.arange(sx.FLATTEST, -3, 0.5), np.arange(-3, 3, 0.1)):
            draws = [np.array([0, shape, 0, 0]) for shape in shapes]
            start = max(draws, key=lambda u: sx.height(search.law, search.frame, rows, u))
            yield _rough(search, rows, start)
        if np.isnan(search.frame[F]) and search.frame[C] > 0:
            yield from _offset_by_form(search, rows)


def _offset_by_form(search, rows):
    """A flat law's z is about its coefficient, which the log of a form's parameter can offset."""
    c = min(search.frame[C], sx.REACH)
    for side in (-1, 1):
        start = np.array([0, -c, 0, side * np.arcsinh(np.exp(c))])
        yield _rough(search, rows, start)


def _finish(found, rows):
    """Restart the simplex, which can collapse early, until it gains nothing."""
    search, value, u = found.search, -inf, found.u
    for step in (0.05, -0.05, 0.3, -0.3, 0.05, -0.05):
        before = value
        value, u = sx.climb(search.law, search.frame, rows, u, step, FINE, 500)
        if not value - before > TIE / 10:
            break
    return Found(value, u, search)


def _is_peak(found, rows):
    """Whether the point is stationary, with a negative definite Hessian."""
    search = found.search
    axes = FIRST_STEP * np.eye(4)[np.isnan(search.frame[:4])]

    def at(move):
        return sx.height(search.law, search.frame, rows, found.u + move)

    if not len(axes):
        return True
    runaways = [C, A, F] if search.law[0] == lk.KUMARASWAMY else [F]
    if np.abs(found.q[runaways]).max() > FAR_OUT:
        return False
    # Ridges are narrow, so each pass takes its differences along the last one's principal axes.
    for _ in range(3):
        bends = [[at(a - b) + at(b - a) - at(a + b) - at(-a - b) for a in axes] for b in axes]
        if not np.isfinite(bends).all():
            return False
        drops, turns = np.linalg.eigh(np.array(bends) / 4)
        slopes = turns.T @ [(at(a) - at(-a)) / 2 for a in axes]
        axes = turns.T @ axes
        most = LONGEST_STEP / np.linalg.norm(axes, axis=1)
        axes *= np.minimum(np.sqrt(DROP / (np.abs(drops) + FINE)), most)[:, None]
    return bool(drops[0] > 10 * FINE and np.sum(slopes**2 / drops) < ROUGH)


def _at_wall(found):
    law, frame = found.search.law, found.search.frame
    margin = 0.05  # a simplex that the wall stops ends far nearer than this
    walled = frame[sx.WALL] < inf
    steepness = sx.steepness_in(law, frame, found.q) if walled else -inf
    return steepness > frame[sx.WALL] - margin


def _only_a_tail(found, rows):
    """Whether the law has left the windows of truncation: a bounded limit, whatever its family."""
    windows = rows[rows[:, 0] == lk.WINDOW]
    return lk.total(found.search.law, found.q, windows, False) > TAIL * windows[:, 3].sum()


def approach(problem, q):
    """The highest value reached by climbing from q, and whether it is in the spike."""
    searches = [search for search in problem.searches() if search.role == "peak"]
    starts = [Found(-inf, sx.to_coordinates(s.law, s.frame, q), s) for s in searches]
    best = max((_finish(start, problem.rows) for start in starts), key=lambda found: found.value)
    return max(problem.value(q), best.value), _at_wall(best)


def _optima(problem, rough):
    """Finish the best rough climbs; give each that counts with its kind."""
    best, finished, rows = -inf, [], problem.rows
    thinned = _thinned(rows)
    if len(thinned) < len(rows):
        rough = [_finish(found, thinned) for found in _distinct(rough)[:6]]
    for found in _distinct(rough):
        if found.value < best - CONTENDER:
            break
        last, role = _finish(found, rows), found.search.role
        if _at_wall(last) or last.value == -inf:
            continue
        regular = role != "limit" and _is_peak(last, rows)
        if regular or role != "peak" or np.isnan(problem.spike) or _only_a_tail(last, rows):
            finished.append((last, role if regular else "limit"))
            best = max(best, found.value)
    return finished


def _distinct(climbs):
    """Best first, without the repeats of one search's optimum."""
    kept = {}
    for found in sorted(climbs, key=lambda found: -found.value):
        if found.value > -inf and not _at_wall(found):
            key = found.search.name, found.search.frame[:4].tobytes(), round(found.value, 2)
            kept.setdefault(key, found)
    return list(kept.values())


def inward(found, whole):
    """Starts for the whole model, at or near the optimum of a simpler one."""
    search = found.search
    if search.law == whole.law:
        u = sx.to_coordinates(whole.law, whole.frame, found.q)
        on_edge = not np.isfinite(found.q).all() or found.q[K] == sx.FLATTEST
        return [np.clip(u, -INLAND, INLAND) if on_edge else u]
    # These limits share the model's coordinates for the level and the slope.
    level, slope = found.u[C] * search.law[2], found.u[K]
    sides = {"log-logistic": (-1, 1), "modified Weibull": (1,), "Weibull": (1,)}
    if search.name == "inverse Weibull":
        return [np.array([level, slope, INLAND, 0])]
    return [np.array([level, slope, INLAND, side * INLAND]) for side in sides.get(search.name, ())]


def _floor(problem, climbs):
    """The optimum of a sub-model, which must be a peak if it has the spike too."""
    for found in _distinct(climbs)[:2]:
        last = _finish(found, problem.rows)
        bounded = np.isnan(problem.spike) or not np.isnan(last.search.frame[K])
        if not _at_wall(last) and (bounded or _is_peak(last, problem.rows)):
            return last.value
    return -inf


def solve(problem):
    """The supremum that counts, its kind and point, and the floor of truth and sub-models."""
    answer = {"value": -inf, "kind": "none", "where": "", "q": [], "floor": -inf}
    if problem.one_sided or (problem.rows[0, 0] == lk.SQUARE and problem.is_one_value_too_few()):
        return answer
    rng, rows = np.random.default_rng(0), _thinned(problem.rows)
    searches = list(problem.searches())
    whole, climbs, floors = searches[0], [], [-inf]
    # Rounding can put a value past the true bound, which a sum of squares would not notice.
    if problem.law[0] != lk.TRUNCATED or problem.truth[A] >= problem.low.max():
        floors.append(problem.value(problem.truth))
    starts = [sx.to_coordinates(whole.law, whole.frame, problem.truth)]
    for search in searches:
        found = list(_explore(search, rows, rng))
        if search.role == "sub-model":
            floors.append(_floor(problem, found))
        else:
            climbs += found
        if search.role != "peak":
            starts += [u for best in _distinct(found)[:1] for u in inward(best, whole)]
    climbs += [_rough(whole, rows, u) for u in starts]
    answer["floor"] = max(floors)
    optima = _optima(problem, climbs)
    if not optima:
        return answer
    highest = max(found.value for found, _ in optima)
    tied = [(found, kind) for found, kind in optima if found.value >= highest - TIE]
    found, kind = max(tied, key=lambda pair: (pair[1] != "limit", pair[0].search.role != "peak"))
    flat = problem.degenerate_values()[-1] if problem.is_status_data() else nan
    for value in problem.degenerate_values():
        # One inspection time, which a step also explains, does determine one parameter.
        lone_peak = kind != "limit" and len(problem.free) == 1
        # With nothing held, a model that runs off at all can run to any degenerate law.
        outdone = kind == "limit" and not problem.case.fixed and value > found.value
        outdone |= problem.can_be_a_point_mass() and value != flat
        # A free shape flattens the cdf, and the form's parameter then sets its height.
        outdone |= {K, F} <= problem.free and value == flat > found.value
        same = abs(found.value - value) < (SAME if kind == "limit" else 10 * TIE)
        if outdone or (not lone_peak and (value == inf or same)):
            kind = "degenerate"
    # With a held coefficient, a shape of 0 makes the cdf constant at some other height.
    if problem.is_status_data() and problem.law[0] == lk.POWER and found.q[K] < sx.FLATTEST / 2:
        kind = "degenerate"
    return answer | {
        "value": found.value, "kind": kind, "where": found.search.name, "q": found.q.tolist(),
    }  # fmt: skip
