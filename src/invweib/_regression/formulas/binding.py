"""Settle what each name in a formula means: a column, a constant or a function."""

import ast
import builtins
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..._core.containers import is_dask
from ..._core.errors import unknown
from ..._data.tables import Table
from ..data.covariates import INTERCEPT
from .constants import NotPlainError, packed
from .evaluation import is_step, shape_of
from .factor import Factor
from .functions import known_name, transforms
from .syntax import expressions, operands_of, source_of

_SYNTAX = ("C", "I", "contr")  # which no name of the caller's replaces
# The names that may stand uncalled. Any other, such as `id` or `scale`, is a missing column.
UNCALLED = (
    *("np", "contr", "Diff", "Helmert", "Poly", "Sum", "Treatment"),
    *("abs", "bool", "exp", "float", "int", "len", "log", "str"),
)
# Terms of R's formulas that are arguments here.
_ARGUMENTS = {
    "offset": "pass offset=, with the values or the name of their column",
    "cluster": "pass cluster=, with the labels or the name of their column",
    "strata": "for a shape in each stratum, pass shape='C(column)'",
}


class _Binder:
    """Looks the names of one expression up."""

    def __init__(self, table: Table, context: Mapping[str, Any], size: Callable[[], int]) -> None:
        self._table = table
        self._context = context
        self._size = size
        self.columns: Table = {}
        self.values: dict[str, Any] = {}

    def _look_up(self, name: str, is_called: bool) -> Any:
        known = transforms()
        if name in self._context and name not in _SYNTAX:
            own = self._context[name]
            if name == "np":
                return own if isinstance(own, ModuleType) else np
            if callable(own) or not is_called:
                return own
        if name in known and (is_called or name in UNCALLED):
            return known[name]
        if hasattr(builtins, name) and (is_called or name in UNCALLED):
            return getattr(builtins, name)
        if is_called and name in _ARGUMENTS:
            raise ValueError(f"{name}() is no term of a formula here; {_ARGUMENTS[name]}")
        if is_called:
            functions = [each for each, value in known.items() if callable(value)]
            raise unknown("function", name, functions)
        raise unknown("column", name, self._table)

    def _reads_table(self, node: ast.expr) -> bool:
        return any(self._is_column(each) for each in ast.walk(node))

    def _is_column(self, node: ast.AST) -> bool:
        return isinstance(node, (ast.Name, ast.Attribute)) and source_of(node) in self._table

    def _is_reference(self, node: ast.expr) -> bool:
        """Tell whether a node is a name of the caller's, or a member or item of one."""
        if isinstance(node, (ast.Attribute, ast.Subscript)):
            return not self._reads_table(node) and self._is_reference(node.value)
        return isinstance(node, ast.Name)

    def _has_rows(self, value: Any) -> bool:
        if is_dask(value):
            return value.ndim == 1
        is_column = isinstance(value, (list, tuple)) or len(shape_of(value)) == 1
        return is_column and len(value) == self._size()

    def _follow(self, node: Any, is_called: bool, is_option: bool) -> tuple[ast.expr, Any]:
        """Return a reference and its value; or the part of it that is a column of the caller's."""
        if isinstance(node, ast.Name):
            return node, self._look_up(node.id, is_called)
        try:
            part, whole = self._follow(node.value, False, is_option)
        except ValueError:
            if isinstance(node, ast.Subscript) or is_called:
                raise
            raise unknown("column", source_of(node), self._table) from None
        if part is not node.value or (not is_option and self._has_rows(whole)):
            return part, whole
        try:
            if isinstance(node, ast.Attribute):
                return node, getattr(whole, node.attr)
            index = compile(ast.Expression(node.slice), "<formula>", "eval")
            return node, whole[eval(index, {}, self._context)]
        except Exception as error:
            raise ValueError(
                f"the formula names {source_of(node)}, which fails: {error!r}"
            ) from None

    def bind(self, node: ast.expr, is_called: bool = False, is_option: bool = False) -> None:
        """Find the columns and values within a node. A transform's option is never a column."""
        if self._is_column(node) and not is_called:
            self.columns[source_of(node)] = self._table[source_of(node)]
        elif self._is_reference(node):
            part, value = self._follow(node, is_called, is_option)
            if not is_option and self._has_rows(value):
                self.columns[source_of(part)] = value
            else:
                self.values[source_of(part)] = value
        elif not is_step(node):
            self._bind_free_names(node)
        elif isinstance(node, ast.Call):
            self.bind(node.func, True, is_option)
            for argument in node.args:
                self.bind(argument, False, is_option)
            for keyword in node.keywords:
                self.bind(keyword.value, False, True)
        else:
            for operand in operands_of(node):
                self.bind(operand, False, is_option)

    def _bind_free_names(self, node: ast.expr) -> None:
        """Bind the names in a lambda or the like, other than its own."""
        names = [each for each in ast.walk(node) if isinstance(each, ast.Name)]
        own = {each.arg for each in ast.walk(node) if isinstance(each, ast.arg)}
        own |= {each.id for each in names if isinstance(each.ctx, ast.Store)}
        for name in names:
            is_python = hasattr(builtins, name.id) and name.id not in (*self._table, *self._context)
            if name.id not in own and not is_python:
                self.bind(name)


def factor_of(text: str, columns: tuple[str, ...], values: Mapping[str, Any]) -> Factor:
    """Return a factor that has learnt nothing yet, with copies of its constants."""
    factor = Factor(text, columns, {}, {}, {}, {})
    for source, value in values.items():
        if name := known_name(value):
            factor.functions[source] = name
            continue
        try:
            factor.constants[source] = packed(value)
        except NotPlainError:
            factor.objects[source] = value
    return factor


class Formula(NamedTuple):
    """A formula whose names are settled."""

    text: str
    factors: list[Factor]
    table: Table  # the columns that it reads, in their table's order, and then the caller's own
    module: str | None  # the caller's

    @classmethod
    def of(
        cls, text: str, table: Table, context: Mapping[str, Any], size: Callable[[], int]
    ) -> "Formula":
        """Look each name up: in the table, among the caller's names, and among the transforms."""
        factors = []
        columns = Table()
        for source, tree in expressions(text).items():
            if source == INTERCEPT:
                raise ValueError(f"a term is called {INTERCEPT!r}; rename the column")
            binder = _Binder(table, context, size)
            binder.bind(tree)
            factors.append(factor_of(source, tuple(binder.columns), binder.values))
            columns |= binder.columns
        in_order = {name: column for name, column in table.items() if name in columns}
        return cls(text, factors, in_order | columns, context.get("__name__"))

    def may_learn(self) -> bool:
        """Tell whether any factor could take more from the rows than its levels."""
        trees = expressions(self.text)
        return any(
            factor.has_state() or not factor.is_arithmetic(trees[factor.text])
            for factor in self.factors
        )
