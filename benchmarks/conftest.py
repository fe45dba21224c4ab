"""Race this library against its peers in one run, and print the ratios."""

import contextlib
import io
import platform
import time
from pathlib import Path

import pytest
from pytest_benchmark.fixture import BenchmarkFixture

import invweib as iw

RESULTS = []
LEAST_ROUNDS = 3
TURN = 0.01  # seconds: a quick call is repeated for this long, so that it runs warm


def pytest_addoption(parser):
    parser.addoption(
        "--effort",
        type=float,
        default=1.0,
        help="scale the time given to each race; 0 takes one round, to check the races themselves",
    )


def _turn(function, calls):
    """Return the seconds a call, and the last result."""
    started = time.perf_counter()
    for _ in range(calls):
        result = function()
    return (time.perf_counter() - started) / calls, result


def _alternate(contestants, once, seconds):
    """Return each contestant's times and its result. They take turns, so share any slow spell."""
    repeated = {name: function for name, function in contestants.items() if name not in once}
    times, found, quickest = {name: [] for name in contestants}, {}, {}
    for name, function in repeated.items():  # This call compiles and imports, and does not count.
        quickest[name], found[name] = _turn(function, 1)

    def take_rounds(least):
        rounds, end = 0, time.perf_counter() + seconds / 2
        while rounds < least or time.perf_counter() < end:
            for name, function in repeated.items():
                times[name].append(_turn(function, max(1, int(TURN / quickest[name])))[0])
                quickest[name] = min(quickest[name], times[name][-1])
            rounds += 1

    take_rounds(1)
    for name in once:
        taken, found[name] = _turn(contestants[name], 1)
        times[name].append(taken)
    take_rounds(LEAST_ROUNDS - 1 if seconds else 0)
    return times, found


def _record(request, job, name, times):
    """Hand the times to pytest-benchmark, which can save them and compare runs."""
    session = request.config._benchmarksession
    benchmark = BenchmarkFixture(
        request.node,
        add_stats=session.benchmarks.append,
        logger=session.logger,
        warner=request.node.warn,
        disabled=False,
        **session.options,
    )
    benchmark.name = benchmark.fullname = f"{job}: {name}"
    benchmark.group = job
    stats = benchmark._make_stats(1)
    for taken in times:
        stats.update(taken)


@pytest.fixture
def race(request):
    """Time `ours` and each peer in turn; return every result by name, for checks of agreement.

    `target` is the least ratio of a peer's time to ours, and `within` the most of ours to a peer's.
    `work` gives how many jobs a call does: one number, or one for each contestant.
    `once` names peers that take seconds, and so are timed once, with no warming up.
    `best_only` prints the ratio to the fastest peer alone.
    A module's `SECONDS` is the time that each of its races takes, unless three rounds need more.
    """
    seconds = getattr(request.module, "SECONDS", 0.5) * request.config.getoption("--effort")

    def race(job, ours, peers, target=None, within=None, work=1, once=(), best_only=False):
        times, found = _alternate({"ours": ours, **peers}, once, seconds)
        best = {}
        for name, taken in times.items():
            jobs = work[name] if isinstance(work, dict) else work
            best[name] = min(taken) / jobs
            _record(request, job, name, [each / jobs for each in taken])
        for name in [min(peers, key=best.get)] if best_only else peers:
            RESULTS.append((job, best["ours"], name, best[name], 1 / within if within else target))
        return found

    return race


def _ratio(ratio):
    if ratio < 1:
        return f"{1 / ratio:.3g}x as long"
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"


def _duration(seconds):
    for unit, size in [("s", 1), ("ms", 1e-3), ("us", 1e-6)]:
        if seconds >= size:
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter):
    with contextlib.redirect_stdout(io.StringIO()) as config:
        iw.show_config()
    cpu = Path("/proc/cpuinfo")
    lines = cpu.read_text().splitlines() if cpu.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    terminalreporter.section("ratios")
    terminalreporter.line(f"{names[0] if names else platform.machine()}\n{config.getvalue()}")
    terminalreporter.line("| job | ours | peer | its time | ratio | target |")
    terminalreporter.line("|---|---|---|---|---|---|")
    for job, ours, peer, theirs, target in RESULTS:
        ratio = theirs / ours
        verdict = "" if target is None else _ratio(target)
        if target is not None and ratio < target:
            verdict += " MISSED"
        cells = job, _duration(ours), peer, _duration(theirs), _ratio(ratio), verdict
        terminalreporter.line(f"| {' | '.join(cells)} |")
