"""The finishing step of the simplex and of scaling: prove that their result is optimal, or else repair it.

A repair is expected only if the problem is infeasible, or if its flows are too large for scaling's phases. Any other
would hide a fault in a method, so tests/conftest.py fails a test in which one happens.
"""

import dataclasses
import math

from pdflow._arrays import Amounts, Money
from pdflow._resume import Start
from pdflow._solution import WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.feasibility import FeasibilityCheck
from pdflow._solver.methods.primal_dual import solve_serially
from pdflow._solver.methods.scaling import run_scaling
from pdflow._solver.methods.simplex import run_simplex, start_for_simplex
from pdflow._solver.methods.thin import start_from_tree
from pdflow._solver.passes import is_optimal, warm_start
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import Warm
from pdflow.sched.threads import KeepGoing


def run_and_finish(call: Call, method: str, problem: Problem, start: Start | None, began: float) -> Outcome:
    """Run "simplex", "scaling" or "parallel-scaling". The work is counted from `began`, on the call's clock."""
    warm, team = warm_from(call, problem, start), call.team
    if must_persist(call, start):  # scaling might give the start up
        flow, price = run_simplex(problem, _with_grace(call), warm, team)
    elif method == "simplex":
        warm = start_for_simplex(problem, warm, start_from_tree(problem, team), team)
        flow, price = run_simplex(problem, call.keep_going, warm, team)
    else:
        flow, price = run_scaling(problem, call.keep_going, warm, team)
    return finish(call, method, problem, flow, price, began)


def warm_from(call: Call, problem: Problem, start: Start | None) -> Warm | None:
    return None if start is None else warm_start(problem, start.flow, start.price, call.team)


def must_persist(call: Call, start: Start | None) -> bool:
    """A series of short solves must get somewhere, so one that resumes under a time limit never starts afresh."""
    return start is not None and start.resumes and call.has_limit


def _with_grace(call: Call) -> KeepGoing:
    """Allows as long for pivots as the set-up took. Otherwise a short limit would always be spent on the set-up."""
    began, until = call.seconds, None

    def keep_going(done: float) -> bool:
        nonlocal until
        now = call.seconds
        until = until or 2 * now - began
        return call.keep_going(done) or now <= until

    return keep_going


def finish(call: Call, method: str, problem: Problem, flow: Amounts, price: Money, began: float) -> Outcome:
    finished, stranded, augmentations = is_optimal(problem, flow, price, call.team), None, 0
    if not finished and call.keep_going():
        repaired = repair(call, problem, flow, price)
        flow, price, finished, stranded = repaired.flow, repaired.price, repaired.finished, repaired.stranded
        augmentations = repaired.per_worker[0].accepted
    seconds = call.seconds - began
    per_worker: tuple[WorkerStats, ...] = (WorkerStats(accepted=augmentations, searching=seconds),)
    if method == "parallel-scaling":
        busy = call.team.take_work(seconds)
        leader, *helpers = (WorkerStats(searching=each, waiting=seconds - each) for each in busy)
        per_worker = (dataclasses.replace(leader, accepted=augmentations), *helpers)
    return Outcome(method=method, flow=flow, price=price, finished=finished, per_worker=per_worker, stranded=stranded)


def repair(call: Call, problem: Problem, flow: Amounts, price: Money) -> Outcome:
    """A maximum flow settles whether the problem is feasible. If it is, the primal-dual method finishes it."""
    check = FeasibilityCheck(problem, flow)
    check.run(math.inf, call.keep_going)
    if check.stranded is None:
        return solve_serially(problem, Start(flow, price), False, call)
    return Outcome("pd", flow, price, finished=False, per_worker=(WorkerStats(),), stranded=check.stranded)
