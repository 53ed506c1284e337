"""Maximum flow by the highest-label pseudoflow method: move as much surplus as possible to the nodes in deficit.

There is no source or sink here. An arc from the source is surplus at its head, and an arc to the sink is a deficit
at its tail. Any residual capacities and surpluses are a valid start, so after a change to either a solve carries on
from the last flow. A deficit only shrinks and the total surplus never grows, so nothing overflows if that total fits.

The nodes form a forest in which only roots have a surplus or a deficit. A slot is admissible if it has residual
capacity and leads to a lower label. The root with a surplus and the highest label searches its tree for such a slot,
merges the tree with the one at the slot's head, and pushes its surplus toward the new root. The tree splits wherever a
slot is saturated. Labels never fall from a parent to a child. A node's label is at most its distance to a deficit in
the residual graph, or the number of nodes if it is known to reach none.

The work comes in rounds, between which the caller can look at the clock. If deficits are common, the first starts from
a guess at the labels, and others carry on from it while it works well. Any other round starts from exact labels and a
forest of single nodes.

Reference: Hochbaum, "The pseudoflow algorithm: a new algorithm for the maximum-flow problem" (2008).
Cost: without dynamic trees the published method takes O(n^2 m) time for n nodes and m arcs. Its proof keeps one forest
throughout, so it does not cover these rounds. A round ends once it has counted O(n + m) visits and pushes.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Mask, Records, Words
from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.jit import inline, kernel, step
from pdflow.kernels.base.limits import Index, Word
from pdflow.kernels.base.residual import Graph
from pdflow.kernels.base.trees import NONE, TREE_FIELDS, attach, detach

# `python -m bench max-flow` measures these. A round's work is counted in scans of the whole graph.
_SCANS_A_ROUND = 4  # exact labels cost about one scan, and rebuilding the trees a little more
_SCANS_AFTER_A_GUESS = 12  # enough for most local problems, such as segmenting a picture, to end in the first round
_GOOD_ROUND = 0.85  # a guess is kept if a round leaves at most this share of the surpluses that waited
_FEW_WAITING = 256  # but not if under one node in this many still waits: those few have far to go
_NEAR_A_DEFICIT = 16  # if one node in this many is in deficit, 1 is a good guess at every distance
_NODE_WORK = 4  # a visit to a node counts as scanning this many slots
_PUSH_WORK = 2  # and a push along one slot as this many

# A root with a surplus has, as `next`, the next such root with its label. No slot before `current` is admissible.
_TREE = np.dtype((np.record, [*TREE_FIELDS, ("current", Index)]))
_LEVEL = np.dtype((np.record, [("nodes", Index), ("root", Index)]))


class Pseudoflow(NamedTuple):
    """Once the rounds have ended, only `residual` and `surplus` mean anything, and they may be changed."""

    residual: Amounts  # by slot
    surplus: Amounts  # by node; a deficit is negative
    label: Indices  # by node
    tree: Records  # by node: its place in the forest
    level: Records  # by label: how many nodes have it, and the first of its roots with a surplus
    queue: Indices  # of nodes
    waiting: Words  # one word: how many roots still had a surplus to push, or 0 once the guess is given up


def new_graph(nodes: int, arcs: int) -> Graph:
    """A residual graph with no costs, and space for this many arcs."""
    head, reverse, forward = (np.empty(size, Index) for size in (2 * arcs, 2 * arcs, arcs))
    return Graph(
        first=np.zeros(nodes + 1, Index), head=head, reverse=reverse, cost=np.empty(0, np.int64), forward=forward
    )


def new_pseudoflow(nodes: int, arcs: int) -> Pseudoflow:
    label, queue = np.empty((2, nodes), Index)
    return Pseudoflow(
        residual=np.empty(2 * arcs, np.int64),
        surplus=np.zeros(nodes, np.int64),
        label=label,
        tree=np.empty(nodes, _TREE),
        level=np.empty(nodes + 1, _LEVEL),
        queue=queue,
        waiting=np.zeros(1, np.int64),
    )


@inline
def _fill_neighbours(graph: Graph, state: Pseudoflow) -> None:
    """Push each surplus straight into the deficits beside it, so that no tree is merged into one already filled."""
    residual, surplus = state.residual, state.surplus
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
def _label(graph: Graph, state: Pseudoflow, may_guess: bool) -> bool:
    """Label each deficit 0, and each other node with its distance or with the guess 1. True if it guessed."""
    label, queue, nodes = state.label, state.queue, state.label.size
    found = done = 0
    for node in range(nodes):
        queue[found] = node
        found += state.surplus[node] < 0
    guess = may_guess and found * _NEAR_A_DEFICIT >= nodes
    for node in range(nodes):
        label[node] = 0 if state.surplus[node] < 0 else 1 if guess else nodes
    while not guess and done < found:
        node = queue[done]
        for slot in slots_of(graph, node):
            other = graph.head[slot]
            if label[other] == nodes and state.residual[graph.reverse[slot]] > 0:
                label[other], queue[found] = label[node] + 1, other
                found += 1
        done += 1
    return guess


@inline
def _list_root(state: Pseudoflow, root: int) -> int:
    """List a root that has a surplus under its label, and return that. If it can reach no deficit, only return 0."""
    label = state.label[root]
    if label == state.label.size:
        return Index(0)
    state.tree[root].next, state.level[label].root = state.level[label].root, root
    return label


@inline
def _reset_forest(graph: Graph, state: Pseudoflow) -> int:
    """Make each node a tree, and return the highest label of a listed root."""
    for level in state.level:
        level.nodes, level.root = 0, NONE
    highest = Index(0)
    for node in range(state.label.size):
        place = state.tree[node]
        place.parent, place.child, place.current = NONE, NONE, graph.first[node]
        state.level[state.label[node]].nodes += 1
        if state.surplus[node] > 0:
            highest = max(highest, _list_root(state, node))
    return highest


@inline
def _admissible_slot(graph: Graph, state: Pseudoflow, node: int) -> tuple[int, int]:
    """The first admissible slot of `node`, or NONE, and how many slots were passed over."""
    place, label = state.tree[node], state.label[node]
    start, end = place.current, graph.first[Index(node + 1)]
    for slot in range(start, end):
        if state.residual[slot] > 0 and state.label[graph.head[slot]] < label:
            place.current = slot
            return Index(slot), Word(slot - start)
    place.current = end
    return NONE, Word(end - start)


@inline
def _search(graph: Graph, state: Pseudoflow, root: int) -> tuple[int, int, int]:
    """Search the nodes of the tree that have the root's label. Return one, its admissible slot or NONE, and the work.

    A node with no admissible slot is relabelled once none of its children has its label.
    """
    tree, label = state.tree, state.label[root]
    node, work = root, 0
    while True:
        slot, passed = _admissible_slot(graph, state, node)
        work += passed + _NODE_WORK
        if slot != NONE:
            return node, slot, work
        child = tree[node].child
        while child == NONE or state.label[child] != label:
            if child == NONE:
                state.label[node], tree[node].current = label + 1, graph.first[node]
                state.level[label].nodes -= 1
                state.level[Index(label + 1)].nodes += 1
                if node == root:
                    return root, NONE, work
                child, node = node, tree[node].parent
            child, work = tree[child].next, work + 1
        node = child


@inline
def _merge(graph: Graph, tree: Records, node: int, slot: int) -> None:
    """Make `node` the root of its tree, and then a child of the head of `slot`."""
    parent = graph.head[slot]
    while tree[node].parent != NONE:
        above, down = tree[node].parent, graph.reverse[tree[node].up]
        detach(tree, node)
        attach(tree, node, parent, slot)
        node, parent, slot = above, node, down
    attach(tree, node, parent, slot)


@inline
def _push(graph: Graph, state: Pseudoflow, node: int) -> tuple[int, int]:
    """Push the node's surplus toward its root. Return the highest label of a newly listed root, and the work done."""
    residual, surplus, tree = state.residual, state.surplus, state.tree
    amount, highest, work = surplus[node], Index(0), 0
    surplus[node] = 0
    while amount > 0 and tree[node].parent != NONE:
        parent, up = tree[node].parent, tree[node].up
        if residual[up] < amount:
            surplus[node], amount = amount - residual[up], residual[up]
            detach(tree, node)
            highest = max(highest, _list_root(state, node))
        residual[up] -= amount
        residual[graph.reverse[up]] += amount
        node, work = parent, work + _PUSH_WORK
    if -amount < surplus[node] <= 0:
        highest = max(highest, _list_root(state, node))
    surplus[node] += amount
    return highest, work


