"""One solve of one network: check that it fits in memory, prepare it, run a method, and package the result."""

import math
from functools import partial

import numpy as np

from pdflow import _explain
from pdflow._checks import UNCHECKED_BYTES, check_memory
from pdflow._errors import InputError
from pdflow._network import Network, came_as_floats, is_real, with_arrays, with_real_amounts, without_forbidden
from pdflow._resume import NegativeCycle, Start
from pdflow._scale import total
from pdflow._solution import Partial, Solution
from pdflow._solver.auto import run_auto
from pdflow._solver.call import PARALLEL_METHODS, Call
from pdflow._solver.methods import Outcome, Run
from pdflow._solver.methods.feasibility import FeasibilityCheck
from pdflow._solver.methods.finish import run_and_finish
from pdflow._solver.methods.primal_dual import SurplusOverflow, solve_on_pool, solve_serially
from pdflow._solver.prepare import TooMuchFlow, check_uncut, polling, prepare, restore
from pdflow._solver.reals.solve import solve_real
from pdflow._solver.reals.stages import Stages
from pdflow._solver.starts import start_for_core
from pdflow.kernels.base.problem import Problem
from pdflow.sched.methods import PROCESS_METHODS

_ARC_BYTES, _NODE_BYTES = 120, 200  # at a solve's peak; tests/solver/test_memory.py holds these to measurements
_SIMPLEX_SHARE = 0.55  # the simplex needs only this share of that
_REAL_SHARE, _WORKER_SHARE = 0.35, 0.35  # real numbers add this share, and so does each worker process
_TINY = 4000  # nodes and arcs: such a solve needs neither a team nor a check of memory, and would notice their cost
_PROCESS_BYTES = 80 << 20  # an interpreter with Numba


def solve_network(
    call: Call, network: Network, start: Solution | Partial | None = None, method: str | None = None
) -> Solution:
    """As `pdflow.solve`, during the call's turn, and by the call's method unless another is given.

    `start` must fit the network: see `fit_start`. The statistics are those of the whole call so far.
    """
    method = method or call.method
    if network.arcs + network.nodes < _TINY and method not in PARALLEL_METHODS:
        return solve_by(partial(run_method, call, method), call, network, start)
    workers = call.pool.size if method in PROCESS_METHODS else 0
    needed = memory_needed(network, method, workers)
    if workers:
        needed += _PROCESS_BYTES * (workers - len(call.pool.pids))
    is_tight = needed > UNCHECKED_BYTES and check_memory(needed, _purpose(network, workers)) < needed
    run = partial(run_method, call, method, has_room_for_two=not is_tight)
    try:
        with call.teamwork():
            return solve_by(run, call, network, start)
    except MemoryError as error:  # under a limit that we can't see, such as `ulimit -v`
        cause = str(error) or "an allocation failed"
    raise InputError(f"not enough memory {_purpose(network, workers)}: {cause}")


def memory_needed(network: Network, method: str, workers: int = 0) -> int:
    """About the most bytes that a solve takes, beyond the network's own."""
    copies = (_SIMPLEX_SHARE if method == "simplex" else 1) + _REAL_SHARE * is_real(network) + _WORKER_SHARE * workers
    return int(copies * (_ARC_BYTES * network.arcs + _NODE_BYTES * network.nodes))


def _purpose(network: Network, workers: int) -> str:
    return f"to solve {network.nodes:,} nodes and {network.arcs:,} arcs" + (f" on {workers} workers" if workers else "")


def solve_by(run: Run, call: Call, network: Network, start: Solution | Partial | None) -> Solution:
    """Have `run` solve the prepared problem, or each of a series of them if the network has real numbers."""
    network = without_forbidden(network)
    try:
        return _solve_as_held(run, call, network, start)
    except TooMuchFlow:
        if not came_as_floats(network):
            raise
    return _solve_as_held(run, call, with_real_amounts(network), start)


def _solve_as_held(run: Run, call: Call, network: Network, start: Solution | Partial | None) -> Solution:
    warm = start_for_core(network, start)
    if is_real(network):
        cost, flow, price = solve_real(Stages(run, call, network, start), network, warm)
        return Solution(cost=cost, flow=flow, price=price, stats=call.stats())
    poll = polling(call, network.lower, isinstance(start, Partial))
    try:
        problem, cycle = prepare(network, poll, call.team), None
    except NegativeCycle as found:  # only a feasible problem is unbounded, so look for any flow
        problem, cycle = prepare(with_arrays(network, cost=np.zeros_like(network.cost)), poll), found.arcs

    outcome = run(problem, warm)

    call.record(outcome.method, outcome.per_worker)
    flow, quick_cost, at_limit = restore(network, outcome.flow, call.team)
    if outcome.stranded is not None:
        raise _explain.stranded(network, outcome.stranded)
    if not outcome.finished:
        raise call.time_limit_error(Partial(flow, outcome.price.copy()))
    if cycle is not None:
        raise _explain.unbounded(network, cycle)
    if at_limit:
        check_uncut(network, flow, outcome.price)
    cost = int(total(network.cost, flow)) if quick_cost is None else quick_cost
    return Solution(cost=cost, flow=flow, price=outcome.price, stats=call.stats())


def run_method(
    call: Call, method: str, problem: Problem, start: Start | None, has_room_for_two: bool = True
) -> Outcome:
    outcome = _run_method(call, method, problem, start, has_room_for_two)
    if outcome.stranded is None or outcome.method not in ("pd", *PROCESS_METHODS):
        return outcome
    # A search stops at the first nodes that are stuck. If time runs out now, they are still a proof.
    check = FeasibilityCheck(problem, outcome.flow)
    check.run(math.inf, call.keep_going)
    return outcome if check.stranded is None else outcome._replace(stranded=check.stranded)


def _run_method(call: Call, method: str, problem: Problem, start: Start | None, has_room_for_two: bool) -> Outcome:
    try:
        if method == "auto":
            return run_auto(call, problem, start, has_room_for_two)
        if method == "pd":
            return solve_serially(problem, start, call.relax, call)
        if method in PROCESS_METHODS:
            return solve_on_pool(call.pool, problem, start, method, call.relax, call)
        return run_and_finish(call, method, problem, start, began=call.seconds)
    except SurplusOverflow:  # the simplex fills no arc in advance, so it takes whatever has been prepared
        return run_and_finish(call, "simplex", problem, None, began=call.seconds)
