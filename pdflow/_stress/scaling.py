"""The stress test of parallel scaling: real threads, random delays, and checks after every phase."""

import contextlib
import random

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pdflow._arrays import Mask
from pdflow._resume import Start
from pdflow._solver.call import Call
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.finish import finish, run_and_finish
from pdflow._solver.methods.phases import Phases
from pdflow._solver.methods.scaling import optimise
from pdflow._solver.passes import is_optimal
from pdflow._stress.case import SCALING_FAULT, Case, Counts, Failure
from pdflow._stress.pool import LONGEST_DELAYS
from pdflow.kernels.base.jitter import new_random
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.scaling.graph import STUCK
from pdflow.kernels.scaling.lanes import LONGEST_DELAY, PLAIN_PUSH
from pdflow.kernels.scaling.steps import DONE, FAILED, Rules
from pdflow.sched.team import Team

# Settings of the test; each case takes one of each. They affect no ordinary solve, so have no benchmark.
_RELABELS_PER_NODE = (0.1, 1.25)
_ADVANCES_PER_RELABEL = (1, 64, 64, 64)  # with 1, many phases are given up and run again on one thread
_LEAST_PART = 2
_MOST_SWEEPS = 1_000_000  # a solve that does more work has failed


class _CheckedPhases(Phases):
    """Phases in which threads share every step that has a node for each of two."""

    def __init__(self, problem: Problem, team: Team, case: Case) -> None:
        choices = random.Random(case.seed)
        rules = Rules(
            relabels_per_node=choices.choice(_RELABELS_PER_NODE),
            extra_relabels=1,
            advances_per_relabel=choices.choice(_ADVANCES_PER_RELABEL),
            least_active=1,
            least_frontier=1,
            least_nodes=1,
        )
        super().__init__(problem, team, lanes=team.most, rules=rules)
        self.is_out_of_range = self.arcs.ceiling < problem.capacity.max()  # then the result may need a repair
        self.counts, self._case, self._longest_delay = Counts(), case, choices.choice(LONGEST_DELAYS)

    def run_phase(self, epsilon: float, lanes: int) -> int:
        words, case, updates = self.phase.lanes.words, self._case, self.updates
        words[:, LONGEST_DELAY], words[:, PLAIN_PUSH] = self._longest_delay, case.fault == SCALING_FAULT
        for rank, state in enumerate(self.phase.lanes.random):
            state[:1] = new_random(case.seed + self.counts.phases, rank)
        ending = super().run_phase(epsilon, lanes)
        self.counts += Counts(phases=1, updates=self.updates - updates)
        self._check_phase(ending)
        if ending == STUCK and self.phase.plan[FAILED]:  # as when a price would overflow
            self.is_out_of_range = True
        elif ending == STUCK:
            self._check_stranded()
        return ending

    def keep_going(self, _: float = 0.0) -> bool:
        if self.sweeps > _MOST_SWEEPS:
            raise Failure(f"the solve had not ended after the work of {_MOST_SWEEPS:,} sweeps")
        return True

    def _check_phase(self, ending: int) -> None:
        problem, working, flow = self.problem, self.working, self.arcs.flow
        chosen, forward = working.chosen[: self.unfixed], working.slots[working.forward[: self.unfixed]]
        self._require((flow >= 0) & (flow <= problem.capacity), "the flow on arc {} left its bounds")
        agrees = np.ones(flow.size, np.bool_)
        agrees[chosen] = working.slots["residual"][forward["reverse"]] == flow[chosen]
        self._require(agrees, "the two residual capacities of arc {} no longer added up to its capacity")
        surplus = problem.supply.copy()
        np.subtract.at(surplus, problem.tail, flow)
        np.add.at(surplus, problem.head, flow)
        self._require(surplus == working.surplus, "the surplus of node {} no longer matched its flows")
        self._require((surplus == 0) | (ending != DONE), "the phase ended with surplus or deficit at node {}")

    def _check_stranded(self) -> None:
        """A global update says that some surplus has no way to a deficit."""
        working = self.working
        slots = working.slots[: 2 * self.unfixed]
        usable = slots[slots["residual"] > 0]
        ends = usable["head"].astype(np.int32), working.slots["head"][usable["reverse"]].astype(np.int32)
        backwards = csr_array((np.ones(usable.size), ends), (self.nodes, self.nodes))
        distance = dijkstra(backwards, indices=np.flatnonzero(working.surplus < 0), min_only=True)
        if np.isfinite(distance[working.surplus > 0]).all():
            raise Failure(f"a global update missed a path to a deficit in phase {self.counts.phases}")

    def _require(self, holds: Mask, complaint: str) -> None:
        if not holds.all():
            raise Failure(f"{complaint.format(holds.argmin())} in phase {self.counts.phases}")


def solve_on_threads(case: Case) -> Counts:
    call, counts = Call(), Counts()
    call.team = Team(case.workers, least_part=_LEAST_PART)

    def run(problem: Problem, _: Start | None) -> Outcome:
        nonlocal counts
        if not problem.tail.size:
            return run_and_finish(call, case.method, problem, None, began=0.0)
        phases = _CheckedPhases(problem, call.team, case)
        flow, price = optimise(phases, call.keep_going)
        counts = phases.counts
        if case.feasible and not (phases.is_out_of_range or is_optimal(problem, flow, price, call.team)):
            raise Failure("scaling's result was not optimal")
        return finish(call, case.method, problem, flow, price, began=0.0)

    with contextlib.closing(call.team):
        case.check_solve(run, call)
    return counts
