"""What a factor learns from the fitted rows, so that it can give any other row its value."""

import ast
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core.errors import warn
from ..._data.tables import Variable
from .binding import factor_of
from .constants import plain_label
from .evaluation import Evaluation
from .factor import Columns, Factor, Outcome, Witness, are_alike
from .functions import transforms
from .kinds import is_whole
from .syntax import source_of

_MOST_COMPARED = 2000  # rows of each half, on which a factor is evaluated again
_SINGLE_ROWS = 3
_WITNESS_ROWS = 16
_NUMERAL = re.compile(r"\s*[<>~]?\s*[-+]?(\d[\d.,' ]*|[.,]\d+)(e[-+]?\d+)?\s*%?\s*", re.IGNORECASE)
_MOST_READ = 1000  # levels, to tell whether text is meant as numbers


def _taken(columns: Columns, names: tuple[str, ...], rows: np.ndarray) -> Columns:
    return {name: columns[name].take(rows).reset_index(drop=True) for name in names}


def _spread(start: int, stop: int, count: int) -> np.ndarray:
    return np.linspace(start, stop - 1, min(count, stop - start)).astype(np.intp)


def _subsets(size: int) -> Iterator[np.ndarray]:
    """Yield the two halves; and single rows, since a designed experiment's halves are alike."""
    if size > 1:
        yield _spread(0, size // 2, _MOST_COMPARED)
        yield _spread(size // 2, size, _MOST_COMPARED)
        yield from _spread(0, size, _SINGLE_ROWS)[:, None]


def _is_rowwise(
    factor: Factor, tree: ast.expr, columns: Columns, whole: Outcome, size: int
) -> bool:
    """Tell whether rows have the same values without the others."""
    subsets = list(_subsets(size))
    try:
        found = [
            factor.evaluate(tree, _taken(columns, factor.columns, rows), rows.size).entries()
            for rows in subsets
        ]
        return not subsets or are_alike(
            np.concatenate(found), whole.entries(np.concatenate(subsets))
        )
    except ValueError:
        return False


def _without_unused(factor: Factor, tree: ast.expr) -> Factor:
    """Drop the columns, functions and states that only a statistic needed."""
    used = {source_of(node) for node in factor.parts(tree)}
    kept: Any = {
        field: {source: value for source, value in getattr(factor, field).items() if source in used}
        for field in ("functions", "constants", "objects", "states")
    }
    return factor._replace(columns=tuple(name for name in factor.columns if name in used), **kept)


def _learn(factor: Factor, tree: ast.expr, columns: Columns, size: int) -> tuple[Factor, Outcome]:
    states: dict[str, object] = {}
    evaluation = Evaluation(factor.meanings(columns), states, learning_rows=size)
    outcome = factor.run(evaluation, tree, size)
    factor = factor._replace(constants=factor.constants | evaluation.statistics, states=states)
    factor = _without_unused(factor, tree)
    if factor.is_arithmetic(tree):
        return factor, outcome
    if not _is_rowwise(factor, tree, columns, outcome, size):
        return factor._replace(is_rowwise=False), outcome
    if not factor.objects:
        return factor, outcome
    rows = _spread(0, size, _WITNESS_ROWS)
    kept = {name: np.asarray(each) for name, each in _taken(columns, factor.columns, rows).items()}
    return factor._replace(witness=Witness(kept, outcome.entries(rows))), outcome


def learn(
    factor: Factor, tree: ast.expr, columns: Columns, size: int, module: str | None
) -> tuple[Factor, Outcome]:
    """Return the factor with its statistics and states, and its value on these rows.

    The caller may have a transform's name for something else, such as `math.log`. The transform is
    meant if that fails, or is another module's and does not give each row a value of its own.
    """
    hidden = {name: transforms()[name] for name in factor.objects if name in transforms()}
    hidden = {name: known for name, known in hidden.items() if known is not factor.objects[name]}
    is_own = any(getattr(factor.objects[name], "__module__", "") == module for name in hidden)
    try:
        learnt, outcome = _learn(factor, tree, columns, size)
        if learnt.is_rowwise or is_own or not hidden:
            return learnt, outcome
    except ValueError:
        if not hidden:
            raise
    values = factor.meanings(dict.fromkeys(factor.columns, np.empty(0)))
    values = {source: value for source, value in values.items() if source not in factor.columns}
    return _learn(factor_of(factor.text, factor.columns, values | hidden), tree, columns, size)


def _reads_as_integers(factor: Factor, tree: ast.expr, columns: Columns, size: int) -> bool:
    """Tell whether whole-number levels are integers, as in C(km // 10), and so print as such."""
    if factor.is_rowwise:
        columns = _taken(columns, factor.columns, np.zeros(1, np.intp))
        size = 1
    try:
        variable = factor.evaluate(tree, columns, size, keeps_integers=True).variable
    except ValueError:
        return False
    return variable is not None and variable.values.dtype.kind in "iu"


def _warn_if_numeric(text: str, levels: list[object]) -> None:
    some = levels[:: len(levels) // _MOST_READ + 1]
    numerals = sum(bool(_NUMERAL.fullmatch(str(level))) for level in some)
    if 2 * numerals > len(some):
        warn(
            f"{text} is text that looks like numbers, and is taken as a factor of {len(levels):,} "
            f"levels; convert it, as with pandas.to_numeric, or write C({text}) for a factor",
            UserWarning,
        )


def with_levels(
    factor: Factor, tree: ast.expr, columns: Columns, size: int, outcome: Outcome, seen: Variable
) -> Factor:
    """Return the factor with its levels, given all the values that have been `seen`."""
    if outcome.coding is not None and outcome.coding.levels is not None:
        return factor._replace(levels=[plain_label(level) for level in outcome.coding.levels])
    is_implied = outcome.coding is None and not seen.is_category
    if is_implied and seen.holds_dates:
        raise ValueError(
            f"{factor.text} holds dates or durations, which need an origin and a unit; pass a "
            f"number such as (dates - start).dt.days, or write C({factor.text}) for a factor"
        )
    found = seen.as_factor().levels
    assert found is not None
    if (
        found.dtype.kind == "f"
        and is_whole(found)
        and _reads_as_integers(factor, tree, columns, size)
    ):
        found = found.astype(np.int64)
    levels = [plain_label(level) for level in found]
    if is_implied:
        _warn_if_numeric(factor.text, levels)
    return factor._replace(levels=levels)
