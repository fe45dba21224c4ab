"""The one module that uses SciPy's private names: it fills the hooks that SciPy calls.

`scipy.stats.fit`, `make_distribution` and the like bypass the public methods. Here every hook is
answered by a public method, so subclasses need to know nothing of SciPy's insides.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy._lib._util import check_random_state
from scipy.stats._distn_infrastructure import _ShapeInfo, rv_continuous_frozen

from .._core.arrays import as_parameter
from .._core.types import Array
from .family import POSITIVE, CompiledFamily, Domain

ScipyFrozen: Any = rv_continuous_frozen
as_generator: Callable[[Any], Any] = check_random_state


def censored_parts(data: stats.CensoredData) -> tuple[Array, Array, Array, Array]:
    """Return the exact, left-censored and right-censored values, and the (n, 2) intervals."""
    return data._uncensored, data._left, data._right, data._interval


def shape_domains(dist: stats.rv_continuous) -> dict[str, Domain]:
    """Return the domain of each shape of any SciPy distribution; by default, positive numbers."""
    if hasattr(dist, "_shape_info"):
        if any(shape.integrality for shape in dist._shape_info()):
            raise ValueError("it has a shape that must be a whole number")
        # SciPy stores an open end as the next double inside it.
        ends = {shape.name: np.array(shape.domain, float) for shape in dist._shape_info()}
        return {
            name: Domain(*np.where(abs(pair) > 1e308, np.copysign(np.inf, pair), pair.round(12)))
            for name, pair in ends.items()
        }
    return dict.fromkeys((dist.shapes or "").replace(",", " ").split(), POSITIVE)


def _hook(name: str) -> Callable[..., Any]:
    def hook(self: Any, *args: Any, **kwds: Any) -> Any:
        return getattr(self, name)(*args, **kwds)

    return hook


class ScipyDistribution(stats.rv_continuous):
    """An `rv_continuous` whose private hooks call its public methods."""

    _family: CompiledFamily
    domains: dict[str, Domain]  # of the shapes

    _pdf, _logpdf = _hook("pdf"), _hook("logpdf")
    _cdf, _logcdf = _hook("cdf"), _hook("logcdf")
    _sf, _logsf = _hook("sf"), _hook("logsf")
    _ppf, _isf = _hook("ppf"), _hook("isf")
    _rvs = _hook("rvs")
    _munp, _entropy = _hook("moment"), _hook("entropy")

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
        return 0.0, self._upper_end(*self._split(*args, **kwds)[0])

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
