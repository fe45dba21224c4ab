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
BUDGET = 1.0  # seconds of repeats for each contestant


def _time(benchmark, function):
    """Return the best seconds a call, and the result, after a call that warms up."""
    started = time.perf_counter()
    result = function()
    first = time.perf_counter() - started
    if first > 5:  # Too slow to repeat, and too slow for warming up to matter.
        return first, result
    iterations = max(1, int(0.002 / first))
    rounds = min(200, max(3, int(BUDGET / (first * iterations))))
    benchmark.pedantic(function, rounds=rounds, iterations=iterations)
    return benchmark.stats.stats.min, result


@pytest.fixture
def race(request):
    """Time `ours` and each peer; return every result by name, for checks of agreement.

    `work` gives how many jobs each call does, where contestants do different amounts.
    `best_only` prints the ratio to the fastest peer alone.
    """
    session = request.config._benchmarksession

    def race(job, ours, peers, target=None, work=None, best_only=False):
        seconds, found = {}, {}
        for name, function in {"ours": ours, **peers}.items():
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
            taken, found[name] = _time(benchmark, function)
            seconds[name] = taken / (work or {}).get(name, 1)
        targets = target if isinstance(target, dict) else dict.fromkeys(peers, target)
        for name in [min(peers, key=seconds.get)] if best_only else peers:
            RESULTS.append((job, seconds["ours"], name, seconds[name], targets.get(name)))
        return found

    return race


def _duration(seconds):
    for unit, size in [("s", 1), ("ms", 1e-3), ("us", 1e-6)]:
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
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
        verdict = "" if target is None else f"{target:g}" + " MISSED" * (ratio < target)
        shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        terminalreporter.line(
            f"| {job} | {_duration(ours)} | {peer} | {_duration(theirs)} | {shown} | {verdict} |"
        )
