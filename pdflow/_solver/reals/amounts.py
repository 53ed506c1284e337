"""Solves networks with real supplies and bounds, by a series of solves with whole ones.

One solve with rounded amounts is nearly always enough, and its flow is checked against the true amounts. It is not
when small amounts are lost beside large ones, or when round-off strands a speck of supply or drives it over a
forbidden arc. Then the amounts are loosened by their round-off, and that problem is solved to the last bit.
"""

import math

import numpy as np

from pdflow import _explain
from pdflow._errors import InputError
from pdflow._network import UNLIMITED, Labels, Network, amount_round_off, with_arrays
from pdflow._numbers import TOLERANCE
from pdflow._resume import NegativeCycle, Start, Stranded
from pdflow._scale import Digits, Scale, balance, bits_to_spare, choose_scale, largest, total
from pdflow._solver.prepare import too_much_flow
from pdflow._solver.reals.costs import Pair, solve_costs
from pdflow._solver.reals.stages import Stages
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.limits import FLOW_LIMIT

_MOST_UNITS = 2**56  # in all the flow; the kernels' limit leaves room for the supplies that fixing arcs adds
_WIDER = 1024.0  # a capacity this many times what is known to flow is taken for "no limit", until a flow fills it
_LAST_BITS = 2.0**-50
_TYPED_PLACES = 6


class Unresolved(Exception):
    """The optimum depends on the round-off in the amounts."""


def solve_amounts(stages: Stages, network: Network, start: Start | None) -> Pair:
    """An optimal flow. Raises Stranded, NegativeCycle or Unresolved, or InfeasibleError for unequal totals.

    The scale has room for the forced flow and the bounds up to a ceiling, which rises if larger ones prove to matter.
    """
    forced, two_way = _forced(network), network.lower.min(initial=0) < 0
    room = np.concatenate([network.capacity, -network.lower]).clip(0) if two_way else network.capacity
    ceiling = _WIDER * forced if two_way or network.cost.min(initial=0) < 0 else 0.0
    while True:
        reach = forced + (float(room[room <= ceiling].sum()) if ceiling else 0.0)
        if not reach < 2.0**1020:
            raise InputError(f"the flows could reach {reach:.3g}, too near the largest float: use larger units")
        try:
            return _solve_within(stages, network, start, reach)
        except NegativeCycle as cycle:
            needed = min(network.capacity[arc] if arc >= 0 else -network.lower[~arc] for arc in cycle.arcs)
            if needed == math.inf:
                raise
        except InputError:  # too much flow
            if (needed := room[room > ceiling].min(initial=math.inf)) == math.inf:
                raise
        ceiling = min(_WIDER * max(float(needed), forced), float(np.finfo(np.float64).max))


def _forced(network: Network) -> float:
    """Twice the most that any arc must carry."""
    lower, capacity = network.lower, network.capacity
    return float(np.abs(network.supply).sum() + 2 * lower[lower > 0].sum() - 2 * capacity[capacity < 0].sum())


def _solve_from_zero(stages: Stages, whole: Network, start: Start | None, exactly: bool = False) -> Pair:
    """Gives negative flows arcs of their own, so that a huge negative bound stands for "no limit" as a capacity does.

    A NegativeCycle lists `~arc` for an arc that it runs against.
    """
    if not (back := np.flatnonzero(whole.lower < 0)).size:
        return solve_costs(stages, whole, start, exactly)
    split = with_arrays(
        whole,
        tail=np.concatenate([whole.tail, whole.head[back]]),
        head=np.concatenate([whole.head, whole.tail[back]]),
        cost=np.concatenate([whole.cost, -whole.cost[back]]),
        capacity=np.concatenate([whole.capacity, -whole.lower[back]]).clip(0),
        lower=np.concatenate([whole.lower, -whole.capacity[back]]).clip(0),
    )
    if start is not None:
        start = start._replace(flow=np.concatenate([start.flow, -start.flow[back]]).clip(0))
    try:
        pair = solve_costs(stages, split, start, exactly)
    except NegativeCycle as cycle:
        raise NegativeCycle(np.concatenate([np.arange(whole.arcs), ~back])[cycle.arcs].tolist()) from None
    flow = pair.flow[: whole.arcs].copy()
    flow[back] -= pair.flow[whole.arcs :]
    return pair._replace(flow=flow)


