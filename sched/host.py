"""How many cores and how much memory this process may really use. Linux's control groups can limit both."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Both tables have cgroup version 2, then version 1.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
# The limit, the usage, and the prefix in memory.stat of the part of the usage that is page cache.
_MEMORY_FILES = (("memory.max", "memory.current", ""), ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"))


def usable_cores() -> int:
    """The cores that both the CPU affinity and the cgroups' quotas allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_core_quotas()])


def other_cores() -> set[int]:
    """The cores that this thread may use, but for the one that it is on. Empty where the system doesn't tell."""
    try:
        return os.sched_getaffinity(0) - {_libc().sched_getcpu()}
    except (AttributeError, OSError):
        return set()


@functools.cache
def _libc() -> Any:
    import ctypes

    return ctypes.PyDLL(None)


def available_memory() -> int:
    """The bytes that both the machine and the cgroups' limits have to spare, without swapping."""
    import psutil  # a small solve never needs it

    return min([int(psutil.virtual_memory().available), *_free_in_cgroups()])


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Our groups and their ancestors, whose limits bind us too. A container sees only the last, as its root."""
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text(errors="surrogateescape").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):  # version 2 names none
                root, group = _MOUNT / controller if controllers else _MOUNT, Path(path.lstrip("/"))
                yield from (root / each for each in (group, *group.parents))


@functools.cache  # reading them takes longer than a small solve
def _core_quotas() -> list[int]:
    quotas = []
    for folder in _cgroup_folders("cpu"):
        for names in _QUOTA_FILES:
            with contextlib.suppress(OSError, ValueError):  # no such cgroup, or a quota of "max"
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas


def _free_in_cgroups() -> Iterator[int]:
    for folder in _cgroup_folders("memory"):
        for limit, usage, prefix in _MEMORY_FILES:
            with contextlib.suppress(OSError, ValueError):  # no such cgroup, or a limit of "max"
                free = int((folder / limit).read_text()) - int((folder / usage).read_text())
                with contextlib.suppress(OSError):  # the system gives up its cache of files before it kills anything
                    figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                    free += sum(int(figures.get(prefix + kind, 0)) for kind in ("active_file", "inactive_file"))
                yield max(free, 0)
