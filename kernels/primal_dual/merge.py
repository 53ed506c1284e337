"""Merging a worker's journal into the master pair: the max rule, the compatibility check, and augmentation.

If two price vectors satisfy slackness with an arc's flow, so does their maximum. So the max rule can break
slackness only where the worker's flow differs from the master's, and it is checked there. Bertsekas and Castañón
(1993, Proposition 2) prove that one path iteration for each copy needs no such check. Relaxation needs it, and so do
several iterations on one copy. A global update is an entry like any other, with no path. Flow moves only on slots of
zero reduced cost, which keeps slackness too.

A merge takes time linear in the journal, the slots logged since the copy, and the degrees of the nodes checked.
"""

from pdflow._arrays import Indices, Money
from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.atomics import prefetch_to_write
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import Graph, Pair, augment, length_of, path_capacity, tail_of
from pdflow.kernels.primal_dual.iteration import ENTRIES, Journal, path_of
from pdflow.kernels.primal_dual.replica import (
    AHEAD,
    END,
    NODES,
    SLOTS,
    START,
    Log,
    Replica,
    has_lost_slots,
    logged,
    write_log,
)

_LAST_MARK = 2**16 - 1  # that `Replica.differs_at` can hold


@inline
def _mark(replica: Replica) -> int:
    """This merge's mark in `differs_at`. Marks wrap around, and an old one that matches costs only a check."""
    return replica.merges[0] & _LAST_MARK


@inline
def _mark_differing(graph: Graph, replica: Replica, slot: int) -> None:
    """Note at both ends of the slot that the worker's flow on it may differ from the master's."""
    replica.differs_at[graph.head[slot]] = replica.differs_at[tail_of(graph, slot)] = _mark(replica)


@inline
def _keeps_slackness(graph: Graph, pair: Pair, node: int) -> bool:
    excess = 0
    for slot in slots_of(graph, node):
        excess = max(excess, pair.price[node] - length_of(graph, pair, slot) - pair.price[graph.head[slot]])
    return excess == 0


@inline
def merge_prices(graph: Graph, master: Pair, replica: Replica, nodes: Indices, prices: Money, check_all: bool) -> bool:
    """Apply the max rule (equation 14), and leave the master's old prices in `prices`.

    If that breaks slackness or raises a node in deficit, restore the master's prices and return False.
    """
    mark, any_differs = _mark(replica), check_all
    for place in range(nodes.size):
        prefetch_to_write(master.price, nodes[Index(min(place + AHEAD, nodes.size - 1))])
        node = nodes[place]
        master.price[node], prices[place] = max(master.price[node], prices[place]), master.price[node]
        any_differs |= replica.differs_at[node] == mark
    if not any_differs:
        return True
    for node in nodes:
        needs_check = check_all or replica.differs_at[node] == mark
        if needs_check and (master.surplus[node] < 0 or not _keeps_slackness(graph, master, node)):
            for undone in range(nodes.size):
                master.price[nodes[undone]] = prices[undone]
            return False
    return True


@inline
def compatible_amount(graph: Graph, master: Pair, path: Indices, to_deficit: bool, proposed: int) -> int:
    """What the path can carry in the master pair: 0 if it is no longer augmenting at zero reduced cost."""
    for slot in path:
        if length_of(graph, master, slot) + master.price[graph.head[slot]] != master.price[tail_of(graph, slot)]:
            return 0
    wanted = -master.surplus[graph.head[path[-1]]] if to_deficit else proposed
    return max(0, min(path_capacity(graph, master, path), wanted))


@step
def merge(graph: Graph, master: Pair, log: Log, replica: Replica, journal: Journal) -> tuple[int, int, int]:
    """Merge the entries in order. Stop at the first whose prices are refused, since later ones depend on them.

    An incompatible path is discarded. Unlike the paper, this keeps its prices, which have passed the check.
    Returns the number of entries whose prices were merged, and of paths accepted and discarded.
    """
    replica.merges[0] += 1
    check_all = has_lost_slots(log, replica)
    if not check_all:
        for place in range(replica.replayed[SLOTS], log.written[SLOTS]):
            _mark_differing(graph, replica, logged(log.slot, place))
    replica.own_nodes[START] = log.written[NODES]
    merged = accepted = proposed = 0
    for entry in range(journal.totals[ENTRIES]):
        start, end = journal.rise_start[entry], journal.rise_start[entry + 1]
        if not merge_prices(graph, master, replica, journal.node[start:end], journal.price[start:end], check_all):
            break
        write_log(log, NODES, log.node, journal.node[start:end])
        merged += 1
        path = journal.slot[path_of(journal, entry)]
        if path.size == 0:
            continue
        amount = compatible_amount(graph, master, path, journal.to_deficit[entry], journal.amount[entry])
        if amount > 0:
            augment(graph, master, path, amount)
            write_log(log, SLOTS, log.slot, path)
            accepted += 1
        if amount != journal.amount[entry]:
            for slot in path:
                _mark_differing(graph, replica, slot)
    replica.own_nodes[END] = log.written[NODES]
    for entry in range(journal.totals[ENTRIES]):
        proposed += journal.amount[entry] > 0
    return merged, accepted, proposed - accepted
