"""What every result of an estimator has, and what follows from a maximised objective."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeVar

from .._core.tables import Tabular
from .._core.types import Array
from .._data.estimators import METHODS
from .._distributions.distribution import Distribution
from .._fitting.problem import Fitted
from .._uncertainty.bootstrap import Replicates, bootstrap_intervals
from .._uncertainty.cautions import Intervals, profile_notes
from .._uncertainty.profile import Profile, profile_of
from .._uncertainty.region import Region, explore
from .._uncertainty.wald import as_level, require_interval_method, wald_intervals
from .criteria import CRITERIA, Criteria

T = TypeVar("T")


def require_likelihood(method: str, purpose: str) -> None:
    """Raise unless the estimator is maximum likelihood."""
    if method != "mle":
        raise ValueError(
            f"{purpose} describes maximum likelihood, not {METHODS[method].title}; fit with "
            "method='mle', or use confint(method='bootstrap') and predict(method='bootstrap')"
        )


class Result(Tabular):
    """Estimates of a model's parameters. It prints as a table that ends with its notes."""

    model: Distribution
    fixed: dict[str, float]
    n: Any
    notes: tuple[str, ...]

    _ROW_NAME = "parameter"

    def _columns(self) -> Mapping[str, Mapping[str, Any]]:
        """Return the entries of the table, by row and column."""
        raise NotImplementedError

    def _frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame.from_dict(self._columns(), orient="index").rename_axis(self._ROW_NAME)

    def _note_lines(self, *more: str) -> list[str]:
        return [f"note: {note}" for note in (*self.notes, *more)]


class LikelihoodResult(Criteria, Result):
    """The solution of one `Problem`: a fit, a regression or a fit of two samples."""

    def __init__(self, fitted: Fitted) -> None:
        problem, estimate, self.loglik = fitted
        self._fitted = fitted
        self.model = problem.spec.model
        self.method = problem.spec.method
        self.fixed = dict(problem.spec.fixed)
        self.n = problem.data.n
        self.k = len(estimate.params) - len(self.fixed)
        self.status = estimate.status.label
        self.limit = estimate.limit
        self.notes = estimate.notes
        self._regions: dict[float, Region] = {}

    def _shown(self, values: Mapping[str, T]) -> dict[str, T]:
        """Return those of some values, one for each parameter, that the result shows."""
        return dict(values)

    def _with_data(self, purpose: str) -> Fitted:
        """Return the estimate with its problem, or raise if the data has been left behind."""
        raise NotImplementedError

    def _bootstrap(self, replicates: Any, rng: Any) -> Replicates:
        raise NotImplementedError

    def _standard_errors(self) -> dict[str, float]:
        return dict(zip(self._fitted.estimate.params, self._fitted.se.tolist(), strict=True))

    @cached_property
    def _every_se(self) -> dict[str, float]:
        """Every parameter's, whether or not it is shown."""
        return self._standard_errors()

    @cached_property
    def se(self) -> dict[str, float]:
        """The standard errors, by name."""
        return self._shown(self._every_se)

    @property
    def cov(self) -> Array:
        """The covariance of the estimates, in the order of `se`, and nan wherever that is."""
        errors = self._every_se
        is_shown = [name in self.se for name in errors]
        return self._fitted.estimate.covariance(list(errors.values()))[is_shown][:, is_shown]

    def _region(self, level: float) -> Region:
        require_likelihood(self.method, "a profile likelihood")
        if level not in self._regions:
            self._regions[level] = explore(self._with_data("a profile likelihood"), level)
        return self._regions[level]

    def _intervals(
        self, level: Any = 0.95, method: str = "log-wald", replicates: Any = None, rng: Any = None
    ) -> dict[str, tuple[float, float]]:
        """Return a confidence interval for each parameter."""
        level = as_level(level)
        require_interval_method(method)
        if method == "bootstrap":
            drawn = self._bootstrap(replicates, rng)
            return self._shown(bootstrap_intervals(self._fitted, level, drawn))
        if method == "profile":
            region = self._region(level)
            ends = {name: region.interval(name) for name in self.se}
            return Intervals(ends, profile_notes(self._fitted))
        require_likelihood(self.method, "a Wald interval")
        problem, estimate, _ = self._fitted
        errors = self._every_se
        return self._shown(wald_intervals(problem.family, estimate.params, errors, level, method))

    def profile(self, name: str, values: Any = None, *, level: float = 0.95) -> Profile:
        """Trace the highest log-likelihood as one parameter is moved.

        Parameters
        ----------
        name : str
            A parameter or coefficient that was estimated, as `se` is keyed.
        values : array_like, optional
            Where to hold it. By default, about 60 values across its interval.
        level : float
            The confidence level of that interval.

        Returns
        -------
        Profile
            With `values`, `loglik`, `interval` and `plot`.

        Examples
        --------
        >>> import invweib as iw
        >>> fit = iw.fit(iw.datasets.load("guinea_pigs"), "inverse_weibull")
        >>> fit.profile("beta", [1.0, 2.0]).loglik.round(4)
        array([-402.6718, -406.7361])
        """
        return profile_of(self._region(as_level(level)), name, values, profile_notes(self._fitted))

    def _closing_lines(self) -> list[str]:
        return [
            f"log-likelihood {self.loglik:.5f}, k = {self.k}",
            "  ".join(f"{label} {getattr(self, name):.2f}" for name, label in CRITERIA.items()),
            f"status: {self.status}" + (f", tending to: {self.limit}" if self.limit else ""),
        ]

    def _columns(self) -> dict[str, dict[str, float]]:
        estimates = self._fitted.estimate.params
        ends = dict.fromkeys(self.se, (math.nan, math.nan))
        if self.method == "mle":
            ends = self._intervals()
        return {
            name: {"estimate": estimates[name], "se": self.se[name], "low": low, "high": high}
            for name, (low, high) in ends.items()
        }

    def to_pandas(self) -> Any:
        """Return the table as a data frame.

        Returns
        -------
        pandas.DataFrame
            Indexed as `se` is keyed, with estimate, se, and the 95% low and high. A regression
            adds Wald's pvalue for a coefficient of 0, and time_ratio.
        """
        return self._frame()
