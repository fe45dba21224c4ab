"""The properties of a compiled model, by its kernels."""

from typing import Any

import numpy as np

from ..._kernels import quadrature, sums
from ..._kernels.codes import Exponent, Form, Integral, Role
from ..._core.threads import map_chunks
from ..._core.types import Array
from ...distributions import _shortcuts
from ..catalogue import Row
from .convergence import obstacles, series_is_cheaper
from .integrals import Control, Estimate, information_entry
from .methods import Properties

# Rows to a chunk: enough to pay for a thread, and few enough that Ctrl-C is prompt.
_CHUNK = 256
_SERIES_CHUNK = 8
_FOR_INFORMATION = Control(max_terms=50_000)  # more would go only on entries that underflow
_DERIVATIVE = {Role.SHAPE: 1, Role.EXTRA: 2, Role.TILT: 3}  # law.pxd's order; the level is 0


def _run(
    series: bool, kind: Integral, codes: tuple[int, ...], rows: Array, control: Control
) -> Estimate:
    kernel = sums.integrals if series else quadrature.integrals
    by_row, out = np.ascontiguousarray(rows.T), np.empty((rows.shape[1], 5))
    map_chunks(
        lambda start, stop: kernel(
            kind, codes, by_row, control.rtol, control.max_terms, out, start, stop
        ),
        len(out),
        _SERIES_CHUNK if control.method == "series" else _CHUNK,
    )
    table = np.empty((6, len(out)))
    table[:5], table[5] = out.T, series
    return Estimate(table)


def compute(kind: Integral, codes: tuple[int, ...], rows: Array, control: Control) -> Estimate:
    """Compute an integral for each column of `rows`: two arguments, then each model's roles."""
    if control.method == "series":
        with np.errstate(all="ignore"):
            for blocked, reason in obstacles(kind, codes, rows):
                if np.any(blocked):
                    raise ValueError(f"no series converges: {reason}; use method='quadrature'")
        return _run(True, kind, codes, rows, control)
    cheap = series_is_cheaper(kind, codes, rows)
    if control.method == "quadrature" or not cheap.any():
        return _run(False, kind, codes, rows, control)
    # The last digits cost a term or two, and keep the switch of methods from showing.
    thorough = control._replace(rtol=1e-4 * control.rtol)
    if cheap.all():
        estimate = _run(True, kind, codes, rows, thorough)
    else:
        estimate = Estimate(np.full((6, len(cheap)), np.nan))
        estimate[cheap] = _run(True, kind, codes, rows[:, cheap], thorough)
    rest = ~(estimate.error <= control.rtol * estimate.size)
    if rest.any():
        estimate[rest] = _run(False, kind, codes, rows[:, rest], control)
    return estimate


