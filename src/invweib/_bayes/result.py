"""A posterior, as draws."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.errors import ignoring_float_errors, unknown, warn
from .._core.state import plain, stamp, unstamp
from .._core.tables import Table, cell
from .._core.types import Array, CredibleKind, LossName, QuantityName, Side
from .._fitting.specification import Specification
from .._results.base import Result
from .._uncertainty.prediction.predict import predict_from_draws
from .._uncertainty.prediction.result import Prediction
from .._uncertainty.wald import Confidence, as_level
from .losses import Loss, Tails

CREDIBLE = ("central", "hpd")


def credible_interval(values: Array, level: float, kind: str) -> tuple[float, float]:
    """Return the interval with equal tails, or the shortest, between two of the draws."""
    ordered = np.sort(values)
    held = min(math.ceil(level * values.size), values.size - 1)
    with np.errstate(invalid="ignore"):
        widths = np.nan_to_num(ordered[held:] - ordered[: values.size - held], posinf=np.inf)
    first = int(widths.argmin()) if kind == "hpd" else (widths.size - 1) // 2
    return float(ordered[first]), float(ordered[first + held])


class Posterior(Result):
    """Draws from a posterior, as `posterior` returns them. Print it for a table.

    Attributes
    ----------
    draws : dict
        Each free parameter's values. They are equally weighted and in random order; a few repeat.
    ess : float
        How many independent draws they are worth, for the parameter where that is least.
    log_evidence, log_evidence_error : float
        The log of the marginal likelihood, and its Monte Carlo error.
    notes : tuple of str
        Cautions, which the table shows too.
    model, fixed, n
        As for a `Fit`.
    """

    def __init__(
        self,
        spec: Specification,
        n: float,
        priors: dict[str, str],
        draws: dict[str, Array],
        sizes: dict[str, float],
        evidence: tuple[float, float],
        tails: dict[str, Tails],
        notes: Sequence[str],
    ) -> None:
        self._spec = spec
        self._priors = priors
        self._sizes = sizes
        self._tails = tails
        self.model = spec.model
        self.fixed = dict(spec.fixed)
        self.n = n
        self.notes = tuple(notes)
        self.draws = draws
        self.ess = min(sizes.values())
        self.log_evidence, self.log_evidence_error = evidence

    def _rows(self) -> Array:
        """Return a row of all the parameters for each draw."""
        columns: dict[str, Any] = {**self.draws, **self.fixed}
        return np.column_stack(
            np.broadcast_arrays(*map(columns.__getitem__, self._spec.family.domains))
        )

    def _faults(self, loss: Loss) -> dict[str, str]:
        faults = {name: loss.fault(v, self._tails[name]) for name, v in self.draws.items()}
        return {name: fault for name, fault in faults.items() if fault}

    def estimate(self, loss: LossName = "squared") -> dict[str, float]:
        """Compute each free parameter's Bayes estimate.

        Parameters
        ----------
        loss : {"squared", "absolute"} or tuple
            These give the mean and the median. ``("linex", c)`` gives -log(E exp(-c p)) / c, and
            ``("entropy", q)`` gives (E p^-q)^(-1/q).

        Returns
        -------
        dict
            By name.

        Warns
        -----
        ConvergenceWarning
            If the expectation does not exist, or a few draws decide it.
        """
        checked = Loss.of(loss)
        for name, fault in self._faults(checked).items():
            warn(f"under {checked}, the expectation for {name} {fault}; use loss='absolute'")
        return {name: checked.estimate(values) for name, values in self.draws.items()}

    def interval(
        self, level: float = 0.95, kind: CredibleKind = "central"
    ) -> dict[str, tuple[float, float]]:
        """Compute a credible interval for each free parameter.

        Parameters
        ----------
        level : float
            The probability that it holds.
        kind : {"central", "hpd"}
            With equal tails, or the shortest. Either may span the gap between two modes.

        Returns
        -------
        dict
            ``{name: (low, high)}``.
        """
        if kind not in CREDIBLE:
            raise unknown("kind of interval", kind, CREDIBLE)
        return {n: credible_interval(v, as_level(level), kind) for n, v in self.draws.items()}

    def predict(
        self,
        quantity: QuantityName,
        at: Any = None,
        *,
        given: Any = None,
        level: float | None = 0.95,
        side: Side = "both",
    ) -> Prediction:
        """Compute the posterior median of a probability, a quantile or a mean life, with a band.

        Parameters
        ----------
        quantity, at, given, level, side
            As for `Fit.predict`.

        Returns
        -------
        Prediction
            With the median as `value`, and central credible limits as `low` and `high`.
        """
        confidence = None if level is None else Confidence.of(level, side)
        return predict_from_draws(self._spec, self._rows(), quantity, at, given, confidence)

    def plot(self) -> Any:
        """Draw each parameter's marginal, and each pair's draws.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure.
        """
        from ..plotting import pairs

        return pairs(self)

    def to_arviz(self) -> Any:
        """Return the draws for ArviZ, as one chain.

        Returns
        -------
        arviz.InferenceData
            Or the tree that takes its place from ArviZ 1.
        """
        import arviz

        chain = {name: values[None] for name, values in self.draws.items()}
        return (
            arviz.convert_to_inference_data(chain)
            if arviz.__version__ < "1"
            else arviz.from_dict({"posterior": chain})
        )

    @ignoring_float_errors
    def _columns(self) -> dict[str, dict[str, float]]:
        faults = self._faults(Loss("squared"))
        rows = {}
        for name, (low, high) in self.interval().items():
            values = self.draws[name]
            has_variance = name not in faults and self._tails[name].upper_index > 2
            rows[name] = {
                "mean": math.nan if name in faults else float(values.mean()),
                "sd": float(values.std(ddof=1)) if has_variance else math.nan,
                **{"median": float(np.median(values)), "low": low, "high": high},
                "ess": self._sizes[name],
            }
        return rows

    def to_pandas(self) -> Any:
        """Return the table as a data frame. For one of the draws, pass `draws` to pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by parameter, with mean, sd, median, the central 95% low and high, and ess.
        """
        return self._frame()

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON.

        Returns
        -------
        dict
            With a ``format_version``, the ``draws``, and the table as ``summary``.
        """
        members = ["fixed", "n", "ess", "log_evidence", "log_evidence_error", "notes"]
        values = {name: getattr(self, name) for name in members} | {"summary": self._columns()}
        draws = {name: each.tolist() for name, each in self.draws.items()}
        return plain(stamp(model=self.model.name, priors=self._priors, draws=draws, **values))

    def _table(self) -> Table:
        lines = [
            [
                name,
                *(cell(value, 4) for value in list(row.values())[:-1]),
                f"{row['ess']:.0f}",
                self._priors[name],
            ]
            for name, row in self._columns().items()
        ]
        lines += [[name, cell(value, 4), *[""] * 5, "fixed"] for name, value in self.fixed.items()]
        faults = (
            f"the mean of {name} {fault}" for name, fault in self._faults(Loss("squared")).items()
        )
        return Table(
            f"posterior of {self.model.name}, n = {self.n:,}, {len(self._rows()):,} draws",
            ["parameter", "mean", "std. dev.", "median", "95% low", "95% high", "ESS", "prior"],
            lines,
            [
                f"log evidence {self.log_evidence:.3f} ({self.log_evidence_error:.1g})",
                *self._note_lines(*faults),
            ],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(
            specification=self._spec.state(),
            n=self.n,
            priors=self._priors,
            draws=self.draws,
            sizes=self._sizes,
            evidence=(self.log_evidence, self.log_evidence_error),
            tails={name: tuple(each) for name, each in self._tails.items()},
            notes=self.notes,
        )

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        state["tails"] = {name: Tails(*each) for name, each in state["tails"].items()}
        Posterior.__init__(self, Specification.from_state(state.pop("specification")), **state)
