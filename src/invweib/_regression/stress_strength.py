"""Fit a strength and a stress together, and estimate the probability that the strength holds."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import linalg, special

from .._core.errors import FitError, unknown
from .._kernels.codes import Outcome
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular, cell
from .._core.types import Array
from .._distributions.distribution import Distribution
from .._distributions.properties.reliability import stress_strength
from ..inference._ascent import End
from .._uncertainty.bands import delta_error, with_curvature
from .._fitting.estimate import Estimate
from .._fitting.specification import Plan
from .joint import NO_BOUND, Joint, Summit, layout
from .joint_search import search
from .log_odds import log_odds
from ..inference._parameters import domains_of
from ..inference._records import FAILURES, OUT_OF_RANGE
from .units import common_unit, exact_weight, from_unit, in_unit
from .._data.sketch import Data, as_data
from ..inference._stand_in import exact_columns, floor_of, short_columns
from ..inference._terrain import Terrain
from .._uncertainty.wald import as_level, bound_of, wald_interval

_SIDES = ("strength", "stress")
_STATUSES = ["converged", "boundary", "limit"]


class StressStrengthFit(Tabular):
    """A joint fit, as `fit_stress_strength` returns it. Print it for a table.

    Attributes
    ----------
    reliability : float
        The estimate of P(strength > stress).
    strength, stress : rv_frozen
        The fitted distributions.
    params, se : dict
        The estimates and their standard errors. A parameter that is not shared comes twice, as
        in ``theta_strength`` and ``theta_stress``. An error is nan where it would be in a `Fit`.
    loglik : float
        The joint log-likelihood.
    n : tuple
        The numbers of strengths and of stresses.
    k : int
        The number of estimated parameters.
    shared : tuple of str
        The parameters in common.
    status : {"converged", "boundary", "limit"}
        As for a `Fit`.
    model : rv_continuous
        The model.
    """

    __module__ = "invweib"

    def __init__(
        self, plan: Plan, shared: tuple[str, ...], n: tuple[float, float], estimate: Estimate
    ) -> None:
        self._plan, self._estimate = plan, estimate
        self.model, self.shared, self.n = plan.model, shared, n
        self.params, self.loglik, self.status = (
            dict(estimate.params),
            estimate.value,
            estimate.status,
        )
        names = list(domains_of(self.model))
        labels, self._places = layout(names, shared)
        self._names = {
            labels[i]: name for row in self._places for i, name in zip(row, names, strict=True)
        }
        self.k = sum(name not in plan.held for name in self._names.values())
        self.strength, self.stress = (
            self.model(**{name: self.params[labels[i]] for i, name in zip(row, names, strict=True)})
            for row in self._places
        )
        self._alike = all(name in shared or name in plan.held for name in names)
        self.reliability = (
            0.5 if self._alike else float(stress_strength(self.strength, self.stress))
        )
        variances = np.diagonal(estimate.relative_cov)
        regular = [self._names[label] != bound_of(self.model) for label in labels]
        known = (variances > 0) & regular & (self.status != "limit")
        with np.errstate(over="ignore"):
            errors = np.sqrt(np.where(known, variances, np.nan)) * estimate.yardsticks
        self.se = dict(zip(labels, errors.tolist(), strict=True))

    @property
    def cov(self) -> Array:
        """The inverse observed information, in the order of `params`; nan wherever `se` is."""
        return self._estimate.covariance(list(self.se.values()))

    @property
    def aic(self) -> float:
        """Akaike's criterion, by which to choose what to share."""
        return 2 * self.k - 2 * self.loglik

    def confint(self, level: float = 0.95) -> tuple[float, float]:
        """Compute a confidence interval for the reliability.

        It is normal in the log odds, by the delta method, and so lies inside (0, 1). An edge, a
        limit or a bound on the largest value is taken as known.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        low, high : float
            The ends.
        """
        level = as_level(level)
        if self._alike:
            return 0.5, 0.5
        centre, gradients = log_odds(self.strength, self.stress)
        gradient = np.zeros(len(self.params))
        np.add.at(gradient, self._places, gradients)
        with np.errstate(all="ignore"):
            [error] = delta_error(self._estimate, gradient[None])
        ends = special.expit(wald_interval(centre, error, level, log=False))
        low, high = np.clip(ends, np.finfo(float).tiny, np.nextafter(1, 0)).tolist()
        return low, high

    def _remark(self, label: str) -> str:
        name = self._names[label]
        if name in self._plan.held:
            return "fixed"
        remarks = {
            "shared": name in self.shared,
            "bound": name == bound_of(self.model),
            "on edge": self.params[label] in domains_of(self.model)[name][:2],
        }
        return ", ".join(remark for remark, holds in remarks.items() if holds)

    def _table(self) -> Table:
        low, high = map(cell, self.confint())
        return Table(
            f"{self.model.name} for {self.n[0]:,} strengths and {self.n[1]:,} stresses",
            ["parameter", "estimate", "std. error", ""],
            [
                [name, value, self.se[name], self._remark(name)]
                for name, value in self.params.items()
            ],
            [
                f"P(strength > stress) = {cell(self.reliability)}, 95% interval {low} to {high}",
                f"log-likelihood {self.loglik:.5f}, k = {self.k}, AIC {self.aic:.2f}",
                f"status: {self.status}",
            ],
        )

    def __getstate__(self) -> dict[str, Any]:
        plan, estimate = self._plan._asdict(), self._estimate._asdict()
        return stamp(plan=plan, shared=self.shared, n=self.n, estimate=estimate)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        plan, estimate = Plan(**state["plan"]), Estimate(**state["estimate"])
        StressStrengthFit.__init__(self, plan, state["shared"], state["n"], estimate)


