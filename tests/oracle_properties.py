"""The properties by mpmath's quadrature on the oracle's tails. Run it to renew the stored values.

The library gives only the places at which the ranges are cut.
"""

import json
from itertools import pairwise
from pathlib import Path

import mpmath as mp
import numpy as np
import oracle
from cases import random_parameters

import invweib as iw

STORED = Path(__file__).parent / "data" / "properties.json"
_TAILS = [1e-200, 1e-60, 1e-20, 1e-8, 1e-4, 0.003, 0.03, 0.15, 0.3, 0.5]


class Law:
    """A model as functions of t = log x."""

    def __init__(self, name, params):
        self.name, self.params = name, oracle.exact(params)
        dist = iw.models[name](*params)
        self.top = mp.log(dist.support()[1])
        marks = [*dist.ppf(_TAILS), *dist.isf(_TAILS)]
        self.marks = sorted({mp.log(x) for x in marks if 0 < x < np.inf})
        spread = self.marks[-1] - self.marks[0]
        self.start = self.marks[0] - 8 * (self.marks[3] - self.marks[0])
        self.marks += [self.marks[-1] + spread * 4**k / 64 for k in range(20)]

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


def cases(name, rng):
    """Yield (parameters, method, argument) at one random point of the promised range."""
    while True:
        params = random_parameters(name, rng)
        dist = iw.models[name](*params)
        if dist.isf(0.01) < 1e250:
            break
    high = float(dist.dist._tail_indices(*params)[1])
    reach = min(high, 6.0)
    yield params, "moment", reach * rng.uniform(0.05, 0.95)
    yield params, "moment", -rng.uniform(0.1, 5)
    if high < 50:
        yield params, "moment", high - 10 ** rng.uniform(-7, -3)
    point = float(dist.isf(10 ** rng.uniform(-6, 0)))
    if high > 1:
        yield params, "mean_residual_life", point
    yield params, "mean_inactivity_time", float(dist.ppf(10 ** rng.uniform(-9, 0)))
    yield params, "mgf", -(10 ** rng.uniform(-2, 1.3)) / float(dist.median())
    if high == np.inf:
        yield params, "mgf", 10 ** rng.uniform(-1, 1.5) / float(dist.support()[1])
    if high > 4:
        yield params, "central", None
    yield params, "renyi_entropy", rng.choice([1.0, 1.0, 1 + 1e-6, rng.uniform(1.1, 5)])


def reference(name, params, method, argument):
    with mp.workdps(40):
        function = getattr(Law(name, params), method)
        value = function() if argument is None else [function(argument)]
        return [mp.nstr(v, 20) for v in value]


if __name__ == "__main__":
    rng = np.random.default_rng(3)
    rich = ["moeiw", "mortfiw", "ngiw", "exponentiated_frechet", "rtfiw", "miw"]
    rows = [
        [name, *case, reference(name, *case)]
        for name in oracle.COMPILED + 3 * rich
        for case in cases(name, rng)
    ]
    STORED.write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n")
