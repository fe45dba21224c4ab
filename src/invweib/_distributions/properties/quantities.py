"""Each property from a model's integrals: loc and scale, limits, and what does not exist."""

import math
from typing import Any

import numpy as np

from ..._kernels.codes import Function, Integral
from ..._core.types import Array
from .integrals import DEFAULT, EPSILON, TRUSTED, Batch, Control, Estimate, warn

_LONGEST_BINOMIAL = 1000


def standard(batch: Batch, function: Function, x: Any) -> Array:
    """Evaluate a distribution function at loc 0 and scale 1."""
    return batch.model._evaluate(function, x, batch.model._pack(tuple(batch.shapes), 0.0, 1.0))


def _rough(model: Any, kind: Integral, rows: Array) -> Estimate:
    """Take a law for a lump at its median, as wide as its quartiles, and admit to any error."""
    a, b = rows[:2]
    low, median, high = np.clip(model.ppf([[0.25], [0.5], [0.75]], *rows[2:]), 5e-324, 1e308)
    log_width = np.log(np.maximum(high - low, np.maximum(EPSILON * median, 5e-324)))
    estimate = Estimate.exact(np.ones_like(a))
    if kind == Integral.MOMENT:
        estimate.log_scale[...], estimate.sum[...] = signed_log(median + b, a)
    elif kind == Integral.ENTROPY:
        estimate.sum[...] = np.where(a == 0, -log_width, np.expm1(-a * log_width) / a)
    else:
        estimate.log_scale[...] = {
            Integral.SPREAD: a * log_width,
            Integral.MGF: a * median,
            Integral.RESIDUAL: np.log(np.maximum(median - a, np.exp(log_width))),
            Integral.INACTIVITY: np.log(np.clip(np.exp(log_width), a - median, a)),
            Integral.DENSITY_POWER: (1 - a) * log_width,
        }[kind]
    estimate.log_scale[...] = np.clip(estimate.log_scale, -1e300, 1e300)
    estimate.error[...] = np.inf
    return estimate


def _integral(model: Any, kind: Integral, rows: Array, control: Control) -> Estimate:
    estimate = model._integral(kind, rows, control)
    if control.method != "series" and not np.isfinite(estimate.table[:2]).all():
        with np.errstate(all="ignore"):
            lost = np.isnan(estimate.table[:2]).any(axis=0)
            if lost.any():
                estimate[lost] = _rough(model, kind, rows[:, lost])
    return estimate


def _complete(
    batch: Batch,
    kind: Integral,
    wanted: Any,
    known: Any,
    argument: Any,
    second: Any = 0.0,
    control: Control = DEFAULT,
) -> Estimate:
    """Integrate where `wanted`, and take the `known` values elsewhere."""
    rows = np.empty((2 + len(batch.shapes), len(wanted)))
    rows[0], rows[1], rows[2:] = argument, second, batch.shapes
    if wanted.size and wanted.all():
        return _integral(batch.model, kind, rows, control)
    estimate = Estimate.exact(np.broadcast_to(known, wanted.shape))
    if wanted.any():
        estimate[wanted] = _integral(batch.model, kind, rows[:, wanted], control)
    return estimate


def _tail_indices(batch: Batch) -> tuple[Any, Any]:
    return batch.model._tail_indices(*batch.shapes)


def _refuse_infinite(infinite: Any, what: str, control: Control) -> None:
    if control.method == "series" and np.any(infinite):
        raise ValueError(f"no series converges: {what}")


def _stretch(estimate: Estimate, log_factor: Array) -> Estimate:
    if log_factor.any():
        finite = np.isfinite(estimate.size)
        estimate.log_scale += np.where(finite, log_factor, 0)
        estimate.error += np.where(finite, 2 * EPSILON * np.abs(log_factor) * estimate.size, 0)
    return estimate


def raw_moment(batch: Batch, order: Any, shift: Any = 0.0, control: Control = DEFAULT) -> Estimate:
    """Return E (Y + shift)^order, where Y has loc 0 and scale 1."""
    low, high = _tail_indices(batch)
    order = np.full(batch.loc.shape, order)
    ordinary = (order < high) & (order > -low) & (order != 0) & (shift >= 0)
    if ordinary.all():
        return _complete(batch, Integral.MOMENT, ordinary, np.nan, order, shift, control)
    infinite = (order >= high) | ((shift == 0) & (order <= -low))
    undefined = np.isinf(order)
    if np.any(shift < 0):
        pole = (order < 0) & (shift < 0) & (batch.model._upper_end(*batch.shapes) >= -shift)
        undefined |= ((shift < 0) & (order % 1 != 0)) | (pole & (order % 2 != 0))
        infinite |= pole
    _refuse_infinite(infinite & ~undefined, "the moment of this order is infinite", control)
    known = np.where(undefined, np.nan, np.where(infinite, np.inf, 1.0))
    wanted = ~(infinite | undefined) & (order != 0)
    estimate = _complete(batch, Integral.MOMENT, wanted, known, order, shift, control)
    if undefined.any():
        estimate.size[undefined] = 0
    return estimate


