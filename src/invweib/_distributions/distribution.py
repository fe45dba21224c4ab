"""What every model offers: SciPy's public methods, without SciPy's overhead."""

import copy
import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import allocate, as_parameter, broadcast, require_memory
from .._core.containers import indexed, warn_if_misaligned
from .._core.output import check_out, writing
from .._core.state import Public, stamp
from .._core.threads import map_chunks
from .._core.types import Array
from .._kernels import elementwise
from .._kernels.codes import Function, Role
from .by_row import evaluate_by_row, has_law_by_row
from .components import FORMS
from .family import CompiledFamily
from .properties.methods import FrozenProperties, Properties
from .scipy_hooks import ScipyFrozen, as_generator
from .uniforms import transform_uniforms

# Checked parameters: the shapes, loc and scale.
Packed = tuple[float | Array, ...]

_NUMBERS = frozenset({float, int, np.float64})  # which no caller can change
_QUANTILES = frozenset({Function.PPF, Function.ISF})
_SUMMARIES = {
    Function.PDF: "Probability density at `x`.",
    Function.LOGPDF: "Log of the density at `x`, finite where the density underflows.",
    Function.CDF: "Probability of a value of at most `x`.",
    Function.LOGCDF: "Log of the cdf at `x`, exact in both tails.",
    Function.SF: "Probability of a value above `x`: the survival function.",
    Function.LOGSF: "Log of the survival function at `x`, exact in both tails.",
    Function.HAZARD: "Failure rate pdf / sf at `x`: 0 below the support, inf from a bound on.",
    Function.CUMULATIVE_HAZARD: "Cumulative hazard -logsf at `x`.",
    Function.REVERSED_HAZARD: "Reversed hazard pdf / cdf at `x`: 0 outside the support.",
    Function.PPF: "The value whose cdf is `q`.",
    Function.ISF: "The value whose survival function is `q`.",
}
_PARAMETERS = """
        *args, **kwds : array_like
            The model's parameters, then `loc` and `scale`, by position or by name."""
_DOCSTRING = """{summary}

        Parameters
        ----------
        {point} : array_like
            Where to evaluate.{parameters}
        out : ndarray, optional
            A float64 array of the result's shape, to fill and return. It may overlap an argument.

        Returns
        -------
        float or ndarray
            Broadcast over all arguments; nan where the parameters are invalid.
        """


def _documented(method: Any, function: Function, parameters: str) -> Callable[..., Any]:
    point = "q" if function in _QUANTILES else "x"
    method.__name__ = method.__qualname__ = function.name.lower()
    method.__doc__ = _DOCSTRING.format(
        summary=_SUMMARIES[function], point=point, parameters=parameters
    )
    return method


def _method(function: Function) -> Callable[..., Any]:
    def of_x(self: "Distribution", x: Any, *args: Any, out: Any = None, **kwds: Any) -> Any:
        return self._evaluate(function, x, self._pack(*self._split(*args, **kwds), ("x", x)), out)

    def of_q(self: "Distribution", q: Any, *args: Any, out: Any = None, **kwds: Any) -> Any:
        return self._evaluate(function, q, self._pack(*self._split(*args, **kwds), ("q", q)), out)

    return _documented(of_q if function in _QUANTILES else of_x, function, _PARAMETERS)


def _frozen_method(function: Function) -> Callable[..., Any]:
    def of_x(self: "Frozen", x: Any, *, out: Any = None) -> Any:
        if self._indexed:
            warn_if_misaligned([("x", x), *self._indexed])
        return self.dist._evaluate(function, x, self._packed, out)

    def of_q(self: "Frozen", q: Any, *, out: Any = None) -> Any:
        if self._indexed:
            warn_if_misaligned([("q", q), *self._indexed])
        return self.dist._evaluate(function, q, self._packed, out)

    return _documented(of_q if function in _QUANTILES else of_x, function, "")


_MODEL_DOCSTRING = """The {family.title} distribution.

{formula}, where z = {family.z}.

A `scipy.stats.rv_continuous`: call it with the parameters to freeze them, or pass them to
each method.

Parameters
----------
{shapes}loc, scale : array_like, optional
    Shift and stretch x, as in SciPy.

Examples
--------
>>> import invweib as iw
>>> dist = iw.{family.name}({halves})
>>> round(float(dist.cdf(dist.ppf(0.25))), 12)
0.25
"""


