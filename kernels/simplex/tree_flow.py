"""A flow on a breadth-first spanning forest. It is the only one there that meets the supplies."""

from pdflow._arrays import Amounts, Indices
from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.incidence import Incidence, far_end
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Unsigned, Word
from pdflow.kernels.base.problem import Problem

UNSEEN = -1  # in place of a parent or an arc
_MOST_PARALLEL = 16  # arcs that may share the flow between a node and its parent


@kernel
def search_breadth_first(problem: Problem, incidence: Incidence, parent: Indices, order: Indices) -> int:
    """Fill `parent`, which starts UNSEEN, and list parents before children. Returns the levels of all the trees.

    The arcs' directions don't matter. A root is its own parent.
    """
    found = done = levels = level_end = 0
    for root in range(parent.size):
        if parent[root] == UNSEEN:
            parent[root], order[found], found = root, root, found + 1
        while done < found:
            if done == level_end:
                levels, level_end = levels + 1, found
            node, done = order[Index(done)], done + 1
            for place in slots_of(incidence, node):
                other = far_end(problem, incidence.slots[place])
                if parent[other] == UNSEEN:
                    parent[other], order[Index(found)], found = node, other, found + 1
    return levels


@inline
def _cheapest_arc(
    problem: Problem, incidence: Incidence, flow: Amounts, node: Unsigned, other: int, leaves: bool
) -> int:
    """Of the arcs that are not full, and lead from the node to the other if `leaves`, or else the other way."""
    best = UNSEEN
    for place in slots_of(incidence, node):
        slot = incidence.slots[place]
        arc = Word(slot >> 1)
        is_usable = Word(slot & 1) != leaves and far_end(problem, slot) == other and flow[arc] < problem.capacity[arc]
        if is_usable and (best == UNSEEN or problem.cost[arc] < problem.cost[best]):
            best = arc
    return best


@kernel
def settle_with_parents(
    problem: Problem, incidence: Incidence, parent: Indices, order: Indices, flow: Amounts, surplus: Amounts
) -> int:
    """From the leaves up, pass each surplus or deficit to the parent. Returns how many nodes kept some of theirs."""
    blocked = 0
    for node in order[::-1]:
        for _ in range(_MOST_PARALLEL):
            if surplus[node] == 0 or parent[node] == node:
                break
            arc = _cheapest_arc(problem, incidence, flow, node, parent[node], surplus[node] > 0)
            if arc == UNSEEN:
                break
            flow[arc] = min(abs(surplus[node]), problem.capacity[arc])
            surplus[problem.tail[arc]] -= flow[arc]
            surplus[problem.head[arc]] += flow[arc]
        blocked += surplus[node] != 0
    return blocked
