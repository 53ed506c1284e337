"""The primal network simplex, with a strongly feasible tree and block pricing.

The tree is that of Cunningham, "A network simplex method" (1976), and the pricing is that of Grigoriadis, "An efficient
implementation of the network simplex method" (1986). With n nodes and m arcs, a pivot takes O(m) time at worst to find
its arc, and O(n) to update the tree. The number of pivots is finite, but has no known polynomial bound under this rule.

Artificial arcs carry the surpluses at first, at a penalty above the cost of any path. A dense or warm-started network
is solved by sifting: only its most promising arcs are loaded, and the others join when they violate slackness. This
driver allocates the arrays and calls the kernels for a bounded amount of work at a time.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pdflow._arrays import Amounts, Money
from pdflow._solver import traits
from pdflow._solver.methods.sampling import find_choosers, sample_beats, start_from_sample
from pdflow._solver.passes import is_optimal, lay_out_slots
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import BETWEEN, EMPTY, Warm
from pdflow.kernels.simplex import forest
from pdflow.kernels.simplex.layout import (
    Given,
    choose_arcs,
    init_tree,
    load_arcs,
    move_nodes,
    number_nodes,
    read_flow,
    read_nodes,
)
from pdflow.kernels.simplex.pivot import (
    COUNTERS,
    JUMPS,
    OPTIMAL,
    PIVOTING_WORK,
    PIVOTS,
    SCATTERED,
    WORK,
    Arcs,
    pivot_many,
)
from pdflow.kernels.simplex.tree import ARTIFICIAL, Tree
from pdflow.sched.team import ALONE, Team, close_up
from pdflow.sched.threads import KeepGoing

# `python -m bench methods` measures these, in its column for the simplex.
_BLOCK_FACTOR, _LEAST_BLOCK = 1.5, 10  # a block is this factor times the square root of the number of arcs loaded
_LEAST_STRIDE = 3  # arcs that are priced one after the other lie at least this far apart in the input
_COLD_ARCS_PER_NODE = 20  # loaded at first
_SIFTING_RATIO = 2  # sift only if there are this many times more arcs than would be loaded at first
_SIFTING_ROUNDS = 10  # then all arcs are loaded: each round scans them all, and might find only one
_SAMPLE = 4096  # arcs, from which the most promising are judged
_FOREST_NODES = 4000  # below this, pivots grow a cold forest faster than a search does
# The nodes are renumbered once jumps along the thread have cost about as much as renumbering does.
_ARCS_PER_NODE_RENUMBERED = 8  # renumbering a node costs as much as renumbering this many arcs
_ARCS_PER_JUMP = 3  # and a jump as much as this many
_EXTRA_JUMPS = 5000  # for the fixed cost of leaving the kernel

# `python -m bench core warm` measures these.
_WARM_ARCS_PER_NODE, _WARM_ONE_IN = 2, 32  # loaded at first: so many, or this share if that is more
_WARM_BLOCK = 160  # at most: near the optimum a long block finds no better arc, and each pass makes few pivots
_FEW_UNBALANCED = 100  # nodes
_SLACK_DIVISOR = 4  # with no surplus, the forest's paths are no longer than the slack of the loaded arcs over this

# `python -m bench workloads lot_sizing grid_wide more` measures these, for networks where pivots are local.
_LOCAL_ARCS_PER_NODE = 10  # at most
_LOCAL_BLOCK, _PIVOT_WORK_PER_ARC = 32, 16  # a block has at least so many arcs, and more if pivots prove costly

# These decide how soon a solve stops, which `python -m bench service stops` measures.
_WORK_BETWEEN_POLLS = 3_000_000  # in arcs priced, each about a nanosecond
_FOREST_STEPS_BETWEEN_POLLS = 10_000

# These shape only the reports of progress.
_WORK_BETWEEN_ESTIMATES = 100_000_000
_DONE_WHEN_FEASIBLE = 0.9  # a feasible flow is not yet the cheapest

_NO_LIMIT = 2**63 - 1


def run_simplex(
    problem: Problem, keep_going: KeepGoing, warm: Warm | None = None, team: Team = ALONE
) -> tuple[Amounts, Money]:
    """Return a flow within its bounds and prices, which are optimal if the flow meets the supplies.

    The two satisfy complementary slackness, even for an infeasible problem, unless `keep_going` returned False.
    The arrays of `warm` are overwritten. The `team` prices arcs in, and one thread pivots.
    """
    if not problem.cost.size:
        return np.zeros(0, np.int64), np.zeros(problem.supply.size, np.int64)
    simplex = new_simplex(problem, keep_going, warm, team)
    simplex.run(math.inf, keep_going)
    return simplex.take_pair()


def start_for_simplex(problem: Problem, given: Warm | None, on_tree: Warm | None, team: Team) -> Warm | None:
    """The user's start, unless it is so far off that a spanning tree's flow or a sample would be better."""
    if given is None or (on_tree is not None and np.count_nonzero(given.surplus) > _FEW_UNBALANCED):
        return on_tree
    return None if sample_beats(problem, given, team) else given


def new_simplex(
    problem: Problem, keep_going: KeepGoing, warm: Warm | None, team: Team, on_doubt: Callable[[], None] | None = None
) -> "Simplex":
    """Without `warm`, it starts from a sample if it can. It calls `on_doubt` if the sample is infeasible."""

    def solve(part: Problem) -> tuple[Amounts, Money]:
        pair = run_simplex(part, lambda _: keep_going(0.0), team=team)
        if on_doubt is not None and not is_optimal(part, *pair, team):
            on_doubt()
        return pair

    if warm is None and (choosers := find_choosers(problem)) is not None:
        problem, warm = start_from_sample(problem, choosers, solve, team)
    return Simplex(problem, warm, team)


def pivots_locally(problem: Problem) -> bool:
    """Whether a pivot is likely to touch only the nodes round its arc, because its cycle is short.

    That is so in small pieces, and where a hub closes each cycle. Then it hardly matters which arc enters.
    """
    if problem.supply.size < max(_FOREST_NODES, problem.tail.size / _LOCAL_ARCS_PER_NODE):
        return False
    return (traits.has_hub(problem) and traits.is_in_order(problem)) or traits.is_in_pieces(problem)


def _cold_start(problem: Problem) -> Warm:
    state = np.empty(problem.cost.size, np.int8)
    state.fill(EMPTY)  # `np.full` takes several times as long on a tiny problem
    return Warm(
        flow=np.zeros(problem.cost.size, np.int64),
        price=np.zeros(problem.supply.size, np.int64),
        surplus=problem.supply,
        state=state,
    )


def _new_tree(entries: int, money: type[np.signedinteger]) -> Tree:
    return Tree(
        parent=np.empty(entries, Index),
        arc=np.empty(entries, Index),
        up=np.empty(entries, np.int64),
        down=np.empty(entries, np.int64),
        size=np.empty(entries, Index),
        last=np.empty(entries, Index),
        after=np.empty(entries, Index),
        before=np.empty(entries, Index),
        price=np.empty(entries, money),
        name=np.empty(entries, Index),
    )


def _new_arcs(count: int, money: type[np.signedinteger]) -> Arcs:
    return Arcs(
        tail=np.empty(count, Index),
        head=np.empty(count, Index),
        cost=np.empty(count, money),
        capacity=np.empty(count, np.int64),
        name=np.empty(count, np.int32),
    )


class Simplex:
    """One solve of a problem that has arcs. It begins with a tree of artificial arcs, and with no arc loaded."""

    def __init__(self, problem: Problem, warm: Warm | None, team: Team) -> None:
        self.nodes, most_loaded, self.team = problem.supply.size, problem.cost.size, team
        self.is_warm, self.is_local = warm is not None, warm is None and pivots_locally(problem)
        self.penalty = (self.nodes + 1) * (problem.largest_cost + 1)
        if warm is None:
            warm = _cold_start(problem)
        else:
            self.penalty += int(warm.price.max())  # artificial arcs are priced from the start's prices
            most_loaded += int(np.count_nonzero(warm.state == BETWEEN))  # these are loaded as two halves
        self.given = Given(
            tail=problem.tail, head=problem.head, cost=problem.cost, capacity=problem.capacity, flow=warm.flow
        )
        self.price, self.surplus, self.state = warm.price, warm.surplus, warm.state
        self.surplus.setflags(write=False)  # as the supplies are, so that one compilation serves both
        # A reduced cost is the cost of a cycle. That holds at most one penalty, and its other costs add up to less.
        money = np.int32 if 2 * self.penalty < 2**31 else np.int64
        entries = self.nodes + 2  # with the root and its sentinel parent
        self.tree, self.arcs = _new_tree(entries, money), _new_arcs(most_loaded, money)
        self.place, self.spare = np.empty(entries, Index), np.empty(entries, np.int64)
        self.scratch = np.empty((2, entries), Index)  # the two sides of a cycle
        self.counters = np.zeros(COUNTERS, np.int64)
        self.chosen = np.empty(problem.cost.size, Index)
        self.count, self.left_out = 0, problem.cost.size  # entries of `arcs` in use, and input arcs not yet loaded
        self.rounds, self.slack = 0, 0  # of sifting, and the bound on slack by which arcs were last loaded
        self.routed, self.next_estimate = 0.0, _WORK_BETWEEN_ESTIMATES
        init_tree(self.tree, self.surplus, self.price, self.penalty, self.place)

    @property
    def work(self) -> int:
        return int(self.counters[WORK])

    @property
    def pivoting_work(self) -> int:
        return int(self.counters[PIVOTING_WORK])

    @property
    def pivots(self) -> int:
        return int(self.counters[PIVOTS])

    def run(self, budget: float, keep_going: KeepGoing) -> bool:
        """Go on until the optimum, and return True; or until `work` is over the budget, or `keep_going` says no."""
        if not self.rounds:
            self.rounds = 1
            self._load_promising_arcs()
            if self._needs_forest():
                self._grow_forest(keep_going)
        while self._pivot_until_optimal(budget, keep_going):
            if not self._load_violating_arcs():
                return True
        return False

    def _load_promising_arcs(self) -> None:
        """Load a few arcs for each node, those nearest to violating slackness; or all, if that is not many more."""
        tail, head, cost = self.given.tail, self.given.head, self.given.cost
        wanted = _COLD_ARCS_PER_NODE * self.nodes
        if self.is_warm:
            wanted = max(_WARM_ARCS_PER_NODE * self.nodes, min(cost.size // _WARM_ONE_IN, wanted))
        if _SIFTING_RATIO * wanted > cost.size:
            self._load_below(_NO_LIMIT)
            return
        sample = slice(None, None, cost.size // _SAMPLE | 1)
        slack = np.sort(self.state[sample] * (cost[sample] + self.price[head[sample]] - self.price[tail[sample]]))
        most = int(slack[slack.size * wanted // cost.size])
        if self.is_warm:
            most = max(most, 0)  # arcs between their bounds have a slack of 0, and must all be loaded
        self._load_below(most + 1)

    def _load_violating_arcs(self) -> bool:
        """Load the arcs that violate slackness, or after many rounds all that are left. Return whether any were."""
        slack = 0 if self.rounds < _SIFTING_ROUNDS else _NO_LIMIT
        self.rounds += 1
        return self._load_below(slack)

    def _load_below(self, slack: int) -> bool:
        """Load the arcs with less slack than this. Return whether there were any."""
        if not self.left_out:
            return False
        lists = self.team.split(choose_arcs, self.state.size, self.given, self.price, self.state, slack, self.chosen)
        found = close_up(self.chosen, lists)
        if found:
            self.slack = slack
            stride = max(_LEAST_STRIDE, found // self.nodes)
            self.count = load_arcs(self.given, self.chosen[:found], self.place, self.arcs, self.count, stride)
            self.left_out -= found
        return found > 0

    def _needs_forest(self) -> bool:
        """A cold forest holds only nodes with no supply or demand, and pays only on a large network."""
        return self.is_warm or (self.nodes >= _FOREST_NODES and not self.surplus.all())

    def _grow_forest(self, keep_going: KeepGoing) -> None:
        """Replace artificial arcs by a forest of shortest paths to the nodes in deficit."""
        search = self._new_search()
        # A warm forest is never cut short. It is quick to grow, and a resumed solve makes no progress without it.
        while forest.grow_forest(search, _FOREST_STEPS_BETWEEN_POLLS):
            if not (self.is_warm or keep_going(0.0)):
                break
        forest.plant_forest(self.tree, self.arcs, search, self.place)
        move_nodes(self.tree, self.arcs, self.count, self.place, self.spare)

    def _new_search(self) -> forest.Search:
        # Lengths lose enough bits for a path of sqrt(nodes) arcs to fit. Longer distances are clipped.
        shift = max(0, (self.penalty // math.isqrt(self.place.size)).bit_length() - forest.DISTANCE_BITS)
        farthest = forest.FARTHEST
        # With no surplus to route, prices should stay close to the start's, so that the arcs left out keep their slack.
        if not self.surplus.any():
            farthest = min(max(self.slack, 0) // _SLACK_DIVISOR >> shift, farthest)
        # A warm start's flow belongs in the forest even where no demand is left, so every node may start a tree.
        search = forest.new_search(self.surplus, self.count, farthest + 1, spans_all=self.is_warm)
        count, fill = partial(forest.count_slots, self.arcs), partial(forest.fill_slots, self.arcs, search)
        lay_out_slots(search.first, self.count, 1, count, partial(fill, self.price, shift), self.team)
        return search

    def _pivot_until_optimal(self, budget: float, keep_going: KeepGoing) -> bool:
        """Pivot on the loaded arcs and update `price`. Return whether their optimum was reached."""
        tree, arcs, count = self.tree, self.arcs, self.count
        jump_limit = (count + _ARCS_PER_NODE_RENUMBERED * self.nodes) // _ARCS_PER_JUMP + _EXTRA_JUMPS
        status = None
        while status != OPTIMAL and self.counters[WORK] <= budget and keep_going(self._fraction_done()):
            block = self._block_size()
            status = pivot_many(tree, arcs, count, block, _WORK_BETWEEN_POLLS, jump_limit, self.counters, self.scratch)
            if status == SCATTERED:
                self.renumber()
        read_nodes(tree, self.price, self.place)
        return status == OPTIMAL

    def renumber(self) -> None:
        number_nodes(self.tree, self.place, self.scratch)
        move_nodes(self.tree, self.arcs, self.count, self.place, self.spare)
        self.counters[JUMPS] = 0

    def _block_size(self) -> int:
        block = max(_LEAST_BLOCK, int(_BLOCK_FACTOR * math.sqrt(self.count)))
        if self.is_local:
            return min(block, max(_LOCAL_BLOCK, self.pivoting_work // (_PIVOT_WORK_PER_ARC * self.pivots + 1)))
        return min(block, _WARM_BLOCK) if self.is_warm else block

    def _fraction_done(self) -> float:
        """Judged now and then, by how much of the surplus has left the artificial arcs."""
        if self.counters[WORK] > self.next_estimate:
            self.next_estimate += _WORK_BETWEEN_ESTIMATES
            artificial = np.flatnonzero(self.tree.arc[1:-1] == ARTIFICIAL) + 1
            left = np.minimum(self.tree.up[artificial], self.tree.down[artificial]).sum()
            self.routed = max(1 - float(left) / max(float(np.abs(self.surplus).sum()), 1), 0.0)
        return _DONE_WHEN_FEASIBLE * self.routed

    def take_pair(self) -> tuple[Amounts, Money]:
        """The flow and the prices. This ends the solve, since it adds the loaded arcs' flows in place."""
        read_flow(self.tree, self.arcs, self.count, self.given.flow)
        return self.given.flow, self.price
