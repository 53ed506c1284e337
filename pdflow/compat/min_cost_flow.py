"""In place of `ortools.graph.python.min_cost_flow`."""

from array import array
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._network import Network
from pdflow._numbers import UNLIMITED
from pdflow._scale import magnitude, total
from pdflow._solver import solve
from pdflow._solver.prepare import TooMuchFlow, cost_limit
from pdflow.compat import _arcs
from pdflow.compat._arcs import view, whole, wholes
from pdflow.problems.limits import solve_with_limits

__all__ = ["SimpleMinCostFlow"]

_HUBS = 2  # nodes that a maximum flow adds


class SimpleMinCostFlow(_arcs.Arcs):
    """A replacement for OR-Tools' class of this name: add arcs and supplies, solve, and read the flows.

    Every number is an integer. Nodes and arcs count from 0. `solve` returns a status instead of raising: `OPTIMAL`,
    `INFEASIBLE`, `UNBALANCED`, `BAD_COST_RANGE`, `BAD_CAPACITY_RANGE`, or `BAD_RESULT` for a negative capacity.

    Raises
    ------
    IndexError, InputError
        From a method that is given an arc or a node that can't exist, or arrays that don't match.

    Examples
    --------
    >>> from pdflow.compat import min_cost_flow
    >>> problem = min_cost_flow.SimpleMinCostFlow()
    >>> arc = problem.add_arc_with_capacity_and_unit_cost(tail=0, head=1, capacity=9, unit_cost=3)
    >>> problem.set_nodes_supplies([0, 1], [4, -4])
    >>> problem.solve() == problem.OPTIMAL, problem.optimal_cost(), problem.flow(arc)
    (True, 12, 4)
    """

    class Status(_arcs.Status):
        NOT_SOLVED = 0
        OPTIMAL = 1
        FEASIBLE = 2
        INFEASIBLE = 3
        UNBALANCED = 4
        BAD_RESULT = 5
        BAD_COST_RANGE = 6
        BAD_CAPACITY_RANGE = 7

    NOT_SOLVED, OPTIMAL, FEASIBLE, INFEASIBLE, UNBALANCED, BAD_RESULT, BAD_COST_RANGE, BAD_CAPACITY_RANGE = Status

    def __init__(self) -> None:
        super().__init__(columns=4)
        self._supply = array("q")  # it may be shorter than the nodes
        self._cost = self._shipped = 0

    def add_arc_with_capacity_and_unit_cost(self, tail: int, head: int, capacity: int, unit_cost: int) -> int:
        """Add an arc, and return its number."""
        return self._add(tail, head, capacity, unit_cost)

    def add_arcs_with_capacity_and_unit_cost(
        self, tails: ArrayLike, heads: ArrayLike, capacities: ArrayLike, unit_costs: ArrayLike
    ) -> Any:
        """Add an arc for each entry of the arrays, and return their numbers."""
        return self._add_all(tails, heads, capacities, unit_costs)

    def set_arc_capacities(self, arcs: ArrayLike, capacities: ArrayLike) -> None:
        """Change the capacities of several arcs."""
        self._set_capacities(arcs, capacities)

    def set_node_supply(self, node: int, supply: int) -> None:
        """Set a node's supply. A demand is negative."""
        node, supply = whole(node), whole(supply)
        self._make_room(node, node)
        self._supplies()[node] = supply

    def set_nodes_supplies(self, nodes: ArrayLike, supplies: ArrayLike) -> None:
        """Set the supplies of several nodes."""
        chosen, values = wholes(nodes, supplies)
        if chosen.size:
            self._make_room(chosen.min(), chosen.max())
            view(self._supplies())[chosen] = values

    def unit_cost(self, arc: int) -> int:
        """The cost of one unit of flow on an arc."""
        return self._columns[3][self._checked(arc)]

    def supply(self, node: int) -> int:
        """The supply of a node."""
        if not 0 <= node < self._nodes:
            raise IndexError(f"there is no node {node}: there are {self._nodes}")
        return self._supplies()[node]

    def solve(self) -> Status:
        """Meet every supply and demand at the least cost."""
        return self._solve(ships_most=False)

    def solve_max_flow_with_min_cost(self) -> Status:
        """Ship as much as possible at the least cost, with the supplies and demands as limits."""
        return self._solve(ships_most=True)

    def optimal_cost(self) -> int:
        """The total cost of the last solve's flow."""
        return self._cost

    def maximum_flow(self) -> int:
        """How much the last solve shipped. If it was INFEASIBLE, the most that can be."""
        return self._shipped

    def _supplies(self) -> "array[int]":
        self._supply.frombytes(bytes(8 * (self._nodes - len(self._supply))))
        return self._supply

    def _solve(self, ships_most: bool) -> Status:
        self._cost = self._shipped = 0
        self._keep_flow(None)
        (tail, head, capacity, cost), supply = self._copies(), view(self._supplies()).copy()
        if not ships_most and total(supply):
            return self.UNBALANCED
        if capacity.min(initial=0) < 0:
            return self.BAD_RESULT
        if magnitude(cost) > cost_limit(self._nodes + _HUBS * ships_most):
            return self.BAD_COST_RANGE
        network = Network(tail, head, cost, np.maximum(supply, -UNLIMITED), capacity)
        try:
            solution = solve_with_limits(network, "both") if ships_most else solve(network)
        except InfeasibleError as error:
            self._shipped = total(supply.clip(0)) - error.shortfall
            return self.INFEASIBLE
        except (TooMuchFlow, UnboundedError):
            return self.BAD_CAPACITY_RANGE
        self._cost, self._shipped = int(solution.cost), total(getattr(solution, "supply", supply).clip(0))
        self._keep_flow(solution.flow)
        return self.OPTIMAL
