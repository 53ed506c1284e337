"""Good selections without proof: Algorithm 2 of Chaillou, Hansen and Mahieu, and a tabu search."""

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel, step
from pdflow.kernels.knapsack.items import IN, OUT, Incumbent, Items, add_pairs, appraise, copy_state, is_stopped, offer

_LONGEST_TENURE = 12  # moves for which an item stays where it was put
_PATIENCE = 400  # moves without a better selection, before the search goes back to the best


@inline
def _replay(winner: Array, ratio: Array, item: int) -> None:
    """Update a tournament tree, whose leaves are its second half, after a change to `item`'s ratio."""
    match = (len(ratio) + item) // 2
    while match:
        left, right = winner[2 * match], winner[2 * match + 1]
        winner[match] = left if (ratio[left], left) < (ratio[right], right) else right
        match //= 2


@inline
def _rank(items: Items, state: Array, gain: Array, ratio: Array, item: int) -> None:
    """The paper's ratio, which counts an item's own profit twice. Dropping an item of no weight never helps."""
    earned = gain[item] + items.linear[item]
    ratio[item] = earned / items.weight[item] if state[item] == IN and items.weight[item] else np.inf


@kernel
def drop_until_fit(items: Items, state: Array, gain: Array, ratio: Array, winner: Array) -> int:
    """Algorithm 2: drop the item that earns least for its weight until the rest fit, and return their value.

    `winner` has two zeros for each item.
    """
    value, room = appraise(items, state, gain)
    for item in range(len(state)):
        _rank(items, state, gain, ratio, item)
        winner[len(state) + item] = item
    for item in range(len(state)):
        _replay(winner, ratio, item)
    while room < 0:
        worst = winner[1]
        value, room = value - gain[worst], room + items.weight[worst]
        state[worst], ratio[worst] = OUT, np.inf
        _replay(winner, ratio, worst)
        add_pairs(items, gain, worst, -1)
        for item in items.other[items.first[worst] : items.first[worst + 1]]:
            if state[item] == IN:
                _rank(items, state, gain, ratio, item)
                _replay(winner, ratio, item)
    return value


@step
def _choose_moves(
    items: Items, state: Array, gain: Array, frozen_until: Array, move: int, room: int
) -> tuple[int, int]:
    """Two items to add if there is room, or else to drop; -1 for none.

    The first is the best for its weight that is not frozen. The second is the best that leaves a selection that fits.
    """
    side, sign = (OUT, 1) if room >= 0 else (IN, -1)
    walk, walk_ratio, finish, finish_gain = -1, -np.inf, -1, np.iinfo(np.int64).min
    for item in range(len(state)):
        if state[item] == side:
            change, weight = sign * gain[item], items.weight[item]
            if change > finish_gain and sign * weight <= room:
                finish, finish_gain = item, change
            if change > walk_ratio * (weight + 1e-9) and frozen_until[item] <= move:
                walk, walk_ratio = item, change / (weight + 1e-9)
    return walk, finish


@kernel
def tabu_search(
    items: Items, best: Array, state: Array, gain: Array, frozen_until: Array, incumbent: Incumbent, moves: int
) -> None:
    """Improve the selection `best`: walk to and fro across the budget, and look at the best neighbour that fits."""
    record, room = appraise(items, best, gain)
    offer(incumbent, best, record)
    value, restart, random = 0, 0, 1
    for move in range(moves):
        if move % 16 == 0 and is_stopped(incumbent):
            return
        if move == restart:
            copy_state(best, state)
            value, room = appraise(items, state, gain)
            restart += _PATIENCE
        walk, finish = _choose_moves(items, state, gain, frozen_until, move, room)
        sign = 1 if room >= 0 else -1
        if finish >= 0 and value + sign * gain[finish] > record:
            record, restart = value + sign * gain[finish], move + _PATIENCE
            copy_state(state, best)
            best[finish] ^= 1
            offer(incumbent, best, record)
        if walk >= 0:
            state[walk] ^= 1
            value, room = value + sign * gain[walk], room - sign * items.weight[walk]
            add_pairs(items, gain, walk, sign)
            random = random * 48271 % (2**31 - 1)  # Park and Miller's generator
            frozen_until[walk] = move + 2 + random % _LONGEST_TENURE
