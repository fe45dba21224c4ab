"""A row of the catalogue as a distribution, evaluated by the kernels."""

from typing import Any

import numpy as np

from .._arrays import allocate, as_parameter, spread
from .._kernels import elementwise
from .._kernels.codes import Exponent, Function, Role
from .._kernels.threads import map_chunks
from .._types import Array
from ._base import Distribution, Packed
from ._catalogue import CATALOGUE, FORMULAS, Row
from ._compiled_properties import CompiledProperties
from ._scipy import Domain

_DOCSTRING = """The {row.title} distribution.

{formula}, where z = {row.z}.

A `scipy.stats.rv_continuous`: call it with the parameters to freeze them, or pass them to
each method.

Parameters
----------
{shapes} : array_like
    Positive and finite{edges}.
loc, scale : array_like, optional
    Shift and stretch x, as in SciPy.

Examples
--------
>>> import invweib as iw
>>> dist = iw.{row.name}({twos})
>>> round(float(dist.cdf(dist.ppf(0.25))), 12)
0.25
"""


def _docstring(row: Row) -> str:
    edges = [name for name in row.shapes if row.may_be_zero(name)]
    return _DOCSTRING.format(
        row=row,
        formula=FORMULAS[row.form].format(tilt=row.named(Role.TILT)),
        shapes=", ".join(row.shapes),
        edges=f", except that one of {' and '.join(edges)} may be 0" if edges else "",
        twos=", ".join(f"{name}=2" for name in row.shapes),
    )


class CompiledDistribution(CompiledProperties, Distribution):
    """A model of the catalogue. Its packed parameters are in the order of `Role`."""

    def __init__(self, name: str) -> None:
        row = self._row = CATALOGUE[name]
        self._codes = int(row.exponent), int(row.form)
        self._places = [(int(row.roles[name]), name) for name in row.shapes]
        self._blank: list[Any] = [row.shape if role == Role.SHAPE else 1.0 for role in Role][:-2]
        domains = {name: Domain(closed=(row.may_be_zero(name), False)) for name in row.shapes}
        super().__init__(name, domains, _docstring(row))

    def _by_role(self, role: Role, shapes: tuple[Any, ...]) -> Any:
        return shapes[[place for place, _ in self._places].index(role)]

    def _valid(self, *shapes: Any) -> Any:
        valid = super()._valid(*shapes)
        if self._row.exponent == Exponent.TWO_TERM:
            terms = self._by_role(Role.COEFFICIENT, shapes), self._by_role(Role.EXTRA, shapes)
            valid = valid & (np.maximum(*terms) > 0)
        return valid

    def _upper_end(self, *shapes: Any) -> Any:
        if self._row.exponent == Exponent.TRUNCATED:
            return as_parameter(self._by_role(Role.EXTRA, shapes), "b")
        return np.inf

    def _pack(self, shapes: tuple[Any, ...], loc: Any, scale: Any) -> Packed:
        packed = self._blank.copy()
        for (place, name), value in zip(self._places, shapes, strict=True):
            packed[place] = as_parameter(value, name)
        return (*packed, as_parameter(loc, "loc"), as_parameter(scale, "scale"))

    def _evaluate(self, function: Function, x: Any, packed: Packed) -> Any:
        exponent, form = self._codes
        x = as_parameter(x, "q" if function >= Function.PPF else "x")
        if np.ndarray in map(type, packed):
            shape = np.broadcast_shapes(np.shape(x), *map(np.shape, packed))
            packed = tuple(p if type(p) is float else spread(p, shape) for p in packed)
            x = spread(x, shape)
        if isinstance(x, float):
            return np.float64(elementwise.evaluate_one(function, exponent, form, packed, x))
        points, out = x, allocate(x.shape)
        map_chunks(
            lambda start, stop: elementwise.evaluate(
                function, exponent, form, packed, points, out, start, stop
            ),
            out.size,
        )
        return out

    def _fill(self, function: Function, x: Array, packed: Packed, out: Array) -> None:
        elementwise.evaluate(function, *self._codes, packed, x, out, 0, out.size)
