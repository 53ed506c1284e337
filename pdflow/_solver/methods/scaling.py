"""Cost scaling: divide epsilon, refine the flow until it is epsilon-optimal, and repeat.

The method is that of Goldberg and Tarjan, "Finding minimum-cost circulations by successive approximation" (1990). Arc
fixing and price refinement follow Goldberg, "An efficient implementation of a scaling minimum-cost flow algorithm"
(1997). With n nodes, m arcs and largest cost C, the textbook method takes O(log(nC)) phases of O(n^2 m) time each.
That bound does not hold here, because arc fixing may send the run back to an earlier phase, and the simplex usually
finishes it.

`_optimise` is the main loop, and `_Scaling.refine` is one phase. `_ArcFixing` chooses the arcs that a phase works on.
`_Finish` ends the run early, because the last phases would take long and change little.

Between phases prices are floats, which cannot wrap. Epsilon is a power of two, so they are exact unless they are huge;
then the run merely ends further from the optimum.
"""

import math

import numpy as np

from pdflow._arrays import Amounts, Floats, Money
from pdflow._solver.methods.simplex import run_simplex_within
from pdflow.kernels.base.limits import START_PRICE_LIMIT
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import Warm, warm_start
from pdflow.kernels.scaling.finish import begin_price_refinement, refine_prices
from pdflow.kernels.scaling.graph import Arcs, build, choose_arcs, new_working, store_flow
from pdflow.kernels.scaling.phase import (
    EPSILON,
    RELABELS,
    STUCK,
    WAITING,
    WORK_PER_NODE,
    begin_phase,
    discharge,
    new_scratch,
    update_prices,
)
from pdflow.sched.threads import KeepGoing

# `python -m bench methods` measures these, in its column for scaling, and so does `python -m bench core families`.
_DIVISOR = 8  # of epsilon, from one phase to the next
_FIRST_DIVISOR = 64  # the first epsilon is a typical cost over this
_TYPICAL_COST_RANGE = 256  # a typical cost is at least the largest over this
_LEAST_COST_BITS = 3  # and is taken to have at least this many bits
_RELABELS_PER_NODE, _EXTRA_RELABELS = 1.25, 64  # between global updates
_FIRST_ARCS = 24  # for each node: the first phase tries the cheapest arcs alone
_FIXING_EPSILONS = 128  # an arc is fixed if its reduced cost holds it at its bound by more than this many epsilons
_FEWEST_ARCS, _MOST_ARCS = 4, 48  # for each node: about so many are left unfixed, whatever their reduced costs
_SAMPLE = 2048  # arcs, from which those numbers are judged
_CROSSOVER_NODES = 10_000  # before a crossover, epsilon must have shrunk by the number of nodes over this
_CROSSOVER_EPSILONS = 4  # and be this many times smaller than most costs that the flow pays
_PIVOT_WORK = 16  # that a crossover may spend for each slot that the phases have swept

# `python -m bench core warm` measures this.
_COLD_SWEEPS = 15  # of every slot, in a typical run

# This decides how soon a solve stops, which `python -m bench service stops` measures.
_WORK_BETWEEN_POLLS = 10_000_000

# These serve the runs in which a guess fails. Neither `methods` nor `core families` has such a run to measure them.
_FIRST_ARCS_GROWTH = 4  # each time that the cheapest arcs admit no feasible flow
_BACK_OFF_EPSILONS = 512  # a worse violation of slackness shows that too much was fixed. At least _DIVISOR
_WIDENING_LIMIT = 2**12  # see `_ArcFixing`
_LAST_EPSILON = 0.25  # over the number of nodes: the phases end here
_PRICE_REFINEMENT_EPSILON = 1  # price refinement is tried from this epsilon down
_PRICE_REFINEMENT_THRESHOLD = 2.0  # it fixes no arc whose reduced cost is this near to 0
_PRICE_REFINEMENT_PASSES, _EXTRA_SCANS = 20, 64  # a pass scans as many nodes as there are, and the extra ones

