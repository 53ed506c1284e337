"""How `auto` finds a method that suits the network. docs/methods.md gives the steps as a table.

The network's traits decide only what is tried first. Each method is then watched, and gives way or shares its time if
it goes badly. It is watched by its count of work and never by a clock, so a solve on one thread is repeatable.
"""

import math

import numpy as np

from pdflow._arrays import Amounts, Money
from pdflow._resume import Start, Stranded
from pdflow._solver import traits
from pdflow._solver.call import Call
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.feasibility import FeasibilityCheck
from pdflow._solver.methods.finish import finish, must_persist, run_and_finish, warm_from
from pdflow._solver.methods.phases import Phases
from pdflow._solver.methods.primal_dual import solve_serially
from pdflow._solver.methods.sampling import find_choosers
from pdflow._solver.methods.scaling import optimise
from pdflow._solver.methods.simplex import Simplex, new_simplex, pivots_locally, start_for_simplex
from pdflow._solver.methods.thin import start_from_tree
from pdflow.kernels.base.adjacency import sweep
from pdflow.kernels.base.problem import Problem
from pdflow.sched.distance import FAR_NANOSECONDS, core_distance

# `python -m bench workloads` and `python -m bench core families` measure these. Work is in sweeps of the network.
_SMALL, _MEDIUM = 2000, 6000  # nodes
_NODES_PER_DEGREE = 75  # a denser network is medium for longer, since scaling visits every arc
_FEW_PATHS = 200
_FEW_PATHS_PER_ROOT = 0.5  # times the square root of the number of nodes, if that is fewer
_NODES_PER_LOCAL_PATH = 4  # with more paths than this allows, they can't keep out of each other's way
_LOCAL_PATHS_PER_END = 4  # a source, a sink or a negative arc
_LOPSIDED = 100  # sinks to a source, or sources to a sink
_FEW_NEGATIVE = 0.1  # arcs for each node

_PD_SWEEPS = 60  # cost about as much as the simplex or scaling does
_SIMPLEX_SWEEPS, _SIMPLEX_STINT = 1000, 20  # it goes badly after so many, and is looked at after each stint
_COSTLY_PIVOT = 4000  # units of its work. It also goes badly if the pivots of a stint cost more, on average
_SCALING_SWEEPS, _SCALING_SWEEPS_IN_DOUBT = 1000, 60  # before the simplex gets turns
_SIMPLEX_SHARE = 1  # units of its work for each of scaling's, which takes about twice as long

_FIRST_ROUNDS = 60  # of the feasibility check, on a network whose paths have proved long
_SWEEPS_BEFORE_CHECK, _SWEEPS_PER_ROUND = 30, 4  # otherwise it runs beside a first phase that lasts

# `python -m bench cores` measures this.
_LARGE = 50_000  # nodes. One core's cache holds fewer, so threads gain on them only if their cores are near


def run_auto(call: Call, problem: Problem, start: Start | None, has_room_for_two: bool) -> Outcome:
    """`has_room_for_two` says whether there is memory for two methods at once."""
    began = call.seconds
    if problem.supply.size < _SMALL or not problem.tail.size:
        return run_and_finish(call, "simplex", problem, start, began)
    paths = traits.count_paths(problem)
    has_few_paths = paths <= min(_FEW_PATHS_PER_ROOT * math.sqrt(problem.supply.size), _FEW_PATHS)
    if must_persist(call, start):  # nothing may be given up
        if has_few_paths:
            return solve_serially(problem, start, call.relax, call)
        return run_and_finish(call, "simplex", problem, start, began)
    is_crowded = _NODES_PER_LOCAL_PATH * paths > problem.supply.size
    if has_few_paths or (not is_crowded and _may_have_local_paths(problem, paths)):
        outcome = solve_serially(problem, start, call.relax, call, _PD_SWEEPS)
        if outcome.finished or outcome.stranded is not None or not call.keep_going():
            return outcome
        del outcome
    paths_are_long = has_few_paths or (not is_crowded and traits.is_in_order(problem))  # or `pd` would have finished
    return _Turns(call, problem, began, has_room_for_two).solve(start, paths_are_long)


def _may_have_local_paths(problem: Problem, paths: float) -> bool:
    """Not if they start from a few nodes; nor in a dense network with no order, where all nodes are near each other."""
    ends = np.count_nonzero(problem.supply) + traits.count_negative_arcs(problem)
    return bool(paths <= _LOCAL_PATHS_PER_END * ends) and (traits.is_sparse(problem) or traits.is_in_order(problem))


def _suits_simplex(problem: Problem) -> bool:
    """Its pivots slow down as its tree grows, unless they are local, and negative cycles multiply them."""
    nodes = problem.supply.size
    negative_share = traits.count_negative_arcs(problem) / nodes
    is_medium = nodes < max(_MEDIUM, _NODES_PER_DEGREE * problem.tail.size / nodes)
    if is_medium or _is_lopsided(problem) or find_choosers(problem) is not None:
        return negative_share < 1
    return negative_share < _FEW_NEGATIVE and pivots_locally(problem)


