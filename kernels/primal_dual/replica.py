"""A worker's copy of the master pair, kept fresh by replaying a log of changes rather than by copying it whole."""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array, inline, step
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import Graph, Pair, set_residual
from pdflow.kernels.primal_dual.iteration import ENTRIES, Journal

NODES, SLOTS = range(2)
NEVER_COPIED = -(2**62)


class Log(NamedTuple):
    """Rings of what merges changed, whose sizes are powers of two. Under the pair's lock."""

    written: Array  # NODES and SLOTS ever written
    node: Array  # whose price rose
    slot: Array  # along which flow was sent


class Replica(NamedTuple):
    """Private to one worker."""

    pair: Pair
    replayed: Array  # how many NODES and SLOTS of the log the copy has seen
    own_nodes: Array  # the stretch of the node log that this worker wrote last, and need not replay
    differs_at: Array  # by node: the last merge in which a flow at the node differed from the master's
    merges: Array  # one number


def new_replica(nodes: int, slots: int) -> Replica:
    residual, length = np.zeros((2, slots), np.int64)
    price, surplus, differs_at = np.zeros((3, nodes), np.int64)
    replayed, own_nodes = np.full(2, NEVER_COPIED, np.int64), np.zeros(2, np.int64)
    return Replica(Pair(residual, length, price, surplus), replayed, own_nodes, differs_at, np.zeros(1, np.int64))


@inline
def logged(ring: Array, place: int) -> int:
    return ring[Index(place & (ring.size - 1))]


@inline
def write_log(log: Log, kind: int, ring: Array, items: Array) -> None:
    start = log.written[kind]
    for place in range(items.size):
        ring[Index((start + place) & (ring.size - 1))] = items[place]
    log.written[kind] = start + items.size


@inline
def has_lost_slots(log: Log, replica: Replica) -> bool:
    return log.written[SLOTS] - replica.replayed[SLOTS] > log.slot.size


@step
def copy_all(source: Array, target: Array) -> None:
    for place in range(source.size):
        target[place] = source[place]


@inline
def _copy_arc(graph: Graph, master: Pair, copy: Pair, slot: int) -> None:
    for side in (slot, graph.reverse[slot]):
        set_residual(graph, copy, side, master.residual[side])
        copy.surplus[graph.head[side]] = master.surplus[graph.head[side]]


@inline
def _copy_prices(master: Pair, log: Log, copy: Pair, start: int, end: int) -> None:
    for place in range(start, end):
        node = logged(log.node, place)
        copy.price[node] = master.price[node]


@step
def refresh(graph: Graph, master: Pair, log: Log, replica: Replica, journal: Journal, merged: int) -> None:
    """Make the copy equal to the master pair. The prices of the journal's first `merged` entries were merged."""
    copy, entries = replica.pair, journal.totals[ENTRIES]
    if has_lost_slots(log, replica):
        copy_all(master.residual, copy.residual)
        copy_all(master.length, copy.length)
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
        _copy_prices(master, log, copy, start, replica.own_nodes[0])
        _copy_prices(master, log, copy, max(start, replica.own_nodes[1]), end)
        for node in journal.node[journal.rise_start[merged] : journal.rise_start[entries]]:
            copy.price[node] = master.price[node]
    replica.replayed[NODES], replica.replayed[SLOTS] = end, log.written[SLOTS]
