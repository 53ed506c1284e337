"""The dual network simplex, which mends an old optimum after a few changes.

The start's prices stay valid, and each arc takes the nearest flow that they allow. A pivot removes one imbalance, or
one breach of a bound, and scans only the lighter of the two sides that it parts. The choice of pivot follows Forrest
and Goldfarb, "Steepest-edge simplex algorithms for linear programming" (1992). With m arcs a pivot takes O(m log m)
time at worst. Nothing here rules out cycling, so the method always has a budget, and gives way when that is spent.
"""

import math

from pdflow._arrays import Amounts, Money
from pdflow._solver.passes import frozen, lay_out_incidence
from pdflow.kernels.base.adjacency import sweep
from pdflow.kernels.base.checks import totals
from pdflow.kernels.base.limits import FLOW_LIMIT
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import Warm
from pdflow.kernels.dual_simplex.arcs import load_flow, new_arcs
from pdflow.kernels.dual_simplex.forest import WORK, grow_forest, new_forest, store_flows
from pdflow.kernels.dual_simplex.pivot import OPTIMAL, PAUSED, new_search, pivot_many
from pdflow.sched.team import Team
from pdflow.sched.threads import KeepGoing

# `python -m bench core warm` measures these.
_CHANGES_PER_ROOT = 5  # times the square root of the number of arcs that carry flow. With more, scaling is the faster
_SPARSE = 8  # arcs for each node. With more, each pivot scans more, so fewer changes are allowed
_SWEEPS = 32  # the budget

# This decides how soon a solve stops, which `python -m bench service stops` measures.
_WORK_BETWEEN_POLLS = 500_000


def suits_dual_simplex(problem: Problem, changes: int, arcs_in_use: int) -> bool:
    sparseness = min(_SPARSE * problem.supply.size / problem.tail.size, 1)
    return changes <= _CHANGES_PER_ROOT * math.sqrt(arcs_in_use) * sparseness


def run_dual_simplex(problem: Problem, keep_going: KeepGoing, warm: Warm, team: Team) -> tuple[Amounts, Money] | None:
    """An optimal pair. None if the problem is infeasible, if its flows are huge, or if the method stops early."""
    nodes, count = problem.supply.size, problem.tail.size
    arcs = new_arcs(problem, lay_out_incidence(problem, team), warm.price.copy())
    if not all(team.split(load_flow, count, arcs, warm.flow)) or totals(frozen(arcs.surplus))[0] > FLOW_LIMIT:
        return None
    forest, search, status = new_forest(nodes), new_search(nodes, count), PAUSED
    grow_forest(arcs, forest)
    budget = _SWEEPS * sweep(count, nodes)
    while status == PAUSED and forest.counters[WORK] < budget and keep_going(0.0):
        status = pivot_many(arcs, forest, search, min(forest.counters[WORK] + _WORK_BETWEEN_POLLS, budget))
    if status != OPTIMAL:
        return None
    store_flows(arcs, forest)
    return arcs.flow, arcs.price
