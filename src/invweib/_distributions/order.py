"""Order statistics of any frozen continuous distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from .._core.arrays import as_floats, require_memory
from .._core.state import Public, stamp, unstamp
from .._core.types import Array
from . import beta
from .distribution import Frozen
from .properties.kernel import TRUSTED, warn_of_doubt
from .properties.tanh_sinh import integrate, integrate_to_infinity
from .scipy_hooks import as_generator
from .view import DEEPEST, View

_DEVIATIONS = np.array([-25.0, -4.0, 0.0, 4.0, 25.0])  # of the log odds, at which to cut the range
_CLEAR_GAP = 1e-7  # quantiles that differ by this share have eight digits left in their difference


class OrderStatistic(metaclass=Public):
    """The r-th smallest of n independent values; `order_statistic` makes one.

    Its methods are those of a frozen SciPy distribution, and broadcast in the same way.

    Attributes
    ----------
    dist : frozen distribution
        The law of one value.
    r, n : int or ndarray
        The rank, from 1, and the sample size.
    """

    def __init__(self, dist: Any, r: Any, n: Any) -> None:
        self._view = View(dist, "dist")
        if self._view.discrete:
            raise TypeError("order statistics need a continuous distribution")
        rank, size = np.broadcast_arrays(as_floats(r, "r"), as_floats(n, "n"))
        whole = (rank == np.floor(rank)) & (size == np.floor(size)) & (size <= 2**53)
        if not np.all(whole & (rank >= 1) & (rank <= size)):
            raise ValueError(f"r and n must be whole numbers with 1 <= r <= n, not r={r}, n={n}")
        self.dist = dist
        self.r = rank.astype(int)[()]
        self.n = size.astype(int)[()]
        # The cdf of the statistic's value has a beta law with these parameters.
        self._a = rank.copy()
        self._b = size - rank + 1

    def logpdf(self, x: Any) -> Any:
        """Return the log of the density at `x`."""
        x = as_floats(x, "x")
        a = self._a
        b = self._b
        with np.errstate(all="ignore"):
            tails = np.where(a == 1, 0, (a - 1) * self._view.logcdf(x))
            tails = tails + np.where(b == 1, 0, (b - 1) * self._view.logsf(x))
            total = self.dist.logpdf(x) + tails - special.betaln(a, b)
        return np.where(tails == -np.inf, tails, total)[()]

    def pdf(self, x: Any) -> Any:
        """Return the density at `x`."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(x))

    def cdf(self, x: Any) -> Any:
        """Return the probability of a value of at most `x`."""
        x = as_floats(x, "x")
        return beta.cdf(self._a, self._b, self._view.cdf(x), self._view.sf(x))

    def sf(self, x: Any) -> Any:
        """Return the probability of a value above `x`."""
        x = as_floats(x, "x")
        return beta.cdf(self._b, self._a, self._view.sf(x), self._view.cdf(x))

    def logcdf(self, x: Any) -> Any:
        """Return the log of the cdf at `x`."""
        return beta.logcdf(self._a, self._b, self.cdf(x), self.sf(x), self._view.logcdf(x))

    def logsf(self, x: Any) -> Any:
        """Return the log of the survival function at `x`."""
        return beta.logcdf(self._b, self._a, self.sf(x), self.cdf(x), self._view.logsf(x))

    def ppf(self, q: Any) -> Any:
        """Return the value whose cdf is `q`."""
        q = as_floats(q, "q")
        a = self._a
        b = self._b
        return self._at(beta.ppf(a, b, q), special.betainccinv(b, a, q))

    def isf(self, q: Any) -> Any:
        """Return the value whose survival function is `q`."""
        q = as_floats(q, "q")
        a = self._a
        b = self._b
        return self._at(special.betainccinv(a, b, q), beta.ppf(b, a, q))

    def _at(self, cdf: Array, sf: Array) -> Any:
        upper = sf < 0.5
        low = np.where(upper, 0.5, cdf)
        high = np.where(upper, sf, 0.5)
        return np.where(upper, self._view.isf(high), self._view.ppf(low))[()]

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """Draw `size` random values: `ppf` of the generator's uniforms."""
        median = self.median()
        if np.isnan(median).any():
            raise ValueError("Domain error in arguments: a parameter of dist is invalid")
        size = np.broadcast_shapes(np.shape(median) if size is None else size)
        if np.broadcast_shapes(size, np.shape(median)) != size:
            raise ValueError(f"size {size} does not hold parameters of shape {np.shape(median)}")
        require_memory(8 * np.prod(size, dtype=float))
        if random_state is None:
            random_state = getattr(self.dist, "random_state", None)
        return self.ppf(as_generator(random_state).random(size))

    def support(self) -> tuple[Any, Any]:
        """Return the two ends of the support."""
        return self.ppf(0.0), self.ppf(1.0)

    def median(self) -> Any:
        """Return the median."""
        return self.ppf(0.5)

    def mean(self) -> Any:
        """Return the mean."""
        return self.moment(1)

    def var(self) -> Any:
        """Return the variance."""
        median = self.median()
        first = self._moment(1.0, median)
        second = self._moment(2.0, median)
        with np.errstate(all="ignore"):
            return np.where(second == np.inf, second, second - first**2)[()]

    def std(self) -> Any:
        """Return the standard deviation."""
        return np.sqrt(self.var())

    def moment(self, order: Any) -> Any:
        """Return the raw moment of any real order: infinite where it diverges.

        It is nan where the power is not defined, or where it diverges with both signs.
        """
        return self._moment(as_floats(order, "order"), 0.0)

    def _moment(self, order: Any, centre: Any) -> Any:
        with np.errstate(all="ignore"):
            low, high = (end - centre for end in self.support())
            pole = (order < 0) & (low < 0) & (high > 0)
            undefined = np.isnan(low) | ~np.isfinite(order) | ((low < 0) & (order % 1 != 0))
            undefined = undefined | (pole & (order % 2 != 0))
            infinite = pole | self._diverges(order, low)
            value = self._integrate_power(np.where(undefined | infinite, 0.0, order), centre)
        return np.where(undefined, np.nan, np.where(infinite, np.inf, value))[()]

    def _integrate_power(self, power: Array, centre: Any) -> Array:
        """Return E (X - centre)^power, as an integral over the log odds y of one value's cdf."""
        view = self._view
        a = self._a
        b = self._b
        shape = (1, *power.shape)
        peak = np.log(a / b)

        def log_density(y: Array) -> Array:  # up to a factor
            lower = np.log1p(b / (a + b) * np.expm1(peak - y))
            return -a * lower - b * np.log1p(a / (a + b) * np.expm1(y - peak))

        def integrand(y: Array) -> tuple[Array, Array]:
            x = view.quantile(y) - centre
            logs = np.where(power == 0, 0, power * np.log(np.abs(x)))
            return logs + log_density(y), np.where((x < 0) & (power % 2 == 1), -1.0, 1.0)

        bulk = peak + np.sqrt(1 / a + 1 / b) * _DEVIATIONS.reshape(-1, *(1,) * len(shape))
        bulk = np.broadcast_to(bulk, (len(bulk), *shape))
        ends = view.reach(-1, shape), view.reach(1, shape)
        total = integrate_to_infinity(
            integrand, np.array([ends[0], *np.clip(bulk, *ends), ends[1]])
        )
        deepest = np.full(shape, DEEPEST)
        mass = integrate(lambda y: (log_density(y), 1.0), np.array([-deepest, *bulk, deepest]))
        total.log_scale -= mass.log_scale + np.log(mass.sum)
        value = total.unscaled(total.sum)

        lower, median, upper = view.quantile(bulk[1:4]) - centre
        overflowed = ~np.isfinite(upper - lower) | np.isnan(value)
        underflowed = (lower == 0) & (centre == 0) & (power < 0.1)  # A larger power hides that.
        blurred = upper - lower < _CLEAR_GAP * np.abs(centre)
        doubtful = (overflowed | underflowed | blurred | ~total.within(TRUSTED)) & (power != 0)
        warn_of_doubt("a moment", int(np.count_nonzero(doubtful)), doubtful.size)
        rough = np.nan_to_num(median, posinf=np.inf) ** power
        return np.where(power == 0, 1.0, np.where(np.isnan(value), rough, value))[0]

    def _diverges(self, order: Any, start: Any) -> Any:
        """Apply the thresholds of our own models; the quadrature finds those of others."""
        if not isinstance(self.dist, Frozen):
            return False
        low, high = self.dist.dist._tail_indices(*self.dist._packed[:-2])
        return (order >= high * self._b) | ((start == 0) & (order <= -low * self._a))

    def __repr__(self) -> str:
        return f"order_statistic({self.dist!r}, r={self.r}, n={self.n})"

    def __getstate__(self) -> dict[str, Any]:
        return stamp(dist=self.dist, r=self.r, n=self.n)

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        OrderStatistic.__init__(self, **unstamp(stored))


def order_statistic(dist: Any, r: Any, n: Any) -> OrderStatistic:
    """Return the law of the r-th smallest of n independent values.

    Parameters
    ----------
    dist : frozen distribution
        The law of one value: any continuous one, from this library or SciPy.
    r : int or array_like
        The rank: 1 is the minimum and `n` the maximum.
    n : int or array_like
        The sample size.

    Returns
    -------
    OrderStatistic
        With `pdf`, `cdf`, `sf`, their logs, `ppf`, `isf`, `rvs`, `moment`, `mean` and `var`.

    Examples
    --------
    >>> import invweib as iw
    >>> first = iw.order_statistic(iw.inverse_exponential(1), r=1, n=2)
    >>> round(float(first.mean()), 6)  # 2 log 2, though one value has no mean
    1.386294
    """
    return OrderStatistic(dist, r, n)
