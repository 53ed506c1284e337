"""The Lagrangean bound by minimum cuts, and the items that it fixes.

The multiplier is the exact fraction `rise / run`, so a cut's capacities reach (all profit) * (all weight). If that
would overflow, low bits are dropped: profits round up and weights down, which can only weaken the bound.

Reference: Algorithm 1 of Chaillou, Hansen and Mahieu, "Best network flow bounds for the quadratic knapsack problem"
(1989).
Cost: for n free items, the bound takes at most n - 1 minimum cuts, or n if some gain is negative. Fixing by the flow
takes one more, and probing at most n more.
"""

from typing import NamedTuple

from pdflow._arrays import Amounts, Codes, Indices, Mask, Money
from pdflow.kernels.base.jit import inline, kernel, step
from pdflow.kernels.cut.quadratic import QuadraticCut, minimise, set_pairs
from pdflow.kernels.knapsack.items import FREE, IN, OUT, Incumbent, Items, appraise, best_value, copy_state, is_stopped

_PRODUCT_LIMIT = 2.0**59


class Cuts(NamedTuple):
    """One worker's relaxation of the free items."""

    cut: QuadraticCut
    nested: Codes  # a state: IN for the largest solution known to fit, OUT beyond the smallest known not to
    gain: Money  # by item, less the dropped bits
    weight: Amounts  # likewise
    linear: Money  # the cut's linear terms
    chosen: Mask  # its minimiser
    left: Indices  # the pairs whose items are both FREE in `nested`
    right: Indices
    profit: Money  # by pair, less the dropped bits
    capacity: Amounts  # by pair: its weight in the cut


class Bound(NamedTuple):
    """Algorithm 1, so far."""

    value: int  # a valid bound at every stage
    rise: int  # the multiplier is rise / run
    run: int
    cuts: int  # how many have been found
    final: bool  # whether the multiplier is the best
    base: int  # the value of what is IN in `nested`
    residual: int  # the budget that it leaves, less the dropped bits
    pairs: int  # how many have both items FREE in `nested`
    profit_bits: int  # dropped from each profit
    weight_bits: int  # dropped from each weight


class _Loaded(NamedTuple):
    """The fields of a `Bound` that are known before any cut."""

    base: int
    residual: int
    pairs: int
    profit_bits: int
    weight_bits: int


@inline
def _shift_up(value: int, bits: int) -> int:
    """Drop the low `bits`, rounding up."""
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
def _load(items: Items, cuts: Cuts, state: Codes) -> _Loaded:
    """Set up the relaxation of the items that are FREE in `state`."""
    value, residual = appraise(items, state, cuts.gain)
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
    return _Loaded(
        base=value, residual=residual >> weight_bits, pairs=pairs, profit_bits=profit_bits, weight_bits=weight_bits
    )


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
    """Put the chosen items IN, or the others OUT, and choose all that remain. Return the number of pairs left."""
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
    """Set the cut's terms to minus the Lagrangean function of the undecided items, times `run`."""
    for item in range(len(cuts.nested)):
        cuts.linear[item] = rise * cuts.weight[item] - run * cuts.gain[item] if cuts.nested[item] == FREE else 0
    for pair in range(pairs):
        cuts.capacity[pair] = run * cuts.profit[pair]


@step
def _cut(cuts: Cuts, pairs: int) -> int:
    """Fill `chosen`, and return the excess: the most that the undecided items add to that function, times `run`."""
    set_pairs(cuts.cut, cuts.left[:pairs], cuts.right[:pairs], cuts.capacity[:pairs])
    return -minimise(cuts.cut, cuts.linear, cuts.chosen)


@kernel
def begin_bound(items: Items, cuts: Cuts, state: Codes) -> Bound:
    """Step a of Algorithm 1, for a state whose IN items fit.

    As published, it chooses every item at multiplier 0. If some gain is negative, a cut must find what to leave out.
    """
    loaded = _load(items, cuts, state)
    losses = 0
    for item in range(len(state)):
        cuts.chosen[item] = state[item] == FREE
        losses -= min(cuts.gain[item], 0) if state[item] == FREE else 0
    everything, _, _ = _totals(cuts, loaded.pairs)
    bound = Bound(
        value=loaded.base + ((everything + losses) << loaded.profit_bits),
        rise=0,
        run=1,
        cuts=0 if losses else -1,
        final=False,
        base=loaded.base,
        residual=loaded.residual,
        pairs=loaded.pairs,
        profit_bits=loaded.profit_bits,
        weight_bits=loaded.weight_bits,
    )
    if losses == 0:  # the first cut would choose every item, so it is skipped and not counted
        return advance_bound(cuts, bound, everything)
    _set_terms(cuts, loaded.pairs, 0, 1)
    return bound


