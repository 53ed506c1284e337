"""Branch and bound on upper planes, for items sorted by weight. Each node fixes how many items are chosen.

A node starts from its parent's multipliers, improves them while that pays, fixes the items whose slopes exceed the gap,
and branches on the item whose pairs the relaxation overrates most.
"""

import numpy as np

from pdflow.kernels.jit import Array, inline, kernel, step
from pdflow.kernels.knapsack_items import (
    FREE,
    IN,
    OUT,
    Incumbent,
    Items,
    appraise,
    best_value,
    copy_state,
    offer_if_fits,
    out_of_time,
)
from pdflow.kernels.knapsack_planes import Planes, improve, measure_doubt, restore, save, upper_plane
from pdflow.kernels.knapsack_tree import BOUND, BOUNDS, COUNT, OPEN, SLOT, Tree, backtrack, branch, can_go_on

_STEPS_IN_ROUND = 32
_ROUNDS_AHEAD = 7  # go on if, at the present pace, this many more would prune the node
_WORTH_SHRINKING = 0.15  # stop, fix and start again once this share of the items can be fixed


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
    """Fix what the count forces, given the room that the lightest `count` items leave. Say whether anything was."""
    fixed = False
    for position, item in enumerate(free):
        if position < count and (count == len(free) or weight[free[count]] - weight[item] > spare):
            state[item], fixed = IN, True
        elif position >= count and (count == 0 or weight[item] - weight[free[count - 1]] > spare):
            state[item], fixed = OUT, True
    return fixed


@step
def _tighten(planes: Planes, facts: Array, incumbent: Incumbent, size: int, count: int, value: int) -> tuple[float, bool]:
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
        if not pace * _ROUNDS_AHEAD > least or out_of_time(incumbent):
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
    measure_doubt(planes, size)
    choice = -1
    for position in range(size):
        if abs(planes.slope[position]) > gap:
            state[planes.free[position]] = IN if planes.slope[position] > 0 else OUT
        elif choice < 0 or planes.doubt[position] > planes.doubt[choice]:
            choice = position
    return choice


@step
def _visit(items: Items, planes: Planes, tree: Tree, incumbent: Incumbent, scratch: Array, gain: Array) -> bool:
    """Work on the top node, and return False if it holds nothing better than the incumbent."""
    state, facts = tree.state[tree.counters[OPEN] - 1], tree.facts[tree.counters[OPEN] - 1]
    size, taken = _list_free(state, planes.free)
    count = facts[COUNT] - taken
    if facts[BOUND] <= best_value(incumbent) or not 0 <= count <= size:
        return False
    if size == 0:
        offer_if_fits(items, incumbent, state, gain)
        return False
    value, room = appraise(items, state, gain)
    spare = room
    for item in planes.free[:count]:
        spare -= items.weight[item]
    if spare < 0 or _fix_by_weight(items.weight, state, planes.free[:size], count, spare):
        return spare >= 0

    last_slot = len(planes.saved_items) - 1
    restore(planes, min(facts[SLOT], last_slot), items.weight, gain, size, count, room)
    tree.counters[BOUNDS] += 1
    gap, unfinished = _tighten(planes, facts, incumbent, size, count, value)
    if facts[SLOT] == 0:  # the next count starts from here
        save(planes, 0, items.weight, size)
    if gap < 0:
        return False
    save(planes, min(facts[SLOT] + 1, last_slot), items.weight, size)
    _offer_rounded(items, planes, state, scratch, gain, incumbent, size)
    choice = _fix_by_slope(planes, state, size, gap)
    facts[SLOT] += 1
    if choice >= 0 and not unfinished:
        branch(tree, planes.free[choice], IN if planes.x[choice] > 0.5 else OUT)
    return True


@kernel
def search_by_planes(
    items: Items, tree: Tree, incumbent: Incumbent, planes: Planes, scratch: Array, gain: Array
) -> None:
    while can_go_on(tree, incumbent):
        if not _visit(items, planes, tree, incumbent, scratch, gain):
            backtrack(tree)
