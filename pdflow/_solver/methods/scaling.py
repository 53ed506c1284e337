"""Cost scaling (Goldberg and Tarjan): phases of push and relabel, each nearer to the optimum, and an exact finish.

Each phase divides epsilon, fixes the arcs whose reduced costs are far from 0, and restores feasibility on the rest.
Fixing is a guess: an arc that was fixed wrongly violates slackness, so the next phase takes it back. The last phases
would change little at great expense, so two short cuts try to end the run: a crossover, which hands the pair to the
simplex for a limited number of pivots, and, once epsilon is below a unit of cost, price refinement.

Between phases prices are floats, which cannot wrap. Epsilon is a power of two, so they are exact unless they are huge;
then the run merely ends further from the optimum.
"""

import math

import numpy as np

from pdflow._solver.methods.simplex import run_simplex_within
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import Warm, warm_start
from pdflow.kernels.scaling.finish import begin_refinement, refine_prices
from pdflow.kernels.scaling.graph import Arcs, build, choose_arcs, new_working, store_flow
from pdflow.kernels.scaling.phase import (
    EPSILON,
    RELABELS,
    STUCK,
    WAITING,
    begin_phase,
    discharge,
    new_scratch,
    update_prices,
)
from pdflow.sched.threads import KeepGoing

_DIVISOR = 8  # of epsilon, from one phase to the next
_FIRST_DIVISOR = 64
_FIRST_ARCS = 24  # for each node: the first phase tries the cheapest arcs alone
_REACH = 128  # in epsilons: an arc with a greater reduced cost is fixed
_FEWEST_ARCS, _MOST_ARCS = 4, 48  # left unfixed for each node, whatever the reach
_RELABELS_PER_NODE = 1.25  # between global updates
_REFINE_BELOW = 1
_REFINE_PASSES = 20
_SETBACK = 512  # in epsilons: a worse violation sends the run back to an earlier phase, with twice the caution
_MOST_CAUTION = 2**12
_SAMPLE = 2048
_WORK_BETWEEN_POLLS = 10_000_000
_PIVOT_WORK = 16  # that a crossover may spend for each slot that the phases have swept
_CROSSING_NODES = 10_000  # epsilon must first have shrunk by the number of nodes over this
_CROSSING_EPSILONS = 4  # and be this many times smaller than most costs that the flow pays
_COLD_SWEEPS = 15  # of every slot, in a typical run
_PRICE_LIMIT = 2.0**60


