"""Solves networks with real costs and whole amounts, by a series of solves with whole costs.

Costs are rounded up, so rounding makes no cycle negative. One solve is enough unless the costs that decide the flow
are lost beside the largest. Then each arc whose reduced cost is over `nodes` units is fixed, since no cycle's rounding
errors can outweigh that (Tardos). The other arcs' reduced costs are small, which leaves room for more of their bits,
and they are solved again. When no bits are left the flow is exactly optimal.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from pdflow._errors import InputError
from pdflow._network import UNLIMITED, Network, with_arrays
from pdflow._numbers import TOLERANCE
from pdflow._resume import NegativeCycle, Start
from pdflow._scale import Digits, Scale, bits_to_spare, choose_scale, largest
from pdflow._solver.prepare import cost_limit, too_much_flow
from pdflow._solver.reals.stages import Stages
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.limits import FLOW_LIMIT, PATH_COST_LIMIT

_MOST_UNITS = 2**48  # in a rounded cost, so that prices stay exact as floats and can start another solve
_PADDING = 2.0**-50  # a cycle that is negative by less than this share of its costs is round-off, and counts as 0
_FEWEST_UNITS = 1e4  # in any cost that bears on the flow
_SAMPLE = 1024


class Pair(NamedTuple):
    """A flow, and prices in the network's own units."""

    flow: Array
    price: Array
    error: float = 0.0  # the flow is optimal for costs that are this close to the network's


def _cost_limit(nodes: int) -> int:
    return cost_limit(nodes) - 3  # spare units for rounding up


def _padded(cost: Array, share: float = _PADDING) -> Array:
    with np.errstate(over="ignore"):
        return np.minimum(cost + np.abs(cost) * share, np.finfo(np.float64).max)


def solve_costs(stages: Stages, network: Network, start: Start | None, exactly: bool = False) -> Pair:
    """An optimal flow, for the costs to their last bit if `exactly`. Its prices may need `proving_prices`."""
    if (ceiling := _forbidding_cost(network.cost)) is not None:
        # If the flow avoids these arcs when they are merely dear, it is optimal, and no bits were spent on them.
        with contextlib.suppress(NegativeCycle):
            pair = _solve_scaled(stages, with_arrays(network, cost=np.minimum(network.cost, ceiling)), start, exactly)
            if stages.late or not ((network.cost > ceiling) & (pair.flow > network.lower)).any():
                return pair
    return _solve_scaled(stages, network, start, exactly)


