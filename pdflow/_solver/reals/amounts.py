"""Solves networks with real supplies and bounds, by a series of solves with whole ones.

One solve with rounded amounts is nearly always enough, and its flow is checked against the true amounts. It fails if
small amounts are lost beside large ones, or if round-off leaves a little supply with no way out, or with none but an
arc of huge cost. Then each amount is loosened by up to its round-off, and that problem is solved to the last bit.

The usual cost is one call of `solve_costs`. Up to three loosened problems may follow. Each takes one call, and another
for about every 54 - 2 log2(arcs) bits of its bounds that the first could not hold. All of this is repeated if the
scale proves too small for the flow.
"""

import math
from typing import NamedTuple

import numpy as np

from pdflow import _explain
from pdflow._arrays import Floats
from pdflow._errors import InputError
from pdflow._network import UNLIMITED, Labels, Network, amount_round_off, with_arrays
from pdflow._precision import NEGLIGIBLE, TOLERANCE, bits_to_spare
from pdflow._resume import NegativeCycle, Start, Stranded
from pdflow._scale import Digits, Scale, balance, choose_scale, largest, total
from pdflow._solver.prepare import TooMuchFlow
from pdflow._solver.reals.costs import Pair, solve_costs
from pdflow._solver.reals.stages import Stages
from pdflow.kernels.base.limits import FLOW_LIMIT

_MOST_UNITS = 2**56  # in all the flow; it is below FLOW_LIMIT because fixing arcs adds to the supplies
_LARGEST_REACH = 2.0**1020  # so that a sum of a few flows is still a finite float
_BEYOND_ANY_FLOW = 1.5 * FLOW_LIMIT  # units

# These decide accuracy rather than speed, so no benchmark measures them. tests/reals has the hard cases.
_CEILING_FACTOR = 1024.0  # a bound this many times the known flow counts as no limit, until it proves to matter
_PENALTY_FACTOR = 1024.0  # a cost this many times the mean cost of the other flow counts as a penalty
_MOST_EXACT_PLACES = 6  # decimals with no more places than this are taken to have no round-off
_SMALL_SLACK = 2.0**-50  # the last few bits of a float
_SHORTFALL_MARGIN = 4  # times the round-off in the forced flow: a larger shortfall is real
_ROUND_OFF_MARGIN = 2  # times the round-off in the forced flow: a larger flow on an arc is real
_MOST_MOVED = 1e-5  # of a tiny amount
_MOST_TOTAL_IMBALANCE = 2e-16  # of all the supplies and demands, at any one node


class Unresolved(Exception):
    """The optimum depends on the round-off in the amounts. It is no InputError, which here means too much flow."""


def solve_amounts(stages: Stages, network: Network, start: Start | None) -> Pair:
    """An optimal flow. Raises Stranded, NegativeCycle or Unresolved, or InfeasibleError for unequal totals.

    The scale must hold `reach`, the most that can flow. That is the forced flow, and what negative cycles may add,
    which the bounds limit. A huge bound usually means "no limit", and would waste the scale's bits. So only bounds up
    to a ceiling count, and the ceiling rises if a larger one proves to matter.
    """
    forced, two_way = _forced_flow(network), network.lower.min(initial=0) < 0
    bounds = np.concatenate([network.capacity, -network.lower]).clip(0) if two_way else network.capacity
    ceiling = _CEILING_FACTOR * forced if two_way or network.cost.min(initial=0) < 0 else 0.0
    while True:
        reach = forced + (float(bounds[bounds <= ceiling].sum()) if ceiling else 0.0)
        if not reach < _LARGEST_REACH:
            raise InputError(f"the flows could reach {reach:.3g}, too near the largest float: use larger units")
        try:
            return _solve_within(stages, network, start, reach)
        except NegativeCycle as cycle:  # it has no limit at this scale, but may have one in truth
            needed = min(network.capacity[arc] if arc >= 0 else -network.lower[~arc] for arc in cycle.arcs)
            if needed == math.inf:
                raise
        except InputError:  # too much flow for this scale
            if (needed := bounds[bounds > ceiling].min(initial=math.inf)) == math.inf:
                raise
        ceiling = min(_CEILING_FACTOR * max(float(needed), forced), float(np.finfo(np.float64).max))