_SAMPLE_STRIDE = 2654435761  # a prime, so that the sample follows no pattern in the order of the arcs
_PRICE_PRECISION = 2.0**-48  # as a share of the largest cost: a smaller epsilon would be lost in round-off


def run_scaling(problem: Problem, keep_going: KeepGoing, warm: Warm | None = None) -> tuple[Amounts, Money]:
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
    return _optimise(_Scaling(problem, keep_going))


def _optimise(scaling: "_Scaling") -> tuple[Amounts, Money]:
    epsilon = _first_epsilon(scaling)
    fixing, finish = _ArcFixing(scaling), _Finish(scaling, epsilon)
    if not _find_feasible_flow(scaling, epsilon):
        return scaling.pair()
    while scaling.keep_going() and not fixing.has_failed():
        if pair := finish.try_early(epsilon):
            return pair
        epsilon = fixing.fix_or_back_off(epsilon)
        if epsilon < _least_epsilon(scaling.problem):
            break
        epsilon /= _DIVISOR
        if not scaling.refine(epsilon):
            break
    return finish.by_simplex()


def _first_epsilon(scaling: "_Scaling") -> float:
    """A power of two, well below the typical cost of the arcs that the first phase works on."""
    largest_cost = scaling.problem.largest_cost
    threshold = scaling.threshold_leaving(_FIRST_ARCS * scaling.nodes)
    typical = min(largest_cost, max(threshold, largest_cost / _TYPICAL_COST_RANGE))
    return 2.0 ** max(int(typical).bit_length(), _LEAST_COST_BITS) / _FIRST_DIVISOR


def _least_epsilon(problem: Problem) -> float:
    """An epsilon-optimal flow is optimal once epsilon is below 1 / nodes. The phases go on a little further."""
    return max(_LAST_EPSILON / problem.supply.size, problem.largest_cost * _PRICE_PRECISION)


def _find_feasible_flow(scaling: "_Scaling", epsilon: float) -> bool:
    """The first phase. It works on the cheapest arcs, and takes more until they admit a feasible flow."""
    wanted = _FIRST_ARCS * scaling.nodes
    while scaling.keep_going():
        threshold = scaling.threshold_leaving(wanted)
        scaling.fix_arcs(scaling.price, threshold)
        if scaling.refine(epsilon):
            return True
        if threshold == math.inf:
            break
        wanted *= _FIRST_ARCS_GROWTH
    return False


