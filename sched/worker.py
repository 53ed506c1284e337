"""A worker process. It takes orders from the master over a socket, and answers each with one byte."""

import contextlib
import mmap
import os
import select
import socket
import struct
from collections.abc import Iterator

from pdflow.sched.layout import Shape, blank_state, lay_out
from pdflow.sched.lifeline import CHANNEL
from pdflow.sched.methods import SPD, STOP, Private, Shared, new_private, reset_private, work
from pdflow.sched.segment import IDLE_SECONDS
from pdflow.sched.stress.attach import attach_probe
from pdflow.sched.stress.probe import CHECKED

ORDER = struct.Struct(
    "6q"
)  # the segment's generation, nodes, arcs, workers, method, relax; its descriptor goes with it
DONE = b"."


def _run(shared: Shared, own: Private, method: int, relax: bool, rank: int) -> None:
    reset_private(own, relax)
    shared, probe = attach_probe(shared, rank) if shared.trial[CHECKED] else (shared, None)
    work(shared, own, method, rank, probe)


class _Memory:
    """The segment's mapping and the worker's own arrays. They are kept, as the segment is, to save page faults."""

    def __init__(self) -> None:
        self._generation = 0
        self._arrays: dict[Shape, tuple[Shared, Private]] = {}  # for the last shape alone

    def arrays(self, generation: int, descriptor: int, shape: Shape) -> tuple[Shared, Private]:
        if generation != self._generation:
            self.forget_arrays()
            self._generation, self._mapping = generation, mmap.mmap(descriptor, 0)
        if shape not in self._arrays:
            self.forget_arrays()
            self._arrays[shape] = lay_out(self._mapping, shape), new_private(shape.nodes, 2 * shape.arcs)
        return self._arrays[shape]

    def forget_arrays(self) -> None:
        self._arrays.clear()


def warm_up(probed: bool = False) -> None:
    """Compile the worker's loop, or load it from the cache, by running it on an empty network.

    The loop with a probe, which the stress test runs, is compiled separately.
    """
    shared = blank_state(Shape(nodes=0, arcs=0, workers=1))
    shared.control[STOP], shared.trial[CHECKED] = 1, probed
    _run(shared, new_private(0, 0), SPD, relax=False, rank=0)


@contextlib.contextmanager
def _parked(rank: int) -> Iterator[None]:
    """Pin this worker to a core of its own while it sleeps.

    Linux tends to wake all workers on one core, and a short solve is over before it has spread them out.
    """
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    _move_to(cores and [cores[(os.getppid() + rank) % len(cores)]])
    yield
    _move_to(cores)


def _move_to(cores: list[int]) -> None:
    if cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)


def serve(rank: int) -> None:
    """Carry out orders until the master closes the socket. The first answer says that this worker is ready."""
    channel = socket.socket(fileno=CHANNEL)
    memory, orders = _Memory(), select.poll()
    orders.register(CHANNEL, select.POLLIN)
    warm_up()
    while True:
        channel.sendall(DONE)
        with _parked(rank):
            if not orders.poll(1000 * IDLE_SECONDS):
                memory.forget_arrays()
            order, descriptors, _, _ = socket.recv_fds(channel, ORDER.size, 1)
        if not order:
            return
        generation, nodes, arcs, workers, method, relax = ORDER.unpack(order)
        try:
            _run(*memory.arrays(generation, descriptors[0], Shape(nodes, arcs, workers)), method, relax, rank)
        finally:
            os.close(descriptors[0])