def _model_docstring(family: CompiledFamily) -> str:
    formula = FORMS[family.form].formula
    param = family.named(Role.FORM_PARAM)
    formula = formula.format(p=f"(-{param})" if param in family.inverted else param)
    shapes = [f"{name} : array_like\n    In {family.domains[name]}.\n" for name in family.shapes]
    return _MODEL_DOCSTRING.format(
        family=family,
        formula=formula.replace("cdf", "sf") if family.reflected else formula,
        shapes="".join(shapes),
        halves=", ".join(f"{name}=0.5" for name in family.shapes),
    )


def _size_for(out: Any, size: Any) -> Any:
    """Return the `size` of a draw, which by default is the shape of any `out`."""
    if out is None or size is not None:
        return size
    check_out(out)
    return out.shape


class Distribution(Properties, metaclass=Public):
    """The type of each of `models`: a `scipy.stats.rv_continuous` that the kernels evaluate.

    Call one with its parameters for a `Frozen` distribution, or pass them to each method.
    """

    def __init__(self, family: CompiledFamily) -> None:
        self._family = family
        self._codes = family.codes
        self._names = (*family.shapes, "loc", "scale")
        self.domains = {name: family.domains[name] for name in family.shapes}
        super().__init__(a=0.0, name=family.name, shapes=", ".join(family.shapes) or None)
        self.__doc__ = _model_docstring(family)

    pdf = _method(Function.PDF)
    logpdf = _method(Function.LOGPDF)
    cdf = _method(Function.CDF)
    logcdf = _method(Function.LOGCDF)
    sf = _method(Function.SF)
    logsf = _method(Function.LOGSF)
    ppf = _method(Function.PPF)
    isf = _method(Function.ISF)
    hazard = _method(Function.HAZARD)
    cumulative_hazard = _method(Function.CUMULATIVE_HAZARD)
    reversed_hazard = _method(Function.REVERSED_HAZARD)

    def _pack(self, shapes: tuple[Any, ...], loc: Any, scale: Any, *paired: Any) -> Packed:
        """Check the parameters; `paired` is the (name, values) of what they will be used with."""
        given = *shapes, loc, scale
        packed = tuple(map(as_parameter, given, self._names))
        if np.ndarray in map(type, packed):
            warn_if_misaligned([*paired, *zip(self._names, given, strict=True)])
        return packed

    def _evaluate(self, function: Function, x: Any, packed: Packed, out: Any = None) -> Any:
        x = as_parameter(x, "q" if function in _QUANTILES else "x")
        if np.ndarray in map(type, packed):
            shape = np.broadcast_shapes(np.shape(x), *map(np.shape, packed))
            x = broadcast(x, shape)
            if out is None and has_law_by_row(packed, shape):
                return evaluate_by_row(function, self._codes, packed, x)
            packed = tuple(p if type(p) is float else broadcast(p, shape) for p in packed)
        if out is not None:
            with writing(out, np.shape(x), x, *packed) as target:
                self._fill(function, np.asarray(x), packed, target)
            return out
        if isinstance(x, float):
            return np.float64(elementwise.evaluate_one(function, self._codes, packed, x))
        return self._fill(function, x, packed, allocate(x.shape))

    def _fill(self, function: Function, x: Array, packed: Packed, out: Array) -> Array:
        map_chunks(partial(elementwise.evaluate, function, self._codes, packed, x, out), out.size)
        return out

    def _tail_indices(self, *shapes: Any) -> tuple[Any, Any]:
        """Return (low, high), such that E X^r is finite if and only if -low < r < high."""
        packed = self._pack(shapes, 0.0, 1.0)
        low = self._evaluate(Function.LOWER_INDEX, 0.0, packed)
        return low, self._evaluate(Function.UPPER_INDEX, 0.0, packed)

    def rvs(self, *args: Any, random_state: Any = None, out: Any = None, **kwds: Any) -> Any:
        """Draw random values: `ppf` of the generator's uniforms.

        Parameters
        ----------
        *args, **kwds : array_like
            The model's parameters, then `loc`, `scale` and `size`, by position or by name.
        random_state : int, Generator or RandomState, optional
            The source of uniforms; by default this object's `random_state`.
        out : ndarray, optional
            A float64 array to fill and return. Its shape is the default `size`.

        Returns
        -------
        float or ndarray
            The values, of shape `size`.

        Raises
        ------
        ValueError
            If a parameter is invalid.
        """
        generator = self.random_state if random_state is None else as_generator(random_state)
        if len(args) == self.numargs + 3 and "size" not in kwds:
            args, kwds["size"] = args[:-1], args[-1]
        if len(args) <= self.numargs + 2:
            size = _size_for(out, kwds.pop("size", None))
            drawn = self._draw(self._pack(*self._split(*args, **kwds)), size, generator, out)
            if drawn is not None:
                return drawn
            kwds["size"] = size
        shapes, loc, scale, size = self._split_rvs(*args, **kwds)
        size = tuple(map(operator.index, size))
        packed = self._pack(tuple(shapes), loc, scale)
        loc, scale = packed[-2:]
        if not np.all(self._valid(*shapes) & (scale >= 0) & (scale < np.inf) & (loc == loc)):
            raise ValueError(
                f"Domain error in arguments: a parameter of {self!r} is outside its domain, loc "
                "is nan, or scale is negative or not finite"
            )
        require_memory(2 * math.prod(size))
        if out is not None:
            check_out(out, size)
        # SciPy allows a scale of 0 here alone, and then returns loc.
        uniforms = generator.random(size) if np.any(scale) else np.zeros(size)
        values = np.where(scale == 0, loc, self._evaluate(Function.PPF, uniforms, packed))
        if out is None:
            return values[()]
        np.asarray(out)[...] = values
        return out

    def _draw(self, packed: Packed, size: Any, generator: Any, out: Any) -> Any:
        """Draw for valid parameters that are single numbers; return None for any others."""
        if np.ndarray in map(type, packed) or math.isnan(self._evaluate(Function.PPF, 0.5, packed)):
            return None
        if size is None:
            return self._evaluate(Function.PPF, generator.random(), packed)
        shape = tuple(map(operator.index, size if np.iterable(size) else [size]))

        def fill(uniforms: Array, part: Array) -> None:
            elementwise.evaluate(Function.PPF, self._codes, packed, uniforms, part, 0, part.size)

        if out is None:
            values = allocate(shape)
            transform_uniforms(generator, values.reshape(-1), fill)
            return values[()]
        with writing(out, shape) as target:
            transform_uniforms(generator, target.reshape(-1), fill)
        return out

    def fit(self, data: Any, *args: Any, **kwds: Any) -> tuple[Any, ...]:
        """Estimate the parameters, with SciPy's arguments and result. See also `invweib.fit`.

        Parameters
        ----------
        data : array_like or scipy.stats.CensoredData
            The observations.
        *args : float
            Guesses for the shapes; with them the search is local.
        **kwds
            `f0`, `f<name>`, `fix_<name>`, `floc` and `fscale` hold a parameter. `method` is
            "MLE" or "MM". `optimizer`, and the guesses `loc` and `scale`, are as in SciPy.

        Returns
        -------
        tuple of float
            The shapes, loc and scale. The five models that replace SciPy's estimate the last two;
            the others hold them at 0 and 1, or at `floc` and `fscale`.
        """
        from .._fitting.scipy_fit import fit_as_scipy

        return fit_as_scipy(self, data, args, kwds)

    def freeze(self, *args: Any, **kwds: Any) -> "Frozen":
        """Fix the parameters.

        Parameters
        ----------
        *args, **kwds : array_like
            The model's parameters, then `loc` and `scale`, by position or by name.

        Returns
        -------
        rv_frozen
            An object with the same methods, which no longer take the parameters.
        """
        return Frozen(self, *args, **kwds)

    __call__ = freeze

    def __repr__(self) -> str:
        return f"<invweib.{self.name}({self.shapes or ''})>"

    def __copy__(self) -> "Distribution":
        twin = type(self)(self._family)
        twin.random_state = self.random_state
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Distribution":
        twin = copy.copy(self)
        twin.random_state = copy.deepcopy(self.random_state, memo)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        import invweib  # Pickles name one function, at an address that will not move.

        own = None if self.random_state is as_generator(None) else self.random_state
        state = stamp(name=self.name, random_state=own)
        return invweib._restore_model, (state,)


