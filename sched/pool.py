"""Worker processes and their shared memory, kept from one solve to the next."""

import contextlib
import os
import select
import time
import weakref
from collections.abc import Callable

from pdflow.sched.host import usable_cores
from pdflow.sched.layout import Shape, bytes_needed, lay_out
from pdflow.sched.methods import STOP, TURNS_GIVEN, Shared
from pdflow.sched.process import Worker, WorkerDied
from pdflow.sched.segment import Segment
from pdflow.sched.threads import POLL_SECONDS
from pdflow.sched.worker import ORDER, warm_up

# How long a worker has to obey STOP before it is killed. `python -m bench service stops` measures it.
_GRACE_SECONDS = 0.08
# The polls between checks for a worker that a signal has suspended. No benchmark suspends one.
_SUSPENDED_POLLS = 50


def _end(workers: list[Worker], chosen: list[Worker], owner: int) -> None:
    """Kill the `chosen` workers, and remove them from `workers`. `owner` is the process that started them."""
    for worker in chosen:
        if os.getpid() == owner:
            worker.process.kill()
        else:  # a forked child must leave its parent's workers alone, and can't wait for them
            worker.process.returncode = 0
    for worker in list(chosen):
        workers.remove(worker)
        worker.release()


def _end_all(workers: list[Worker], segment: Segment, owner: int) -> None:
    _end(workers, workers, owner)
    segment.close()


class Pool:
    """Starts its workers when first needed, and again after `close`. One thread uses it at a time."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._owner = os.getpid()
        self._cores = usable_cores()
        self._workers: list[Worker] = []
        self.segment = Segment()
        finalizer = weakref.finalize(self, _end_all, self._workers, self.segment, self._owner)
        finalizer.atexit = False  # a thread may still be using the pool then

    @property
    def pids(self) -> list[int]:
        return [worker.process.pid for worker in list(self._workers)]

    def close(self) -> None:
        _end_all(self._workers, self.segment, self._owner)

    def allocate(self, nodes: int, arcs: int) -> Shared:
        """Arrays in shared memory for the next `run`. They overwrite the last run's."""
        shape = Shape(nodes, arcs, workers=self.size)
        return lay_out(self.segment.reserve(bytes_needed(shape)), shape)

    def run(self, shared: Shared, method: int, relax: bool, keep_going: Callable[[], bool]) -> bool:
        """Have the workers improve `shared.pair` until they finish, or `keep_going` says no: then return False.

        However this ends, no worker is still writing afterwards. Raises WorkerDied.
        """
        for counters in (shared.control, shared.tallies, shared.log.written):
            counters.fill(0)
        shared.control[TURNS_GIVEN] = self._cores
        try:
            self._start_missing()
            if not (self._await_workers(keep_going) and keep_going()):
                return False
        except WorkerDied:
            self._end_workers(lambda worker: worker.process.poll() is not None or worker.is_suspended)
            raise
        nodes, arcs = shared.pair.price.size, shared.graph.forward.size
        order = ORDER.pack(self.segment.generation, nodes, arcs, self.size, method, relax)
        try:
            for worker in self._workers:
                worker.send(order, self.segment.descriptor)
            return self._await_workers(keep_going)
        finally:
            self._halt(shared)

    def _end_workers(self, is_chosen: Callable[[Worker], bool]) -> None:
        _end(self._workers, list(filter(is_chosen, self._workers)), self._owner)

    def _start_missing(self) -> None:
        """Start a worker for each rank that has no live one."""
        self._end_workers(lambda worker: not worker.busy and worker.process.poll() is not None)  # it died while idle
        if not self._workers:
            warm_up()  # once, here, so that the workers find it in the cache
        try:
            for rank in set(range(self.size)) - {worker.rank for worker in self._workers}:
                self._workers.append(Worker(rank))
        except OSError as error:
            self._end_workers(lambda worker: True)  # the host is short of processes or descriptors
            raise WorkerDied(f"a worker could not be started ({error})") from error

    def _halt(self, shared: Shared) -> None:
        """Set STOP, and end the workers that don't answer in time: they are dead, suspended, or in a long search."""
        try:
            shared.control[STOP] = 1
            deadline = time.monotonic() + _GRACE_SECONDS
            while any(worker.busy for worker in self._workers) and time.monotonic() < deadline:
                self._end_workers(lambda worker: worker.process.returncode is not None)
                with contextlib.suppress(WorkerDied):
                    self._await_workers(lambda: time.monotonic() < deadline)
        finally:
            self._end_workers(lambda worker: worker.busy)

    def _await_workers(self, keep_going: Callable[[], bool]) -> bool:
        """Wait until every worker has answered. False if `keep_going` says no first. Raises WorkerDied."""
        readers = {worker.errors: worker.read_errors for worker in self._workers}
        readers |= {worker.channel.fileno(): worker.receive for worker in self._workers}
        poller = select.poll()
        for descriptor in readers:
            poller.register(descriptor, select.POLLIN)
        polls = 0
        while any(worker.busy for worker in self._workers):
            if polls and not keep_going():
                return False
            for descriptor, _ in poller.poll(1000 * POLL_SECONDS):
                readers[descriptor]()
            polls += 1
            if polls % _SUSPENDED_POLLS == 0:
                self._check_not_suspended()
        return True

    def _check_not_suspended(self) -> None:
        for worker in self._workers:
            if worker.is_suspended:
                raise WorkerDied(f"worker {worker.process.pid} was suspended by a signal")
