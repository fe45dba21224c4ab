"""The functions that a formula knows by name, and the names of its caller."""

import builtins
import sys
from collections import ChainMap
from collections.abc import Mapping, Sized
from functools import cache
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import as_floats
from ..._data.tables import Variable
from ..data.covariates import require_few_terms
from .syntax import import_formulaic

_KELVIN_PER_EV = 11604.518  # the reciprocal of Boltzmann's constant
_ZERO_CELSIUS = 273.15
_MOST_DEGREE = 100  # of a spline or polynomial, whose cost grows as its square

# Besides NumPy's ufuncs, these do nothing but compute, so a stored formula may call them.
_OF_NUMPY = (
    *("around", "array", "asarray", "clip", "digitize", "float64", "int64", "interp", "isin"),
    *("nan_to_num", "round", "select", "sinc", "where"),
)
_OF_PYTHON = ("abs", "bool", "float", "int", "pow", "round", "str")
_OF_FORMULAIC = (
    *("I", "bs", "cc", "center", "cr", "cs", "poly", "scale", "standardize"),
    *("Diff", "Helmert", "Poly", "Sum", "Treatment"),
)
_CONTRASTS = ("SAS", "custom", "diff", "helmert", "poly", "sum", "treatment")
# The members of a column of which the same is true.
KNOWN_MEMBERS = frozenset(
    {
        *(
            "abs",
            "astype",
            "between",
            "clip",
            "isin",
            "map",
            "round",
            "to_numpy",
            "values",
            "where",
        ),
        *("str", "endswith", "len", "lower", "startswith", "strip", "upper"),
        *("dt", "day", "dayofweek", "dayofyear", "days", "hour", "month", "quarter"),
        *("total_seconds", "weekday", "year"),
    }
)
# Where the size of a basis stands among the arguments of a transform.
_SIZES = {
    "bs": {"df": 1, "degree": 3},
    "cc": {"df": 1},
    "cr": {"df": 1},
    "cs": {"df": 1},
    "hashed": {"levels": 1},
    "poly": {"degree": 1},
}
FORMAT_1_EXP10 = "tenth power"  # what formulaic's exp10 computes, and stored fits were made with


def arrhenius(celsius: Any) -> Any:
    """Turn temperatures into a covariate whose coefficient is an activation energy in eV.

    Parameters
    ----------
    celsius : array_like
        Temperatures.

    Returns
    -------
    float or ndarray
        1 / (k T), for Boltzmann's k and the absolute temperature T; nan unless that is positive.

    Examples
    --------
    >>> import invweib as iw
    >>> iw.arrhenius([25, 150]).round(3)
    array([38.922, 27.424])
    """
    kelvin = as_floats(celsius, "celsius") + _ZERO_CELSIUS
    return _KELVIN_PER_EV / np.where(kelvin > 0, kelvin, np.nan)


class Coded(NamedTuple):
    """Values that are a factor, and how to code it: the arguments of formulaic's `C`."""

    values: Any
    contrasts: Any = None
    levels: Any = None
    spans_intercept: bool = True

    @classmethod
    def of(cls, data: Any, contrasts: Any = None, **options: Any) -> "Coded":
        """Stand in for `C`, so that the levels can be counted and learnt before they are coded."""
        coded = cls(data, contrasts, **options)
        if isinstance(coded.levels, Sized):
            require_few_terms(len(coded.levels) - 1, "its levels would make")
        return coded

    @classmethod
    def hashed(
        cls, data: Any, levels: int, contrasts: Any = None, *, spans_intercept: bool = False
    ) -> "Coded":
        """Stand in for `hashed` likewise."""
        buckets = np.asarray(import_formulaic().transforms.hashed(data, levels))
        return cls(Variable(buckets), contrasts, range(levels), spans_intercept)


@cache
def known_functions() -> dict[str, Any]:
    """Return by name the functions that a stored formula may call."""
    transforms = import_formulaic().transforms.TRANSFORMS
    ufuncs = [name for name, member in vars(np).items() if isinstance(member, np.ufunc)]
    return {
        **{f"np.{name}": getattr(np, name) for name in (*ufuncs, *_OF_NUMPY)},
        **{name: getattr(builtins, name) for name in _OF_PYTHON},
        **{name: transforms[name] for name in _OF_FORMULAIC},
        **{f"contr.{name}": getattr(transforms["contr"], name) for name in _CONTRASTS},
        "C": Coded.of,
        "hashed": Coded.hashed,
        "arrhenius": arrhenius,
        "exp10": lambda x: np.power(10.0, x),
        FORMAT_1_EXP10: lambda x: np.power(x, 10.0),
    }


@cache
def _names_by_identity() -> dict[int, str]:
    transforms = import_formulaic().transforms.TRANSFORMS
    replaced = {name: transforms[name] for name in ("C", "hashed")}
    return {id(each): name for name, each in [*known_functions().items(), *replaced.items()]}


def known_name(function: Any) -> str | None:
    """Return the name of a known function, whatever the formula calls it."""
    return _names_by_identity().get(id(function))


def is_elementwise(name: str) -> bool:
    """Tell whether a known function keeps the rows apart, whatever its arguments are."""
    return name.removeprefix("np.") not in _OF_NUMPY


def is_stateful(function: Any) -> bool:
    """Tell whether a function is one of formulaic's transforms that keep what they learn."""
    return getattr(function, "__is_stateful_transform__", False)


def transforms() -> Mapping[str, Any]:
    """Return the names that every formula has."""
    own = {name: known_functions()[name] for name in ("C", "hashed", "arrhenius", "exp10")}
    return ChainMap(own, import_formulaic().transforms.TRANSFORMS)


def require_small_basis(name: str | None, arguments: list[Any], options: dict[str, Any]) -> None:
    """Refuse a spline, polynomial or hash that would be too wide, before it is made."""
    for key, position in _SIZES.get(name or "", {}).items():
        size = arguments[position] if position < len(arguments) else options.get(key) or 0
        if key == "degree" and size > _MOST_DEGREE:
            raise ValueError(f"the degree of {name} is {size:,}, and the limit is {_MOST_DEGREE}")
        require_few_terms(size or 0, f"{name} would make")


def caller_names() -> Mapping[str, Any]:
    """Return the names that the first caller outside the library sees."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "invweib":
        frame = frame.f_back
    if frame is None:
        return {}
    scopes = [frame.f_locals]
    # A lambda or comprehension holds only those of its function's names that it spells out.
    while frame.f_code.co_name.startswith("<") and frame.f_locals is not frame.f_globals:
        if frame.f_back is None or frame.f_back.f_globals is not frame.f_globals:
            break
        frame = frame.f_back
        scopes.append(frame.f_locals)
    return ChainMap(*scopes, frame.f_globals)
