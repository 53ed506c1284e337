"""How many cores and how much memory this process may really use. Linux's control groups can limit both."""

import contextlib
import functools
import math
import os
import re
import select
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

_MEMBERSHIP, _MOUNTS = Path("/proc/self/cgroup"), Path("/proc/self/mountinfo")
_ESCAPE = re.compile(r"\\([0-7]{3})")  # of a space and the like, in a mount's paths
# Both tables have cgroup version 2, then version 1.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
# A limit, the usage, and the caches in memory.stat that the system gives up before it kills or throttles anything.
_CACHES = ("active_file", "inactive_file", "slab_reclaimable")
_MEMORY_FILES = (
    ("memory.max", "memory.current", _CACHES),
    ("memory.high", "memory.current", _CACHES),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
)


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


def is_posix() -> bool:
    """Whether it has the calls that tie a child process to its master. Windows does not."""
    return hasattr(select, "poll")


def available_memory() -> int:
    """The bytes that the machine, the cgroups and the limit on address space all have to spare, without swapping."""
    import psutil  # a small solve never needs it

    free = [int(psutil.virtual_memory().available), *_free_in_cgroups()]
    with contextlib.suppress(ImportError):  # on Windows
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            free.append(max(limit - psutil.Process().memory_info().vms, 0))
    return min(free)


def _cgroup_mounts(controller: str) -> Iterator[tuple[PurePosixPath, Path]]:
    """For each mount of this controller's groups, or of version 2's if it is "": the group at its top, and where."""
    for line in _MOUNTS.read_text(errors="surrogateescape").splitlines():
        mount, _, system = line.partition(" - ")
        kind, *_, options = system.split(" ")
        if kind == "cgroup" and controller in options.split(",") if controller else kind == "cgroup2":
            top, folder = (_ESCAPE.sub(lambda code: chr(int(code[1], 8)), path) for path in mount.split(" ")[3:5])
            yield PurePosixPath(top), Path(folder)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Our groups and those of their ancestors that are mounted, whose limits bind us too."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text(errors="surrogateescape").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):  # version 2 names none
                for top, folder in _cgroup_mounts(controllers and controller):
                    if PurePosixPath(path).is_relative_to(top):
                        group = PurePosixPath(path).relative_to(top)
                        yield from (folder / each for each in (group, *group.parents))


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
        for limit, usage, reclaimable in _MEMORY_FILES:
            with contextlib.suppress(OSError, ValueError):  # no such cgroup, or a limit of "max"
                free = int((folder / limit).read_text()) - int((folder / usage).read_text())
                with contextlib.suppress(OSError):
                    figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                    free += sum(int(figures.get(kind, 0)) for kind in reclaimable)
                yield max(free, 0)