def _binomial(batch: Batch, shift: Array, control: Control) -> Estimate:
    """Expand a shifted moment into raw ones, which alone have series."""
    order, moved = batch.argument, shift != 0
    if np.any(moved & ((order < 0) | (order % 1 != 0) | (order > _LONGEST_BINOMIAL))):
        raise ValueError(
            f"with loc != 0 only the whole orders from 0 to {_LONGEST_BINOMIAL} have a series"
        )
    control = control._replace(rtol=0.1 * control.rtol)
    top = raw_moment(batch, order, 0.0, control)
    total = Estimate(top.table.copy())
    total.log_scale[...], total.sum[...], total.error[...] = 0, top.value, top.absolute_error
    for k in range(int(order[moved].max())):
        used = moved & (k < order)
        ways = [float(math.comb(int(n), k)) for n in order[used]]
        factor = np.zeros_like(order)
        factor[used] = ways * shift[used] ** (order[used] - k)
        part = raw_moment(batch, np.where(used, k, 0), 0.0, control)
        total.sum += factor * part.value
        total.error += np.abs(factor) * (part.absolute_error + (3 + order) * EPSILON * part.value)
        total.terms += part.terms
    total.size[...] = np.abs(total.sum)
    return total


def moment(batch: Batch, control: Control = DEFAULT) -> Estimate:
    """Return E X^argument."""
    with np.errstate(all="ignore"):
        shift = batch.loc / batch.scale
        if control.method == "series" and shift.any():
            estimate = _binomial(batch, shift, control)
        else:
            estimate = raw_moment(batch, batch.argument, shift, control)
        log_factor = np.where(batch.scale == 1, 0, batch.argument * np.log(batch.scale))
        return _stretch(estimate, log_factor)


def standardise(log_scales: list[Any], sums: list[Any]) -> list[Any]:
    """Turn the first moments about the median into the log deviation, skewness and kurtosis."""
    log_unit = 0.5 * (log_scales[1] + np.log(sums[1]))
    m = [sums[k] * np.exp(log - (k + 1) * log_unit) for k, log in enumerate(log_scales)]
    # The mean is within a deviation of the median, whatever rounding says.
    mean = np.fmax(np.fmin(m[0], 0.5**0.5), -(0.5**0.5))
    square = mean * mean
    rest = 1 - square
    results = [log_unit + 0.5 * np.log(rest)]
    if len(m) > 2:
        results.append((m[2] - mean * (3 - 2 * square)) / (rest * np.sqrt(rest)))
    if len(m) > 3:
        fourth = m[3] - 4 * mean * np.fmin(m[2], 1e300) + square * (6 - 3 * square)
        results.append(fourth / (rest * rest) - 3)
    return results


def central(batch: Batch, highest: int) -> list[Array]:
    """Return the standard deviation, then the skewness and excess kurtosis up to `highest`.

    They come from moments about the median, which is never more than one deviation from the
    mean: so nothing cancels, however narrow the law.
    """
    high = np.broadcast_to(_tail_indices(batch)[1], batch.loc.shape)
    about = [
        _complete(batch, Integral.SPREAD, high > max(k, 2), np.inf, k).trusted("a central moment")
        for k in range(1, highest + 1)
    ]
    with np.errstate(all="ignore"):
        log_scales = [np.clip(e.log_scale, -1e300, 1e300) for e in about]
        log_deviation, *shape = standardise(log_scales, [e.sum for e in about])
        results = [np.where(high > 2, np.exp(log_deviation + np.log(batch.scale)), np.inf)]
        doubtful = np.False_
        for k, values in enumerate(shape, 3):
            # Moments beyond the doubles pass unexamined, but their ratio may lie within them.
            slack = sum(about[i].error / about[i].size for i in (1, k - 1))
            overflows = log_scales[k - 1] - k * log_deviation > 800 + 1e-12 * abs(log_deviation)
            doubtful |= (high > k) & ~(overflows | (slack < 2 * TRUSTED))
            values = np.where(
                (high > k) & ~overflows, np.where(values == values, values, 0), np.inf
            )
            results.append(np.where(high > 2, values, np.nan))
    if doubtful.any():
        warn(f"the relative error of a skewness or kurtosis may be above {TRUSTED:g}")
    return results


