"""One solve of a stress test: a seeded problem, the conditions that it is solved under, and the verdict."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Money, Numbers, Words
from pdflow._errors import InfeasibleError, VerificationError
from pdflow._network import Network
from pdflow._resume import Start
from pdflow._scale import total
from pdflow._solution import Solution
from pdflow._solver.call import Call
from pdflow._solver.core import run_method, solve_by
from pdflow._solver.methods import Outcome, Run
from pdflow._solver.methods.primal_dual import unload_state
from pdflow._verify import verify
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.primal_dual.iteration import BATCH_WORK
from pdflow.kernels.primal_dual.surplus_queue import LISTED, NEVER
from pdflow.sched.methods import ACCEPTED, STOP, Shared
from pdflow.sched.stress import faults, invariants
from pdflow.sched.stress.probe import BATCH, CHECKED, FAULT, MERGES, RING, SEED, VIOLATION, WHERE

MERGE_FAULTS = {
    "skip-check": faults.SKIP_CHECK,
    "overwrite-prices": faults.OVERWRITE_PRICES,
    "as-printed": faults.AS_PRINTED,
    "overwrite-update": faults.OVERWRITE_UPDATE,
}
SCALING_FAULT = "plain-push"
# These shape the random networks. Changing one changes the problem that each seed gives.
_COST_RANGES = ((0, 1), (0, 5), (-1, 5), (0, 100), (-25, 100))
_LARGEST_CAPACITY = 6
_TINY_UNITS = 4  # of flow in a tiny network
_VIOLATIONS = {
    invariants.BOUNDS: "the flow on arc {} left its bounds",
    invariants.CONSERVATION: "the surplus of node {} no longer matched its flows",
    invariants.PRICE_FELL: "the price of node {} fell",
    invariants.SLACKNESS: "arc {} lost complementary slackness",
    invariants.DEFICIT_PRICE: "the price of node {} changed while it was in deficit",
    invariants.WRONG_COPY: "a fresh copy differed from the master pair at node {}",
}


class Failure(Exception):
    """A solve broke an invariant, did not end, or gave a wrong answer."""


@dataclass(frozen=True)
class Counts:
    """Totals over some solves. `StressReport` explains the fields."""

    merges: int = 0
    accepted: int = 0
    discarded: int = 0
    kills: int = 0
    interleavings: int = 0
    oldest_copy: int = 0
    cut_short: int = 0
    updates: int = 0
    phases: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        sums = {name: count + getattr(other, name) for name, count in vars(self).items()}
        return Counts(**sums | {"oldest_copy": max(self.oldest_copy, other.oldest_copy)})


class Case(NamedTuple):
    """A problem, and the conditions that it is solved under."""

    network: Network  # with lower bounds of 0, and whole numbers on which no kernel overflows
    method: str
    workers: int
    relax: bool = False
    feasible: bool = True
    fault: str | None = None
    batch: int = BATCH_WORK  # the work that one copy serves
    ring: int = 0  # the length that the log is cut to; 0 leaves it whole
    seed: int = 0  # of the delays and the order of steps
    interval: int = NEVER  # between global price updates
    price: Money | None = None  # to start from, if not zeros
    may_be_long: bool = False  # a user's network may need any number of steps, but a random one needs few

    def __str__(self) -> str:
        extras = " and ".join(["relaxation"] * self.relax + ["price updates"] * (self.interval != NEVER))
        size = f"{self.workers} workers, {self.network.nodes} nodes, {self.network.arcs} arcs"
        return f"{self.method}{extras and ' with '}{extras}, {size}"

    @property
    def problem(self) -> Problem:
        """The network as it is. It needs no preparing, so changes to preparation can't alter what a seed tests."""
        network = self.network
        return Problem(
            tail=network.tail,
            head=network.head,
            cost=network.cost,
            capacity=network.capacity,
            supply=network.supply,
            largest_cost=int(np.abs(network.cost).max(initial=0)),
            price=np.zeros(network.nodes, np.int64) if self.price is None else self.price,
        )

    def write_trial(self, trial: Words) -> None:
        trial.fill(0)
        trial[CHECKED], trial[SEED], trial[RING], trial[BATCH] = 1, self.seed, self.ring, self.batch
        if self.fault is not None:  # the faulty merges take one iteration at a time
            trial[FAULT], trial[BATCH] = MERGE_FAULTS[self.fault], 1

    def check_invariants(self, shared: Shared) -> None:
        if violation := shared.trial[VIOLATION]:
            raise Failure(_VIOLATIONS[violation].format(shared.trial[WHERE]))

    def check_ending(self, shared: Shared) -> None:
        """Check the state that the workers left, before a serial solve can finish their work or hide their error."""
        self.check_invariants(shared)
        if shared.queue.cursor[LISTED] == 0:
            reached = unload_state(shared)
            cost = int(total(self.network.cost, reached.flow))
            self.check_answer(Solution(cost=cost, flow=reached.flow, price=reached.price))
        elif not shared.control[STOP]:
            raise Failure(f"the workers came to rest after {shared.trial[MERGES]} merges, with surplus left")
        elif self.feasible:
            raise Failure("a worker found a feasible problem infeasible")

    def check_solve(self, run: Run, call: Call) -> None:
        """Have `run` solve the network as any method would, and check the answer or the verdict."""
        try:
            self.check_answer(solve_by(run, call, self.network, None))
        except InfeasibleError:
            if self.feasible:
                raise Failure("a feasible problem was called infeasible") from None

    def check_answer(self, solution: Solution) -> None:
        try:
            verify(self.network, solution)
        except VerificationError as error:
            raise Failure(f"the answer is wrong: {error}") from None


