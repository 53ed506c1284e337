"""The primal network simplex, with a strongly feasible tree and block pricing.

Artificial arcs carry the surpluses at first, at a penalty above the cost of any path. A dense or warm-started network
is solved on its most promising arcs, and the others join when they violate slackness. This driver allocates the
arrays and calls the kernels for a bounded amount of work at a time.
"""

import math

import numpy as np

from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import BETWEEN, EMPTY, Warm
from pdflow.kernels.simplex.layout import Given, choose_arcs, load_arcs, read_flow, read_nodes, renumber
from pdflow.kernels.simplex.pivot import JUMPS, OPTIMAL, SCATTERED, WORK, Arcs, pivot_many
from pdflow.kernels.simplex.start import NONE, Search, grow_forest, plant, seed_forest, size_forest
from pdflow.kernels.simplex.tree import ARTIFICIAL, Tree
from pdflow.sched.threads import KeepGoing

WORK_PER_CALL = 3_000_000  # in arcs priced, each about a nanosecond
CHEAP_ARCS_PER_NODE = 20
WARM_ARCS_PER_NODE = 2
SIFTING_ROUNDS = 10  # each scans every arc, and a chain of dear arcs could need one round an arc
FOREST_NODES = 4000  # below this, pivots grow a cold forest faster than a search does
FOREST_STEPS = 10_000  # between polls
_WORK_BETWEEN_REPORTS = 100_000_000
_SAMPLE = 4096
_ALL = 2**63 - 1


def run_simplex(problem: Problem, keep_going: KeepGoing, warm: Warm | None = None) -> tuple[Array, Array]:
    """Return a flow within its bounds and prices, which are optimal if the flow meets the supplies.

    The two satisfy complementary slackness, even for an infeasible problem, unless `keep_going` returned False.
    `warm` is used up.
    """
    return run_simplex_within(math.inf, problem, keep_going, warm)[:2]


def run_simplex_within(
    budget: float, problem: Problem, keep_going: KeepGoing, warm: Warm | None
) -> tuple[Array, Array, bool]:
    """As `run_simplex`, giving up after about `budget` units of work. The last value says whether it did give up."""
    nodes = len(problem.supply)
    if not len(problem.cost):
        return np.zeros(0, np.int64), np.zeros(nodes, np.int64), False
    simplex = _Simplex(problem, warm, budget)
    simplex.load_cheapest((CHEAP_ARCS_PER_NODE if warm is None else WARM_ARCS_PER_NODE) * nodes)
    if warm is not None or (nodes >= FOREST_NODES and not problem.supply.all()):
        simplex.grow_forest(keep_going)
    rounds = 1
    while simplex.optimise(keep_going) and simplex.load_below(0 if rounds < SIFTING_ROUNDS else _ALL):
        rounds += 1
    read_flow(simplex.tree, simplex.arcs, simplex.count, simplex.given.flow)
    return simplex.given.flow, simplex.price, simplex.counters[WORK] > budget


