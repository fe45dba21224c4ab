"""One regression to solve: what is free to move, and the way to the parameters and back.

Where the base law has a scale, the search frees that in place of the intercept. It can then use
the coordinates of a fit, in which the ridges to the limits are straight.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.types import Array
from ..._data.objective import Objective
from ..._distributions.family import Params
from ..._distributions.limits import limit_model_of
from ..._distributions.registry import models
from ..._fitting.specification import Specification
from ..._kernels.codes import SLOTS, RegressionLaw, Role
from ..._kernels.law_coordinates import LawCoordinates, law_of
from ..._kernels.search import Search
from ..aliases import dependent_columns
from ..data.covariates import INTERCEPT, SHAPE_PREFIX
from ..data.design import Design
from ..family import RegressionFamily

COEFFICIENT, SHAPE, AUX, FORM_PARAM = range(SLOTS)
_COLLINEAR = 1e-12  # of a column's sum of squares: what is left of it is then rounding


def _collinear(gram: Array, names: list[str]) -> ValueError:
    """Build the error for the first column that the earlier ones explain."""
    k, weights = next(dependent_columns(gram, _COLLINEAR), (len(names) - 1, np.zeros(len(names))))
    shares = np.abs(weights) * np.sqrt(gram.diagonal())
    others = ", ".join(names[j] for j in range(1, k) if shares[j] > 1e-6 * shares.max())
    fault = f"collinear with {others}" if others else "constant, so collinear with the intercept"
    return ValueError(
        f"{names[k]} is {fault}, so drop it; or if it is a power or product of columns that lie "
        "far from 0, centre those first"
    )


def _whitened(directions: Array, gram: Array, names: list[str]) -> Array:
    """Return directions that span the same, and each change the predictor by 1 on average."""
    own = directions.T @ gram @ directions
    try:
        root = np.linalg.cholesky(own)
    except np.linalg.LinAlgError:
        raise _collinear(own, names) from None
    if not np.all(root.diagonal() ** 2 > _COLLINEAR * own.diagonal()):
        raise _collinear(own, names)
    return np.linalg.solve(root, directions.T).T


class Parametrisation:
    """The free directions of a regression, and the maps between its parameters and its search.

    Attributes
    ----------
    basis : ndarray
        A column for each direction in which `coefs` can move: the location's, then the shape's.
    location_basis : ndarray
        The location's alone, with its intercept even where the law takes that.
    """

    def __init__(self, spec: Specification, design: Design) -> None:
        family: Any = spec.family
        self.spec = spec
        self.design = design
        self.fixed = spec.fixed
        self.family: RegressionFamily = family
        self.base = self.family.base
        self.absorbed = self.family.absorbed(spec.fixed)
        self.law_fixed = {
            name: 1.0 if self.base.roles[name] == Role.BASE else value
            for name, value in spec.fixed.items()
            if name in self.base.domains and name not in self.absorbed
        }
        self._held_logs = self.family.logs_of(spec.fixed)[0]
        self.by_aux = [self.base.roles[name] for name in self.absorbed] == [Role.AUX]
        scaled = self.absorbed and not self.by_aux
        self._held_log_coef = float(self._held_logs[COEFFICIENT]) if scaled else math.nan
        self._gram = design.moments.gram / design.moments.counts.sum()
        self.location_basis, location = self._directions(0, bool(self.absorbed))
        self.location_count = location.shape[1]
        self.basis = location
        if self.family.shape_terms:
            self.basis = np.hstack([location, self._directions(1, True)[1]])

    @property
    def is_truncated(self) -> bool:
        """Whether the rows have windows of truncation."""
        return self.design.pilot_rows.entry is not None

    def _directions(self, predictor: int, is_absorbed: bool) -> tuple[Array, Array]:
        """Return those of a predictor, and those that are left if the law takes its intercept."""
        family = self.family
        first, *others = range(len(family.columns))[family.blocks[predictor]]
        free = [k for k in others if family.columns[k] not in self.fixed]
        names = [family.columns[k] for k in (first, *free)]
        axes = np.eye(len(family.columns))
        if family.columns[first] in self.fixed:  # The terms then turn about 0, not their centres.
            tied = family.from_natural[:, free] * family.moments.standard[1, free]
            return (_whitened(tied, self._gram, names[1:]),) * 2
        whole = _whitened(axes[:, [first, *free]], self._gram, names)
        return whole, _whitened(axes[:, free], self._gram, names[1:]) if is_absorbed else whole

    def at_limit_model(self) -> "Parametrisation | None":
        """Return the regression of a model that is a limit of the base law, if there is one.

        Its shape does not vary: on the way to the limit, terms of the shape come to shift the law.
        """
        family = self.family
        limit = limit_model_of(self.base, self.law_fixed)
        is_free = self.absorbed or not (self.base.has_scale or INTERCEPT in self.fixed)
        if limit is None or not is_free or any(map(self.fixed.get, family.shape_terms)):
            return None
        name, fixed = limit
        fixed = {**fixed, "scale": 1.0, **dict.fromkeys(family.shape_terms, 0.0)}
        fixed |= {term: self.fixed[term] for term in family.terms if term in self.fixed}
        shape_terms = [term.removeprefix(SHAPE_PREFIX) for term in family.shape_terms]
        model = models[name]
        record = RegressionFamily(model._family, family.terms[1:], shape_terms, family.moments)
        return Parametrisation(Specification(model, "mle", fixed, {}, record=record), self.design)

    def least_squares(self, slope_share: float = 1.0) -> Array:
        """Return the `coefs` that fit log time best, taking a censored time as exact.

        With `slope_share`, the free slopes are that many times as large.
        """
        moments = self.design.moments
        coefs = self.family.from_natural @ self.family.natural_of(self.fixed)
        if self.family.shape_terms and self.family.shape not in self.fixed:
            coefs[len(self.family.terms)] = 0
        if INTERCEPT not in self.fixed:
            coefs[0] = moments.origin
        moves = self.location_basis.T @ self._pull(coefs)
        first_slope = 0 if INTERCEPT in self.fixed else 1
        moves[first_slope:] *= slope_share
        return coefs + self.location_basis @ moves

    @cached_property
    def pilot_residuals(self) -> Objective:
        """Those of least squares."""
        return self.design.pilot.residuals(self.least_squares())

    @cached_property
    def sd(self) -> float:
        """Their deviation in logs."""
        return self.pilot_residuals.summary.sd

    def _pull(self, coefs: Array) -> Array:
        """Return the mean product of each term with the residual in log time."""
        moments = self.design.moments
        change = coefs.copy()
        change[0] -= moments.origin
        return moments.products / moments.counts.sum() - self._gram @ change

    def _arguments(self, residuals: Objective, more: Params) -> Any:
        fixed = self.base.vector({**self.law_fixed, **more})
        return self.base.codes, self.base.starts, residuals.contiguous(), fixed

    def search(self, residuals: Objective, more: Params) -> Search:
        """Search for the best law of some residuals, with more parameters fixed."""
        return Search(*self._arguments(residuals, more), None)  # type: ignore[call-arg]

    def coordinates(self, residuals: Objective, logs: Array | None) -> LawCoordinates:
        """Return the coordinates for laws of some residuals, starting at one."""
        return LawCoordinates(*self._arguments(residuals, {}), logs)  # type: ignore[call-arg]

    def law(self, logs: Array, moving: int) -> RegressionLaw:
        """Return a law as the kernel reads it."""
        codes = self.base.codes
        return RegressionLaw(codes, law_of(codes, logs), moving, self._held_log_coef)

    def from_params(self, params: Params) -> tuple[Array, Array]:
        """Return the law's logs and the `coefs` of the regression's parameters."""
        family = self.family
        logs = family.logs_of(params)[0]
        coefs = family.from_natural @ family.natural_of(params)
        if family.shape_terms and family.shape not in self.fixed:
            logs[SHAPE] += coefs[len(family.terms)]
            coefs[len(family.terms)] = 0
        if self.absorbed:  # The residuals are brought near 1, and the law goes with them.
            shift = -self._pull(coefs)[0]
            coefs[0] -= shift
            logs[COEFFICIENT] += np.exp(logs[SHAPE]) * shift
            logs[AUX] += shift if self.base.vanishing else 0
        return logs, coefs

    def to_logs(self, logs: Array, coefs: Array) -> tuple[dict[str, float], Array]:
        """Return the coefficients and the logs of the parameters, with their Jacobian in both."""
        family = self.family
        size = SLOTS + coefs.size
        values = np.r_[logs, family.to_natural @ coefs]
        rates = np.eye(size)
        rates[SLOTS:, SLOTS:] = family.to_natural
        values[SLOTS] -= family.logs_of(self.fixed)[1]
        if self.absorbed:
            shape = np.exp(logs[SHAPE])
            anchor = AUX if self.by_aux else COEFFICIENT
            shift = logs[anchor] - self._held_logs[anchor]
            rate = rates[anchor].copy()
            if self.by_aux:
                values[COEFFICIENT] -= shape * shift
                rates[COEFFICIENT] -= shape * (rate + shift * rates[SHAPE])
            else:
                shift /= shape
                rate = rate / shape - shift * rates[SHAPE]
                if self.base.vanishing:
                    values[AUX] -= shift if logs[AUX] > -math.inf else 0
                    rates[AUX] -= rate
            values[SLOTS] += shift
            rates[SLOTS] += rate
        if family.shape_terms:
            sign = family.sign(family.shape or "")
            row = SLOTS + len(family.terms)
            values[SHAPE] += sign * values[row]
            rates[SHAPE] += sign * rates[row]
        found = {}
        jacobian = np.zeros((len(family.domains), size))
        for i, name in enumerate(family.domains):
            if name in self.fixed:
                continue
            if name in self.base.domains:
                slot = family.slot(name) or 0
                sign = family.sign(name)
                found[name] = sign * float(values[slot] - self._held_logs[slot])
                jacobian[i] = sign * rates[slot] if found[name] > -math.inf else 0
            else:
                row = SLOTS + family.columns.index(name)
                found[name] = float(values[row])
                jacobian[i] = rates[row]
        return found, jacobian

    def to_params(self, logs: Array, coefs: Array) -> dict[str, float]:
        """Return the regression's parameters."""
        found = self.to_logs(logs, coefs)[0]
        domains = self.family.domains
        found = {n: v if domains[n].low < 0 else float(np.exp(v)) for n, v in found.items()}
        return {name: {**found, **self.fixed}[name] for name in domains}
