"""A worker process. It takes orders from the master over a socket, and answers each with one byte."""

import contextlib
import mmap
import os
import socket
import struct
from collections.abc import Iterator

from pdflow.sched.layout import Shape, bytes_needed, lay_out
from pdflow.sched.lifeline import CHANNEL
from pdflow.sched.methods import STOP, new_private, run_worker

# Nodes, arcs, workers, method, relax. The segment's descriptor travels with it.
ORDER = struct.Struct("5q")
DONE = b"."


def warm_up() -> None:
    """Compile the worker's loop, or load it from the cache, by running it on nothing."""
    shape = Shape(0, 0, 1)
    shared = lay_out(bytearray(bytes_needed(shape)), shape)
    shared.control[STOP] = 1
    run_worker(shared, new_private(0, 0, False), 0, 0)


@contextlib.contextmanager
def _parked(rank: int) -> Iterator[None]:
    """Sleep on a core of our own. Linux tends to wake all workers on one core, and a short solve ends there."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    _move_to(cores and [cores[(os.getppid() + rank) % len(cores)]])
    yield
    _move_to(cores)


def _move_to(cores: list[int]) -> None:
    if cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)


def serve(rank: int) -> None:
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
        run_worker(lay_out(memory, shape), new_private(nodes, 2 * arcs, relax), method, rank)