class Subject(NamedTuple):
    """What the methods are given of a user's network."""

    network: Network
    price: Money
    feasible: bool


def subject_of(network: Network) -> Subject:
    """The network as it is prepared; with real numbers, the first of its whole-numbered stages.

    One ordinary solve finds it. That raises any error but for infeasibility, which the workers can be left to find.
    """
    call, subjects = Call(workers=1), []

    def run(problem: Problem, start: Start | None) -> Outcome:
        outcome = run_method(call, "auto", problem, start)
        whole = Network(problem.tail, problem.head, problem.cost, problem.supply, problem.capacity)
        subjects.append(Subject(network=whole, price=problem.price, feasible=outcome.stranded is None))
        return outcome

    try:
        solve_by(run, call, network, None)
    except InfeasibleError:
        if not subjects:  # the supplies don't balance, so no method would run
            raise
    return subjects[0]


class Watchdog:
    """Limits the length of a solve; or, if the solve may be long, that of each stretch in which it routes no flow."""

    def __init__(self, case: Case, patience: int, unit: str, now: float) -> None:
        self._may_be_long, self._patience = case.may_be_long, patience
        self._accepted, self._since = 0, now
        lapse = "routed nothing for" if case.may_be_long else "not ended after"
        self.complaint = f"the solve had {lapse} {patience:,} {unit}"

    def allows(self, shared: Shared, now: float) -> bool:
        accepted = int(shared.tallies[:, ACCEPTED].sum())
        if self._may_be_long and accepted != self._accepted:
            self._accepted, self._since = accepted, now
        return now - self._since < self._patience


def random_network(random: np.random.Generator, nodes: int, feasible: bool) -> Network:
    """Two to four arcs a node, with small capacities and few distinct costs, so that searches meet and tie."""
    arcs = int(nodes * (2 + 2 * random.random()))
    draws, share_used = random.random((4, arcs)), random.random(arcs)
    least, greatest = _COST_RANGES[random.integers(len(_COST_RANGES))]
    spans = [[nodes], [nodes], [greatest - least + 1], [_LARGEST_CAPACITY + 1]]
    tail, head, cost, capacity = (draws * spans).astype(np.int64)
    return _network_carrying(nodes, tail, head, cost + least, capacity, share_used * (capacity + 1) // 1, feasible)


def tiny_network(random: np.random.Generator, nodes: int, feasible: bool) -> Network:
    """A few units to route, mostly from different sources. Each further iteration multiplies the interleavings.

    The supplies are those of one unit on each of the first arcs, most of which end at one of the last two nodes.
    """
    tail, head, cost, capacity = random.integers([[0], [0], [0], [1]], [[nodes], [nodes], [5], [3]], (4, 2 * nodes + 2))
    tail[:_TINY_UNITS] = random.integers(0, nodes - 1, _TINY_UNITS)
    head[:_TINY_UNITS] = np.maximum(random.integers(nodes - 2, nodes, _TINY_UNITS), tail[:_TINY_UNITS] + 1)
    cost[:_TINY_UNITS] += 2  # so that detours are worth finding
    return _network_carrying(nodes, tail, head, cost, capacity, np.arange(tail.size) < _TINY_UNITS, feasible)


def _network_carrying(
    nodes: int, tail: Indices, head: Indices, cost: Money, capacity: Amounts, flow: Numbers, feasible: bool
) -> Network:
    """The network whose supplies `flow` meets, unless it is to be infeasible."""
    supply = (np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)).astype(np.int64)
    if not feasible:  # node 0 gets one unit more than its arcs can take away
        moved = capacity[tail == 0].sum() + 1 - supply[0]
        supply[0] += moved
        supply[-1] -= moved
    return Network(tail, head, cost, supply, capacity)
