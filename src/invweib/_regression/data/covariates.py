"""From a table of covariates to the columns of a predictor, as they are or by a formula."""

import numbers
import pickle
import re
import sys
from collections.abc import Mapping
from types import FrameType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import as_floats, as_reals
from ..._core.containers import as_array, is_a
from ..._core.errors import NotRealError, silenced, unknown
from ..._data.input import RowError, require

INTERCEPT, SHAPE_PREFIX = "Intercept", "shape:"
_KELVIN_PER_EV = 11604.518  # the reciprocal of Boltzmann's constant
_ZERO_CELSIUS = 273.15

Table = dict[str, Any]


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


def read_table(table: Any, what: str) -> Table:
    """Return the columns by name, as they came."""
    if table is None:
        return {}
    if is_a(table, "polars", "LazyFrame"):
        table = table.collect()
    if isinstance(table, Mapping) or is_a(table, "pandas", "DataFrame"):
        pairs = [(str(name), column) for name, column in table.items()]
    elif is_a(table, "polars", "DataFrame") or is_a(table, "pyarrow", "Table", "RecordBatch"):
        pairs = [(name, table[name]) for name in getattr(table, "column_names", table.columns)]
    elif is_a(table, "pandas", "Series") or is_a(table, "polars", "Series"):
        pairs = [("x0" if table.name in (None, "") else str(table.name), table)]
    elif (array := as_array(table, what)).dtype.names:
        pairs = [(name, array[name]) for name in array.dtype.names or ()]
    elif array.ndim in (1, 2):
        pairs = [(f"x{j}", column) for j, column in enumerate(np.atleast_2d(array.T))]
    else:
        raise ValueError(
            f"{what} must be a 2-D array, a dict of columns or a frame, not of shape {array.shape}"
        )
    if len(columns := dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f"two columns of {what} are called {max(names, key=names.count)!r}")
    return columns


def _require_length(name: str, shape: tuple[int, ...], size: int) -> None:
    if shape != (size,):
        found = f"length {shape[0]:,}" if len(shape) == 1 else f"shape {shape}"
        raise ValueError(f"{name} has {found}, and must have one value for each of {size:,} rows")


def read_numbers(values: Any, name: str, size: int) -> np.ndarray:
    """Return a column as the kernel reads it, uncopied if it holds floats. A number repeats."""
    try:
        column = as_reals(values, name)
    except NotRealError as error:
        advice = f"for a factor, pass formula='C({name})'"
        raise NotRealError(
            f"{error}; or {advice}" if "text" in str(error) else str(error)
        ) from None
    if column.ndim == 0:
        column = np.broadcast_to(column, size)
    _require_length(name, column.shape, size)
    if column.dtype in (np.float64, np.float32) and column.flags.aligned:
        return column
    return column.astype(np.float32 if column.itemsize < 4 else float)


def require_finite(names: list[str], columns: list[np.ndarray], rows: np.ndarray | None) -> None:
    """Name the first row that has a missing or infinite value, and its term."""
    faults = [
        (int(np.argmin(finite)), name, column)
        for name, column in zip(names, columns, strict=True)
        if not (finite := np.isfinite(column)).all()
    ]
    if faults:
        row, name, column = min(faults, key=lambda fault: fault[0])
        what = "missing or undefined (nan)" if np.isnan(column[row]) else f"{column[row]:g}"
        raise RowError(row if rows is None else rows[row], f"{name} is {what}; drop that row")