@kernel
def advance_bound(cuts: Cuts, bound: Bound, excess: int) -> Bound:
    """Steps c and b: take in the `chosen` items, which minimise the terms at `-excess`, and set the next terms.

    The solutions for rising multipliers are nested, so a cut need only decide the items that lie between the last
    solution that fitted and the last that did not.
    """
    rise, run, base, residual, pairs = bound.rise, bound.run, bound.base, bound.residual, bound.pairs
    value = min(bound.value, base + (((rise * residual + excess) // run) << bound.profit_bits))
    final = excess == 0
    if not final:
        profit, weight, _ = _totals(cuts, pairs)
        fits = weight <= residual
        if fits:
            base, residual = base + (profit << bound.profit_bits), residual - weight
        pairs = _shrink(cuts, pairs, IN if fits else OUT)
        final = fits and rise == 0  # the budget does not bind
    if not final:
        rise, run, count = _totals(cuts, pairs)  # the multiplier at which the two solutions' lines cross
        final = count == 1  # no solution lies between the two
        if final:
            value = min(value, base + ((rise * residual // run) << bound.profit_bits))
        _set_terms(cuts, pairs, rise, run)
    return Bound(
        value=value,
        rise=rise,
        run=run,
        cuts=bound.cuts + 1,
        final=final,
        base=base,
        residual=residual,
        pairs=pairs,
        profit_bits=bound.profit_bits,
        weight_bits=bound.weight_bits,
    )


@kernel
def best_bound(items: Items, cuts: Cuts, state: Codes, incumbent: Incumbent) -> Bound:
    """Algorithm 1. It ends early if it is stopped, or once the bound is no better than the incumbent."""
    bound = begin_bound(items, cuts, state)
    while not bound.final and bound.value > best_value(incumbent) and not is_stopped(incumbent):
        bound = advance_bound(cuts, bound, _cut(cuts, bound.pairs))
    return bound


@kernel
def fix_by_flow(items: Items, cuts: Cuts, state: Codes, incumbent: Incumbent, bound: Bound) -> tuple[int, int]:
    """Fix the items on which all selections better than the incumbent agree, by the flow at the multiplier of `bound`.

    The flow shares each pair's profit between its items, and an item's surplus is then the least that flipping it
    loses. Return the cut's excess, and the slack: how much of that such a selection can lose.
    """
    loaded = _load(items, cuts, state)
    _set_terms(cuts, loaded.pairs, bound.rise, bound.run)
    excess = _cut(cuts, loaded.pairs)
    needed = _shift_up(max(min(best_value(incumbent) + 1, bound.value) - loaded.base, 0), loaded.profit_bits)
    slack = bound.rise * loaded.residual + excess - needed * bound.run
    for item, surplus in enumerate(cuts.cut.pseudoflow.surplus):
        if state[item] == FREE and abs(surplus) > slack:
            state[item] = IN if surplus > 0 else OUT
    return excess, slack


@kernel
def fix_by_probing(cuts: Cuts, state: Codes, incumbent: Incumbent, excess: int, slack: int) -> None:
    """After `fix_by_flow`, fix each item whose flip loses more than `slack`. Each trial starts from the last flow."""
    for item in range(len(state)):
        cuts.nested[item] = cuts.chosen[item] if state[item] == FREE else FREE  # FREE: not worth a trial
    for item in range(len(state)):
        side = cuts.nested[item]
        if side == FREE or is_stopped(incumbent):
            continue
        penalty = slack + 1 if side == IN else -slack - 1
        cuts.linear[item] += penalty
        loss = excess + minimise(cuts.cut, cuts.linear, cuts.chosen) - min(penalty, 0)
        cuts.linear[item] -= penalty
        if loss > slack:
            state[item] = side
        else:  # the items that flipped with it lose no more, so they need no trial
            for other in range(len(state)):
                if cuts.nested[other] != cuts.chosen[other]:
                    cuts.nested[other] = FREE
