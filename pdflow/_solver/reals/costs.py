"""Solves networks with real costs and whole amounts, by a series of solves with whole costs.

If no cost or flow is negative, costs are rounded down. The prices are then feasible for the true costs too, so the
duality gap is at most what the flow saved by the rounding, and one solve is enough if that is negligible. Otherwise,
and with negative numbers, whose costs are rounded up so that no cycle turns negative, the flow is refined. It is fixed
on each arc whose reduced cost is over about `nodes` units, since no cycle's rounding errors can outweigh that (Tardos,
1985). The other arcs' reduced costs are small, so they can be held with more of their bits, and those arcs are solved
again. When no bits are left the flow is exactly optimal.

The usual cost is one stage. Refining takes another for about every 57 - 2 log2(nodes) bits of the costs that the first
could not hold. All of this is done twice if a penalty has to be paid.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Floats, Indices, Mask, Money, Numbers
from pdflow._errors import InputError
from pdflow._network import UNLIMITED, Network, with_arrays
from pdflow._precision import TOLERANCE, bits_to_spare, is_negligible
from pdflow._resume import NegativeCycle, Start
from pdflow._scale import Digits, Scale, choose_scale, largest, mean_cost
from pdflow._solver.prepare import TooMuchFlow, cost_limit
from pdflow._solver.reals.stages import Stages
from pdflow.kernels.base.limits import FLOW_LIMIT, PATH_COST_LIMIT
from pdflow.kernels.base.penalties import ordinary_range

_MOST_UNITS = 2**48  # in a rounded cost, so that prices stay exact as floats and can start another solve
_SPARE_UNITS = 3  # below the core's limit on a cost, for rounding up
_MOST_COSTS_SHOWN = 8  # in a message

# These decide accuracy rather than speed, so no benchmark measures them. tests/reals has the hard cases.
_PADDING = 2.0**-50  # a cycle that is negative by less than this share of its costs is round-off, and counts as 0
_PATH_PADDING = 16 * _PADDING  # likewise for a cycle of the residual network, when prices are found afresh
_PRICE_ROUND_OFF = 4 * _PADDING  # of the largest price: what floats may lose of a reduced cost
_PRICE_TOLERANCE = TOLERANCE / 4  # of the mean cost: how far a reduced cost may have the wrong sign
_WORTH_LOWERING = 6  # powers of ten: the gap below a penalty that is lowered before the solve
_PENALTY_HEADROOM = 2  # powers of ten, at least, from the ordinary costs to a lowered penalty
_IGNORE_ONE_IN = 50  # of the costs, the smallest are ignored in the search for a gap: they may be round-off of 0

_SAMPLE = 1024  # costs searched for a gap; `python -m bench against REVISION real` times a solve that searches


class Pair(NamedTuple):
    """A flow, and prices in the network's own units."""

    flow: Numbers
    price: Numbers
    cost_error: float = 0.0  # the flow is optimal for costs that are this close to the network's


def solve_costs(stages: Stages, network: Network, start: Start | None, exactly: bool = False) -> Pair:
    """An optimal flow, for the costs to their last bit if `exactly`. Its prices may need `proving_prices`.

    A huge penalty would take all the scale's bits, so penalties are first lowered. If the optimum still leaves those
    arcs at their lower bounds, it is optimal at their true costs too.
    """
    if (ceiling := _lowered_penalty(network.cost)) is not None:
        with contextlib.suppress(NegativeCycle):  # lowering the penalties may have made it negative
            pair = _solve_scaled(stages, with_arrays(network, cost=np.minimum(network.cost, ceiling)), start, exactly)
            if stages.late or not ((network.cost > ceiling) & (pair.flow > network.lower)).any():
                return pair
    return _solve_scaled(stages, network, start, exactly)


