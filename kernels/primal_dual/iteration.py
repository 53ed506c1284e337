"""The two iterations of Bertsekas and Castañón (1993): along a shortest path, and single-node relaxation.

Both work on a process's own pair, and write what they did in a journal. A worker later merges that journal into the
master pair. With m arcs a path iteration takes O(m log m) time. A pass of relaxation is linear in the node's degree.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Mask, Money, Numbers, Words
from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import PRICE_LIMIT, Index
from pdflow.kernels.base.residual import CLOSED, Graph, Pair, augment, length_of, path_capacity, tail_of
from pdflow.kernels.primal_dual.search import NO_SINK, Search, clear_labels, find_sink

# A journal is full once its iterations have settled this many nodes, so one copy of the master pair serves many short
# searches or one long one. `python -m bench methods --methods pd spd aspd1 aspd2` measures it.
BATCH_WORK = 128
# Relaxation alone can raise prices for ever, so each process may relax a node only so often. After that every
# iteration lowers the total surplus, and the method ends. `python -m bench methods --relax` measures it.
RELAXATIONS_PER_NODE = 8

ENTRIES, WORK, SCANNED = range(3)  # the places in `Journal.totals`


class Journal(NamedTuple):
    """Entries in order, each a rise of some prices and then a flow along some path. Either may be empty.

    Private to one process.
    """

    totals: Words  # ENTRIES; their WORK, in nodes settled and steps of relaxation; and the slots SCANNED for them
    rise_start: Indices  # by entry: where its rises start in `node` and `price`
    path_start: Indices  # by entry: where its path starts in `slot`
    amount: Amounts  # by entry: the flow sent along its path
    to_deficit: Mask  # by entry: false for relaxation's pushes, which may end at any node
    node: Indices  # the nodes whose prices rose
    price: Money  # their new prices
    slot: Indices  # the paths, each from its source onwards
    relaxations_left: Numbers  # by node


def new_journal(nodes: int, relax: bool) -> Journal:
    entries, items = BATCH_WORK + 2, BATCH_WORK + nodes + 2
    rise_start, path_start, amount = np.zeros((3, entries), np.int64)
    node, slot = np.zeros((2, items), Index)
    relaxations_left = np.full(nodes, RELAXATIONS_PER_NODE * relax, np.int8)
    totals, to_deficit, price = np.zeros(3, np.int64), np.zeros(entries, np.bool_), np.zeros(items, np.int64)
    return Journal(
        totals=totals,
        rise_start=rise_start,
        path_start=path_start,
        amount=amount,
        to_deficit=to_deficit,
        node=node,
        price=price,
        slot=slot,
        relaxations_left=relaxations_left,
    )


@inline
def clear_journal(journal: Journal) -> None:
    journal.totals[ENTRIES] = journal.totals[WORK] = journal.totals[SCANNED] = 0


@inline
def is_full(journal: Journal) -> bool:
    return journal.totals[WORK] >= BATCH_WORK


@inline
def path_of(journal: Journal, entry: int) -> slice:
    """Where the entry's path lies in `journal.slot`."""
    return slice(journal.path_start[entry], journal.path_start[entry + 1])


@inline
def close_entry(journal: Journal, rises: int, slots: int, amount: int, to_deficit: bool, work: int) -> None:
    entry = journal.totals[ENTRIES]
    journal.rise_start[entry + 1] = journal.rise_start[entry] + rises
    journal.path_start[entry + 1] = journal.path_start[entry] + slots
    journal.amount[entry], journal.to_deficit[entry] = amount, to_deficit
    journal.totals[ENTRIES] += 1
    journal.totals[WORK] += work


@inline
def _raise_prices(pair: Pair, search: Search, journal: Journal, sink: int, settled_count: int) -> int:
    """Raise the prices of the nodes that are nearer than the sink (equation 13). Returns how many prices rose."""
    sink_key = search.label[sink] + pair.price[sink]
    start = journal.rise_start[journal.totals[ENTRIES]]
    for place in range(settled_count):
        node = search.settled[place]
        price = sink_key - search.label[node]
        if price <= pair.price[node]:  # this node and all later ones are as far as the sink
            return place
        pair.price[node] = journal.price[Index(start + place)] = price
        journal.node[Index(start + place)] = node
    return settled_count


