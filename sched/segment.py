"""A block of shared memory that cannot be left behind.

It is a file with no name, so the system frees it when its last user exits, however that happens, and nothing needs
to track it. Workers get its descriptor.
"""

import contextlib
import mmap
import os
import sys
import tempfile

_FOLDER = "/dev/shm" if sys.platform == "linux" else None
# A block up to this size keeps its pages between solves, which saves reserving them again.
# `python -m bench methods --methods spd aspd1 aspd2` measures it, on instances on both sides of that size.
_KEPT_BYTES = 32 << 20


class Segment:
    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(dir=_FOLDER, buffering=0)  # noqa: SIM115
        self._memory: mmap.mmap | None = None

    def reserve(self, size: int) -> mmap.mmap:
        """At least `size` bytes. The mapping lasts as long as any array that views it."""
        if self._memory is None or len(self._memory) < size:
            if hasattr(os, "posix_fallocate"):  # without this, a full /dev/shm gives SIGBUS at the first write
                os.posix_fallocate(self.file.fileno(), 0, size)
            elif os.fstat(self.file.fileno()).st_size < size:
                self.file.truncate(size)
            self._memory = mmap.mmap(self.file.fileno(), size)
        return self._memory

    def trim(self) -> None:
        """Give a large block's pages back. The file keeps its length, so that a stale view reads zeros."""
        if self._memory is not None and len(self._memory) > _KEPT_BYTES:
            with contextlib.suppress(AttributeError, OSError):  # only Linux has MADV_REMOVE
                self._memory.madvise(mmap.MADV_REMOVE)
                self._memory = None
