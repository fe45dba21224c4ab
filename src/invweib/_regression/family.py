"""The record of a regression: its terms' coefficients, and the parameters of a base law."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._core.floats import LOG_PARAMETER
from .._core.types import Array
from .._distributions.family import REAL, CompiledFamily, Family, Params
from .._kernels.codes import SLOTS, Role
from .data.covariates import INTERCEPT, SHAPE_PREFIX
from .data.design import Moments

_COLLINEAR = 1e-14  # of the largest eigenvalue: a smaller one is rounding
_SLOTS = {role: int(role) for role in Role if role < SLOTS} | {Role.OUTER: int(Role.SHAPE)}


class RegressionFamily(Family):
    """log T = Intercept + x'coef + log T0, where T0 follows `base`, perhaps with a varying shape.

    The kernels see `coefs`: those of the standardised terms, each predictor's intercept first.
    """

    def __init__(
        self, base: CompiledFamily, terms: list[str], shape_terms: list[str], moments: Moments
    ) -> None:
        self.base = base
        self.name = base.name
        self.moments = moments
        self.terms = [INTERCEPT, *terms]
        self.shape_terms = [SHAPE_PREFIX + term for term in shape_terms]
        self.shape = base.named(Role.SHAPE)
        if shape_terms and self.shape is None:
            raise ValueError(f"{base.name} has no shape parameter for covariates to act on")
        names = [*self.terms, *self.shape_terms, *base.domains]
        [(name, count)] = Counter(names).most_common(1)
        if count > 1:
            raise ValueError(
                f"a term is called {name!r}, as is another term or a parameter; rename the column"
            )
        self.domains = dict.fromkeys([*self.terms, *self.shape_terms], REAL) | base.domains
        self.spike = base.spike
        self.vanishing = base.vanishing
        self.has_kernel = True
        self.is_multimodal = base.is_multimodal
        self.form_param_grid = base.form_param_grid
        self.basins = base.basins
        # What each of `coefs` is the coefficient of; the shape's intercept adds to its log.
        self.columns = [
            *self.terms,
            *([self.shape or "", *self.shape_terms] if shape_terms else []),
        ]
        self.blocks = slice(len(self.terms)), slice(len(self.terms), None)
        self._units = [n for n, r in base.roles.items() if r in (Role.COEFFICIENT, Role.BASE)]

    def named(self, role: Role) -> str | None:
        """Return the parameter of the base law that takes a role."""
        return self.base.named(role)

    def is_valid(self, params: Mapping[str, Any]) -> Any:
        """Tell where some of the parameters lie in the family's domain."""
        own = {name: value for name, value in params.items() if name in self.base.domains}
        return super().is_valid(params) & self.base.is_valid(own)

    def unit_power(self, name: str, params: Mapping[str, Any]) -> float:
        """Return 0: the intercept takes up the unit."""
        return 0.0

    def redundant(self, fixed: Params) -> Params:
        """Return what the intercept makes redundant, and what the base law itself does."""
        base = self.base
        if not base.has_scale:
            return {}
        own = {n: v for n, v in fixed.items() if n in base.domains and not (v and n in self._units)}
        held = dict(base.redundant(own))
        outer = base.named(Role.OUTER)
        is_scaled = any(fixed.get(name, 1) != 1 for name in self._units)
        if outer and outer not in {**held, **fixed} and is_scaled:
            raise ValueError(f"in a regression, fix {outer} too, or leave {self._units[0]} at 1")
        known = {**held, **fixed}
        if not base.vanishing:
            return held | {name: 1.0 for name in self._units if name not in known}
        if any(known.get(name, 0) > 0 for name in base.vanishing) and not base.redundant({}):
            return held
        spare = [name for name in (*self._units, *base.vanishing) if name not in known]
        return held | dict.fromkeys(spare[:1], 1.0)

    def absorbed(self, fixed: Params) -> list[str]:
        """List the fixed parameters that a search can free, and so do without the intercept."""
        base = self.base
        if not base.has_scale or INTERCEPT in fixed:
            return []
        if not base.vanishing:
            return self._units
        present = [name for name in base.vanishing if fixed.get(name, 0) > 0]
        is_enough = present == self._units or not self.shape_terms
        return present if len(present) == 1 and is_enough else []

    def sign(self, name: str) -> float:
        """Return how the log of a parameter counts in its role."""
        return -1.0 if name in self.base.inverted else 1.0

    def slot(self, name: str) -> int | None:
        """Return the law's log that a parameter adds to; a base adds to the intercept instead."""
        return _SLOTS.get(self.base.roles[name])

    def log_of(self, name: str, value: float) -> float:
        """Return a parameter's log; a signed one is its own."""
        if self.domains[name].low < 0:
            return value
        return math.log(value) if value > 0 else -math.inf

    def logs_of(self, params: Params) -> tuple[Array, float]:
        """Return the logs of the base law, and that of its base. What is left out is neutral."""
        logs = np.array([0, math.log(self.base.shape), 0, 0])
        log_base = 0.0
        for name in self.base.domains.keys() & params.keys():
            log = self.sign(name) * self.log_of(name, params[name])
            slot = self.slot(name)
            if slot is None:
                log_base += log
            else:
                logs[slot] += log
        logs[Role.COEFFICIENT] *= params.get(self.named(Role.OUTER) or "", 1.0)
        return logs, log_base

    @cached_property
    def to_natural(self) -> Array:
        """The matrix from `coefs` to the coefficients of the terms as they were given."""
        centres, inverse_scales = self.moments.standard
        matrix = np.diag(inverse_scales)
        for block in self.blocks[: 2 if self.shape_terms else 1]:
            matrix[block, block][0] -= (centres * inverse_scales)[block]
        matrix[self.blocks[1]] *= self.sign(self.shape or "")
        return matrix

    @cached_property
    def from_natural(self) -> Array:
        """Its inverse."""
        centres, inverse_scales = self.moments.standard
        matrix = np.diag(1 / inverse_scales)
        for block in self.blocks[: 2 if self.shape_terms else 1]:
            matrix[block, block][0] += centres[block]
        matrix[:, self.blocks[1]] *= self.sign(self.shape or "")
        return matrix

    def natural_of(self, params: Params) -> Array:
        """Return the coefficients among some parameters, in the order of `columns`; else 0."""
        natural = np.array([0.0 if n == self.shape else params.get(n, 0.0) for n in self.columns])
        natural[0] += self.logs_of(params)[1]
        return natural

    @cached_property
    def _term_scales(self) -> Array:
        """The errors that one observation would leave, with a deviation of 1 in log time."""
        gram = self.moments.gram / self.moments.counts.sum()
        # With a level for each row's intercept, the terms are collinear until one is held.
        spread = np.linalg.pinv(gram, _COLLINEAR, hermitian=True)
        # The rows are brought near 1 first, as the square of a column's unit can overflow.
        sizes = np.abs(self.to_natural).max(axis=1)
        rows = self.to_natural / sizes[:, None]
        errors = sizes * np.sqrt(np.abs(np.einsum("ij,jk,ik->i", rows, spread, rows)))
        return errors[[name != self.shape for name in self.columns]]

    def scales(self, params: Mapping[str, Any]) -> Array:
        """Return what each parameter's relative change is relative to."""
        return np.concatenate([self._term_scales, self.base.scales(params)])

    def moved(self, params: Params, fixed: Params) -> Params:
        """Return a start with new fixed values, whose predictors are as near as can be."""
        start = {**params, **fixed}
        change = self.natural_of(start) - self.natural_of(params)
        if self.shape_terms and self.shape:
            change[len(self.terms)] = math.log(start[self.shape] / params[self.shape])
        free = np.array([name not in fixed for name in self.columns])
        if not (change.any() and free.any()):
            return start
        root = np.linalg.cholesky(
            self.moments.gram + 1e-12 * np.diag(self.moments.gram.diagonal() + 1)
        )
        effects = root.T @ self.from_natural
        sizes = np.abs(effects[:, free]).max(axis=0)
        moves = np.linalg.lstsq(effects[:, free] / sizes, -effects @ change, rcond=None)[0] / sizes
        for name, move in zip(np.array(self.columns)[free], moves.tolist(), strict=True):
            start[name] = start[name] * np.exp(move) if name == self.shape else start[name] + move
        return start

    def laws(self, params: Array, location: Array, shape: Array, offset: Any) -> dict[str, Array]:
        """Return the model's parameters, of shape (m, r): for m rows of these, at r of terms."""
        count = len(self.terms)
        more = len(self.shape_terms)
        eta = params[:, :1] + params[:, 1:count] @ location + offset
        own = {
            name: np.broadcast_to(column[:, None], eta.shape)
            for name, column in zip(self.base.domains, params[:, count + more :].T, strict=True)
        }
        if more and self.shape:
            own[self.shape] = own[self.shape] * np.exp(params[:, count : count + more] @ shape)
        if base := self.named(Role.BASE):
            own[base] = own[base] * np.exp(eta)
            return own
        # Near a limit the shape is tiny, and a double holds the coefficients but not the scale.
        far = (np.abs(eta) > LOG_PARAMETER) & self.base.has_scale
        for name in list(own) if far.any() else ():
            logs = np.log(own[name]) + self.base.unit_power(name, own) * eta
            own[name] = np.where(far, np.exp(logs), own[name])
        return own | {"scale": np.exp(np.where(far, 0, eta))}
