"""Evaluate the expression of a factor, one operation at a time.

Formulaic would hand the whole text to `eval`. Going by steps lets arithmetic run in float64
whatever a column's type, lets a statistic of the rows be kept for new rows, and lets a stored
formula run on known functions alone.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..._core.containers import is_a
from .constants import NotPlainError, packed, unpacked
from .functions import is_stateful, known_name, require_small_basis
from .kinds import is_whole
from .syntax import operands_of, source_of

# fmt: off
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos,
    ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge,
}
# fmt: on
_DISPLAYS: dict[type, Any] = {ast.List: list, ast.Tuple: tuple, ast.Set: set}
_OTHER_STEPS = (ast.Constant, ast.Attribute, ast.Subscript, ast.Slice)
# Of two flags these make a flag; other arithmetic takes flags as 0 and 1.
_LOGICAL = {
    *(operator.and_, operator.or_, operator.xor, operator.invert, operator.mul),
    *(np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert),
}
# On integers of Python's own, or on text, these can fill the memory.
_GROWING = {operator.mul, operator.pow, operator.mod, pow, round}


def _operator_of(node: ast.expr) -> Callable[..., Any] | None:
    if isinstance(node, ast.Compare) and len(node.ops) == 1:
        return _OPERATORS.get(type(node.ops[0]))
    return _OPERATORS.get(type(node.op)) if isinstance(node, (ast.BinOp, ast.UnaryOp)) else None


def is_step(node: ast.expr) -> bool:
    """Tell whether a node is evaluated here. Any other, such as a lambda, is left to Python."""
    if isinstance(node, ast.Call):
        is_starred = any(isinstance(each, ast.Starred) for each in node.args)
        return not is_starred and all(keyword.arg for keyword in node.keywords)
    if isinstance(node, ast.Dict):
        return all(node.keys)
    if type(node) in _DISPLAYS:
        return not any(isinstance(each, ast.Starred) for each in operands_of(node))
    return isinstance(node, _OTHER_STEPS) or _operator_of(node) is not None


def _dtype_kind(value: Any) -> str:
    is_array = isinstance(value, np.ndarray) or is_a(value, "pandas", "Series")
    return value.dtype.kind if is_array and value.ndim else ""


def _as_doubles(value: Any, kinds: str) -> Any:
    kind = _dtype_kind(value)
    return value.astype(float) if kind and kind in kinds and value.dtype != float else value


def _as_integers(value: Any) -> Any:
    is_integral = _dtype_kind(value) == "f" and is_whole(np.asarray(value))
    return value.astype(np.int64) if is_integral else value


def shape_of(value: Any) -> tuple[int, ...]:
    """Return the shape of any library's array or column, and () for anything else."""
    if is_a(value, "pyarrow", "Array", "ChunkedArray"):
        return (len(value),)
    shape = getattr(value, "shape", ())
    return shape if isinstance(shape, tuple) else ()


def _has_rows(value: Any, size: int) -> bool:
    """Tell whether a value, or a part of it, is as long as the rows."""
    if isinstance(value, (list, tuple, dict)):
        entries = value.values() if isinstance(value, dict) else value
        return len(value) == size or any(_has_rows(each, size) for each in entries)
    return size in shape_of(value)


def _bounded(function: Callable[..., Any], operands: list[Any]) -> Any:
    """Do arithmetic that could grow without end, such as 9 ** 9 ** 9, in doubles."""
    if any(
        isinstance(each, (str, bytes, list, tuple)) or _dtype_kind(each) == "O" for each in operands
    ):
        raise ValueError("arithmetic needs numbers, not text or lists")
    if not all(isinstance(each, int) for each in operands):
        return function(*operands)
    found = function(np.float64(operands[0]), *operands[1:])
    return int(found) if is_whole(np.asarray(found)) else found


