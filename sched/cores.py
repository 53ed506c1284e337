"""How many cores this process may really use."""

import contextlib
import functools
import math
import os

from pdflow.sched import cgroup

_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])  # cgroup v2, then v1


@functools.cache  # reading them takes longer than a small solve
def _quotas() -> list[int]:
    quotas = []
    for folder in cgroup.folders("cpu"):
        for names in _QUOTA_FILES:
            with contextlib.suppress(OSError, ValueError):  # no such cgroup, or a quota of "max"
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas


def usable_cores() -> int:
    """The cores that both the CPU affinity and the cgroups' quotas allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas()])