class _Simplex:
    """The arrays of one solve."""

    def __init__(self, problem: Problem, warm: Warm | None, budget: float) -> None:
        nodes, slots = len(problem.supply), len(problem.cost)
        self.is_warm, self.budget = warm is not None, budget
        self.penalty = (nodes + 1) * (problem.largest_cost + 1)
        if warm is None:
            warm = Warm(
                np.zeros(slots, np.int64), np.zeros(nodes, np.int64), problem.supply, np.full(slots, EMPTY, np.int8)
            )
        else:
            self.penalty += int(warm.price.max())  # artificial arcs are priced from the start's prices
            slots += int(np.count_nonzero(warm.side == BETWEEN))
        self.given = Given(*problem[:4], warm.flow)
        _, self.price, self.surplus, self.side = warm
        self.surplus.flags.writeable = False  # as the supplies are, so that one compilation serves both
        # A reduced cost is the cost of a cycle: at most one penalty, and the rest adds up to less than another.
        money = np.int32 if 2 * self.penalty < 2**31 else np.int64
        index, entries = np.uint32, nodes + 2
        kinds = {"up": np.int64, "down": np.int64, "price": money}
        self.tree = Tree(*[np.empty(entries, kinds.get(field, index)) for field in Tree._fields])
        self.arcs = Arcs(*[np.empty(slots, kind) for kind in (index, index, money, np.int64, np.int32)])
        self.place, self.spare = np.empty(entries, index), np.empty(entries, np.int64)
        self.scratch = np.empty((2, entries), index)
        self.counters = np.zeros(3, np.int64)
        self.chosen = np.empty(len(problem.cost), np.uint32)
        self.count, self.left_out = 0, len(problem.cost)
        self.routed, self.next_report = 0.0, _WORK_BETWEEN_REPORTS
        plant(self.tree, self.surplus, self.price, self.penalty, self.place)

    def load_cheapest(self, wanted: int) -> None:
        """Load about `wanted` arcs, those nearest to violating slackness; or all, if that is not many more."""
        tail, head, cost = self.given[:3]
        if 2 * wanted > len(cost):
            self.load_below(_ALL)
            return
        every = slice(None, None, len(cost) // _SAMPLE | 1)
        slack = np.sort(self.side[every] * (cost[every] + self.price[head[every]] - self.price[tail[every]]))
        most = int(slack[len(slack) * wanted // len(cost)])
        self.load_below((max(most, 0) if self.is_warm else most) + 1)  # arcs between their bounds have no slack

    def load_below(self, slack: int) -> int:
        """Load the arcs with less slack than this, and return their number."""
        found = choose_arcs(self.given, self.price, self.side, slack, self.chosen) if self.left_out else 0
        if found:
            self.slack = slack
            stride = max(3, found // len(self.price))
            self.count = load_arcs(self.given, self.chosen[:found], self.place, self.arcs, self.count, stride)
            self.left_out -= found
        return found

    def grow_forest(self, keep_going: KeepGoing) -> None:
        shift = max(0, (self.penalty // math.isqrt(len(self.place))).bit_length() - 30)  # so most distances fit
        # With no surplus to route, prices should stay close to the start's, at which the arcs left out are idle.
        farthest = _ALL if self.surplus.any() else 2 * (max(self.slack, 0) // 4 >> shift) + 2
        # A warm start's flow belongs in the forest even where no demand is left, so every node may start a tree.
        cursor = np.array([0, 0, 1 if self.is_warm else len(self.place)])
        lists = np.full(len(self.place), NONE), np.empty(self.count, np.uint32), np.empty(self.count + 1, np.int64)
        search = Search(*lists, self.spare, self.place, self.price, farthest, shift, cursor)
        seed_forest(self.arcs, self.count, self.surplus, search)
        # From a warm start the forest is quick to grow, and a solve that resumes could get nowhere without it.
        while grow_forest(self.tree, self.arcs, self.count, search, FOREST_STEPS):
            if not (self.is_warm or keep_going(0.0)):
                break
        size_forest(self.tree, search)
        renumber(self.tree, self.arcs, self.count, self.place, self.spare)

    def optimise(self, keep_going: KeepGoing) -> bool:
        """Pivot on the loaded arcs and update `price`. Return whether the optimum was reached."""
        tree, arcs, count = self.tree, self.arcs, self.count
        block = max(10, int(1.5 * math.sqrt(count)))
        jump_limit = (count + 8 * len(self.price)) // 3 + 5000  # these cost about as much as renumbering
        status = None
        while status != OPTIMAL and self.counters[WORK] <= self.budget and keep_going(self.share_routed()):
            status = pivot_many(tree, arcs, count, block, WORK_PER_CALL, jump_limit, self.counters, self.scratch)
            if status == SCATTERED:
                renumber(tree, arcs, count, self.place, self.spare)
                self.counters[JUMPS] = 0
        read_nodes(tree, self.price, self.place)
        return status == OPTIMAL

    def share_routed(self) -> float:
        """How much of the surplus has left the artificial arcs, as of the last look."""
        if self.counters[WORK] > self.next_report:
            self.next_report += _WORK_BETWEEN_REPORTS
            artificial = np.flatnonzero(self.tree.arc[1:-1] == ARTIFICIAL) + 1
            left = np.minimum(self.tree.up[artificial], self.tree.down[artificial]).sum()
            self.routed = max(1 - float(left) / max(float(np.abs(self.surplus).sum()), 1), 0.0)
        return 0.9 * self.routed  # a feasible flow is not yet the cheapest
