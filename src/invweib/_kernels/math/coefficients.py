"""Print the polynomial coefficients in simd.h and normal.h (needs mpmath; not installed)."""

import mpmath as mp


def exp_remainder(r: mp.mpf) -> mp.mpf:
    """Return (e^r - 1 - r) / r^2."""
    return mp.hyp1f1(1, 3, r) / 2


def log_remainder(w: mp.mpf) -> mp.mpf:
    """Return (2 atanh(s) - 2 s) / s^3, where w = s^2."""
    return 2 * mp.hyp2f1(1, 1.5, 2.5, w) / 3


def log1p_remainder(r: mp.mpf) -> mp.mpf:
    """Return (log(1 + r) - r) / r^2."""
    return -mp.hyp2f1(1, 2, 3, -r) / 2


def scaled_mills_ratio(y: mp.mpf) -> mp.mpf:
    """Return (a + 6) Phi(-a) / phi(a), where y = (a - 6) / (a + 6)."""
    if y > 1 - 1e-15:
        return mp.mpf(1)
    a = 6 * (1 + y) / (1 - y)
    return (a + 6) * mp.ncdf(-a) / mp.npdf(a)


def quantile_remainder(log_s: mp.mpf) -> mp.mpf:
    """Return s - a, where Phi(-a) = exp(-s^2 / 2)."""
    s = mp.exp(log_s)
    return s - mp.findroot(lambda a: mp.log(mp.ncdf(-a)) + s * s / 2, s - 0.5)


if __name__ == "__main__":
    mp.mp.dps = 50
    half_octave = mp.log(2) / 2 + 1e-4
    for function, interval, terms in [
        (exp_remainder, [-half_octave, half_octave], 10),
        (log_remainder, [0, (3 - 2 * mp.sqrt(2)) ** 2], 7),
        (log1p_remainder, [-0.0472, 0.0472], 9),
        (scaled_mills_ratio, [-1, 1], 24),
        (quantile_remainder, [0.16, 3.66], 10),  # tails from 1/2 to the least double
    ]:
        highest_first = mp.chebyfit(function, interval, terms)
        print(function.__name__, [float(c) for c in reversed(highest_first)])
    logs = [mp.log(mp.mpf(16) / (k + 16 * (k < 8))) for k in range(16)]
    highs = [mp.nint(value * 2**32) / 2**32 for value in logs]
    print("high", [float(high) for high in highs])
    print("low", [float(value - high) for value, high in zip(logs, highs, strict=True)])
    print("powers", [float(2 ** (mp.mpf(k) / 16)) for k in range(16)])
