"""Branch and bound on upper planes, after Caprara, Pisinger and Toth (1999), for items sorted by weight.

A node starts from its parent's multipliers, and improves them while the bound falls fast enough. It fixes the items
whose slopes exceed the gap, and branches on the item whose pairs the relaxation overestimates most. If the pairs
explain little of the gap, the rest is budget that no whole item can use, and it branches on the number of items.

Cost: O(k^2) time for each step of the multipliers at a node with k free items. The number of steps is decided by their
progress, and the number of nodes may be exponential in the number of items.
"""

import numpy as np

from pdflow._arrays import Amounts, Codes, Floats, Indices, Money, Words
from pdflow.kernels.base.jit import inline, kernel, step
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
from pdflow.kernels.knapsack.planes import Planes, improve, measure_overestimates, restore, save, upper_plane
from pdflow.kernels.knapsack.tree import (
    ANY,
    BOUND,
    BOUNDS,
    COUNT,
    LAST_COUNT,
    OPEN,
    WARM_START,
    Tree,
    backtrack,
    branch_on_count,
    branch_on_item,
    can_go_on,
)

# `python -m bench knapsack` measures these.
_STEPS_IN_ROUND = 32  # steps of the multipliers between two computations of the bound
_ROUNDS_AHEAD = 7  # go on if, at the present pace, this many more would prune the node
_WORTH_SHRINKING = 0.15  # stop, fix and start again once this share of the items can be fixed
_LITTLE_OF_THE_GAP = 0.1  # branch on the count if the pairs explain less than this share


@inline
def _list_free(state: Codes, free: Indices) -> tuple[int, int]:
    """List the free items in `free`. Return how many there are, and how many items are IN."""
    size = taken = 0
    for item in range(len(state)):
        taken += state[item] == IN
        if state[item] == FREE:
            free[size] = item
            size += 1
    return size, taken


@step
def _fix_by_weight(weight: Amounts, state: Codes, free: Indices, count: int, spare: int) -> bool:
    """Fix the items that the weights alone decide, and say whether there were any.

    `spare` is the budget that would be left after choosing the lightest `count` free items.
    """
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
    planes: Planes, facts: Words, incumbent: Incumbent, size: int, count: int, value: int
) -> tuple[float, bool]:
    """Improve the plane. Return the gap, and whether it stopped early because many items can be fixed.

    The gap is the node's bound less the least value that would beat the incumbent.
    """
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
    items: Items, planes: Planes, state: Codes, scratch: Codes, gain: Money, incumbent: Incumbent, size: int
) -> None:
    """Offer the relaxation's solution, rounded, if it fits."""
    copy_state(state, scratch)
    for position in range(size):
        scratch[planes.free[position]] = IN if planes.x[position] > 0.5 else OUT
    offer_if_fits(items, incumbent, scratch, gain)


@step
def _fix_by_slope(planes: Planes, state: Codes, size: int, gap: float) -> int:
    """Fix each item whose slope exceeds the gap. Return the position of the most overestimated other item, or -1."""
    choice = -1
    for position in range(size):
        if abs(planes.slope[position]) > gap:
            state[planes.free[position]] = IN if planes.slope[position] > 0 else OUT
        elif choice < 0 or planes.overestimate[position] > planes.overestimate[choice]:
            choice = position
    return choice


@step
def _most_flips(slope: Floats, sign: np.int64, gap: float) -> int:
    """How many of the items whose slope has this `sign` can be flipped within `gap`. Overwrites their slopes."""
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
def _branch_on_counts(tree: Tree, x: Floats, slope: Floats, taken: int, gap: float) -> None:
    """Split the counts that the plane allows at the relaxation's own. Each child tries the nearest count first."""
    likely, favoured = float(taken), taken
    for position in range(len(slope)):
        likely, favoured = likely + x[position], favoured + (slope[position] > 0)
    fewest, most = favoured - _most_flips(slope, np.int64(1), gap), favoured + _most_flips(slope, np.int64(-1), gap)
    middle = min(max(int(likely), fewest), most)
    branch_on_count(tree, (middle, fewest), (middle + 1, max(most, middle + 1)))


@step
def _visit(items: Items, planes: Planes, tree: Tree, incumbent: Incumbent, scratch: Codes, gain: Money) -> bool:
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
    value, residual = appraise(items, state, gain)
    spare = residual
    for position in range(count):
        spare -= items.weight[planes.free[position]]
    if residual >= 0:
        offer(incumbent, state, value)
    if spare < 0 or size == 0:
        return False
    if _fix_by_weight(items.weight, state, planes.free[:size], count, spare):
        return True

    tree.counters[BOUNDS] += 1
    restore(planes, facts[WARM_START], items.weight, gain, size, count, residual)
    gap, unfinished = _tighten(planes, facts, incumbent, size, count, value)
    if gap < 0:
        return False
    facts[WARM_START] = min(facts[WARM_START] + 1, len(planes.saved_items) - 1)
    save(planes, facts[WARM_START], items.weight, size, count)
    _offer_rounded(items, planes, state, scratch, gain, incumbent, size)
    overestimated = measure_overestimates(planes, size)
    choice = _fix_by_slope(planes, state, size, gap)
    if choice < 0 or unfinished:
        return True
    if count == ANY and overestimated < _LITTLE_OF_THE_GAP * gap:
        _branch_on_counts(tree, planes.x, planes.slope[:size], taken, gap)
    else:
        branch_on_item(tree, planes.free[choice], IN if planes.x[choice] > 0.5 else OUT)
    return True


@kernel
def search_by_planes(
    items: Items, tree: Tree, incumbent: Incumbent, planes: Planes, scratch: Codes, gain: Money
) -> None:
    while can_go_on(tree, incumbent):
        if not _visit(items, planes, tree, incumbent, scratch, gain):
            backtrack(tree)
