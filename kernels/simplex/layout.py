"""Moves data into, within and out of the arrays of the network simplex."""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Codes, Indices, Money, Numbers
from pdflow.kernels.base.adjacency import AHEAD
from pdflow.kernels.base.atomics import prefetch
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Unsigned
from pdflow.kernels.simplex.pivot import INFINITE, Arcs
from pdflow.kernels.simplex.tree import ARTIFICIAL, ROOT, Tree, link

LOADED = 2  # replaces an arc's state once the arc is among those being priced


class Given(NamedTuple):
    """The arcs in the input's order."""

    tail: Indices
    head: Indices
    cost: Money
    capacity: Amounts
    flow: Amounts  # on the arcs left out, and 0 on those loaded


@kernel
def init_tree(tree: Tree, supply: Amounts, price: Money, penalty: int, place: Indices) -> None:
    """Hang every node from the root by an artificial arc, at its price. Meeting a demand costs `penalty` more."""
    nodes = len(supply)
    for node in range(nodes + 1):
        net = supply[node - 1] if node else 0
        tree.parent[node], tree.arc[node], tree.name[node] = ROOT, ARTIFICIAL, max(node - 1, 0)
        tree.size[node], tree.last[node] = 1, node
        tree.up[node] = -net if net < 0 else INFINITE - net
        tree.down[node] = INFINITE - tree.up[node]
        tree.price[node] = price[node - 1] - penalty * (net < 0) if node else 0
        place[max(node - 1, 0)] = node
        link(tree, np.uint32(node), np.uint32(node + 1 if node < nodes else 0))
    tree.size[ROOT], tree.last[ROOT] = nodes + 1, nodes
    tree.parent[ROOT] = tree.last[nodes + 1] = nodes + 1


@kernel
def choose_arcs(
    given: Given, price: Money, state: Codes, slack: int, chosen: Indices, begin: int, end: int
) -> tuple[int, int]:
    """Of the arcs from `begin` up to `end`, list those not yet loaded whose slack is below `slack`; mark them LOADED.

    Returns where the list lies in `chosen`. An arc's slack is its state times its reduced cost, so it is negative if
    the arc violates complementary slackness.
    """
    place = begin
    for arc in range(Index(begin), Index(end)):
        prefetch(price, given.head[Index(min(arc + 2 * AHEAD, end - 1))])
        reduced = given.cost[arc] + price[np.uint64(given.head[arc])] - price[np.uint64(given.tail[arc])]
        chosen[np.uint64(place)] = arc
        place += (state[arc] != LOADED) & (state[arc] * reduced < slack)
    for listed in chosen[begin:place]:
        state[listed] = LOADED
    return begin, place


@inline
def _store(arcs: Arcs, count: int, tail: Unsigned, head: Unsigned, cost: int, capacity: int, name: np.int64) -> None:
    slot = np.uint64(count)
    arcs.tail[slot], arcs.head[slot], arcs.cost[slot] = tail, head, cost
    arcs.capacity[slot], arcs.name[slot] = capacity, name


@kernel
def load_arcs(given: Given, chosen: Indices, place: Indices, arcs: Arcs, count: int, stride: int) -> int:
    """Append the chosen arcs, interleaved so that each block samples the whole network. Return the new count.

    An arc between its bounds is stored as two adjacent halves: an empty arc for its residual capacity, then a full arc
    for its flow.
    """
    for offset in range(stride):
        for index in range(offset, len(chosen), stride):
            arc = chosen[np.uint64(index)]
            tail, head = place[np.uint64(given.tail[arc])], place[np.uint64(given.head[arc])]
            flow = given.flow[arc]
            if flow < given.capacity[arc]:
                _store(arcs, count, tail, head, given.cost[arc], given.capacity[arc] - flow, np.int64(arc))
                count += 1
            if flow:
                _store(arcs, count, head, tail, -given.cost[arc], flow, ~np.int64(arc))
                count += 1
                given.flow[arc] = 0
    return count


@inline
def _move(values: Numbers, place: Indices, spare: Numbers, nodes: int) -> None:
    for node in range(nodes):
        spare[place[node]] = values[node]
    for node in range(nodes):
        values[node] = spare[node]


@kernel
def number_nodes(tree: Tree, place: Indices, scratch: Indices) -> None:
    """Write in `place` each node's number in a preorder.

    Siblings keep the input's order. So nodes that were neighbours in the input stay near each other in memory.
    """
    named, numbered, nodes = scratch[0], scratch[1], len(tree.parent) - 1
    for node in range(nodes):
        named[tree.name[node]], numbered[node] = node, 1
    for node in named[: nodes - 1]:  # for now, a place is counted from the parent's
        place[node] = numbered[tree.parent[node]]
        numbered[tree.parent[node]] += tree.size[node]
    place[ROOT], node = 0, tree.after[ROOT]
    while node != ROOT:
        place[node] += place[tree.parent[node]]
        node = tree.after[node]


@kernel
def move_nodes(tree: Tree, arcs: Arcs, count: int, place: Indices, spare: Numbers) -> None:
    """Move the nodes to their places in a preorder, so that a subtree's prices lie side by side in memory."""
    nodes = len(tree.parent) - 1
    place[nodes] = nodes
    for values in (tree.parent, tree.arc, tree.size, tree.name):
        _move(values, place, spare, nodes)
    for values_64 in (tree.up, tree.down):
        _move(values_64, place, spare, nodes)
    _move(tree.price, place, spare, nodes)
    for number in range(nodes):
        tree.parent[number] = place[tree.parent[number]]
        tree.last[number] = number + tree.size[number] - 1
        link(tree, np.uint32(number), np.uint32(number + 1 if number + 1 < nodes else 0))
    for arc in range(count):
        arcs.tail[arc], arcs.head[arc] = place[arcs.tail[arc]], place[arcs.head[arc]]


@kernel
def read_nodes(tree: Tree, price: Money, place: Indices) -> None:
    """For each input node, write its price into `price` and its number in the tree into `place`."""
    for node in range(1, len(price) + 1):
        price[tree.name[node]] = tree.price.dtype.type(tree.price[node] - tree.price[ROOT])
        place[tree.name[node]] = node


@kernel
def read_flow(tree: Tree, arcs: Arcs, count: int, flow: Amounts) -> None:
    """Add the flows of the loaded arcs to `flow`, which is in the input's order."""
    for arc in range(count):
        if arcs.name[arc] < 0:
            flow[~arcs.name[arc]] += arcs.capacity[arc]
    for node in range(1, len(tree.parent) - 1):
        arc = tree.arc[node]
        if arc != ARTIFICIAL:
            name = arcs.name[arc]
            points_up = (arcs.tail[arc] == node) == (name >= 0)
            counted = arcs.capacity[arc] if name < 0 else 0
            flow[max(name, ~name)] += (tree.down[node] if points_up else tree.up[node]) - counted
