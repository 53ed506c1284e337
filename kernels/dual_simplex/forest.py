"""The basis of the dual simplex: a forest, whose arcs may carry any flow and so keep all surplus at the roots.

It need not span the network. A node outside it is *idle*, and has no surplus. The *faults* are the roots with a surplus
or a deficit, and the nodes whose arc to their parent is beyond a bound. With no fault left, the flow is optimal.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Records, Words
from pdflow.kernels.base.adjacency import WORK_PER_NODE, slots_of
from pdflow.kernels.base.incidence import far_end, reverse
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Unsigned, Word
from pdflow.kernels.base.trees import NONE, TREE_FIELDS, attach, detach
from pdflow.kernels.dual_simplex.arcs import FREE, Arcs, residual, return_arc, take_arc

IDLE = NONE  # in place of a tree
FAULTS, WORK, COUNTERS = range(3)  # the places in `Forest.counters`

_FIELDS = [
    ("is_listed", Index),  # in `Forest.faults`
    ("weight", np.int64),  # of the subtree: the work of scanning its nodes
    ("rising", np.int64),  # the residual capacity to the parent. It is negative if the arc is beyond that bound
    ("falling", np.int64),  # likewise from the parent
]
_NODE = np.dtype((np.record, TREE_FIELDS + _FIELDS))


class Forest(NamedTuple):
    nodes: Records  # an idle node's record means nothing
    tree: Indices  # by node: the name of its tree, or IDLE
    root: Indices  # by the name of a tree
    faults: Indices  # every fault, and some nodes that no longer are
    queue: Indices  # of nodes
    counters: Words


def new_forest(nodes: int) -> Forest:
    root, faults, queue = np.empty((3, nodes + 1), Index)
    tree, counters = np.full(nodes, IDLE, Index), np.zeros(COUNTERS, np.int64)
    return Forest(nodes=np.empty(nodes, _NODE), tree=tree, root=root, faults=faults, queue=queue, counters=counters)


@inline
def _list_fault(forest: Forest, node: Unsigned) -> None:
    if not forest.nodes[node].is_listed:
        forest.nodes[node].is_listed = True
        forest.faults[forest.counters[FAULTS]] = node
        forest.counters[FAULTS] += 1


@inline
def _add_node(arcs: Arcs, forest: Forest, node: Unsigned, tree: Unsigned) -> None:
    place, forest.tree[node] = forest.nodes[node], tree
    place.parent, place.child, place.is_listed = NONE, NONE, False
    place.weight = WORK_PER_NODE + Word(arcs.first[Index(node + 1)] - arcs.first[node])


@inline
def _hang(arcs: Arcs, forest: Forest, node: Unsigned, slot: Unsigned) -> None:
    """Bring the arc of one of the node's slots into the forest."""
    take_arc(arcs, slot)
    attach(forest.nodes, node, far_end(arcs.problem, slot), slot)
    forest.nodes[node].rising, forest.nodes[node].falling = residual(arcs, slot), residual(arcs, reverse(slot))


@inline
def _send_up(forest: Forest, node: Unsigned, amount: int) -> None:
    place = forest.nodes[node]
    place.rising, place.falling = place.rising - amount, place.falling + amount
    if min(place.rising, place.falling) < 0:
        _list_fault(forest, node)


@inline
def _carry(arcs: Arcs, forest: Forest, node: Unsigned, amount: int, weight: int) -> Unsigned:
    """Take a new surplus at the node up to its root, and add a weight to each node on the way. Returns the root."""
    steps = 0
    while forest.nodes[node].parent != NONE:
        forest.nodes[node].weight += weight
        _send_up(forest, node, amount)
        node, steps = forest.nodes[node].parent, steps + 1
    forest.nodes[node].weight += weight
    forest.counters[WORK] += 2 * steps
    arcs.surplus[node] += amount
    _list_fault(forest, node)
    return node


@inline
def _grow_tree(arcs: Arcs, forest: Forest, root: Unsigned) -> None:
    queue, found, done = forest.queue, 1, 0
    queue[0] = forest.root[root] = root
    _add_node(arcs, forest, root, root)
    while done < found:
        for place in slots_of(arcs, queue[done]):
            slot = arcs.slots[place]
            if arcs.moves[Index(slot >> 1)] == FREE and forest.tree[far_end(arcs.problem, slot)] == IDLE:
                child = far_end(arcs.problem, slot)
                _add_node(arcs, forest, child, root)
                _hang(arcs, forest, child, reverse(slot))
                queue[found], found = child, found + 1
        done += 1
    for node in queue[1:found][::-1]:
        parent = forest.nodes[node].parent
        _send_up(forest, node, arcs.surplus[node])
        forest.nodes[parent].weight += forest.nodes[node].weight
        arcs.surplus[parent] += arcs.surplus[node]
        arcs.surplus[node] = 0
    _list_fault(forest, root)


