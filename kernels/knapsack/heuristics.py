"""Good selections without proof: a greedy method, and a tabu search.

References: Algorithm 2 of Chaillou, Hansen and Mahieu (1989); Glover, "Tabu search, part I" (1989).
Cost: for n items and m pairs, Algorithm 2 takes O((n + m) log n) time. A move of the tabu search takes O(n), and a
return to the best selection O(n + m).
"""

import numpy as np

from pdflow._arrays import Codes, Floats, Indices, Money, Words
from pdflow.kernels.base.jit import inline, kernel, step
from pdflow.kernels.knapsack.items import IN, OUT, Incumbent, Items, add_pairs, appraise, copy_state, is_stopped, offer

# `python -m bench knapsack` measures these, in its seconds to the best value.
_LEAST_TENURE = 2  # an item that has moved may move again this many moves later,
_TENURE_SPREAD = 12  # plus a random number below this
_PATIENCE = 400  # moves without a better selection, before the search goes back to the best
_MOVES_A_POLL = 16  # between looks at the STOP word

_TINY_WEIGHT = 1e-9  # added to a weight, which may be 0, before dividing by it


@inline
def _replay(winner: Indices, ratio: Floats, item: int) -> None:
    """Update a tournament tree, whose leaves are its second half, after a change to `item`'s ratio."""
    match = (len(ratio) + item) // 2
    while match:
        left, right = winner[2 * match], winner[2 * match + 1]
        winner[match] = left if (ratio[left], left) < (ratio[right], right) else right
        match //= 2


@inline
def _rank(items: Items, state: Codes, gain: Money, ratio: Floats, item: int) -> None:
    """Algorithm 2's ratio, which counts an item's own profit twice. Dropping an item of no weight never helps."""
    profit = gain[item] + items.linear[item]
    ratio[item] = profit / items.weight[item] if state[item] == IN and items.weight[item] else np.inf


@kernel
def drop_until_fit(
    items: Items, state: Codes, gain: Money, ratio: Floats, winner: Indices, incumbent: Incumbent
) -> None:
    """Algorithm 2: drop the item with the least profit for its weight until the rest fit, and offer those.

    `winner` has two zeros for each item.
    """
    value, residual = appraise(items, state, gain)
    for item in range(len(state)):
        _rank(items, state, gain, ratio, item)
        winner[len(state) + item] = item
    for item in range(len(state)):
        _replay(winner, ratio, item)
    while residual < 0:
        worst = winner[1]
        value, residual = value - gain[worst], residual + items.weight[worst]
        state[worst], ratio[worst] = OUT, np.inf
        _replay(winner, ratio, worst)
        add_pairs(items, gain, worst, -1)
        for item in items.other[items.first[worst] : items.first[worst + 1]]:
            if state[item] == IN:
                _rank(items, state, gain, ratio, item)
                _replay(winner, ratio, item)
    offer(incumbent, state, value)


@step
def _choose_moves(
    items: Items, state: Codes, gain: Money, tabu_until: Words, move: int, residual: int
) -> tuple[int, int]:
    """Two candidates to add if the selection fits, or else to drop. Either is -1 if there is none.

    The first is the best for its weight that is not tabu. The second is the best that leaves a selection that fits.
    """
    side, sign = (OUT, 1) if residual >= 0 else (IN, -1)
    walk, walk_ratio, finish, finish_gain = -1, -np.inf, -1, np.iinfo(np.int64).min
    for item in range(len(state)):
        if state[item] == side:
            change, weight = sign * gain[item], items.weight[item]
            if change > finish_gain and sign * weight <= residual:
                finish, finish_gain = item, change
            if change > walk_ratio * (weight + _TINY_WEIGHT) and tabu_until[item] <= move:
                walk, walk_ratio = item, change / (weight + _TINY_WEIGHT)
    return walk, finish


@kernel
def tabu_search(
    items: Items, best: Codes, state: Codes, gain: Money, tabu_until: Words, incumbent: Incumbent, moves: int
) -> None:
    """Improve the selection `best` by strategic oscillation: add items while they fit, and drop items while they don't.

    At each move it also tries the best neighbouring selection that fits.
    """
    highest, residual = appraise(items, best, gain)
    offer(incumbent, best, highest)
    value, restart, random = 0, 0, 1
    for move in range(moves):
        if move % _MOVES_A_POLL == 0 and is_stopped(incumbent):
            return
        if move == restart:
            copy_state(best, state)
            value, residual = appraise(items, state, gain)
            restart += _PATIENCE
        walk, finish = _choose_moves(items, state, gain, tabu_until, move, residual)
        sign = 1 if residual >= 0 else -1
        if finish >= 0 and value + sign * gain[finish] > highest:
            highest, restart = value + sign * gain[finish], move + _PATIENCE
            copy_state(state, best)
            best[finish] ^= 1
            offer(incumbent, best, highest)
        if walk >= 0:
            state[walk] ^= 1
            value, residual = value + sign * gain[walk], residual - sign * items.weight[walk]
            add_pairs(items, gain, walk, sign)
            random = random * 48271 % (2**31 - 1)  # Park and Miller's generator
            tabu_until[walk] = move + _LEAST_TENURE + random % _TENURE_SPREAD
