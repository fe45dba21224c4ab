"""The search of any other distribution of SciPy's.

Its own `fit` takes no weights or truncation, gives no errors, and reads every row at each step.
"""

import itertools
from functools import partial

import numpy as np

from .._core.errors import FitError, silenced
from .._core.floats import LOG_SUMMABLE
from .._core.types import Array
from .._data.objective import Objective
from .._distributions.family import Params
from .._distributions.limits import UNKNOWN_LIMIT
from .._distributions.registry import ScipyFamily
from .._kernels.codes import Status
from .estimate import TRY_SPACINGS, Estimate
from .multistart import RULES, Multistart
from .optimizer import Optimum, Surface, judge, maximise, search_locally
from .scipy_likelihood import STEP, differences, values_of
from .specification import Specification

_MOST_TRIES = 600
_COARSE_BUDGET, _FEWEST_COARSE = 24, 200  # bins on which starts are chosen, and from what length
# The same for the search. A peak on a kink is not refined on the rows, so these are generous.
_BUDGET = 768
_FEWEST_COMPRESSED = 30_000
_FAR = 7.0  # a coordinate beyond this, a factor of 1,000 from its start, is running off
_SLOW = 1e-2  # what a whole simplex search still gains near a limit, for each observation
_UNBOUNDED = (
    "no finite estimate: the likelihood is unbounded as the end of the support nears the data"
)


class _Coordinates:
    """The shapes on the whole line, the median, and for a free loc the width."""

    def __init__(self, family: ScipyFamily, fixed: Params, objective: Objective) -> None:
        self.family = family
        self.fixed = fixed
        self.objective = objective
        self.free = [name for name in family.domains if name not in fixed]
        summary = objective.summary
        self.sd = summary.sd
        self.median = np.exp(summary.centre)
        self.width = self.median * min(summary.sd, 1e3)
        ends = [column.first for column in objective.observed]
        self.extent = np.array([min(map(np.min, ends)), max(map(np.max, ends))], float)

    def params(self, positions: Array) -> dict[str, Array]:
        """Return each parameter as a column, for positions that come a row each."""
        family = self.family
        at = dict(zip(self.free, positions.T[..., None], strict=True))
        params = {name: np.full((len(positions), 1), value) for name, value in self.fixed.items()}
        params |= {n: family.domains[n].transform.value(at[n]) for n in family.shapes if n in at}
        middle = family.dist.ppf(0.5, *(params[name] for name in family.shapes))
        if "scale" in at and "loc" in family.domains:
            params["scale"] = self.width * np.exp(at["scale"])
        elif "scale" in at:
            params["scale"] = self.median / middle * np.exp(at["scale"] * self.sd)
        if "loc" in at:
            params["loc"] = self.median + params["scale"] * (at["loc"] - middle)
        return {name: params[name] for name in family.domains}

    def params_at(self, position: Array) -> dict[str, float]:
        """Return the parameters at one position."""
        return {name: value.item() for name, value in self.params(position[None]).items()}

    def position_of(self, params: Params) -> Array:
        """Invert `params_at`."""
        family = self.family
        scale = params["scale"]
        at = {n: family.domains[n].transform.coordinate(params[n]) for n in family.shapes}
        middle = family.dist.ppf(0.5, *(params[name] for name in family.shapes))
        if "loc" in family.domains:
            at["loc"] = (params["loc"] - self.median) / scale + middle
            at["scale"] = np.log(scale / self.width)
        else:
            at["scale"] = np.log(scale * middle / self.median) / self.sd
        return np.nan_to_num([at[name] for name in self.free], posinf=2 * _FAR, neginf=-2 * _FAR)

    def values(self, objective: Objective, positions: Array) -> Array:
        """Return the objective at each position."""
        params = self.params(positions)
        # SciPy divides by the scale, and a quotient that overflows gives a wrong cdf of 1.
        reach = np.abs(np.log(self.extent) - np.log(params["scale"])).max(axis=1)
        values = values_of(self.family.dist, objective.columns, params)
        return np.where(reach < LOG_SUMMABLE, values, -np.inf)

    def surface(self, objective: Objective | None = None) -> Surface:
        """Return the objective with its derivatives; by default, the one that it was made for."""
        return partial(differences, partial(self.values, objective or self.objective))

    def starts(self) -> Array:
        """Return the best position of a grid; from three parameters on, of each quarter of it."""
        # A shape is often a power, near 1 / sd, or a variance, near its square.
        shapes = [0, *np.log(self.sd) * np.array([-2, -1, 1]), -2.5, -0.7, 1, 2.5]
        # The widest are for supports that must reach the extremes.
        reach = np.log(self.extent / self.median) / self.sd + [-0.1, 0.1]
        grids = {"loc": [0, -1, 1], "scale": [0, -1.5, 1.5, *reach]}
        tries = np.array(list(itertools.product(*(grids.get(n, shapes) for n in self.free))), float)
        if len(tries) > _MOST_TRIES:
            tries = tries[np.sort(np.random.default_rng(0).permutation(len(tries))[:_MOST_TRIES])]
        values = self.values(self.objective.compressed(_COARSE_BUDGET, _FEWEST_COARSE), tries)
        groups = np.array_split(np.arange(len(tries)), 1 if len(self.free) < 3 else 4)
        return tries[[group[values[group].argmax()] for group in groups]]

    def covariance(self, optimum: Optimum) -> Array:
        """Return the relative covariance of the parameters at a peak."""
        steps = 1e-4 * np.eye(len(self.free))
        ahead, behind = (
            np.hstack(list(self.params(optimum.position + side * steps).values()))
            for side in (1, -1)
        )
        jacobian = (ahead - behind) / (2e-4 * self.family.scales(self.params_at(optimum.position)))
        return jacobian.T @ np.linalg.solve(-optimum.hessian, jacobian)


