"""Shares a solver's cores among threads, in their order of arrival."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from pdflow.sched.threads import POLL_SECONDS


class Line:
    """A thread may run when its cores, with those of all who came before it, fit the `capacity`."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._wanted: dict[int, int] = {}  # each thread's cores, oldest first
        self._changed = threading.Condition(threading.Lock())

    def __len__(self) -> int:
        return len(self._wanted)

    @property
    def holds_this_thread(self) -> bool:
        return threading.get_ident() in self._wanted

    @property
    def is_held_up_by_this_thread(self) -> bool:
        """Whether no newcomer can have a turn until this thread's is over."""
        with self._changed:
            others = dict(self._wanted)
        held = others.pop(threading.get_ident(), 0)
        return held > 0 and held + max(others.values(), default=1) > self._capacity

    def _is_due(self, thread: int) -> bool:
        total = 0
        for other, cores in self._wanted.items():
            total += cores
            if other == thread or total > self._capacity:
                break
        return total <= self._capacity

    def _await_turn(self, thread: int) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._is_due(thread), POLL_SECONDS)

    @contextlib.contextmanager
    def turn(self, cores: int, while_waiting: Callable[[], object]) -> Iterator[None]:
        """Hold `cores` for the block. `while_waiting` is called now and then, and gives up by raising."""
        thread = threading.get_ident()
        try:
            with self._changed:
                self._wanted[thread] = cores
            while not self._await_turn(thread):
                while_waiting()
            yield
        finally:
            with self._changed:
                self._wanted.pop(thread, None)
                self._changed.notify_all()
