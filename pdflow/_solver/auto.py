"""How `auto` chooses a method. docs/methods.md gives the rules as a table."""

import math
from functools import partial

import numpy as np

from pdflow._arrays import Amounts, Money
from pdflow._resume import Start
from pdflow._solver.call import Call
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.finish import finish, must_persist, run_and_finish, warm_from
from pdflow._solver.methods.phases import Phases, sample_of
from pdflow._solver.methods.primal_dual import solve_serially
from pdflow._solver.methods.scaling import optimise, try_warm
from pdflow._solver.methods.simplex import run_simplex
from pdflow.kernels.base.problem import Problem
from pdflow.sched.distance import FAR_NANOSECONDS, core_distance
from pdflow.sched.team import Team
from pdflow.sched.threads import race

# `python -m bench methods` and `python -m bench core families` measure these.
_SMALL, _MEDIUM = 2000, 6000  # nodes
_FEW_PATHS = 200
_FEW_PATHS_PER_ROOT = 0.5  # times the square root of the number of nodes, if that is fewer
_LOPSIDED = 100  # sinks to a source, or sources to a sink
_PD_SWEEPS = 60  # searches of the whole network that cost about as much as the simplex or scaling
_SAMPLED_ARCS = 1024
_ARCS_PER_PATH = 20  # so a path's bottleneck is about the narrowest of this many arcs

# `python -m bench cores` measures these.
_LARGE = 50_000  # nodes. One core's cache holds fewer, so threads gain on them only if their cores are near
_HUB_SHARE = 0.01  # of the arcs
_MOST_RACED = 2_000_000  # arcs: beyond this, a second method's memory is too high a price
# The simplex joins in once this share of scaling's work has been on a few nodes at a time, or after so many sweeps.
_NARROW_SHARE = 0.5
_LONG_RUN, _LONG_RUN_WITH_HUB = 1000, 40


def run_auto(call: Call, problem: Problem, start: Start | None, may_race: bool) -> Outcome:
    nodes, began = problem.supply.size, call.seconds
    if nodes >= _SMALL and _needs_few_paths(problem):
        budget = math.inf if must_persist(call, start) else _PD_SWEEPS * nodes
        outcome = solve_serially(problem, start, call.relax, call, budget)
        if outcome.finished or outcome.stranded is not None or not call.keep_going():
            return outcome
    if not (problem.cost.size and _suits_scaling(problem)) or must_persist(call, start):
        return run_and_finish(call, "simplex", problem, start, began)
    if pair := try_warm(problem, call.keep_going, warm_from(call, problem, start), call.team):
        return finish(call, "scaling", problem, *pair, began)
    method, flow, price = _scale(call, problem, may_race and problem.cost.size <= _MOST_RACED)
    return finish(call, method, problem, flow, price, began)


def _scale(call: Call, problem: Problem, may_race: bool) -> tuple[str, Amounts, Money]:
    """Scale on the free cores. While that goes badly, the simplex races it on one of them. Names the winner."""
    team = call.team
    has_hub = team.most > 1 and _has_hub(problem)
    shares = team.most > 1 and not has_hub and (problem.supply.size >= _LARGE or _are_cores_near(team))
    phases, goes_badly = Phases(problem, team, lanes=team.most if shares else 1), False

    def lend_a_core() -> bool:
        nonlocal goes_badly
        is_long = phases.sweeps > (_LONG_RUN_WITH_HUB if has_hub else _LONG_RUN)
        # If the phases can't use the core anyway, the simplex keeps it once it has begun.
        goes_badly = is_long or phases.narrow_share > _NARROW_SHARE or (goes_badly and not shares)
        return team.lend(may_race and goes_badly and phases.is_in_phase)

    scaling, simplex = partial(optimise, phases), partial(run_simplex, problem)
    try:
        scaling_won, (flow, price) = race(scaling, simplex, call.keep_going, lend_a_core)
    finally:
        team.lend(False)
    if not scaling_won:
        return "simplex", flow, price
    return "parallel-scaling" if phases.threads > 1 else "scaling", flow, price


def _are_cores_near(team: Team) -> bool:
    return team.size > 1 and core_distance(team) < FAR_NANOSECONDS


def _has_hub(problem: Problem) -> bool:
    """Whether one node has a large share of the arcs. Threads would each scan them, and slow one another."""
    sample = sample_of(problem.cost.size)
    _, counts = np.unique([problem.tail[sample], problem.head[sample]], return_counts=True)
    return bool(counts.max() >= _HUB_SHARE * sample.size)


def _needs_few_paths(problem: Problem) -> bool:
    """A source or sink needs about a path for each bottleneck's worth of supply, and a negative arc needs one."""
    limit = min(_FEW_PATHS_PER_ROOT * math.sqrt(problem.supply.size), _FEW_PATHS)
    if np.count_nonzero(problem.supply) > 2 * limit or not problem.cost.size:
        return False
    sample = np.sort(problem.capacity[:: problem.cost.size // _SAMPLED_ARCS | 1])
    bottleneck = max(sample[sample.size // _ARCS_PER_PATH], 1)
    ends = np.abs(problem.supply[problem.supply != 0])
    return bool(np.ceil(ends / bottleneck).sum() / 2 + _count_negative_arcs(problem) <= limit)


def _suits_scaling(problem: Problem) -> bool:
    """The simplex's pivots slow down as its tree grows, and negative cycles multiply them."""
    nodes = problem.supply.size
    return (nodes >= _MEDIUM and not _is_lopsided(problem)) or (
        nodes >= _SMALL and _count_negative_arcs(problem) >= nodes
    )


def _is_lopsided(problem: Problem) -> bool:
    """Whether a few sources serve most nodes, or a few sinks drain them. Scaling moves such flow slowly."""
    few, many = sorted(int(np.count_nonzero(side)) for side in (problem.supply > 0, problem.supply < 0))
    return many >= max(problem.supply.size / 2, _LOPSIDED * few)


def _count_negative_arcs(problem: Problem) -> int:
    """Those whose reduced cost is negative at the starting prices."""
    cost, price = problem.cost, problem.price
    reduced_cost = cost + price[problem.head] - price[problem.tail] if price.any() else cost
    return int(np.count_nonzero(reduced_cost < 0))
