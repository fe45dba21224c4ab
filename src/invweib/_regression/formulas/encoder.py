"""How a table gives the terms of one predictor. It is learnt once, and is plain data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..._core.errors import warn
from ..._data.input import RowError
from ..._data.tables import Table, Variable, is_numeric_category, read_variable
from ..data.covariates import INTERCEPT, read_numbers, require_few_terms
from .binding import Formula
from .factor import Columns, Factor, Outcome, are_alike
from .kinds import Kind
from .learning import learn, with_levels
from .matrix import require_small, terms_of
from .syntax import expressions, factors_of, parse

Variables = Mapping[str, Variable]
Values = dict[str, tuple[Factor, Outcome]]

_ALIASED = 1e-6  # relative: how nearly a new row must keep the relation among the fitted terms


class Alias(NamedTuple):
    """A term that is left out, since on the fitted rows it is a sum of the others."""

    weights: dict[str, float]
    spread: float  # of the term

    def holds(self, term: np.ndarray, others: Mapping[str, Any]) -> np.ndarray:
        """Tell on which rows it is that sum too."""
        parts = [weight * others[name] for name, weight in self.weights.items()]
        tolerance = _ALIASED * (self.spread + sum(map(np.abs, parts)))
        return ~(np.abs(term - sum(parts)) > tolerance)


def read_variables(
    names: Sequence[str], table: Table, size: int, rows: np.ndarray | None
) -> dict[str, Variable]:
    """Read some columns of a table of `size` rows, or those of its rows in `rows`."""
    variables = {name: read_variable(table[name], name, size, rows) for name in names}
    for name, variable in variables.items():
        variable.require_present(name, rows)
    return variables


def _spans_intercept(formula: str, values: Values) -> bool:
    """Tell whether some term has a column for each level, or a basis that sums to 1."""

    def spans(text: str) -> bool:
        factor, outcome = values[text]
        if factor.levels is not None:
            return outcome.coding is None or outcome.coding.spans_intercept
        metadata = getattr(outcome.basis, "__formulaic_metadata__", None)
        return metadata is not None and metadata.spans_intercept

    return any(all(spans(factor.expr) for factor in factors_of(term)) for term in parse(formula))


@dataclass(frozen=True)
class Encoder:
    """The terms of one predictor, less the intercept, and how rows give them."""

    terms: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()  # the columns that it reads, in their table's order
    formula: str | None = None
    kinds: Mapping[str, Kind] = field(default_factory=dict)  # a column with none is taken as given
    factors: tuple[Factor, ...] = ()
    has_intercept: bool = True
    aliases: Mapping[str, Alias] = field(default_factory=dict)
    coded: tuple[str, ...] = ()  # the terms that code a factor, which a fit may leave out

    @classmethod
    def of_columns(cls, table: Table) -> "Encoder":
        """Return the encoder in which every column enters as it is."""
        require_few_terms(len(table), "the covariates have")
        for name, column in table.items():
            if is_numeric_category(column):
                _warn_of_one_slope(name)
        return cls(tuple(table), tuple(table))

    @classmethod
    def learn(
        cls,
        formula: Formula,
        variables: Variables,
        size: int,
        rows: np.ndarray | None,
        elsewhere: Callable[["Encoder"], tuple[Variables, int]] | None = None,
    ) -> tuple["Encoder", list[np.ndarray]]:
        """Learn a formula from `size` rows, and return their terms too.

        Where these are only some of the rows, `elsewhere` takes the factors that have levels, and
        returns all their values, and the most rows that are ever encoded at once.
        """
        for factor in formula.factors:  # Arrow's dictionary of numbers is read as those.
            variable = variables.get(factor.text)
            if (
                variable
                and variable.levels is None
                and is_numeric_category(formula.table[factor.text])
            ):
                _warn_of_one_slope(factor.text)
        kinds = {name: Kind.of(variables[name]) for name in formula.table}
        encoder = cls((), tuple(formula.table), formula.text, kinds)
        columns = encoder._series(variables, rows)
        trees = expressions(formula.text)
        values = {
            factor.text: learn(factor, trees[factor.text], columns, size, formula.module)
            for factor in formula.factors
        }
        read = {name for factor in _factors(values) for name in factor.columns}
        encoder = replace(encoder, variables=tuple(name for name in kinds if name in read))
        encoder = replace(encoder, kinds={name: kinds[name] for name in encoder.variables})
        coded = {text: pair for text, pair in values.items() if pair[1].is_categorical}
        seen: Any = {text: outcome.variable for text, (_, outcome) in coded.items()}
        most = size
        if elsewhere is not None:
            replace(encoder, factors=_factors(values)).require_rowwise("rows that Dask holds")
            seen, most = elsewhere(replace(encoder, factors=_factors(coded)))
        for text, (factor, outcome) in coded.items():
            levelled = with_levels(factor, trees[text], columns, size, outcome, seen[text])
            values[text] = levelled, outcome
        require_small(formula.text, values, most)
        has_intercept = "1" in map(str, parse(formula.text))
        if not (has_intercept or _spans_intercept(formula.text, values)):
            raise ValueError(
                f"{formula.text!r} drops the intercept, and has no factor whose levels take its "
                "place; to hold it at 0, keep it and pass fixed={'Intercept': 0}"
            )
        encoder = replace(encoder, factors=_factors(values), has_intercept=has_intercept)
        if elsewhere is not None:  # One row is enough to name the terms.
            first = {name: variable.take([0]) for name, variable in variables.items()}
            values = encoder.evaluate(first, 1, None)
            size = 1
        terms, names = terms_of(formula.text, values, size, rows)
        return replace(encoder, terms=tuple(terms), coded=tuple(names)), list(terms.values())

    def _series(self, variables: Variables, rows: np.ndarray | None) -> Columns:
        return {
            name: (self.kinds.get(name) or Kind.of(variable)).series(variable, name, rows)
            for name, variable in variables.items()
            if name in self.variables
        }

    def evaluate(self, variables: Variables, size: int, rows: np.ndarray | None) -> Values:
        """Return the value of each factor on `size` rows."""
        assert self.formula is not None
        columns = self._series(variables, rows)
        trees = expressions(self.formula)
        values = {}
        for factor in self.factors:
            outcome = factor.evaluate(trees[factor.text], columns, size)
            if factor.levels is None and outcome.coding and outcome.coding.levels is not None:
                factor = factor._replace(levels=list(outcome.coding.levels))  # as for a hash
            values[factor.text] = factor, outcome
        return values

    def require_rowwise(self, purpose: str) -> None:
        """Raise if a row's terms depend on the other rows."""
        for factor in self.factors:
            if not factor.is_rowwise:
                raise ValueError(
                    f"{factor.text} gives a row a value that depends on the other rows, so it has "
                    f"none for {purpose}; use center() or scale(), or make it a column"
                )

    def require_unchanged(self) -> None:
        """Raise if the caller's functions no longer give some fitted rows the same values."""
        for factor in self.factors:
            if factor.witness is None:
                continue
            table, expected = factor.witness
            variables = read_variables(factor.columns, table, len(expected), None)
            alone = replace(self, factors=(factor,))
            [(_, found)] = alone.evaluate(variables, len(expected), None).values()
            if not are_alike(found.entries(), expected):
                raise ValueError(
                    f"{factor.text} no longer gives the fitted rows the values that it did, so "
                    f"{' or '.join(factor.objects)} has changed; restore it, or fit again"
                )

    def columns(self, table: Table, size: int, rows: np.ndarray | None) -> list[np.ndarray]:
        """Return the terms of a table of `size` rows, or of those of them in `rows`."""
        for name in self.variables:
            if name not in table:
                raise ValueError(
                    f"the rows lack {name!r}; the fit reads {', '.join(self.variables)}"
                )
        if self.formula is None:
            columns = [read_numbers(table[name], name, size) for name in self.variables]
            return columns if rows is None else [column[rows] for column in columns]
        variables = read_variables(self.variables, table, size, rows)
        size = size if rows is None else rows.size
        if not size:
            return [np.empty(0) for _ in self.terms]
        values = self.evaluate(variables, size, rows)
        require_small(self.formula, values, size)
        terms = terms_of(self.formula, values, size, rows)[0]
        if terms.keys() != {*self.terms, *self.aliases}:
            raise ValueError(f"on these rows, {self.formula!r} does not give the fit's terms")
        self._require_estimable(terms, rows)
        return [terms[name] for name in self.terms]

    def _require_estimable(self, terms: Mapping[str, np.ndarray], rows: np.ndarray | None) -> None:
        others = {**terms, INTERCEPT: 1.0}
        for name, alias in self.aliases.items():
            is_estimable = alias.holds(terms[name], others)
            if not is_estimable.all():
                row = int(is_estimable.argmin())
                raise RowError(
                    row if rows is None else rows[row],
                    "no fitted row has this combination of values, and the fit says nothing of "
                    f"it, since it had to leave {name} out",
                )

    def without(self, aliases: Mapping[str, Alias]) -> "Encoder":
        """Return it with some terms left out."""
        terms = tuple(name for name in self.terms if name not in aliases)
        return replace(self, terms=terms, aliases={**self.aliases, **aliases})


def _factors(values: Values) -> tuple[Factor, ...]:
    return tuple(factor for factor, _ in values.values())


def _warn_of_one_slope(name: str) -> None:
    warn(
        f"{name} is a category, but enters as a number with one slope; for a coefficient for each "
        f"level, write C({name}) in a formula",
        UserWarning,
    )
