"""What a likelihood-ratio test needs to know of a fit or a regression: its data, law and terms."""

from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .._data.sample import Sample
from .._data.sketch import Sketch
from .._data.sources import Data
from .._distributions.family import Family, Params
from .._distributions.registry import family_of, models
from .._kernels.codes import Role
from .._regression.data.covariates import INTERCEPT
from .._regression.data.rows import Rows
from .._regression.result import Regression
from .._results.fit import Fit

_MOST_FETCHED = 100_000  # rows, of those that Dask holds
_IN_SPAN = 1e-7  # what is left of a predictor, as a share of its size


def _tally(sample: Sample) -> tuple[Array, Array]:
    """Return the distinct rows in order, and the weight of each."""
    observations = sample._observations
    rows = observations.ends()
    order = np.lexsort(rows)
    rows = rows[:, order]
    weights = observations.filled("weights")[order]
    firsts = np.flatnonzero(np.r_[True, (rows[:, 1:] != rows[:, :-1]).any(axis=0)])
    return rows[:, firsts], np.add.reduceat(weights, firsts)


def _same_likelihood(one: Data, other: Data) -> bool:
    """Tell if two sets of data give the same likelihood, whatever the order of their rows."""
    if isinstance(one, Sketch) and isinstance(other, Sketch):
        a = one._bins
        b = other._bins
        same_bins = a.level == b.level and np.array_equal(a.keys, b.keys)
        return same_bins and bool(np.all(np.abs(a.sums - b.sums) <= 1e-7 * a.sums[:, :1]))
    if isinstance(one, Sketch) or isinstance(other, Sketch):
        return False
    if one is other or one._observations.has_columns_of(other._observations):
        return True
    rows, weights = _tally(one)
    other_rows, other_weights = _tally(other)
    return np.array_equal(rows, other_rows) and np.allclose(weights, other_weights, 1e-12, 0)


class Contender(NamedTuple):
    """One side of a test. A regression's law has its scale free, if the intercept is."""

    fit: Fit | Regression
    family: Family
    fixed: Params
    rows: Rows | None  # of a regression

    @classmethod
    def of(cls, fit: Any) -> "Contender":
        """Check that a result can be tested."""
        if not isinstance(fit, (Fit, Regression)):
            raise TypeError(f"lr_test takes results of fit or regress, not {type(fit).__name__}")
        if fit.method != "mle":
            raise ValueError(f"lr_test needs maximum likelihood, not method={fit.method!r}")
        if isinstance(fit, Fit):
            return cls(fit, fit._family, fit.fixed, None)
        held = {n: v for n, v in fit.fixed.items() if n not in fit._spanned_intercepts()}
        base = fit._family.base
        absorbed = fit._family.absorbed(held)
        fixed = {n: v for n, v in held.items() if n in base.domains and n not in absorbed}
        is_standard = list(base.roles.values()) == [Role.SHAPE] and INTERCEPT not in held
        family = family_of(models["inverse_weibull"]) if is_standard else base
        return cls(fit, family, {**family.redundant(fixed), **fixed}, fit._some(_MOST_FETCHED))

    @property
    def params(self) -> Params:
        """The estimate of the law."""
        return {name: self.fit.params.get(name, 1.0) for name in self.family.domains}

    @property
    def label(self) -> str:
        """The model, what is held in it, and any terms."""
        fit = self.fit
        is_fit = isinstance(self.fit, Fit)
        shown = {n: v for n, v in fit.fixed.items() if n in self.fixed or n not in fit.params}
        fixed = ", ".join(f"{name}={value:g}" for name, value in shown.items())
        law = f"{fit.model.name}({fixed})" if fixed else fit.model.name
        terms = [] if is_fit else [n for n in fit.se if n not in (INTERCEPT, *fit.params)]
        return f"{law} on {' + '.join(terms)}" if terms else law

    def has_data_of(self, other: "Contender") -> bool:
        """Tell if both are of one set of data; two regressions must have it in one order."""
        if self.rows is not None and other.rows is not None:
            return self.fit.n == other.fit.n and self.rows.has_columns_of(other.rows)
        data = [
            fit._data if isinstance(fit, Fit) else fit._rows("a test against a fit").sample
            for fit in (self.fit, other.fit)
        ]
        return _same_likelihood(*data)

    def _predictors(self, size: int) -> list[tuple[Array, Array]]:
        """Return the known part and the free columns of the log scale, and of the log shape."""
        if self.rows is None or isinstance(self.fit, Fit):
            return [(np.zeros(size), np.empty((size, 0)))] * 2
        family = self.fit._family
        fixed = self.fit.fixed
        terms = self.rows.terms()
        # The law's own shape is tested with the law.
        free = np.array([name not in (*fixed, family.shape) for name in family.columns])
        known = np.array([fixed.get(n, 0.0) * (n != family.shape) for n in family.columns])
        offsets = 0.0 if self.rows.offset is None else self.rows.offset, 0.0
        return [
            (known[block] @ terms[block] + offset, terms[block][free[block]].T)
            for block, offset in zip(family.blocks, offsets, strict=True)
        ]

    def has_terms_within(self, other: "Contender") -> bool:
        """Tell if the other's predictors can take every value that these can."""
        sizes = [rows.lower.size for rows in (self.rows, other.rows) if rows is not None]
        if not sizes:
            return True
        shape = other.family.named(Role.SHAPE)
        # A law that can take up a constant need not find it among the terms.
        constants = other.family.has_scale and other.rows is None, shape not in (None, *other.fixed)
        pairs = zip(self._predictors(sizes[0]), other._predictors(sizes[0]), constants, strict=True)
        return all(
            _spans(
                np.column_stack([span, *[np.ones(sizes[0])] * is_free]),
                np.c_[own, _gap(known, base)],
            )
            for (known, own), (base, span), is_free in pairs
        )


def _gap(a: Array, b: Array) -> Array:
    return np.where(np.isclose(a, b, 1e-12, 0), 0, a - b)


def _spans(basis: Array, columns: Array) -> bool:
    if (np.ptp(basis, axis=0) == 0).any():  # A far origin would hide a term behind the constant.
        basis = basis - basis.mean(axis=0)
        columns = columns - columns[0]
        columns -= columns.mean(axis=0)
    basis, columns = (each / np.abs(each).max(axis=0, initial=1e-300) for each in (basis, columns))
    left = (
        columns - basis @ np.linalg.lstsq(basis, columns, rcond=None)[0] if basis.size else columns
    )
    return bool(np.abs(left).max() < _IN_SPAN)
