"""Fit a model to data, and report the result."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, Literal

from .._core.errors import unknown
from .._core.state import plain, stamp, unstamp
from .._core.tables import Table
from .._core.types import IntervalMethod, Method, PredictionMethod, QuantityName, Side
from .._data.sources import Absent, Data, as_data, as_signed_data, require_data
from .._distributions.distribution import Frozen
from .._distributions.registry import family_of
from .._fitting.estimate import Estimate
from .._fitting.one_sample import fit_data, problem_of
from .._fitting.problem import Fitted
from .._fitting.specification import Specification
from .._goodness.gof import goodness_of_fit
from .._goodness.result import GoodnessOfFit
from .._uncertainty.bootstrap import Replicates
from .._uncertainty.cautions import contradicted
from .._uncertainty.prediction.forecast import forecast
from .._uncertainty.prediction.predict import predict
from .._uncertainty.prediction.result import Prediction
from .._uncertainty.wald import Confidence, as_level, with_curvature
from .base import LikelihoodResult, require_likelihood
from .criteria import CRITERIA
from .dicts import curvature_of, estimate_of, library_of, model_of, values_of, with_stored_curvature
from .report import fit_table

_BANDS = ("sf", "cdf", "hazard", "ppf")


class Fit(LikelihoodResult):
    """A fitted model, as `fit` returns it. Print it for a table.

    Attributes
    ----------
    params, se, fixed : dict
        Every parameter's estimate and standard error, and those that were held. An error is nan
        for a parameter that is held, on an edge, or the bound `b`, at a limit, and for an
        estimator other than maximum likelihood.
    loglik : float
        The log-likelihood at the estimate, whatever the estimator; at a limit, its supremum.
    n, k : int
        The numbers of observations and of estimated parameters.
    status : {"converged", "boundary", "limit"}
        "boundary" is a closed edge, such as alpha = 0. At a "limit" the supremum is not attained,
        and `params` is the nearest point that doubles hold.
    limit : str or None
        The family that the fit tends to, at a limit.
    notes : tuple of str
        Cautions about this fit, which the table shows too.
    model : rv_continuous
        The model.
    method : str
        The estimator.
    """

    def __init__(self, fitted: Fitted) -> None:
        super().__init__(fitted)
        self._family = fitted.problem.family
        self.params = dict(fitted.estimate.params)

    @property
    def _data(self) -> Data:
        require_data(self._fitted.data, "this")
        return self._fitted.data

    def _with_data(self, purpose: str) -> Fitted:
        require_data(self._fitted.data, purpose)
        return self._fitted

    def _bootstrap(self, replicates: Any, rng: Any) -> Replicates:
        return Replicates.of(self._with_data("the bootstrap"), replicates, rng)

    @property
    def dist(self) -> Frozen:
        """The fitted distribution, frozen."""
        return self.model(**self.params)

    def confint(
        self,
        level: float = 0.95,
        method: IntervalMethod = "log-wald",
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
            from the fit, rounding and censoring as the data was; where the scheme of
            censoring is not known, from the rows.
        replicates : int
            The number of bootstrap samples.
        rng : int or Generator, optional
            The bootstrap's seed.

        Returns
        -------
        dict
            ``{name: (low, high)}``; both ends are nan where the method gives no interval. Where
            profile intervals are known not to cover as they claim, it prints with a note.

        Warns
        -----
        ConvergenceWarning
            If the bootstrap is asked for a bound `b` that is not the largest of exact values.
        """
        return self._intervals(level, method, replicates, rng)

    def gof(self, replicates: int = 0, rng: Any = None) -> GoodnessOfFit:
        """Measure how far the data lies from the fitted distribution.

        Parameters
        ----------
        replicates : int
            With this many samples drawn from the fit and fitted again, every statistic gets a
            p-value that allows for estimation. They are censored, truncated and rounded as the
            data is, and a note says how.
        rng : int or Generator, optional
            Their seed.

        Returns
        -------
        GoodnessOfFit
            With `ks`, `ks_pvalue`, `cvm`, `ad`, `cvm_star` and `ad_star`.

        Raises
        ------
        ValueError
            If the data is a sketch.
        """
        return goodness_of_fit(self._with_data("gof"), replicates, rng)

    def predict(
        self,
        quantity: QuantityName,
        at: Any = None,
        *,
        given: Any = None,
        level: float | None = 0.95,
        side: Side = "both",
        method: PredictionMethod = "wald",
        replicates: int = 999,
        rng: Any = None,
    ) -> Prediction:
        """Estimate a probability, a quantile or a mean life, with confidence limits.

        Parameters
        ----------
        quantity : str
            At times: "sf", "cdf", "hazard", "cumulative_hazard", "mean_residual_life" or
            "restricted_mean". At probabilities: "ppf" or "isf". At periods: "return_level",
            which is isf at 1 / period. Or the "mean".
        at : array_like, optional
            The times, probabilities or periods.
        given : float or array_like, optional
            An age already survived. Times stay total ages, so "sf" is sf(at) / sf(given). An
            array is broadcast with `at`.
        level : float or None
            The confidence level at each point. None skips the limits, which are then nan.
        side : {"both", "lower", "upper"}
            Which limits. With one, the other is the end of the quantity's range.
        method : {"wald", "profile", "bootstrap"}
            "wald" is the delta method, which knows only the fitted peak. "profile" gives the
            extremes over all that a likelihood-ratio test accepts, on any peak, edge or limit.
            "bootstrap" is the percentile interval, for any estimator.
        replicates : int
            The number of bootstrap samples.
        rng : int or Generator, optional
            The bootstrap's seed.

        Returns
        -------
        Prediction
            With `value`, `low` and `high`, in the shape of `at`. By every method, the limits of
            probabilities are monotone in time, and agree with those of quantiles.

        Examples
        --------
        >>> import invweib as iw
        >>> fit = iw.fit(iw.datasets.load("guinea_pigs"), "moeiw")
        >>> b10 = fit.predict("ppf", 0.1, side="lower", method="profile")
        >>> round(float(b10.value), 1), round(float(b10.low), 1)
        (31.8, 26.1)
        >>> [round(float(each), 2) for each in fit.predict("sf", 150, given=100)]
        [0.46, 0.36, 0.56]
        """
        confidence = None if level is None else Confidence.of(level, side)
        if confidence is not None and self._family.bound in self._fitted.spec.free:
            self._with_data(f"a limit that allows for the bound {self._family.bound}")
        if confidence is not None and method in ("wald", "profile"):
            require_likelihood(self.method, f"method={method!r}")
        draw = partial(self._bootstrap, replicates, rng)
        return predict(self._fitted, self._region, quantity, at, given, confidence, method, draw)

    def forecast(self, horizon: Any, level: float = 0.95) -> Prediction:
        """Predict how many of the right-censored units will fail within a further time.

        Parameters
        ----------
        horizon : array_like
            How much longer each unit runs, from the age at which it was censored.
        level : float
            The probability that the interval holds the count.

        Returns
        -------
        Prediction
            `value` is the expected count. `low` and `high` are whole numbers, and allow both for
            chance and for the error in the parameters.

        Examples
        --------
        >>> import invweib as iw
        >>> hours = [230, 334, 423, 990, 1009, 1510, 1600]
        >>> sample = iw.Sample(hours, event=[1, 1, 1, 1, 1, 1, 0], weights=[1] * 6 + [500])
        >>> value, low, high = iw.fit(sample, "weibull").forecast(1000)
        >>> round(float(value), 1), int(low), int(high)
        (3.9, 0, 15)
        """
        return forecast(self._with_data("a forecast"), self._region, horizon, as_level(level))

    def band(
        self, function: Literal["sf", "cdf", "hazard", "ppf"], at: Any, level: float = 0.95
    ) -> tuple[Any, Any]:
        """Compute a pointwise confidence band: the limits of `predict`, by the delta method.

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
        if function not in _BANDS:
            raise unknown("function", function, _BANDS)
        require_likelihood(self.method, "a delta-method band")
        found = self.predict(function, at, level=level)
        return found.low, found.high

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
            With a ``format_version``. A number that is not finite is None. It holds no rows, but
            all that `from_dict` needs to predict.
        """
        members = ["method", "params", "se", "fixed", "loglik", "n", "k", *CRITERIA]
        values = {name: getattr(self, name) for name in [*members, "status", "limit", "notes"]}
        problem, estimate, _ = self._fitted
        more = {
            "library": library_of(self.model),
            "free_loc": problem.spec.free_loc,
            "counts": {kind: float(count) for kind, count in problem.data._counts().items()},
            "curvature": curvature_of(estimate),
        }
        if self.method == "mle" and (limiting := with_curvature(self._fitted)) is not estimate:
            more["limiting_curvature"] = curvature_of(limiting)
        return plain(stamp(model=self.model.name, **values, cov=self.cov.tolist(), **more))

    @classmethod
    def _from_dict(cls, stored: Mapping[str, Any], context: Mapping[str, Any]) -> "Fit":
        model = model_of(stored, context)
        has_loc = "loc" in stored["params"] and "loc" not in family_of(model).domains
        spec = Specification.of(model, stored["method"], free_loc=stored.get("free_loc", has_loc))
        estimate = estimate_of(
            stored, values_of(stored["params"], spec.family.domains), spec.family
        )
        fixed = {name: value for name, value in estimate.params.items() if name in stored["fixed"]}
        data: Any = Absent(stored["n"], stored.get("counts", {}))
        if "limiting_curvature" in stored:
            data.curvature = with_stored_curvature(estimate, stored["limiting_curvature"])
        return cls(Fitted(problem_of(spec._replace(fixed=fixed), data), estimate, estimate.value))

    @cached_property
    def _contradicted(self) -> list[str]:
        """The parameters whose printed intervals mislead. Only printing pays for this."""
        if self.method != "mle" or isinstance(self._fitted.data, Absent):
            return []
        return contradicted(self._fitted, self.confint())

    def _table(self) -> Table:
        return fit_table(self, self._contradicted)

    def __getstate__(self) -> dict[str, Any]:
        problem, estimate, loglik = self._fitted
        data = problem.data
        state = stamp(
            data=data, plan=problem.spec.state(), estimate=estimate.state(), loglik=loglik
        )
        if isinstance(data, Absent):
            curvature = data.curvature and data.curvature.state()
            state["data"] = {"n": data.n, "counts": data.counts, "curvature": curvature}
        return state

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        estimate = Estimate.from_state(state["estimate"])
        spec = Specification.from_state(state["plan"], len(estimate.params))
        data = state["data"]
        if isinstance(data, dict):
            curvature = data["curvature"] and Estimate.from_state(data["curvature"])
            data = Absent(data["n"], data["counts"], curvature)
        Fit.__init__(self, Fitted(problem_of(spec, data), estimate, state["loglik"]))


