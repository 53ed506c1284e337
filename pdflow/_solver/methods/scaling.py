"""Cost scaling: divide epsilon, refine the flow until it is epsilon-optimal, and repeat.

The method is that of Goldberg and Tarjan, "Finding minimum-cost circulations by successive approximation" (1990). Arc
fixing and price refinement follow Goldberg, "An efficient implementation of a scaling minimum-cost flow algorithm"
(1997). With n nodes, m arcs and largest cost C, the textbook method takes O(log(nC)) phases of O(n^2 m) time each.
That bound does not hold here, because arc fixing may send the run back to an earlier phase, and the simplex usually
finishes it.

`_optimise` is the main loop, and `Phases.refine` is one phase. `_ArcFixing` chooses the arcs that a phase works on.
`_Finish` ends the run early, because the last phases would take long and change little. "scaling" and
"parallel-scaling" differ only in how many threads share the phases.
"""

import math

import numpy as np

from pdflow._arrays import Amounts, Money
from pdflow._solver.methods.dual_simplex import run_dual_simplex, suits_dual_simplex
from pdflow._solver.methods.phases import Phases
from pdflow._solver.methods.simplex import Simplex, run_simplex
from pdflow._solver.passes import count_changes, warm_start
from pdflow._solver.traits import sample_of
from pdflow.kernels.base.adjacency import sweep
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import EMPTY, Warm
from pdflow.kernels.scaling.finish import begin_price_refinement, refine_prices
from pdflow.kernels.scaling.graph import STUCK
from pdflow.sched.team import ALONE, Team
from pdflow.sched.threads import KeepGoing

# `python -m bench methods` measures these, in its column for scaling, and so does `python -m bench core families`.
_DIVISOR = 8  # of epsilon, from one phase to the next
_FIRST_DIVISOR = 64  # the first epsilon is a typical cost over this
_TYPICAL_COST_RANGE = 256  # a typical cost is at least the largest over this
_LEAST_COST_BITS = 3  # and is taken to have at least this many bits
_PENALTY_SHARE = 0.02  # of the arcs: so many may have penalties far above a typical cost
_FIRST_ARCS = 24  # for each node: the first phase tries the cheapest arcs alone
_FIXING_EPSILONS = 128  # an arc is fixed if its reduced cost holds it at its bound by more than this many epsilons
_FEWEST_ARCS, _MOST_ARCS = 4, 48  # for each node: about so many are left unfixed, whatever their reduced costs
_CROSSOVER_NODES = 10_000  # before a crossover, epsilon must have shrunk by the number of nodes over this
_CROSSOVER_EPSILONS = 4  # and be this many times smaller than most costs that the flow pays
_UPDATES_TO_GROW, _EPSILON_GROWTH = 8, 4  # after so many global updates, the first phase multiplies epsilon by this
_LONG_PHASE = 16  # global updates. After so long a phase, a first crossover is tried whatever epsilon is
_PIVOT_WORK = 16  # that a crossover may spend for each slot that the phases have swept
_EARLY_PIVOT_WORK = 5  # likewise for that early one

# `python -m bench core warm` measures these. A start's *changes* are its arcs and nodes that are out of balance.
_SLIGHTLY_CHANGED, _MOST_CHANGED = 0.08, 0.2  # of the arcs that carry flow. A start with more changes is not used

# These serve the runs in which a guess fails. Neither `methods` nor `core families` has such a run to measure them.
_FIRST_ARCS_GROWTH = 4  # each time that the cheapest arcs admit no feasible flow
_BACK_OFF_EPSILONS = 512  # a worse violation of slackness shows that too much was fixed. At least _DIVISOR
_WIDENING_LIMIT = 2**12  # see `_ArcFixing`
_LAST_EPSILON = 0.25  # over the number of nodes: the phases end here
_PRICE_REFINEMENT_EPSILON = 1  # price refinement is tried from this epsilon down
_PRICE_REFINEMENT_THRESHOLD = 2.0  # it fixes no arc whose reduced cost is this near to 0
_PRICE_REFINEMENT_PASSES, _EXTRA_SCANS = 20, 64  # a pass scans as many nodes as there are, and the extra ones

_PRICE_PRECISION = 2.0**-48  # as a share of the largest cost: a smaller epsilon would be lost in round-off