def mgf(batch: Batch, control: Control = DEFAULT) -> Estimate:
    """Return E exp(argument X)."""
    with np.errstate(all="ignore"):
        t = batch.argument * batch.scale
        infinite = (t > 0) & (t >= batch.model._mgf_bound(*batch.shapes))
        _refuse_infinite(infinite, "the upper tail makes the MGF infinite at this t > 0", control)
        endless = np.isinf(t)
        # At an infinite t the answer is 0 unless t X is positive somewhere.
        end = np.where(t > 0, batch.model._upper_end(*batch.shapes) * batch.scale, 0) + batch.loc
        known = np.where(endless, np.where(np.sign(t) * end > 0, np.inf, 0), infinite * 1.0)
        known = np.where(infinite & ~endless, np.inf, np.where(t == 0, 1.0, known))
        wanted = ~(infinite | endless) & (t != 0)
        estimate = _complete(batch, Integral.MGF, wanted, known, t, 0.0, control)
        return _stretch(estimate, np.where(wanted | (t == 0), batch.argument * batch.loc, 0))


def _add(estimate: Estimate, extra: Array) -> None:
    """Add an amount that is not negative."""
    where = extra > 0
    if where.any():
        value, error = (estimate.value + extra)[where], estimate.absolute_error[where]
        estimate.error[where] = error + np.where(value < np.inf, 2 * EPSILON * value, 0)
        estimate.log_scale[where], estimate.sum[where], estimate.size[where] = 0, value, value


def _residual(batch: Batch, y: Array, control: Control) -> Estimate:
    high = _tail_indices(batch)[1]
    upper = batch.model._upper_end(*batch.shapes)
    _refuse_infinite(high <= 1, "the mean is infinite", control)
    # At infinity the limit is inf under a power tail, and under others is left undefined.
    beyond = np.where(upper < np.inf, 0.0, np.where(high < np.inf, np.inf, np.nan))
    inside = (y > 0) & (y < upper) & (high > 1)
    known = np.where(high > 1, beyond, np.inf)
    estimate = _complete(batch, Integral.RESIDUAL, inside, known, y, 0.0, control)
    early = (y <= 0) & (high > 1)
    if early.any():
        estimate[early] = Estimate(raw_moment(batch, 1.0 * early, 0.0, control).table[:, early])
        _add(estimate, np.where(early, -y, 0))
    estimate.size[np.isnan(known) & (y == np.inf)] = 0
    return estimate


def _inactivity(batch: Batch, y: Array, control: Control) -> Estimate:
    upper = batch.model._upper_end(*batch.shapes)
    inside = (y > 0) & (y < np.inf)
    known = np.where(y > 0, np.inf, 0.0)
    estimate = _complete(
        batch, Integral.INACTIVITY, inside, known, np.minimum(y, upper), 0.0, control
    )
    _add(estimate, np.where(inside, y - upper, 0))
    return estimate


def conditional_mean(batch: Batch, kind: Integral, control: Control = DEFAULT) -> Estimate:
    """Return the mean residual life or the mean inactivity time at the argument."""
    with np.errstate(all="ignore"):
        y = (batch.argument - batch.loc) / batch.scale
        estimate = (_residual if kind == Integral.RESIDUAL else _inactivity)(batch, y, control)
        return _stretch(estimate, np.log(batch.scale))


def allow_for_rounded_point(batch: Batch, kind: Integral, estimate: Estimate) -> None:
    """Add to a conditional mean's error what the rounding of the point's own log may do."""
    with np.errstate(all="ignore"):
        y = (batch.argument - batch.loc) / batch.scale
        rate = Function.HAZARD if kind == Integral.RESIDUAL else Function.REVERSED_HAZARD
        # Either mean m has the slope +-(rate m - 1).
        slope = np.abs(standard(batch, rate, y) - batch.scale / estimate.value)
        upper = batch.model._upper_end(*batch.shapes)
        moved = np.minimum(y, upper - y) * (4 + 3 * np.abs(np.log(y)))
        moved += np.where((batch.loc == 0) & (batch.scale == 1), 0, y)
        extra = EPSILON * moved * slope * estimate.size
        estimate.error += np.where((estimate.terms > 0) & (extra > 0) & (extra < np.inf), extra, 0)


