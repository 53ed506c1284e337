"""Maximum flow by Hochbaum's pseudoflow method: move as much surplus as possible to the nodes in deficit.

There is no source or sink here. An arc from the source is surplus at its head, and an arc to the sink is a deficit
at its tail. Any rooms and surpluses are a valid start, so after a change to either a solve carries on from the last
flow. A deficit only shrinks and the total surplus never grows, so nothing overflows if that total fits.

The nodes form a forest in which only roots have a surplus or a deficit. The root with a surplus and the highest label
looks through its tree for a slot that leads one label down, hangs the tree from that slot, and pushes its surplus
toward the new root; the tree splits wherever a slot fills. Labels never fall from a parent to a child. A node's label
is at most its distance to a deficit over slots with room, or the number of nodes if it is known to reach none.

The work comes in rounds. Each starts from single nodes, and from exact labels unless it is the first and deficits
are everywhere.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel, step
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import Graph, slots_of

# Compiled code must keep the two apart; to the type checker both are plain integers.
unsigned, signed = cast(Callable[[int], int], Index), cast(Callable[[int], int], np.int64)

NONE = unsigned(2**32 - 1)
_SCANS_A_ROUND = 4  # of the whole graph. Exact labels cost about one, and the trees that a round discards a little more
_SCANS_AFTER_A_GUESS = 12  # in which a local problem, such as a picture's, usually ends with no exact labels at all
_NEAR_A_DEFICIT = 16  # if one node in this many is in deficit, 1 is a good guess at every distance
_NODE_WORK = 4  # what a visit to a node costs, in slots

_TREE_FIELDS = (
    "parent",
    "up",  # the slot to the parent
    "child",  # the first
    "next",  # sibling; for a root with a surplus, the next one with its label
    "previous",  # sibling
    "current",  # no earlier slot of the node leads down
)
_TREE = np.dtype((np.record, [(name, Index) for name in _TREE_FIELDS]))
_LEVEL = np.dtype((np.record, [("nodes", Index), ("root", Index)]))


class Preflow(NamedTuple):
    """Only `room` and `surplus` last from one call to the next; the rest is scratch."""

    residual: Array  # by slot
    surplus: Array
    label: Array
    tree: Array  # by node: its place in the forest
    level: Array  # by label: how many nodes have it, and the first of its roots with a surplus
    queue: Array


def new_graph(nodes: int, arcs: int) -> Graph:
    """A residual graph with no costs, and space for this many arcs."""
    head, reverse, forward = (np.empty(size, Index) for size in (2 * arcs, 2 * arcs, arcs))
    return Graph(
        first=np.zeros(nodes + 1, Index), head=head, reverse=reverse, cost=np.empty(0, np.int64), forward=forward
    )


def new_preflow(nodes: int, arcs: int) -> Preflow:
    residual, surplus, (label, queue) = (
        np.empty(2 * arcs, np.int64),
        np.zeros(nodes, np.int64),
        np.empty((2, nodes), Index),
    )
    return Preflow(residual, surplus, label, np.empty(nodes, _TREE), np.empty(nodes + 1, _LEVEL), queue)


@inline
def _fill_neighbours(graph: Graph, preflow: Preflow) -> None:
    """Push each surplus straight into the deficits beside it. Trees would also hang from those already filled."""
    residual, surplus = preflow.residual, preflow.surplus
    for node in range(surplus.size):
        for slot in slots_of(graph, node):
            if surplus[node] <= 0:
                break
            other = graph.head[slot]
            amount = min(surplus[node], residual[slot], -surplus[other])
            if amount > 0:
                residual[slot] -= amount
                residual[graph.reverse[slot]] += amount
                surplus[node] -= amount
                surplus[other] += amount


@inline
def _label(graph: Graph, preflow: Preflow, may_guess: bool) -> bool:
    """Label the deficits 0 and the other nodes with their distances; or guess 1, and return True."""
    label, queue, nodes = preflow.label, preflow.queue, preflow.label.size
    found = done = 0
    for node in range(nodes):
        queue[found] = node
        found += preflow.surplus[node] < 0
    guess = may_guess and found * _NEAR_A_DEFICIT >= nodes
    for node in range(nodes):
        label[node] = 0 if preflow.surplus[node] < 0 else 1 if guess else nodes
    while not guess and done < found:
        node = queue[done]
        for slot in slots_of(graph, node):
            other = graph.head[slot]
            if label[other] == nodes and preflow.residual[graph.reverse[slot]] > 0:
                label[other], queue[found] = label[node] + 1, other
                found += 1
        done += 1
    return guess


@inline
def _list_root(preflow: Preflow, root: int) -> int:
    """Give a root with a surplus its turn, and return its label; or 0 if it can reach no deficit."""
    label = preflow.label[root]
    if label == preflow.label.size:
        return unsigned(0)
    preflow.tree[root].next, preflow.level[label].root = preflow.level[label].root, root
    return label


@inline
def _plant(graph: Graph, preflow: Preflow) -> int:
    """Make each node a tree, and return the highest label of a listed root."""
    for level in preflow.level:
        level.nodes, level.root = 0, NONE
    highest = unsigned(0)
    for node in range(preflow.label.size):
        place = preflow.tree[node]
        place.parent, place.child, place.current = NONE, NONE, graph.first[node]
        preflow.level[preflow.label[node]].nodes += 1
        if preflow.surplus[node] > 0:
            highest = max(highest, _list_root(preflow, node))
    return highest


@inline
def _detach(tree: Array, node: int) -> None:
    place = tree[node]
    if place.previous == NONE:
        tree[place.parent].child = place.next
    else:
        tree[place.previous].next = place.next
    if place.next != NONE:
        tree[place.next].previous = place.previous
    place.parent = NONE


@inline
def _attach(tree: Array, node: int, parent: int, up: int) -> None:
    place, sibling = tree[node], tree[parent].child
    place.parent, place.up, place.previous, place.next = parent, up, NONE, sibling
    tree[parent].child = node
    if sibling != NONE:
        tree[sibling].previous = node


@inline
def _slot_down(graph: Graph, preflow: Preflow, node: int) -> tuple[int, int]:
    """A slot with room from `node` to a lower label, or NONE; and how many slots were passed."""
    place, label = preflow.tree[node], preflow.label[node]
    start, end = place.current, graph.first[unsigned(node + 1)]
    for slot in range(start, end):
        if preflow.residual[slot] > 0 and preflow.label[graph.head[slot]] < label:
            place.current = slot
            return unsigned(slot), signed(slot - start)
    return NONE, signed(end - start)


@inline
def _search(graph: Graph, preflow: Preflow, root: int) -> tuple[int, int, int]:
    """Find a node with the root's label in its tree, and its slot down; or NONE. The third result is the work done.

    A node that has no slot down moves up a label as soon as its children have.
    """
    tree, label = preflow.tree, preflow.label[root]
    node, work = root, 0
    while True:
        slot, passed = _slot_down(graph, preflow, node)
        work += passed + _NODE_WORK
        if slot != NONE:
            return node, slot, work
        child = tree[node].child
        while child == NONE or preflow.label[child] != label:
            if child == NONE:
                preflow.label[node], tree[node].current = label + 1, graph.first[node]
                preflow.level[label].nodes -= 1
                preflow.level[unsigned(label + 1)].nodes += 1
                if node == root:
                    return root, NONE, work
                child, node = node, tree[node].parent
            child = tree[child].next
        node = child


@inline
def _hang(graph: Graph, tree: Array, node: int, slot: int) -> None:
    """Turn the tree of `node` upside down, so that it hangs from `slot`."""
    parent = graph.head[slot]
    while tree[node].parent != NONE:
        above, down = tree[node].parent, graph.reverse[tree[node].up]
        _detach(tree, node)
        _attach(tree, node, parent, slot)
        node, parent, slot = above, node, down
    _attach(tree, node, parent, slot)


@inline
def _push(graph: Graph, preflow: Preflow, node: int) -> tuple[int, int]:
    """Push the node's surplus toward its root. Return the highest label of a newly listed root, and the work done."""
    residual, surplus, tree = preflow.residual, preflow.surplus, preflow.tree
    amount, highest, work = surplus[node], unsigned(0), 0
    surplus[node] = 0
    while amount > 0 and tree[node].parent != NONE:
        parent, up = tree[node].parent, tree[node].up
        if residual[up] < amount:
            surplus[node], amount = amount - residual[up], residual[up]
            _detach(tree, node)
            highest = max(highest, _list_root(preflow, node))
        residual[up] -= amount
        residual[graph.reverse[up]] += amount
        node, work = parent, work + 2
    if -amount < surplus[node] <= 0:
        highest = max(highest, _list_root(preflow, node))
    surplus[node] += amount
    return highest, work