def run_scaling(
    problem: Problem, keep_going: KeepGoing, warm: Warm | None = None, team: Team = ALONE
) -> tuple[Amounts, Money]:
    """Return a flow within its bounds and whole prices: as a rule, an optimal pair.

    They are merely a start if the problem is infeasible, if its flows are huge, or once `keep_going` returns False.
    """
    if not problem.tail.size:
        return run_simplex(problem, keep_going)
    return optimise(Phases(problem, team, lanes=team.most), keep_going, warm)


def optimise(phases: Phases, keep_going: KeepGoing, warm: Warm | None = None) -> tuple[Amounts, Money]:
    """`run_scaling`, on a problem that has arcs."""
    phases.report = keep_going
    try:
        return _optimise(phases, warm)
    finally:
        del phases.report  # it may refer to `phases`, whose arrays would then wait for the garbage collector


def _optimise(phases: Phases, warm: Warm | None) -> tuple[Amounts, Money]:
    first_epsilon = _first_epsilon(phases)
    fixing, finish = _ArcFixing(phases), _Finish(phases, first_epsilon)
    epsilon, arcs_per_node = first_epsilon, _FIRST_ARCS
    if warm is not None:
        problem, team = phases.problem, phases.team
        changes, in_use = count_changes(problem, warm, team), int(np.count_nonzero(warm.state != EMPTY))
        if suits_dual_simplex(problem, changes, in_use) and (
            pair := run_dual_simplex(problem, phases.keep_going, warm, team)
        ):
            return pair
        if changes <= _MOST_CHANGED * in_use:
            phases.start_from(warm)
            steps_back = changes > _SLIGHTLY_CHANGED * in_use
            epsilon, arcs_per_node = min(finish.last_epsilon() * _DIVISOR**steps_back, epsilon), _FEWEST_ARCS
    epsilon = _find_feasible_flow(phases, epsilon, arcs_per_node)
    if not phases.was_feasible:
        return phases.pair()
    while phases.keep_going() and not fixing.has_failed():
        if pair := finish.try_early(epsilon):
            return pair
        epsilon = fixing.fix_or_back_off(epsilon)
        if epsilon < _least_epsilon(phases.problem):
            break
        epsilon /= _DIVISOR
        if not phases.refine(epsilon):
            break
    return finish.by_simplex()


def _first_epsilon(phases: Phases) -> float:
    """A power of two, well below the typical cost of the arcs that the first phase works on."""
    cost, largest_cost = phases.problem.cost, phases.problem.largest_cost
    ordinary = np.quantile(np.abs(cost[sample_of(cost.size)]), 1 - _PENALTY_SHARE)
    threshold = phases.threshold_leaving(_FIRST_ARCS * phases.nodes)
    typical = max(min(ordinary, threshold), largest_cost / _TYPICAL_COST_RANGE)
    return 2.0 ** max(int(typical).bit_length(), _LEAST_COST_BITS) / _FIRST_DIVISOR


def _least_epsilon(problem: Problem) -> float:
    """An epsilon-optimal flow is optimal once epsilon is below 1 / nodes. The phases go on a little further."""
    return max(_LAST_EPSILON / problem.supply.size, problem.largest_cost * _PRICE_PRECISION)


def _find_feasible_flow(phases: Phases, epsilon: float, arcs_per_node: int) -> float:
    """The first phase. It works on the cheapest arcs, and takes more until they admit a feasible flow.

    If it drags on, the paths are long, and epsilon is too small for their costs. Returns the epsilon that it ends with.
    """
    wanted, may_grow = arcs_per_node * phases.nodes, epsilon >= 1
    while phases.keep_going():
        threshold = phases.threshold_leaving(wanted)
        phases.fix_arcs(phases.price, threshold)
        if phases.refine(epsilon, _UPDATES_TO_GROW if may_grow else math.inf):
            break
        if phases.is_in_phase:
            epsilon, may_grow = epsilon * _EPSILON_GROWTH, False
        elif threshold == math.inf:
            break
        else:
            wanted *= _FIRST_ARCS_GROWTH
    return epsilon


def _fixing_threshold(phases: Phases, epsilon: float, widening: int = 1) -> float:
    """A multiple of epsilon, moved if need be so that neither too few nor too many arcs are left unfixed."""
    least = phases.threshold_leaving(int(_FEWEST_ARCS * widening * phases.nodes))
    most = phases.threshold_leaving(int(_MOST_ARCS * widening * phases.nodes))
    return min(max(_FIXING_EPSILONS * widening * epsilon, least), most)