def mean_deviation(batch: Batch, about: str) -> Array:
    """Return E |X - c|, as the two conditional means at c."""
    if about == "mean":
        centre = raw_moment(batch, 1.0).trusted("the mean").value
    else:
        centre = standard(batch, Function.PPF, 0.5)
    with np.errstate(all="ignore"):
        low, high = batch.model._log_quantiles(np.array([0.01, 0.99]), batch.shapes)
        narrow = (high - low < 0.01) & (_tail_indices(batch)[1] > 2)
        above = _residual(batch, centre, DEFAULT).trusted("a mean deviation").value
        below = _inactivity(batch, centre, DEFAULT).trusted("a mean deviation").value
        total = standard(batch, Function.CDF, centre) * below
        total += np.where(above < np.inf, standard(batch, Function.SF, centre) * above, above)
        total = np.where(centre == np.inf, np.inf, total)
        # The rounding of the centre would show in the deviation of a narrow law.
        if narrow.any():
            second = 2.0 if about == "mean" else 1.0
            spread = _complete(batch, Integral.SPREAD, narrow, 0.0, 1.0, second)
            return np.where(
                narrow,
                _stretch(spread, np.log(batch.scale)).trusted("a mean deviation").value,
                batch.scale * total,
            )
        return batch.scale * total


def entropy(batch: Batch, order: Any) -> Array:
    """Return the Renyi entropy, which is Shannon's at order 1."""
    model, order = batch.model, np.broadcast_to(order, batch.loc.shape)
    with np.errstate(all="ignore"):
        low, high = _tail_indices(batch)
        # The density goes as x^(low - 1) at 0 and as x^-(high + 1) at infinity.
        finite = (order * high > 1 - order) & (order * low > order - 1)
        # From this order on, the entropy is that of the peak to rounding.
        peaked = (order > 1e20) & (low >= 1)
        wanted = finite & (order > 0) & (order != 1) & ~peaked
        power = _complete(batch, Integral.DENSITY_POWER, wanted, np.inf, order)
        log_power = power.log_scale + np.log(power.sum)
        result = log_power / (1 - order)
        # The entropy's error is that of this log, over |1 - order|.
        power.error /= np.maximum(np.abs(1 - order), 1)
        power.trusted("an entropy")
        near = (order == 1) | ((np.abs(order - 1) < 0.1) & (np.abs(log_power) < 0.5))
        if near.any():
            step = order - 1
            mean = _complete(batch, Integral.ENTROPY, near, 0.0, step).trusted("an entropy").value
            mean = np.where(step == 0, mean, np.log1p(step * mean) / step)
            result = np.where(near, -mean, result)
        result = np.where(order == np.inf, -np.inf, result)
        if peaked.any():
            result[peaked] = -model._peak(batch.shapes[:, peaked], height=True)
        result = np.where(order == 0, np.log(model._upper_end(*batch.shapes)), result)
        return np.where(order < 0, np.nan, result + np.log(batch.scale))


def quantile_gaps(batch: Batch, *levels: float) -> Array:
    """Return how far each quantile lies below Q3, as a share of Q3 at loc 0.

    Of several gaps only the ratios are meant; a single one is right in itself.
    """
    ratios, odds = len(levels) > 1, np.log([[level / (3 - 3 * level)] for level in levels])
    logs = batch.model._log_quantiles(np.array([0.75, *levels]), batch.shapes, ratios)
    logs = np.clip(logs, -1e300, 1e300)
    # Quantiles whose logs overflow are infinitely far apart.
    gaps = np.where(np.abs(logs[0]) == 1e300, odds * np.inf, logs[1:] - logs[0])
    least = np.maximum(1e-7 * np.minimum(np.abs(logs[0]), 1e9), 1e-315 * ratios)
    lost = ~np.all(np.abs(gaps) >= least, axis=0)
    if lost.any():
        warn(
            f"rounding blurs the gaps between the quantiles of {np.count_nonzero(lost)} of "
            f"{lost.size} laws; a quantile measure may be inaccurate"
        )
        # Where nothing is left of them, a narrow logistic law stands in.
        gaps = np.where(np.all(gaps * odds > 0, axis=0), gaps, 1e-300 * odds)
    return -np.expm1(gaps)
