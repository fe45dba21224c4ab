"""One factor of a formula, with all that it needs to give a row its value."""

import ast
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._core.errors import silenced
from ..._data.input import RowError
from ..._data.tables import Variable, read_variable, require_length
from .constants import plain_label, unpacked
from .evaluation import Evaluation, is_step
from .functions import KNOWN_MEMBERS, Coded, is_elementwise, is_stateful, known_functions
from .syntax import operands_of, source_of

Columns = Mapping[str, Any]  # pandas series, by name

_SAME = 1e-9  # relative: how nearly two evaluations of one row agree, whatever the vector width


def as_matrix(value: Any) -> np.ndarray:
    """Return the columns of a basis, which a transform may give as a dict."""
    columns = list(value.values()) if isinstance(value, dict) else np.asarray(value).T
    return np.array(columns, float).T


class Outcome(NamedTuple):
    """The value of a factor on some rows: one column, or else a basis of several."""

    variable: Variable | None
    basis: Any = None
    coding: Coded | None = None  # where the formula itself makes it a factor

    @classmethod
    def of(cls, value: Any, text: str, size: int) -> "Outcome":
        """Read what an expression gave."""
        if isinstance(value, Coded):
            given = value.values
            is_read = isinstance(given, Variable)
            return cls(given if is_read else read_variable(given, text, size), coding=value)
        if value is None or (callable(value) and not hasattr(value, "shape")):
            raise ValueError(f"{text} gives no value for the rows")
        if isinstance(value, dict) or np.ndim(value) == 2:
            require_length(text, as_matrix(value).shape[:1], size)
            return cls(None, value)
        return cls(read_variable(value, text, size))

    @property
    def is_categorical(self) -> bool:
        """Whether it has levels."""
        return bool(self.coding or (self.variable and self.variable.levels is not None))

    def entries(self, rows: Any = slice(None)) -> np.ndarray:
        """Return the numbers or labels of some rows."""
        if self.variable is None:
            return as_matrix(self.basis)[rows]
        some = self.variable.take(rows)
        if some.levels is None:
            return some.values.astype(float)
        codes, levels, *_ = some.as_factor()
        assert levels is not None
        return np.array([*map(plain_label, levels), None], "O")[codes]


def are_alike(found: np.ndarray, expected: np.ndarray) -> bool:
    """Tell whether two evaluations gave some rows the same values."""
    if found.shape != expected.shape or object in (found.dtype, expected.dtype):
        return np.array_equal(found, expected)
    size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    return np.allclose(found, expected, _SAME, _SAME * size, equal_nan=True)


class Witness(NamedTuple):
    """A few fitted rows and their values, which show if a caller's function has since changed."""

    columns: dict[str, np.ndarray]
    entries: np.ndarray


class Factor(NamedTuple):
    """What the parts of an expression mean, each under its source, and what it has learnt."""

    text: str
    columns: tuple[str, ...]
    functions: dict[str, str]  # the names of known functions
    constants: dict[str, Any]  # packed: the caller's, and statistics of the fitted rows
    objects: dict[str, Any]  # the caller's own functions, and whatever else is not plain
    states: dict[str, Any]  # packed: of each transform that has one
    levels: list[Any] | None = None
    is_rowwise: bool = True  # a row's value does not depend on the other rows
    witness: Witness | None = None

    def parts(self, node: ast.expr) -> Iterator[ast.expr]:
        """Yield each node that an evaluation meets. It stops at those that have a value."""
        yield node
        if not self.has_value(node):
            for operand in operands_of(node):
                yield from self.parts(operand)

    def has_value(self, node: ast.expr) -> bool:
        """Tell whether a node stands for a column, a function or a constant."""
        if isinstance(node, ast.Constant):
            return False
        source = source_of(node)
        return any(
            source in names
            for names in (self.columns, self.functions, self.constants, self.objects)
        )

    def unknown_code(self, tree: ast.expr) -> str | None:
        """Return the first part that is neither arithmetic, nor known, nor given by the caller."""
        for node in self.parts(tree):
            if not self.has_value(node):
                is_unknown = isinstance(node, ast.Attribute) and node.attr not in KNOWN_MEMBERS
                if is_unknown or not is_step(node):
                    return source_of(node)
        return None

    def is_arithmetic(self, tree: ast.expr) -> bool:
        """Tell from the expression alone that, given any states, a row's value is its own."""
        steps = [node for node in self.parts(tree) if not self.has_value(node)]
        if self.objects or any(isinstance(node, (ast.Attribute, ast.Subscript)) for node in steps):
            return False
        if any(isinstance(plain, (list, dict)) for plain in self.constants.values()):
            return False  # An array may have an entry for each fitted row.
        return all(map(is_step, steps)) and all(map(is_elementwise, self.functions.values()))

    def has_state(self) -> bool:
        """Tell whether it calls a transform that learns from the rows, such as `center`."""
        return any(is_stateful(known_functions()[name]) for name in self.functions.values())

    def meanings(self, columns: Columns) -> dict[str, Any]:
        """Return the value of each name. They are copies, since a function may write to them."""
        return {
            **{source: known_functions()[name] for source, name in self.functions.items()},
            **{source: unpacked(plain) for source, plain in self.constants.items()},
            **self.objects,
            **{name: columns[name].copy() for name in self.columns},
        }

    def run(self, evaluation: Evaluation, tree: ast.expr, size: int) -> Outcome:
        """Carry an evaluation out, and name this factor if that fails."""
        try:
            with silenced(), np.errstate(all="ignore"):  # What they warn of is an error later.
                return Outcome.of(evaluation.value(tree), self.text, size)
        except (RowError, MemoryError):
            raise
        except Exception as error:
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            raise ValueError(f"the formula cannot evaluate {self.text}: {kind}{error}") from error

    def evaluate(self, tree: ast.expr, columns: Columns, size: int, **options: Any) -> Outcome:
        """Return its value on some rows."""
        return self.run(Evaluation(self.meanings(columns), self.states, **options), tree, size)
