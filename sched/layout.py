"""Where the primal-dual methods' arrays lie in a block of memory, shared or private."""

from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Numbers
from pdflow.kernels.base.atomics import CACHE_LINE
from pdflow.kernels.base.hubs import count_blocks
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import Graph, Pair
from pdflow.kernels.primal_dual.replica import LOG_WORDS, Log
from pdflow.kernels.primal_dual.surplus_queue import CURSOR_WORDS, SurplusQueue
from pdflow.sched.methods import CONTROL_WORDS, Shared
from pdflow.sched.stress.probe import TRIAL_WORDS

_WORD, _INDEX, _FLAG = np.dtype(np.int64), np.dtype(Index), np.dtype(np.bool_)
_ALIGNMENT = CACHE_LINE * _WORD.itemsize  # so that no two arrays share a cache line
_NO_ARRAY = np.empty(0)

# Each ring of the log holds more entries than these two add up to. A worker that falls further behind must copy the
# whole pair. `python -m bench methods --methods spd aspd1 aspd2` measures them.
_RING_PER_NODE = 4
_RING_EXTRA = 4096


class Shape(NamedTuple):
    nodes: int
    arcs: int
    workers: int  # 0 for the serial method, which keeps no log


class _Block:
    """Cuts arrays from a buffer, one after another. With None for a buffer, it only counts their bytes."""

    def __init__(self, buffer: Any) -> None:
        self._buffer = buffer
        self.used = 0

    def cut(self, dtype: np.dtype[Any], length: int) -> Numbers:
        offset = self.used
        self.used += -(-dtype.itemsize * length // _ALIGNMENT) * _ALIGNMENT
        return _NO_ARRAY if self._buffer is None else np.frombuffer(self._buffer, dtype, length, offset)


def _cut_state(block: _Block, shape: Shape) -> Shared:
    """The type and length of every array. They lie in memory in the order in which they are written here."""
    cut, nodes, slots = block.cut, shape.nodes, 2 * shape.arcs
    ring = 1 << (_RING_PER_NODE * nodes + _RING_EXTRA).bit_length() if shape.workers else 0
    return Shared(
        trial=cut(_WORD, TRIAL_WORDS),  # first, so that it stays 0 when a block is reused for another shape
        graph=Graph(
            first=cut(_INDEX, nodes + 1),
            head=cut(_INDEX, slots),
            reverse=cut(_INDEX, slots),
            cost=cut(_WORD, slots),
            forward=cut(_INDEX, shape.arcs),
        ),
        pair=Pair(
            residual=cut(_WORD, slots),
            closed=cut(np.dtype(np.int8), slots),
            price=cut(_WORD, nodes),
            surplus=cut(_WORD, nodes),
            floor=cut(_WORD, count_blocks(slots)),
        ),
        log=Log(written=cut(_WORD, LOG_WORDS), node=cut(_INDEX, ring), slot=cut(_INDEX, ring)),
        queue=SurplusQueue(cursor=cut(_WORD, CURSOR_WORDS), ring=cut(_INDEX, nodes), listed=cut(_FLAG, nodes)),
        control=cut(_WORD, CONTROL_WORDS),
        tallies=cut(_WORD, shape.workers * CACHE_LINE).reshape(-1, CACHE_LINE),
    )


def bytes_needed(shape: Shape) -> int:
    block = _Block(None)
    _cut_state(block, shape)
    return block.used


def lay_out(buffer: Any, shape: Shape) -> Shared:
    """Views of `buffer`, which must hold at least `bytes_needed(shape)`."""
    return _cut_state(_Block(buffer), shape)


def blank_state(shape: Shape) -> Shared:
    """Zeros, in this process's own memory."""
    return lay_out(np.zeros(bytes_needed(shape), np.uint8), shape)


def private_state(nodes: int, arcs: int) -> Shared:
    """Uninitialised arrays for the serial method, in this process's own memory."""
    shape = Shape(nodes, arcs, workers=0)
    return lay_out(np.empty(bytes_needed(shape), np.uint8), shape)
