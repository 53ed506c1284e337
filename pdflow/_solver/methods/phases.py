"""The flow and prices of one run of cost scaling, and the phases that refine them, on a team of any size.

Between phases prices are floats, which cannot wrap. Epsilon is a power of two, so they are exact unless they are huge;
then the run merely ends further from the optimum.
"""

import math
from functools import partial

import numpy as np

from pdflow._arrays import Amounts, Floats, Money
from pdflow._solver.passes import lay_out_slots
from pdflow._solver.traits import sample_of
from pdflow.kernels.base.adjacency import sweep
from pdflow.kernels.base.limits import START_PRICE_LIMIT
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import Warm
from pdflow.kernels.scaling.graph import (
    EPSILON,
    Arcs,
    choose_arcs,
    count_slots,
    fill_slots,
    new_working,
    store_flow,
)
from pdflow.kernels.scaling.steps import (
    DISCHARGE,
    DISTURBED,
    DONE,
    STEP,
    UPDATES,
    WORK,
    Rules,
    begin_phase,
    new_phase,
)
from pdflow.sched.scaling import advance, dismiss, new_posts
from pdflow.sched.team import Team, close_up
from pdflow.sched.threads import KeepGoing

_TYPICAL_SWEEPS = 15  # of a run; this shapes only the reports of progress
# This decides how soon a solve stops, which `python -m bench service stops` measures.
_WORK_BETWEEN_POLLS = 4_000_000

_RULES = Rules()