def _is_lopsided(problem: Problem) -> bool:
    """Whether a few sources serve most nodes, or a few sinks drain them. Scaling moves such flow slowly.

    A source that is a hub only spreads its supply, and so stands for many.
    """
    sources, sinks = int(np.count_nonzero(problem.supply > 0)), int(np.count_nonzero(problem.supply < 0))
    if max(sources, sinks) < max(problem.supply.size / 2, _LOPSIDED * min(sources, sinks)):
        return False
    return not traits.has_hub(problem, among=problem.supply > 0 if sources < sinks else problem.supply < 0)


class _Turns:
    """The simplex, scaling and the feasibility check take turns, until one of them has the answer."""

    def __init__(self, call: Call, problem: Problem, began: float, has_room_for_two: bool) -> None:
        self._call, self._problem, self._began, self._has_room_for_two = call, problem, began, has_room_for_two
        self._sweep = sweep(problem.tail.size, problem.supply.size)
        self._check = FeasibilityCheck(problem)
        self._simplex: Simplex | None = None
        self._simplex_has_won = False

    def solve(self, start: Start | None, paths_are_long: bool) -> Outcome:
        call, problem = self._call, self._problem
        on_tree = start_from_tree(problem, call.team)
        if simplex_leads := on_tree is not None or _suits_simplex(problem):
            warm = start_for_simplex(problem, warm_from(call, problem, start), on_tree, call.team)
            try:
                self._simplex = new_simplex(problem, call.keep_going, warm, call.team, self._raise_if_infeasible)
            except Stranded:
                return self._infeasible("simplex")
            if self._lead_with_simplex(self._simplex, math.inf if on_tree else _COSTLY_PIVOT) or not call.keep_going():
                return self._finish("simplex", *self._simplex.take_pair())
            if not self._has_room_for_two:
                self._simplex = None
        elif paths_are_long:  # then scaling will be slow, and a maximum flow is cheap beside it
            self._check.run(_FIRST_ROUNDS, call.keep_going)
            if self._check.stranded is not None:
                return self._infeasible()
        return self._lead_with_scaling(start, simplex_leads)

    def _raise_if_infeasible(self) -> None:
        self._check.run(math.inf, self._call.keep_going)
        if self._check.stranded is not None:
            raise Stranded(self._check.stranded)

    def _lead_with_simplex(self, simplex: Simplex, costly_pivot: float) -> bool:
        """True if it reaches the optimum before it goes badly."""
        while simplex.work < _SIMPLEX_SWEEPS * self._sweep and self._call.keep_going():
            work, pivots = simplex.pivoting_work, simplex.pivots
            if simplex.run(simplex.work + _SIMPLEX_STINT * self._sweep, self._call.keep_going):
                return True
            if simplex.pivoting_work - work > costly_pivot * max(simplex.pivots - pivots, 1):
                break
        return False

    def _lead_with_scaling(self, start: Start | None, simplex_has_led: bool) -> Outcome:
        call, problem, team = self._call, self._problem, self._call.team
        has_hub = traits.has_hub(problem)  # threads would each scan it, and slow one another
        shares = team.most > 1 and not has_hub and (problem.supply.size >= _LARGE or self._are_cores_near())
        phases = Phases(problem, team, lanes=team.most if shares else 1)
        patience = _SCALING_SWEEPS_IN_DOUBT if has_hub or simplex_has_led else _SCALING_SWEEPS
        head_start = self._simplex.work if self._simplex else 0

        def keep_going(done: float) -> bool:
            if self._has_room_for_two and not phases.was_feasible:
                self._check.run((phases.sweeps - _SWEEPS_BEFORE_CHECK) / _SWEEPS_PER_ROUND, call.keep_going)
            if self._has_room_for_two and phases.sweeps > patience and not self._simplex_has_won:
                self._give_simplex_a_turn(head_start + _SIMPLEX_SHARE * (phases.sweeps - patience) * self._sweep)
            return call.keep_going(done) and not self._simplex_has_won and self._check.stranded is None

        pair = optimise(phases, keep_going, warm_from(call, problem, start))
        if self._check.stranded is not None:
            return self._infeasible()
        if self._simplex is not None and self._simplex_has_won:
            return self._finish("simplex", *self._simplex.take_pair())
        return self._finish("parallel-scaling" if phases.threads > 1 else "scaling", *pair)

    def _give_simplex_a_turn(self, budget: float) -> None:
        def keep_going(_: float) -> bool:  # scaling alone reports progress
            return self._call.keep_going()

        try:
            self._simplex = self._simplex or new_simplex(self._problem, keep_going, None, self._call.team)
            self._simplex_has_won = self._simplex.run(budget, keep_going)
        except MemoryError:
            self._simplex, self._has_room_for_two = None, False

    def _are_cores_near(self) -> bool:
        return self._call.team.size > 1 and core_distance(self._call.team) < FAR_NANOSECONDS

    def _finish(self, method: str, flow: Amounts, price: Money) -> Outcome:
        return finish(self._call, method, self._problem, flow, price, self._began)

    def _infeasible(self, method: str = "scaling") -> Outcome:
        flow, price = np.zeros(self._problem.tail.size, np.int64), self._problem.price
        return Outcome(method=method, flow=flow, price=price, finished=False, stranded=self._check.stranded)
