"""The Lagrangean bound of Chaillou, Hansen and Mahieu, by minimum cuts, and the items that it fixes.

The multiplier is the exact fraction `rise / run`, so a cut's capacities reach (all profit) * (all weight). If that
would overflow, low bits are dropped: profits round up and weights down, which can only weaken the bound.
"""

from typing import NamedTuple

from pdflow.kernels.base.jit import Array, inline, kernel, step
from pdflow.kernels.cut.quadratic import QuadraticCut, minimise, set_pairs
from pdflow.kernels.knapsack.items import FREE, IN, OUT, Incumbent, Items, appraise, best_value, copy_state, is_stopped

_PRODUCT_LIMIT = 2.0**59


class Cuts(NamedTuple):
    """One worker's relaxation of the free items."""

    cut: QuadraticCut
    nested: Array  # a state: IN for the largest solution known to fit, OUT beyond the smallest known not to
    gain: Array
    weight: Array
    price: Array  # the cut's linear terms
    chosen: Array  # its minimiser
    left: Array  # the pairs whose items are both FREE in `nested`
    right: Array
    profit: Array
    capacity: Array


class Bound(NamedTuple):
    """Algorithm 1, so far."""

    value: int  # valid at every stage
    rise: int
    run: int
    cuts: int
    final: bool
    base: int  # the value of what is IN in `nested`
    room: int  # that it leaves
    pairs: int
    dropped: tuple[int, int]  # bits from each profit, and from each weight


@inline
def _shift_up(value: int, bits: int) -> int:
    return -(-value >> bits)


@step
def _dropped_bits(profit: int, profits: int, weight: int, weights: int) -> tuple[int, int]:
    """How many bits to drop from each of the `profits` that add up to `profit`, and from each weight."""
    profit_bits = weight_bits = 0
    while float((profit >> profit_bits) + profits) * float((weight >> weight_bits) + 1) >= _PRODUCT_LIMIT:
        if (profit >> profit_bits) / profits > (weight >> weight_bits) / weights:
            profit_bits += 1
        else:
            weight_bits += 1
    return profit_bits, weight_bits


@step
def _load(items: Items, cuts: Cuts, state: Array) -> tuple[int, int, int, tuple[int, int]]:
    """Return the value of what is IN, the room, the number of free pairs, and the bits dropped."""
    value, room = appraise(items, state, cuts.gain)
    copy_state(state, cuts.nested)
    pairs = profit = weight = 0
    for item in range(len(state)):
        if state[item] == FREE:
            profit, weight = profit + abs(cuts.gain[item]), weight + items.weight[item]
            for pair in range(items.first[item], items.first[item + 1]):
                if items.other[pair] > item and state[items.other[pair]] == FREE:
                    cuts.left[pairs], cuts.right[pairs] = item, items.other[pair]
                    cuts.profit[pairs] = items.profit[pair]
                    pairs, profit = pairs + 1, profit + items.profit[pair]
    profit_bits, weight_bits = _dropped_bits(profit, pairs + len(state), weight, len(state))
    for item in range(len(state)):
        cuts.gain[item], cuts.weight[item] = _shift_up(cuts.gain[item], profit_bits), items.weight[item] >> weight_bits
    for pair in range(pairs):
        cuts.profit[pair] = _shift_up(cuts.profit[pair], profit_bits)
    return value, room >> weight_bits, pairs, (profit_bits, weight_bits)


@step
def _totals(cuts: Cuts, pairs: int) -> tuple[int, int, int]:
    """The profit that the chosen items add, their weight, and their number."""
    profit = weight = count = 0
    for item in range(len(cuts.nested)):
        if cuts.chosen[item]:
            profit, weight, count = profit + cuts.gain[item], weight + cuts.weight[item], count + 1
    for pair in range(pairs):
        profit += cuts.profit[pair] if cuts.chosen[cuts.left[pair]] and cuts.chosen[cuts.right[pair]] else 0
    return profit, weight, count


@step
def _shrink(cuts: Cuts, pairs: int, side: int) -> int:
    """Put the chosen items IN, or the others OUT, and choose all that remain. Return how many pairs do."""
    for item in range(len(cuts.nested)):
        if cuts.nested[item] == FREE and cuts.chosen[item] == (side == IN):
            cuts.nested[item] = side
        cuts.chosen[item] = cuts.nested[item] == FREE
    kept = 0
    for pair in range(pairs):
        left, right, profit = cuts.left[pair], cuts.right[pair], cuts.profit[pair]
        if cuts.chosen[left] and cuts.chosen[right]:
            cuts.left[kept], cuts.right[kept], cuts.profit[kept] = left, right, profit
            kept += 1
        elif side == IN:
            cuts.gain[left if cuts.chosen[left] else right] += profit
    return kept


@step
def _set_terms(cuts: Cuts, pairs: int, rise: int, run: int) -> None:
    """Minus the Lagrangean function of the undecided items, times `run`."""
    for item in range(len(cuts.nested)):
        cuts.price[item] = rise * cuts.weight[item] - run * cuts.gain[item] if cuts.nested[item] == FREE else 0
    for pair in range(pairs):
        cuts.capacity[pair] = run * cuts.profit[pair]


