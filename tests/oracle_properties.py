"""The properties by mpmath's quadrature on the oracle's tails. Run it to add stored values.

It adds rows for each model that has none; delete a model's rows to renew them. The library, or
SciPy for its own models, gives only the places at which the ranges are cut.
"""

import json
from itertools import pairwise
from pathlib import Path

import mpmath as mp
import numpy as np
import oracle
from cases import EXPONENTIAL_ABOVE, POWER_BELOW, random_parameters
from scipy import stats

import invweib as iw

STORED = Path(__file__).parent / "data" / "properties.json"
_TAILS = [1e-200, 1e-60, 1e-20, 1e-8, 1e-4, 0.003, 0.03, 0.15, 0.3, 0.5]


def _guide(name, params):
    return (getattr(stats, name) if name in oracle.COMPETITORS else iw.models[name])(*params)


def _tail_indices(name, params):
    """The moments are finite for orders between minus the first and the second."""
    if name not in oracle.COMPETITORS:
        return tuple(map(float, iw.models[name]._tail_indices(*params)))
    shape = params[0] if params else 1.0
    return shape if name in POWER_BELOW else np.inf, shape if name == "fisk" else np.inf


class Law:
    """A model as functions of t = log x."""

    def __init__(self, name, params):
        self.name, self.params = name, oracle.exact(params)
        dist = _guide(name, params)
        self.top = mp.log(dist.support()[1])
        with np.errstate(all="ignore"):
            marks = [*dist.ppf(_TAILS), *dist.isf(_TAILS)]
        self.marks = sorted({mp.log(x) for x in marks if 0 < x < np.inf})
        spread = self.marks[-1] - self.marks[0]
        self.start = self.marks[0] - 8 * (self.marks[3] - self.marks[0])
        self.marks += [self.marks[-1] + spread * 4**k / 64 for k in range(20)]
        if name in POWER_BELOW:
            self.marks[:0] = [self.marks[0] - spread * 4**k / 64 for k in range(19, -1, -1)]
            self.start = self.marks[0]
        if name in [*EXPONENTIAL_ABOVE, "lognorm"]:  # Stop where nothing is left to integrate.
            self.top = next(t for t in self.marks if self.tails(t)[1] < -5000)

    def tails(self, t):
        if t >= self.top:
            return mp.mpf(0), -mp.inf
        return [mp.re(v) for v in oracle.LOG_TAILS[self.name](mp.exp(t), *self.params)]

    def cdf(self, t):
        return mp.exp(self.tails(t)[0]) if t > self.start else mp.mpf(0)

    def sf(self, t):
        return mp.exp(self.tails(t)[1]) if t > self.start else mp.mpf(1)

    def logpdf(self, t):
        return oracle.logpdf(self.name, mp.exp(t), *self.params)

    def integral(self, f, low=-mp.inf, high=mp.inf, extra=()):
        """Bisect until two Gauss rules agree to 17 digits of the whole."""
        low, high = max(low, self.start) if low == -mp.inf else low, min(high, self.top)
        marks = [low, *sorted(t for t in [*self.marks, *extra] if low < t < high)]
        marks += [high] if high < mp.inf else []
        pieces = [_piece(f, a, b) for a, b in pairwise(marks)]
        while True:
            pieces.sort()
            if pieces[-1][0] <= mp.mpf("1e-17") * sum(abs(piece[1]) for piece in pieces):
                return sum(piece[1] for piece in pieces)
            assert len(pieces) < 1500
            _, _, a, b = pieces.pop()
            pieces += [_piece(f, a, (a + b) / 2), _piece(f, (a + b) / 2, b)]

    def expectation(self, g, slope, centre):
        """E g(log X), by parts; `slope` is g'."""
        above = self.integral(lambda t: slope(t) * self.sf(t), low=centre)
        return g(centre) + above - self.integral(lambda t: slope(t) * self.cdf(t), high=centre)

    def moment(self, r):
        r = mp.mpf(r)
        if r < 0:
            below = self.integral(lambda t: mp.exp(r * t) * self.cdf(t), high=self.marks[-1])
            return mp.exp(r * min(self.top, self.marks[-1])) - r * below
        return mp.exp(r * self.start) + r * self.integral(lambda t: mp.exp(r * t) * self.sf(t))

    def mgf(self, s):
        end = self.top if s > 0 else min(self.top, mp.log(3000 / mp.mpf(-s)))
        if s > 0:
            rest = self.integral(lambda t: mp.exp(t + s * mp.exp(t)) * self.sf(t))
            return mp.exp(s * mp.exp(self.start)) + s * rest
        rest = self.integral(lambda t: mp.exp(t + s * mp.exp(t)) * self.cdf(t), high=end)
        return mp.exp(s * mp.exp(end)) - s * rest

    def mean_residual_life(self, x):
        at = mp.log(x)
        return self.integral(lambda t: mp.exp(t) * self.sf(t), low=at) / self.sf(at)

    def mean_inactivity_time(self, x):
        at = mp.log(x)
        return self.integral(lambda t: mp.exp(t) * self.cdf(t), high=at) / self.cdf(at)

    def central(self):
        """Variance, skewness and excess kurtosis."""
        mean = self.moment(1)
        m2, m3, m4 = (
            self.expectation(
                lambda t: 0,
                lambda t, k=k: k * (mp.exp(t) - mean) ** (k - 1) * mp.exp(t),
                mp.log(mean),
            )
            for k in (2, 3, 4)
        )
        return m2, m3 / m2**1.5, m4 / m2**2 - 3

    def renyi_entropy(self, order):
        order = mp.mpf(order)
        if order == 1:
            return -self.integral(lambda t: mp.exp((log := self.logpdf(t)) + t) * log)
        return mp.log(self.integral(lambda t: mp.exp(order * self.logpdf(t) + t))) / (1 - order)


