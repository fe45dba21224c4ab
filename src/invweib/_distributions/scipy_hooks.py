"""The one module that uses SciPy's private names: it fills the hooks that SciPy calls.

`scipy.stats.fit`, `make_distribution` and the like bypass the public methods. Here every hook is
answered by a public method, so subclasses need to know nothing of SciPy's insides.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats
from scipy._lib._util import check_random_state
from scipy.stats._distn_infrastructure import _ShapeInfo

from .._core.arrays import as_parameter
from .._core.types import Array
from .family import POSITIVE, CompiledFamily, Domain
from .shape_ranges import shape_ranges

if TYPE_CHECKING:
    from .scipy_bases import rv_continuous, rv_continuous_frozen
else:
    from scipy.stats._distn_infrastructure import rv_continuous, rv_continuous_frozen

ScipyFrozen = rv_continuous_frozen
as_generator: Callable[[Any], Any] = check_random_state

_TRIAL_SHAPES = (-3.0, -0.5, 0.25, 0.75, 3.0)  # either side of 0 and of 1, where supports change


def censored_parts(data: stats.CensoredData) -> tuple[Array, Array, Array, Array]:
    """Return the exact, left-censored and right-censored values, and the (n, 2) intervals."""
    return data._uncensored, data._left, data._right, data._interval


def is_scipys_own(thing: Any) -> bool:
    """Tell whether SciPy defines a class or a method, and not a user's subclass."""
    return str(thing.__module__).startswith("scipy.")


@lru_cache(maxsize=64)
def _checked_domains(dist: stats.rv_continuous, *names: str) -> dict[str, Domain]:
    """Return the ranges that a subclass's `_argcheck` allows. It may take only scalars."""
    check = np.vectorize(lambda *shapes: np.all(dist._argcheck(*map(np.asarray, shapes))), [bool])

    def accepts(rows: Array) -> np.ndarray:
        shapes = np.moveaxis(rows, -1, 0)
        with suppress(ValueError, TypeError):
            if np.shape(valid := dist._argcheck(*shapes)) == rows.shape[:-1]:
                return np.asarray(valid, bool)
        return np.asarray(check(*shapes))

    with np.errstate(all="ignore"):
        return shape_ranges(accepts, list(names))


def shape_domains(dist: stats.rv_continuous) -> dict[str, Domain]:
    """Return the domain of each shape of any SciPy distribution; by default, positive numbers."""
    names = (dist.shapes or "").replace(",", " ").split()
    declared = getattr(dist, "_shape_info", None)
    # A subclass that changes `_argcheck` may inherit ranges that no longer hold.
    if names and not is_scipys_own(dist._argcheck) and (not declared or is_scipys_own(declared)):
        return _checked_domains(dist, *names)
    if declared:
        if any(shape.integrality for shape in dist._shape_info()):
            raise ValueError("it has a shape that must be a whole number")
        # SciPy stores an open end as the next double inside it.
        ends = {shape.name: np.array(shape.domain, float) for shape in dist._shape_info()}
        return {
            name: Domain(*np.where(abs(pair) > 1e308, np.copysign(np.inf, pair), pair.round(12)))
            for name, pair in ends.items()
        }
    return dict.fromkeys(names, POSITIVE)


@lru_cache(maxsize=64)
def reaches_below_zero(dist: stats.rv_continuous) -> bool:
    """Tell whether any shapes give a SciPy distribution negative values, at loc 0."""
    if dist.a >= 0 or type(dist)._get_support is stats.rv_continuous._get_support:
        return bool(dist.a < 0)
    # The shapes set the support, and `a` is only a default.
    with np.errstate(all="ignore"):
        starts = np.asarray(dist.support(*np.meshgrid(*[_TRIAL_SHAPES] * dist.numargs))[0])
    return bool(np.any(starts < 0) or np.isnan(starts).all())


def _hook(name: str) -> Callable[..., Any]:
    def hook(self: Any, *args: Any, **kwds: Any) -> Any:
        return getattr(self, name)(*args, **kwds)

    return hook


class ScipyDistribution(rv_continuous):
    """An `rv_continuous` whose private hooks call its public methods."""

    _family: CompiledFamily
    domains: dict[str, Domain]  # of the shapes
    stats: Callable[..., Any]

    _pdf = _hook("pdf")
    _logpdf = _hook("logpdf")
    _cdf = _hook("cdf")
    _logcdf = _hook("logcdf")
    _sf = _hook("sf")
    _logsf = _hook("logsf")
    _ppf = _hook("ppf")
    _isf = _hook("isf")
    _rvs = _hook("rvs")
    _munp = _hook("moment")
    _entropy = _hook("entropy")

    def _stats(self, *args: Any, moments: str = "mvsk", **kwds: Any) -> tuple[Any, ...]:
        found = self.stats(*args, moments=moments, **kwds)
        given = iter(found if isinstance(found, tuple) else (found,))
        return tuple(next(given) if letter in moments else None for letter in "mvsk")

    def _split(self, *args: Any, **kwds: Any) -> tuple[tuple[Any, ...], Any, Any]:
        """Sort SciPy-style arguments into (shapes, loc, scale)."""
        return self._parse_args(*args, **kwds)

    def _split_rvs(self, *args: Any, **kwds: Any) -> tuple[Any, Any, Any, tuple[int, ...]]:
        """Sort the arguments of `rvs` into (shapes, loc, scale, size), checking the size."""
        return self._parse_args_rvs(*args, **kwds)

    def _split_stats(self, *args: Any, **kwds: Any) -> tuple[Any, Any, Any, Any]:
        """Sort the arguments of `stats` into (shapes, loc, scale, moments)."""
        return self._parse_args_stats(*args, **kwds)

    def _valid(self, *shapes: Any) -> Any:
        """Tell where the shapes lie in the model's domain."""
        return self._family.is_valid(dict(zip(self.domains, shapes, strict=True)))

    def _upper_end(self, *shapes: Any) -> Any:
        """Return the end of the support at loc 0 and scale 1."""
        bound = self._family.bound
        return as_parameter(shapes[self._family.shapes.index(bound)], bound) if bound else np.inf

    def _argcheck(self, *args: Any, **kwds: Any) -> Any:
        return self._valid(*self._split(*args, **kwds)[0])

    def _get_support(self, *args: Any, **kwds: Any) -> tuple[float, Any]:
        # `scipy.stats.truncate` and the like pass their own parameters along with the shapes.
        shapes = {name: value for name, value in kwds.items() if name in self.domains}
        return 0.0, self._upper_end(*self._split(*args, **shapes)[0])

    def _shape_info(self) -> list[Any]:
        return [
            _ShapeInfo(name, False, (low, high), closed)
            for name, (low, high, closed) in self.domains.items()
        ]

    def _construct_doc(self, *args: Any, **kwds: Any) -> None:
        """Skip SciPy's docstring templates, which are slow; each model brings its own."""

    _construct_default_doc = _construct_doc

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"family": self._family}


def solves_for_quantiles(dist: stats.rv_continuous) -> bool:
    """Tell whether SciPy finds each of a distribution's quantiles by a root finder of its own."""
    return type(dist)._ppf is stats.rv_continuous._ppf
