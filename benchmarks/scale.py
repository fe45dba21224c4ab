"""Figures that are not ratios: growth with n, memory, and a million replicates."""

import signal
import threading
import time
import tracemalloc

import numpy as np
from scipy import stats

import invweib as iw

TRUTH = iw.moeiw(0.6, 3, 2.3)


def timed(function, *arguments, **options):
    started = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - started, result


def growth():
    x = TRUTH.rvs(10**8, np.random.default_rng(0))
    for power in (6, 7, 8):
        seconds = min(timed(iw.fit, x[: 10**power], "moeiw")[0] for _ in range(3))
        print(f"MOEIW fit, n = 1e{power}: {seconds:.3g} s")
    tracemalloc.start()
    iw.fit(x, "moeiw")
    print(f"extra memory at n = 1e8: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
    tracemalloc.stop()


def regression():
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(10**7, 10))
    lives = TRUTH.rvs(10**7, rng) * np.exp(covariates @ np.linspace(-0.3, 0.3, 10))
    times, failed = np.minimum(lives, 2), lives < 2

    def fit(n):
        return iw.regress(iw.Sample(times[:n], event=failed[:n]), "inverse_weibull", covariates[:n])

    for power in (5, 6, 7):
        seconds = min(timed(fit, 10**power)[0] for _ in range(3))
        print(f"regression on 10 covariates, n = 1e{power}: {seconds:.3g} s")
    tracemalloc.start()
    fit(10**7)
    print(f"extra memory at n = 1e7: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB, of 800")
    tracemalloc.stop()


def stream():
    rng, sketch, seconds = np.random.default_rng(0), iw.Sketch(), 0
    for _ in range(100):
        seconds += timed(sketch.update, TRUTH.rvs(10**7, rng))[0]
    fitting, fit = timed(iw.fit, sketch, "moeiw")
    print(f"streamed fit of {fit.n:,}: {seconds + fitting:.3g} s besides drawing; {fit.params}")


def bayes():
    priors = dict.fromkeys(["alpha", "beta", "theta"], stats.gamma(2))
    options = {"method": "bayes", "priors": priors, "rng": 0, "progress": False}
    seconds = timed(iw.simulate, TRUTH, 50, 1000, **options)[0]
    print(f"1,000 Bayes replicates at n = 50: {seconds:.3g} s")


def study():
    seconds, result = timed(iw.simulate, TRUTH, 100, 10**6, rng=0, progress=False)
    print(f"a million MOEIW replicates at n = 100: {seconds:.3g} s; {result.counts[100]}")
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    started = time.perf_counter()
    try:
        iw.simulate(TRUTH, 100, 10**6, progress=False)
    except KeyboardInterrupt:
        print(f"Ctrl-C stops it in {time.perf_counter() - started - 1:.2f} s")


if __name__ == "__main__":
    iw.show_config()
    for measure in (growth, regression, stream, bayes, study):
        measure()
