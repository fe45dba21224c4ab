"""What a test in which nothing failed shows of the life."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._core.arrays import as_floats
from .._core.errors import FitError, ignoring_float_errors, silenced
from .._core.types import Array
from .._data.observations import Observations
from .._data.sources import rows_of
from .._distributions.distribution import Frozen
from .._distributions.family import Family
from .._fitting.specification import Specification
from .._kernels.codes import Role
from .._uncertainty.prediction.laws import Laws
from .._uncertainty.roots import bisect
from .._uncertainty.wald import as_level

_LEAST, _GREATEST = 1e-300, 1e300  # values of the scale, with room left for the times
_FIRST_STRIDE, _GROWTH = 1 / 64, 1.2  # in the log of the scale; short, so as not to skip a hump
_MOST_OFF = 1e-6  # relative; a root that misses by more is only where a tail underflows
_NO_BOUND = (
    "the data sets no bound: under no value of {} does a test without failures have a probability "
    "of {:g}. The units ran for too short a time after entry, or the fixed values do not suit the "
    "data's unit"
)


def _scales(family: Family) -> list[str]:
    """List the parameters that can serve as the scale."""
    roles = Role.COEFFICIENT, Role.BASE, Role.AUX
    names = {"scale", *map(family.named, roles)} - {family.bound}
    return [name for name in family.domains if name in names and family.has_scale]


def _free_scale(spec: Specification) -> str:
    family = spec.family
    scales = _scales(spec.family)
    if not scales:
        raise ValueError(f"{family.name} has no scale for a test without failures to bound")
    free = [name for name in spec.free if name in scales]
    if not free:
        raise ValueError(f"the bound is on the scale, so leave {' or '.join(scales)} out of fixed")
    if others := [name for name in spec.free if name != free[-1]]:
        raise ValueError(
            f"without failures only the scale, {free[-1]}, can be bounded; give "
            f"{', '.join(others)} in fixed, from experience of the same kind of failure"
        )
    return free[-1]


def _require_survivors(rows: Observations) -> None:
    if rows.cutoff is not None and rows.cutoff.min() < np.inf:
        raise ValueError("a row with a cutoff is known to fail, so zero_failure_bound takes none")
    if rows.filled("upper").min() < np.inf:
        raise ValueError(
            "zero_failure_bound takes only right-censored rows, as in Sample(hours, event=False); "
            "where some units have failed, use fit"
        )


def _root(hazard: Callable[[float], float], total: float, ends: list[float]) -> float:
    """Return where a hazard reaches a total, between an end below that and one above."""
    rises = ends[0] < ends[1]
    low, high = np.sort(ends)
    return float(bisect(lambda value: (hazard(float(value)) < total) == rises, low, high))


def _first_root(hazard: Callable[[float], float], total: float, start: float, end: float) -> float:
    """Return where a hazard first reaches a total on the way from a start, or else the end."""
    near = start
    stride = math.copysign(_FIRST_STRIDE, end - start)
    while near != end:
        far = float(np.clip(near * np.exp(stride), _LEAST, _GREATEST))
        if hazard(far) >= total:
            return _root(hazard, total, [near, far])
        near = far
        stride *= _GROWTH
    return end


@ignoring_float_errors
def zero_failure_bound(
    data: Any, model: Any, *, fixed: Mapping[str, float] | None = None, level: float = 0.9
) -> Frozen:
    """Find the shortest life that a test without failures allows.

    With every parameter but the scale fixed, this is the distribution under which no failure has
    probability ``1 - level``. For the Weibull it is known as Weibayes.

    Parameters
    ----------
    data : Sample or scipy.stats.CensoredData
        Right-censored rows. A `Sample` may have weights and times of entry.
    model : str or model
        As for `fit`. It must have a scale, or a coefficient that stands for one.
    fixed : dict, optional
        Every other parameter, by name. The bound is only as good as these values.
    level : float
        The confidence level.

    Returns
    -------
    rv_frozen
        Its quantiles and survival probabilities are one-sided lower confidence limits.

    Raises
    ------
    ValueError
        If a unit has failed, or a parameter other than the scale is not fixed.
    FitError
        If no scale makes the test's outcome so unlikely, as can happen after a late entry.

    Examples
    --------
    >>> import invweib as iw
    >>> test = iw.Sample([1000, 1500], event=[0, 0], weights=[12, 8])
    >>> bound = iw.zero_failure_bound(test, "weibull", fixed={"c": 2})
    >>> round(bound.kwds["scale"]), round(float(bound.ppf(0.1)))
    (3610, 1172)
    """
    level = as_level(level)
    spec = Specification.of(model, fixed=fixed)
    rows = rows_of(data, "zero_failure_bound")._observations
    _require_survivors(rows)
    name = _free_scale(spec)
    total = -math.log1p(-level)
    times = as_floats(rows.lower, "x")
    weights = rows.filled("weights")

    def params(scale: float) -> dict[str, float]:
        return {each: spec.fixed.get(each, scale) for each in spec.family.domains}

    def hazard(scale: float, entry: Array | float = -np.inf) -> float:
        laws = Laws(spec.model, spec.family.domains, np.array([list(params(scale).values())]))
        return float(laws.hazard_between(entry, times)[0] @ weights)

    with silenced():  # SciPy's distributions complain of the scales that are far too small.
        longest, shortest = sorted([_LEAST, _GREATEST], key=hazard)
        scale = _root(hazard, total, [longest, shortest])
        entry: Array | float = -np.inf
        if rows.entry is not None:
            # Late entry only takes hazard away, but what is left need not be monotone.
            entry = np.where(rows.entry > 0, rows.entry, -np.inf)
            scale = _first_root(lambda value: hazard(value, entry), total, scale, shortest)
        if not math.isclose(hazard(scale, entry), total, rel_tol=_MOST_OFF):
            raise FitError(_NO_BOUND.format(name, 1 - level))
    return spec.model(**params(scale))
