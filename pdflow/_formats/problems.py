"""The problems that a file can pose, and how each is solved and verified, in the file's own terms.

Each holds the file's arcs as a `Network`, and gives its answer as a `Solution` on those arcs. A maximum flow and a
matching are verified as the circulations that they are equivalent to.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

import pdflow
from pdflow._errors import InfeasibleError, UnboundedError, VerificationError
from pdflow._explain import name_some
from pdflow._network import Labels, Network, count_from
from pdflow._numbers import UNLIMITED
from pdflow._scale import total
from pdflow._solution import Solution, Stats
from pdflow._solver.service import Solver
from pdflow.kernels.base.jit import Array


@dataclass(frozen=True)
class Problem:
    """A minimum cost flow problem. The other kinds replace what differs."""

    network: Network
    kind: ClassVar[str] = "min"
    objective: ClassVar[str] = "Optimal cost"
    has_prices: ClassVar[bool] = True

    def solve(self, method: str, workers: int | None, time_limit: float | None, **options: Any) -> Solution:
        return pdflow.solve(self.network, method, workers, time_limit, **options)

    def verify(self, solution: Solution) -> None:
        pdflow.verify(self.network, solution)

    def value_of(self, flow: Array) -> Any:
        """The objective's value for any flow."""
        return total(self.network.cost, flow)


@dataclass(frozen=True)
class FlowProblem(Problem):
    """`p max`. A solution's cost is the flow's value, and its prices are 1 on the source's side of a cut, else 0."""

    source: int
    sink: int
    kind = "max"
    objective = "Maximum flow"

    def solve(self, method: str, workers: int | None, time_limit: float | None, **options: Any) -> Solution:
        network, solver = self.network, _WatchedSolver(workers, options.get("progress"))
        arcs = network.tail, network.head, network.capacity
        try:
            with solver:
                best = pdflow.max_flow(
                    *arcs, self.source, self.sink, method, time_limit=time_limit, nodes=network.nodes, solver=solver
                )
        except UnboundedError as error:
            path = name_some("arc", error.cycle, Labels(network).arc)
            raise UnboundedError(
                f"nothing limits the flow from the source to the sink along {path}", error.cycle
            ) from None
        return Solution(best.value, best.flow, best.source_side.astype(np.int64), solver.stats("pseudoflow"))

    def verify(self, solution: Solution) -> None:
        """Each unit that returns from the sink to the source, on one more arc, gains 1."""
        network = self.network
        ends = np.append(network.tail, self.sink), np.append(network.head, self.source)
        capacity = np.append(network.capacity, np.inf if network.capacity.dtype.kind == "f" else UNLIMITED)
        circulation = Network(*ends, np.append(network.cost, -1), network.supply, capacity)
        count_from(circulation, Labels(network).first)
        price = solution.price.copy()
        price[[self.source, self.sink]] = 1, 0  # a CSV file has no price for a node without arcs
        pdflow.verify(circulation, Solution(-solution.cost, np.append(solution.flow, solution.cost), price))

    def value_of(self, flow: Array) -> Any:
        return total(flow, (self.network.tail == self.source).astype(np.int64) - (self.network.head == self.source))


