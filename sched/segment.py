"""A block of shared memory whose pages cannot be left behind.

`multiprocessing.shared_memory` makes it, and it loses its name at once, before it has any pages. So the system frees it
when its last user exits, however that happens, and no resource tracker is needed. Workers get its descriptor. If
/dev/shm is missing or too small, the block comes from `memfd_create`.
"""

import contextlib
import mmap
import os
import secrets
import sys
import threading
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing import resource_tracker, shared_memory

from pdflow.sched.threads import Thread, start_thread

# Fresh pages can cost more than a solve, so a segment is kept for the next. `python -m bench cores primal-dual`
# measures the gain. One of more than this size is given back once it has been idle for so long, or is mostly unused.
_SMALL_BYTES = 32 << 20
IDLE_SECONDS = 5.0
_MOST_UNUSED = 4  # times what is needed

_PATCHING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_PATCHING.acquire, after_in_parent=_PATCHING.release, after_in_child=_PATCHING.release)


@contextlib.contextmanager
def _untracked(name: str) -> Iterator[None]:
    """Before Python 3.13, SharedMemory starts a tracker process. Hide this name from it, and no other thread's."""

    def unless_ours(notify: Callable[[str, str], None], resource: str, kind: str) -> None:
        if not resource.endswith(name):
            notify(resource, kind)

    with _PATCHING, contextlib.ExitStack() as restoring:
        for verb in ("register", "unregister"):
            notify = getattr(resource_tracker, verb)
            restoring.callback(setattr, resource_tracker, verb, notify)
            setattr(resource_tracker, verb, partial(unless_ours, notify))
        yield


def _open_shared_memory(size: int) -> int:
    name = f"pdflow-{secrets.token_hex(8)}"
    with contextlib.ExitStack() as stack:
        if sys.version_info >= (3, 13):
            memory = shared_memory.SharedMemory(name, create=True, size=size, track=False)
        else:
            stack.enter_context(_untracked(name))
            memory = shared_memory.SharedMemory(name, create=True, size=size)
        stack.callback(memory.close)  # its own mapping could not be closed while any array views it
        memory.unlink()
        return os.dup(memory._fd)  # type: ignore[attr-defined]  # noqa: SLF001


def _open_memory_file(_: int) -> int:
    return os.memfd_create("pdflow")


def _create(size: int, open_block: Callable[[int], int]) -> tuple[int, mmap.mmap]:
    descriptor = open_block(size)
    try:
        if hasattr(os, "posix_fallocate"):  # without this, a full /dev/shm gives SIGBUS at the first write
            os.posix_fallocate(descriptor, 0, size)
        return descriptor, mmap.mmap(descriptor, size)
    except BaseException:
        os.close(descriptor)
        raise


class Segment:
    """A pool's shared memory. It is replaced by a new block whenever the one that it has won't do."""

    def __init__(self) -> None:
        self.descriptor = -1
        self.generation = 0  # counts the blocks, so that a worker knows when to map a new one
        self._memory: mmap.mmap | None = None
        self._owner = os.getpid()
        self._timer: Thread | None = None
        self._wanted = threading.Event()  # a timer frees nothing once this is set
        self._deciding = threading.RLock()  # held to set that, and to free the pages

    @property
    def size(self) -> int:
        return 0 if self._memory is None else len(self._memory)

    def reserve(self, size: int) -> mmap.mmap:
        """At least `size` bytes, until the next call or `rest`. Raises OSError."""
        self._stop_timer()
        if self._memory is None or not size <= self.size <= max(_MOST_UNUSED * size, _SMALL_BYTES):
            self._give_back()
            try:
                self.descriptor, self._memory = _create(size, _open_shared_memory)
            except OSError:
                if not hasattr(os, "memfd_create"):
                    raise
                self.descriptor, self._memory = _create(size, _open_memory_file)
            self.generation += 1
        return self._memory

    def rest(self) -> None:
        """The memory is no longer in use. If it is large, give it back unless another solve comes soon."""
        self._stop_timer()
        if self.size > _SMALL_BYTES:
            self._wanted = threading.Event()  # first, since Ctrl-C may keep the thread from being noted
            try:
                self._timer = start_thread(partial(self._give_back_unless, self._wanted))
            except RuntimeError:
                self._give_back()

    def close(self) -> None:
        self._stop_timer()
        self._forget()

    def _stop_timer(self) -> None:
        if os.getpid() != self._owner:  # a forked child has no copy of the thread, which may have held the lock
            return
        with self._deciding:
            self._wanted.set()
        timer, self._timer = self._timer, None
        if timer is not None and timer is not threading.current_thread():  # garbage is collected on any thread
            timer.join()

    def _give_back_unless(self, wanted: threading.Event) -> None:
        wanted.wait(IDLE_SECONDS)
        with self._deciding:
            if not wanted.is_set():
                self._give_back()

    def _give_back(self) -> None:
        """Free the pages now, although idle workers still map them. A stale view reads zeros."""
        if self._memory is not None:
            with contextlib.suppress(AttributeError, OSError):  # only Linux has MADV_REMOVE
                self._memory.madvise(mmap.MADV_REMOVE)
        self._forget()

    def _forget(self) -> None:
        descriptor, self.descriptor, self._memory = self.descriptor, -1, None
        if descriptor >= 0:
            os.close(descriptor)
