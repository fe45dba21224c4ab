"""Fit a strength and a stress together, and estimate the probability that the strength holds."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from scipy import special

from ..._core.errors import NotRealError, unknown
from ..._core.state import stamp, unstamp
from ..._core.tables import Table, Tabular, cell
from ..._core.types import Array
from ..._data.sources import as_data
from ..._distributions.distribution import Distribution, Frozen
from ..._distributions.properties.reliability import stress_strength
from ..._fitting.estimate import Estimate
from ..._fitting.specification import Specification
from ..._kernels.codes import Role
from ..._uncertainty.wald import as_level, delta_error, wald_interval
from .estimate import fit_apart, fit_together
from .joint import SIDES, layout
from .log_odds import log_odds

_ALIKE = (
    "every estimated parameter is shared, so the two distributions are the same and the "
    "reliability is 0.5 whatever the data; share fewer, or pass shared=()"
)


class _Default(tuple[str, ...]):
    """Names that the caller did not choose, and that give way where they do not suit a model."""


_AS_IN_OKASHA = _Default(("alpha", "beta"))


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
    notes : tuple of str
        Cautions, which the printed table shows too.
    model : rv_continuous
        The model.
    """

    model: Distribution
    strength: Frozen
    stress: Frozen

    def __init__(
        self,
        spec: Specification,
        shared: tuple[str, ...],
        n: tuple[float, float],
        estimate: Estimate,
    ) -> None:
        self._spec = spec
        self._family = spec.family
        self._estimate = estimate
        self.model = spec.model
        self.shared = shared
        self.n = n
        self.params = dict(estimate.params)
        self.loglik = estimate.value
        self.status = estimate.status.label
        names = list(self._family.domains)
        labels, self._places = layout(names, shared)
        self._names = {
            labels[i]: name for row in self._places for i, name in zip(row, names, strict=True)
        }
        self.k = sum(name not in spec.fixed for name in self._names.values())
        self.strength, self.stress = (
            self.model(**{name: self.params[labels[i]] for i, name in zip(row, names, strict=True)})
            for row in self._places
        )
        self._alike = _shares_all(spec, shared)
        self.notes = (*estimate.notes, _ALIKE) if self._alike else estimate.notes
        self.reliability = (
            0.5 if self._alike else float(stress_strength(self.strength, self.stress))
        )
        variances = np.diagonal(estimate.relative_cov)
        regular = [self._names[label] != self._family.bound for label in labels]
        known = (variances > 0) & regular & (self.status != "limit")
        with np.errstate(over="ignore"):
            errors = np.sqrt(np.where(known, variances, np.nan)) * estimate.scales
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
        centre, gradients = log_odds(self._family, self.strength, self.stress)
        gradient = np.zeros(len(self.params))
        np.add.at(gradient, self._places, gradients)
        with np.errstate(all="ignore"):
            [error] = delta_error(self._estimate, gradient[None])
        ends = special.expit(wald_interval(centre, error, level, log=False))
        low, high = np.clip(ends, np.finfo(float).tiny, np.nextafter(1, 0)).tolist()
        return min(low, self.reliability), max(high, self.reliability)

    def _remark(self, label: str) -> str:
        name = self._names[label]
        if name in self._spec.fixed:
            return "fixed"
        remarks = {
            "shared": name in self.shared,
            "bound": name == self._family.bound,
            "on edge": self._family.domains[name].is_end(self.params[label]),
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
                *(f"note: {note}" for note in self.notes),
            ],
        )

    def __getstate__(self) -> dict[str, Any]:
        spec = self._spec.state()
        estimate = self._estimate.state()
        return stamp(plan=spec, shared=self.shared, n=self.n, estimate=estimate)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unstamp(stored)
        spec = Specification.from_state(state["plan"])
        estimate = Estimate.from_state(state["estimate"])
        StressStrengthFit.__init__(self, spec, state["shared"], state["n"], estimate)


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
        estimate = fit_apart(spec, samples)
    else:
        estimate = fit_together(spec, shared, samples)
    return StressStrengthFit(spec, shared, (samples[0].n, samples[1].n), estimate)
