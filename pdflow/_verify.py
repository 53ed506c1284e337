"""An exact proof that a solution is optimal, sharing no code with the solvers.

A flow is optimal if it keeps its bounds, meets the supplies, and has complementary slackness with some prices.
Each sum is done in int64 when a bound on its terms shows that it fits, and in Python's integers otherwise.
"""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._errors import InputError, VerificationError
from pdflow._network import UNLIMITED, Network

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from pdflow._solution import Solution

_INT64_MAX = 2**63 - 1


def verify(network: Network, solution: Solution) -> None:
    """Raise `VerificationError` unless the solution is feasible, proved optimal by its prices, and states its cost.

    Any object with `flow`, `price` and `cost` will do, so another solver's answer can be checked too. The message
    names the first arc or node at fault. Takes time linear in the size of the network.
    """
    if not isinstance(network, Network):
        raise InputError(f"network must be a pdflow.Network, not {type(network).__name__}")
    for name in ("flow", "price", "cost"):
        if not hasattr(solution, name):
            raise InputError(f"solution must have a flow, a price and a cost; {type(solution).__name__} has no {name}")
    flow = _whole_numbers(solution.flow, "flow", "arc", network.arcs, network._first_label)
    price = _whole_numbers(solution.price, "price", "node", network.nodes, network._first_label)
    _check_bounds(network, flow)
    _check_conservation(network, flow)
    _check_slackness(network, flow, price)
    _check_cost(network, flow, solution.cost)


def _check_bounds(network: Network, flow: NDArray[Any]) -> None:
    if (arc := _first(flow < network.lower)) is not None:
        raise VerificationError(
            f"{_name_arc(network, arc)} carries {flow[arc]}, below its lower bound {network.lower[arc]}"
        )
    if (arc := _first((flow > network.capacity) & (network.capacity != UNLIMITED))) is not None:
        raise VerificationError(
            f"{_name_arc(network, arc)} carries {flow[arc]}, above its capacity {network.capacity[arc]}"
        )


def _check_conservation(network: Network, flow: NDArray[Any]) -> None:
    flow = _widen(flow, network.arcs * _magnitude(flow))
    net_outflow = np.zeros(network.nodes, flow.dtype)
    np.add.at(net_outflow, network.tail, flow)
    np.subtract.at(net_outflow, network.head, flow)
    if (node := _first(net_outflow != network.supply)) is not None:
        raise VerificationError(
            f"node {network._node_label(node)} has supply {network.supply[node]}, "
            f"but its net outflow is {net_outflow[node]}"
        )


def _check_slackness(network: Network, flow: NDArray[Any], price: NDArray[Any]) -> None:
    price = _widen(price, _magnitude(network.cost) + 2 * _magnitude(price))
    reduced_cost = network.cost + price[network.head] - price[network.tail]
    can_rise = (flow < network.capacity) | (network.capacity == UNLIMITED)
    can_fall = flow > network.lower
    if (arc := _first((can_rise & (reduced_cost < 0)) | (can_fall & (reduced_cost > 0)))) is not None:
        room = "below its capacity" if reduced_cost[arc] < 0 else "above its lower bound"
        raise VerificationError(
            f"the prices don't prove the flow optimal: {_name_arc(network, arc)} has reduced cost "
            f"{reduced_cost[arc]}, but its flow of {flow[arc]} is {room}"
        )


def _check_cost(network: Network, flow: NDArray[Any], stated: Any) -> None:
    used = np.flatnonzero(flow)
    cost, flow = network.cost[used], flow[used]
    total = int((cost * _widen(flow, len(used) * _magnitude(cost) * _magnitude(flow))).sum())
    if not _is_whole(stated) or int(stated) != total:
        raise VerificationError(f"the solution states a cost of {stated}, but its flow costs {total}")


def _whole_numbers(values: Any, name: str, owner: str, count: int, first_label: int) -> NDArray[Any]:
    """`values`, unrounded, as int64 or as Python integers."""
    array = np.asarray(values) if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if array.shape != (count,):
        given = f"length {len(array)}" if array.ndim == 1 else f"shape {array.shape}"
        raise VerificationError(f"the solution's {name} has {given}, but the network has {count} {owner}s")
    if np.can_cast(array.dtype, np.int64):
        return array.astype(np.int64, copy=False)
    items = array.tolist()
    for index, value in enumerate(items):
        if not _is_whole(value):
            raise VerificationError(f"the {name} of {owner} {index + first_label} is {value!r}, not a whole number")
    return np.array([int(value) for value in items], dtype=object)


def _is_whole(value: Any) -> bool:
    try:
        return isinstance(value, Real) and bool(int(value) == value)  # type: ignore[call-overload]
    except (ValueError, OverflowError):  # nan and infinity
        return False


def _magnitude(values: NDArray[Any]) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def _widen(values: NDArray[Any], largest_result: int) -> NDArray[Any]:
    """`values` in a type whose arithmetic is exact up to `largest_result`."""
    return values if largest_result <= _INT64_MAX else values.astype(object)


def _first(faults: NDArray[np.bool_]) -> int | None:
    return int(faults.argmax()) if faults.any() else None


def _name_arc(network: Network, arc: int) -> str:
    return f"arc {network._arc_label(arc)}"