class CompiledProperties(Properties):
    """The hooks of `Properties`, for a row of the catalogue."""

    _row: Row
    _codes: tuple[int, int]
    _places: list[tuple[int, str]]

    def _roles(self, shapes: Any) -> list[Any]:
        """Sort the shapes by role, at loc 0 and scale 1."""
        roles: list[Any] = [1.0] * len(Role)
        roles[Role.SHAPE], roles[Role.LOC] = self._row.shape, 0.0
        for (place, _), values in zip(self._places, shapes, strict=True):
            roles[place] = values
        return roles

    def _kernel_rows(self, first: Any, second: Any, shapes: Array) -> Array:
        rows = np.empty((2 + len(Role), shapes.shape[1]))
        for i, values in enumerate([first, second, *self._roles(shapes)]):
            rows[i] = values
        return rows

    def _tail_indices(self, *shapes: Any) -> tuple[Any, Any]:
        if self._row.exponent == Exponent.TRUNCATED:
            return np.inf, np.inf
        roles = self._roles(shapes)
        slope = roles[Role.SHAPE]
        if self._row.exponent == Exponent.TWO_TERM:
            slope = np.where(roles[Role.EXTRA] > 0, np.minimum(slope, 1), slope)
            slope = np.where(roles[Role.COEFFICIENT] > 0, slope, 1.0)
        if self._row.form != Form.EXPONENTIATED:
            return np.inf, slope
        with np.errstate(over="ignore", under="ignore"):
            return np.inf, np.maximum(slope * roles[Role.TILT], 5e-324)

    def _mgf_bound(self, *shapes: Any) -> Any:
        return np.inf if self._row.exponent == Exponent.TRUNCATED else 0.0

    def _integral(self, kind: Integral, rows: Array, control: Control) -> Estimate:
        return compute(kind, self._codes, self._kernel_rows(rows[0], rows[1], rows[2:]), control)

    def _shortcut(self, letters: str, order: Any, shapes: Any, loc: Any, scale: Any) -> Any:
        packed = self._pack(shapes, loc, scale)
        return _shortcuts.properties(self._codes, letters, order, packed)

    def _peak(self, shapes: Array, height: bool = False) -> Array:
        return self._locate(-1.0 if height else 0.0, shapes)

    def _log_quantiles(self, levels: Array, shapes: Array, ratios: bool = False) -> Array:
        return np.array([self._locate(level, shapes, ratios) for level in levels])

    def _locate(self, level: float, shapes: Array, ratios: bool = False) -> Array:
        rows = np.ascontiguousarray(self._kernel_rows(level, ratios, shapes).T)
        out = np.empty(len(rows))
        map_chunks(
            lambda start, stop: quadrature.places(self._codes, rows, out, start, stop),
            len(out),
            _CHUNK,
        )
        return out

    def _information(self, shapes: Array, scale: Array) -> Array:
        row, roles = self._row, self._roles(shapes)
        roles[Role.SCALE] = scale
        truncated = row.exponent == Exponent.TRUNCATED
        # The kernel's level is log(alpha b^-beta), so it moves with the shape.
        shift = -roles[Role.SHAPE] * np.log(roles[Role.EXTRA]) if truncated else 0.0
        regular = [role for role in row.roles.values() if not (truncated and role == Role.EXTRA)]
        # Scores are relative, except at 0; a base or a scale acts through the level.
        factors = [
            (roles[Role.SHAPE] if role in (Role.BASE, Role.SCALE) else 1.0)
            / np.where(roles[role] == 0, 1.0, roles[role])
            for role in regular
        ]
        information = np.full((len(scale), len(row.roles), len(row.roles)), np.nan)
        for i, first in enumerate(regular):
            for j, second in enumerate(regular[: i + 1]):
                pair = 4 * _DERIVATIVE.get(first, 0) + _DERIVATIVE.get(second, 0)
                values = np.broadcast_to(self._divergence(first, second, roles), scale.shape).copy()
                finite = values == 0
                rows = self._kernel_rows(pair, shift, shapes)[:, finite]
                estimate = compute(Integral.INFORMATION, self._codes, rows, _FOR_INFORMATION)
                values[finite] = estimate.trusted("the Fisher information").value
                values = information_entry(values * factors[i] * factors[j], i == j)
                information[:, i, j] = information[:, j, i] = values
        return information

    def _divergence(self, first: Role, second: Role, roles: list[Any]) -> Any:
        """Return the signed infinity of an entry of the information, or 0 where it is finite."""
        result: Any = 0.0
        if self._row.exponent != Exponent.TWO_TERM:
            return result
        shape, tilt = roles[Role.SHAPE], roles[Role.TILT]
        # In the tail, an absent term's score is lead z^(ratio - 1), against a density z^(tilt - 1).
        for edge, ratio in ((Role.EXTRA, 1 / shape), (Role.COEFFICIENT, shape)):
            if edge in (first, second):
                other = second if first == edge else first
                lead = ratio + (tilt - 1)
                grows = (roles[edge] == 0) & (np.abs(lead) >= 1e-15)
                if other == edge:
                    result = np.where(grows & (2 * (1 - ratio) >= tilt), np.inf, result)
                else:
                    idle = other == Role.SHAPE and edge == Role.COEFFICIENT
                    sign = 1 if other in (Role.SHAPE, Role.TILT) else -1
                    result = np.where(grows & (lead < 0) & (not idle), sign * np.inf, result)
        return result
