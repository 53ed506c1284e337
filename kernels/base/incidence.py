"""The arcs at each node, by number alone. This is the quickest adjacency to lay out, and the slowest to scan.

A *slot* is an arc as seen from one end: twice the arc's number at its tail, and one more at its head.
"""

from typing import NamedTuple

from pdflow._arrays import Indices
from pdflow.kernels.base.adjacency import AHEAD, Part, next_slot, nth_of
from pdflow.kernels.base.atomics import prefetch_to_write
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Unsigned
from pdflow.kernels.base.problem import Problem


class Incidence(NamedTuple):
    first: Indices  # a node's slots are slots[first[node]] up to slots[first[node + 1]]
    slots: Indices


@inline
def far_end(problem: Problem, slot: Unsigned) -> Unsigned:
    arc = Index(slot >> 1)
    return Index(problem.tail[arc] if slot & 1 else problem.head[arc])


@inline
def reverse(slot: Unsigned) -> Unsigned:
    return Index(slot ^ 1)


@kernel
def count_ends(tail: Indices, head: Indices, forward: Indices, backward: Indices, part: Part) -> None:
    for arc in range(Index(part.begin), Index(part.end)):
        forward[Index(tail[arc])] += 1
        backward[Index(head[arc])] += 1


@kernel
def list_slots(tail: Indices, head: Indices, slots: Indices, forward: Indices, backward: Indices, part: Part) -> None:
    for steps in range(part.end - part.begin):
        prefetch_to_write(slots, backward[Index(head[nth_of(part, steps + AHEAD)])])
        arc = nth_of(part, steps)
        slots[next_slot(part, forward, Index(tail[arc]))] = 2 * arc
        slots[next_slot(part, backward, Index(head[arc]))] = 2 * arc + 1