@inline
def _trace_path(graph: Graph, search: Search, journal: Journal, source: int, sink: int) -> slice:
    """Write the shortest path in `journal.slot`, and return where it lies."""
    start = end = journal.path_start[journal.totals[ENTRIES]]
    node = sink
    while node != source:
        journal.slot[end] = search.parent[node]
        node = tail_of(graph, journal.slot[end])
        end += 1
    path = journal.slot[start:end]
    for place in range(path.size // 2):
        path[place], path[-1 - place] = path[-1 - place], path[place]
    return slice(start, end)


@inline
def _path_iteration(graph: Graph, pair: Pair, search: Search, journal: Journal, source: int) -> int:
    """Search, raise prices and augment (Section 2). Returns 0, or the number of nodes settled if there is no path."""
    sink, settled_count, labelled_count, slots = find_sink(graph, pair, search, source)
    journal.totals[SCANNED] += slots
    if sink != NO_SINK:
        rises = _raise_prices(pair, search, journal, sink, settled_count)
        path = journal.slot[_trace_path(graph, search, journal, source, sink)]
        amount = min(path_capacity(graph, pair, path), -pair.surplus[sink])
        augment(graph, pair, path, amount)
        close_entry(journal, rises, path.size, amount, True, settled_count)
    clear_labels(search, labelled_count)
    return settled_count if sink == NO_SINK else 0


@step
def push(graph: Graph, pair: Pair, journal: Journal, slot: int, amount: int) -> None:
    """Send `amount` along one slot, as an entry of its own."""
    start = journal.path_start[journal.totals[ENTRIES]]
    journal.slot[start] = slot
    augment(graph, pair, journal.slot[start : start + 1], amount)
    close_entry(journal, 0, 1, amount, False, 1)


@step
def _relaxation(graph: Graph, pair: Pair, journal: Journal, node: int) -> bool:
    """One pass through the steps of Section 4. False if it changed nothing.

    If the node's surplus can saturate all its slots of zero reduced cost, it does so, and its price rises (step 4).
    Otherwise it pushes along those slots only to nodes in deficit (steps 2 and 3).
    """
    left_over, next_price = pair.surplus[node], CLOSED
    journal.totals[SCANNED] += graph.first[Index(node + 1)] - graph.first[node]
    for slot in slots_of(graph, node):
        if pair.residual[slot] > 0 and graph.head[slot] != node:
            balanced_at = graph.cost[slot] + pair.price[graph.head[slot]]
            if balanced_at > pair.price[node]:
                next_price = min(next_price, balanced_at)
            elif left_over >= 0:
                left_over -= pair.residual[slot]
    ascends = left_over >= 0 and next_price <= PRICE_LIMIT
    entries = journal.totals[ENTRIES]
    for slot in slots_of(graph, node):
        head = graph.head[slot]
        if head != node and length_of(graph, pair, slot) + pair.price[head] == pair.price[node]:
            residual = pair.residual[slot]
            amount = residual if ascends else min(residual, pair.surplus[node], -pair.surplus[head])
            if amount > 0:
                push(graph, pair, journal, slot, amount)
                if is_full(journal):
                    return True
    if ascends:
        place = journal.rise_start[journal.totals[ENTRIES]]
        journal.node[place] = node
        pair.price[node] = journal.price[place] = next_price
        close_entry(journal, 1, 0, 0, False, 1)
    return journal.totals[ENTRIES] > entries


@step
def drain(graph: Graph, pair: Pair, search: Search, journal: Journal, source: int) -> int:
    """Iterate from `source` until its surplus is gone or the journal is full.

    Returns 0, or the number of nodes at the front of `search.settled` that prove the problem infeasible. The proof
    holds for any flow within bounds, so it doesn't matter how old `pair` is.
    """
    while pair.surplus[source] > 0 and not is_full(journal):
        if journal.relaxations_left[source] > 0 and _relaxation(graph, pair, journal, source):
            journal.relaxations_left[source] -= 1
            continue
        stranded = _path_iteration(graph, pair, search, journal, source)
        if stranded:
            return stranded
    return 0
