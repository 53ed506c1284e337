"""The queue of surplus nodes.

A node is *listed* while it waits in the queue or a worker holds it. A solve is finished when no node is listed.
"""

from typing import NamedTuple

from pdflow._arrays import Amounts, Indices, Mask, Words
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.residual import Graph
from pdflow.kernels.primal_dual.iteration import ENTRIES, Journal, path_of

FRONT, BACK, LISTED, CURSOR_WORDS = range(4)  # the places in `SurplusQueue.cursor`
# The stride of `fill_queue`, as a share of all the nodes. `python -m bench methods --methods pd aspd2` measures it.
_GOLDEN_SECTION = 0.381966


class SurplusQueue(NamedTuple):
    """In shared memory, workers write it under the queue lock. An idle worker reads `cursor` without the lock."""

    cursor: Words  # FRONT and BACK only grow; LISTED counts the listed nodes
    ring: Indices  # the waiting nodes, from FRONT up to BACK, modulo its size
    listed: Mask  # by node


@inline
def waiting_count(queue: SurplusQueue) -> int:
    return queue.cursor[BACK] - queue.cursor[FRONT]


@inline
def _append(queue: SurplusQueue, node: int) -> None:
    queue.ring[queue.cursor[BACK] % queue.ring.size] = node
    queue.cursor[BACK] += 1


@inline
def _offer(queue: SurplusQueue, surplus: Amounts, node: int) -> None:
    if surplus[node] > 0 and not queue.listed[node]:
        queue.listed[node] = True
        queue.cursor[LISTED] += 1
        _append(queue, node)


@inline
def take(queue: SurplusQueue) -> int:
    """Remove the first waiting node. It stays listed, so that no other worker gets it."""
    queue.cursor[FRONT] += 1
    return queue.ring[(queue.cursor[FRONT] - 1) % queue.ring.size]


@inline
def give_back(queue: SurplusQueue, surplus: Amounts, node: int) -> None:
    """Put a taken node at the back, or unlist it if its surplus is gone."""
    if surplus[node] > 0:
        _append(queue, node)
    else:
        queue.listed[node] = False
        queue.cursor[LISTED] -= 1


@inline
def offer_pushed(queue: SurplusQueue, graph: Graph, surplus: Amounts, journal: Journal) -> None:
    """List the nodes that relaxation has given a surplus."""
    for entry in range(journal.totals[ENTRIES]):
        if not journal.to_deficit[entry]:
            for slot in journal.slot[path_of(journal, entry)]:
                _offer(queue, surplus, graph.head[slot])


@kernel
def fill_queue(queue: SurplusQueue, surplus: Amounts) -> None:
    """List every surplus node, in a scattered order: searches from neighbours would cross each other's paths."""
    nodes = surplus.size
    queue.cursor[FRONT] = queue.cursor[BACK] = queue.cursor[LISTED] = 0
    for node in range(nodes):
        queue.listed[node] = False
    span = 1
    while span < nodes:
        span *= 2
    stride = int(span * _GOLDEN_SECTION) | 1  # odd, so it visits every number below a power of two
    for turn in range(span):
        node = turn * stride & (span - 1)
        if node < nodes:
            _offer(queue, surplus, node)
