"""The master's side: worker processes and their shared memory, kept from one solve to the next."""

import mmap
import os
import select
import socket
import subprocess
import sys
import weakref
from collections.abc import Callable

from pdflow.kernels.parallel import STOP, TURNS_GIVEN, Shared
from pdflow.sched.cores import usable_cores
from pdflow.sched.layout import Shape, bytes_needed, lay_out
from pdflow.sched.segment import create_segment, map_segment
from pdflow.sched.worker import DONE, ORDER, warm_up

POLL_MILLISECONDS = 20
# Workers are plain subprocesses: multiprocessing would import the user's script again, or fork a threaded process.
_WORKER_PROGRAM = "import sys; sys.path[:] = {path!r}; from pdflow.sched.worker import serve; serve({channel}, {rank})"


class WorkerDied(Exception):
    """A worker exited. It may have held a lock, so the pool and its pair are of no further use."""


class _Worker:
    def __init__(self, rank: int) -> None:
        self.channel, far_end = socket.socketpair()
        with far_end:
            program = _WORKER_PROGRAM.format(path=list(map(str, sys.path)), channel=far_end.fileno(), rank=rank)
            self.process = subprocess.Popen(
                [sys.executable, "-c", program],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                start_new_session=True,  # Ctrl-C is the master's to handle
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
        self.busy = True  # until it reports that it is ready

    def death(self) -> WorkerDied:
        return WorkerDied(f"worker {self.process.pid} exited with status {self.process.wait()}")

    def end(self) -> None:
        with self.process, self.channel:
            self.process.kill()


def _end_all(workers: list[_Worker], owner: int) -> None:
    if os.getpid() == owner:  # a forked child must leave its parent's workers alone
        for worker in workers:
            worker.end()
    workers.clear()


class Pool:
    """Starts its workers when first needed, and again after `close`. One thread uses it at a time."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.owner = os.getpid()
        self._cores = usable_cores()
        self._workers: list[_Worker] = []
        self._memory: mmap.mmap | None = None
        self._unsent: list[int] = []  # the descriptor of a segment that the workers don't have yet
        weakref.finalize(self, _end_all, self._workers, self.owner)

    def close(self) -> None:
        _end_all(self._workers, self.owner)
        self._forget_descriptor()
        self._memory = None

    def _forget_descriptor(self) -> None:
        while self._unsent:
            os.close(self._unsent.pop())

    def allocate(self, nodes: int, arcs: int) -> Shared:
        """Arrays in shared memory for the next `run`. They overwrite the last run's."""
        shape = Shape(nodes, arcs, self.size)
        if self._memory is None or len(self._memory) < bytes_needed(shape):
            self._forget_descriptor()
            self._memory = None
            self._unsent.append(create_segment(bytes_needed(shape)))
            self._memory = map_segment(self._unsent[0])
        return lay_out(self._memory, shape)

    def run(self, shared: Shared, method: int, relax: bool, keep_going: Callable[[], bool]) -> None:
        """Have the workers improve `shared.pair` until they finish or `keep_going` says no."""
        for counters in (shared.control, shared.tallies, shared.log.written):
            counters.fill(0)
        shared.control[TURNS_GIVEN] = self._cores
        try:
            if not self._workers:
                warm_up()  # once, here, so that the workers find it in the cache
                self._workers.extend(_Worker(rank) for rank in range(self.size))
            if self._await_workers(keep_going) and keep_going():
                self._send(ORDER.pack(shared.pair.price.size, shared.graph.forward.size, self.size, method, relax))
                if not self._await_workers(keep_going):
                    shared.control[STOP] = 1
                    self._await_workers(lambda: True)
        except BaseException:
            self.close()
            raise

    def _send(self, order: bytes) -> None:
        for worker in self._workers:
            try:
                socket.send_fds(worker.channel, [order], self._unsent)
            except ConnectionError:
                raise worker.death() from None
            worker.busy = True
        self._forget_descriptor()

    def _await_workers(self, keep_going: Callable[[], bool]) -> bool:
        by_descriptor = {worker.channel.fileno(): worker for worker in self._workers}
        poller = select.poll()
        for descriptor in by_descriptor:
            poller.register(descriptor, select.POLLIN)
        while any(worker.busy for worker in self._workers):
            events = poller.poll(POLL_MILLISECONDS)
            if not events and not keep_going():
                return False
            for descriptor, event in events:
                worker = by_descriptor[descriptor]
                if event != select.POLLIN or worker.channel.recv(1) != DONE:
                    raise worker.death()
                worker.busy = False
        return True