@inline
def _give_up(preflow: Preflow, root: int) -> None:
    """Mark the whole tree as unable to reach a deficit."""
    stack, size = preflow.queue, 1
    stack[0] = root
    while size > 0:
        size -= 1
        node = stack[size]
        preflow.level[preflow.label[node]].nodes -= 1
        preflow.label[node] = preflow.label.size
        child = preflow.tree[node].child
        while child != NONE:
            stack[size] = child
            child, size = preflow.tree[child].next, size + 1


@kernel
def push_round(graph: Graph, preflow: Preflow, rounds_done: int) -> bool:
    """Do work in proportion to the graph's size. True once no surplus can reach a deficit."""
    level = preflow.level
    if rounds_done == 0:
        _fill_neighbours(graph, preflow)
    scans = _SCANS_AFTER_A_GUESS if _label(graph, preflow, rounds_done == 0) else _SCANS_A_ROUND
    label = signed(_plant(graph, preflow))
    work_left = scans * (signed(graph.first[-1]) + preflow.label.size)
    while label >= 0 and work_left >= 0:
        root = level[label].root
        if root == NONE:
            label -= 1
            continue
        level[label].root = preflow.tree[root].next
        if label > 0 and level[label - 1].nodes == 0:  # every path to a deficit would cross this gap
            _give_up(preflow, root)
            continue
        node, slot, searched = _search(graph, preflow, root)
        if slot != NONE:
            _hang(graph, preflow.tree, node, slot)
        highest, pushed = _push(graph, preflow, root)
        label, work_left = max(label, signed(highest)), work_left - searched - pushed
    return label < 0


@step
def push_all(graph: Graph, preflow: Preflow) -> None:
    """Push until no surplus can reach a deficit."""
    rounds = signed(0)
    while not push_round(graph, preflow, rounds):
        rounds += 1


@kernel
def mark_side(graph: Graph, preflow: Preflow, marked: Array) -> None:
    """Mark the nodes that a surplus can reach. After `push_all` they are the smallest source side of a minimum cut."""
    queue, found, done = preflow.queue, 0, 0
    for node in range(preflow.surplus.size):
        marked[node] = preflow.surplus[node] > 0
        if marked[node]:
            queue[found] = node
            found += 1
    while done < found:
        for slot in slots_of(graph, queue[done]):
            other = graph.head[slot]
            if not marked[other] and preflow.residual[unsigned(slot)] > 0:
                marked[other], queue[found] = True, other
                found += 1
        done += 1
