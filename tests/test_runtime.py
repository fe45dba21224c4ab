"""Threads, forks, instruction sets, imports and very long arrays."""

import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest

import invweib as iw
from invweib import _kernels
from invweib._kernels import threads

# Between them, these reach every exponent and every form.
REPRESENTATIVES = [
    "invweibull",  # power, plain
    "moeiw",  # power, Marshall-Olkin
    "mortfiw",  # truncated, Marshall-Olkin
    "ngiw",  # two-term, exponentiated
    "gik",  # Kumaraswamy, plain
    "teir",  # power, transmuted
    "tpl",  # Lindley, transmuted, reflected
    "weibull_min",  # power, plain, reflected
    "fisk",  # power, odds
    "lognorm",  # power, probit
]


def fingerprint(_=None):
    x = iw.ngiw.rvs(1, 2, 2, 3, size=200_001, random_state=np.random.default_rng(0))
    results = [
        x,
        iw.moeiw.logsf(x, 1, 2, 3),
        *iw.Likelihood(x, "mortfiw").evaluate([1, 2, 3, x.max()]),
        list(iw.fit(np.tile(x, 3), "moeiw").params.values()),
        iw.fit_many(x[1:30_001].reshape(-1, 20), "moeiw").loglik,
    ]
    return hashlib.sha256(b"".join(np.array(part).tobytes() for part in results)).hexdigest()


def run(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | environment,
        cwd=Path(__file__).parent,
        capture_output=True,
        text=True,
        timeout=280,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_bits_do_not_depend_on_threads_or_callers():
    with iw.set_threads(1):
        expected = fingerprint()
    for count in (2, 3, 7):
        with iw.set_threads(count):
            assert fingerprint() == expected
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(fingerprint, range(3))) == {expected}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork_and_under_joblib():
    import multiprocessing

    with iw.set_threads(2):
        expected = fingerprint()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map_async(fingerprint, range(2)).get(120) == [expected] * 2
    x = iw.moeiw.rvs(1, 2, 3, size=300_000, random_state=0)
    fits = joblib.Parallel(n_jobs=2)(joblib.delayed(iw.fit)(x, iw.moeiw) for _ in range(2))
    assert [fit.params for fit in fits] == [iw.fit(x, "moeiw").params] * 2


@pytest.mark.parametrize("cap", [s for s in _kernels.supported() if s != _kernels.INSTRUCTION_SET])
def test_the_other_instruction_sets(cap):
    """The suites that reach each kernel, run again in a process capped to a narrower build."""
    suites = [
        *(f"distributions/test_{part}.py" for part in ("functions", "properties")),
        *(f"fitting/test_{part}.py" for part in ("likelihood", "fit", "large_samples")),
    ]
    report = run(
        *("-m", "pytest", "-p", "no:cacheprovider", *suites),
        *("--models", ",".join(REPRESENTATIVES), "-k", "not monotone and not mapped"),
        INVWEIB_CPU=cap,
    )
    assert f"instruction set: {cap}" in report


def test_the_environment_and_the_imports():
    program = """if True:
        import sys, scipy.stats
        before = set(sys.modules)
        import invweib
        invweib.show_config()
        print(*{name.partition(".")[0] for name in set(sys.modules) - before})
    """
    shown = run("-c", program, OMP_NUM_THREADS="3", INVWEIB_CPU="Baseline")
    assert "threads: 3" in shown
    assert "instruction set: baseline" in shown
    imported = set(shown.splitlines()[-1].split()) - sys.stdlib_module_names
    assert {name for name in imported if not name.startswith("_")} <= {"invweib", "numpy", "scipy"}


def test_a_wrong_cap_is_an_error(monkeypatch):
    monkeypatch.setenv("INVWEIB_CPU", "avx3")
    with pytest.raises(ValueError, match="baseline, avx2, avx512"):
        _kernels._choose()


def test_set_threads():
    default = iw.get_threads()
    with iw.set_threads(5):
        assert iw.get_threads() == 5
    assert iw.get_threads() == default
    with pytest.raises(ValueError, match="from 1"):
        iw.set_threads(0)


def test_an_error_on_any_thread_reaches_the_caller():
    with iw.set_threads(3), pytest.raises(ZeroDivisionError):
        threads.map_chunks(lambda start, stop: 1 / (start - 50), 100, 1)


@pytest.mark.parametrize(
    "request_",
    [
        lambda: iw.moeiw.rvs(1, 2, 3, size=10**12),
        lambda: iw.moeiw.rvs([1, 2], 2, 3, size=(10**12, 2)),
        lambda: iw.moeiw.pdf(np.ones((10**6, 1)), np.ones(10**6), 2, 3),
        lambda: iw.ik.pdf(np.ones((10**6, 1)), np.ones(10**6), 2),
        lambda: iw.moeiw.mean(np.ones((10**6, 1)), np.ones(10**6), 2),
        lambda: iw.fit(iw.Sample([1, 2, 3], weights=1e13), "gie", method="lse"),
    ],
)
def test_a_request_too_large_is_refused_at_once(request_):
    with pytest.raises(MemoryError, match="GiB"):
        request_()


def test_rows_past_two_to_the_31(tmp_path):
    """A sparse file gives the length without the memory; only its last page is touched."""
    size = 2**31 + 21
    x = np.memmap(tmp_path / "sparse", float, "w+", shape=size)
    x[-20:] = values = np.linspace(0.5, 3, 20)
    codes = _kernels.codes
    column = codes.Column(codes.Kind.EXACT, x)
    sums = _kernels.likelihood.column_sums(
        0, 0, column, np.array([0, 2.0, 0, 1]), 0, size - 20, size
    )
    assert sums[0] == pytest.approx(iw.invweibull.logpdf(np.exp(values), 2).sum())
    parameters = (1.0, 1.0, 2.0, 1.0, 1.0, 0.0, 1.0)
    _kernels.elementwise.evaluate(codes.Function.CDF, 0, 0, parameters, x, x, size - 20, size)
    np.testing.assert_allclose(x[-21:], np.r_[0, np.exp(-(values**-2))], rtol=1e-14)
