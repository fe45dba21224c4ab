"""Run numbered replicates on the threads or an executor, and hand back results in order."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from .._core.arrays import require_memory
from .._core.errors import FitError, warn
from .._core.threads import get_threads, map_chunks, serial
from .._core.types import Array

T = TypeVar("T")

_CHUNKS_A_TURN = 32  # for each thread, between reports of progress
_CHUNKS_A_TASK = 8  # for an executor, which takes longer to hand work out
_MOST_PENDING = 2048
_QUIET_SECONDS = 2.0


def _run_chunks(task: Callable[[int, int], T], first: int, stop: int, chunk: int) -> list[T]:
    return map_chunks(lambda i, j: task(first + i, first + j), stop - first, chunk)


def _run_on_worker(task: Callable[[int, int], T], first: int, stop: int, chunk: int) -> list[T]:
    with serial():  # The executor decides how many cores work.
        return _run_chunks(task, first, stop, chunk)


def run_replicates(
    task: Callable[[int, int], T], count: int, chunk: int, executor: Executor | None = None
) -> Generator[T, None, None]:
    """Yield ``task(start, stop)`` for each chunk of replicates, holding few results at a time."""
    if executor is None:
        turn = chunk * _CHUNKS_A_TURN * get_threads()
        for first in range(0, count, turn):
            yield from _run_chunks(task, first, min(first + turn, count), chunk)
        return
    pending: deque[Future[list[T]]] = deque()
    try:
        for first in range(0, count, chunk * _CHUNKS_A_TASK):
            stop = min(first + chunk * _CHUNKS_A_TASK, count)
            pending.append(executor.submit(_run_on_worker, task, first, stop, chunk))
            while len(pending) >= _MOST_PENDING or (pending and pending[0].done()):
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def replicate(task: Callable[[int, int], Array], replicates: int, chunk: int) -> Array:
    """Stack the task's rows, leaving out and reporting those whose fit failed."""
    require_memory(16 * replicates)
    parts = []
    with progress_bar(replicates, None) as advance:
        for part in run_replicates(task, replicates, chunk):
            parts.append(part)
            advance(len(part))
    rows = np.concatenate(parts)
    rows = rows[~np.isnan(rows[:, 0])]
    if not len(rows):
        raise FitError("no resampled data set could be fitted")
    if len(rows) < replicates:
        message = f"{replicates - len(rows)} of {replicates} replicates had no estimate"
        warn(f"{message}, and are left out")
    return rows


@contextmanager
def progress_bar(total: int, progress: Any) -> Iterator[Callable[[int], Any]]:
    """Give any thread a function that takes the fits just done. None shows only on a long run."""
    started = time.monotonic()
    done = 0
    bar = None
    counting = threading.Lock()
    delay = 0.0 if progress else _QUIET_SECONDS

    def advance(count: int) -> None:
        nonlocal done, bar
        if not count:
            return
        with counting:
            done += count
            if callable(progress):
                progress(done, total)
            elif (progress is None or progress) and time.monotonic() - started >= delay:
                bar = _new_bar(total, done - count) if bar is None else bar
                bar.update(count)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def _new_bar(total: int, done: int) -> Any:
    try:
        from tqdm import tqdm
    except ImportError:
        return _PlainBar(total, done)
    return tqdm(total=total, initial=done, unit=" fits", unit_scale=True)


class _PlainBar:
    """A percentage, where tqdm is not installed."""

    def __init__(self, total: int, done: int) -> None:
        self._total = total
        self._done = done
        self._shown = -1

    def update(self, count: int) -> None:
        self._done += count
        percent = 100 * self._done // self._total
        if percent > self._shown:
            self._shown = percent
            print(f"\r{percent}% of {self._total:,} fits", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(file=sys.stderr)