def _solve_within(stages: Stages, network: Network, start: Start | None, reach: float) -> Pair:
    scale = choose_scale(network.supply, network.capacity, network.lower, limit=_MOST_UNITS, reach=reach)
    typed = _are_typed(network, scale)
    round_off, excess = 0.0 if typed else amount_round_off(network), total(network.supply)
    if abs(excess) > round_off * np.abs(network.supply).sum():
        raise _explain.unbalanced(network, excess)
    try:
        pair = _solve_rounded(stages, network, start, scale, reach)
    except Stranded as stranded:
        if typed or _explain.shortfall(network, stranded.nodes) > 4 * round_off * _forced(network):
            raise
    else:
        if stages.late or typed:
            return pair
        if _meets_supplies(network, pair) and _dear_speck(network, pair.flow) is None:
            return pair
    return _solve_loosened(stages, network, reach)


def _are_typed(network: Network, scale: Scale) -> bool:
    """Whether the amounts are decimals so short that they are meant to their last digit."""
    short = scale.exact and scale.exponent <= _TYPED_PLACES and largest(network.supply) < 2**53
    return short and amount_round_off(network) < TOLERANCE


def _solve_rounded(stages: Stages, network: Network, start: Start | None, scale: Scale, reach: float) -> Pair:
    """Bounds are rounded outwards, so a flow that meets one is clipped to meet it exactly."""
    whole = with_arrays(
        network,
        supply=balance(scale.to_integers(network.supply)),
        capacity=scale.to_integers(network.capacity, np.ceil),
        lower=scale.to_integers(network.lower, np.floor),
    )
    pair = _solve_from_zero(stages, whole, start and start._replace(flow=scale.to_integers(start.flow)))
    if scale.exact and not stages.late:
        full, empty = network.capacity[pair.flow == whole.capacity], network.lower[pair.flow == whole.lower]
        if max(largest(full), largest(empty)) > reach:  # the scale was not chosen to suit that bound
            raise too_much_flow()
    flow = scale.to_floats(pair.flow)
    return pair._replace(flow=np.clip(flow, network.lower, network.capacity, out=flow))


def _meets_supplies(network: Network, pair: Pair) -> bool:
    """Each node must balance to the tolerance. A tiny one may be coarser, if that can't tell on the total cost."""
    used = np.flatnonzero(pair.flow != 0)
    flow, supply = pair.flow[used], network.supply
    tail, head, nodes, carried = network.tail[used], network.head[used], network.nodes, np.abs(flow)
    missed = np.abs(np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes) - supply)
    handled = np.bincount(tail, carried, nodes) + np.bincount(head, carried, nodes) + np.abs(supply)
    coarse = missed > max(amount_round_off(network), TOLERANCE / 10) * handled
    if (missed[coarse] > np.minimum(1e-5 * handled[coarse], 2e-16 * np.abs(supply).sum())).any():
        return False
    worth = missed[coarse].sum() * np.ptp(pair.price) if coarse.any() else 0.0
    return bool(worth <= TOLERANCE / 10 * (np.abs(network.cost[used]) @ carried))


def _dear_speck(network: Network, flow: Array) -> int | None:
    """An arc whose flow may be mere round-off, yet costs enough to change the total."""
    used = np.flatnonzero(flow != 0)
    flow = np.abs(flow[used])
    spent, speck = np.abs(network.cost[used]) * flow, flow <= 2 * amount_round_off(network) * _forced(network)
    if speck.all() or spent[speck].sum() <= TOLERANCE / 10 * spent.sum():
        return None
    if spent[speck].sum() / flow[speck].sum() <= _WIDER * spent[~speck].sum() / flow[~speck].sum():
        return None  # small flows at ordinary costs
    return int(used[np.where(speck, spent, 0).argmax()])