def _nodes(degree, cache={}):  # noqa: B006
    if degree not in cache:
        cache[degree] = mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(degree, 130)
    return cache[degree]


def _piece(f, a, b):
    half, middle = (b - a) / 2, (a + b) / 2
    rough, fine = (half * sum(w * f(middle + half * x) for x, w in _nodes(n)) for n in (3, 4))
    return abs(fine - rough), fine, a, b


def _is_in_range(dist):
    return dist.ppf(1e-20) > 1e-250 and dist.isf(1e-20) < 1e250


def cases(name, rng):
    """Yield (parameters, method, argument) at one random point of the promised range."""
    while True:
        params = random_parameters(name, rng)
        dist = _guide(name, params)
        if dist.isf(0.01) < 1e250 and (name in oracle.INVERSE_WEIBULLS or _is_in_range(dist)):
            break
    low, high = _tail_indices(name, params)
    reach = min(high, 6.0)
    yield params, "moment", reach * rng.uniform(0.05, 0.95)
    yield params, "moment", -rng.uniform(0.1, 5) * min(1, low / 5.5)
    # An index that is a product of two parameters is rounded, and a pole would magnify that.
    rounded = name in ("gik", "lw")
    if low < 50:
        yield params, "moment", -low * (1 - 10 ** rng.uniform(*(-3, -2) if rounded else (-7, -3)))
    if high < 50:
        yield params, "moment", high - (high / 300 if rounded else 10 ** rng.uniform(-7, -3))
    point = float(dist.isf(10 ** rng.uniform(-6, 0)))
    if high > 1:
        yield params, "mean_residual_life", point
    yield params, "mean_inactivity_time", float(dist.ppf(10 ** rng.uniform(-9, 0)))
    yield params, "mgf", -(10 ** rng.uniform(-2, 1.3)) / float(dist.median())
    if dist.support()[1] < np.inf:
        yield params, "mgf", 10 ** rng.uniform(-1, 1.5) / float(dist.support()[1])
    if name in EXPONENTIAL_ABOVE and (not params or params[0] >= 1):
        yield params, "mgf", rng.uniform(0.5, 4) / float(dist.isf(0.01))
    if high > 4:
        yield params, "central", None
    order = rng.choice([1.0, 1.0, 1 + 1e-6, rng.uniform(1.1, 5)])
    yield params, "renyi_entropy", order if order * (1 - low) < 1 - low / 2 else 1.0


def reference(name, params, method, argument):
    with mp.workdps(40):
        function = getattr(Law(name, params), method)
        value = function() if argument is None else [function(argument)]
        return [mp.nstr(v, 20) for v in value]


if __name__ == "__main__":
    rng = np.random.default_rng(3)
    rich = ["moeiw", "mortfiw", "ngiw", "exponentiated_frechet", "rtfiw", "miw"]
    others = [name for name in oracle.NAMES if name not in oracle.INVERSE_WEIBULLS]
    rows = json.loads(STORED.read_text())
    stored = {row[0] for row in rows}
    for name in [*oracle.INVERSE_WEIBULLS, *3 * rich, *3 * others]:
        drawn = list(cases(name, rng))  # even where they are stored, to keep the stream
        if name not in stored:
            rows += [[name, *case, reference(name, *case)] for case in drawn]
    STORED.write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n")
