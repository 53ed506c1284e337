"""A worker process. It takes orders from the master over a socket, and answers each with one byte."""

import contextlib
import mmap
import os
import socket
import struct
from collections.abc import Iterator

from pdflow.sched.layout import Shape, blank_state, bytes_needed, lay_out
from pdflow.sched.lifeline import CHANNEL
from pdflow.sched.methods import SPD, STOP, Shared, new_private, work
from pdflow.sched.stress.attach import attach_probe
from pdflow.sched.stress.probe import CHECKED

ORDER = struct.Struct("5q")  # nodes, arcs, workers, method, relax; the segment's descriptor is sent with it
DONE = b"."


def _run(shared: Shared, method: int, relax: bool, rank: int) -> None:
    own = new_private(shared.pair.price.size, shared.pair.residual.size, relax)
    shared, probe = attach_probe(shared, rank) if shared.trial[CHECKED] else (shared, None)
    work(shared, own, method, rank, probe)


def warm_up(probed: bool = False) -> None:
    """Compile the worker's loop, or load it from the cache, by running it on an empty network.

    The loop with a probe, which the stress test runs, is compiled separately.
    """
    shared = blank_state(Shape(nodes=0, arcs=0, workers=1))
    shared.control[STOP], shared.trial[CHECKED] = 1, probed
    _run(shared, SPD, relax=False, rank=0)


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
    memory: mmap.mmap | bytes = b""
    warm_up()
    while True:
        with _parked(rank):
            channel.sendall(DONE)
            order, descriptors, _, _ = socket.recv_fds(channel, ORDER.size, 1)
        if not order:
            return
        nodes, arcs, workers, method, relax = ORDER.unpack(order)
        shape = Shape(nodes, arcs, workers)
        if len(memory) < bytes_needed(shape):  # a pool's segment grows, but is never replaced
            memory = mmap.mmap(descriptors[0], bytes_needed(shape))
        os.close(descriptors[0])
        _run(lay_out(memory, shape), method, relax, rank)
