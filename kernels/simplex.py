"""The primal network simplex, with a strongly feasible tree and block pricing.

Artificial arcs carry the supplies at first, at a penalty above the cost of any path. A dense network is solved on
its cheap arcs, and the others join when their reduced cost is negative. This driver allocates the arrays and calls
the kernels for a bounded amount of work at a time.
"""

import math
from collections.abc import Callable

import numpy as np

from pdflow.kernels.jit import Array
from pdflow.kernels.simplex_layout import Problem, find_improving, load_arcs, read_flow, read_nodes, renumber
from pdflow.kernels.simplex_pivot import JUMPS, OPTIMAL, SCATTERED, Arcs, pivot_many
from pdflow.kernels.simplex_start import NONE, Search, grow_forest, plant
from pdflow.kernels.simplex_tree import Tree

WORK_PER_CALL = 30_000_000  # in arcs priced, each about a nanosecond
CHEAP_ARCS_PER_NODE = 20
SIFTING_ROUNDS = 10  # each scans every arc, and a chain of dear arcs could need one round an arc
FOREST_NODES = 4000  # below this, pivots grow the first forest faster than a search does


def run_simplex(
    tail: Array, head: Array, cost: Array, capacity: Array, supply: Array, keep_going: Callable[[], bool]
) -> tuple[Array, Array]:
    """Return a flow within its bounds and prices, which are optimal if the flow meets the supplies.

    The two satisfy complementary slackness, even for an infeasible problem, unless `keep_going` returned False.
    The arrays are int64, with balanced supplies, (nodes + 1) * (max|cost| + 1) <= 2**58, and each capacity and
    sum|supply| at most 2**61. There are fewer than 2**31 nodes and arcs. No price exceeds 2**59 in size.
    """
    if len(tail) == 0:
        return np.zeros(0, np.int64), np.zeros(len(supply), np.int64)
    simplex = _Simplex(Problem(tail, head, cost, capacity), supply)
    loaded = _cheap_arcs(cost, len(supply))
    simplex.load(np.arange(len(tail)) if loaded is None else np.flatnonzero(loaded))
    if len(supply) >= FOREST_NODES and not supply.all():
        simplex.grow_forest(supply)
    rounds = 0
    while simplex.optimise(keep_going) and loaded is not None:
        chosen = np.empty(len(tail), np.int64)
        found = find_improving(simplex.problem, simplex.price, loaded, chosen)
        if not found:
            break
        simplex.load(chosen[:found])
        rounds += 1
        if rounds == SIFTING_ROUNDS:
            simplex.load(np.flatnonzero(~loaded))
            loaded = None
    return simplex.flow(), simplex.price


def _cheap_arcs(cost: Array, nodes: int) -> Array | None:
    """A mask of the arcs to start with, or None if the network is too sparse to leave any out."""
    share = CHEAP_ARCS_PER_NODE * nodes / len(cost)
    if share > 0.5:
        return None
    sample = np.sort(cost[:: len(cost) // 4096 | 1])
    return cost <= sample[int(share * len(sample))]


class _Simplex:
    """The arrays of one solve."""

    def __init__(self, problem: Problem, supply: Array) -> None:
        nodes, arcs = len(supply), len(problem.cost)
        penalty = (nodes + 1) * (max(int(problem.cost.max()), -int(problem.cost.min())) + 1)
        # A reduced cost is the cost of a cycle: at most one penalty, and real arcs that add up to less than another.
        money = np.int32 if 2 * penalty < 2**31 else np.int64
        parent, arc, size, last, after, before, name, self.place = np.empty((8, nodes + 2), np.uint32)
        up, down, self.spare = np.empty((3, nodes + 2), np.int64)
        self.tree = Tree(parent, arc, up, down, size, last, after, before, np.empty(nodes + 2, money), name)
        self.arcs = Arcs(*(np.empty(arcs, kind) for kind in (np.uint32, np.uint32, money, np.int64, np.int32)))
        self.scratch = np.empty((2, nodes + 2), np.uint32)
        self.counters = np.zeros(2, np.int64)
        self.price = np.empty(nodes, np.int64)
        self.problem, self.penalty = problem, penalty
        self.count = 0  # of the arcs loaded
        plant(self.tree, supply, penalty)
        read_nodes(self.tree, self.price, self.place)

    def load(self, chosen: Array) -> None:
        stride = max(3, len(chosen) // len(self.price))
        self.count = load_arcs(self.problem, chosen, self.place, self.arcs, self.count, stride)

    def grow_forest(self, supply: Array) -> None:
        first_in, next_in = np.full(len(self.place), NONE), np.empty(self.count, np.uint32)
        search = Search(first_in, next_in, np.empty(self.count, np.int64), self.spare, self.place)
        shift = max(0, (self.penalty // math.isqrt(len(self.place))).bit_length() - 31)  # so most distances fit 31 bits
        grow_forest(self.tree, self.arcs, self.count, supply, search, shift)
        renumber(self.tree, self.arcs, self.count, self.place, self.spare)

    def optimise(self, keep_going: Callable[[], bool]) -> bool:
        """Pivot on the loaded arcs and update `price`. Return whether the optimum was reached."""
        tree, arcs, count = self.tree, self.arcs, self.count
        block = max(10, int(1.5 * math.sqrt(count)))
        jump_limit = (count + 8 * len(self.price)) // 3 + 5000  # these cost about as much as renumbering
        status = None
        while status != OPTIMAL and keep_going():
            status = pivot_many(tree, arcs, count, block, WORK_PER_CALL, jump_limit, self.counters, self.scratch)
            if status == SCATTERED:
                renumber(tree, arcs, count, self.place, self.spare)
                self.counters[JUMPS] = 0
        read_nodes(tree, self.price, self.place)
        return status == OPTIMAL

    def flow(self) -> Array:
        flow = np.zeros(len(self.problem.cost), np.int64)
        read_flow(self.tree, self.arcs, self.count, flow)
        return flow