def _is_far(position: Array) -> bool:
    return bool(np.abs(position).max() > _FAR)


def _touches_data(at: _Coordinates, position: Array) -> bool:
    """Tell if the support ends on the data, and raise if the density is infinite there."""
    dist = at.family.dist(**at.params_at(position))
    touches = False
    for end, extreme, inward in zip(dist.support(), at.extent, (1, -1), strict=True):
        if abs(end / extreme - 1) < 1e-2 * at.sd:
            near, far = dist.logpdf(end * (1 + inward * np.array([1e-13, 1e-8])))
            if near > far + 0.01:
                raise FitError(_UNBOUNDED)
            touches = True
    return touches


def _is_noise(at: _Coordinates, peak: Optimum) -> bool:
    """Tell if a peak's least curvature is rounding error, which changes with the slightest move."""
    hessians = [at.surface()(peak.position + 1e-8 * k)[2] for k in range(4)]
    least = np.linalg.eigvalsh(-np.nan_to_num(hessians))[:, 0]
    return bool(np.ptp(least) > 0.2 * least.min())


def _is_corner(at: _Coordinates, peak: Optimum) -> bool:
    """Tell if the curvature at a peak is that of a kink, as in Laplace's density."""
    nearby = [np.diagonal(at.surface()(peak.position + k * STEP)[2]) for k in (-3, 3)]
    return not np.all(nearby / np.diagonal(peak.hessian) > 0.5)


def _without_derivatives(at: _Coordinates, position: Array) -> tuple[Optimum, bool]:
    """Go on where the end of the support meets the data, or at a kink. Tell if it is smooth."""
    size = at.objective.size
    value = -np.inf
    gain = np.inf

    def surface(position: Array) -> tuple[float, Array, Array]:
        return at.values(at.objective, position[None])[0], position, position

    # A simplex flattens itself against the end of the support, so it is built afresh.
    for _ in range(RULES.resumptions):
        position = maximise(surface, position, size, "nelder-mead")
        earlier = value
        value = float(surface(position)[0])
        gain = (value - earlier) / size
        if gain < RULES.limit_gain:
            break
    smooth = search_locally(at.surface(), position, size)
    if smooth.status == Status.CONVERGED and not _is_corner(at, smooth):
        return smooth, True
    far = _is_far(position)
    settled = gain < RULES.limit_gain
    if settled and _touches_data(at, position):
        status = Status.BOUNDARY
    elif settled and not far:
        status = Status.CONVERGED
    elif smooth.status == Status.LIMIT or (far and gain < _SLOW):
        if smooth.value > value:
            position = smooth.position
            value = smooth.value
        status = Status.LIMIT
    elif value == -np.inf:
        status = Status.NO_START
    else:
        status = Status.UNBOUNDED if far else Status.NOT_CONVERGED
    return Optimum(position, value, smooth.hessian, status), False