def _flow_ceiling(problem: Problem) -> int:
    """The greatest capacity, or less if that much on every arc could overflow a node's surplus."""
    ceiling = int(problem.capacity.max())
    if ceiling * problem.tail.size > 2**62:
        ceiling = min(ceiling, 2**62 // int(np.bincount(problem.tail).max() + np.bincount(problem.head).max()))
    return ceiling


def _sweep(arcs: int, nodes: int) -> int:
    """About the work between two global updates, in slots scanned."""
    return 2 * arcs + WORK_PER_NODE * nodes


class _Scaling:
    """The flow and prices of one run, and the arrays that its phases work in."""

    def __init__(self, problem: Problem, keep_going: KeepGoing) -> None:
        tail, head, cost, capacity = problem.tail, problem.head, problem.cost, problem.capacity
        flow = np.zeros(tail.size, np.int64)
        loops = np.flatnonzero(tail == head)  # no price affects a loop, so its flow is settled here
        flow[loops] = capacity[loops] * (cost[loops] < 0)
        self.problem, self.nodes = problem, problem.supply.size
        self.arcs = Arcs(tail=tail, head=head, cost=cost, capacity=capacity, flow=flow, ceiling=_flow_ceiling(problem))
        self.price: Floats = problem.price.astype(float)
        self.unfixed = 0  # the number of arcs listed in `working.chosen`
        self.swept = 0  # the work of all the phases, in slots scanned
        self._report = keep_going
        self._allocate(problem.supply)

    def _allocate(self, surplus: Amounts) -> None:
        self.working = new_working(surplus, self.arcs.tail.size, self.arcs.ceiling)
        self.scratch = new_scratch(self.nodes, self.arcs.tail.size)

    def release_memory(self) -> None:
        """Replace the phases' arrays by fresh ones, which take no memory until they are written."""
        surplus = self.working.surplus
        del self.working, self.scratch
        self._allocate(surplus)

    def keep_going(self, _: float = 0.0) -> bool:
        """Report progress by the phases' work, even during a crossover, and say whether to go on."""
        halfway = _COLD_SWEEPS / 2 * _sweep(self.arcs.tail.size, self.nodes)
        return self._report(self.swept / (self.swept + halfway))

    def pair(self) -> tuple[Amounts, Money]:
        """The flow, and the prices rounded down."""
        return self.arcs.flow, np.floor(self.price).clip(0, float(START_PRICE_LIMIT)).astype(np.int64)

    def threshold_leaving(self, wanted: int) -> float:
        """The threshold that leaves about `wanted` arcs unfixed, judged from a sample."""
        arcs = self.arcs
        if wanted >= arcs.tail.size:
            return math.inf
        sample = np.arange(_SAMPLE) * _SAMPLE_STRIDE % arcs.tail.size
        reduced = arcs.cost[sample] + self.price[arcs.head[sample]] - self.price[arcs.tail[sample]]
        slack = np.where(arcs.flow[sample] > 0, -reduced, reduced)
        return max(float(np.sort(slack)[_SAMPLE * wanted // arcs.tail.size]), 0.0)

    def fix_arcs(self, price: Floats, threshold: float) -> float:
        """Fix the arcs that `price` holds at a bound by more than `threshold`, and free all others.

        Returns the worst violation of slackness.
        """
        self.unfixed, violation = choose_arcs(self.arcs, self.working, price, threshold)
        return violation

    def refine(self, epsilon: float) -> bool:
        """One phase: make the flow feasible, and epsilon-optimal on the unfixed arcs. False if that was not done."""
        build(self.arcs, self.working, self.unfixed, self.price, EPSILON / epsilon, saturate=True)
        feasible = self._remove_surplus()
        store_flow(self.arcs, self.working, self.unfixed)
        if feasible:
            self.price += self.working.price * (epsilon / EPSILON)
        return feasible

    def _remove_surplus(self) -> bool:
        working, scratch = self.working, self.scratch
        most_relabels = int(_RELABELS_PER_NODE * self.nodes) + _EXTRA_RELABELS
        begin_phase(working, scratch)
        while scratch.cursor[WAITING]:
            if not self.keep_going():
                return False
            if scratch.cursor[RELABELS] >= most_relabels:
                self.swept += _sweep(self.unfixed, self.nodes)
                if update_prices(working, scratch) == STUCK:
                    return False
            if discharge(working, scratch, _WORK_BETWEEN_POLLS, most_relabels) == STUCK:
                return False
        return True


def _fixing_threshold(scaling: _Scaling, epsilon: float, widening: int = 1) -> float:
    """A multiple of epsilon, moved if need be so that neither too few nor too many arcs are left unfixed."""
    least = scaling.threshold_leaving(int(_FEWEST_ARCS * widening * scaling.nodes))
    most = scaling.threshold_leaving(int(_MOST_ARCS * widening * scaling.nodes))
    return min(max(_FIXING_EPSILONS * widening * epsilon, least), most)


class _ArcFixing:
    """Leaves out of each phase the arcs whose reduced costs are far from 0.

    This is a guess. An arc that was fixed wrongly comes to violate slackness, and so the next phase takes it back.
    If the violation is large, removing it in steps of a small epsilon would take very many relabels. So the run backs
    off: it returns to an epsilon as large as the violation, and leaves twice as many arcs unfixed from then on.
    """

    def __init__(self, scaling: _Scaling) -> None:
        self._scaling = scaling
        self._widening = 1  # multiplies the threshold, and the numbers of arcs left unfixed

    def has_failed(self) -> bool:
        """Whether the run has backed off so often that the simplex should take over."""
        return self._widening >= _WIDENING_LIMIT

    def fix_or_back_off(self, epsilon: float) -> float:
        """Fix arcs for the phase that follows `epsilon`. Return `epsilon`, or the larger one to go back to."""
        violation = self._fix(epsilon / _DIVISOR)
        if violation > _BACK_OFF_EPSILONS * epsilon:
            epsilon = 2.0 ** math.floor(math.log2(violation))
            self._widening *= 2
            self._fix(epsilon / _DIVISOR)
        return epsilon

    def _fix(self, epsilon: float) -> float:
        scaling = self._scaling
        return scaling.fix_arcs(scaling.price, _fixing_threshold(scaling, epsilon, self._widening))


class _Finish:
    """The two ways from a nearly optimal pair to an optimal one.

    A crossover hands the pair to the simplex. Price refinement looks for prices that prove the flow optimal.
    """

    def __init__(self, scaling: _Scaling, first_epsilon: float) -> None:
        self._scaling, self._first_epsilon = scaling, first_epsilon
        self._swept_at_crossover = 0

    def try_early(self, epsilon: float) -> tuple[Amounts, Money] | None:
        """Spend a limited effort on each way that is likely to work. Return the final pair, or None to go on."""
        if self._is_near_optimum(epsilon) and (pair := self._cross_over(self._take_budget())):
            return pair
        if epsilon <= _PRICE_REFINEMENT_EPSILON and self._refine_prices():
            return self._scaling.pair()
        return None

    def by_simplex(self) -> tuple[Amounts, Money]:
        """Cross over with no limit on the work, unless the run has been told to stop."""
        return (self._scaling.keep_going() and self._cross_over(math.inf)) or self._scaling.pair()

    def _is_near_optimum(self, epsilon: float) -> bool:
        """Whether a crossover is worth trying. Pivots are slower in a large tree, so a large network waits longer."""
        if epsilon < 1:
            return True
        if epsilon > self._first_epsilon / max(_DIVISOR, self._scaling.nodes / _CROSSOVER_NODES):
            return False
        arcs = self._scaling.arcs
        paid = np.abs(arcs.cost[np.flatnonzero(arcs.flow != 0)])
        return bool(np.count_nonzero(paid >= _CROSSOVER_EPSILONS * epsilon) >= np.count_nonzero(paid) / 2)

    def _take_budget(self) -> float:
        """The work that the next crossover may spend: about as much as the phases since the last one did."""
        nodes, swept = self._scaling.nodes, self._scaling.swept - self._swept_at_crossover
        self._swept_at_crossover = self._scaling.swept
        return _PIVOT_WORK * (swept + _sweep(_FEWEST_ARCS * nodes, nodes))

    def _cross_over(self, budget: float) -> tuple[Amounts, Money] | None:
        """The pair that the simplex reaches from the present one, or None if it runs out of `budget`."""
        scaling = self._scaling
        scaling.release_memory()
        warm = warm_start(scaling.problem, *scaling.pair())
        flow, price, gave_up = run_simplex_within(budget, scaling.problem, scaling.keep_going, warm)
        return None if gave_up else (flow, price)

    def _refine_prices(self) -> bool:
        """Look for whole prices that prove the flow optimal, and keep them if they do. The flow may improve too."""
        scaling = self._scaling
        arcs, working, scratch = scaling.arcs, scaling.working, scaling.scratch
        whole = np.floor(scaling.price)
        scaling.fix_arcs(whole, max(_fixing_threshold(scaling, epsilon=1.0), _PRICE_REFINEMENT_THRESHOLD))
        build(arcs, working, scaling.unfixed, whole, 1.0, saturate=False)
        begin_price_refinement(working, scratch)
        for _ in range(_PRICE_REFINEMENT_PASSES):
            cycles = refine_prices(working, scratch, scaling.nodes + _EXTRA_SCANS)
            if cycles == STUCK or not scratch.cursor[WAITING] or not scaling.keep_going():
                break
        store_flow(arcs, working, scaling.unfixed)
        whole += working.price
        if scratch.cursor[WAITING] or scaling.fix_arcs(whole, 0.0) > 0:  # a fixed arc may violate slackness now
            return False
        scaling.price = whole
        return True
