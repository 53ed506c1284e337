"""The paper's extended network, in which a cheapest flow is a cheapest expansion.

Each arc becomes parallel pieces: a free one for the capacity that it has, and a priced one for each tier on offer.
The sources are merged into one node and the sinks into another. The least cost of carrying a flow is a convex,
piecewise linear function of its value, and each solve gives a point of that function with a tangent.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._network import Network
from pdflow._solution import Solution
from pdflow._solver import Call, solve_network
from pdflow._solver.prepare import cost_limit
from pdflow._text import name_some
from pdflow.kernels.base.jit import Array
from pdflow.problems.expansion._input import Options
from pdflow.problems.expansion._results import Expansion, Step, UnreachableError, show
from pdflow.problems.max_flow import MaxFlow, find_max_flow

_DIGITS = 13  # of a real flow value that a search chooses: the rest would be round-off
_SPECK = 4e-15  # of a real flow's value: a purchase this small is round-off, and is left out of the plan
_POINT_SHARE = 0.1  # of the work that is left, for progress reports: nothing says how many points a search will need


class Point(NamedTuple):
    """The least `cost` of a flow of this `value`, and the `slope` of a tangent there."""

    value: Fraction
    cost: Fraction
    slope: Fraction


def exact(number: float) -> Fraction:
    """A float is read as the decimal that it prints as, so that a budget of 0.3 buys three units at 0.1."""
    return Fraction(str(number))


class Extended:
    def __init__(self, options: Options, call: Call) -> None:
        self._options, self._call = options, call
        self._labels, (tail, head, sources, sinks) = _renumbered(options)
        self._source, self._sink = sources[:1], sinks[:1]
        merged = np.arange(self._labels.size)
        merged[sources], merged[sinks] = self._source, self._sink
        self._merged, self._ends = merged, (tail, head)
        tail, head = merged[tail], merged[head]
        useful = (head != self._source) & (tail != self._sink) & (tail != head)
        places = np.flatnonzero((options.width > 0) & useful[:, None])
        self._arc, tier = np.divmod(places, options.width.shape[1])  # of each piece
        self._tail, self._head, self._is_extra = tail[self._arc], head[self._arc], tier > 0
        self.width, self.price = options.width.take(places), options.price.take(places)
        if self.price.max(initial=0) >= cost_limit(self._labels.size + 1):
            self.price = self.price.astype(float)  # too large for the core as an integer; it likely means "forbidden"
        self.whole = self.width.dtype.kind != "f"
        self._last: Solution | None = None

    def point(self, value: Fraction) -> Point:
        with self._call.part(_POINT_SHARE):
            solution = self._solve(self.number(value))
        slope = exact(solution.price[self._source].item()) - exact(solution.price[self._sink].item())
        return Point(value, exact(solution.cost), max(slope, Fraction(0)))

    def number(self, value: Fraction) -> int | float:
        """A flow value in the type of the capacities."""
        return int(value) if self.whole else float(value)

    def on_grid(self, value: Fraction) -> Fraction:
        """A value for a search to try: rounded down if the capacities are whole, else to the digits that count."""
        return Fraction(math.floor(value)) if self.whole else Fraction(f"{float(value):.{_DIGITS}g}")

    def most(self, *, for_free: bool = False) -> Fraction:
        """The greatest flow with everything built, or only what costs nothing. Raises UnboundedError if none is."""
        try:
            return exact(self._max_flow(np.where(self.price == 0, self.width, 0) if for_free else self.width).value)
        except UnboundedError as error:
            message = "the budget buys any amount of flow: a path from a source to a sink has no limit"
            raise UnboundedError(message, self._arc[error.cycle].tolist()) from None

    def plan(self, value: float) -> Expansion:
        """The cheapest expansion that carries `value`, by equations (13) and (20)."""
        try:
            solution = self._solve(value)
        except InfeasibleError:
            raise self._unreachable(value) from None
        carried = self._without_needless_gifts(value, solution.flow)
        speck = _SPECK * value if carried.dtype.kind == "f" else 0
        bought = np.flatnonzero(self._is_extra & (carried > speck))
        flow, added = np.zeros((2, self._options.tail.size), carried.dtype)
        np.add.at(flow, self._arc, carried)
        np.add.at(added, self._arc[bought], carried[bought])
        return Expansion(
            solution.cost if bought.size else 0 * solution.cost, value, added, flow, self._steps(bought, carried, added)
        )

    def _solve(self, value: float) -> Solution:
        """The cheapest flow of this value. Raises InfeasibleError if there is none."""
        self._last = solve_network(self._call, self._network(value, self.price, self.width), self._last)
        return self._last

    def _unreachable(self, target: float) -> InfeasibleError:
        """Theorem 2: the minimum cut of the network with everything built."""
        most = self._max_flow(self.width)
        side, (tail, head) = most.source_side[self._merged], self._ends
        cut = np.flatnonzero(side[tail] & ~side[head]).tolist()
        cause = f"the cut of {name_some('arc', cut, str)} is full" if cut else "no arcs lead to a sink"
        message = f"the target is {show(target)}, but at most {show(most.value)} can be carried: then {cause}"
        return UnreachableError(message, self._labels[side].tolist(), target - most.value, most.value, cut)

    def _without_needless_gifts(self, value: float, carried: Array) -> Array:
        """A cheapest flow may use extra capacity that costs nothing where it needs none. Use the least of that."""
        gift = self._is_extra & (self.price == 0)
        if not carried[gift].any():
            return carried
        room = np.where(self.price == 0, np.minimum(self.width, value), carried)
        return solve_network(self._call, self._network(value, gift, room)).flow

    def _steps(self, bought: Array, carried: Array, added: Array) -> tuple[Step, ...]:
        spent: dict[int, int | float] = {}
        for arc, amount, price in zip(
            *(each[bought].tolist() for each in (self._arc, carried, self.price)), strict=True
        ):
            spent[arc] = spent.get(arc, 0) + amount * price
        arcs, (tail, head, width, *_) = list(spent), self._options
        actions = np.where(width[arcs, 0] > 0, "widen", "build")
        columns = (each.tolist() for each in (actions, tail[arcs], head[arcs], added[arcs]))
        return tuple(map(Step, arcs, *columns, spent.values()))

    def _network(self, value: float, price: Array, width: Array) -> Network:
        supply = np.zeros(self._labels.size, type(value))
        supply[self._source], supply[self._sink] = value, -value
        return Network(self._tail, self._head, price, supply, width)

    def _max_flow(self, width: Array) -> MaxFlow:
        with self._call.part(_POINT_SHARE):
            return find_max_flow(self._call, self._tail, self._head, width, self._source, self._sink, self._labels.size)


def _renumbered(options: Options) -> tuple[Array, list[Array]]:
    """The caller's number for each node, and the ends and terminals in ours. They differ only if theirs are sparse."""
    given = [options.tail, options.head, options.sources, options.sinks]
    nodes = 1 + max(int(each.max(initial=0)) for each in given)
    if nodes <= 2 * sum(map(len, given)):
        return np.arange(nodes), given
    labels = np.unique(np.concatenate(given))
    return labels, [np.searchsorted(labels, each) for each in given]