def _flow_ceiling(problem: Problem) -> int:
    """The greatest capacity, or less if that much on every arc could overflow a node's surplus."""
    ceiling = int(problem.capacity.max())
    if ceiling * problem.tail.size > 2**62:
        ceiling = min(ceiling, 2**62 // int(np.bincount(problem.tail).max() + np.bincount(problem.head).max()))
    return ceiling


class Phases:
    """The `team` shares the passes between phases, and up to `lanes` of its threads share the phases themselves."""

    report: KeepGoing  # for as long as the run lasts

    def __init__(self, problem: Problem, team: Team, lanes: int, rules: Rules = _RULES) -> None:
        tail, head, cost, capacity = problem.tail, problem.head, problem.cost, problem.capacity
        flow = np.zeros(tail.size, np.int64)
        loops = np.flatnonzero(tail == head)  # no price affects a loop, so its flow is settled here
        flow[loops] = capacity[loops] * (cost[loops] < 0)
        self.problem, self.nodes, self.team = problem, problem.supply.size, team
        self.arcs = Arcs(tail=tail, head=head, cost=cost, capacity=capacity, flow=flow, ceiling=_flow_ceiling(problem))
        self.price: Floats = problem.price.astype(float)
        self.unfixed = 0  # the number of arcs listed in `working.chosen`
        self.swept = 0  # the work of all the phases, judged by their global updates
        self.updates = 0
        self.was_feasible = False  # whether a phase has ended with a feasible flow
        self.threads = 1  # the most that have shared a phase
        self._lanes = max(min(lanes, self.nodes // rules.least_active), 1)  # any more would never get a node
        self._rules = rules
        self._work, self._last_update = 0, math.inf
        self._allocate(problem.supply)

    def _allocate(self, surplus: Amounts) -> None:
        self.working = new_working(surplus, self.arcs.tail.size, self.arcs.ceiling)
        try:
            self.phase = new_phase(self._lanes, self.nodes, self.arcs.tail.size, self._rules)
        except MemoryError:  # many lanes take much address space, which may be limited though little is touched
            self._lanes = 1
            self.phase = new_phase(1, self.nodes, self.arcs.tail.size, self._rules)

    def start_from(self, warm: Warm) -> None:
        """Take this flow and these prices, unless a flow could overflow the phases' arrays."""
        if warm.flow.max() <= self.arcs.ceiling:
            np.copyto(self.arcs.flow, warm.flow, where=self.arcs.tail != self.arcs.head)
            self.price[:], self.working.surplus[:] = warm.price, warm.surplus

    def release_memory(self) -> None:
        """Replace the phases' arrays by fresh ones, which take no memory until they are written."""
        surplus = self.working.surplus
        del self.working, self.phase
        self._allocate(surplus)

    @property
    def sweeps(self) -> float:
        """The work so far, in scans of the whole network."""
        return self._work / sweep(self.arcs.tail.size, self.nodes)

    @property
    def is_in_phase(self) -> bool:
        return bool(self.phase.plan[STEP] >= DISCHARGE)

    def keep_going(self, _: float = 0.0) -> bool:
        """Report progress by the phases' work, even during a crossover, and say whether to go on."""
        halfway = _TYPICAL_SWEEPS / 2 * sweep(self.arcs.tail.size, self.nodes)
        return self.report(self.swept / (self.swept + halfway))

    def pair(self) -> tuple[Amounts, Money]:
        """The flow, and the prices rounded down."""
        return self.arcs.flow, np.floor(self.price).clip(0, float(START_PRICE_LIMIT)).astype(np.int64)

    def threshold_leaving(self, wanted: int) -> float:
        """The threshold that leaves about `wanted` arcs unfixed, judged from a sample."""
        arcs = self.arcs
        if wanted >= arcs.tail.size:
            return math.inf
        sample = sample_of(arcs.tail.size)
        reduced = arcs.cost[sample] + self.price[arcs.head[sample]] - self.price[arcs.tail[sample]]
        slack = np.where(arcs.flow[sample] > 0, -reduced, reduced)
        return max(float(np.sort(slack)[sample.size * wanted // arcs.tail.size]), 0.0)

    def fix_arcs(self, price: Floats, threshold: float) -> float:
        """Fix the arcs that `price` holds at a bound by more than `threshold`, and free all others.

        Returns the worst violation of slackness.
        """
        found = self.team.split(choose_arcs, self.arcs.tail.size, self.arcs, price, threshold, self.working.chosen)
        self.unfixed = close_up(self.working.chosen, [listed for listed, _ in found])
        return max(violation for _, violation in found)

    def build(self, price: Floats, scale: float, saturate: bool) -> None:
        """Make the working network of the unfixed arcs: see `fill_slots`."""
        count = partial(count_slots, self.arcs, self.working.chosen)
        fill = partial(fill_slots, self.arcs, self.working, price, scale, saturate)
        lay_out_slots(self.working.first, self.unfixed, 1, count, fill, self.team)

    def store_flow(self) -> None:
        self.team.split(store_flow, self.unfixed, self.arcs, self.working)

    def refine(self, epsilon: float, most_updates: float = math.inf) -> bool:
        """Make the flow feasible, and epsilon-optimal on the unfixed arcs but for races. False if that was not done.

        It is left unfinished after about `most_updates` global updates, or once the run is told to stop.
        """
        self._last_update = self.updates + most_updates
        ending = self.run_phase(epsilon, self._lanes)
        if ending == DISTURBED:
            ending = self.run_phase(epsilon, lanes=1)
        self.was_feasible |= ending == DONE
        if ending == DONE or self.is_in_phase:
            self.price += self.working.price * (epsilon / EPSILON)
        return ending == DONE

    def run_phase(self, epsilon: float, lanes: int) -> int:
        """Returns how the phase ended, or the step that it had reached when it was told to stop."""
        self.build(self.price, EPSILON / epsilon, saturate=True)
        begin_phase(self.working, self.phase)
        while self.is_in_phase and self.updates < self._last_update and self.keep_going():
            self._advance(min(lanes, self.team.size))
        self.store_flow()
        return int(self.phase.plan[STEP])

    def _advance(self, threads: int) -> None:
        plan, posts = self.phase.plan, new_posts(threads)
        one_thread = partial(advance, self.working, self.phase, posts, _WORK_BETWEEN_POLLS)
        waits = self.team.run(one_thread, threads, stop=partial(dismiss, posts))
        if threads > 1:
            self.team.discount(waits)
        self.threads = max(self.threads, threads)
        self.updates += int(plan[UPDATES])
        self.swept += int(plan[UPDATES]) * sweep(self.unfixed, self.nodes)
        self._work += int(plan[WORK])
        plan[UPDATES] = plan[WORK] = 0
