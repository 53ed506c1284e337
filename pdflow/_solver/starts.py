"""What a solve may be given as its `start`, checked and fitted to the network."""

import dataclasses
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._network import Network, is_real
from pdflow._numbers import as_array
from pdflow._resume import Start
from pdflow._solution import Partial, Solution

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

GivenStart: TypeAlias = "Solution | Partial | ArrayLike | None"


def fit_start(network: Network, start: GivenStart) -> Solution | Partial | None:
    """The start with a flow for every arc and a price for every node. With a flow alone, the prices are 0."""
    if start is None:
        return None
    if not isinstance(start, Solution | Partial):
        start = Solution(cost=0, flow=_read_flow_alone(network, start), price=np.zeros(0))
    flow, price = as_array(start.flow, "start"), as_array(() if start.price is None else start.price, "start")
    if flow.ndim != 1 or price.ndim != 1 or not {flow.dtype.kind, price.dtype.kind} <= set("iuf"):
        raise InputError("start's flows and prices must be one-dimensional arrays of numbers")
    if flow.size > network.arcs or price.size > network.nodes:
        raise InputError(
            f"start has {flow.size} flows and {price.size} prices, "
            f"but the network has only {network.arcs} arcs and {network.nodes} nodes"
        )
    if price.size < network.nodes:
        price = _with_new_nodes(network, _as_typed(price, network.cost))
    if flow.size < network.arcs:
        flow = np.concatenate([_as_typed(flow, network.lower), network.lower[flow.size :]])
    return dataclasses.replace(start, flow=flow, price=price)


def _read_flow_alone(network: Network, given: Any) -> Numbers:
    flow = as_array(given, "start")
    if flow.ndim != 1:
        raise InputError(f"start must be a Solution, a TimeLimitError's partial or a flow, not {type(given).__name__}")
    if flow.size != network.arcs:
        raise InputError(f"start has {flow.size} flows, but the network has {network.arcs} arcs: give one per arc")
    return flow


def _with_new_nodes(network: Network, price: Numbers) -> Numbers:
    """A new node gets the price that balances its best arc to an old node; or failing that, its best arc from one."""
    old, tail, head = price.size, network.tail, network.head
    price = np.pad(price, (0, network.nodes - old))
    entering, leaving = np.flatnonzero((tail < old) & (head >= old)), np.flatnonzero((tail >= old) & (head < old))
    with np.errstate(over="ignore", invalid="ignore"):  # any values will do
        for nodes, bids, best in (
            (head[entering], price[tail[entering]] - network.cost[entering], np.maximum),
            (tail[leaving], price[head[leaving]] + network.cost[leaving], np.minimum),
        ):
            price[nodes] = bids
            best.at(price, nodes, bids)
    return price


def start_for_core(network: Network, start: Solution | Partial | None) -> Start | None:
    """From a start that fits. With whole numbers, its flow is counted from the lower bounds."""
    if start is None:
        return None
    flow, price = _as_typed(start.flow, network.supply), _as_typed(start.price, network.cost)
    if not is_real(network):
        flow -= network.lower
    return Start(flow=flow, price=price, resumes=isinstance(start, Partial))


def _as_typed(values: Numbers, like: Numbers) -> Numbers:
    with np.errstate(invalid="ignore"):  # any values will do
        return (np.nan_to_num(values) if values.dtype.kind == "f" else values).astype(like.dtype)