def caller_context() -> dict[str, Any]:
    """Return what a formula may name besides columns: the caller's functions and constants."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("invweib"):
        frame = frame.f_back
    names = {**frame.f_globals, **frame.f_locals} if frame else {}
    kinds = numbers.Real, ModuleType, str, list, tuple
    usable = {name: v for name, v in names.items() if callable(v) or isinstance(v, kinds)}
    return usable | {"arrhenius": arrhenius}


def _formulaic() -> Any:
    try:
        import formulaic
    except ImportError as error:
        raise ImportError(
            "a formula needs formulaic, which comes with the extra 'formula': pip install "
            "formulaic. Arrays, dicts and frames need nothing, without a formula"
        ) from error
    return formulaic


def _parsed(formula: str) -> Any:
    formulaic = _formulaic()
    if not isinstance(formula, str):
        raise TypeError(f"a formula is text, such as 'log(volts) + C(batch)', not {formula!r}")
    try:
        parsed = formulaic.Formula(formula.strip().removeprefix("~"))
    except formulaic.errors.FormulaicError as error:
        raise ValueError(f"the formula {formula!r} cannot be read: {error}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise ValueError(f"give only the right-hand side of {formula!r}; the times are in `data`")
    if "1" not in map(str, parsed):
        raise ValueError(
            f"{formula!r} drops the intercept, which a regression always has; to hold it, pass "
            "fixed={'Intercept': 0}"
        )
    return parsed


def variables_of(formula: str, names: Any, context: Mapping[str, Any]) -> list[str]:
    """List the columns that a formula reads."""
    # Formulaic does not look inside every transform, so the words of each factor count too.
    words = [word for term in _parsed(formula) for f in term.factors for word in _words(f)]
    for variable in _parsed(formula).required_variables:
        root = str(variable).partition(".")[0]
        if not any(name in names or name in context for name in (str(variable), root)):
            raise unknown("column", str(variable), names)
    return [name for name in names if name in words]


def _words(factor: Any) -> list[str]:
    quoted = re.findall(r"`([^`]*)`|Q\(['\"]([^'\"]*)['\"]\)", factor.expr)
    bare = re.findall(r"(?<![\w.'\"])[^\W\d]\w*(?![\w'\"]|\s*\(|\s*=[^=])", factor.expr)
    return [factor.expr, *(a or b for a, b in quoted), *bare]


def _as_series(values: Any, name: str, size: int, rows: np.ndarray | None) -> Any:
    """Return a column for formulaic, which would let a missing value through."""
    import pandas as pd

    if is_a(values, "polars", "Series") and is_a(values.dtype, "polars", "Enum"):
        values = pd.Categorical(values.to_list(), list(values.dtype.categories))
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        column = pd.Categorical(values)
    else:
        listed = isinstance(values, (list, tuple))  # NumPy would turn a nan among text into text.
        column = pd.Series(values).to_numpy() if listed else as_array(values, name)
        column = np.broadcast_to(column, size) if column.ndim == 0 else column
    _require_length(name, column.shape, size)
    column = column if rows is None else column[rows]
    missing = np.asarray(pd.isna(column)) | np.ma.getmask(column)
    require(~missing, rows, lambda _: f"{name} is missing; drop that row")
    if isinstance(column, pd.Categorical):
        return pd.Series(column.remove_unused_categories())
    series = pd.Series(np.asarray(column)).infer_objects()
    return series if series.dtype.kind in "biufMm" else series.astype(object)


def _materialise(spec: Any, frame: Any, context: Any, rows: np.ndarray | None) -> Any:
    formulaic = _formulaic()
    materialiser = formulaic.materializers.PandasMaterializer(frame, context=dict(context))
    try:
        with silenced(), np.errstate(all="ignore"):  # What they warn of is an error below.
            matrix = materialiser.get_model_matrix(spec, na_action="ignore", output="numpy")
    except formulaic.errors.FormulaicError as error:
        raise ValueError(f"the formula cannot be evaluated: {error}") from None
    for factor, (_, state) in matrix.model_spec.encoder_state.items():
        if "categories" in state:
            values = np.asarray(materialiser.factor_cache[factor].values, object)
            levels = list(state["categories"])
            for row in np.flatnonzero(~frame.iloc[:, :0].assign(v=values)["v"].isin(levels))[:1]:
                raise RowError(
                    row if rows is None else rows[row],
                    f"{factor} has the level {values[row]!r}, which the fit has not seen; its "
                    f"levels are {', '.join(map(repr, levels))}",
                )
    return matrix


class Encoder(NamedTuple):
    """How a table gives the terms of one predictor, less the intercept."""

    terms: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()  # the columns that it reads
    formula: str | None = None
    # Formulaic's levels and constants, pickled apart so that a stored fit opens without it.
    spec: bytes | None = None

    @classmethod
    def learn(
        cls, table: Table, formula: str | None, size: int, rows: np.ndarray | None, context: Any
    ) -> tuple["Encoder", list[np.ndarray]]:
        """Return the encoder of a table of `size` rows, and the terms of those in `rows`."""
        if formula is None:
            encoder = cls(tuple(table), tuple(table))
            return encoder, encoder.columns(table, size, rows, context)
        encoder = cls((), tuple(variables_of(formula, table, context)), formula)
        matrix = _materialise(_parsed(formula), encoder._frame(table, size, rows), context, rows)
        terms = tuple(name for name in matrix.model_spec.column_names if name != INTERCEPT)
        encoder = encoder._replace(terms=terms, spec=pickle.dumps(matrix.model_spec))
        return encoder, encoder._terms_of(matrix)

    def _frame(self, table: Table, size: int, rows: np.ndarray | None) -> Any:
        import pandas as pd

        series = {name: _as_series(table[name], name, size, rows) for name in self.variables}
        return pd.DataFrame(series, pd.RangeIndex(size if rows is None else rows.size), copy=False)

    def _terms_of(self, matrix: Any) -> list[np.ndarray]:
        columns = dict(zip(matrix.model_spec.column_names, np.asarray(matrix).T, strict=True))
        return [read_numbers(columns[name], name, len(matrix)) for name in self.terms]

    def columns(
        self, table: Table, size: int, rows: np.ndarray | None, context: Any
    ) -> list[np.ndarray]:
        """Return the terms of a table of `size` rows, or of those of them in `rows`."""
        for name in self.variables:
            if name not in table:
                raise ValueError(
                    f"the rows lack {name!r}; the fit reads {', '.join(self.variables)}"
                )
        if self.spec is None:
            columns = [read_numbers(table[name], name, size) for name in self.variables]
            return columns if rows is None else [column[rows] for column in columns]
        _formulaic()
        frame = self._frame(table, size, rows)
        return self._terms_of(_materialise(pickle.loads(self.spec), frame, context, rows))
