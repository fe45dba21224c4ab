"""Threads, forks, instruction sets, imports and very long arrays."""

import hashlib
import importlib.util
import inspect
import os
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from scipy import optimize, stats

import invweib as iw
from invweib import _kernels
from invweib._core import cores, errors, threads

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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("cap", [s for s in _kernels.supported() if s != _kernels.INSTRUCTION_SET])
def test_the_other_instruction_sets(cap):
    """The suites that reach each kernel, run again in a process capped to a narrower build."""
    suites = [
        *(f"distributions/test_{part}.py" for part in ("functions", "properties")),
        *(f"fitting/test_{part}.py" for part in ("likelihood", "fit", "large_samples")),
        "regression/test_estimates.py::test_survreg",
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


def test_the_environment_is_read_once(monkeypatch):
    """Starting a Dask cluster sets this for its workers."""
    default = iw.get_threads()
    monkeypatch.setenv("OMP_NUM_THREADS", str(default + 1))
    assert iw.get_threads() == default


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000", "pod/cpu.max": "50000 100000", "pod/job/cpu.max": "4 1"}, 1),
        ({"cpu/old/cpu.cfs_quota_us": "300000\n", "cpu/old/cpu.cfs_period_us": "100000\n"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, np.inf),
        ({"other/cpu.max": "1 1"}, np.inf),
    ],
)
def test_a_cpu_quota_caps_the_default(files, quota, tmp_path, monkeypatch):
    write(tmp_path, {"own": "3:cpuset:/other\n2:cpu,cpuacct:/old\n0::/pod/job", **files})
    found = cores.cpu_quota(tmp_path / "own", tmp_path)
    monkeypatch.setattr(cores, "cpu_quota", lambda: found)
    monkeypatch.setattr(threads, "_requested", None)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert iw.get_threads() == min(quota, 8)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.mark.parametrize(
    ("files", "slurm", "limit"),
    [
        ({"pod/memory.max": "5000\n", "pod/job/memory.max": "max\n"}, {}, 5000),
        ({"memory/slurm/job/memory.limit_in_bytes": "7000"}, {}, 7000),
        ({"memory/memory.limit_in_bytes": "6000"}, {"MEM_PER_NODE": "0"}, 6000),
        ({"memory/slurm/job/step/memory.limit_in_bytes": "9223372036854771712"}, {}, None),
        ({"other/memory.max": "1"}, {"MEM_PER_CPU": "3"}, None),
        ({}, {"MEM_PER_NODE": "12"}, 12 * 2**20),
        ({}, {"MEM_PER_CPU": "3", "CPUS_ON_NODE": "5"}, 15 * 2**20),
    ],
)
def test_limits_on_memory(files, slurm, limit, tmp_path, monkeypatch):
    write(tmp_path, {"own": "3:cpuset:/other\n2:memory:/slurm/job/step\n0::/pod/job", **files})
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"):
        monkeypatch.setenv(f"SLURM_{name}", slurm.get(name, ""))
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert cores.usable_memory(tmp_path / "own", tmp_path) == (limit or physical)


def test_pythons_count_of_cpus_is_the_default():
    program = "import invweib; print(invweib.get_threads())"
    shown = run("-c", program, OMP_NUM_THREADS="", PYTHON_CPU_COUNT="1")
    assert int(shown) == 1


def test_threadpoolctl_lowers_the_default():
    if importlib.util.find_spec("threadpoolctl") is None or cores.usable_cores() < 2:
        pytest.skip("this needs threadpoolctl and two cores")
    program = """if True:
        import invweib as iw
        from threadpoolctl import threadpool_limits
        print(iw.get_threads())
        with threadpool_limits(1):
            print(iw.get_threads())
            with iw.set_threads(3):
                print(iw.get_threads())
        print(iw.get_threads())
    """
    shown = run("-c", program, OMP_NUM_THREADS="2", OPENBLAS_NUM_THREADS="2")
    assert shown.split() == ["2", "1", "3", "2"]


def test_fits_and_properties_keep_within_a_small_stack():
    """musl gives a thread 128 KiB."""
    x = iw.moeiw.rvs(1, 2, 3, size=300_000, random_state=0)
    samples = [x, iw.Sample.from_intervals(x, x * np.where(x < 1, 1 + 1e-9, 2), entry=x / 2)]
    found = []

    def work():
        with iw.set_threads(1):
            found.extend(iw.fit(sample, "moeiw").loglik for sample in samples)
            found.append(iw.fit(x[:40], "ngiw", method="mps").loglik)
            found.append(iw.Likelihood(samples[1], "gik").scores([1, 2, 3]).sum())
            found.extend(iw.ngiw([1, 2], 2, 3, 6).stats("mvsk")[0])
            found.append(iw.stress_strength(iw.tpl(1, 2, 0.5), iw.mortfiw(1, 2, 3, 4)))

    is_padded = "libasan" in os.environ.get("LD_PRELOAD", "")  # The sanitizer pads every array.
    usual = threading.stack_size((1024 if is_padded else 128) * 1024)
    try:
        thread = threading.Thread(target=work)
        thread.start()
    finally:
        threading.stack_size(usual)
    thread.join()
    assert len(found) == 7
    assert np.isfinite(found).all()


