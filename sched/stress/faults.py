"""Merges that are wrong on purpose, to show that the stress test can fail.

The first three start from Bertsekas and Castañón's (1993) merge of a single iteration, which is right for path
iterations.
"""

from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.residual import Graph, Pair, augment, path_capacity, tail_of
from pdflow.kernels.primal_dual.iteration import ENTRIES, Journal, path_of, push
from pdflow.kernels.primal_dual.replica import NODES, SLOTS, Log, write_log

NO_FAULT = 0
SKIP_CHECK = 1  # augment without checking that the path is compatible
OVERWRITE_PRICES = 2  # take the worker's prices instead of the maximum
AS_PRINTED = 3  # change nothing: Section 4's merge loses slackness as it stands
OVERWRITE_UPDATE = 4  # take a global update's prices instead of the maximum


@inline
def _merge_path(graph: Graph, master: Pair, log: Log, journal: Journal, fault: int) -> bool:
    """Section 2's merge of a path iteration, with the fault put in. False if the iteration is discarded."""
    path, nodes = journal.slot[path_of(journal, 0)], journal.node[: journal.rise_start[1]]
    amount = min(path_capacity(graph, master, path), -master.surplus[graph.head[path[-1]]])
    if fault == SKIP_CHECK:
        amount = journal.amount[0]
    if amount <= 0:
        return False
    for place in range(nodes.size):
        node, price = nodes[place], journal.price[place]
        master.price[node] = price if fault == OVERWRITE_PRICES else max(master.price[node], price)
    augment(graph, master, path, amount)
    write_log(log, NODES, log.node, nodes)
    write_log(log, SLOTS, log.slot, path)
    return True


@inline
def _merge_relaxation(graph: Graph, master: Pair, log: Log, copy: Pair, journal: Journal) -> bool:
    """Section 4's merge of a relaxation. False if the iteration is discarded.

    Its changes of flow go in the journal as pushes, so that the nodes which gain a surplus are listed.
    """
    rises = journal.rise_start[1]
    node = journal.node[0] if rises else tail_of(graph, journal.slot[0])
    if copy.price[node] < master.price[node]:
        return False
    master.price[node] = copy.price[node]
    for slot in slots_of(graph, node):
        reverse = graph.reverse[slot]
        reduced_cost = graph.cost[slot] + master.price[graph.head[slot]] - master.price[node]
        capacity = master.residual[slot] + master.residual[reverse]
        residual = copy.residual[slot] if reduced_cost == 0 else capacity * (reduced_cost > 0)
        amount = master.residual[slot] - residual
        if amount != 0:
            push(graph, master, journal, slot if amount > 0 else int(reverse), abs(amount))
    write_log(log, NODES, log.node, journal.node[:rises])
    write_log(log, SLOTS, log.slot, journal.slot[: journal.path_start[journal.totals[ENTRIES]]])
    return True


@inline
def overwrite_update(master: Pair, journal: Journal) -> None:
    """If the journal holds a global update, write its prices into the master pair. The right merge follows."""
    if journal.totals[ENTRIES] == 1 and journal.path_start[1] == 0:
        for place in range(journal.rise_start[1]):
            master.price[journal.node[place]] = journal.price[place]


@step
def merge_with_fault(graph: Graph, master: Pair, log: Log, copy: Pair, journal: Journal, fault: int) -> tuple[int, int]:
    """Merge a journal of at most one entry. Returns the number of iterations accepted and discarded."""
    if journal.totals[ENTRIES] == 0:
        return 0, 0
    if journal.to_deficit[0]:
        accepted = _merge_path(graph, master, log, journal, fault)
    else:
        accepted = _merge_relaxation(graph, master, log, copy, journal)
    return int(accepted), 1 - accepted
