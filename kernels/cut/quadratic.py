"""Minimise a submodular quadratic function of 0/1 variables by a minimum cut, exactly, in int64:

    f(x) = sum(linear[i] * x[i]) - sum(weight[pair] * x[left[pair]] * x[right[pair]]),  every weight >= 0.

Each variable is a node, x = 1 is the source side, and each pair is one arc. However the pair's weight is shared
between the residual capacities of its two slots,

    f(x) = (the residual capacity that leaves the set x) - sum(surplus[i] * x[i]),
    surplus[i] = (the residual capacity that leaves node i) - linear[i].

Once no surplus can reach a deficit, the minimum is minus the surplus that is left. Any sharing is a valid start, so
every call starts from the last one's flow.

>>> cut = new_cut(3, left=np.array([0, 1]), right=np.array([1, 2]), weight=np.array([5, 1]))
>>> chosen = np.empty(3, np.bool_)
>>> minimise(cut, np.array([2, 2, 1]), chosen), chosen.tolist()
(-1, [True, True, False])

`new_cut` is for Python, and each thread needs its own cut. The rest are kernels that compiled code may call too:

- to fix a variable at 0, give it a linear term above the sum of its weights; at 1, a negative one;
- to change the weights, or to shrink the graph to the pairs of the free variables, call `set_pairs`.

The caller ensures that `sum(abs(linear)) + sum(weight)` is below 2**62, and that no pair joins a variable to itself.

Reference: Picard and Ratliff, "Minimum cuts and related problems" (1975).
Cost: one maximum flow, by pseudoflow.py, on a graph with a node for each variable and an arc for each pair.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Mask
from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.jit import kernel
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import Graph
from pdflow.kernels.cut.pseudoflow import Pseudoflow, mark_side, new_graph, new_pseudoflow, push_all
from pdflow.kernels.cut.terminals import link


class QuadraticCut(NamedTuple):
    graph: Graph  # arc number `pair` runs from left[pair] to right[pair]
    pseudoflow: Pseudoflow


def new_cut(variables: int, left: Indices, right: Indices, weight: Amounts) -> QuadraticCut:
    """The cut for these pairs. A pair may be listed more than once, in either order."""
    cut = QuadraticCut(graph=new_graph(variables, left.size), pseudoflow=new_pseudoflow(variables, left.size))
    set_pairs(cut, *(np.ascontiguousarray(values, np.int64) for values in (left, right, weight)))
    return cut


@kernel
def set_pairs(cut: QuadraticCut, left: Indices, right: Indices, weight: Amounts) -> None:
    """Replace the pairs with at most as many as the cut was made for, and start cold."""
    graph, residual = cut.graph, cut.pseudoflow.residual
    for node in range(graph.first.size):
        graph.first[node] = 0
    for pair in range(left.size):
        graph.first[Index(left[pair])] += 1
        graph.first[Index(right[pair])] += 1
    for node in range(1, graph.first.size):
        graph.first[node] += graph.first[node - 1]
    for pair in range(left.size - 1, -1, -1):
        ahead, back = link(graph, pair, Index(left[pair]), Index(right[pair]))
        residual[ahead], residual[back] = weight[pair] - weight[pair] // 2, weight[pair] // 2


@kernel
def minimise(cut: QuadraticCut, linear: Amounts, chosen: Mask) -> int:
    """Return the minimum of f, and fill the mask `chosen` with the smallest minimiser: every other contains it."""
    graph, state = cut.graph, cut.pseudoflow
    for node in range(state.surplus.size):
        total = -linear[node]
        for slot in slots_of(graph, node):
            total += state.residual[slot]
        state.surplus[node] = total
    push_all(graph, state)
    mark_side(graph, state, chosen)
    minimum = 0
    for surplus in state.surplus:
        minimum -= max(surplus, 0)
    return minimum


@kernel
def minimise_each(cut: QuadraticCut, linear: Amounts, chosen: Mask) -> None:
    """`minimise` for each row of the two arrays."""
    for row in range(linear.shape[0]):
        minimise(cut, linear[row], chosen[row])