def test_overlapping_calls_keep_their_own_float_errors():
    both_in = threading.Barrier(2)

    @errors.ignoring_float_errors
    def divide():
        both_in.wait(10)
        return np.float64(1) / 0

    def call(setting):
        with np.errstate(all=setting):
            return divide(), set(np.geterr().values())

    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(call, ["raise", "print"]))
    assert found == [(np.inf, {"raise"}), (np.inf, {"print"})]


@pytest.mark.skipif(sys.version_info < (3, 14), reason="the flag is new in Python 3.14")
def test_silence_with_context_aware_warnings():
    program = """if True:
        import warnings
        from invweib._core import errors
        with warnings.catch_warnings(record=True, action="always") as seen:
            with errors.silenced():
                errors.warn("hidden")
            errors.warn("shown")
        print(*(each.message for each in seen))
    """
    assert run("-X", "context_aware_warnings=1", "-c", program).split() == ["shown"]


def test_threaded_fits_leave_the_warning_filters():
    x, before = iw.datasets.load("guinea_pigs"), list(warnings.filters)
    with iw.set_threads(2):
        iw.fit_many([x] * 20, "tpl")
        iw.fit_many([x] * 4, stats.gamma)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda o: iw.fit(x, "moeiw", optimizer=o), ["bfgs", "cg", "newton-cg"] * 8))
    assert warnings.filters == before


def test_scipys_line_searches_do_not_overlap(monkeypatch):
    """Each swaps the filters, so the second to start must not be the last to end."""
    x, before = iw.datasets.load("guinea_pigs"), list(warnings.filters)
    minimize, turns = optimize.minimize, iter(range(2))
    both_in, first_done = threading.Event(), threading.Event()

    def overlapping(*arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if next(turns):
                both_in.set()
                first_done.wait(5)
            else:
                both_in.wait(0.3)
            return minimize(*arguments, **options)

    def fit(_):
        iw.fit(x, "gie", optimizer="bfgs")
        first_done.set()

    monkeypatch.setattr(optimize, "minimize", overlapping)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fit, range(2)))
    assert both_in.is_set()
    assert warnings.filters == before


def test_silence_is_one_threads_and_ends():
    with ThreadPoolExecutor(1) as pool, errors.silenced():
        errors.warn("hidden")
        assert isinstance(pool.submit(errors.warn, "shown").exception(), iw.ConvergenceWarning)
        copied = list(warnings.filters)
    with warnings.catch_warnings():
        warnings.filters[:] = copied  # as another thread's `catch_warnings` might restore them
        with pytest.raises(iw.ConvergenceWarning):
            errors.warn("shown")


def test_a_first_import_after_the_main_thread_has_ended():
    program = """if True:
        import threading
        import scipy  # From 1.18, SciPy's own first import fails that late.
        def late():
            threading.main_thread().join()
            import invweib as iw
            x = iw.invweibull.rvs(3, size=300_000, random_state=0)
            print(round(iw.fit(x, "invweibull").params["c"], 1))
        threading.Thread(target=late).start()
    """
    assert run("-c", program, OMP_NUM_THREADS="2").strip() == "3.0"


@pytest.mark.parametrize("bits", ["SFC64", "Philox", "PCG64", "MT19937"])
def test_drawing_while_holding_the_generators_lock(bits):
    ours, theirs = (np.random.Generator(getattr(np.random, bits)(0)) for _ in range(2))
    lock, drawn = ours.bit_generator.lock, []
    if not isinstance(lock, type(threading.RLock())):
        pytest.skip("this NumPy cannot draw while its lock is held")

    def draw():
        with lock:
            drawn.append(iw.expon.rvs(size=700_001, random_state=ours))

    with iw.set_threads(2):
        thread = threading.Thread(target=draw, daemon=True)
        thread.start()
        thread.join(30)
    np.testing.assert_array_equal(drawn, [iw.expon.ppf(theirs.random(700_001))])
    assert ours.random() == theirs.random()


def test_an_optimizer_that_this_scipy_lacks(monkeypatch):
    def show_options(solver, method, disp):
        raise ValueError(f"Unknown method {method!r}")

    monkeypatch.setattr(optimize, "show_options", show_options)
    with pytest.raises(ValueError, match="has no optimizer 'cobyqa'; upgrade SciPy"):
        iw.fit([1, 2, 4], "gie", optimizer="COBYQA")


class OwnSample(iw.Sample):
    pass


def test_public_classes_show_their_source():
    for name in iw.__all__:
        if isinstance(thing := getattr(iw, name), type):
            assert f"class {name}" in inspect.getsource(thing)
    assert type(pickle.loads(pickle.dumps(OwnSample([1, 2])))) is OwnSample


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
    family = iw.invweibull._family.codes
    law = np.array([0, 2.0, np.log(2), 1, 0, 1, 0])
    sums = _kernels.likelihood.column_sums(family, column, law, 0, size - 20, size)
    assert sums[0] == pytest.approx(iw.invweibull.logpdf(np.exp(values), 2).sum())
    _kernels.elementwise.evaluate(
        codes.Function.CDF, family, (2.0, 0.0, 1.0), x, x, size - 20, size
    )
    np.testing.assert_allclose(x[-21:], np.r_[0, np.exp(-(values**-2))], rtol=1e-14)