def _apart(plan: Plan, samples: list[Data]) -> Estimate:
    """With nothing shared, the joint fit is the two separate ones."""
    fits, curved = [], []
    for side, data in zip(_SIDES, samples, strict=True):
        try:
            fits.append(plan.estimate(data))
        except FitError as error:
            raise FitError(f"{side}: {error}") from None
        curved.append(with_curvature(data, plan, fits[-1]))
    labels, places = layout(fits[0].params, ())
    order = np.argsort(places.ravel())
    values = np.array([value for fit in curved for value in fit.params.values()])
    return Estimate(
        dict(zip(labels, values[order].tolist(), strict=True)),
        sum(fit.value for fit in curved),
        max((fit.status for fit in fits), key=_STATUSES.index),
        linalg.block_diag(*(fit.relative_cov for fit in curved))[np.ix_(order, order)],
        np.concatenate([fit.yardsticks for fit in curved])[order],
    )


def _require_limit(joint: Joint, summit: Summit, samples: list[Data]) -> None:
    """Raise unless a climb that found no peak is tending to a proper pair of laws."""
    faults = [Terrain.of(data, "mle").degeneracy for data in samples]
    for side, fault in zip(_SIDES, faults, strict=True):
        if fault is not None and (fault == Outcome.ONE_SIDED or None not in faults):
            raise FitError(f"{side}: {FAILURES[fault]}")
    if name := joint.out_of_range(summit.params):
        raise FitError(OUT_OF_RANGE.format(name))
    if joint.torn_apart(summit.params):
        raise FitError("no estimate: the samples lie too far apart to share these parameters")
    if summit.end >= End.RISING:
        raise FitError(FAILURES[Outcome.UNBOUNDED])