class Evaluation:
    """One evaluation of an expression.

    Attributes
    ----------
    statistics : dict
        While learning, the plain value of each part that has no rows, such as ``km.mean()``.
    """

    def __init__(
        self,
        meanings: Mapping[str, Any],
        states: dict[str, Any],
        *,
        learning_rows: int | None = None,
        keeps_integers: bool = False,
    ) -> None:
        self._meanings = meanings
        self._states = states
        self._learning_rows = learning_rows
        self._keeps_integers = keeps_integers
        self.statistics: dict[str, Any] = {}

    def value(self, node: ast.expr) -> Any:
        """Return the value of a node, with any numbers for the rows as doubles."""
        found = self._exact_value(node)
        return found if self._keeps_integers else _as_doubles(found, "iuf")

    def _exact_value(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Constant):
            return node.value
        source = source_of(node)
        if source in self._meanings:
            return self._meanings[source]
        found = self._step(node) if is_step(node) else self._by_python(node)
        is_literal = _operator_of(node) or isinstance(node, (*_DISPLAYS, ast.Dict, ast.Slice))
        size = self._learning_rows
        if size is not None and not is_literal and not _has_rows(found, size):
            with suppress(NotPlainError):
                self.statistics[source] = packed(found)
        return found

    def _by_python(self, node: ast.expr) -> Any:
        names = {name: _as_doubles(value, "iuf") for name, value in self._meanings.items()}
        return eval(compile(ast.Expression(node), "<formula>", "eval"), names)

    def _step(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Call):
            return self._call(node)
        if isinstance(node, ast.Attribute):
            # As text, a whole number has no decimal point.
            read = self._exact_value if node.attr == "astype" else self.value
            return getattr(read(node.value), node.attr)
        if isinstance(node, ast.Subscript):
            return self._exact_value(node.value)[_as_integers(self.value(node.slice))]
        if isinstance(node, ast.Slice):
            return slice(
                *(each and self.value(each) for each in (node.lower, node.upper, node.step))
            )
        operands = [self.value(each) for each in operands_of(node)]
        if isinstance(node, ast.Dict):
            return dict(zip(operands[: len(node.keys)], operands[len(node.keys) :], strict=True))
        if function := _operator_of(node):
            return self._apply(function, operands)
        return _DISPLAYS[type(node)](operands)

    def _call(self, node: ast.Call) -> Any:
        function = self.value(node.func)
        name = known_name(function)
        # A label is read as it is: a double would merge identifiers beyond 2 ** 53.
        is_label = name in ("C", "hashed") and bool(node.args)
        operands = [self._exact_value(node.args[0])] if is_label else []
        operands += [self.value(each) for each in node.args[len(operands) :]]
        options = {str(keyword.arg): self.value(keyword.value) for keyword in node.keywords}
        require_small_basis(name, operands, options)
        if not is_stateful(function):
            return self._apply(function, operands, options)
        source = source_of(node)
        if self._learning_rows is not None:
            state: Any = {}
            found = function(*operands, **options, _state=state)
            self._states[source] = packed(state)
            return found
        if source not in self._states:
            raise ValueError(f"what {source} learnt from the fitted rows is not known")
        return function(*operands, **options, _state=unpacked(self._states[source]))

    def _apply(self, function: Callable[..., Any], operands: list[Any], options: Any = None) -> Any:
        is_arithmetic = isinstance(function, np.ufunc) or function in _OPERATORS.values()
        if is_arithmetic and function not in _LOGICAL and not self._keeps_integers:
            operands = [_as_doubles(each, "b") for each in operands]
        if any(function is each for each in _GROWING) and not options:
            return _bounded(function, operands)
        try:
            return function(*operands, **options or {})
        except (TypeError, IndexError):  # It may want integers, as a mask of bits does.
            whole = [_as_integers(each) for each in operands]
            if all(new is old for new, old in zip(whole, operands, strict=True)):
                raise
            return function(*whole, **options or {})
