"""Fit a strength and a stress together, and estimate the probability that the strength holds."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from scipy import special

from .._core.errors import NotRealError, unknown
from .._core.state import stamp, unstamp
from .._core.tables import Table, cell
from .._data.sources import Absent, as_data
from .._distributions.distribution import Distribution, Frozen
from .._distributions.limits import UNKNOWN_LIMIT
from .._distributions.properties.reliability import stress_strength
from .._fitting.estimate import Estimate
from .._fitting.problem import Fitted
from .._fitting.specification import Specification
from .._kernels.codes import Role, Status
from .._results.base import LikelihoodResult
from .._uncertainty.wald import as_level, delta_error, wald_interval
from .family import SIDES
from .log_odds import log_odds
from .problem import JointProblem, TwoSamples

_ALIKE = (
    "every estimated parameter is shared, so the two distributions are the same and the "
    "reliability is 0.5 whatever the data; share fewer, or pass shared=()"
)


class _Default(tuple[str, ...]):
    """Names that the caller did not choose, and that give way where they do not suit a model."""


_AS_IN_OKASHA = _Default(("alpha", "beta"))


class StressStrengthFit(LikelihoodResult):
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
    status, limit, fixed
        As for a `Fit`. So are `cov`, the criteria, and `profile` of any parameter.
    notes : tuple of str
        Cautions, which the printed table shows too.
    model : rv_continuous
        The model.
    """

    strength: Frozen
    stress: Frozen

    def __init__(self, problem: JointProblem, estimate: Estimate) -> None:
        if estimate.status == Status.LIMIT and estimate.limit is None:
            estimate = estimate._replace(limit=UNKNOWN_LIMIT)
        super().__init__(Fitted(problem, estimate, estimate.value))
        self._problem = problem
        self._family = family = problem.family
        self.shared = family.shared
        self.n = tuple(sample.n for sample in problem.data)
        self.params = dict(estimate.params)
        self.strength, self.stress = (self.model(**family.of_side(self.params, i)) for i in (0, 1))
        self._alike = _shares_all(problem.model_spec, self.shared)
        self.notes = (*estimate.notes, _ALIKE) if self._alike else estimate.notes
        self.reliability = (
            0.5 if self._alike else float(stress_strength(self.strength, self.stress))
        )

    @property
    def _observations(self) -> float:
        return sum(self.n)

    def _with_data(self, purpose: str) -> Fitted:
        if isinstance(self._problem.data.strength, Absent):
            raise ValueError(f"{purpose} needs the samples, which release 0.2 did not store")
        return self._fitted

    def _standard_errors(self) -> dict[str, float]:
        errors = super()._standard_errors()
        return dict.fromkeys(errors, np.nan) if self.status == "limit" else errors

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
        centre, gradients = log_odds(self._problem.model_spec, self.strength, self.stress)
        gradient = np.zeros(len(self.params))
        np.add.at(gradient, self._family.places, gradients)
        with np.errstate(all="ignore"):
            [error] = delta_error(self._fitted.estimate, gradient[None])
        ends = special.expit(wald_interval(centre, error, level, log=False))
        low, high = np.clip(ends, np.finfo(float).tiny, np.nextafter(1, 0)).tolist()
        return min(low, self.reliability), max(high, self.reliability)

    def _remark(self, label: str) -> str:
        name = self._family.names[label]
        if label in self.fixed:
            return "fixed"
        remarks = {
            "shared": name in self.shared,
            "bound": self._family.is_bound(label),
            "on edge": self._family.domains[label].is_end(self.params[label]),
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
                *self._closing_lines(),
                *self._note_lines(),
            ],
        )

    def __getstate__(self) -> dict[str, Any]:
        state = stamp(
            plan=self._problem.model_spec.state(),
            shared=self.shared,
            n=self.n,
            estimate=self._fitted.estimate.state(),
        )
        if not isinstance(self._problem.data.strength, Absent):
            state["samples"] = list(self._problem.data)
        return state

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        samples = state.get("samples") or [Absent(n, {}) for n in state["n"]]
        spec = Specification.from_state(state["plan"])
        problem = JointProblem(spec, state["shared"], TwoSamples(*samples))
        StressStrengthFit.__init__(self, problem, Estimate.from_state(state["estimate"]))


def _shares_all(spec: Specification, shared: Collection[str]) -> bool:
    return all(name in shared for name in spec.free)


def _default_shared(spec: Specification) -> tuple[str, ...]:
    """Return the first choice that the model has, and that lets the two laws differ."""
    for names in (_AS_IN_OKASHA, (spec.family.named(Role.SHAPE) or "",)):
        if all(name in spec.family.domains for name in names) and not _shares_all(spec, names):
            return names
    return ()


def _as_shared(spec: Specification, shared: Any) -> tuple[str, ...]:
    family = spec.family
    names = spec.family.domains
    shared = _default_shared(spec) if isinstance(shared, _Default) else shared
    given = [] if shared is None else [shared] if isinstance(shared, str) else shared
    if not isinstance(given, Iterable):
        raise TypeError(f"shared must be names of parameters, from {', '.join(names)}")
    given = list(given)
    for name in given:
        if name not in list(names):
            raise unknown(f"shared parameter of {family.name}", name, names)
    return tuple(name for name in names if name in given)


def fit_stress_strength(
    strength: Any, stress: Any, model: Any = "moeiw", *, shared: Any = _AS_IN_OKASHA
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
        beta, or beta alone; ``()`` shares nothing. By default they are alpha and beta. A model
        that lacks one of those, or has no other, shares its shape instead; and one with no shape,
        or nothing else, shares nothing.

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
    spec = Specification.of(model)
    if not isinstance(spec.model, Distribution):
        raise TypeError(f"a joint fit takes one of invweib.models, not {spec.model.name}")
    shared = _as_shared(spec, shared)
    samples = []
    for side, data in zip(SIDES, (strength, stress), strict=True):
        try:
            samples.append(as_data(data))
        except ValueError as error:
            kind = NotRealError if isinstance(error, NotRealError) else ValueError
            raise kind(f"{side}: {error}") from None
    if set(shared) <= spec.fixed.keys():
        shared = ()
    problem = JointProblem(spec, shared, TwoSamples(*samples))
    return StressStrengthFit(problem, problem.maximise().required(problem.family))
