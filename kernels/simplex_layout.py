"""Moves data into, within and out of the arrays of the network simplex."""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.jit import Array, inline, kernel
from pdflow.kernels.simplex_pivot import Arcs
from pdflow.kernels.simplex_tree import ARTIFICIAL, ROOT, Tree, link


class Problem(NamedTuple):
    tail: Array
    head: Array
    cost: Array
    capacity: Array


@kernel
def load_arcs(problem: Problem, chosen: Array, place: Array, arcs: Arcs, count: int, stride: int) -> int:
    """Append the chosen arcs that can carry flow, dealt out so that a block samples the whole network."""
    for offset in range(stride):
        for index in range(offset, len(chosen), stride):
            arc, slot = np.uint64(chosen[np.uint64(index)]), np.uint64(count)
            arcs.tail[slot] = place[np.uint64(problem.tail[arc])]
            arcs.head[slot] = place[np.uint64(problem.head[arc])]
            arcs.cost[slot], arcs.capacity[slot], arcs.name[slot] = problem.cost[arc], problem.capacity[arc], arc
            count += problem.capacity[arc] > 0
    return count


@kernel
def find_improving(problem: Problem, price: Array, loaded: Array, chosen: Array) -> int:
    """List the arcs left out so far that have a negative reduced cost. Return their number."""
    found = 0
    for arc in range(len(loaded)):
        reduced = problem.cost[arc] + price[np.uint64(problem.head[arc])] - price[np.uint64(problem.tail[arc])]
        if reduced < 0 and not loaded[arc]:
            loaded[arc], chosen[found] = True, arc
            found += 1
    return found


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
    """Write the flows into an array of zeros."""
    for arc in range(count):
        if arcs.name[arc] < 0:
            flow[~arcs.name[arc]] = arcs.capacity[arc]
    for node in range(1, len(tree.parent) - 1):
        arc = tree.arc[node]
        if arc != ARTIFICIAL:
            name = arcs.name[arc]
            points_up = (arcs.tail[arc] == node) == (name >= 0)
            flow[max(name, ~name)] = tree.down[node] if points_up else tree.up[node]
