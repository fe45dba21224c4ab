"""How many cores and how much memory this process may use."""

import math
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# The files that hold a quota and its period, in versions 2 and 1 of control groups.
_UNIFIED = ["cpu.max"]
_LEGACY = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
_MEMORY_FILES = "memory.max", "memory.limit_in_bytes"  # likewise
_SLURM_UNIT = 2**20  # bytes
_BLAS_VARIABLES = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "OMP_NUM_THREADS"


def count_in(variable: str) -> int | None:
    """Return the positive count that an environment variable holds; of a list, the first."""
    text = os.environ.get(variable, "").split(",")[0].strip()
    return (int(text) or None) if text.isdecimal() else None


def _folders(controller: str, memberships: Path, groups: Path) -> set[Path]:
    """Return where the process's control group and those above it may be, in either version."""
    paths = {PurePosixPath()}
    with suppress(OSError, ValueError):
        for line in memberships.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                paths |= {own, *own.parents}
    return {root / path for root in (groups, groups / controller) for path in paths}


def _quota_in(folder: Path, files: list[str]) -> float:
    with suppress(OSError, ValueError):  # No limit is written as "max", or as -1.
        quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return math.inf


@cache
def cpu_quota(memberships: Path = _MEMBERSHIPS, groups: Path = _GROUPS) -> float:
    """Return the tightest quota of the process's control group and those above it, in cores."""
    folders = _folders("cpu", memberships, groups)
    return min(_quota_in(folder, files) for folder in folders for files in (_UNIFIED, _LEGACY))


def _assigned_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


def usable_cores() -> int:
    """Return the cores that the process may run on, or fewer if a quota would throttle them."""
    return int(min(_PYTHON_CPU_COUNT or _assigned_cores(), cpu_quota()))


# Both are read once, as Python and BLAS read them.
_PYTHON_CPU_COUNT = count_in("PYTHON_CPU_COUNT")
_BLAS_THREADS_AT_START = min(filter(None, [_assigned_cores(), *map(count_in, _BLAS_VARIABLES)]))


@cache
def _blas_libraries(controller: Any) -> list[Any]:
    return list(controller().select(user_api="blas").lib_controllers)


def threadpoolctl_limit() -> float:
    """Return the limit that threadpoolctl has put on BLAS, if the caller has imported it.

    To be told of limits, the library would have to import threadpoolctl first, and that import
    changes the environment.
    """
    controller = getattr(sys.modules.get("threadpoolctl"), "ThreadpoolController", None)
    if controller is None:
        return math.inf
    # The greatest, since a BLAS that was built without threads always has one.
    count = max((library.num_threads or 0 for library in _blas_libraries(controller)), default=0)
    return count if 0 < count < _BLAS_THREADS_AT_START else math.inf


def _bytes_in(file: Path) -> float:
    with suppress(OSError, ValueError):  # No limit is written as "max", or as about 2**63.
        if (limit := int(file.read_text())) > 0:
            return limit
    return math.inf


def _physical_memory() -> float:
    with suppress(AttributeError, OSError, ValueError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _slurm_memory() -> float:
    """Return the job's share of this node, which Slurm may enforce without a control group."""
    per_cpu = count_in("SLURM_MEM_PER_CPU") or math.inf
    cpus = count_in("SLURM_CPUS_ON_NODE") or math.inf
    return _SLURM_UNIT * (count_in("SLURM_MEM_PER_NODE") or per_cpu * cpus)


@cache
def usable_memory(memberships: Path = _MEMBERSHIPS, groups: Path = _GROUPS) -> float:
    """Return the machine's bytes of memory, or fewer if a control group or Slurm limits them."""
    folders = _folders("memory", memberships, groups)
    limits = (_bytes_in(folder / name) for folder in folders for name in _MEMORY_FILES)
    return float(min(_physical_memory(), _slurm_memory(), *limits))
