"""How much more memory this process may really use."""

import contextlib
from collections.abc import Iterator

import psutil

from pdflow.sched import cgroup

# The limit, the usage, and the prefix in memory.stat of the part of the usage that is page cache. Version 2, then 1.
_ACCOUNTS = (("memory.max", "memory.current", ""), ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"))


def _room_in_cgroups() -> Iterator[int]:
    for folder in cgroup.folders("memory"):
        for limit, usage, prefix in _ACCOUNTS:
            with contextlib.suppress(OSError, ValueError):  # no such cgroup, or a limit of "max"
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                with contextlib.suppress(OSError):  # the system gives up its cache of files before it kills anything
                    figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                    room += sum(int(figures.get(prefix + kind, 0)) for kind in ("active_file", "inactive_file"))
                yield max(room, 0)


def available_memory() -> int:
    """The bytes that both the machine and the cgroups' limits have to spare, without swapping."""
    return min([int(psutil.virtual_memory().available), *_room_in_cgroups()])
