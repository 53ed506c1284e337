"""Branch and bound on upper planes, for items sorted by weight.

A node starts from its parent's multipliers, improves them while that pays, and fixes the items whose slopes exceed the
gap. It then branches on the item whose pairs the relaxation overrates most. If the pairs explain little of the gap, the
rest is room that no whole item can use, and it branches on how many items are chosen instead.
"""

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel, step
from pdflow.kernels.knapsack.items import (
    FREE,
    IN,
    OUT,
    Incumbent,
    Items,
    appraise,
    best_value,
    copy_state,
    is_stopped,
    offer,
    offer_if_fits,
)
from pdflow.kernels.knapsack.planes import Planes, improve, measure_doubt, restore, save, upper_plane
from pdflow.kernels.knapsack.tree import (
    ANY,
    BOUND,
    BOUNDS,
    COUNT,
    LAST_COUNT,
    OPEN,
    SLOT,
    Tree,
    backtrack,
    branch_on_count,
    branch_on_item,
    can_go_on,
)

_STEPS_IN_ROUND = 32
_ROUNDS_AHEAD = 7  # go on if, at the present pace, this many more would prune the node
_WORTH_SHRINKING = 0.15  # stop, fix and start again once this share of the items can be fixed
_LITTLE_OF_THE_GAP = 0.1


@inline
def _list_free(state: Array, free: Array) -> tuple[int, int]:
    """How many items are free, and how many are in."""
    size = taken = 0
    for item in range(len(state)):
        taken += state[item] == IN
        if state[item] == FREE:
            free[size] = item
            size += 1
    return size, taken


@step
def _fix_by_weight(weight: Array, state: Array, free: Array, count: int, spare: int) -> bool:
    """Fix what the `spare` room beside the lightest `count` items forces, and say whether there was any such item."""
    fixed = False
    for position, item in enumerate(free):
        if position < count:
            forced = count == len(free) or weight[free[count]] - weight[item] > spare
        else:
            forced = count == 0 or weight[item] - (0 if count == ANY else weight[free[count - 1]]) > spare
        if forced:
            state[item], fixed = IN if position < count else OUT, True
    return fixed


@step
def _tighten(
    planes: Planes, facts: Array, incumbent: Incumbent, size: int, count: int, value: int
) -> tuple[float, bool]:
    """Improve the plane. Return by how much it exceeds what must be reached, and whether it was still improving."""
    pace, least = np.inf, np.inf
    while True:
        improve(planes, size, count, _STEPS_IN_ROUND)
        bound = upper_plane(planes, size, count)
        if bound < facts[BOUND] - value:
            facts[BOUND] = min(facts[BOUND], value + int(np.floor(max(bound, -1.0 - value))))
        gap = bound - (best_value(incumbent) + 1 - value)
        fixable = 0
        for slope in planes.slope[:size]:
            fixable += abs(slope) > gap
        if fixable > _WORTH_SHRINKING * size:
            return gap, True
        progress = max(least - gap, 0.0)
        pace, least = progress if pace == np.inf else (pace + progress) / 2, min(least, gap)
        if not pace * _ROUNDS_AHEAD > least or is_stopped(incumbent):
            return gap, False


@step
def _offer_rounded(
    items: Items, planes: Planes, state: Array, scratch: Array, gain: Array, incumbent: Incumbent, size: int
) -> None:
    copy_state(state, scratch)
    for position in range(size):
        scratch[planes.free[position]] = IN if planes.x[position] > 0.5 else OUT
    offer_if_fits(items, incumbent, scratch, gain)


@step
def _fix_by_slope(planes: Planes, state: Array, size: int, gap: float) -> int:
    """Return the position of the most doubtful item that stays free, or -1."""
    choice = -1
    for position in range(size):
        if abs(planes.slope[position]) > gap:
            state[planes.free[position]] = IN if planes.slope[position] > 0 else OUT
        elif choice < 0 or planes.doubt[position] > planes.doubt[choice]:
            choice = position
    return choice


@step
def _most_flips(slope: Array, sign: np.int64, gap: float) -> int:
    """How many of the items whose slope has this `sign` can go against it within `gap`. Overwrites their slopes."""
    for flips in range(len(slope)):
        cheapest, cost = 0, np.inf
        for position in range(len(slope)):
            if (slope[position] > 0) == (sign > 0) and abs(slope[position]) < cost:
                cheapest, cost = position, abs(slope[position])
        gap -= cost
        if gap < 0:
            return flips
        slope[cheapest] = sign * np.inf
    return len(slope)


@step
def _branch_on_counts(tree: Tree, x: Array, slope: Array, taken: int, gap: float) -> None:
    """Outwards from the relaxation's count, as far as the plane allows."""
    likely, favoured = float(taken), taken
    for position in range(len(slope)):
        likely, favoured = likely + x[position], favoured + (slope[position] > 0)
    fewest, most = favoured - _most_flips(slope, np.int64(1), gap), favoured + _most_flips(slope, np.int64(-1), gap)
    middle = min(max(int(likely), fewest), most)
    branch_on_count(tree, (middle, fewest), (middle + 1, max(most, middle + 1)))


@step
def _visit(items: Items, planes: Planes, tree: Tree, incumbent: Incumbent, scratch: Array, gain: Array) -> bool:
    """Work on the top node, and return False if it holds nothing better than the incumbent."""
    state, facts = tree.state[tree.counters[OPEN] - 1], tree.facts[tree.counters[OPEN] - 1]
    if facts[BOUND] <= best_value(incumbent):
        return False
    wanted, last = facts[COUNT], facts[LAST_COUNT]
    if wanted != last:
        branch_on_count(tree, (wanted, wanted), (wanted + np.sign(last - wanted), last))
        return True
    size, taken = _list_free(state, planes.free)
    count = ANY if wanted == ANY else wanted - taken
    if wanted != ANY and not 0 <= count <= size:
        return False
    value, room = appraise(items, state, gain)
    spare = room
    for position in range(count):
        spare -= items.weight[planes.free[position]]
    if room >= 0:
        offer(incumbent, state, value)
    if spare < 0 or size == 0:
        return False
    if _fix_by_weight(items.weight, state, planes.free[:size], count, spare):
        return True

    tree.counters[BOUNDS] += 1
    restore(planes, facts[SLOT], items.weight, gain, size, count, room)
    gap, unfinished = _tighten(planes, facts, incumbent, size, count, value)
    if gap < 0:
        return False
    facts[SLOT] = min(facts[SLOT] + 1, len(planes.saved_items) - 1)
    save(planes, facts[SLOT], items.weight, size, count)
    _offer_rounded(items, planes, state, scratch, gain, incumbent, size)
    overrated = measure_doubt(planes, size)
    choice = _fix_by_slope(planes, state, size, gap)
    if choice < 0 or unfinished:
        return True
    if count == ANY and overrated < _LITTLE_OF_THE_GAP * gap:
        _branch_on_counts(tree, planes.x, planes.slope[:size], taken, gap)
    else:
        branch_on_item(tree, planes.free[choice], IN if planes.x[choice] > 0.5 else OUT)
    return True


@kernel
def search_by_planes(
    items: Items, tree: Tree, incumbent: Incumbent, planes: Planes, scratch: Array, gain: Array
) -> None:
    while can_go_on(tree, incumbent):
        if not _visit(items, planes, tree, incumbent, scratch, gain):
            backtrack(tree)
