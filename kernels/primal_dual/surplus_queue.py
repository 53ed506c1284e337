"""The queue of surplus nodes, which also says when a global price update is due.

A node is *listed* while it waits in the queue or a worker holds it. A solve is finished when no node is listed.
An update is taken and given back as a source is, under the name UPDATE. One worker at a time can hold it.
"""

from typing import NamedTuple

from pdflow._arrays import Amounts, Indices, Mask, Words
from pdflow.kernels.base.adjacency import scattering
from pdflow.kernels.base.atomics import add, load_relaxed, store_relaxed
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.residual import Graph
from pdflow.kernels.primal_dual.iteration import ENTRIES, WORK, Journal, path_of

UPDATE = -1
NEVER = 2**62  # the interval between updates, if there are to be none
# The places in `SurplusQueue.cursor`.
(
    FRONT,  # this and BACK only grow
    BACK,
    LISTED,  # the number of listed nodes
    INTERVAL,  # how many nodes searches settle between two updates
    UNTIL_UPDATE,  # how many more they must settle before the next; NEVER while a worker holds it
    CURSOR_WORDS,
) = range(6)

# A worker with no source begins an update once this share of the interval has passed.
_IDLE_SHARE = 4  # one in so many; `python -m bench cores primal-dual` measures it


class SurplusQueue(NamedTuple):
    """In shared memory, workers write it under the queue lock. Idle ones read `cursor` without it, so atomically."""

    cursor: Words
    ring: Indices  # the waiting nodes, from FRONT up to BACK, modulo its size
    listed: Mask  # by node


@inline
def waiting_count(queue: SurplusQueue) -> int:
    return load_relaxed(queue.cursor, BACK) - load_relaxed(queue.cursor, FRONT)


@inline
def is_finished(queue: SurplusQueue) -> bool:
    return load_relaxed(queue.cursor, LISTED) == 0


@inline
def is_update_due(queue: SurplusQueue) -> bool:
    """It is due early if no source waits, since the worker that asks has nothing else to do."""
    interval = queue.cursor[INTERVAL]
    early = interval - max(interval // _IDLE_SHARE, 1) if waiting_count(queue) == 0 else 0
    return load_relaxed(queue.cursor, UNTIL_UPDATE) <= early and not is_finished(queue)


@inline
def has_work(queue: SurplusQueue) -> bool:
    return waiting_count(queue) > 0 or is_update_due(queue)


@inline
def _append(queue: SurplusQueue, node: int) -> None:
    queue.ring[add(queue.cursor, BACK, 1, False) % queue.ring.size] = node


@inline
def _offer(queue: SurplusQueue, surplus: Amounts, node: int) -> None:
    if load_relaxed(surplus, node) > 0 and not queue.listed[node]:
        queue.listed[node] = True
        add(queue.cursor, LISTED, 1, False)
        _append(queue, node)


@inline
def take(queue: SurplusQueue) -> int:
    """Remove the first waiting node. It stays listed, so that no other worker gets it."""
    return queue.ring[add(queue.cursor, FRONT, 1, False) % queue.ring.size]


@inline
def take_update(queue: SurplusQueue) -> int:
    store_relaxed(queue.cursor, UNTIL_UPDATE, NEVER)
    return UPDATE


@inline
def give_back(queue: SurplusQueue, graph: Graph, surplus: Amounts, sources: Indices, journal: Journal) -> None:
    """Return the `sources` that were taken, after the iterations in `journal`.

    Each goes to the back, or is unlisted if its surplus is gone. Nodes that relaxation gave a surplus are listed.
    """
    if sources[0] == UPDATE:
        store_relaxed(queue.cursor, UNTIL_UPDATE, queue.cursor[INTERVAL])
        return
    if queue.cursor[UNTIL_UPDATE] != NEVER:
        add(queue.cursor, UNTIL_UPDATE, -journal.totals[WORK], False)
    for entry in range(journal.totals[ENTRIES]):
        if not journal.to_deficit[entry]:
            for slot in journal.slot[path_of(journal, entry)]:
                _offer(queue, surplus, graph.head[slot])
    for source in sources:
        if load_relaxed(surplus, source) > 0:
            _append(queue, source)
        else:
            queue.listed[source] = False
            add(queue.cursor, LISTED, -1, False)


@kernel
def fill_queue(queue: SurplusQueue, surplus: Amounts, interval: int) -> None:
    """List every surplus node, in a scattered order: searches from neighbours would cross each other's paths."""
    nodes = surplus.size
    queue.cursor[FRONT] = queue.cursor[BACK] = queue.cursor[LISTED] = 0
    queue.cursor[INTERVAL] = queue.cursor[UNTIL_UPDATE] = interval
    for node in range(nodes):
        queue.listed[node] = False
    span, stride = scattering(nodes)
    for turn in range(span):
        node = turn * stride & (span - 1)
        if node < nodes:
            _offer(queue, surplus, node)