def _forced_flow(network: Network) -> float:
    """Twice the most that the supplies, and the bounds that exclude 0, can force over any arc."""
    lower, capacity = network.lower, network.capacity
    return float(np.abs(network.supply).sum() + 2 * lower[lower > 0].sum() - 2 * capacity[capacity < 0].sum())


def _solve_within(stages: Stages, network: Network, start: Start | None, reach: float) -> Pair:
    """Solve at a scale that holds `reach`: with rounded amounts, and then with loosened ones if that won't do."""
    scale = choose_scale(network.supply, network.capacity, network.lower, limit=_MOST_UNITS, reach=reach)
    exact = _are_exact_decimals(network, scale)
    round_off, excess = 0.0 if exact else amount_round_off(network), total(network.supply)
    if abs(excess) > round_off * np.abs(network.supply).sum():
        raise _explain.unbalanced(network, excess)
    try:
        pair, moved = _solve_rounded(stages, network, start, scale, reach)
    except Stranded as stranded:
        if exact or _explain.shortfall(network, stranded.nodes) > _SHORTFALL_MARGIN * round_off * _forced_flow(network):
            raise
    else:
        if stages.late or exact:
            return pair
        if _is_harmless(network, pair, moved, round_off) and _costly_round_off(network, pair.flow, round_off) is None:
            return pair
    return _solve_loosened(stages, network, reach, round_off)


def _are_exact_decimals(network: Network, scale: Scale) -> bool:
    """Whether the amounts are decimals so short that they are meant to their last digit, and were not float32."""
    short = scale.exact and scale.exponent <= _MOST_EXACT_PLACES and largest(network.supply) < 2**53
    return short and amount_round_off(network) < TOLERANCE


class _Moved(NamedTuple):
    """How far rounding has moved each supply, and each bound that holds a flow."""

    supply: Floats
    bound: Floats


def _solve_rounded(
    stages: Stages, network: Network, start: Start | None, scale: Scale, reach: float
) -> tuple[Pair, _Moved]:
    """Bounds are rounded outwards, so a flow that meets one is clipped to meet it exactly."""
    whole = with_arrays(
        network,
        supply=balance(scale.to_integers(network.supply)),
        capacity=stages.to_integers(scale, network.capacity, np.ceil),
        lower=stages.to_integers(scale, network.lower, np.floor),
    )
    pair = _solve_with_reverse_arcs(stages, whole, start and start._replace(flow=scale.to_integers(start.flow)))
    if scale.exact and not stages.late:
        capacities_met = network.capacity[pair.flow == whole.capacity]
        lower_bounds_met = network.lower[pair.flow == whole.lower]
        if max(largest(capacities_met), largest(lower_bounds_met)) > reach:  # the scale may not be exact for that bound
            raise TooMuchFlow
    flow = scale.to_floats(pair.flow)
    clipped = np.clip(flow, network.lower, network.capacity)
    moved = _Moved(supply=np.abs(scale.to_floats(whole.supply) - network.supply), bound=np.abs(flow - clipped))
    return pair._replace(flow=clipped), moved


def _solve_with_reverse_arcs(stages: Stages, whole: Network, start: Start | None, exactly: bool = False) -> Pair:
    """As `solve_costs`, but an arc with a negative lower bound gets a reverse arc, to carry its negative flow.

    The core measures each flow from its lower bound, and would overflow on a huge negative one. As the reverse arc's
    capacity, that bound just means "no limit". A NegativeCycle lists `~arc` for the reverse of `arc`.
    """
    if not (two_way := np.flatnonzero(whole.lower < 0)).size:
        return solve_costs(stages, whole, start, exactly)
    split = with_arrays(
        whole,
        tail=np.concatenate([whole.tail, whole.head[two_way]]),
        head=np.concatenate([whole.head, whole.tail[two_way]]),
        cost=np.concatenate([whole.cost, -whole.cost[two_way]]),
        capacity=np.concatenate([whole.capacity, -whole.lower[two_way]]).clip(0),
        lower=np.concatenate([whole.lower, -whole.capacity[two_way]]).clip(0),
    )
    if start is not None:
        start = start._replace(flow=np.concatenate([start.flow, -start.flow[two_way]]).clip(0))
    try:
        pair = solve_costs(stages, split, start, exactly)
    except NegativeCycle as cycle:
        raise NegativeCycle(np.concatenate([np.arange(whole.arcs), ~two_way])[cycle.arcs].tolist()) from None
    flow = pair.flow[: whole.arcs].copy()
    flow[two_way] -= pair.flow[whole.arcs :]
    return pair._replace(flow=flow)


