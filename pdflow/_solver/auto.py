"""Runs the method that was asked for on a prepared problem, or the one that `auto` chooses."""

import math
from functools import partial

import numpy as np

from pdflow._resume import Start
from pdflow._solution import WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.primal_dual import solve_on_pool, solve_serially
from pdflow._solver.methods.scaling import run_scaling
from pdflow._solver.methods.simplex import run_simplex
from pdflow._solver.prepare import frozen
from pdflow.kernels.base.checks import is_optimal
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import warm_start
from pdflow.sched.methods import PARALLEL_METHODS
from pdflow.sched.threads import KeepGoing, race

_SMALL, _MEDIUM = 2000, 6000  # nodes
_MOST_RACED = 2_000_000  # arcs: beyond this, the memory for two methods counts
_FEW_PATHS = 200
_LOPSIDED = 100  # sinks to a source, or sources to a sink
_SWEEPS = 60  # searches of the whole network that cost about as much as the simplex or scaling
_SAMPLE = 1024


def _open_negative_arcs(problem: Problem) -> int:
    """How many arcs have a negative reduced cost at the start."""
    tail, head, cost, *_, price = problem
    return int(np.count_nonzero((cost + price[head] - price[tail] if price.any() else cost) < 0))


def _needs_few_paths(problem: Problem) -> bool:
    """Each source and sink needs a path for every path's worth of its supply, and each negative arc needs one too."""
    limit = min(math.sqrt(problem.supply.size) / 2, _FEW_PATHS)
    if np.count_nonzero(problem.supply) > 2 * limit or not problem.cost.size:
        return False
    sample = np.sort(problem.capacity[:: problem.cost.size // _SAMPLE | 1])
    bottleneck = max(sample[sample.size // 20], 1)  # a path carries what its narrowest arc does
    ends = np.abs(problem.supply[problem.supply != 0])
    return bool(np.ceil(ends / bottleneck).sum() / 2 + _open_negative_arcs(problem) <= limit)


def _is_lopsided(problem: Problem) -> bool:
    """Whether a few sources serve most nodes, or a few sinks drain them. Scaling moves such flow slowly."""
    few, many = sorted(int(np.count_nonzero(side)) for side in (problem.supply > 0, problem.supply < 0))
    return many >= max(problem.supply.size / 2, _LOPSIDED * few)


def _choose_cold_method(problem: Problem) -> str:
    """The simplex's pivots slow down as its tree grows, and negative cycles multiply them."""
    nodes = problem.supply.size
    if (nodes >= _MEDIUM and not _is_lopsided(problem)) or (nodes >= _SMALL and _open_negative_arcs(problem) >= nodes):
        return "scaling"
    return "simplex"


def _with_grace(call: Call) -> KeepGoing:
    """Allows as long for pivots as it took to reach the first, or a short limit would always go on set-up."""
    began, until = call.seconds, None

    def keep_going(done: float) -> bool:
        nonlocal until
        now = call.seconds
        until = until or 2 * now - began
        return call.keep_going(done) or now <= until

    return keep_going


def _repair(problem: Problem, flow: Array, price: Array, call: Call) -> Outcome:
    """The primal-dual method finishes what the others leave undone. It proves infeasibility soonest at no cost."""
    costless = problem._replace(cost=frozen(np.zeros_like(flow)), largest_cost=0, price=np.zeros_like(price))
    outcome = solve_serially(costless, Start(flow, costless.price), False, call)
    return outcome if outcome.stranded is not None else solve_serially(problem, Start(flow, price), False, call)


def _finish(problem: Problem, method: str, flow: Array, price: Array, call: Call) -> Outcome:
    """Prove that the simplex or scaling reached the optimum, or else repair what it reached if there is time."""
    surplus = problem.supply.copy()
    finished = is_optimal(problem.tail, problem.head, problem.cost, problem.capacity, surplus, flow, price)
    if finished or not call.keep_going():
        return Outcome(method=method, flow=flow, price=price, finished=finished)
    return _repair(problem, flow, price, call)._replace(method=method)


def run_method(call: Call, method: str, problem: Problem, start: Start | None) -> Outcome:
    if method in PARALLEL_METHODS:
        return solve_on_pool(call.pool, problem, start, method, call.relax, call)
    if method == "pd":
        return solve_serially(problem, start, call.relax, call)
    nodes, began = problem.supply.size, call.seconds
    # A series of short solves must get somewhere, so one that resumes against the clock never starts afresh.
    persists = start is not None and start.resumes and call.has_limit
    races = False
    if method == "auto":
        if nodes >= _SMALL and _needs_few_paths(problem):
            outcome = solve_serially(problem, start, call.relax, call, math.inf if persists else _SWEEPS * nodes)
            if outcome.finished or outcome.stranded is not None or not call.keep_going():
                return outcome
        method = _choose_cold_method(problem)
        races = method == "scaling" and start is None and problem.cost.size <= _MOST_RACED and call.cores > 1
    if races:
        won, (flow, price) = race(partial(run_scaling, problem), partial(run_simplex, problem), call.keep_going)
        method = "scaling" if won else "simplex"
    else:
        run = run_simplex if persists or method == "simplex" else run_scaling
        keep_going = _with_grace(call) if persists else call.keep_going
        flow, price = run(problem, keep_going, None if start is None else warm_start(problem, start.flow, start.price))
    outcome = _finish(problem, method, flow, price, call)
    repairs, seconds = sum(each.accepted for each in outcome.per_worker), call.seconds - began
    rival = (WorkerStats(searching=seconds),) if races else ()
    return outcome._replace(per_worker=(WorkerStats(accepted=repairs, searching=seconds), *rival))
