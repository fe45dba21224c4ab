"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_MEMBERSHIPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The files that hold a quota and its period, in versions 2 and 1 of control groups.
_UNIFIED, _LEGACY = ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]


def _quota_in(folder: Path, files: list[str]) -> float:
    with suppress(OSError, ValueError):  # No limit is written as "max", or as -1.
        quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return math.inf


@cache
def cpu_quota(memberships: Path = _MEMBERSHIPS, groups: Path = _GROUPS) -> float:
    """Return the tightest quota of the process's control group and those above it, in cores."""
    paths = {PurePosixPath()}
    with suppress(OSError, ValueError):
        for line in memberships.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                paths |= {own, *own.parents}
    return min(
        min(_quota_in(groups / path, _UNIFIED), _quota_in(groups / "cpu" / path, _LEGACY))
        for path in paths
    )


def usable_cores() -> int:
    """Return the cores that the process may run on, or fewer if a quota would throttle them."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return int(min(cores, cpu_quota()))
