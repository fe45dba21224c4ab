"""A thread pool over chunks of fixed size, so that no result depends on the thread count.

GNU OpenMP hangs after a fork, so this is the standard pool, forgotten in a forked child.
"""

import operator
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from .cores import count_in, threadpoolctl_limit, usable_cores
from .state import Public

T = TypeVar("T")

CHUNK = 1 << 16
_MOST_THREADS = 1024


def _renew_pool() -> None:
    global _pool
    try:
        from concurrent.futures import ThreadPoolExecutor
    except RuntimeError:  # Its first import fails once the main thread has ended.
        _pool = None
    else:
        # Threads start only as tasks need them.
        _pool = ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="invweib")


_pool: Executor | None
# Read once, as OpenMP does: Dask sets it in this process for the sake of its workers.
_requested = count_in("OMP_NUM_THREADS")
_count: int | None = None
_local = threading.local()
_renew_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_pool)


def get_threads() -> int:
    """Return the number of threads that the kernels use.

    Returns
    -------
    int
        The count given to `set_threads`, or else the default.
    """
    if getattr(_local, "serial", False):
        return 1
    return _count or int(min(_requested or usable_cores(), threadpoolctl_limit(), _MOST_THREADS))


class set_threads(metaclass=Public):
    """Set the number of threads for the whole process, or for a ``with`` block.

    Parameters
    ----------
    n : int or None
        None restores the default: ``OMP_NUM_THREADS`` where that was set at import, or else the
        cores that this process may use, within any CPU quota. A limit set by threadpoolctl lowers
        the default. Results do not depend on the number.

    Examples
    --------
    >>> import invweib as iw
    >>> with iw.set_threads(1):
    ...     iw.get_threads()
    1
    """

    def __init__(self, n: int | None) -> None:
        global _count
        if n is not None and not 1 <= operator.index(n) <= _MOST_THREADS:
            raise ValueError(f"the number of threads must be from 1 to {_MOST_THREADS}, not {n}")
        self._previous = _count
        _count = n and operator.index(n)

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        global _count
        _count = self._previous


@contextmanager
def serial() -> Iterator[None]:
    """Keep the calling thread's work on that thread, where something else owns the cores."""
    previous = getattr(_local, "serial", False)
    _local.serial = True
    try:
        yield
    finally:
        _local.serial = previous


def map_chunks(task: Callable[[int, int], T], size: int, chunk: int = CHUNK) -> list[T]:
    """Return ``task(start, stop)`` for each chunk of ``range(size)``, in order."""
    if size <= chunk:
        return [task(0, size)]
    starts = range(0, size, chunk)
    pending = iter(starts)
    results: dict[int, T] = {}

    def work() -> None:
        try:
            with serial():
                for start in pending:
                    results[start] = task(start, min(start + chunk, size))
        finally:
            # After an error or Ctrl-C, leave the other threads nothing to take.
            for _ in pending:
                pass

    helpers: list[Future[None]] = []
    wanted = min(get_threads(), len(starts)) - 1
    try:
        while _pool is not None and len(helpers) < wanted:
            # Else a thread could keep the warning filters of the call that started it.
            helpers.append(_pool.submit(copy_context().run, work))
    except RuntimeError:
        pass  # No more threads can start, as at interpreter exit; this one does the work.
    try:
        work()
    finally:
        errors = [helper.exception() for helper in helpers if not helper.cancel()]
    for error in errors:
        if error is not None:
            raise error
    return [results[start] for start in starts]