def _snapshot(value: Any) -> Any:
    """Return a parameter as it is now, whatever the caller does to theirs."""
    if isinstance(value, (float, int)):
        return value
    try:
        return copy.deepcopy(value)
    except TypeError:  # such as a memoryview
        return copy.copy(as_parameter(value, "a parameter"))


class Frozen(FrozenProperties, ScipyFrozen, metaclass=Public):
    """A model with its parameters fixed, as calling one returns it.

    It has the methods of SciPy's frozen distributions too, such as ``mean`` and ``stats``.
    """

    a = 0.0
    dist: Distribution
    _generator: Any = None
    _indexed: Sequence[tuple[str, Any]] = ()  # a parameter that has a pandas index, if any has

    def __init__(self, dist: Distribution, /, *args: Any, **kwds: Any) -> None:
        shapes, loc, scale = dist._split(*args, **kwds)
        given = *shapes, loc, scale
        if _NUMBERS.issuperset(map(type, given)):
            self._packed = tuple(map(as_parameter, given, dist._names))
        else:
            args = tuple(map(_snapshot, args))
            kwds = {name: _snapshot(value) for name, value in kwds.items()}
            shapes, loc, scale = dist._split(*args, **kwds)
            self._packed = dist._pack(shapes, loc, scale)
            self._indexed = indexed(zip(dist._names, (*shapes, loc, scale), strict=True))[:1]
        self.dist = dist
        self.args = args
        self.kwds = kwds
        self.b = dist._upper_end(*shapes)

    pdf = _frozen_method(Function.PDF)
    logpdf = _frozen_method(Function.LOGPDF)
    cdf = _frozen_method(Function.CDF)
    logcdf = _frozen_method(Function.LOGCDF)
    sf = _frozen_method(Function.SF)
    logsf = _frozen_method(Function.LOGSF)
    ppf = _frozen_method(Function.PPF)
    isf = _frozen_method(Function.ISF)
    hazard = _frozen_method(Function.HAZARD)
    cumulative_hazard = _frozen_method(Function.CUMULATIVE_HAZARD)
    reversed_hazard = _frozen_method(Function.REVERSED_HAZARD)

    @property
    def random_state(self) -> Any:
        """The object's own generator; NumPy's global one until another is set."""
        return as_generator(self._generator)

    @random_state.setter
    def random_state(self, seed: Any) -> None:
        self._generator = as_generator(seed)

    def rvs(self, size: Any = None, random_state: Any = None, *, out: Any = None) -> Any:
        """Draw random values: `ppf` of the generator's uniforms.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result; by default that of the parameters.
        random_state : int, Generator or RandomState, optional
            The source of uniforms; by default this object's `random_state`.
        out : ndarray, optional
            A float64 array to fill and return. Its shape is the default `size`.

        Returns
        -------
        float or ndarray
            The values.
        """
        generator = as_generator(self._generator if random_state is None else random_state)
        drawn = self.dist._draw(self._packed, _size_for(out, size), generator, out)
        if drawn is not None:
            return drawn
        return self.dist.rvs(*self.args, **self.kwds, size=size, random_state=generator, out=out)

    def __repr__(self) -> str:
        named = [*zip((*self.dist.domains, "loc", "scale"), self.args, strict=False)]
        listed = ", ".join(f"{name}={value}" for name, value in [*named, *self.kwds.items()])
        return f"{self.dist.name}({listed})"

    def __reduce__(self) -> tuple[Any, ...]:
        import invweib

        # As in SciPy, the copy goes on from the generator's present state, even the global one's.
        state = stamp(
            name=self.dist.name, args=self.args, kwds=self.kwds, random_state=self.random_state
        )
        return invweib._restore_model, (state,)