def _flow_ceiling(problem: Problem) -> int:
    """The greatest capacity, unless so much on every arc could overflow a node's surplus."""
    ceiling = int(problem.capacity.max())
    if ceiling * problem.tail.size > 2**62:
        ceiling = min(ceiling, 2**62 // int(np.bincount(problem.tail).max() + np.bincount(problem.head).max()))
    return ceiling


def _sweep(arcs: int, nodes: int) -> int:
    """The work between two global updates, in slots."""
    return 2 * arcs + 8 * nodes


class _Run:
    def __init__(self, problem: Problem, keep_going: KeepGoing) -> None:
        tail, head, cost, capacity, supply, *_ = self.problem = problem
        flow = np.zeros(tail.size, np.int64)
        loops = np.flatnonzero(tail == head)
        flow[loops] = capacity[loops] * (cost[loops] < 0)
        self.arcs = Arcs(tail, head, cost, capacity, flow, _flow_ceiling(problem))
        self.nodes = supply.size
        self.price = problem.price.astype(float)
        self.allocate(supply)
        self.report = keep_going
        self.swept = self.spent = 0  # slots, in all and as of the last crossover

    def allocate(self, surplus: Array) -> None:
        self.working = new_working(surplus, self.arcs.tail.size, self.arcs.ceiling)
        self.scratch = new_scratch(self.nodes, self.arcs.tail.size)

    def keep_going(self, _: float = 0.0) -> bool:
        halfway = _COLD_SWEEPS / 2 * _sweep(self.arcs.tail.size, self.nodes)
        return self.report(self.swept / (self.swept + halfway))

    def pair(self) -> tuple[Array, Array]:
        return self.arcs.flow, np.floor(self.price).clip(0, _PRICE_LIMIT).astype(np.int64)

    def reach_for(self, wanted: int) -> float:
        """The reach that leaves about `wanted` arcs unfixed, judged from a sample."""
        arcs = self.arcs
        if wanted >= arcs.tail.size:
            return math.inf
        sample = np.arange(_SAMPLE) * 2654435761 % arcs.tail.size  # a prime stride, to miss any pattern
        reduced = arcs.cost[sample] + self.price[arcs.head[sample]] - self.price[arcs.tail[sample]]
        slack = np.where(arcs.flow[sample] > 0, -reduced, reduced)
        return max(float(np.sort(slack)[_SAMPLE * wanted // arcs.tail.size]), 0.0)

    def remove_surplus(self, most_relabels: int) -> bool:
        working, scratch = self.working, self.scratch
        begin_phase(working, scratch)
        while scratch.cursor[WAITING]:
            if not self.keep_going():
                return False
            if scratch.cursor[RELABELS] >= most_relabels:
                self.swept += _sweep(int(working.first[-1]) // 2, self.nodes)
                if update_prices(working, scratch) == STUCK:
                    return False
            if discharge(working, scratch, _WORK_BETWEEN_POLLS, most_relabels) == STUCK:
                return False
        return True

    def phase(self, epsilon: float, count: int) -> bool:
        """Make the flow feasible, and epsilon-optimal on the `count` chosen arcs. False if that was not done."""
        build(self.arcs, self.working, count, self.price, EPSILON / epsilon, True)
        feasible = self.remove_surplus(int(_RELABELS_PER_NODE * self.nodes) + 64)
        store_flow(self.arcs, self.working, count)
        if feasible:
            self.price += self.working.price * (epsilon / EPSILON)
        return feasible

    def choose(self, reach: float) -> tuple[int, float]:
        return choose_arcs(self.arcs, self.working, self.price, reach)

    def first_phase(self, epsilon: float) -> bool:
        """Find a feasible flow, on the cheapest arcs if they are enough."""
        wanted = _FIRST_ARCS * self.nodes
        while self.keep_going():
            reach = self.reach_for(wanted)
            if self.phase(epsilon, self.choose(reach)[0]):
                return True
            if reach == math.inf:
                break
            wanted *= 4
        return False

    def refine(self) -> bool:
        """Look for whole prices that prove the flow optimal, and keep them if they do."""
        arcs, working, scratch = self.arcs, self.working, self.scratch
        whole = np.floor(self.price)
        count, _ = choose_arcs(arcs, working, whole, max(self.reach(1.0, 1), 2.0))
        build(arcs, working, count, whole, 1.0, False)
        begin_refinement(working, scratch)
        for _ in range(_REFINE_PASSES):
            cycles = refine_prices(working, scratch, self.nodes + 64)
            if cycles == STUCK or not scratch.cursor[WAITING] or not self.keep_going():
                break
        store_flow(arcs, working, count)
        whole += working.price
        if scratch.cursor[WAITING] or choose_arcs(arcs, working, whole, 0.0)[1]:
            return False
        self.price = whole
        return True

    def may_cross(self, epsilon: float, first: float) -> bool:
        """Whether the pair is near enough to the optimum for pivots to pay. They slow down as trees grow."""
        if epsilon < 1:
            return True
        if epsilon > first / max(_DIVISOR, self.nodes / _CROSSING_NODES):
            return False
        paid = np.abs(self.arcs.cost[np.flatnonzero(self.arcs.flow != 0)])
        return bool(np.count_nonzero(paid >= _CROSSING_EPSILONS * epsilon) >= np.count_nonzero(paid) / 2)

    def earned(self) -> float:
        """The work that a crossover may spend: about as much as the phases since the last one did."""
        swept, self.spent = self.swept - self.spent, self.swept
        return _PIVOT_WORK * (swept + _sweep(_FEWEST_ARCS * self.nodes, self.nodes))

    def cross_over(self, budget: float) -> tuple[Array, Array] | None:
        """Where the simplex gets from the present pair, unless it runs out of `budget`."""
        surplus = self.working.surplus
        del self.working, self.scratch
        self.allocate(surplus)  # fresh arrays take no memory until they are written
        warm = warm_start(self.problem, *self.pair())
        flow, price, gave_up = run_simplex_within(budget, self.problem, self.keep_going, warm)
        return None if gave_up else (flow, price)

    def scale(self) -> tuple[Array, Array]:
        largest_cost = self.problem.largest_cost
        typical = min(largest_cost, max(self.reach_for(_FIRST_ARCS * self.nodes), largest_cost / 256))
        epsilon = first = 2.0 ** max(int(typical).bit_length(), 3) / _FIRST_DIVISOR
        least = max(0.25 / self.nodes, largest_cost * 2.0**-48)
        if not self.first_phase(epsilon):
            return self.pair()
        caution = 1
        while self.keep_going() and caution < _MOST_CAUTION:
            if self.may_cross(epsilon, first) and (finished := self.cross_over(self.earned())):
                return finished
            if epsilon <= _REFINE_BELOW and self.refine():
                return self.pair()
            count, worst = self.choose(self.reach(epsilon / _DIVISOR, caution))
            if worst > _SETBACK * epsilon:  # too much was fixed, and so small an epsilon would start a price war
                epsilon, caution = 2.0 ** math.floor(math.log2(worst)), 2 * caution
                count, _ = self.choose(self.reach(epsilon / _DIVISOR, caution))
            elif epsilon < least:
                break
            epsilon /= _DIVISOR
            if not self.phase(epsilon, count):
                break
        return (self.keep_going() and self.cross_over(math.inf)) or self.pair()

    def reach(self, epsilon: float, caution: int) -> float:
        fewest, most = (self.reach_for(int(each * caution * self.nodes)) for each in (_FEWEST_ARCS, _MOST_ARCS))
        return min(max(_REACH * caution * epsilon, fewest), most)


def run_scaling(problem: Problem, keep_going: KeepGoing, warm: Warm | None = None) -> tuple[Array, Array]:
    """Return a flow within its bounds and whole prices: as a rule, an optimal pair.

    They are merely a start if the problem is infeasible, if its flows are huge, or once `keep_going` returns False.
    A `warm` start goes straight to the crossover, which may spend about as much as a cold run would.
    """
    arcs, nodes = problem.tail.size, problem.supply.size
    if warm is not None or not arcs:
        budget = _PIVOT_WORK * _COLD_SWEEPS * _sweep(arcs, nodes)
        flow, price, gave_up = run_simplex_within(budget, problem, keep_going, warm)
        if not gave_up:
            return flow, price
    return _Run(problem, keep_going).scale()
