"""Moments, entropies and the other properties that every model has."""

from collections.abc import Callable
from typing import Any, TypeVar

from ..._core.arrays import as_parameter
from ..._core.errors import unknown
from ..._core.types import Array
from ..._kernels.codes import Property
from ..scipy_hooks import ScipyDistribution
from .expect import expect
from .kernel import compute

_Function = TypeVar("_Function", bound=Callable[..., Any])
Split = tuple[tuple[Any, ...], Any, Any]  # the shapes, loc and scale

_HEADING = "\nParameters\n----------\n"
_MODEL_PARAMETERS = """*args, **kwds : array_like
    The model's parameters, then `loc` and `scale`, by position or by name.
"""
_RETURNS = """
Returns
-------
float or ndarray
    Broadcast over all arguments; nan where the parameters are invalid.
"""
_CENTRES = {"mean": Property.MEAN_DEVIATION, "median": Property.MEDIAN_DEVIATION}
_ORDERS = {"m": 1, "v": 2, "s": 3, "k": 4}


def _documented(parameter: str = "", meaning: str = "") -> Callable[[_Function], _Function]:
    """Add the sections that the methods share, and a method's own parameter if it has one."""
    own = f"{parameter}\n    {meaning}\n" if parameter else ""

    def document(method: _Function) -> _Function:
        text = "\n".join(line.strip() for line in (method.__doc__ or "").strip().splitlines())
        method.__doc__ = f"{text}\n{_HEADING}{own}{_MODEL_PARAMETERS}{_RETURNS}"
        return method

    return document


class Properties(ScipyDistribution):
    """The properties of a model."""

    _codes: Array  # of its family
    _pack: Callable[..., Any]

    def _property(
        self, quantity: Property, what: str, split: Split, argument: Any = 0.0, width: int = 1
    ) -> Array:
        return compute(quantity, what, (self._codes,), (argument, *self._pack(*split)), width)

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
        shapes, loc, scale, moments = self._split_stats(*args, **kwds)
        if not isinstance(moments, str) or moments.strip("mvsk"):
            raise ValueError(f"moments must be letters from 'mvsk', not {moments!r}")
        orders = [order for letter, order in _ORDERS.items() if letter in moments]
        split = (shapes, loc, scale)
        found = []
        if 1 in orders:
            found.append(self._property(Property.MEAN, "the mean", split)[0])
        if orders and orders[-1] > 1:
            what = "a central moment"
            width = orders[-1]
            central = self._property(Property.CENTRAL_MOMENTS, what, split, width=width)
            found += [central[order - 1] for order in orders if order > 1]
        return found[0] if len(found) == 1 else tuple(found)

    @_documented()
    def mean(self, *args: Any, **kwds: Any) -> Any:
        """Return the mean: inf where it diverges."""
        return self._property(Property.MEAN, "the mean", self._split(*args, **kwds))[0]

    @_documented()
    def std(self, *args: Any, **kwds: Any) -> Any:
        """Return the standard deviation: inf where it diverges."""
        split = self._split(*args, **kwds)
        return self._property(Property.CENTRAL_MOMENTS, "a central moment", split, width=2)[0]

    @_documented("order : array_like", "Any real order.")
    def moment(self, order: Any, *args: Any, **kwds: Any) -> Any:
        """Return the raw moment E X^order: inf where it diverges.

        If `loc` lets X be negative, a power that is then not defined gives nan.
        """
        split = self._split(*args, **kwds)
        order = as_parameter(order, "order")
        return self._property(Property.MOMENT, "a moment", split, order)[0]

    @_documented("t : array_like", "Where to evaluate.")
    def mgf(self, t: Any, *args: Any, **kwds: Any) -> Any:
        """Return the moment generating function E exp(t X): inf at t > 0 under a power tail."""
        split = self._split(*args, **kwds)
        t = as_parameter(t, "t")
        return self._property(Property.MGF, "the MGF", split, t)[0]

    @_documented("x : array_like", "The age.")
    def mean_residual_life(self, x: Any, *args: Any, **kwds: Any) -> Any:
        """Return E[X - x | X > x]: inf where the mean is, and 0 from a bound on."""
        split = self._split(*args, **kwds)
        x = as_parameter(x, "x")
        return self._property(Property.RESIDUAL_LIFE, "the mean residual life", split, x)[0]

    @_documented("x : array_like", "The time of inspection.")
    def mean_inactivity_time(self, x: Any, *args: Any, **kwds: Any) -> Any:
        """Return E[x - X | X <= x]: 0 below the support."""
        split = self._split(*args, **kwds)
        x = as_parameter(x, "x")
        return self._property(Property.INACTIVITY_TIME, "the mean inactivity time", split, x)[0]

    @_documented()
    def mode(self, *args: Any, **kwds: Any) -> Any:
        """Return where the density is highest: the higher of two peaks, or an end."""
        return self._property(Property.MODE, "the mode", self._split(*args, **kwds))[0]

    @_documented()
    def entropy(self, *args: Any, **kwds: Any) -> Any:
        """Return Shannon's differential entropy, -E logpdf(X)."""
        return self._property(Property.ENTROPY, "an entropy", self._split(*args, **kwds), 1.0)[0]

    @_documented("order : array_like", "From 0 to inf; 1 gives Shannon's entropy.")
    def renyi_entropy(self, order: Any, *args: Any, **kwds: Any) -> Any:
        """Return log(integral of pdf^order) / (1 - order): infinite where that diverges."""
        split = self._split(*args, **kwds)
        order = as_parameter(order, "order")
        return self._property(Property.ENTROPY, "an entropy", split, order)[0]

    @_documented("about : {'mean', 'median'}, optional", "The centre.")
    def mean_deviation(self, *args: Any, about: str = "mean", **kwds: Any) -> Any:
        """Return the mean absolute deviation about the mean or the median."""
        if args and isinstance(args[0], str):
            about = args[0]
            args = args[1:]
        if not isinstance(about, str) or about not in _CENTRES:
            raise unknown("centre", about, _CENTRES)
        return self._property(_CENTRES[about], "a mean deviation", self._split(*args, **kwds))[0]

    @_documented()
    def bowley_skewness(self, *args: Any, **kwds: Any) -> Any:
        """Return (Q3 - 2 Q2 + Q1) / (Q3 - Q1), from the quartiles."""
        split = self._split(*args, **kwds)
        return self._property(Property.BOWLEY_SKEWNESS, "a quantile measure", split)[0]

    @_documented()
    def percentile_kurtosis(self, *args: Any, **kwds: Any) -> Any:
        """Return (Q3 - Q1) / (2 (P90 - P10)), which is 0.263 for a normal law."""
        split = self._split(*args, **kwds)
        return self._property(Property.PERCENTILE_KURTOSIS, "a quantile measure", split)[0]

    @_documented()
    def quartile_deviation_coefficient(self, *args: Any, **kwds: Any) -> Any:
        """Return (Q3 - Q1) / (Q3 + Q1), from the quartiles."""
        split = self._split(*args, **kwds)
        return self._property(Property.QUARTILE_DEVIATION, "a quantile measure", split)[0]

    expect = expect


