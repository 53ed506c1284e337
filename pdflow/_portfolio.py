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
_SMALL, _MEDIUM, _LARGE = 2000, 8000, 100_000  # nodes
_FEW_PATHS = 200
_SWEEPS = 60  # searches of the whole network that cost about as much as the simplex or scaling
_SAMPLE = 1024


def _needs_few_paths(problem: Problem) -> bool:
    """Each source and sink needs a path for every path's worth of its supply, and each negative arc needs one too."""
    limit = min(math.sqrt(problem.supply.size) / 2, _FEW_PATHS)
    if np.count_nonzero(problem.supply) > 2 * limit or not problem.cost.size:
        return False
    sample = np.sort(problem.capacity[:: problem.cost.size // _SAMPLE | 1])
    bottleneck = max(sample[sample.size // 20], 1)  # a path carries what its narrowest arc does
    ends = np.abs(problem.supply[problem.supply != 0])
    return bool(np.ceil(ends / bottleneck).sum() / 2 + np.count_nonzero(problem.cost < 0) <= limit)


def _choose_cold_method(problem: Problem) -> str:
    """The simplex's pivots slow down as its tree grows, and negative arcs multiply them."""
    nodes = problem.supply.size
    if nodes >= _LARGE or (nodes >= _MEDIUM and np.count_nonzero(problem.cost < 0) >= nodes):
        return "scaling"
    return "simplex"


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
    if method == "pd":
        return method, solve_serially(problem, start, relax, watch)
    nodes, choosing = problem.supply.size, method == "auto"
    if start is not None or (choosing and nodes >= _SMALL and _needs_few_paths(problem)):
        # Give shortest paths up if they drag on, but never when resuming against the clock: a series of short
        # solves must get somewhere.
        budget = math.inf if start is not None and start.resumes and watch.has_limit else _SWEEPS * nodes
        outcome = solve_serially(problem, start, relax, watch, budget)
        if outcome.finished or outcome.stranded is not None or not watch.keep_going():
            return "pd" if choosing else method, outcome
    method = _choose_cold_method(problem) if choosing else method
    return method, _solve_cold(problem, method, watch)
