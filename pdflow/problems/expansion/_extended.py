"""The extended network of Deaconu and Majercsik (2021), in which a cheapest flow is a cheapest expansion.

Each arc becomes parallel pieces: a free one for the capacity that it has, and a priced one for each tier on offer.
The sources are merged into one node and the sinks into another. The least cost of carrying a flow is a convex,
piecewise linear function of its value, and each solve gives a point of that function with a tangent.
The numbers of equations and theorems are those of their paper.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._network import Network, with_real_amounts
from pdflow._scale import as_fraction
from pdflow._solution import Solution
from pdflow._solver import Call, solve_network
from pdflow._solver.prepare import cost_limit
from pdflow._text import name_some, show
from pdflow.problems.expansion._input import Options
from pdflow.problems.expansion._results import Expansion, Step, UnreachableError
from pdflow.problems.max_flow import MaxFlow, find_max_flow

# These two decide accuracy rather than speed, so no benchmark measures them.
_DIGITS = 13  # of a real flow value that a search chooses: the rest would be round-off
_ROUND_OFF = 4e-15  # of a real flow's value: a purchase this small is left out of the plan

_POINT_SHARE = 0.1  # of the work that is left, for progress reports: nothing says how many points a search will need


class Point(NamedTuple):
    """The least `cost` of a flow of this `value`, and the `slope` of a tangent there."""

    value: Fraction
    cost: Fraction
    slope: Fraction


class Extended:
    """`capacity` and `unit_cost` are those of the pieces. Each solve starts from the one before."""

    def __init__(self, options: Options, call: Call) -> None:
        self._options, self._call = options, call
        self._labels, self._renumbered = _renumber(options)
        sources, sinks = self._renumbered.sources, self._renumbered.sinks
        self._source, self._sink = sources[:1], sinks[:1]
        merged = np.arange(self._labels.size)
        merged[sources], merged[sinks] = self._source, self._sink
        self._merged = merged
        tail, head = merged[self._renumbered.tail], merged[self._renumbered.head]
        useful = (head != self._source) & (tail != self._sink) & (tail != head)
        places = np.flatnonzero((options.capacity > 0) & useful[:, None])
        self._arc, tier = np.divmod(places, options.capacity.shape[1])  # of each piece
        self._tail, self._head, self._is_extra = tail[self._arc], head[self._arc], tier > 0
        self.capacity, self.unit_cost = options.capacity.take(places), options.unit_cost.take(places)
        if self.unit_cost.max(initial=0) >= cost_limit(self._labels.size + 1):
            self.unit_cost = self.unit_cost.astype(float)  # the core takes so large a penalty only as a float
        self.whole = self.capacity.dtype.kind != "f"
        self._last: Solution | None = None

    def point(self, value: Fraction) -> Point:
        with self._call.part(_POINT_SHARE):
            solution = self._solve(self.number(value))
        slope = as_fraction(solution.price[self._source].item()) - as_fraction(solution.price[self._sink].item())
        return Point(value=value, cost=as_fraction(solution.cost), slope=max(slope, Fraction(0)))

    def number(self, value: Fraction) -> int | float:
        """A flow value in the type of the capacities."""
        return int(value) if self.whole else float(value)

    def on_grid(self, value: Fraction) -> Fraction:
        """A value for a search to try: rounded down if the capacities are whole, else to the digits that count."""
        return Fraction(math.floor(value)) if self.whole else Fraction(f"{float(value):.{_DIGITS}g}")

    def most(self, *, for_free: bool = False) -> Fraction:
        """The maximum flow with everything built, or only what costs nothing. Raises UnboundedError if it has none."""
        capacity = np.where(self.unit_cost == 0, self.capacity, 0) if for_free else self.capacity
        try:
            return as_fraction(self._max_flow(capacity).value)
        except UnboundedError as error:
            message = "the budget buys any amount of flow: a path from a source to a sink has no limit"
            raise UnboundedError(message, self._arc[error.cycle].tolist()) from None

    def plan(self, value: float) -> Expansion:
        """The cheapest expansion that carries `value`, by equations (13) and (20)."""
        try:
            solution = self._solve(value)
        except InfeasibleError:
            raise self._unreachable(value) from None
        carried = self._with_least_free_extra(value, solution.flow)
        round_off = _ROUND_OFF * value if carried.dtype.kind == "f" else 0
        bought = np.flatnonzero(self._is_extra & (carried > round_off))
        flow, added = np.zeros((2, self._options.tail.size), carried.dtype)
        np.add.at(flow, self._arc, carried)
        np.add.at(added, self._arc[bought], carried[bought])
        cost = solution.cost if bought.size else 0 * solution.cost  # a zero of the same type
        return Expansion(cost=cost, value=value, added=added, flow=flow, steps=self._steps(bought, carried, added))

    def _solve(self, value: float) -> Solution:
        """The cheapest flow of this value. Raises InfeasibleError if there is none."""
        self._last = solve_network(self._call, self._network(value, self.unit_cost, self.capacity), self._last)
        return self._last

    def _unreachable(self, target: float) -> InfeasibleError:
        """Theorem 2: the minimum cut of the network with everything built."""
        most = self._max_flow(self.capacity)
        side = most.source_side[self._merged]
        cut = np.flatnonzero(side[self._renumbered.tail] & ~side[self._renumbered.head]).tolist()
        cause = f"the cut of {name_some('arc', cut, str)} is full" if cut else "no arcs lead to a sink"
        message = f"the target is {show(target)}, but at most {show(most.value)} can be carried: then {cause}"
        return UnreachableError(
            message, nodes=self._labels[side].tolist(), shortfall=target - most.value, value=most.value, cut=cut
        )

    def _with_least_free_extra(self, value: float, carried: Numbers) -> Numbers:
        """An equally cheap flow that uses the least free extra capacity, so that the plan builds nothing needless."""
        is_free_extra = self._is_extra & (self.unit_cost == 0)
        if not carried[is_free_extra].any():
            return carried
        capacity = np.where(self.unit_cost == 0, np.minimum(self.capacity, value), carried)
        return solve_network(self._call, self._network(value, is_free_extra, capacity)).flow

    def _steps(self, bought: Indices, carried: Numbers, added: Numbers) -> tuple[Step, ...]:
        """One step for each arc that has any of the `bought` pieces."""
        spent: dict[int, int | float] = {}
        pieces = (each[bought].tolist() for each in (self._arc, carried, self.unit_cost))
        for arc, amount, unit_cost in zip(*pieces, strict=True):
            spent[arc] = spent.get(arc, 0) + amount * unit_cost
        arcs, options = list(spent), self._options
        actions = np.where(options.capacity[arcs, 0] > 0, "widen", "build")
        columns = (each.tolist() for each in (actions, options.tail[arcs], options.head[arcs], added[arcs]))
        rows = zip(arcs, *columns, spent.values(), strict=True)
        return tuple(
            Step(arc=arc, action=action, tail=tail, head=head, added=added, cost=cost)
            for arc, action, tail, head, added, cost in rows
        )

    def _network(self, value: float, cost: Numbers, capacity: Numbers) -> Network:
        supply = np.zeros(self._labels.size, type(value))
        supply[self._source], supply[self._sink] = value, -value
        network = Network(self._tail, self._head, cost, supply, capacity)
        return with_real_amounts(network) if isinstance(value, float) and value >= 2**52 else network

    def _max_flow(self, capacity: Numbers) -> MaxFlow:
        with self._call.part(_POINT_SHARE):
            nodes = self._labels.size
            return find_max_flow(self._call, self._tail, self._head, capacity, self._source, self._sink, nodes)


def _renumber(options: Options) -> tuple[Indices, Options]:
    """The caller's number for each node, and the options in our numbers. Those differ only if most go unused."""
    given = [options.tail, options.head, options.sources, options.sinks]
    nodes = 1 + max(int(each.max(initial=0)) for each in given)
    if nodes <= 2 * sum(map(len, given)):
        return np.arange(nodes), options
    labels = np.unique(np.concatenate(given))
    tail, head, sources, sinks = (np.searchsorted(labels, each) for each in given)
    return labels, options._replace(tail=tail, head=head, sources=sources, sinks=sinks)