@dataclass(frozen=True)
class MatchingProblem(Problem):
    """`p asn`: match the whole smaller side at the least cost. A solution has a flow of 1 on each pair, no prices."""

    on_left: Array
    kind = "asn"
    has_prices = False
    sign: ClassVar[int] = 1  # of the costs that are minimised

    def solve(self, method: str, workers: int | None, time_limit: float | None, **options: Any) -> Solution:
        from scipy.sparse import csr_array

        network, solver = self.network, _WatchedSolver(workers, options.get("progress"))
        left, right = np.flatnonzero(self.on_left), np.flatnonzero(~self.on_left)
        rows, cols = np.searchsorted(left, network.tail), np.searchsorted(right, network.head)
        by_cost = np.argsort(self.sign * network.cost)
        pairs, first = np.unique((rows * right.size + cols)[by_cost], return_index=True)
        arcs = by_cost[first]  # the best of each pair's parallel arcs
        matrix = csr_array((network.cost[arcs], (rows[arcs], cols[arcs])), (left.size, right.size))
        maximize = self.sign < 0
        try:
            with solver:
                best = pdflow.assignment(
                    matrix, maximize, method=method, any_size=maximize, time_limit=time_limit, solver=solver
                )
        except InfeasibleError as error:
            raise self._too_few_partners(np.append(left, right)[error.nodes]) from None
        flow = np.zeros(network.arcs, np.int64)
        flow[arcs[np.searchsorted(pairs, best.rows * right.size + best.cols)]] = 1
        return Solution(best.cost, flow, np.zeros(0, np.int64), solver.stats(method))

    def verify(self, solution: Solution) -> None:
        """The prices come from a second solve. They are checked, not trusted: any optimal ones prove any optimum."""
        network, flow = self.network, solution.flow
        if (odd := np.flatnonzero((flow != 0) & (flow != 1))).size:
            raise VerificationError(
                f"arc {Labels(network).arc_with_ends(odd[0])} carries {flow[odd[0]]}, which is not 0 or 1"
            )
        partners = np.bincount(np.append(network.tail[flow == 1], network.head[flow == 1]), minlength=network.nodes)
        if (wrong := np.flatnonzero((partners > 1) | (partners < self._required()))).size:
            raise VerificationError(f"node {Labels(network).node(wrong[0])} has {partners[wrong[0]]} partners")
        circulation = self._circulation()
        best = pdflow.solve(circulation)
        try:
            pdflow.verify(circulation, Solution(self.sign * solution.cost, np.append(flow, partners), best.price))
        except VerificationError:
            values = f"the file states {solution.cost}, its pairs total {self.value_of(flow)}"
            raise VerificationError(f"{values}, and the best total is {self.sign * best.cost}") from None

    def _required(self) -> Array:
        """The nodes that must have a partner."""
        return (self.on_left == (2 * self.on_left.sum() <= self.on_left.size)) & (self.sign > 0)

    def _circulation(self) -> Network:
        """One more node sends a unit to each matched node on the left, and gets one from each on the right."""
        network, nodes = self.network, np.arange(self.network.nodes)
        return Network(
            tail=np.append(network.tail, np.where(self.on_left, network.nodes, nodes)),
            head=np.append(network.head, np.where(self.on_left, nodes, network.nodes)),
            cost=np.append(self.sign * network.cost, np.zeros_like(nodes)),
            supply=np.zeros(network.nodes + 1, np.int64),
            capacity=1,
            lower=np.append(np.zeros(network.arcs, np.int64), self._required()),
        )

    def _too_few_partners(self, nodes: Array) -> InfeasibleError:
        network = self.network
        partners = np.union1d(network.head[np.isin(network.tail, nodes)], network.tail[np.isin(network.head, nodes)])
        needy = name_some("node", nodes.tolist(), Labels(network).node)
        offered = "only " + name_some("node", partners.tolist(), Labels(network).node) if partners.size else "no node"
        message = f"{needy} must be matched, but can be paired with {offered}"
        return InfeasibleError(message, nodes.tolist(), nodes.size - partners.size)


class HeaviestMatchingProblem(MatchingProblem):
    """`p asn`, maximised: the greatest weight of a matching of any size."""

    kind = "asn-maximize"
    objective = "Best weight"
    sign = -1


class _WatchedSolver(Solver):
    """Shows the progress of the solves that a problem makes, and notes which method ran."""

    def __init__(self, workers: int | None, progress: Callable[[float], None] | None) -> None:
        super().__init__(workers)
        self._progress, self._began = progress, time.perf_counter()
        self._last: Stats | None = None

    def solve(self, network: Network, method: str = "auto", **options: Any) -> Solution:
        solution = super().solve(network, method, **options | {"progress": self._progress})
        self._last = solution.stats
        return solution

    def stats(self, otherwise: str) -> Stats:
        """Those of the last solve, or of the method `otherwise` if there was none, with the time of the whole."""
        return replace(self._last or Stats(otherwise), seconds=time.perf_counter() - self._began)