def fit(
    data: Any,
    model: Any,
    *,
    method: Method = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    optimizer: str | None = None,
    free_loc: bool = False,
) -> Fit:
    """Fit a model to lifetimes.

    Parameters
    ----------
    data : array_like, Sample, scipy.stats.CensoredData, Sketch or Dask array
        The observations.
    model : str or model
        One of `models`, or any continuous distribution of `scipy.stats`. The shapes and scale of
        that are estimated, and `loc` is held at 0 unless the support reaches below 0.
    method : {"mle", "lse", "wlse", "mps", "cvm", "ad"}
        Maximum likelihood; least squares on the cdf, or its weighted form; maximum product of
        spacings; or minimum Cramer-von Mises or Anderson-Darling distance. All but the first need
        complete data.
    fixed : dict, optional
        Parameters to hold, by name.
    start : dict, optional
        Where to start, by name. The search is then local. Without it, every peak, edge and
        limit that the model is known to have is tried.
    optimizer : str, optional
        The `scipy.optimize.minimize` method that climbs from `start`, or from the best point
        found. By default SciPy is called only where the compiled solver has not converged.
    free_loc : bool
        Whether to estimate `loc` too, for a model that has `loc` and `scale`. Plain values may
        then be of either sign. The estimate is the highest peak away from the smallest value,
        and `start` and `optimizer` are not used.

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
    spec = Specification.of(model, method, fixed, start, optimizer, free_loc)
    return Fit(fit_data(spec, as_signed_data(data) if free_loc else as_data(data)))
