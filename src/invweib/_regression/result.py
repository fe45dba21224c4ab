"""The result of a regression."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Literal, TypeVar

import numpy as np
from scipy import special

from .._core.errors import unknown, warn
from .._core.state import plain, stamp, unstamp
from .._core.tables import Table, cell
from .._core.types import Array, IntervalMethod, PredictionMethod, QuantityName, Side
from .._distributions.distribution import Frozen
from .._fitting.problem import Fitted
from .._results.base import LikelihoodResult
from .._results.criteria import CRITERIA
from .._results.report import census
from .._uncertainty.cautions import contradicted
from .._uncertainty.prediction.predict import predict
from .._uncertainty.prediction.request import one_for_each_row
from .._uncertainty.prediction.result import Prediction
from .._uncertainty.region import Region
from .._uncertainty.wald import Confidence
from . import stored
from .cell_means import dropped_blocks, spanning_levels
from .data.covariates import INTERCEPT, SHAPE_PREFIX
from .data.design import Design
from .data.reading import Encoders, Reading
from .data.rows import Rows
from .family import RegressionFamily
from .formulas.stored import Format1Encoder, with_lost_objects
from .resampling import bootstrap
from .residuals import residuals
from .units import Units

T = TypeVar("T")

_ERRORS = {"sandwich": "sandwich errors", "cluster": "sandwich errors, by cluster"}
NOT_ROBUST = (
    "the likelihood ratio trusts the model and takes the rows as independent, so it ignores "
    "robust= and cluster=; the Wald and bootstrap methods do not"
)
_NO_RESIDUAL = (
    "{:,} of {:,} residuals are nan, as the parameters of those rows overflow on the way to the "
    "limit; drop a term that runs off, or fit the model that this one tends to"
)
_NO_OFFSET = "the offset of these rows is taken as 0; pass offset= for another"
# Printing checks the intervals against the likelihood, and predicting merges equal rows, up to:
_MOST_CHECKED, _MOST_MERGED = 30_000, 100_000  # rows times terms; rows


class Covariance(np.ndarray):
    """A matrix that also takes names: ``cov["a", "b"]``, or ``cov["a"]["b"]``."""

    names: Sequence[str] = ()

    def __getitem__(self, key: Any) -> Any:
        plain = np.asarray(self)
        parts = key if isinstance(key, tuple) else (key,)
        if not any(isinstance(part, str) for part in parts):
            return plain[key]
        for name in parts:
            if name not in self.names:
                raise KeyError(str(unknown("term or parameter", name, self.names)))
        found = plain[tuple(self.names.index(part) for part in parts)].tolist()
        return dict(zip(self.names, found, strict=True)) if len(parts) == 1 else found

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()


class Regression(LikelihoodResult):
    """A fitted regression, as `regress` returns it. Print it for a table.

    Attributes
    ----------
    coef, shape_coef : dict
        The coefficients by term: of log T, "Intercept" first, and of the log of the shape.
    time_ratios : dict
        The factor by which each term multiplies every life, for each unit that it rises.
    params, fixed : dict
        The parameters of T0, and all that was held. What the intercept makes redundant is 1.
    se : dict
        The standard errors, by term, ``"shape:<term>"`` and parameter. An error is nan for what is
        held, is on an edge, or runs off.
    loglik, n, k, status, limit, notes, model
        As for a `Fit`. Where coefficients run off, the status is "limit" and `limit` names them.

    Notes
    -----
    More than 262,144 rows are not copied, so leave them unchanged while the fit is in use. A
    pickle holds the rows, unless Dask does.
    """

    _ROW_NAME = "term"

    def __init__(
        self,
        fitted: Fitted,
        encoders: Encoders,
        reading: Reading | None,
        undetermined: list[str],
        errors: str,
    ) -> None:
        super().__init__(fitted)
        family: Any = fitted.problem.family
        self._family: RegressionFamily = family
        self._design: Design = fitted.data
        self._encoders = encoders
        self._reading = reading
        self._errors = errors
        self._is_robust = errors in _ERRORS
        self._undetermined = undetermined
        values = self._shown(fitted.estimate.params)
        self.coef = {term: values[term] for term in family.terms if term in values}
        self.shape_coef = {term: values[SHAPE_PREFIX + term] for term in encoders.shape.terms}
        self.params = {name: values[name] for name in family.base.domains}

    @property
    def _parts(self) -> stored.Parts:
        return stored.Parts(
            self._fitted, self._encoders, self._reading, self._undetermined, self._errors
        )

    def _migrate(self) -> None:
        """Bring encoders of format 1 up to date. That needs formulaic, so opening leaves it."""
        for predictor in ("location", "shape"):
            encoder = getattr(self._encoders, predictor)
            if isinstance(encoder, Format1Encoder):
                migrated: Any = encoder.migrated(self._reading and self._reading.variables)
                self._encoders = self._encoders._replace(**{predictor: migrated})

    def _spanned_intercepts(self) -> list[str]:
        """List the intercepts that are held only because a formula's levels stand in for them."""
        blocks = dropped_blocks(self._family, self._encoders)
        return [levels.intercept for levels in spanning_levels(self._fitted.spec, blocks)]

    def _shown(self, values: Mapping[str, T]) -> dict[str, T]:
        """Leave out the intercept of a formula that has none, which is held at 0."""
        is_hidden = not self._encoders.location.has_intercept and self.fixed[INTERCEPT] == 0
        return {name: v for name, v in values.items() if not (is_hidden and name == INTERCEPT)}

    def _standard_errors(self) -> dict[str, float]:
        return super()._standard_errors() | dict.fromkeys(self._undetermined, math.nan)

    @property
    def cov(self) -> Array:
        """The covariance, in the order of `se`, and nan wherever that is. It takes names too."""
        matrix = super().cov.view(Covariance)
        matrix.names = list(self.se)
        return matrix

    @property
    def time_ratios(self) -> dict[str, float]:
        """The exponential of each coefficient but the intercept."""
        with np.errstate(over="ignore"):
            return {term: float(np.exp(v)) for term, v in self.coef.items() if term != INTERCEPT}

    def _rows(self, purpose: str) -> Reading:
        if self._reading is None:
            raise ValueError(
                f"{purpose} needs the fitted rows, which this regression does not hold: Dask "
                "keeps its own, and a dict has none. Pass rows= to predict, or fit data in memory"
            )
        return self._reading

    def _some(self, most: int) -> Rows:
        """Return the rows; of those that Dask holds, about this many."""
        design = self._design
        return (
            self._rows("a test").rows
            if self._reading or not design.source
            else design.source.some(most / design.rows)
        )

    def _with_data(self, purpose: str) -> Fitted:
        if self._design.source is None:
            self._rows(purpose)
        return self._fitted

    def _region(self, level: float) -> Region:
        region = super()._region(level)
        if self._is_robust:
            warn(NOT_ROBUST, UserWarning)
        return region

    def _bootstrap(self, replicates: Any, rng: Any) -> Any:
        return bootstrap(self._fitted, self._rows("the bootstrap").rows, replicates, rng)

    def confint(
        self,
        level: float = 0.95,
        method: IntervalMethod = "log-wald",
        *,
        replicates: int = 999,
        rng: Any = None,
    ) -> dict[str, tuple[float, float]]:
        """Compute a confidence interval for each coefficient and parameter.

        Parameters
        ----------
        level : float
            The confidence level.
        method : {"log-wald", "wald", "profile", "bootstrap"}
            As for `Fit.confint`. The first two are alike for a coefficient. The bootstrap draws
            rows, or whole clusters.
        replicates : int
            The number of bootstrap samples.
        rng : int or Generator, optional
            The bootstrap's seed.

        Returns
        -------
        dict
            ``{name: (low, high)}``, keyed as `se` is.
        """
        return self._intervals(level, method, replicates, rng)

    def _units(self, rows: Any, shape: Any, offset: Any) -> Units:
        if rows is shape is offset is None:
            return Units.of_rows(self._family, self._rows("this").rows)
        self._migrate()
        location, on_shape = map(with_lost_objects, self._encoders[:2])
        self._encoders = self._encoders._replace(location=location, shape=on_shape)
        return Units.read(self._family, self._encoders, rows, shape, offset)

    def _in_place(self, values: Array) -> Array:
        """Put the fitted rows among the caller's, with nan for those that were left out."""
        kept = self._rows("this").sample._kept
        if kept is None:
            return values
        out = np.full((kept.size, *values.shape[1:]), np.nan)
        out[kept] = values
        return out

    def _frozen(self, units: Units, *, in_place: bool = False) -> Any:
        laws = units.laws(np.array([list(self._fitted.estimate.params.values())]))
        return self.model(
            **{n: self._in_place(v[0]) if in_place else v[0] for n, v in laws.items()}
        )

    def dist(self, rows: Any = None, *, shape: Any = None, offset: Any = None) -> Frozen:
        """Return the distribution of each row, frozen with arrays of parameters.

        Parameters
        ----------
        rows : array_like, dict or frame, optional
            Covariates, as they were given to `regress`; a number stands for a whole column. By
            default the fitted rows.
        shape : array_like, optional
            The shape's terms, where they were given as an array.
        offset : array_like, optional
            By default 0, or the column that `regress` was told to use.

        Returns
        -------
        rv_frozen
            Its parameters have an entry for each row.
        """
        return self._frozen(
            self._units(rows, shape, offset), in_place=rows is shape is offset is None
        )

    def predict(
        self,
        quantity: QuantityName,
        at: Any = None,
        *,
        rows: Any = None,
        given: Any = None,
        level: float | None = 0.95,
        side: Side = "both",
        method: PredictionMethod = "wald",
        replicates: int = 999,
        rng: Any = None,
        shape: Any = None,
        offset: Any = None,
        paired: bool = False,
    ) -> Prediction:
        """Estimate a probability, a quantile or a mean life for each row, with confidence limits.

        Parameters
        ----------
        quantity, at, given, level, side, method, replicates, rng
            As for `Fit.predict`.
        rows, shape, offset
            As for `dist`.
        paired : bool
            Whether each row has its own `at` and `given`, and so one answer. A number stands for
            every row.

        Returns
        -------
        Prediction
            With `value`, `low` and `high`, with an axis of rows before those of `at`; if
            `paired`, with that axis alone.

        Examples
        --------
        >>> import invweib as iw
        >>> hours = [950, 1200, 2100, 310, 480, 520, 95, 130, 210]
        >>> volts = [10, 10, 10, 20, 20, 20, 40, 40, 40]
        >>> fit = iw.regress(hours, "weibull", {"volts": volts}, formula="log(volts)")
        >>> fit.predict("ppf", [0.1, 0.5], rows={"volts": [5, 8, 12]}).low.shape
        (3, 2)
        """
        confidence = None if level is None else Confidence.of(level, side)
        units = self._units(rows, shape, offset)
        is_new = not rows is shape is offset is None
        asked = {"at": at, "given": given}
        whole = {}
        kept = None if is_new else self._rows("this").sample._kept
        if paired and kept is not None:  # The caller counts the rows that were left out too.
            for name, values in asked.items():
                if np.ndim(values):
                    whole[name] = one_for_each_row(values, name, kept.size).copy()
                    asked[name] = whole[name][kept]
        is_merged = not paired and 0 < units.size <= _MOST_MERGED
        units, places = units.distinct() if is_merged else (units, slice(None))
        draw = partial(self._bootstrap, replicates, rng)
        at, given = asked.values()
        found = predict(
            self._fitted, self._region, quantity, at, given, confidence, method, draw, units, paired
        )
        vars(found).update(whole)
        for name in ("value", "low", "high"):
            values = getattr(found, name)[places]
            setattr(found, name, values if is_new else self._in_place(values))
        is_offset_known = offset is not None or self._encoders.offset is not None
        if is_new and not is_offset_known and self._encoders.has_offset is not False:
            found.notes = (*found.notes, _NO_OFFSET)
        return found

    def residuals(
        self, kind: Literal["cox-snell", "quantile", "deviance"] = "cox-snell", *, rng: Any = None
    ) -> Array:
        """Compute a residual for each row. Each kind rises with the time of failure.

        Parameters
        ----------
        kind : {"cox-snell", "quantile", "deviance"}
            "cox-snell" is the cumulative hazard at failure, a unit exponential; for a censored
            row, its expectation. "quantile" is standard normal, and for a censored row is drawn
            from what the row allows. "deviance" is the signed root of twice what the row would
            gain from the best multiple of its own hazard.
        rng : int or Generator, optional
            The seed of those draws. By default they are the same each time.

        Returns
        -------
        ndarray
            In the order of the rows; nan for one that was masked or had no weight.
        """
        rows = self._rows("a residual").rows
        dist = self._frozen(Units.of_rows(self._family, rows))
        found = residuals(dist, rows, kind, rng)
        if missing := np.count_nonzero(np.isnan(found)):
            warn(_NO_RESIDUAL.format(missing, found.size))
        return self._in_place(found)

    def plot(self) -> Any:
        """Draw the residuals: their distribution, and against the fitted life and each term.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure.
        """
        from ..plotting import residuals

        return residuals(self)

    def _columns(self) -> dict[str, dict[str, float]]:
        rows = super()._columns()
        ratios = self.time_ratios
        for name, row in rows.items():
            deviate = math.nan if name in self.params else row["estimate"] / row["se"]
            row["pvalue"] = 2 * float(special.ndtr(-abs(deviate)))
            row["time_ratio"] = ratios.get(name, math.nan)
        return rows

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON.

        Returns
        -------
        dict
            With a ``format_version``. A number that is not finite is None. It holds no rows, but
            all that `from_dict` needs to predict: levels, constants and the state of transforms.
        """
        self._migrate()
        members = ["coef", "shape_coef", "params", "se", "fixed", "loglik", "n", "k", *CRITERIA]
        values = {name: getattr(self, name) for name in [*members, "status", "limit", "notes"]}
        formulas = {
            "formula": self._encoders.location.formula,
            "shape": self._encoders.shape.formula,
        }
        named = {"model": self.model.name, "method": self.method, "errors": self._errors}
        more = stored.for_predictions(self._parts)
        return plain(stamp(**named, **formulas, **values, cov=self.cov.tolist(), **more))

    @cached_property
    def _contradicted(self) -> list[str]:
        """The parameters whose printed intervals mislead. Only printing pays for this."""
        if self._reading is None or self._is_robust:
            return []
        is_small = len(self._reading.sample) * len(self._family.columns) <= _MOST_CHECKED
        return contradicted(self._fitted, self.confint(), local=True) if is_small else []

    def _remark(self, name: str) -> str:
        remarks = {
            "fixed": name in self.fixed,
            "runs off": name in self._undetermined,
            "on edge": self._family.domains[name].is_end(self._fitted.estimate.params[name]),
            "unreliable": name in self._contradicted,
        }
        return next((remark for remark, holds in remarks.items() if holds), "")

    def _table(self) -> Table:
        lines = [
            [
                name,
                *list(row.values())[:4],
                cell(row["pvalue"], 2),
                cell(row["time_ratio"], 4),
                self._remark(name),
            ]
            for name, row in self._columns().items()
        ]
        notes = []
        if self._contradicted:
            names = ", ".join(self._contradicted)
            notes.append(
                f"the likelihood contradicts the interval shown for {names}; use "
                "confint(method='profile')"
            )
        errors = f", with {_ERRORS[self._errors]}" if self._is_robust else ""
        counts = self._design._counts()
        return Table(
            f"{self.model.name} regression of log time, n = {self.n:,}{errors}",
            ["term", "estimate", "std. error", "95% low", "95% high", "p-value", "time ratio", ""],
            lines,
            [*census(counts), *self._closing_lines(), *self._note_lines(*notes)],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(**stored.pickled_state(self._parts))

    def __setstate__(self, state: dict[str, Any]) -> None:
        Regression.__init__(self, *stored.from_pickle(unstamp(state)))

    @classmethod
    def _from_dict(cls, state: Mapping[str, Any], context: Mapping[str, Any]) -> "Regression":
        return cls(*stored.from_dict(state, context))
