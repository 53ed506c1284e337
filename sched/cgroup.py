"""Where Linux keeps the limits of this process's control groups."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def folders(controller: str) -> Iterator[Path]:
    """Our groups and their ancestors, whose limits bind us too. A container sees only the last, as its root."""
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text(errors="surrogateescape").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):  # version 2 names none
                root, group = _MOUNT / controller if controllers else _MOUNT, Path(path.lstrip("/"))
                yield from (root / each for each in (group, *group.parents))
