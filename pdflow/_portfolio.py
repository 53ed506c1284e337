"""The methods that run in the calling process, and how `auto` chooses among them."""

import math

import numpy as np

from pdflow._prepare import Problem
from pdflow._primal_dual import Outcome, Start, solve_serially
from pdflow._solution import WorkerStats
from pdflow._watch import Watch
from pdflow.kernels.optimality import is_optimal
from pdflow.kernels.scaling import run_scaling
from pdflow.kernels.simplex import run_simplex

COLD_METHODS = {"simplex": run_simplex, "scaling": run_scaling}
_SMALL_NETWORK = 5000  # nodes
_DENSE_NETWORK = 32  # arcs per node
_FEW_PATHS = 200
_REPAIR_SWEEPS = 40  # searches of the whole network that cost about as much as a cold solve
_SAMPLE = 1024


def _needs_few_paths(problem: Problem) -> bool:
    """Each source and sink needs a path for every arc's worth of its supply, and each negative arc needs one too."""
    limit = min(math.sqrt(problem.supply.size) / 2, _FEW_PATHS)
    if np.count_nonzero(problem.supply) > 2 * limit or not problem.cost.size:
        return False
    typical_capacity = max(np.median(problem.capacity[:: problem.cost.size // _SAMPLE | 1]), 1)
    ends = np.abs(problem.supply[problem.supply != 0])
    return bool(np.ceil(ends / typical_capacity).sum() / 2 + np.count_nonzero(problem.cost < 0) <= limit)


def choose_method(problem: Problem) -> str:
    nodes, arcs = problem.supply.size, problem.cost.size
    if nodes <= _SMALL_NETWORK or arcs >= _DENSE_NETWORK * nodes:
        return "simplex"
    return "pd" if _needs_few_paths(problem) else "scaling"


def _solve_cold(problem: Problem, method: str, watch: Watch) -> Outcome:
    """The primal-dual method finishes whatever these leave undone, and finds their certificates of infeasibility."""
    tail, head, cost, capacity, supply, _ = problem
    began = watch.seconds
    flow, price = COLD_METHODS[method](tail, head, cost, capacity, supply, watch.keep_going)
    if is_optimal(tail, head, cost, capacity, supply.copy(), flow, price):
        outcome = Outcome(flow, price, True, (WorkerStats(),))
    else:
        outcome = solve_serially(problem, Start(flow, price), False, watch)
    outcome.per_worker = (WorkerStats(outcome.per_worker[0].accepted, searching=watch.seconds - began),)
    return outcome


def solve_in_process(
    problem: Problem, start: Start | None, method: str, relax: bool, watch: Watch
) -> tuple[str, Outcome]:
    """Returns the method that ran, and what it reached."""
    chosen = choose_method(problem) if method == "auto" else method
    if chosen == "pd":
        return chosen, solve_serially(problem, start, relax, watch)
    if start is not None:
        # Repair the start by shortest paths. Give it up if it is far off, but never when resuming against the clock:
        # a series of short solves must get somewhere.
        budget = math.inf if start.resumes and watch.has_limit else _REPAIR_SWEEPS * problem.supply.size
        outcome = solve_serially(problem, start, relax, watch, budget)
        if outcome.finished or outcome.stranded is not None or not watch.keep_going():
            return "pd" if method == "auto" else method, outcome
    return chosen, _solve_cold(problem, chosen, watch)
