"""The spanning tree of the network simplex, and the operations that reshape it.

Node 0 is an artificial root. The nodes are threaded in a circular preorder, so a subtree is one stretch of the
thread. The tree is strongly feasible (Cunningham, 1976): `up` is positive at every node, which rules out cycling.
Indices are unsigned, because Numba tests signed ones for wrap-around.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Money
from pdflow.kernels.base.jit import inline
from pdflow.kernels.base.limits import Unsigned

ROOT = np.uint32(0)
ONE = np.uint32(1)  # adding a plain 1 would make an index signed
ARTIFICIAL = np.uint32(2**32 - 1)  # in place of an arc: the node hangs from the root


class Tree(NamedTuple):
    """Each array has an entry for each node. A last entry is the root's parent, a sentinel that ends every climb."""

    parent: Indices
    arc: Indices  # joins the node to its parent
    up: Amounts  # that arc's residual capacity towards the parent
    down: Amounts  # its residual capacity from the parent
    size: Indices  # the number of nodes in the node's subtree
    last: Indices  # the last of them on the thread
    after: Indices  # the next node on the thread
    before: Indices  # the previous node on the thread
    price: Money  # tree arcs have reduced cost 0. Prices may wrap around: only differences are used
    name: Indices  # the node's number in the input


@inline
def link(tree: Tree, first: Unsigned, second: Unsigned) -> None:
    tree.after[first] = second
    tree.before[second] = first


@inline
def _replace_last(tree: Tree, node: Unsigned, old: Unsigned, new: Unsigned) -> None:
    while tree.last[node] == old:
        tree.last[node] = new
        node = tree.parent[node]


@inline
def detach(tree: Tree, top: Unsigned) -> None:
    """Take the subtree of `top` off the thread."""
    before, last = tree.before[top], tree.last[top]
    link(tree, before, tree.after[last])
    _replace_last(tree, tree.parent[top], last, before)


@inline
def attach(tree: Tree, top: Unsigned, parent: Unsigned) -> None:
    """Thread the subtree of `top` in as the first child of `parent`."""
    last = tree.last[top]
    tree.parent[top] = parent
    link(tree, last, tree.after[parent])
    link(tree, parent, top)
    _replace_last(tree, parent, parent, last)


@inline
def _rethread(tree: Tree, stem: Indices, length: int) -> Unsigned:
    """Thread the rest of each stem node's subtree after the subtree of its child on the stem. Return the last node."""
    end = child_last = tree.last[stem[0]]
    before_child, after_child = tree.before[stem[0]], tree.after[end]
    for place in range(1, length):
        node = stem[np.uint32(place)]
        before, last = tree.before[node], tree.last[node]
        link(tree, end, node)
        end = before_child
        if last != child_last:
            link(tree, before_child, after_child)
            end, after_child = last, tree.after[last]
        before_child, child_last = before, last
    return end


@inline
def reroot(tree: Tree, stem: Indices, length: int) -> None:
    """Make `stem[0]` the top of the detached subtree of its ancestor `stem[length - 1]`."""
    end = _rethread(tree, stem, length)
    node = stem[np.uint32(length - 1)]
    total = tree.size[node]
    for place in range(length - 2, -1, -1):
        child = stem[np.uint32(place)]
        tree.parent[node], tree.arc[node] = child, tree.arc[child]
        tree.up[node], tree.down[node] = tree.down[child], tree.up[child]
        tree.size[node], tree.last[node] = total - tree.size[child], end
        node = child
    tree.size[node], tree.last[node] = total, end


@inline
def shift_prices(tree: Tree, top: Unsigned, change: int) -> int:
    """Add `change` to a subtree's prices, or subtract it from the other nodes' if they are fewer.

    Returns the number of jumps: steps along the thread to a node that is not the next in memory.
    """
    first, last = top, tree.last[top]
    if 2 * tree.size[top] > tree.size[ROOT]:
        first, last, change = tree.after[last], tree.before[top], -change
    beyond = tree.after[last]
    tree.after[last] = last  # so that the inner loop stops at `last`
    node = np.uint64(first)
    jumps = 0
    while True:
        tree.price[node] += change
        while tree.after[node] == node + ONE:  # a predicted branch is faster than a chain of loads
            node += ONE
            tree.price[node] += change
        if node == last:
            break
        node = np.uint64(tree.after[node])
        jumps += 1
    tree.after[last] = beyond
    return jumps