def _is_harmless(network: Network, pair: Pair, moved: _Moved, round_off: float) -> bool:
    """Whether the rounding has moved each amount only negligibly.

    A tiny one may move by more, so long as that is lost in the last bit of the total supply, and putting all such
    amounts right could change the total cost only negligibly.
    """
    share, supply = max(round_off, NEGLIGIBLE), np.abs(network.supply)
    nodes, arcs = np.flatnonzero(moved.supply > share * supply), np.flatnonzero(moved.bound > share * np.abs(pair.flow))
    if not nodes.size + arcs.size:
        return True
    by, size = np.r_[moved.supply[nodes], moved.bound[arcs]], np.r_[supply[nodes], np.abs(pair.flow[arcs])]
    ends = np.r_[nodes, network.tail[arcs], network.head[arcs]]
    imbalance = np.bincount(ends, np.r_[by, moved.bound[arcs]])
    if (by > _MOST_MOVED * size).any() or imbalance.max() > _MOST_TOTAL_IMBALANCE * supply.sum():
        return False
    return bool(imbalance.sum() * np.ptp(pair.price) <= NEGLIGIBLE * total(np.abs(network.cost), np.abs(pair.flow)))


def _costly_round_off(network: Network, flow: Floats, round_off: float) -> int | None:
    """An arc whose flow is small enough to be round-off, but whose cost, of either sign, is so huge that it matters.

    Of several, it is the one that adds most to the total's magnitude. None if there is no such arc.
    """
    used = np.flatnonzero(flow != 0)
    carried = np.abs(flow[used])
    spent = np.abs(network.cost[used]) * carried
    tiny = carried <= _ROUND_OFF_MARGIN * round_off * _forced_flow(network)
    if tiny.all() or spent[tiny].sum() <= NEGLIGIBLE * spent.sum():
        return None
    if spent[tiny].sum() / carried[tiny].sum() <= _PENALTY_FACTOR * spent[~tiny].sum() / carried[~tiny].sum():
        return None  # the tiny flows pay ordinary costs
    return int(used[np.where(tiny, spent, 0).argmax()])


class _Attempt(NamedTuple):
    """The optimum with the amounts loosened by `slack`, in which `arc` has a flow that may be costly round-off."""

    slack: float
    pair: Pair
    arc: int


def _solve_loosened(stages: Stages, network: Network, reach: float, round_off: float) -> Pair:
    """Loosen the amounts by more and more, up to their round-off, until the optimum has no costly round-off.

    If it has some at every slack, that small flow is really needed, and the optimum with the least slack is returned.
    """
    least = abs(math.fsum(network.supply.tolist())) / max(np.abs(network.supply).sum(), math.ulp(0.0))
    slacks = [slack for slack in (0.0, _SMALL_SLACK) if slack >= least] + [round_off]  # less can't balance the totals
    attempts = []
    for slack in slacks:
        try:
            loose = _solve_exactly(stages, _loosened(network, slack), reach)
        except Stranded as stranded:
            if slack == slacks[-1]:
                raise Stranded(stranded.nodes[stranded.nodes < network.nodes]) from None
            continue
        flow = loose.flow[: network.arcs].clip(network.lower, network.capacity)
        pair = Pair(flow=flow, price=loose.price[: network.nodes])
        if stages.late or (arc := _costly_round_off(network, flow, round_off)) is None:
            return pair
        attempts.append(_Attempt(slack, pair, arc))
    _refuse_flow_made_by_slack(network, attempts)
    return attempts[0].pair