def _best(at: _Coordinates, starts: Array) -> tuple[Optimum, bool]:
    """Return the highest optimum from some starts, and whether it is a smooth peak."""
    size = at.objective.size
    degeneracy = at.objective.summary.degeneracy
    climbs: Multistart[Array, Optimum] = Multistart(
        lambda start, _: search_locally(at.surface(), start, size), size
    )
    best = climbs.run(starts)
    assert best is not None  # Every start has an end, and every end competes.
    peak = best.status == Status.CONVERGED
    if not at.free:
        return best, peak
    if not peak and degeneracy != Status.CONVERGED:
        return best._replace(status=degeneracy), False
    flat = best.status == Status.LIMIT or (peak and _is_noise(at, best))
    if flat and _is_far(best.position):
        return best._replace(status=Status.LIMIT), False
    if peak and not flat and not _is_corner(at, best):
        return best, True
    return _without_derivatives(at, best.position)


def _starts(at: _Coordinates, spec: Specification) -> Array:
    starts = None
    if spec.is_local:  # What a start leaves out is at its best for what it gives.
        given = _Coordinates(at.family, {**spec.start, **spec.fixed}, at.objective)
        found = _best(given, given.starts())[0]
        if found.status.has_point:
            starts = at.position_of(given.params_at(found.position))[None]
    starts = at.starts() if starts is None else starts
    if spec.optimizer and at.free:
        size = at.objective.size
        return np.array([maximise(at.surface(), start, size, spec.optimizer) for start in starts])
    return starts


def _read(at: _Coordinates, best: Optimum, smooth: bool) -> Estimate:
    if not best.status.has_point:
        return Estimate.failed(best.status)
    params = at.params_at(best.position)
    status = best.status if np.isfinite(list(params.values())).all() else Status.OUT_OF_RANGE
    cov = np.full((len(params),) * 2, np.nan if at.free else 0.0)
    if smooth and at.free and best.status == Status.CONVERGED:
        cov = at.covariance(best)
    limit = UNKNOWN_LIMIT if status == Status.LIMIT else None
    return Estimate(params, best.value, status, cov, at.family.scales(params), limit)


def _moved_to(at: _Coordinates, objective: Objective, best: Optimum, smooth: bool) -> Optimum:
    """Return the optimum of an objective that is nearly the same."""
    if not smooth:
        return best._replace(value=float(at.values(objective, best.position[None])[0]))
    polished = judge(at.surface(objective), best.position, objective.size)
    if polished.status == Status.CONVERGED:
        return polished
    return search_locally(at.surface(objective), best.position, objective.size)


def _search(family: ScipyFamily, spec: Specification, objective: Objective) -> list[Estimate]:
    """Return the estimate, and for a sketch that of its cruder rule."""
    at = _Coordinates(family, spec.fixed, objective.compressed(_BUDGET, _FEWEST_COMPRESSED))
    best, smooth = _best(at, _starts(at, spec))
    if at.objective is not objective and best.status.is_estimate:
        exact = at.values(objective, best.position[None])[0]
        if abs(exact - best.value) > 1e-12 * objective.size:  # more than rounding
            best = _moved_to(at, objective, best, smooth)
    found = [_read(at, best, smooth)]
    if best.status.is_estimate and (cruder := objective.cruder()):
        found.append(_read(at, _moved_to(at, cruder, best, smooth), False))
    return found


def search(family: ScipyFamily, spec: Specification, objective: Objective) -> Estimate:
    """Maximise an objective over the shapes, the scale, and loc where it is free."""
    with np.errstate(all="ignore"), silenced():  # about points that it tries and then leaves
        try:
            estimate, *cruder = _search(family, spec, objective)
        except FitError as unbounded:
            if spec.method == "mle" and "loc" in spec.free:
                raise FitError(f"{unbounded}; fix loc{TRY_SPACINGS}") from None
            raise
        except (ArithmeticError, RuntimeError, TypeError, ValueError) as failure:
            raise FitError(f"{family.name} cannot be fitted: {failure}") from failure
    return estimate.checked_against(cruder[0], objective.size) if cruder else estimate
