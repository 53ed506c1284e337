"""Where the primal-dual methods' arrays lie in a block of memory, shared or private."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import Graph, Pair
from pdflow.kernels.primal_dual.replica import Log
from pdflow.kernels.primal_dual.surplus_queue import SurplusQueue
from pdflow.sched.locks import CACHE_LINE
from pdflow.sched.methods import CONTROL_WORDS, Shared
from pdflow.sched.stress.probe import TRIAL_WORDS

_ALIGNMENT = 8 * CACHE_LINE


class Shape(NamedTuple):
    nodes: int
    arcs: int
    workers: int  # 0 for the serial method, which keeps no log


def _fields(shape: Shape) -> Iterator[tuple[Any, int]]:
    """The type and length of each array, in the order of `Shared`'s fields."""
    nodes, arcs, workers = shape
    slots, word = 2 * arcs, np.int64
    ring = 1 << (4 * nodes + 4096).bit_length() if workers else 0
    yield word, TRIAL_WORDS  # first, so that no other array of a reused block has ever lain here
    yield from ((Index, nodes + 1), (Index, slots), (Index, slots), (word, slots), (Index, arcs))
    yield from ((word, slots), (word, slots), (word, nodes), (word, nodes))
    yield from ((word, 2), (Index, ring), (Index, ring))
    yield from ((word, 3), (Index, nodes), (np.bool_, nodes))
    yield from ((word, CONTROL_WORDS), (word, workers * CACHE_LINE))


def _padded_bytes(dtype: Any, length: int) -> int:
    return -(-np.dtype(dtype).itemsize * length // _ALIGNMENT) * _ALIGNMENT


def bytes_needed(shape: Shape) -> int:
    return sum(_padded_bytes(*field) for field in _fields(shape))


def lay_out(buffer: Any, shape: Shape) -> Shared:
    arrays, offset = [], 0
    for dtype, length in _fields(shape):
        arrays.append(np.frombuffer(buffer, dtype, length, offset))
        offset += _padded_bytes(dtype, length)
    trial = arrays.pop(0)
    graph, pair, log, queue = Graph(*arrays[:5]), Pair(*arrays[5:9]), Log(*arrays[9:12]), SurplusQueue(*arrays[12:15])
    return Shared(trial, graph, pair, log, queue, arrays[15], arrays[16].reshape(-1, CACHE_LINE))


def blank_state(shape: Shape) -> Shared:
    """Zeros, in this process's own memory."""
    return lay_out(np.zeros(bytes_needed(shape), np.uint8), shape)


def private_state(nodes: int, arcs: int) -> Shared:
    shape = Shape(nodes, arcs, 0)
    return lay_out(np.empty(bytes_needed(shape), np.uint8), shape)