@step
def _cut(cuts: Cuts, pairs: int) -> int:
    set_pairs(cuts.cut, cuts.left[:pairs], cuts.right[:pairs], cuts.capacity[:pairs])
    return -minimise(cuts.cut, cuts.price, cuts.chosen)


@kernel
def begin_bound(items: Items, cuts: Cuts, state: Array) -> Bound:
    """Step a of Algorithm 1, for a state whose IN items fit.

    The paper takes everything at multiplier 0. If some gain is negative, it takes a cut to know what to leave.
    """
    base, room, pairs, dropped = _load(items, cuts, state)
    losses = 0
    for item in range(len(state)):
        cuts.chosen[item] = state[item] == FREE
        losses -= min(cuts.gain[item], 0) if state[item] == FREE else 0
    everything = _totals(cuts, pairs)[0]
    bound = Bound(
        base + ((everything + losses) << dropped[0]), 0, 1, 0 if losses else -1, False, base, room, pairs, dropped
    )
    if losses == 0:  # that cut's answer is known, and is not counted
        return advance_bound(cuts, bound, everything)
    _set_terms(cuts, pairs, 0, 1)
    return bound


@kernel
def advance_bound(cuts: Cuts, bound: Bound, excess: int) -> Bound:
    """Steps c and b: take in the `chosen` items, which minimise the terms at `-excess`, and set the next terms.

    The solutions for rising multipliers are nested, so a cut need only decide the items that lie between the last
    solution that fitted and the last that did not.
    """
    value, rise, run, used, _, base, room, pairs, dropped = bound
    value = min(value, base + (((rise * room + excess) // run) << dropped[0]))
    used += 1
    if excess == 0:
        return Bound(value, rise, run, used, True, base, room, pairs, dropped)
    profit, weight, _ = _totals(cuts, pairs)
    fits = weight <= room
    if fits:
        base, room = base + (profit << dropped[0]), room - weight
    pairs = _shrink(cuts, pairs, IN if fits else OUT)
    profit, weight, count = _totals(cuts, pairs)
    if fits and rise == 0:  # the budget does not bind
        return Bound(value, rise, run, used, True, base, room, pairs, dropped)
    if count == 1:  # no solution lies between the two
        value = min(value, base + ((profit * room // weight) << dropped[0]))
    _set_terms(cuts, pairs, profit, weight)  # the multiplier at which the two solutions' lines cross
    return Bound(value, profit, weight, used, count == 1, base, room, pairs, dropped)


@kernel
def best_bound(items: Items, cuts: Cuts, state: Array, incumbent: Incumbent) -> Bound:
    """Algorithm 1. It stops early at the deadline, or once the incumbent is known to be as good."""
    bound = begin_bound(items, cuts, state)
    while not bound.final and bound.value > best_value(incumbent) and not is_stopped(incumbent):
        bound = advance_bound(cuts, bound, _cut(cuts, bound.pairs))
    return bound


@kernel
def fix_by_flow(items: Items, cuts: Cuts, state: Array, incumbent: Incumbent, bound: Bound) -> tuple[int, int]:
    """Fix items as every selection that beats the incumbent must have them, at the multiplier of `state`'s `bound`.

    The flow shares each pair's profit between its items, and an item's surplus is then the least that flipping it
    loses. Return the cut's excess, and the slack: how much of that such a selection can lose.
    """
    value, room, pairs, dropped = _load(items, cuts, state)
    _set_terms(cuts, pairs, bound.rise, bound.run)
    excess = _cut(cuts, pairs)
    needed = _shift_up(max(min(best_value(incumbent) + 1, bound.value) - value, 0), dropped[0])
    slack = bound.rise * room + excess - needed * bound.run
    for item, surplus in enumerate(cuts.cut.pseudoflow.surplus):
        if state[item] == FREE and abs(surplus) > slack:
            state[item] = IN if surplus > 0 else OUT
    return excess, slack


@kernel
def fix_by_probing(cuts: Cuts, state: Array, incumbent: Incumbent, excess: int, slack: int) -> None:
    """After `fix_by_flow`, fix each item whose flip loses more than `slack`. Each trial starts from the last flow."""
    for item in range(len(state)):
        cuts.nested[item] = cuts.chosen[item] if state[item] == FREE else FREE  # FREE: not worth a trial
    for item in range(len(state)):
        side = cuts.nested[item]
        if side == FREE or is_stopped(incumbent):
            continue
        fine = slack + 1 if side == IN else -slack - 1
        cuts.price[item] += fine
        loss = excess + minimise(cuts.cut, cuts.price, cuts.chosen) - min(fine, 0)
        cuts.price[item] -= fine
        if loss > slack:
            state[item] = side
        else:  # whatever flipped with it costs no more
            for other in range(len(state)):
                if cuts.nested[other] != cuts.chosen[other]:
                    cuts.nested[other] = FREE
