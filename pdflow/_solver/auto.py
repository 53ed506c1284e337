"""The methods that run in the calling process, and how `auto` chooses among them."""

import math
from functools import partial

import numpy as np

from pdflow._resume import Start
from pdflow._solution import WorkerStats
from pdflow._solver.call import Watch
from pdflow._solver.methods.primal_dual import Outcome, solve_serially
from pdflow._solver.methods.scaling import run_scaling
from pdflow._solver.methods.simplex import run_simplex
from pdflow._solver.prepare import frozen
from pdflow.kernels.base.checks import is_optimal
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.problem import KeepGoing, Problem
from pdflow.kernels.base.warm import warm_start
from pdflow.sched.threads import race

COLD_METHODS = {"simplex": run_simplex, "scaling": run_scaling}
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


def _with_grace(watch: Watch) -> KeepGoing:
    """Allows as long for pivots as it took to reach the first, or a short limit would always go on set-up."""
    began, until = watch.seconds, None

    def keep_going(done: float) -> bool:
        nonlocal until
        now = watch.seconds
        until = until or 2 * now - began
        return watch.keep_going(done) or now <= until

    return keep_going


def _finish(problem: Problem, flow: Array, price: Array, watch: Watch) -> Outcome:
    """The primal-dual method finishes what the others leave undone. It proves infeasibility soonest at no cost."""
    if is_optimal(*problem[:4], problem.supply.copy(), flow, price):
        return Outcome(flow, price, True, ())
    if not watch.keep_going():
        return Outcome(flow, price, False, ())
    costless = problem._replace(cost=frozen(np.zeros_like(flow)), dearest=0, price=np.zeros_like(price))
    outcome = solve_serially(costless, Start(flow, costless.price), False, watch)
    return outcome if outcome.stranded is not None else solve_serially(problem, Start(flow, price), False, watch)


def solve_in_process(
    problem: Problem, start: Start | None, method: str, relax: bool, watch: Watch
) -> tuple[str, Outcome]:
    """Returns the method that ran, and what it reached."""
    if method == "pd":
        return method, solve_serially(problem, start, relax, watch)
    nodes, began = problem.supply.size, watch.seconds
    # A series of short solves must get somewhere, so one that resumes against the clock never starts afresh.
    persists = start is not None and start.resumes and watch.has_limit
    races = False
    if method == "auto":
        if nodes >= _SMALL and _needs_few_paths(problem):
            outcome = solve_serially(problem, start, relax, watch, math.inf if persists else _SWEEPS * nodes)
            if outcome.finished or outcome.stranded is not None or not watch.keep_going():
                return "pd", outcome
        method = _choose_cold_method(problem)
        races = method == "scaling" and start is None and problem.cost.size <= _MOST_RACED and watch.cores > 1
    if races:
        won, pair = race(partial(run_scaling, problem), partial(run_simplex, problem), watch.keep_going)
        method = "scaling" if won else "simplex"
    else:
        run, keep_going = (run_simplex, _with_grace(watch)) if persists else (COLD_METHODS[method], watch.keep_going)
        pair = run(problem, keep_going, None if start is None else warm_start(problem, start.flow, start.price))
    outcome = _finish(problem, *pair, watch)
    accepted, seconds = outcome.per_worker[0].accepted if outcome.per_worker else 0, watch.seconds - began
    outcome.per_worker = (WorkerStats(accepted, searching=seconds),)
    if races:
        outcome.per_worker += (WorkerStats(searching=seconds),)
    return method, outcome
