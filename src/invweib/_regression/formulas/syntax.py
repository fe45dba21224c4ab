"""The text of a formula: its terms, which formulaic parses, and the expression of each factor."""

import ast
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from ..data.covariates import MOST_TERMS, require_few_terms

_MOST_CHARACTERS = 100_000  # Formulaic takes about a second to parse so many.
_MOST_PRODUCTS = 200_000  # of terms, which it forms for a power before it merges those alike
_QUOTED = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`""")


def import_formulaic() -> Any:
    """Return the module, or say how to get it."""
    try:
        import formulaic
    except ImportError as error:
        raise ImportError(
            "a formula needs formulaic, which comes with the extra 'formula': pip install "
            "formulaic. Arrays, dicts and frames need nothing, without a formula"
        ) from error
    return formulaic


def _expansion(node: Any, counts: list[int]) -> int:
    """Return the most terms that an operator can make of so many in each operand."""
    symbol = node.operator.symbol
    if symbol == ":":
        return math.prod(counts)
    if symbol == "*":
        return sum(counts) + math.prod(counts)
    if symbol == "-":
        return counts[0]
    power = getattr(node.args[1], "token", "") if symbol in ("**", "^") else ""
    if not power.isdecimal():
        return sum(counts)
    if len(power) > 2 or max(counts[0], 2) ** int(power) > _MOST_PRODUCTS:
        raise ValueError(f"the power {power} in the formula is too high; write the terms out")
    return sum(math.comb(counts[0], order) for order in range(1, int(power) + 1))


def _require_few_terms(root: Any) -> None:
    """Count the terms before they are made, since a * b * ... doubles them at each step."""
    nodes = [root]
    for node in nodes:
        nodes += getattr(node, "args", ())
    counts: dict[int, int] = {}
    for node in reversed(nodes):
        operands = [counts[id(each)] for each in getattr(node, "args", ())]
        counts[id(node)] = _expansion(node, operands) if operands else 1
        if counts[id(node)] > MOST_TERMS + 1:  # The intercept is among them.
            require_few_terms(counts[id(node)], "the formula has at least")


def parse(formula: Any) -> Any:
    """Return formulaic's terms of a right-hand side. Nothing in it is evaluated."""
    import_formulaic()
    if not isinstance(formula, str):
        raise TypeError(f"a formula is text, such as 'log(volts) + C(batch)', not {formula!r}")
    if len(formula) > _MOST_CHARACTERS:
        raise ValueError(
            f"the formula has {len(formula):,} characters, and the limit is "
            f"{_MOST_CHARACTERS:,}; pass the columns without a formula"
        )
    return _parse(formula)


@lru_cache(maxsize=64)
def _parse(formula: str) -> Any:
    formulaic = import_formulaic()
    text = formula.strip().removeprefix("~")
    try:
        _require_few_terms(formulaic.parser.DefaultFormulaParser().get_ast(text))
        parsed = formulaic.Formula(text)
    except (formulaic.errors.FormulaicError, SyntaxError, TypeError, StopIteration) as error:
        raise ValueError(f"the formula {formula!r} cannot be read: {error}") from None
    except (RecursionError, MemoryError):
        raise ValueError("the formula is nested too deeply to be read") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise ValueError(f"give only the right-hand side of {formula!r}; the times are in `data`")
    return parsed


def factors_of(term: Any) -> list[Any]:
    """List the factors of a term, less any number that scales it."""
    return [factor for factor in term.factors if factor.eval_method.value != "literal"]


def expressions(formula: str) -> dict[str, ast.expr]:
    """Return the expression of each factor, by its text."""
    return {
        factor.expr: _expression(factor.expr, factor.eval_method.value == "python")
        for term in parse(formula)
        for factor in factors_of(term)
    }


class _Unquote(ast.NodeTransformer):
    """Turns Q("load kg") into a name."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if getattr(node.func, "id", None) == "Q" and len(node.args) == 1:
            name = getattr(node.args[0], "value", None)
            if isinstance(name, str):
                return ast.Name(name, ast.Load())
        return self.generic_visit(node)


@lru_cache(maxsize=2 * MOST_TERMS)
def _expression(text: str, is_code: bool) -> ast.expr:
    tree: ast.expr
    if is_code:
        code = _QUOTED.sub(lambda found: found[1] or f" Q({found[2]!r}) ", text)
        tree = _Unquote().visit(ast.parse(code.strip(), mode="eval").body)
    else:  # A dotted name may be a column, or a part of one of the caller's objects.
        root, *attributes = text.split(".")
        tree = ast.Name(root, ast.Load())
        for attribute in attributes:
            tree = ast.Attribute(tree, attribute, ast.Load())
    return ast.fix_missing_locations(tree)


def source_of(node: ast.expr) -> str:
    """Return the text of a part of an expression. What is learnt of that part is kept under it."""
    if "source" not in vars(node):
        vars(node)["source"] = ast.unparse(node)
    return vars(node)["source"]


def operands_of(node: ast.AST) -> Iterator[ast.expr]:
    """Yield the expressions that lie directly within a node."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.expr):
            yield child
        else:
            yield from operands_of(child)
