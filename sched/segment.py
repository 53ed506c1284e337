"""A block of shared memory that cannot be left behind."""

import mmap
import os
from multiprocessing.shared_memory import SharedMemory


def create_segment(size: int) -> int:
    """Return a descriptor of `size` bytes of shared memory, for workers to inherit.

    The name is removed at once, so the system frees the memory when its last user exits, however it exits.
    """
    memory = SharedMemory(create=True, size=size)
    try:
        memory.unlink()
        descriptor: int = memory._fd  # type: ignore[attr-defined]
        if hasattr(os, "posix_fallocate"):  # or a full /dev/shm would show as SIGBUS on first touch
            os.posix_fallocate(descriptor, 0, size)
        return os.dup(descriptor)
    finally:
        memory.close()


def map_segment(descriptor: int) -> mmap.mmap:
    """The mapping lasts as long as any array that views it."""
    return mmap.mmap(descriptor, os.fstat(descriptor).st_size)