def _solve_loosened(stages: Stages, network: Network, reach: float) -> Pair:
    """Loosens the amounts just enough to find a flow with no dear speck. If every flow has one, it is real."""
    least = abs(math.fsum(network.supply.tolist())) / max(np.abs(network.supply).sum(), math.ulp(0.0))
    slacks = [slack for slack in (0.0, _LAST_BITS) if slack >= least] + [amount_round_off(network)]
    found = []
    for slack in slacks:
        try:
            flow, price, _ = _solve_exactly(stages, _loosened(network, slack), reach)
        except Stranded as stranded:
            if slack == slacks[-1]:
                raise Stranded(stranded.nodes[stranded.nodes < network.nodes]) from None
            continue
        pair = Pair(flow[: network.arcs].clip(network.lower, network.capacity), price[: network.nodes])
        if stages.late or (speck := _dear_speck(network, pair.flow)) is None:
            return pair
        found.append((slack, speck, pair))
    slack, speck, pair = found[0]
    inside = network.lower[speck] < pair.flow[speck] < network.capacity[speck]
    if slack and inside and network.cost[speck] * pair.flow[speck] < 0:
        loosest = found[-1][2].flow[speck]  # a reward draws in whatever slack there is
        if len(found) == 1 or not math.isclose(pair.flow[speck], loosest, rel_tol=TOLERANCE):
            ends = f"{Labels(network).node(network.tail[speck])} -> {Labels(network).node(network.head[speck])}"
            raise Unresolved(
                f"the arc {ends} costs {network.cost[speck]:g}, so the total turns on its flow of "
                f"{pair.flow[speck]:.3g}, which is round-off beside amounts of {_forced(network) / 2:.3g}: "
                "round the amounts to a few decimals, or use a smaller cost"
            )
    return pair


def _loosened(network: Network, slack: float) -> Network:
    """A circulation in which every amount may be off by this share: each supply is an arc from or to one more node."""
    ends = np.flatnonzero(network.supply)
    supply, hub = network.supply[ends], network.nodes
    lower, capacity = (np.concatenate([bound, np.abs(supply)]) for bound in (network.lower, network.capacity))
    return with_arrays(
        network,
        tail=np.concatenate([network.tail, np.where(supply > 0, hub, ends)]),
        head=np.concatenate([network.head, np.where(supply > 0, ends, hub)]),
        cost=np.concatenate([network.cost, np.zeros(ends.size, np.int64)]),
        supply=np.zeros(hub + 1, np.int64),
        capacity=capacity * (1 + slack * np.sign(capacity)),
        lower=lower * (1 - slack * np.sign(lower)),
    )


def _solve_exactly(stages: Stages, network: Network, reach: float) -> Pair:
    """Solves a circulation with its bounds rounded outwards, then for corrections in ever finer units.

    Moving a bound by under a unit moves an optimal flow by under a unit. So a correction can be confined to a box of
    a unit per rounded bound, which leaves room for more of their bits.
    """
    exponent = bits_to_spare(reach, _MOST_UNITS)
    widest = min(np.ldexp(1.5 * FLOW_LIMIT, -exponent), np.finfo(np.float64).max)  # more than any flow
    lower, upper = (Digits.of(bound.clip(-widest, widest), exponent) for bound in (network.lower, network.capacity))
    whole = with_arrays(
        network,
        capacity=np.where(network.capacity >= widest, UNLIMITED, upper.ceil()),
        lower=np.where(network.lower <= -widest, -UNLIMITED, lower.floor()),
    )
    change, price, _ = _solve_from_zero(stages, whole, None, exactly=True)
    flow = np.zeros(network.arcs)
    true_lower, true_upper = np.ones((2, network.arcs), np.bool_)  # the bound is the arc's own, not the box's
    while True:
        flow += np.ldexp(change.astype(np.float64), -lower.exponent)
        lower, upper = lower._replace(whole=lower.whole - change), upper._replace(whole=upper.whole - change)
        box = int(np.count_nonzero(lower.rest) + np.count_nonzero(upper.rest)) + 1
        if box == 1 or stages.late:
            break
        true_lower &= lower.whole >= -box
        true_upper &= upper.whole <= box
        bits = max(bits_to_spare(2.0 * (box + 1) * (network.arcs + 8), _MOST_UNITS), 1)
        lower, upper = _boxed(lower, box).finer(bits), _boxed(upper, box).finer(bits)
        whole = with_arrays(network, capacity=upper.ceil(), lower=lower.floor())
        change, price, _ = solve_costs(stages, whole, Start(np.zeros_like(change), price), exactly=True)
    flow = np.where(true_lower & (lower.whole == 0), network.lower, flow)
    return Pair(np.where(true_upper & (upper.whole == 0), network.capacity, flow), price)


def _boxed(bound: Digits, box: int) -> Digits:
    return Digits(bound.whole.clip(-box, box), np.where(np.abs(bound.whole) > box, 0.0, bound.rest), bound.exponent)
