"""Moments, entropies and the other properties that every model has."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..._core.errors import unknown
from ..._kernels.codes import Function, Integral
from ..._core.types import Array
from . import quantities as _quantities
from .integrals import DEFAULT, Batch, Control, Estimate, information_entry
from .expect import expect
from ..scipy_hooks import ScipyDistribution

Method = TypeVar("Method", bound=Callable[..., Any])

_MODEL_PARAMETERS = """*args, **kwds : array_like
    The model's parameters, then `loc` and `scale`, by position or by name.
"""
_RETURNS = """
Returns
-------
float or ndarray
    Broadcast over all arguments; nan where the parameters are invalid.
"""
# Each method's own parameter, if it has one.
_OWN = {
    "moment": "order : array_like\n    Any real order.\n",
    "mean_residual_life": "x : array_like\n    The age.\n",
    "mean_inactivity_time": "x : array_like\n    The time of inspection.\n",
    "mgf": "t : array_like\n    Where to evaluate.\n",
    "renyi_entropy": "order : array_like\n    From 0 to inf; 1 gives Shannon's entropy.\n",
    "mean_deviation": "about : {'mean', 'median'}, optional\n    The centre.\n",
}
# What a frozen model has beyond SciPy's methods, with each docstring's own text.
_ADDED: dict[str, str] = {}


def _docstring(name: str, text: str, parameters: str) -> str:
    text = "\n".join(line.strip() for line in text.strip().splitlines())
    parameters = _OWN.get(name, "") + parameters
    section = f"\nParameters\n----------\n{parameters}" if parameters else ""
    return f"{text}\n{section}{_RETURNS}"


def _documented(method: Method) -> Method:
    name, text = method.__name__, method.__doc__ or ""
    if not hasattr(ScipyDistribution, name):
        _ADDED[name] = text
    method.__doc__ = _docstring(name, text, _MODEL_PARAMETERS)
    return method


class Properties(ScipyDistribution):
    """A subclass gives `_tail_indices` and `_law`, and may give `_mgf_bound` and `_scores`."""

    def _tail_indices(self, *shapes: Any) -> tuple[Any, Any]:
        """Return (low, high), such that E X^r is finite if and only if -low < r < high."""
        raise NotImplementedError

    def _law(self, *shapes: Any) -> Any:
        """Return the law of t = log(X / unit), at loc 0 and scale 1, and the unit's log."""
        raise NotImplementedError

    def _mgf_bound(self, *shapes: Any) -> Any:
        """Return the t > 0 from which the MGF is infinite: 0 under a power tail."""
        return 0.0

    def _scores(self, t: Array, *shapes: Any) -> Sequence[Array]:
        """Return the derivative of logpdf in each shape, at the t of `_law`, broadcast."""
        raise NotImplementedError(f"{self.name} has no scores, and so no Fisher information")

    # Compiled models override the next five. Shapes come valid, with a column for each law.

    def _integral(self, kind: Integral, rows: Array, control: Control) -> Estimate:
        """Compute a finite integral; `rows` holds its two arguments and then the shapes."""
        return _generic.integral(self, kind, rows, control)

    def _shortcut(self, letters: str, order: Any, shapes: Any, loc: Any, scale: Any) -> Any:
        """Return what `_shortcuts.properties` does, or None to have a batch do the work."""
        return None

    def _peak(self, shapes: Array, height: bool = False) -> Array:
        """Return the mode, or the log of the density there."""
        return _generic.peak(self, shapes, height) if shapes.size else np.empty(0)

    def _log_quantiles(self, levels: Array, shapes: Array, ratios: bool = False) -> Array:
        """Return the logs of quantiles, in any one unit for each law.

        With `ratios`, only the ratios of the gaps between the quantiles need be right.
        """
        return _generic.quantile(self._law(*shapes)[0], np.log(levels / (1 - levels))[:, None])

    def _information(self, shapes: Array, scale: Array) -> Array:
        information = np.empty((len(scale), len(shapes), len(shapes)))
        for i, j in zip(*np.tril_indices(len(shapes) if len(scale) else 0), strict=True):
            rows = np.vstack([np.full((2, len(scale)), 4 * i + j), shapes])
            estimate = self._integral(Integral.INFORMATION, rows, DEFAULT)
            values = estimate.trusted("the Fisher information").value
            information[:, i, j] = information[:, j, i] = information_entry(values, i == j)
        return information

    def _batch(self, args: Any, kwds: Any, argument: Any = 0.0, name: str = "x") -> Batch:
        return Batch(self, self._split(*args, **kwds), argument, name)

    def stats(self, *args: Any, **kwds: Any) -> Any:
        """Mean, variance, skewness and excess kurtosis.

        One that diverges is inf. Skewness and kurtosis are nan where the variance is infinite.

        Parameters
        ----------
        *args, **kwds : array_like
            The model's parameters, then `loc` and `scale`, by position or by name.
        moments : str, optional
            Which to return, as letters from 'mvsk'; by default 'mv'.

        Returns
        -------
        float, ndarray or tuple of them
            Those asked for, in the order above; a tuple if there are several.
        """
        *parameters, moments = self._split_stats(*args, **kwds)
        if not isinstance(moments, str) or not set(moments) <= set("mvsk"):
            raise ValueError(f"moments must be letters from 'mvsk', not {moments!r}")
        if found := self._shortcut(moments, 1.0, *parameters):
            results = tuple(found[letter] for letter in "mvsk" if letter in moments)
            return results[0] if len(results) == 1 else results
        batch = Batch(self, tuple(parameters))
        found = {}
        with np.errstate(over="ignore", under="ignore"):
            if "m" in moments:
                mean = _quantities.raw_moment(batch, 1.0).trusted("the mean")
                found["m"] = batch.loc + batch.scale * mean.value
            highest = max(map("mvsk".index, moments), default=0) + 1
            if highest > 1:
                found.update(zip("vsk", _quantities.central(batch, highest), strict=False))
                found["v"] = found["v"] ** 2
        results = tuple(batch.restore(found[letter]) for letter in "mvsk" if letter in moments)
        return results[0] if len(results) == 1 else results

    @_documented
    def std(self, *args: Any, **kwds: Any) -> Any:
        """Return the standard deviation: inf where it diverges."""
        if found := self._shortcut("d", 1.0, *self._split(*args, **kwds)):
            return found["d"]
        batch = self._batch(args, kwds)
        return batch.restore(_quantities.central(batch, 2)[0])

    @_documented
    def moment(self, order: Any, *args: Any, **kwds: Any) -> Any:
        """Return the raw moment E X^order: inf where it diverges.

        If `loc` lets X be negative, a power that is then not defined gives nan.
        """
        if found := self._shortcut("r", order, *self._split(*args, **kwds)):
            return found["r"]
        batch = self._batch(args, kwds, order, "order")
        return batch.restore(_quantities.moment(batch).trusted("a moment").value)

    @_documented
    def mgf(self, t: Any, *args: Any, **kwds: Any) -> Any:
        """Return the moment generating function E exp(t X): inf at t > 0 under a power tail."""
        batch = self._batch(args, kwds, t, "t")
        return batch.restore(_quantities.mgf(batch).trusted("the MGF").value)

    @_documented
    def mean_residual_life(self, x: Any, *args: Any, **kwds: Any) -> Any:
        """Return E[X - x | X > x]: inf where the mean is, and 0 from a bound on."""
        batch = self._batch(args, kwds, x)
        estimate = _quantities.conditional_mean(batch, Integral.RESIDUAL)
        return batch.restore(estimate.trusted("the mean residual life").value)

    @_documented
    def mean_inactivity_time(self, x: Any, *args: Any, **kwds: Any) -> Any:
        """Return E[x - X | X <= x]: 0 below the support."""
        batch = self._batch(args, kwds, x)
        estimate = _quantities.conditional_mean(batch, Integral.INACTIVITY)
        return batch.restore(estimate.trusted("the mean inactivity time").value)

    @_documented
    def mode(self, *args: Any, **kwds: Any) -> Any:
        """Return where the density is highest: the higher of two peaks, or an end."""
        batch = self._batch(args, kwds)
        with np.errstate(over="ignore", under="ignore"):
            return batch.restore(batch.loc + batch.scale * self._peak(batch.shapes))

    @_documented
    def entropy(self, *args: Any, **kwds: Any) -> Any:
        """Return Shannon's differential entropy, -E logpdf(X)."""
        if found := self._shortcut("h", 1.0, *self._split(*args, **kwds)):
            return found["h"]
        return self.renyi_entropy(1.0, *args, **kwds)

    @_documented
    def renyi_entropy(self, order: Any, *args: Any, **kwds: Any) -> Any:
        """Return log(integral of pdf^order) / (1 - order): infinite where that diverges."""
        batch = self._batch(args, kwds, order, "order")
        return batch.restore(_quantities.entropy(batch, batch.argument))

    @_documented
    def mean_deviation(self, *args: Any, about: str = "mean", **kwds: Any) -> Any:
        """Return the mean absolute deviation about the mean or the median."""
        if args and isinstance(args[0], str):
            about, args = args[0], args[1:]
        if about not in ("mean", "median"):
            raise unknown("centre", about, ("mean", "median"))
        batch = self._batch(args, kwds)
        return batch.restore(_quantities.mean_deviation(batch, about))

    @_documented
    def bowley_skewness(self, *args: Any, **kwds: Any) -> Any:
        """Return (Q3 - 2 Q2 + Q1) / (Q3 - Q1), from the quartiles."""
        batch = self._batch(args, kwds)
        with np.errstate(all="ignore"):
            first, second = _quantities.quantile_gaps(batch, 0.25, 0.5)
            return batch.restore(2 * second / first - 1)

    @_documented
    def percentile_kurtosis(self, *args: Any, **kwds: Any) -> Any:
        """Return (Q3 - Q1) / (2 (P90 - P10)), which is 0.263 for a normal law."""
        batch = self._batch(args, kwds)
        with np.errstate(all="ignore"):
            low, first, high = _quantities.quantile_gaps(batch, 0.1, 0.25, 0.9)
            return batch.restore(first / (2 * (low - high)))

    @_documented
    def quartile_deviation_coefficient(self, *args: Any, **kwds: Any) -> Any:
        """Return (Q3 - Q1) / (Q3 + Q1), from the quartiles."""
        batch = self._batch(args, kwds)
        with np.errstate(all="ignore"):
            (first,) = _quantities.quantile_gaps(batch, 0.25)
            third = batch.scale * _quantities.standard(batch, Function.PPF, 0.75)
            shift = np.where(batch.loc == 0, 0, batch.loc / third)
            return batch.restore(first / (2 - first + 2 * shift))

    expect = expect


def _forward(name: str, text: str) -> Callable[..., Any]:
    """Make a frozen model's method, with the signature that its own parameter calls for."""

    def call(frozen: Any, *own: Any, **named: Any) -> Any:
        return getattr(frozen.dist, name)(*own, *frozen.args, **named, **frozen.kwds)

    signatures: dict[str, Callable[..., Any]] = {
        "": lambda self: call(self),
        "x": lambda self, x: call(self, x),
        "t": lambda self, t: call(self, t),
        "order": lambda self, order: call(self, order),
        "about": lambda self, about="mean": call(self, about=about),
    }
    method = signatures[_OWN.get(name, "").partition(" ")[0]]
    method.__name__ = method.__qualname__ = name
    method.__doc__ = _docstring(name, text, "")
    return method


FrozenProperties: Any = type(
    "FrozenProperties", (), {name: _forward(name, text) for name, text in _ADDED.items()}
)
