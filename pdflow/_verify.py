"""A proof that a solution is optimal, sharing no code with the solvers.

A flow is optimal if it keeps its bounds, meets the supplies, and has complementary slackness with some prices.
With integer data the proof is exact: each sum is done in int64 when a bound on its terms shows that it fits, and in
Python's integers otherwise. With real data each check has a tolerance, and `_verify_real` completes the proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._errors import InputError, VerificationError
from pdflow._network import (
    Labels,
    Network,
    amount_round_off,
    came_as_floats,
    check_network,
    is_real,
    with_real_amounts,
    without_forbidden,
)
from pdflow._numbers import has_huge_floats, is_unlimited
from pdflow._precision import TOLERANCE
from pdflow._text import name_some
from pdflow._verify_real import find_imbalance, find_saving

if TYPE_CHECKING:
    from pdflow._arrays import Mask, Numbers
    from pdflow._solution import Solution

_INT64_MAX = 2**63 - 1
_ROUND_OFF = 1e-15  # the share of a short sum's terms that floats may lose
_LONG_SUM_ROUND_OFF = 64 * _ROUND_OFF  # and of a sum over all the arcs


def verify(network: Network, solution: Solution) -> None:
    """Check that a solution is feasible, that its prices prove it optimal, and that it states its cost.

    The check shares no code with the solvers. Integers are checked exactly, in linear time. Floats are checked to a
    relative 1e-9, which takes a search for a cheaper cycle if the prices are too coarse to prove that.

    Parameters
    ----------
    network : Network
        The problem.
    solution : Solution
        Or any object with a `cost`, a `flow` of shape (arcs,) and a `price` of shape (nodes,), such as another solver's
        answer. The prices must have the sign that `Solution` describes.

    Raises
    ------
    VerificationError
        If a check fails. The message names the first arc or node at fault.
    InputError
        If `network` is not a network, or `solution` lacks one of the three attributes.

    References
    ----------
    - Bertsekas and Castañon, "Parallel Primal-Dual Methods for the Minimum Cost Flow Problem" (1993), for the
      conditions of complementary slackness.

    Examples
    --------
    >>> import pdflow
    >>> network = pdflow.Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])
    >>> pdflow.verify(network, pdflow.solve(network))
    >>> pdflow.verify(network, pdflow.Solution(cost=8, flow=[4, 0], price=[2, 0]))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    pdflow._errors.VerificationError: ...arc 0...
    """
    check_network(network)
    for name in ("flow", "price", "cost"):
        if not hasattr(solution, name):
            raise InputError(f"solution must have a flow, a price and a cost; {type(solution).__name__} has no {name}")
    if came_as_floats(network) and isinstance(solution.flow, np.ndarray) and has_huge_floats(solution.flow):
        network = with_real_amounts(network)
    network, labels, real = without_forbidden(network), Labels(network), is_real(network)
    flow = _read(solution.flow, "flow", "arc", network.arcs, labels.arc, real)
    price = _read(solution.price, "price", "node", network.nodes, labels.node, real)
    if network.supply.dtype.kind == "f":
        flow = flow.astype(np.float64, copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        _check_bounds(network, flow)
        _check_conservation(network, flow)
        _check_slackness(network, flow, price)
        _check_cost(network, flow, solution.cost)


def _margin(flow: Numbers) -> Any:
    """A flow that is this near a bound counts as being at it."""
    return TOLERANCE * np.abs(flow) if flow.dtype.kind == "f" else 0


def _check_bounds(network: Network, flow: Numbers) -> None:
    margin = _margin(flow)
    if (arc := _first(flow + margin < network.lower)) is not None:
        raise VerificationError(
            f"{_name_arc(network, arc)} carries {flow[arc]}, below its lower bound {network.lower[arc]}"
        )
    if (arc := _first((flow - margin > network.capacity) & ~is_unlimited(network.capacity))) is not None:
        raise VerificationError(
            f"{_name_arc(network, arc)} carries {flow[arc]}, above its capacity {network.capacity[arc]}"
        )


def _check_conservation(network: Network, flow: Numbers) -> None:
    if flow.dtype.kind == "f":
        found = find_imbalance(network, flow, max(TOLERANCE, 2 * amount_round_off(network)))
    else:
        flow = _widen(flow, network.arcs * _magnitude(flow))
        net_outflow = np.zeros(network.nodes, flow.dtype)
        np.add.at(net_outflow, network.tail, flow)
        np.subtract.at(net_outflow, network.head, flow)
        node = _first(net_outflow != network.supply)
        found = None if node is None else (np.array([node]), net_outflow[node])
    if found is not None:
        nodes, outflow = found
        has, its = ("has", "its") if nodes.size == 1 else ("have", "their")
        named, supply = name_some("node", nodes.tolist(), Labels(network).node), network.supply[nodes].sum()
        raise VerificationError(f"{named} {has} supply {supply}, but {its} net outflow is {outflow}")


def _check_slackness(network: Network, flow: Numbers, price: Numbers) -> None:
    margin = _margin(flow)
    can_rise = (flow + margin < network.capacity) | is_unlimited(network.capacity)
    can_fall = flow - margin > network.lower
    if price.dtype.kind != "f":
        price = _widen(
            price, 2 * _magnitude(price) + (0 if network.cost.dtype.kind == "f" else _magnitude(network.cost))
        )
    reduced_cost = network.cost + (price[network.head] - price[network.tail])
    allowed = _allowed_reduced_cost(network, flow) if is_real(network) else 0
    if (arc := _first((can_rise & (reduced_cost < -allowed)) | (can_fall & (reduced_cost > allowed)))) is not None:
        where = "below its capacity" if reduced_cost[arc] < 0 else "above its lower bound"
        raise VerificationError(
            f"the prices don't prove the flow optimal: {_name_arc(network, arc)} has reduced cost "
            f"{reduced_cost[arc]}, but its flow of {flow[arc]} is {where}"
        )
    if is_real(network) and (
        cycle := find_saving(network, flow.astype(float), price.astype(float), can_rise, can_fall)
    ):
        arcs = name_some("arc", cycle, Labels(network).arc)
        raise VerificationError(f"the flow is not optimal: moving some of it round {arcs} would lower the cost")


def _allowed_reduced_cost(network: Network, flow: Numbers) -> Any:
    """For each arc, a share of its cost and of the flow's mean cost, plus the round-off in the largest price needed.

    No price need exceed the sum of the residual network's negative costs. A penalty that the flow doesn't pay is in
    neither that sum nor the mean, so it can't widen another arc's tolerance.
    """
    size, carried = np.abs(network.cost, dtype=np.float64), np.abs(flow.astype(np.float64))
    mean = size @ (carried / carried.sum()) if carried.any() else 0.0
    negative_residual = np.where(network.cost < 0, flow < network.capacity, flow > network.lower)
    return TOLERANCE * (size + mean) + (_ROUND_OFF * size[negative_residual]).sum()


def _check_cost(network: Network, flow: Numbers, stated: Any) -> None:
    used = np.flatnonzero(flow)
    cost, flow = network.cost[used], flow[used]
    if is_real(network):
        terms = cost * flow.astype(np.float64)
        total: float = terms.sum()
        allowed = TOLERANCE * abs(total) + (_LONG_SUM_ROUND_OFF * np.abs(terms)).sum()
        right = _is_finite(stated) and abs(float(stated) - total) <= allowed < math.inf
    else:
        total = int((cost * _widen(flow, len(used) * _magnitude(cost) * _magnitude(flow))).sum())
        right = _is_whole(stated) and int(stated) == total
    if not right:
        raise VerificationError(f"the solution states a cost of {stated}, but its flow costs {total}")


def _read(values: Any, name: str, owner: str, count: int, label: Callable[[int], str], real: bool) -> Numbers:
    """`values` as int64 or as Python integers, unrounded; or as floats, if they may be `real`."""
    array = np.asarray(values) if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if array.shape != (count,):
        given = f"length {len(array)}" if array.ndim == 1 else f"shape {array.shape}"
        raise VerificationError(f"the solution's {name} has {given}, but the network has {count} {owner}s")
    if np.can_cast(array.dtype, np.int64):
        return array.astype(np.int64, copy=False)
    if real and array.dtype == np.float64 and np.isfinite(array).all():
        return array
    items = array.tolist()
    for index, value in enumerate(items):
        if not (_is_finite if real else _is_whole)(value):
            kind = "finite" if real else "whole"
            raise VerificationError(f"the {name} of {owner} {label(index)} is {value!r}, not a {kind} number")
    return np.array(items, np.float64) if real else np.array([int(value) for value in items], dtype=object)


def _is_finite(value: Any) -> bool:
    try:
        return isinstance(value, Real | Decimal) and math.isfinite(value)
    except (ValueError, OverflowError):
        return False


def _is_whole(value: Any) -> bool:
    try:
        return isinstance(value, Real) and bool(int(value) == value)  # type: ignore[call-overload]
    except (ValueError, OverflowError):  # nan and infinity
        return False


def _magnitude(values: Numbers) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def _widen(values: Numbers, largest_result: int) -> Numbers:
    """`values` in a type whose arithmetic is exact up to `largest_result`."""
    return values if largest_result <= _INT64_MAX else values.astype(object)


def _first(faults: Mask) -> int | None:
    return int(faults.argmax()) if faults.any() else None


def _name_arc(network: Network, arc: int) -> str:
    return f"arc {Labels(network).arc_with_ends(arc)}"