def _together(plan: Plan, shared: tuple[str, ...], samples: list[Data]) -> Estimate:
    short, exact = ([read(data) for data in samples] for read in (short_columns, exact_columns))
    unit = common_unit(plan.model, shared, [*short[0], *short[1]])
    joint = Joint(plan, shared, [in_unit(columns, unit) for columns in short])
    with np.errstate(all="ignore"):
        summit = search(joint, shared)
        if any(
            a.first.size != b.first.size
            for i in (0, 1)
            for a, b in zip(short[i], exact[i], strict=True)
        ):
            joint = Joint(plan, shared, [in_unit(columns, unit) for columns in exact])
            summit = joint.climb(summit.params)
    if summit.end != End.PEAK:
        _require_limit(joint, summit, samples)
    params, slopes = summit.params.copy(), np.eye(summit.params.size)
    for places in joint.places:
        params[places], slopes[np.ix_(places, places)] = from_unit(
            plan.model, summit.params[places], unit
        )
    edges = joint.on_edge(summit.params)
    # A bound on the largest value must stay exactly on it, whatever the unit has rounded.
    on_data = joint.bound & (summit.params == joint.low)
    params[on_data] = 0
    for places, columns in zip(joint.places, short, strict=True):
        own = places[joint.bound[places]]
        params[own] = np.maximum(params[own], floor_of(columns))
    at_limit = summit.end != End.PEAK or np.any(summit.params[joint.bound] >= NO_BOUND)
    return Estimate(
        dict(zip(layout(domains_of(plan.model), shared)[0], params.tolist(), strict=True)),
        summit.value - sum(map(exact_weight, exact)) * math.log(unit),
        "limit" if at_limit else "boundary" if np.any(edges & ~joint.bound) else "converged",
        slopes @ summit.relative_cov @ slopes.T,
        joint.yardsticks(params),
    )


def _as_shared(model: Distribution, shared: Any) -> tuple[str, ...]:
    names = domains_of(model)
    given = [] if shared is None else [shared] if isinstance(shared, str) else shared
    if not isinstance(given, Iterable):
        raise TypeError(f"shared must be names of parameters, from {', '.join(names)}")
    given = list(given)
    for name in given:
        if name not in list(names):
            raise unknown(f"shared parameter of {model.name}", name, names)
    return tuple(name for name in names if name in given)


def fit_stress_strength(
    strength: Any, stress: Any, model: Any = "moeiw", *, shared: Any = ("alpha", "beta")
) -> StressStrengthFit:
    """Fit one model to a sample of strengths and one of stresses, by their joint likelihood.

    Parameters
    ----------
    strength, stress : array_like, Sample, scipy.stats.CensoredData or Sketch
        Independent samples, in the same unit.
    model : str or model
        One of `models`.
    shared : sequence of str
        The parameters that the two laws have in common. Okasha et al. (2017) share alpha and
        beta, or beta alone; ``()`` shares nothing.

    Returns
    -------
    StressStrengthFit
        With the `reliability`, P(strength > stress), and `confint` for it.

    Raises
    ------
    ValueError
        If a sample is invalid, naming it and its first bad row.
    FitError
        If the data determines no estimate, saying why.

    Examples
    --------
    >>> import invweib as iw
    >>> strength = iw.moeiw.rvs(1, 3, 6, size=200, random_state=1)
    >>> stress = iw.moeiw.rvs(1, 3, 1, size=200, random_state=2)
    >>> fit = iw.fit_stress_strength(strength, stress)
    >>> low, high = fit.confint()
    >>> bool(low < iw.stress_strength(iw.moeiw(1, 3, 6), iw.moeiw(1, 3, 1)) < high)
    True
    """
    plan = Plan.of(model)
    shared, samples = _as_shared(plan.model, shared), []
    for side, data in zip(_SIDES, (strength, stress), strict=True):
        try:
            samples.append(as_data(data))
        except ValueError as error:
            raise type(error)(f"{side}: {error}") from None
    if set(shared) <= plan.held.keys():
        shared, estimate = (), _apart(plan, samples)
    else:
        estimate = _together(plan, shared, samples)
    return StressStrengthFit(plan, shared, (samples[0].n, samples[1].n), estimate)
