"""Counts the processor cores that this process may use, allowing for a container's CPU quota."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def usable_cores(root: Path = Path("/")) -> int:
    """Return the number of cores that this process may use.

    That is the number in its CPU affinity, or its cgroup's quota, rounded up, if that is less. `root` is
    where /proc and /sys are found.
    """
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *(math.ceil(quota) for group in _cgroups(root) if (quota := _quota(group)))])


def _cgroups(root: Path) -> Iterator[Path]:
    """Yield the folders of this process's CPU cgroups and of their parents, whose quotas also apply."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
            # A container may be told the host's path, and have its own group at the top of the mount.
            group = PurePosixPath(path.lstrip("/"))
            yield from (mount / part for part in (group, *group.parents))


def _quota(group: Path) -> float | None:
    """Return a cgroup's quota in cores, from the files of cgroup v2 or v1, or None if it has none."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # no limit reads "max" or -1
            quota_us, period_us = map(int, " ".join((group / name).read_text() for name in names).split())
            if quota_us > 0:
                return quota_us / period_us
    return None
