"""The likelihood-ratio test of one fit inside another."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from .._core.errors import ConvergenceWarning, silenced
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._core.types import Array
from .._data.sample import Sample
from .._data.sketch import Sketch
from .._data.sources import Data
from .._distributions.family import Params
from .._distributions.properties.information import fisher_information
from .._fitting.estimate import IN_SPIKE
from .._kernels.codes import Role
from .._results.fit import Fit
from .._uncertainty.cautions import lr_test_notes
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
        self._title, self.notes = title, tuple(notes)
        self.statistic, self.df, self.pvalue = statistic, df, pvalue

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


def _fields(sample: Sample) -> list[Any]:
    return [sample._lower, sample._upper, sample._entry, sample._cutoff, sample._weights]


def _tally(sample: Sample) -> tuple[Array, Array]:
    """Return the distinct rows in order, and the weight of each."""
    *fields, weights = _fields(sample)
    rows = np.array([field for field in fields if field is not None], float)
    order = np.lexsort(rows)
    rows, weights = rows[:, order], np.ones(order.size) if weights is None else weights[order]
    firsts = np.flatnonzero(np.r_[True, (rows[:, 1:] != rows[:, :-1]).any(axis=0)])
    return rows[:, firsts], np.add.reduceat(weights, firsts)


def _same_data(one: Data, other: Data) -> bool:
    """Tell if two sets of data give the same likelihood, whatever the order of their rows."""
    if isinstance(one, Sketch) and isinstance(other, Sketch):
        a, b = one._bins, other._bins
        same_bins = a.level == b.level and np.array_equal(a.keys, b.keys)
        return same_bins and bool(np.all(np.abs(a.sums - b.sums) <= 1e-7 * a.sums[:, :1]))
    if isinstance(one, Sketch) or isinstance(other, Sketch):
        return False
    if one is other or all(map(np.array_equal, _fields(one), _fields(other))):
        return True
    (rows, weights), (other_rows, other_weights) = _tally(one), _tally(other)
    return np.array_equal(rows, other_rows) and np.allclose(weights, other_weights, 1e-12, 0)


def _places(null: Fit, full: Fit) -> list[Params]:
    """Return where a typical law of the null lies in the full model; none if not all of them do."""
    family = null._family
    # A large power would make the coefficient overflow.
    powers = dict.fromkeys(filter(None, map(family.named, (Role.SHAPE, Role.OUTER))), 0.7)
    places: list[Params] = []
    for size in (1e-3, 1e3, 1.0):
        typical = {  # No two are alike, and none is a round number.
            name: (size if domain.high == math.inf else 1) / math.sqrt(i + math.pi)
            for i, (name, domain) in enumerate(family.domains.items())
        }
        places = restate(family, typical | powers | null.fixed, full._family, full.fixed)
        if not places:
            break
    return places


def _nested(null: Fit, full: Fit) -> list[Params]:
    places = _places(null, full)
    if places and full.k > null.k:
        return places
    if places:
        raise ValueError("the two fits are of the same family, so there is nothing to test")
    if _places(full, null):
        raise ValueError("the full fit is nested in the null fit; swap the arguments")
    raise ValueError(
        f"{_label(null)} is not nested in {_label(full)}; rank such fits with compare instead"
    )


def _label(fit: Fit) -> str:
    fixed = ", ".join(f"{name}={value:g}" for name, value in fit.fixed.items())
    return f"{fit.model.name}({fixed})" if fixed else fit.model.name


def _infinite_information(null: Fit, full: Fit, name: str) -> bool:
    [place, *_] = restate(null._family, null.params, full._family, full.fixed) or [{}]
    if not place or not np.isfinite(list(place.values())).all():
        return False
    with silenced(ConvergenceWarning):
        information = fisher_information(full.model(**place))
    return not np.diagonal(information)[list(place).index(name)] < np.inf


def _null_distribution(null: Fit, full: Fit, places: list[Params]) -> tuple[list[int], list[str]]:
    """Return the degrees of freedom of chi-squares, to be mixed equally, and notes on them."""
    df, bound, domains = full.k - null.k, full._family.bound, full._family.domains
    free = {name: value for name, value in places[0].items() if name not in full.fixed}
    edges = [name for name, value in free.items() if name != bound and domains[name].is_end(value)]
    degrees, notes = [df], []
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
    elif bound in free and null._family.bound in (None, *null.fixed):
        # Cutting the support at the largest value gains -n log cdf there: half a chi-square of 2.
        degrees = [df + 1]
        notes.append(
            f"{_NOMINAL}the null sets the bound {bound} to {free[bound]:g}, and a bound counts for "
            f"two degrees of freedom, as it does in large complete samples"
        )
    if null.status != "converged":
        notes.append(f"{_NOMINAL}the null fit has the status {null.status!r}")
    if full.status == "limit":
        notes.append(f"{_NOMINAL}the full fit has no maximum, and tends to: {full.limit}")
    return degrees, notes


def lr_test(null_fit: Fit, full_fit: Fit) -> LikelihoodRatio:
    """Test a model against a larger one that contains it.

    Parameters
    ----------
    null_fit, full_fit : Fit
        Maximum-likelihood fits of the same data. The null is another model, or the same one with
        more parameters fixed.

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
    for fit in (null_fit, full_fit):
        if not isinstance(fit, Fit):
            raise TypeError(f"lr_test takes two results of fit, not {type(fit).__name__}")
        if fit.method != "mle":
            raise ValueError(f"lr_test needs maximum likelihood, not method={fit.method!r}")
    if not _same_data(null_fit._data, full_fit._data):
        raise ValueError("the two fits are not of the same data")
    degrees, notes = _null_distribution(null_fit, full_fit, _nested(null_fit, full_fit))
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
    statistic = 2 * gain if gain > 1e-11 * (full_fit.n + abs(full_fit.loglik)) else 0.0
    tails = [special.chdtrc(df, statistic) if df else statistic == 0 for df in degrees]
    title = f"{_label(null_fit)} within {_label(full_fit)}, n = {full_fit.n:,}"
    return LikelihoodRatio(title, statistic, full_fit.k - null_fit.k, float(np.mean(tails)), notes)
