"""The cores that a solver shares among its calls, and what becomes of them at exit and after a fork."""

from __future__ import annotations

import atexit
import os
import weakref
from typing import TYPE_CHECKING

from pdflow.sched.line import Line

if TYPE_CHECKING:
    from pdflow.sched.pool import Pool


class Cores:
    """The line in which calls wait for `count` cores, the threads of background jobs, and the worker processes."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.cancellations = 0  # a call notes this number when it is made, and is cancelled once it changes
        self._pool: Pool | None = None
        self.start_afresh()
        _ALL.add(self)

    def start_afresh(self) -> None:
        """A forked child has copies of its parent's locks and descriptors, but neither its threads nor its workers."""
        from pdflow.sched.jobs import Runner  # a serial solve without a solver imports nothing about futures

        self._close_pool()
        self.line, self.runner, self._pool = Line(self.count), Runner(self.count), None

    @property
    def pool(self) -> Pool:
        """Only a call that holds all the cores may use it."""
        from pdflow.sched.pool import Pool  # a serial solve imports nothing about processes

        self._pool = self._pool or Pool(self.count)
        return self._pool

    @property
    def fair_share(self) -> int:
        """The cores that one call may use, given how many others are running or waiting."""
        return max(self.count // max(len(self.line) + self.runner.backlog, 1), 1)

    def close(self, cancel: bool) -> None:
        """Wait for the calls made so far, or cancel them, and end the worker processes."""
        try:
            if cancel:
                self.runner.cancel()
                self.cancellations += 1
            self.runner.join()
            with self.line.turn(self.count, lambda: None):
                self._close_pool()
        except KeyboardInterrupt:
            if not cancel:
                self.close(cancel=True)
            raise

    def _close_pool(self) -> None:
        if self._pool is not None:
            self._pool.close()


_ALL: weakref.WeakSet[Cores] = weakref.WeakSet()


@atexit.register
def _close_all() -> None:
    """No kernel may be running while the interpreter frees its arrays.

    It is registered on import, so that a hook which the program registers later runs first, and can wait for its jobs.
    """
    for cores in list(_ALL):
        cores.close(cancel=True)


def _start_all_afresh() -> None:
    for cores in list(_ALL):
        cores.start_afresh()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_all_afresh)