@kernel
def grow_forest(arcs: Arcs, forest: Forest) -> None:
    """The first forest spans the arcs that are between their bounds, and the nodes that are out of balance."""
    for arc in range(Index(arcs.moves.size)):
        if arcs.moves[arc] == FREE and forest.tree[arcs.problem.tail[arc]] == IDLE:
            _grow_tree(arcs, forest, Index(arcs.problem.tail[arc]))
    for node in range(Index(arcs.surplus.size)):
        if arcs.surplus[node] and forest.tree[node] == IDLE:
            _grow_tree(arcs, forest, Index(node))


@inline
def _store_flow(arcs: Arcs, forest: Forest, node: Unsigned) -> None:
    place = forest.nodes[node]
    return_arc(arcs, place.up, place.rising if place.up & 1 else place.falling)


@inline
def cut(arcs: Arcs, forest: Forest, node: Unsigned) -> Unsigned:
    """Move the node's arc back to its bound, and out of the forest. Returns the root of the lighter part.

    The heavier part keeps the tree's name. The lighter one has none of its own, so it must be joined to a tree next.
    """
    place, parent = forest.nodes[node], forest.nodes[node].parent
    arcs.surplus[node] = excess = min(place.falling, 0) - min(place.rising, 0)
    _send_up(forest, node, -excess)
    _store_flow(arcs, forest, node)
    detach(forest.nodes, node)
    root = _carry(arcs, forest, parent, -excess, -place.weight)
    if place.weight <= forest.nodes[root].weight:
        return node
    forest.root[forest.tree[node]] = node
    return root


@inline
def _graft(arcs: Arcs, forest: Forest, via: Indices, node: Unsigned, tree: Unsigned) -> None:
    """Add the idle nodes on the way to this one to the tree from which that way starts."""
    last = node
    while forest.tree[node] == IDLE:
        _add_node(arcs, forest, node, tree)
        node = far_end(arcs.problem, reverse(via[node]))
    weight = 0
    while last != node:
        _hang(arcs, forest, last, reverse(via[last]))
        weight = forest.nodes[last].weight = forest.nodes[last].weight + weight
        last = forest.nodes[last].parent
    _carry(arcs, forest, node, 0, weight)


@inline
def _reroot(forest: Forest, node: Unsigned, total: int) -> None:
    """Make the node the root of its tree, whose weight is `total`."""
    nodes = forest.nodes
    below, above = nodes[node].weight, nodes[node].parent
    up, rising, falling = nodes[node].up, nodes[node].rising, nodes[node].falling
    if above != NONE:
        detach(nodes, node)
    nodes[node].weight = total
    while above != NONE:
        place = nodes[above]
        parent, down = place.parent, reverse(up)
        if parent != NONE:
            detach(nodes, above)
        up, below, place.weight = place.up, place.weight, total - below
        rising, falling, place.rising, place.falling = place.rising, place.falling, falling, rising
        attach(nodes, above, node, down)
        node, above = above, parent


@inline
def join(arcs: Arcs, forest: Forest, root: int, members: Indices, via: Indices, slot: Unsigned) -> None:
    """Hang the tree of `root` from another, by a path that ends with `slot`. `via` has each idle node's slot on it."""
    node, other = far_end(arcs.problem, reverse(slot)), far_end(arcs.problem, slot)
    tree = forest.tree[other]
    for member in members:
        forest.tree[member] = tree
    _graft(arcs, forest, via, node, tree)
    weight, surplus = forest.nodes[root].weight, arcs.surplus[root]
    _reroot(forest, node, weight)
    _hang(arcs, forest, node, slot)
    arcs.surplus[root] = 0
    while root != other:
        _send_up(forest, root, surplus)
        root = forest.nodes[root].parent
    _carry(arcs, forest, other, surplus, weight)


@kernel
def store_flows(arcs: Arcs, forest: Forest) -> None:
    for node in range(Index(forest.tree.size)):
        if forest.tree[node] != IDLE and forest.nodes[node].parent != NONE:
            _store_flow(arcs, forest, Index(node))