def _refuse_flow_made_by_slack(network: Network, attempts: list[_Attempt]) -> None:
    """Raise Unresolved if the first attempt's small flow may exist only because the amounts were loosened.

    Where flow on an arc lowers the total cost, the optimum uses any slack to send more over it. So that flow is
    trusted only if there was no slack, if one of the arc's bounds holds it, or if more slack leaves it the same.
    """
    tightest, loosest = attempts[0], attempts[-1]
    arc, flow = tightest.arc, tightest.pair.flow[tightest.arc]
    if not (tightest.slack and network.lower[arc] < flow < network.capacity[arc] and network.cost[arc] * flow < 0):
        return
    if loosest is not tightest and math.isclose(flow, loosest.pair.flow[arc], rel_tol=TOLERANCE):
        return
    labels = Labels(network)
    raise Unresolved(
        f"the arc {labels.node(network.tail[arc])} -> {labels.node(network.head[arc])} costs {network.cost[arc]:g}, "
        f"so the total turns on its flow of {flow:.3g}, which is round-off beside amounts of "
        f"{_forced_flow(network) / 2:.3g}: round the amounts to a few decimals, or use a smaller cost"
    )


def _loosened(network: Network, slack: float) -> Network:
    """A circulation in which every amount may be off by the share `slack`.

    Each supply becomes an arc from one more node, the hub, and each demand an arc to it.
    """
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
    """Solve a circulation with its bounds rounded outwards, and then for corrections in ever finer units.

    Moving one bound by under a unit moves an optimal flow by under a unit on each arc. So a correction need not change
    any arc by more than `box`, a unit for each rounded bound. Bounds cut down to that box are small, and so can be
    held with more of their bits. `lower` and `upper` are the bounds on the next correction.
    """
    exponent = bits_to_spare(reach, _MOST_UNITS)
    widest = min(np.ldexp(_BEYOND_ANY_FLOW, -exponent), np.finfo(np.float64).max)
    lower, upper = (Digits.of(bound.clip(-widest, widest), exponent) for bound in (network.lower, network.capacity))
    whole = with_arrays(
        network,
        capacity=np.where(network.capacity >= widest, UNLIMITED, upper.ceil()),
        lower=np.where(network.lower <= -widest, -UNLIMITED, lower.floor()),
    )
    change = _solve_with_reverse_arcs(stages, whole, None, exactly=True)
    flow = np.zeros(network.arcs)
    own_lower, own_upper = np.ones((2, network.arcs), np.bool_)  # the bound is still the arc's own, not the box's
    while True:
        flow += np.ldexp(change.flow.astype(np.float64), -lower.exponent)
        lower, upper = lower._replace(whole=lower.whole - change.flow), upper._replace(whole=upper.whole - change.flow)
        box = int(np.count_nonzero(lower.rest) + np.count_nonzero(upper.rest)) + 1
        if box == 1 or stages.late:  # no bound was rounded
            break
        own_lower &= lower.whole >= -box
        own_upper &= upper.whole <= box
        sum_of_bounds = 2.0 * (box + 1) * (network.arcs + 8)  # at most, with a margin for tiny networks
        bits = max(bits_to_spare(sum_of_bounds, _MOST_UNITS), 1)
        lower, upper = _boxed(lower, box).finer(bits), _boxed(upper, box).finer(bits)
        whole = with_arrays(network, capacity=upper.ceil(), lower=lower.floor())
        change = solve_costs(stages, whole, Start(flow=np.zeros_like(change.flow), price=change.price), exactly=True)
    # Adding up the corrections has round-off of its own, so a flow that is at a bound is set to it.
    flow = np.where(own_lower & (lower.whole == 0), network.lower, flow)
    return Pair(flow=np.where(own_upper & (upper.whole == 0), network.capacity, flow), price=change.price)


def _boxed(bound: Digits, box: int) -> Digits:
    """The bounds, cut down to `box` units either way."""
    return bound._replace(whole=bound.whole.clip(-box, box), rest=np.where(np.abs(bound.whole) > box, 0.0, bound.rest))
