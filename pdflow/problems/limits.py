"""Flows whose total is not given: the cheapest maximum flow, and supplies or demands as upper limits.

Each limit becomes the capacity of an arc from or to an added node, a *hub*. That takes one minimum cost flow. If as
much as possible is to be shipped, one more solve first finds how much that is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pdflow import _explain
from pdflow._arrays import Indices, Numbers
from pdflow._checks import check_choice, read_sources_and_sinks
from pdflow._errors import Error, InfeasibleError, UnboundedError
from pdflow._network import (
    UNLIMITED,
    Network,
    check_network,
    inherit,
    with_arrays,
    with_real_amounts,
    without_forbidden,
)
from pdflow._numbers import no_limit
from pdflow._scale import total
from pdflow._solution import Solution
from pdflow._solver import Call, Progress, Solver, new_call, solve_network
from pdflow._solver.prepare import TooMuchFlow
from pdflow.problems.max_flow import MaxFlow, find_max_flow
from pdflow.problems.max_flow._read import read_arcs

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["CheapestMaxFlow", "Shipment", "cheapest_max_flow", "solve_with_limits"]

_LIMITS = ("auto", "supply", "demand", "both")
_FIRST_SHARE = 0.3  # of the work, for progress reports, that goes on finding how much can be shipped


@dataclass(frozen=True, eq=False)
class CheapestMaxFlow(MaxFlow):
    """A maximum flow of the least cost. `cheapest_max_flow` returns one.

    Attributes
    ----------
    value : int or float
        The total flow from the sources to the sinks.
    flow : ndarray of shape (arcs,)
        The flow on each arc, in the input's order. Unlike that of `max_flow`, it may go round cycles.
    source_side : ndarray of bool, shape (nodes,)
        True for the nodes on the source side of a minimum cut, as in `MaxFlow`.
    cut : ndarray of int
        The indices of the arcs that leave `source_side`.
    cost : int or float
        The flow's total cost. No flow of the same value costs less.
    """

    cost: int | float


@dataclass(frozen=True, eq=False)
class Shipment(Solution):
    """A `Solution` that also says how much each node ships. `solve_with_limits` returns one.

    The flow and the prices are optimal for a network whose supplies are `supply`, so `verify` accepts them for that
    network rather than for the original one.

    Attributes
    ----------
    cost : int or float
        The flow's total cost.
    flow : ndarray of shape (arcs,)
        The flow on each arc, in the input's order.
    price : ndarray of shape (nodes,)
        The node prices, as in `Solution`.
    stats : Stats
        The work done. With ``limits="both"`` it covers both solves.
    supply : ndarray of shape (nodes,)
        What each node actually ships. It is negative for a node that receives.
    """

    supply: Numbers = field(kw_only=True)


def cheapest_max_flow(
    tail: ArrayLike,
    head: ArrayLike,
    cost: ArrayLike,
    capacity: ArrayLike | None,
    source: ArrayLike,
    sink: ArrayLike,
    method: str = "auto",
    workers: int | None = None,
    time_limit: float | None = None,
    *,
    nodes: int | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> CheapestMaxFlow:
    """Send as much flow as possible from a source to a sink, at the least cost.

    It finds the maximum flow's value first, and then a minimum cost flow of that value. Cycles of negative cost are
    filled too, since that lowers the cost.

    Parameters
    ----------
    tail, head : array_like of int, shape (arcs,)
        The node that each arc leaves and the node that it enters, counted from 0.
    cost : array_like of shape (arcs,)
        The cost of one unit of flow on each arc. It may be negative, and ``inf`` forbids the arc.
    capacity : array_like of shape (arcs,), scalar or None
        The most that each arc can carry, 0 or more. One number applies to every arc. ``inf`` or None means unlimited.
    source, sink : int, or list or set of int
        Where the flow starts and ends: one node or several.
    method, workers, time_limit
        As in `pdflow.solve`. The time limit covers the whole call.
    nodes : int, optional
        The number of nodes. By default it is one more than the highest node in the other arguments.
    progress, solver
        As in `pdflow.solve`.

    Returns
    -------
    CheapestMaxFlow
        The flow, its value, its cost and a minimum cut.

    Raises
    ------
    UnboundedError
        If the value has no maximum or the cost has no minimum. Its `cycle` lists unlimited arcs that form a path from a
        source to a sink, or a cycle of negative cost.
    InputError
        If an argument is invalid, or a number is outside the numeric range of `pdflow.solve`.
    TimeLimitError
        If the time limit passes. It has no `partial` to resume from.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    max_flow : A maximum flow, without costs.
    solve_with_limits : Sources and sinks that can ship or receive only so much.

    Notes
    -----
    Costs and capacities may be real numbers, as in `pdflow.solve`.

    Examples
    --------
    >>> import pdflow
    >>> best = pdflow.cheapest_max_flow([0, 1, 1], [1, 2, 2], cost=[1, 5, 2], capacity=[4, 3, 3], source=0, sink=2)
    >>> best.value, best.cost, best.flow.tolist()
    (4, 15, [4, 1, 3])
    """
    call = new_call(method, workers, time_limit, progress, solver)
    with call.turn():
        arcs = read_arcs(tail, head, capacity, source, sink, nodes)
        given = Network(tail, head, cost, np.zeros(arcs.role.size, np.int64), capacity)
        network = without_forbidden(given)
        if network is not given:
            capacity = np.where(network.capacity == 0, 0, arcs.capacity)
        with call.part(_FIRST_SHARE):
            most = find_max_flow(call, tail, head, capacity, source, sink, nodes)
        limit, unlimited = np.zeros_like(network.supply), no_limit(network.supply)
        sources, sinks = read_sources_and_sinks(source, sink)
        limit[sources], limit[sinks] = unlimited, -unlimited
        solution = _ship_most(call, network, limit, _capacity_of(network, most))
    flow = solution.flow[: network.arcs]
    return CheapestMaxFlow(value=most.value, flow=flow, source_side=most.source_side, cut=most.cut, cost=solution.cost)


def solve_with_limits(
    network: Network,
    limits: str = "auto",
    method: str = "auto",
    workers: int | None = None,
    time_limit: float | None = None,
    *,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Shipment:
    """Solve a network whose supplies or demands are upper bounds, so that their totals need not be equal.

    `pdflow.solve` needs the total supply to equal the total demand. This function also decides how much each node
    ships or receives, and finds the cheapest flow that does so. A source is a node with a positive supply. A sink is a
    node with a negative supply, whose size is its demand.

    Parameters
    ----------
    network : Network
        The problem. It may hold real numbers. A supply or demand of ``2**63 - 1``, or a huge float, is in effect no
        bound.
    limits : {"auto", "supply", "demand", "both"}, default "auto"
        Which amounts are upper bounds.

        - "supply": every sink receives all its demand, and each source ships from 0 up to its supply.
        - "demand": every source ships all its supply, and each sink receives from 0 up to its demand.
        - "auto": "supply" if the total supply is at least the total demand, and otherwise "demand".
        - "both": sources and sinks may both fall short, and as much as possible is shipped. This takes two solves.
    method, workers, time_limit, progress, solver
        As in `pdflow.solve`. The time limit covers the whole call.

    Returns
    -------
    Shipment
        A `Solution` with one more array, `supply`, which holds what each node actually ships.

    Raises
    ------
    InfeasibleError
        If some nodes cannot receive enough even when the sources among them ship everything, or cannot ship enough even
        when the sinks among them take everything. Its `nodes` lists them. With "both", only the arcs' lower bounds can
        cause this.
    UnboundedError
        If a cycle of unlimited arcs has a negative cost.
    InputError
        If an argument is invalid, or a number is outside the numeric range of `pdflow.solve`.
    TimeLimitError
        If the time limit passes. It has no `partial` to resume from.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    pdflow.solve : For supplies and demands with equal totals.
    pdflow.plan : For tables with named sites.
    cheapest_max_flow : For sources and sinks with no bounds.

    Examples
    --------
    Two plants can make 40 and 90 tonnes, and two shops need 60 and 30. The second plant makes only 50.

    >>> import pdflow
    >>> network = pdflow.Network(tail=[0, 1, 1], head=[2, 2, 3], cost=[1, 3, 2], supply=[40, 90, -60, -30])
    >>> shipment = pdflow.solve_with_limits(network)
    >>> shipment.cost, shipment.supply.tolist(), shipment.flow.tolist()
    (160, [40, 50, -60, -30], [40, 20, 30])
    """
    check_network(network)
    check_choice(limits, "limits", _LIMITS)
    network = without_forbidden(network)
    supply = network.supply
    if limits == "auto":
        limits = "supply" if total(supply) >= 0 else "demand"
    limit = {"supply": supply.clip(min=0), "demand": supply.clip(max=0), "both": supply}[limits]
    call = new_call(method, workers, time_limit, progress, solver)
    with call.turn():
        if limits == "both":
            solution = _ship_most(call, network, limit, _most_shipped(network, call))
        else:
            solution = _solve(call, network, limit, _with_hubs(network, limit, [-total(supply - limit)]))
    ends, shipped = np.flatnonzero(limit), supply.copy()
    shipped[ends] = np.sign(limit[ends]) * solution.flow[network.arcs :] + 0  # adding 0 turns -0.0 into 0.0
    flow, price = solution.flow[: network.arcs], solution.price[: network.nodes]
    return Shipment(cost=solution.cost, flow=flow, price=price, stats=solution.stats, supply=shipped)


def _with_hubs(network: Network, limit: Numbers, hub_supply: list[float]) -> Network:
    """Replace the supply of each node with a `limit` by an arc of that capacity, from the first hub or to the last."""
    if any(isinstance(amount, int) and abs(amount) > UNLIMITED for amount in hub_supply):
        raise TooMuchFlow
    ends = np.flatnonzero(limit)
    ships, nothing = limit[ends] > 0, np.zeros(ends.size, np.int64)
    joined = Network(
        np.concatenate([network.tail, np.where(ships, network.nodes, ends)]),
        np.concatenate([network.head, np.where(ships, ends, network.nodes + len(hub_supply) - 1)]),
        np.concatenate([network.cost, nothing]),
        np.concatenate([np.where(limit == 0, network.supply, 0), hub_supply]),
        np.concatenate([network.capacity, np.abs(limit[ends])]),
        np.concatenate([network.lower, nothing]),
        names=network.names and (*network.names, *["the limits"] * len(hub_supply)),
    )
    inherit(joined, network)
    return with_real_amounts(joined) if network.supply.dtype.kind == "f" else joined


def _capacity_of(network: Network, most: MaxFlow) -> float:
    """That of the minimum cut: a float if the value is, since it may then be too large to solve in integers."""
    capacity = total(network.capacity[most.cut])
    return float(capacity) if isinstance(most.value, float) else capacity


def _most_shipped(network: Network, call: Call) -> float:
    """The capacity of a minimum cut, from a circulation through one hub whose arcs out cost -1, and all others 0."""
    joined = _with_hubs(network, network.supply, [0])
    # No cycle needs any flow, so a greater capacity is in no minimum cut. It would only waste the range of the numbers.
    ample = min(2 * (total(network.supply.clip(0)) + 2 * total(np.abs(network.lower))) or 1, no_limit(joined.capacity))
    cost = -(joined.tail == network.nodes).astype(np.int64)
    joined = with_arrays(joined, cost=cost, capacity=np.minimum(joined.capacity, ample))
    with call.part(_FIRST_SHARE):
        price = _solve(call, network, network.supply, joined).price
    reduced_cost = joined.cost + price[joined.head] - price[joined.tail]
    return total(np.where(reduced_cost < 0, joined.capacity, joined.lower), -reduced_cost)


def _ship_most(call: Call, network: Network, limit: Numbers, cut: float) -> Solution:
    """The cheapest way for one hub to ship all that it can to another, given the capacity of a `cut` between them.

    With real amounts, rounding may have hidden a slightly smaller cut. Failing to ship so much then finds it.
    """
    while True:
        joined = _with_hubs(network, limit, [cut, -cut])
        try:
            return solve_network(call, joined)
        except InfeasibleError as error:
            if (network.nodes in error.nodes) == (network.nodes + 1 in error.nodes) or cut <= 0:
                raise _infeasible(network, limit, np.setdiff1d(error.nodes, network.nodes + 1)) from None
            cut = max(min(cut - error.shortfall, math.nextafter(cut, 0)), 0)
        except UnboundedError as error:
            raise _unbounded(network, error.cycle) from None


def _solve(call: Call, network: Network, limit: Numbers, joined: Network) -> Solution:
    """Solve `joined`, and word its errors in terms of the user's `network`."""
    try:
        return solve_network(call, joined)
    except InfeasibleError as error:
        raise _infeasible(network, limit, np.array(error.nodes)) from None
    except UnboundedError as error:
        raise _unbounded(network, error.cycle) from None


def _unbounded(network: Network, cycle: list[int]) -> Error:
    if max(cycle) >= network.arcs:  # limits of 2**63 - 1 at both ends of an unlimited path
        return TooMuchFlow()
    return _explain.unbounded(network, cycle)


def _infeasible(network: Network, limit: Numbers, nodes: Indices) -> InfeasibleError:
    """The side of the cut without the hub can't ship the least that it must, or can't receive it."""
    if network.nodes in nodes:
        nodes = np.setdiff1d(np.arange(network.nodes), nodes)
    least = with_arrays(network, supply=network.supply - limit.clip(min=0))
    ships = _explain.shortfall(least, nodes) > 0
    tightest = least if ships else with_arrays(network, supply=network.supply - limit.clip(max=0))
    if nodes.size == network.nodes:
        return _explain.unbalanced(network, total(network.supply))
    return _explain.blocked(tightest, nodes, ships)
