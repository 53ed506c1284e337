"""Moves data into, within and out of the arrays of the network simplex."""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel
from pdflow.kernels.simplex.pivot import Arcs
from pdflow.kernels.simplex.tree import ARTIFICIAL, ROOT, Index, Tree, link

LOADED = 2  # in place of an arc's side


class Given(NamedTuple):
    """The arcs in the input's order."""

    tail: Array
    head: Array
    cost: Array
    capacity: Array
    flow: Array  # on the arcs left out, and 0 on those loaded


@kernel
def choose_arcs(given: Given, price: Array, side: Array, slack: int, chosen: Array) -> int:
    """List the arcs left out so far that come nearer than `slack` to violating slackness. Return their number."""
    found = 0
    for arc in range(len(side)):
        reduced = given.cost[arc] + price[np.uint64(given.head[arc])] - price[np.uint64(given.tail[arc])]
        chosen[np.uint64(found)] = arc
        found += (side[arc] != LOADED) & (side[arc] * reduced < slack)
    for index in range(found):
        side[chosen[index]] = LOADED
    return found


@inline
def _store(arcs: Arcs, count: int, tail: Index, head: Index, cost: int, capacity: int, name: np.int64) -> None:
    slot = np.uint64(count)
    arcs.tail[slot], arcs.head[slot], arcs.cost[slot] = tail, head, cost
    arcs.capacity[slot], arcs.name[slot] = capacity, name


@kernel
def load_arcs(given: Given, chosen: Array, place: Array, arcs: Arcs, count: int, stride: int) -> int:
    """Append the chosen arcs, dealt out so that a block samples the whole network.

    An arc between its bounds becomes two neighbours: its room as an empty arc, then its flow as a full one.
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
def _move(values: Array, place: Array, spare: Array, nodes: int) -> None:
    for node in range(nodes):
        spare[place[node]] = values[node]
    for node in range(nodes):
        values[node] = spare[node]


@kernel
def renumber(tree: Tree, arcs: Arcs, count: int, place: Array, spare: Array) -> None:
    """Number the nodes along the thread, so that a subtree's prices lie side by side in memory."""
    nodes = len(tree.parent) - 1
    node = ROOT
    for number in range(nodes):
        place[node] = number
        node = tree.after[node]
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
def read_nodes(tree: Tree, price: Array, place: Array) -> None:
    """Write each input node's price, and its present number."""
    for node in range(1, len(price) + 1):
        price[tree.name[node]] = tree.price.dtype.type(tree.price[node] - tree.price[ROOT])
        place[tree.name[node]] = node


@kernel
def read_flow(tree: Tree, arcs: Arcs, count: int, flow: Array) -> None:
    """Add the flows of the loaded arcs."""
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