class _ArcFixing:
    """Leaves out of each phase the arcs whose reduced costs are far from 0.

    This is a guess. An arc that was fixed wrongly comes to violate slackness, and so the next phase takes it back.
    If the violation is large, removing it in steps of a small epsilon would take very many relabels. So the run backs
    off: it returns to an epsilon as large as the violation, and leaves twice as many arcs unfixed from then on.
    """

    def __init__(self, phases: Phases) -> None:
        self._phases = phases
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
        phases = self._phases
        return phases.fix_arcs(phases.price, _fixing_threshold(phases, epsilon, self._widening))


class _Finish:
    """The two ways from a nearly optimal pair to an optimal one.

    A crossover hands the pair to the simplex. Price refinement looks for prices that prove the flow optimal.
    """

    def __init__(self, phases: Phases, first_epsilon: float) -> None:
        self._phases, self._first_epsilon = phases, first_epsilon
        self._swept_at_crossover = self._updates_at_try = 0

    def try_early(self, epsilon: float) -> tuple[Amounts, Money] | None:
        """Spend a limited effort on each way that is likely to work. Return the final pair, or None to go on."""
        was_long = self._phases.updates - self._updates_at_try >= _LONG_PHASE and not self._swept_at_crossover
        self._updates_at_try = self._phases.updates
        pivot_work = _PIVOT_WORK if self._is_near_optimum(epsilon) else _EARLY_PIVOT_WORK * was_long
        if pivot_work and (pair := self._cross_over(pivot_work * self._take_sweeps())):
            return pair
        if epsilon <= _PRICE_REFINEMENT_EPSILON and refine_to_whole_prices(self._phases):
            return self._phases.pair()
        return None

    def last_epsilon(self) -> float:
        """That of the phase after which a crossover would be tried, if the flow were like the present one."""
        epsilon = self._first_epsilon
        while not self._is_near_optimum(epsilon):
            epsilon /= _DIVISOR
        return epsilon

    def by_simplex(self) -> tuple[Amounts, Money]:
        """Cross over with no limit on the work, unless the run has been told to stop."""
        return (self._phases.keep_going() and self._cross_over(math.inf)) or self._phases.pair()

    def _is_near_optimum(self, epsilon: float) -> bool:
        """Whether a crossover is worth trying. Pivots are slower in a large tree, so a large network waits longer."""
        if epsilon < 1:
            return True
        if epsilon > self._first_epsilon / max(_DIVISOR, self._phases.nodes / _CROSSOVER_NODES):
            return False
        arcs = self._phases.arcs
        paid = np.abs(arcs.cost[np.flatnonzero(arcs.flow != 0)])
        return bool(np.count_nonzero(paid >= _CROSSOVER_EPSILONS * epsilon) >= np.count_nonzero(paid) / 2)

    def _take_sweeps(self) -> int:
        """The slots that the phases have swept since the last crossover, which the next one's budget follows."""
        nodes, swept = self._phases.nodes, self._phases.swept - self._swept_at_crossover
        self._swept_at_crossover = self._phases.swept
        return swept + sweep(_FEWEST_ARCS * nodes, nodes)

    def _cross_over(self, budget: float) -> tuple[Amounts, Money] | None:
        """The pair that the simplex reaches, or None if it runs out of `budget`."""
        phases = self._phases
        phases.release_memory()
        warm = warm_start(phases.problem, *phases.pair(), phases.team)
        simplex = Simplex(phases.problem, warm, phases.team)
        return simplex.take_pair() if simplex.run(budget, phases.keep_going) or simplex.work <= budget else None


def refine_to_whole_prices(phases: Phases) -> bool:
    """Look for whole prices that prove the flow optimal, and keep them if they do. The flow may improve too."""
    working, queues = phases.working, phases.phase.lanes.active
    whole = np.floor(phases.price)
    phases.fix_arcs(whole, max(_fixing_threshold(phases, epsilon=1.0), _PRICE_REFINEMENT_THRESHOLD))
    phases.build(whole, 1.0, saturate=False)
    begin_price_refinement(working, queues)
    for _ in range(_PRICE_REFINEMENT_PASSES):
        waiting = refine_prices(working, queues, phases.nodes + _EXTRA_SCANS)
        if waiting in (0, STUCK) or not phases.keep_going():
            break
    phases.store_flow()
    whole += working.price
    if waiting or phases.fix_arcs(whole, 0.0) > 0:  # a fixed arc may violate slackness now
        return False
    phases.price = whole
    return True