@inline
def _lift_tree(state: Pseudoflow, root: int) -> None:
    """Give the whole tree the label of nodes that can reach no deficit."""
    stack, size = state.queue, 1
    stack[0] = root
    while size > 0:
        size -= 1
        node = stack[size]
        state.level[state.label[node]].nodes -= 1
        state.label[node] = state.label.size
        child = state.tree[node].child
        while child != NONE:
            stack[size] = child
            child, size = state.tree[child].next, size + 1


@inline
def _count_waiting(state: Pseudoflow) -> int:
    count = 0
    for node in range(state.label.size):
        count += (state.surplus[node] > 0) & (state.label[node] < state.label.size)
    return count


@kernel
def push_round(graph: Graph, state: Pseudoflow, rounds_done: int) -> bool:
    """Do one round, whose work is in proportion to the graph's size. True once no surplus can reach a deficit."""
    level, waiting, scans, label = state.level, state.waiting[0], _SCANS_A_ROUND, state.label.size - 1
    if rounds_done == 0:
        _fill_neighbours(graph, state)
    if rounds_done == 0 or waiting == 0:
        guessed = _label(graph, state, rounds_done == 0)
        scans, waiting = (_SCANS_AFTER_A_GUESS, _count_waiting(state)) if guessed else (_SCANS_A_ROUND, 0)
        label = Word(_reset_forest(graph, state))
    work_left = scans * (Word(graph.first[-1]) + state.label.size)
    while label >= 0 and work_left >= 0:
        root = level[label].root
        if root == NONE:
            label -= 1
            continue
        level[label].root = state.tree[root].next
        if label > 0 and level[label - 1].nodes == 0:  # every path to a deficit would cross this gap
            _lift_tree(state, root)
            continue
        node, slot, searched = _search(graph, state, root)
        if slot != NONE:
            _merge(graph, state.tree, node, slot)
        highest, pushed = _push(graph, state, root)
        label, work_left = max(label, Word(highest)), work_left - searched - pushed
    left = _count_waiting(state) if waiting and label >= 0 else 0
    state.waiting[0] = left if state.label.size // _FEW_WAITING <= left <= _GOOD_ROUND * waiting else 0
    return label < 0


@step
def push_all(graph: Graph, state: Pseudoflow) -> None:
    """Push until no surplus can reach a deficit."""
    rounds = Word(0)
    while not push_round(graph, state, rounds):
        rounds += 1


@kernel
def mark_side(graph: Graph, state: Pseudoflow, marked: Mask) -> None:
    """Mark the nodes that a surplus can reach. After `push_all` they are the smallest source side of a minimum cut."""
    queue, found, done = state.queue, 0, 0
    for node in range(state.surplus.size):
        marked[node] = state.surplus[node] > 0
        if marked[node]:
            queue[found] = node
            found += 1
    while done < found:
        for slot in slots_of(graph, queue[done]):
            other = graph.head[slot]
            if not marked[other] and state.residual[Index(slot)] > 0:
                marked[other], queue[found] = True, other
                found += 1
        done += 1
