"""From the values of a formula's factors to its terms. Formulaic codes and multiplies them."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from ..._core.arrays import require_memory
from ..._core.errors import silenced
from ..data.covariates import INTERCEPT, read_numbers, require_few_terms
from .factor import Factor, Outcome, as_matrix
from .kinds import require_seen
from .syntax import factors_of, import_formulaic, parse

_COPIES = 3  # of the matrix, that formulaic holds at once


class _Level(str):
    """A level that formulaic does not hide, as it would one that starts with two underscores."""

    def startswith(self, *arguments: Any) -> bool:
        return False


def _width(factor: Factor, outcome: Outcome) -> int:
    if factor.levels is not None:
        return len(factor.levels)
    return 1 if outcome.basis is None else as_matrix(outcome.basis).shape[1]


def require_small(formula: str, values: Mapping[str, tuple[Factor, Outcome]], rows: int) -> None:
    """Count the columns that a formula will make, and refuse too many."""
    widths = {text: _width(*pair) for text, pair in values.items()}
    coded = {text for text, (factor, _) in values.items() if factor.levels is not None}
    spanned: set[frozenset[str]] = set()
    for term in parse(formula):
        texts = [factor.expr for factor in factors_of(term)]
        # Coding a term takes time for each subset of its factors, even those of one level.
        cells = math.prod(max(widths[text], 2 if text in coded else 1) for text in texts)
        require_few_terms(cells - 1, f"{term} would make")
        choices = [(text, None) if text in coded else (text,) for text in texts]
        spanned |= {frozenset(filter(None, chosen)) for chosen in product(*choices)}
    count = sum(
        math.prod(widths[text] - (text in coded) for text in part) for part in spanned if part
    )
    require_few_terms(count, "the formula would make")
    require_memory(_COPIES * (count + sum(widths.values())) * rows)


def _for_formulaic(factor: Factor, outcome: Outcome, rows: np.ndarray | None) -> Any:
    import pandas as pd

    variable = outcome.variable
    levels = factor.levels
    if variable is None:
        return outcome.basis
    if levels is None:
        return variable.as_numbers(factor.text).astype(float, copy=False)
    variable = variable.as_factor()
    variable.require_present(factor.text, rows)
    places = require_seen(factor.text, variable, levels, rows)
    shown = pd.Index([_Level(each) if isinstance(each, str) else each for each in levels], object)
    values = pd.Series(pd.Categorical.from_codes(places, shown))
    if outcome.coding is None:
        return values
    contrasts = outcome.coding.contrasts
    spans_intercept = outcome.coding.spans_intercept
    return import_formulaic().transforms.C(values, contrasts, spans_intercept=spans_intercept)


def _looked_up(formula: str) -> Any:
    """Return the formula with each factor as a name, so that formulaic evaluates nothing."""
    formulaic = import_formulaic()
    types = formulaic.parser.types

    def as_name(factor: Any) -> Any:
        is_number = factor.eval_method.value == "literal"
        return factor if is_number else types.Factor(factor.expr, eval_method="lookup")

    terms = [types.Term(map(as_name, term.factors)) for term in parse(formula)]
    return formulaic.SimpleFormula(terms, _ordering="none")


def terms_of(
    formula: str, values: Mapping[str, tuple[Factor, Outcome]], size: int, rows: np.ndarray | None
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return the columns by name, less the intercept, and the names of those that code a factor."""
    import pandas as pd

    formulaic = import_formulaic()
    context = {text: _for_formulaic(*pair, rows) for text, pair in values.items()}
    empty = pd.DataFrame(index=pd.RangeIndex(size))
    materialiser = formulaic.materializers.PandasMaterializer(empty, context=context)
    try:
        with silenced(), np.errstate(all="ignore"):
            matrix = materialiser.get_model_matrix(
                _looked_up(formula), na_action="ignore", output="numpy"
            )
    except (formulaic.errors.FormulaicError, TypeError) as error:
        raise ValueError(f"the formula cannot be evaluated: {error}") from None
    names = matrix.model_spec.column_names
    columns = dict(zip(names, np.asarray(matrix).T, strict=True))
    if len(columns) < len(names):
        raise ValueError(f"two terms are called {max(names, key=names.count)!r}; rename a column")
    columns.pop(INTERCEPT, None)
    coded = [
        name
        for term, _, own in matrix.model_spec.structure
        if any(values[factor.expr][0].levels is not None for factor in factors_of(term))
        for name in own
    ]
    return {name: read_numbers(column, name, size) for name, column in columns.items()}, coded