def _forbidding_cost(cost: Array) -> float | None:
    """A cost well above the ordinary ones, if there are others far above that."""
    if cost.dtype.kind != "f" or not cost.size:
        return None
    sample = np.abs(np.append(cost[:: cost.size // _SAMPLE | 1], cost.max()))
    sizes = np.log10(np.sort(sample[sample > 0]))
    sizes = sizes[sizes.size // 50 :]  # a few may be round-off of 0
    gaps = np.flatnonzero(np.diff(sizes) > 6)
    return 10.0 ** math.ceil(sizes[gaps[0]] + 2) if gaps.size else None


def _solve_scaled(stages: Stages, network: Network, start: Start | None, exactly: bool) -> Pair:
    cost, scale = network.cost, choose_scale(network.cost, limit=_cost_limit(network.nodes))
    if not scale.exact:
        spare = _cost_limit(network.nodes).bit_length() - _MOST_UNITS.bit_length()
        scale = scale._replace(exponent=scale.exponent - max(spare, 0))
        if cost.min() < 0:  # round a cycle, any amount of flow may multiply an error
            cost, exactly = _padded(cost), True
        exactly = exactly or network.lower.min() < 0
    if start is not None:
        start = start._replace(price=scale.to_integers(start.price))
    flow, price = stages.solve(with_arrays(network, cost=scale.to_integers(cost, np.ceil)), start)
    if cost.dtype.kind != "f":
        return Pair(flow, price)
    if scale.exact or stages.late or (not exactly and _is_fine_enough(scale, cost, flow)):
        return Pair(flow, scale.to_floats(price), scale.error)
    return Pair(_refine(stages, network, Digits.of(cost, scale.exponent), flow, price), scale.to_floats(price))


def _mean_cost(cost: Array, flow: Array) -> float:
    """The magnitude of a cost, averaged over every unit of flow on every arc."""
    used = np.flatnonzero(flow != 0)
    carried = np.abs(flow[used], dtype=np.float64)
    return float(np.abs(cost[used]) @ (carried / carried.sum())) if used.size else 0.0


def _is_fine_enough(scale: Scale, cost: Array, flow: Array) -> bool:
    """The total must be accurate, and small costs must still count when a penalty makes up most of it."""
    used = np.flatnonzero(flow != 0)
    cost, flow = cost[used], flow[used]
    smallest = cost[cost > 0].min(initial=np.inf)
    return scale.resolves(_mean_cost(cost, flow)) and scale.error <= smallest / _FEWEST_UNITS


def _refine(stages: Stages, network: Network, reduced: Digits, flow: Array, price: Array) -> Array:
    flow, arcs, part = flow.copy(), np.arange(network.arcs), network
    while reduced.rest.any() and not stages.late:
        whole = reduced.whole + price[part.head] - price[part.tail]
        free = np.flatnonzero(np.abs(whole) <= network.nodes + 1)
        arcs, reduced = arcs[free], Digits(whole[free], reduced.rest[free], reduced.exponent)
        if not reduced.rest.any():
            break
        top = largest(reduced.whole) + np.ldexp(largest(reduced.rest), reduced.exponent)
        reduced = reduced.finer(max(bits_to_spare(top, _cost_limit(network.nodes)), 1))
        part = _part(network, arcs, reduced.ceil(), flow[arcs])
        try:
            flow[arcs], price = stages.solve(part, None)
        except NegativeCycle as cycle:
            raise NegativeCycle(arcs[cycle.arcs].tolist()) from None
    return flow


def _part(network: Network, arcs: Array, cost: Array, flow: Array) -> Network:
    """The network of these `arcs` alone, with the supplies that their `flow` meets."""
    tail, head, nodes = network.tail[arcs], network.head[arcs], network.nodes
    if largest(np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)) > FLOW_LIMIT:
        raise too_much_flow()
    supply = np.zeros(nodes, np.int64)
    np.add.at(supply, tail, flow)
    np.subtract.at(supply, head, flow)
    capacity, lower = network.capacity[arcs], network.lower[arcs]
    return with_arrays(network, tail=tail, head=head, cost=cost, supply=supply, capacity=capacity, lower=lower)


def proving_prices(stages: Stages, network: Network, pair: Pair) -> Array:
    """Prices that prove the flow optimal: the pair's own, unless they are too coarse or too large to."""
    flow, price, error = pair
    allowed = TOLERANCE / 4 * _mean_cost(network.cost, flow)
    if stages.count == 1 and error + 4 * _PADDING * largest(price) <= allowed:
        return price
    rises = (flow < network.capacity) | (network.capacity == UNLIMITED)
    falls = flow > network.lower
    with np.errstate(over="ignore", invalid="ignore"):
        reduced = network.cost + (price[network.head] - price[network.tail])
        if (reduced[rises] >= -allowed).all() and (reduced[falls] <= allowed).all():
            return price
    return _least_prices(stages, network, rises, falls, error)


def _least_prices(stages: Stages, network: Network, rises: Array, falls: Array, error: float) -> Array:
    """Shortest paths in the residual network. No path gains more than all its negative arcs, so huge costs drop out."""
    tail = np.concatenate([network.tail[rises], network.head[falls]])
    head = np.concatenate([network.head[rises], network.tail[falls]])
    cost = np.concatenate([network.cost[rises], -network.cost[falls]])
    gain = min(-float(cost[cost < 0].sum()), np.finfo(np.float64).max)
    if not gain:
        return np.zeros(network.nodes)
    scale = Scale(2, bits_to_spare(gain, PATH_COST_LIMIT // 2), exact=False)
    whole = scale.to_integers(_padded(cost, 16 * _PADDING) + error, np.ceil)  # so that no cycle is negative
    try:
        price = stages.prices_that_close(with_arrays(network, tail=tail, head=head, cost=whole), cost <= gain)
    except NegativeCycle as cycle:
        costs = ", ".join(map(str, cost[cycle.arcs[:8]].tolist()))
        raise InputError(f"the costs {costs} round a cycle cancel too nearly to resolve: round them") from None
    return scale.to_floats(price)
