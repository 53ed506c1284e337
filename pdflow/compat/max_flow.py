"""In place of `ortools.graph.python.max_flow`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdflow._errors import UnboundedError
from pdflow._graphs import reachable
from pdflow._solver.prepare import TooMuchFlow
from pdflow.compat import _arcs
from pdflow.compat._arcs import view, whole
from pdflow.problems.max_flow import max_flow

__all__ = ["SimpleMaxFlow"]


class SimpleMaxFlow(_arcs.Arcs):
    """A replacement for OR-Tools' class of this name: add arcs, solve, and read the flows and the cut.

    Every number is an integer. Nodes and arcs count from 0. `solve` returns a status instead of raising: `OPTIMAL`,
    `POSSIBLE_OVERFLOW` or `BAD_INPUT`.

    Raises
    ------
    IndexError, InputError
        From a method that is given an arc or a node that can't exist, or arrays that don't match.

    Examples
    --------
    >>> from pdflow.compat import max_flow
    >>> problem = max_flow.SimpleMaxFlow()
    >>> arcs = problem.add_arcs_with_capacity([0, 1], [1, 2], [5, 3])
    >>> problem.solve(0, 2) == problem.OPTIMAL, problem.optimal_flow(), problem.get_source_side_min_cut()
    (True, 3, [0, 1])
    """

    class Status(_arcs.Status):
        OPTIMAL = 0
        POSSIBLE_OVERFLOW = 1
        BAD_INPUT = 2
        BAD_RESULT = 3

    OPTIMAL, POSSIBLE_OVERFLOW, BAD_INPUT, BAD_RESULT = Status

    def __init__(self) -> None:
        super().__init__(columns=3)
        self._value = 0
        self._solved: tuple[int, int, Any] | None = None  # the source, the sink and the capacities at the time

    def add_arc_with_capacity(self, tail: int, head: int, capacity: int) -> int:
        """Add an arc, and return its number."""
        return self._add(tail, head, capacity)

    def add_arcs_with_capacity(self, tails: ArrayLike, heads: ArrayLike, capacities: ArrayLike) -> Any:
        """Add an arc for each entry of the arrays, and return their numbers."""
        return self._add_all(tails, heads, capacities)

    def set_arcs_capacity(self, arcs: ArrayLike, capacities: ArrayLike) -> None:
        """Change the capacities of several arcs."""
        self._set_capacities(arcs, capacities)

    def solve(self, source: int, sink: int) -> Status:
        """Find a maximum flow from the source to the sink, and return the status."""
        source, sink = whole(source), whole(sink)
        self._value, self._solved = 0, None
        self._keep_flow(None)
        tail, head, capacity = self._copies()
        if source == sink or min(source, sink, capacity.min(initial=0)) < 0:
            return self.BAD_INPUT
        if max(source, sink) >= self._nodes:  # no arc touches it
            return self.OPTIMAL
        try:
            best = max_flow(tail, head, capacity, source, sink, nodes=self._nodes)
        except (TooMuchFlow, UnboundedError):
            return self.POSSIBLE_OVERFLOW
        self._value, self._solved = int(best.value), (source, sink, capacity)
        self._keep_flow(best.flow)
        return self.OPTIMAL

    def optimal_flow(self) -> int:
        """The value of the last solve's flow."""
        return self._value

    def get_source_side_min_cut(self) -> list[int]:
        """The nodes to which the source could send more, starting with the source."""
        return self._side(of_source=True)

    def get_sink_side_min_cut(self) -> list[int]:
        """The nodes that could send more to the sink, starting with the sink."""
        return self._side(of_source=False)

    def _side(self, of_source: bool) -> list[int]:
        if self._solved is None:
            return []
        source, sink, capacity = self._solved
        tail, head, flow = (view(column)[: capacity.size] for column in (self._tail, self._head, self._flow))
        ends = np.r_[tail[flow < capacity], head[flow > 0]], np.r_[head[flow < capacity], tail[flow > 0]]
        near, far = ends if of_source else ends[::-1]
        return reachable(near, far, self._nodes, source if of_source else sink).tolist()
