"""Fit a model to data, and report the result."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.errors import unknown
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._core.types import Array
from .._uncertainty.bands import band_of, with_curvature
from .._fitting.estimate import Estimate
from .._fitting.specification import Plan
from .._uncertainty.gof import GoodnessOfFit, goodness_of_fit
from .._fitting.likelihood import Likelihood
from .._data.estimators import METHODS
from ..inference._parameters import domains_of
from .._uncertainty.profile import Profile, profile_of
from .._uncertainty.intervals import Region
from .._data.sketch import Data, as_data
from .._uncertainty.wald import as_level, bound_of, standard_errors, wald_interval

_CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}
_INTERVALS = ("log-wald", "wald", "profile", "bootstrap")


def _plain(value: Any) -> Any:
    """Return nested values as JSON can hold them: None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Fit(Tabular):
    """A fitted model, as `fit` returns it. Print it for a table.

    Attributes
    ----------
    params, se, fixed : dict
        Every parameter's estimate and standard error, and those that were held. An error is nan
        for a parameter that is held, on an edge, or the bound `b`, at a limit, and for an
        estimator other than maximum likelihood.
    loglik : float
        The log-likelihood at `params`, whatever the estimator.
    n, k : int
        The numbers of observations and of estimated parameters.
    status : {"converged", "boundary", "limit"}
        "boundary" is a closed edge, such as alpha = 0. At a "limit" the supremum is not attained,
        and `params` is the best point reached.
    limit : str or None
        The family that the fit tends to, at a limit.
    notes : tuple of str
        Cautions about this fit, which the table shows too.
    model : rv_continuous
        The model.
    method : str
        The estimator.
    """

    __module__ = "invweib"

    def __init__(self, data: Data, plan: Plan, estimate: Estimate, loglik: float) -> None:
        self._data, self._plan, self._estimate = data, plan, estimate
        self.model, self.method, self.fixed = plan.model, plan.method, dict(plan.held)
        self.params, self.loglik = dict(estimate.params), loglik
        self.status, self.limit, self.notes = estimate.status, estimate.limit, estimate.notes
        self.n, self.k = data.n, len(self.params) - len(self.fixed)
        errors = standard_errors(self.model, estimate.relative_cov, estimate.yardsticks)
        if self.method != "mle":  # The objective's curvature is not this estimator's precision.
            errors = np.full_like(errors, np.nan)
        self.se = dict(zip(self.params, errors.tolist(), strict=True))
        self._regions: dict[float, Region] = {}

    @property
    def dist(self) -> Any:
        """The fitted distribution, frozen."""
        return self.model(**self.params)

    @property
    def cov(self) -> Array:
        """The inverse observed information, in the order of `params`; nan wherever `se` is."""
        return self._estimate.covariance(list(self.se.values()))

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k - 2 loglik."""
        return 2 * self.k - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """Akaike's criterion corrected for small samples; inf unless n > k + 1."""
        spare = self.n - self.k - 1
        return self.aic + 2 * self.k * (self.k + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """The Bayesian criterion, k log n - 2 loglik."""
        return self.k * math.log(self.n) - 2 * self.loglik

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, 2 k log log n - 2 loglik; nan unless n > 1."""
        return 2 * self.k * math.log(math.log(self.n)) - 2 * self.loglik if self.n > 1 else math.nan

    def _require_likelihood(self, purpose: str) -> None:
        if self.method != "mle":
            raise ValueError(
                f"{purpose} describes maximum likelihood, not {METHODS[self.method].title}; "
                "use confint(method='bootstrap')"
            )

    def _region(self, level: float) -> Region:
        self._require_likelihood("a profile likelihood")
        if level not in self._regions:
            self._regions[level] = Region(self._data, self._plan, self._estimate, level)
        return self._regions[level]

    def confint(
        self,
        level: float = 0.95,
        method: str = "log-wald",
        *,
        replicates: int = 999,
        rng: Any = None,
    ) -> dict[str, tuple[float, float]]:
        """Compute a confidence interval for each parameter.

        Parameters
        ----------
        level : float
            The confidence level.
        method : {"log-wald", "wald", "profile", "bootstrap"}
            "log-wald" is normal in the log of a positive parameter, so it stays positive.
            "profile" spans every value that a likelihood-ratio test accepts, on any peak; an
            end that runs off is 0 or inf. It also serves on an edge, at a limit and for `b`.
            "bootstrap" is the bias-corrected percentile interval, for any estimator. It draws
            from the fit, or for censored data from the rows.
        replicates : int
            The number of bootstrap samples.
        rng : int or Generator, optional
            The bootstrap's seed.

        Returns
        -------
        dict
            ``{name: (low, high)}``; both ends are nan where the method gives no interval.
        """
        level = as_level(level)
        if method not in _INTERVALS:
            raise unknown("interval method", method, _INTERVALS)
        if method == "bootstrap":
            from .._uncertainty.bootstrap import intervals as bootstrap_intervals

            return bootstrap_intervals(self, level, replicates, rng)
        if method == "profile":
            return dict(
                zip(self.params, map(self._region(level).interval, self.params), strict=True)
            )
        self._require_likelihood("a Wald interval")
        intervals = {}
        for name, domain in domains_of(self.model).items():
            log = method == "log-wald" and domain.low == 0
            low, high = wald_interval(np.float64(self.params[name]), self.se[name], level, log=log)
            intervals[name] = float(low), float(high)
        return intervals

    def gof(self, replicates: int = 0, rng: Any = None) -> GoodnessOfFit:
        """Measure how far the data lies from the fitted distribution.

        Parameters
        ----------
        replicates : int
            With this many samples drawn from the fit and fitted again, every statistic gets a
            p-value that allows for estimation.
        rng : int or Generator, optional
            Their seed.

        Returns
        -------
        GoodnessOfFit
            With `ks`, `ks_pvalue`, `cvm`, `ad`, `cvm_star` and `ad_star`.

        Raises
        ------
        ValueError
            If a row is censored, or the data is a sketch.
        """
        bounded = bound_of(self.model) not in (None, *self.fixed)
        observed = goodness_of_fit(self._data, self.dist, self.model.name, bounded=bounded)
        if replicates == 0:
            return observed
        from .._uncertainty.bootstrap import with_pvalues

        return with_pvalues(self, observed, replicates, rng)

    def profile(self, name: str, values: Any = None, *, level: float = 0.95) -> Profile:
        """Trace the highest log-likelihood as one parameter is moved.

        Parameters
        ----------
        name : str
            A parameter that was estimated.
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
        return profile_of(self._region(as_level(level)), name, values)

    def band(self, function: str, at: Any, level: float = 0.95) -> tuple[Any, Any]:
        """Compute a pointwise confidence band, by the delta method.

        The band is normal in log(-log cdf), or in the log of a hazard or a quantile. It takes an
        edge or a limit that the fit has reached as known, and a bound `b` on the largest value.

        Parameters
        ----------
        function : {"sf", "cdf", "hazard", "ppf"}
            The method of `dist` to put a band around.
        at : array_like
            Times, or probabilities for "ppf".
        level : float
            The confidence level at each point.

        Returns
        -------
        low, high : float or ndarray
            In the shape of `at`; nan where the likelihood has no curvature to go by.

        Examples
        --------
        >>> import invweib as iw
        >>> fit = iw.fit(iw.datasets.load("guinea_pigs"), "moeiw")
        >>> [round(float(end)) for end in fit.band("ppf", 0.5)]
        [64, 88]
        """
        level = as_level(level)
        self._require_likelihood("a delta-method band")
        estimate = with_curvature(self._data, self._plan, self._estimate)
        return band_of(self._plan, estimate, function, at, level)

    def plot(self, **options: Any) -> Any:
        """Draw the density, survival, hazard, cdf, P-P and Q-Q plots.

        Parameters
        ----------
        **options
            As for `plotting.diagnostics`.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure.
        """
        from ..plotting import diagnostics

        return diagnostics(self, **options)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON.

        Returns
        -------
        dict
            With a ``format_version``. A number that is not finite is None.
        """
        members = ["method", "params", "se", "fixed", "loglik", "n", "k", *_CRITERIA]
        values = {name: getattr(self, name) for name in [*members, "status", "limit", "notes"]}
        return _plain(stamp(model=self.model.name, **values, cov=self.cov.tolist()))

    def _remark(self, name: str) -> str:
        if name in self.fixed:
            return "fixed"
        if name == bound_of(self.model):
            return "bound"
        return "on edge" if self.params[name] in domains_of(self.model)[name][:2] else ""

    def _table(self) -> Table:
        header = ["parameter", "estimate"]
        rows: list[list[Any]] = [[name, value] for name, value in self.params.items()]
        if self.method == "mle":
            header += ["std. error", "95% low", "95% high"]
            for row, (name, ends) in zip(rows, self.confint().items(), strict=True):
                row += [self.se[name], *ends]
        criteria = (f"{label} {getattr(self, name):.2f}" for name, label in _CRITERIA.items())
        return Table(
            f"{self.model.name} by {METHODS[self.method].title}, n = {self.n:,}",
            [*header, ""],
            [[*row, self._remark(row[0])] for row in rows],
            [
                f"log-likelihood {self.loglik:.5f}, k = {self.k}",
                "  ".join(criteria),
                f"status: {self.status}" + (f", tending to: {self.limit}" if self.limit else ""),
                *(f"note: {note}" for note in self.notes),
            ],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(
            data=self._data,
            plan=self._plan._asdict(),
            estimate=self._estimate._asdict(),
            loglik=self.loglik,
        )

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        plan, estimate = Plan(**state["plan"]), Estimate(**state["estimate"])
        Fit.__init__(self, state["data"], plan, estimate, state["loglik"])


def fit_plan(data: Data, plan: Plan) -> Fit:
    """Fit checked data by a checked plan."""
    estimate = plan.estimate(data)
    if plan.method == "mle":
        return Fit(data, plan, estimate, estimate.value)
    return Fit(data, plan, estimate, Likelihood(data, plan.model).value(estimate.params))


def fit(
    data: Any,
    model: Any,
    *,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    optimizer: str | None = None,
) -> Fit:
    """Fit a model to lifetimes.

    Parameters
    ----------
    data : array_like, Sample, scipy.stats.CensoredData, Sketch or Dask array
        The observations.
    model : str or model
        One of `models`.
    method : {"mle", "lse", "wlse", "mps"}
        Maximum likelihood, least squares on the cdf, its weighted form, or maximum product of
        spacings. The last three need complete data.
    fixed : dict, optional
        Parameters to hold, by name.
    start : dict, optional
        Where to start, by name. The search is then local. Without it, every peak, edge and
        limit that the model is known to have is tried.
    optimizer : str, optional
        The `scipy.optimize.minimize` method that climbs from `start`, or from the best point
        scouted. By default "trust-exact".

    Returns
    -------
    Fit
        The estimates, their errors, and the fitted distribution.

    Raises
    ------
    ValueError
        If the data is invalid, naming the first bad row.
    FitError
        If the data determines no estimate, saying why.

    Examples
    --------
    >>> import invweib as iw
    >>> fit = iw.fit(iw.datasets.load("guinea_pigs"), "moeiw")
    >>> round(fit.params["beta"], 5), round(fit.loglik, 5), fit.status
    (2.48096, -389.70895, 'converged')
    """
    plan = Plan.of(model, method, fixed, start, optimizer)
    return fit_plan(as_data(data), plan)
