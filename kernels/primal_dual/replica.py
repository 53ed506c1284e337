"""A worker's copy of the master pair, kept fresh by replaying a log of changes rather than by copying it whole."""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Numbers, Words
from pdflow.kernels.base.atomics import prefetch
from pdflow.kernels.base.hubs import NO_FLOOR, count_blocks
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import Graph, Pair, set_residuals
from pdflow.kernels.primal_dual.iteration import ENTRIES, Journal

NODES, SLOTS, LOG_WORDS = range(3)  # the places in `Log.written` and `Replica.replayed`
START, END = range(2)  # the places in `Replica.own_nodes`
AHEAD = 32  # nodes: how early a merge or a refresh asks for a price. `python -m bench cores primal-dual` measures it
NEVER_COPIED = -(2**62)  # so far behind the log that the first refresh copies everything


class Log(NamedTuple):
    """What merges have changed, in two rings whose sizes are powers of two. A merge writes it under the pair's lock."""

    written: Words  # how many NODES and SLOTS have ever been written
    node: Indices  # the nodes whose prices rose
    slot: Indices  # the slots along which flow was sent


class Replica(NamedTuple):
    """Private to one worker."""

    pair: Pair
    replayed: Words  # how many NODES and SLOTS of the log the copy has seen
    own_nodes: Words  # the START and END in the node log of this worker's last merge, which it need not replay
    differs_at: Indices  # by node: the mark of the last merge in which a flow at the node differed from the master's
    merges: Words  # one word: how many merges this worker has begun


def new_replica(nodes: int, slots: int) -> Replica:
    residual, closed = np.zeros(slots, np.int64), np.zeros(slots, np.int8)
    (price, surplus), differs_at = np.zeros((2, nodes), np.int64), np.zeros(nodes, np.uint16)
    floor = np.full(count_blocks(slots), NO_FLOOR)
    pair = Pair(residual=residual, closed=closed, price=price, surplus=surplus, floor=floor)
    replayed, own_nodes, merges = np.full(LOG_WORDS, NEVER_COPIED), np.zeros(2, np.int64), np.zeros(1, np.int64)
    return Replica(pair=pair, replayed=replayed, own_nodes=own_nodes, differs_at=differs_at, merges=merges)


@inline
def logged(ring: Indices, place: int) -> int:
    return ring[Index(place & (ring.size - 1))]


@inline
def write_log(log: Log, kind: int, ring: Indices, items: Indices) -> None:
    start = log.written[kind]
    for place in range(items.size):
        ring[Index((start + place) & (ring.size - 1))] = items[place]
    log.written[kind] = start + items.size


@inline
def has_lost_slots(log: Log, replica: Replica) -> bool:
    """Whether the log has overwritten slots that the copy has not yet seen."""
    return log.written[SLOTS] - replica.replayed[SLOTS] > log.slot.size


@step
def copy_all(source: Numbers, target: Numbers) -> None:
    for place in range(source.size):
        target[Index(place)] = source[Index(place)]


@inline
def _copy_arc(graph: Graph, master: Pair, copy: Pair, slot: int) -> None:
    reverse = graph.reverse[slot]
    set_residuals(graph, copy, slot, master.residual[slot], master.residual[reverse])
    for side in (slot, reverse):
        copy.surplus[graph.head[side]] = master.surplus[graph.head[side]]


@inline
def _copy_prices(master: Pair, log: Log, copy: Pair, start: int, end: int) -> None:
    for place in range(start, end):
        prefetch(master.price, logged(log.node, place + AHEAD))
        node = logged(log.node, place)
        copy.price[node] = master.price[node]


@step
def refresh(graph: Graph, master: Pair, log: Log, replica: Replica, journal: Journal, merged: int) -> None:
    """Make the copy equal to the master pair. The prices of the journal's first `merged` entries were merged.

    The two can differ only where the log says that the master changed, or the journal says that the copy did.
    """
    copy, entries = replica.pair, journal.totals[ENTRIES]
    if has_lost_slots(log, replica) or merged < entries:  # any slot may open, or the copy's prices may fall
        for block in range(copy.floor.size):
            copy.floor[block] = NO_FLOOR
    if has_lost_slots(log, replica):
        copy_all(master.residual, copy.residual)
        copy_all(master.closed, copy.closed)
        copy_all(master.surplus, copy.surplus)
    else:
        for place in range(replica.replayed[SLOTS], log.written[SLOTS]):
            _copy_arc(graph, master, copy, logged(log.slot, place))
        for slot in journal.slot[: journal.path_start[entries]]:
            _copy_arc(graph, master, copy, slot)
    start, end = replica.replayed[NODES], log.written[NODES]
    if end - start > log.node.size:
        copy_all(master.price, copy.price)
    else:
        _copy_prices(master, log, copy, start, replica.own_nodes[START])
        _copy_prices(master, log, copy, max(start, replica.own_nodes[END]), end)
        for node in journal.node[journal.rise_start[merged] : journal.rise_start[entries]]:
            copy.price[node] = master.price[node]
    replica.replayed[NODES], replica.replayed[SLOTS] = end, log.written[SLOTS]
