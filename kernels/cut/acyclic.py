"""Takes out of a flow whatever goes round cycles, by a depth-first search along the arcs that carry it.

Each cycle found empties an arc, so with n nodes and m arcs this takes O(nm) time at worst, and as a rule O(m).
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Words
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Word
from pdflow.kernels.base.trees import NONE
from pdflow.kernels.cut.terminals import INNER, Arcs

_UNSEEN, _FINISHED = NONE, Index(NONE - 1)  # in place of a depth. A finished node is on no cycle
_ROOT, _LENGTH = range(2)  # the places in `Walk.cursor`


class Walk(NamedTuple):
    leaving: Indices  # by node: the first of its arcs that may be on a cycle, or NONE. The path follows these
    following: Indices  # by arc: the next such arc of its tail
    depth: Indices  # by node: its place on the path
    path: Indices  # of nodes
    cursor: Words  # the node from which the path starts, and the path's length


def new_walk(nodes: int, arcs: int) -> Walk:
    leaving, depth, path = np.full((3, nodes), NONE, Index)
    return Walk(leaving=leaving, following=np.empty(arcs, Index), depth=depth, path=path, cursor=np.zeros(2, np.int64))


@kernel
def list_carriers(arcs: Arcs, flow: Amounts, walk: Walk) -> None:
    """No flow enters a source or leaves a sink, so their arcs are left out."""
    for arc in range(Index(flow.size)):
        tail, head = Index(arcs.tail[arc]), Index(arcs.head[arc])
        carries = (flow[arc] > 0) & (arcs.role[tail] | arcs.role[head] == INNER)
        walk.following[arc] = first = walk.leaving[tail]
        walk.leaving[tail] = Index(arc) if carries else first


@inline
def _cancel(flow: Amounts, walk: Walk, begin: int, end: int) -> int:
    """Cancel the cycle at these places on the path. Returns the length that is left, up to the first empty arc."""
    amount, length = 2**63 - 1, end
    for place in range(begin, end):
        if flow[walk.leaving[walk.path[place]]] < amount:
            amount, length = flow[walk.leaving[walk.path[place]]], place + 1
    for node in walk.path[begin:end]:
        flow[walk.leaving[node]] -= amount
    for node in walk.path[length:end]:
        walk.depth[node] = _UNSEEN
    return length


@kernel
def cancel_cycles(head: Indices, flow: Amounts, walk: Walk, work: int) -> bool:
    """Take about `work` steps. True once no cycle is left."""
    root, length = walk.cursor[_ROOT], walk.cursor[_LENGTH]
    while root < walk.depth.size and work > 0:
        work -= 1
        if length == 0:
            if walk.depth[root] == _UNSEEN:
                walk.path[0], walk.depth[root], length = root, 0, 1
            else:
                root += 1
            continue
        node = walk.path[Index(length - 1)]
        arc = walk.leaving[node]
        if arc == NONE:
            walk.depth[node], length = _FINISHED, length - 1
            continue
        other = Index(head[arc])
        if flow[arc] == 0 or walk.depth[other] == _FINISHED:
            walk.leaving[node] = walk.following[arc]
        elif walk.depth[other] == _UNSEEN:
            walk.path[Index(length)], walk.depth[other], length = other, length, length + 1
        else:
            work -= length - Word(walk.depth[other])
            length = _cancel(flow, walk, Word(walk.depth[other]), length)
    walk.cursor[_ROOT], walk.cursor[_LENGTH] = root, length
    return bool(root == walk.depth.size)
