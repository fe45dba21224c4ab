"""The likelihood-ratio test of one fit inside another."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from .._core.errors import ConvergenceWarning, silenced
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._distributions.family import Params
from .._distributions.properties.information import fisher_information
from .._fitting.estimate import IN_SPIKE
from .._kernels.codes import Role
from .._regression.result import NOT_ROBUST, Regression
from .._results.fit import Fit
from .._uncertainty.cautions import lr_test_notes
from .fits import Contender
from .nesting import restate

_NOMINAL = "the p-value is only nominal: "


class LikelihoodRatio(Tabular):
    """The result of `lr_test`. Print it for a table.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : int
        How many more parameters the full fit estimates.
    pvalue : float
        From the statistic's large-sample distribution under the null.
    notes : tuple of str
        Where that distribution is not chi-square with `df`, is not known, or has been measured
        to fit poorly.
    """

    def __init__(
        self, title: str, statistic: float, df: int, pvalue: float, notes: Sequence[str]
    ) -> None:
        self._title = title
        self.notes = tuple(notes)
        self.statistic = statistic
        self.df = df
        self.pvalue = pvalue

    def _table(self) -> Table:
        return Table(
            self._title,
            ["test", "statistic", "df", "p-value"],
            [["likelihood ratio", self.statistic, self.df, self.pvalue]],
            [f"note: {note}" for note in self.notes],
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(
            title=self._title,
            statistic=self.statistic,
            df=self.df,
            pvalue=self.pvalue,
            notes=self.notes,
        )

    def __setstate__(self, stored: dict[str, Any]) -> None:
        LikelihoodRatio.__init__(self, **unstamp(stored))


def _places(null: Contender, full: Contender) -> list[Params]:
    """Return where a typical law of the null lies in the full model; none if not all of them do."""
    if not null.has_terms_within(full):
        return []
    family = null.family
    # A large power would make the coefficient overflow.
    powers = dict.fromkeys(filter(None, map(family.named, (Role.SHAPE, Role.OUTER))), 0.7)
    places: list[Params] = []
    for size in (1e-3, 1e3, 1.0):
        typical = {  # No two are alike, and none is a round number.
            name: (size if domain.high == math.inf else 1) / math.sqrt(i + math.pi)
            for i, (name, domain) in enumerate(family.domains.items())
        }
        places = restate(family, {**typical, **powers, **null.fixed}, full.family, full.fixed)
        if not places:
            break
    return places


def _nested(null: Contender, full: Contender) -> list[Params]:
    places = _places(null, full)
    if places and full.fit.k > null.fit.k:
        return places
    if places:
        raise ValueError("the two fits are of the same family, so there is nothing to test")
    if _places(full, null):
        raise ValueError("the full fit is nested in the null fit; swap the arguments")
    raise ValueError(
        f"{null.label} is not nested in {full.label}; rank such fits with compare instead"
    )


def _infinite_information(null: Contender, full: Contender, name: str) -> bool:
    [place, *_] = restate(null.family, null.params, full.family, full.fixed) or [{}]
    if not place or not np.isfinite(list(place.values())).all():
        return False
    with silenced(ConvergenceWarning):
        information = fisher_information(full.fit.model(**place))
    return not np.diagonal(information)[list(place).index(name)] < np.inf


def _null_distribution(
    null: Contender, full: Contender, places: list[Params]
) -> tuple[list[int], list[str]]:
    """Return the degrees of freedom of chi-squares, to be mixed equally, and notes on them."""
    df = full.fit.k - null.fit.k
    bound = full.family.bound
    domains = full.family.domains
    free = {name: value for name, value in places[0].items() if name not in full.fixed}
    edges = [name for name, value in free.items() if name != bound and domains[name].is_end(value)]
    degrees = [df]
    notes = []
    if len(places) > 1 or any(map(math.isnan, free.values())):
        notes.append(f"{_NOMINAL}the full model's parameters are not identified under the null")
    elif edges:
        degrees = [df - 1, df]
        notes.append(
            f"{edges[0]} = {free[edges[0]]:g} is an edge, so the p-value is from an equal "
            f"mixture of chi-squares with {df - 1} and {df} degrees of freedom"
        )
        if _infinite_information(null, full, edges[0]):
            notes.append(f"{_NOMINAL}the information about {edges[0]} is infinite on that edge")
    elif bound in free and null.family.bound in (None, *null.fixed):
        # Cutting the support at the largest value gains -n log cdf there: half a chi-square of 2.
        degrees = [df + 1]
        notes.append(
            f"{_NOMINAL}the null sets the bound {bound} to {free[bound]:g}, and a bound counts for "
            f"two degrees of freedom, as it does in large complete samples"
        )
    if null.fit.status != "converged":
        notes.append(f"{_NOMINAL}the null fit has the status {null.fit.status!r}")
    if full.fit.status == "limit":
        notes.append(f"{_NOMINAL}the full fit has no maximum, and tends to: {full.fit.limit}")
    return degrees, notes


def lr_test(null_fit: Fit | Regression, full_fit: Fit | Regression) -> LikelihoodRatio:
    """Test a model against a larger one that contains it.

    Parameters
    ----------
    null_fit, full_fit : Fit or Regression
        Maximum-likelihood fits of the same data. The null is another model, or the same one with
        more parameters fixed or fewer terms.

    Returns
    -------
    LikelihoodRatio
        With `statistic`, `df` and `pvalue`. A null on an edge, such as alpha = 0, gets a mixture
        of chi-squares, and `notes` says where the p-value is only nominal.

    Raises
    ------
    ValueError
        If the fits are not nested, not of the same data, or not by maximum likelihood.

    Examples
    --------
    >>> import invweib as iw
    >>> x = iw.datasets.load("guinea_pigs")
    >>> test = iw.lr_test(iw.fit(x, "inverse_weibull"), iw.fit(x, "moeiw"))
    >>> round(test.statistic, 3), test.df, round(test.pvalue, 5)
    (11.88, 1, 0.00057)
    """
    null = Contender.of(null_fit)
    full = Contender.of(full_fit)
    if not null.has_data_of(full):
        raise ValueError("the two fits are not of the same data")
    degrees, notes = _null_distribution(null, full, _nested(null, full))
    gain = full_fit.loglik - null_fit.loglik
    below = gain < -1e-6 - 1e-8 * full_fit.n  # more than a search leaves on its way to a limit
    if below and IN_SPIKE in full_fit.notes:
        notes.append(
            f"the full fit is {-gain:.3g} below the null, from which its likelihood rises only "
            "into an unbounded spike; the test finds no evidence against the null"
        )
    elif below:
        raise ValueError(
            f"the full fit's log-likelihood is {-gain:.3g} below the null's, so it is only a local "
            "maximum; fit it again with another start, or none"
        )
    notes += lr_test_notes(full_fit._fitted)
    if any(isinstance(fit, Regression) and fit._is_robust for fit in (null_fit, full_fit)):
        notes.append(NOT_ROBUST)
    statistic = 2 * gain if gain > 1e-11 * (full_fit.n + abs(full_fit.loglik)) else 0.0
    tails = [special.chdtrc(df, statistic) if df else statistic == 0 for df in degrees]
    title = f"{null.label} within {full.label}, n = {full_fit.n:,}"
    return LikelihoodRatio(title, statistic, full_fit.k - null_fit.k, float(np.mean(tails)), notes)