def _lowered_penalty(cost: Numbers) -> float | None:
    """A cost well above the ordinary ones and far below the penalties, or None if there seem to be no penalties."""
    if cost.dtype.kind != "f" or not cost.size:
        return None
    sample = np.abs(np.append(cost[:: cost.size // _SAMPLE | 1], cost.max()))
    powers = np.log10(np.sort(sample[sample > 0]))
    powers = powers[powers.size // _IGNORE_ONE_IN :]
    gaps = np.flatnonzero(np.diff(powers) > _WORTH_LOWERING)
    return 10.0 ** math.ceil(powers[gaps[0]] + _PENALTY_HEADROOM) if gaps.size else None


def _solve_scaled(stages: Stages, network: Network, start: Start | None, exactly: bool) -> Pair:
    """Solve with the costs rounded at one scale, and refine the flow if that was too coarse."""
    limit = _cost_limit(network.nodes)
    cost, scale = network.cost, choose_scale(network.cost, limit=limit)
    if not scale.exact:
        excess_bits = limit.bit_length() - _MOST_UNITS.bit_length()
        scale = scale._replace(exponent=scale.exponent - max(excess_bits, 0))
        # With negative costs or flows, rounding may hide a negative cycle that could carry any amount. Then the flow
        # that is found gives no bound on the error, so it is always refined.
        if cost.min() < 0:
            cost, exactly = _padded(cost), True
        exactly = exactly or network.lower.min() < 0
    if start is not None:
        start = start._replace(price=scale.to_integers(start.price))
    rounded = stages.to_integers(scale, cost, np.ceil if exactly else np.floor)
    flow, price = stages.solve(with_arrays(network, cost=rounded), start)
    if cost.dtype.kind != "f":
        return Pair(flow, price)
    if not scale.exact:  # an offset that all the prices share would take a float's precision
        price = price - np.partition(price, price.size // 2)[price.size // 2]
    if scale.exact or stages.late or (not exactly and _has_negligible_gap(scale, cost, flow)):
        return Pair(flow=flow, price=scale.to_floats(price), cost_error=scale.error)
    refined = _refine(stages, network, Digits.of(cost, scale.exponent), flow, price)
    return Pair(flow=refined, price=scale.to_floats(price))


def _cost_limit(nodes: int) -> int:
    return cost_limit(nodes) - _SPARE_UNITS


def _padded(cost: Numbers, share: float = _PADDING) -> Numbers:
    """Each cost raised by this `share` of its magnitude."""
    with np.errstate(over="ignore"):
        return np.minimum(cost + np.abs(cost) * share, np.finfo(np.float64).max)


def _has_negligible_gap(scale: Scale, cost: Floats, flow: Amounts) -> bool:
    """Rounding took less than a unit off each cost that is paid. That must be nothing even beside the ordinary ones."""
    least, mean = ordinary_costs(cost, flow)
    return least == np.inf or is_negligible(scale.error, mean, least)


def ordinary_costs(cost: Numbers, flow: Numbers) -> tuple[float, float]:
    """The least cost above 0 that the flow pays, and its `mean_cost` without the penalties, which would hide errors."""
    used = np.flatnonzero(flow != 0)
    paid = np.abs(cost[used], dtype=np.float64)
    least, greatest = ordinary_range(paid)
    return least, mean_cost(paid, flow[used] * (paid <= greatest))


def _refine(stages: Stages, network: Network, reduced: Digits, flow: Amounts, price: Money) -> Amounts:
    """The exact optimum, from a `flow` and a `price` that are optimal for the costs `reduced`, rounded.

    `arcs` are those not yet fixed, and `reduced` holds their costs, reduced by the prices of all earlier stages.
    """
    flow, arcs, part = flow.copy(), np.arange(network.arcs), network
    while reduced.rest.any() and not stages.late:
        whole = reduced.whole + price[part.head] - price[part.tail]
        free = np.flatnonzero(np.abs(whole) <= network.nodes + 1)
        arcs, reduced = arcs[free], reduced._replace(whole=whole[free], rest=reduced.rest[free])
        if not reduced.rest.any():
            break
        largest_cost = largest(reduced.whole) + np.ldexp(largest(reduced.rest), reduced.exponent)
        reduced = reduced.finer(max(bits_to_spare(largest_cost, _cost_limit(network.nodes)), 1))
        part = _subnetwork(network, arcs, reduced.ceil(), flow[arcs])
        try:
            flow[arcs], price = stages.solve(part, None)
        except NegativeCycle as cycle:
            raise NegativeCycle(arcs[cycle.arcs].tolist()) from None
    return flow


def _subnetwork(network: Network, arcs: Indices, cost: Money, flow: Amounts) -> Network:
    """The network of these `arcs` alone, with the supplies that their `flow` meets."""
    tail, head, nodes = network.tail[arcs], network.head[arcs], network.nodes
    if largest(np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)) > FLOW_LIMIT:
        raise TooMuchFlow
    supply = np.zeros(nodes, np.int64)
    np.add.at(supply, tail, flow)
    np.subtract.at(supply, head, flow)
    capacity, lower = network.capacity[arcs], network.lower[arcs]
    return with_arrays(network, tail=tail, head=head, cost=cost, supply=supply, capacity=capacity, lower=lower)


def proving_prices(stages: Stages, network: Network, pair: Pair) -> Numbers:
    """Prices that prove the flow optimal: the pair's own, unless rounding or their size makes them too coarse."""
    flow, price = pair.flow, pair.price
    allowed = _PRICE_TOLERANCE * mean_cost(network.cost, flow)
    if stages.count == 1 and pair.cost_error + _PRICE_ROUND_OFF * largest(price) <= allowed:
        return price
    can_rise = (flow < network.capacity) | (network.capacity == UNLIMITED)
    can_fall = flow > network.lower
    with np.errstate(over="ignore", invalid="ignore"):
        reduced = network.cost + (price[network.head] - price[network.tail])
        if (reduced[can_rise] >= -allowed).all() and (reduced[can_fall] <= allowed).all():
            return price
    return _least_prices(stages, network, can_rise, can_fall, pair.cost_error)


def _least_prices(stages: Stages, network: Network, can_rise: Mask, can_fall: Mask, cost_error: float) -> Floats:
    """The smallest prices that prove the flow optimal, from shortest paths in its residual network.

    Only paths of negative cost raise a price. An arc that costs more than all the negative arcs together can save is
    on no such path. So penalties are left out, and the scale need not hold them.
    """
    tail = np.concatenate([network.tail[can_rise], network.head[can_fall]])
    head = np.concatenate([network.head[can_rise], network.tail[can_fall]])
    cost = np.concatenate([network.cost[can_rise], -network.cost[can_fall]])
    most_saved = min(-float(cost[cost < 0].sum()), np.finfo(np.float64).max)
    if not most_saved:
        return np.zeros(network.nodes)
    scale = Scale(base=2, exponent=bits_to_spare(most_saved, PATH_COST_LIMIT // 2), exact=False)
    whole = scale.to_integers(_padded(cost, _PATH_PADDING) + cost_error, np.ceil)  # so that no cycle is negative
    try:
        price = stages.prices_that_close(with_arrays(network, tail=tail, head=head, cost=whole), cost <= most_saved)
    except NegativeCycle as cycle:
        costs = ", ".join(map(str, cost[cycle.arcs[:_MOST_COSTS_SHOWN]].tolist()))
        raise InputError(f"the costs {costs} round a cycle cancel too nearly to resolve: round them") from None
    return scale.to_floats(price)