def _as_in_the_model(method: _Function) -> _Function:
    """Copy the model's docstring, without the parameters that are now fixed."""
    text = getattr(Properties, method.__name__).__doc__.replace(_MODEL_PARAMETERS, "")
    method.__doc__ = text.replace(_HEADING + _RETURNS, _RETURNS)
    return method


class FrozenProperties:
    """The properties that a frozen model has beyond SciPy's."""

    dist: Any
    args: tuple[Any, ...]
    kwds: dict[str, Any]

    @_as_in_the_model
    def mgf(self, t: Any) -> Any:
        return self.dist.mgf(t, *self.args, **self.kwds)

    @_as_in_the_model
    def mean_residual_life(self, x: Any) -> Any:
        return self.dist.mean_residual_life(x, *self.args, **self.kwds)

    @_as_in_the_model
    def mean_inactivity_time(self, x: Any) -> Any:
        return self.dist.mean_inactivity_time(x, *self.args, **self.kwds)

    @_as_in_the_model
    def mode(self) -> Any:
        return self.dist.mode(*self.args, **self.kwds)

    @_as_in_the_model
    def renyi_entropy(self, order: Any) -> Any:
        return self.dist.renyi_entropy(order, *self.args, **self.kwds)

    @_as_in_the_model
    def mean_deviation(self, about: str = "mean") -> Any:
        return self.dist.mean_deviation(*self.args, about=about, **self.kwds)

    @_as_in_the_model
    def bowley_skewness(self) -> Any:
        return self.dist.bowley_skewness(*self.args, **self.kwds)

    @_as_in_the_model
    def percentile_kurtosis(self) -> Any:
        return self.dist.percentile_kurtosis(*self.args, **self.kwds)

    @_as_in_the_model
    def quartile_deviation_coefficient(self) -> Any:
        return self.dist.quartile_deviation_coefficient(*self.args, **self.kwds)
