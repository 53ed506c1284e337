"""A start for the simplex on a *thin* network: a chain, a strip, or a tree with few other links.

From a cold start every method is quadratic there, because each unit of flow travels far, and moves every price behind
it. But a spanning tree's flow is found in one pass, and there are few cycles on which it can be wrong.
"""

import math

import numpy as np

from pdflow._solver import traits
from pdflow._solver.passes import lay_out_incidence, warm_start
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import Warm
from pdflow.kernels.simplex.tree_flow import UNSEEN, search_breadth_first, settle_with_parents
from pdflow.sched.team import Team

# `python -m bench workloads more` measures these.
_LEAST_ENDS = 500  # sources and sinks
_ENDS_PER_ARC = 4  # most arcs must have the capacity for so many typical ones
_LINKS_PER_LEVEL = 0.6  # arcs beside the tree's, over the square root of the number of nodes. A square grid has 1
_BLOCKED_SHARE = 0.02  # of the sources and sinks: at most so many nodes may be left out of balance


def start_from_tree(problem: Problem, team: Team) -> Warm | None:
    """None unless the network is thin, and its tree can carry nearly all of the flow."""
    nodes, arcs, ends = problem.supply.size, problem.tail.size, int(np.count_nonzero(problem.supply))
    if ends < _LEAST_ENDS or not arcs or not traits.is_sparse(problem):
        return None
    typical_end = np.median(np.abs(problem.supply[np.flatnonzero(problem.supply != 0)[:: ends // _LEAST_ENDS]]))
    if np.median(problem.capacity[traits.sample_of(arcs)]) < _ENDS_PER_ARC * typical_end:
        return None
    incidence, parent, order = lay_out_incidence(problem, team), np.full(nodes, UNSEEN), np.empty(nodes, Index)
    levels = search_breadth_first(problem, incidence, parent, order)
    if arcs - 2 * nodes > _LINKS_PER_LEVEL * math.sqrt(nodes) * levels:  # the tree's arcs may be two-way
        return None
    flow = np.zeros(arcs, np.int64)
    blocked = settle_with_parents(problem, incidence, parent, order, flow, problem.supply.copy())
    return warm_start(problem, flow, problem.price, team) if blocked <= _BLOCKED_SHARE * ends else None
