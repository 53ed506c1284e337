"""One worker's part of a branch and bound: a stack of open nodes, searched depth first."""

from typing import NamedTuple

from pdflow.kernels.base.atomics import load
from pdflow.kernels.base.jit import Array, inline, step
from pdflow.kernels.knapsack.items import IDLE, Incumbent, copy_state, is_stopped

# A node's facts. It chooses from COUNT to LAST_COUNT items, either way round, or ANY number. With upper planes, SLOT
# holds the multipliers that it starts from.
BOUND, DEPTH, COUNT, LAST_COUNT, SLOT = range(5)
ANY = -1
OPEN, BOUNDS, BACKTRACKS = range(3)  # the counters


class Tree(NamedTuple):
    """The first `counters[OPEN]` rows are the open nodes. Only their worker writes them."""

    state: Array
    facts: Array
    counters: Array


@inline
def can_go_on(tree: Tree, incumbent: Incumbent) -> bool:
    """False when Python is needed: to find work, to enlarge the stack, to share it with an idle worker, or to stop."""
    nodes = tree.counters[OPEN]
    wanted = nodes > 1 and load(incumbent.shared, IDLE) > 0
    return 0 < nodes < len(tree.facts) and not wanted and not is_stopped(incumbent)


@step
def _split(tree: Tree) -> tuple[int, int]:
    """Replace the top node with two copies. Return their rows, in the order in which they will be searched."""
    top = tree.counters[OPEN] - 1
    tree.facts[top, DEPTH] += 1
    for fact in range(tree.facts.shape[1]):
        tree.facts[top + 1, fact] = tree.facts[top, fact]
    copy_state(tree.state[top], tree.state[top + 1])
    tree.counters[OPEN] += 1
    return top + 1, top


@inline
def branch_on_item(tree: Tree, item: int, side: int) -> None:
    first, second = _split(tree)
    tree.state[first, item], tree.state[second, item] = side, 1 - side


@inline
def branch_on_count(tree: Tree, one: tuple[int, int], other: tuple[int, int]) -> None:
    first, second = _split(tree)
    tree.facts[first, COUNT], tree.facts[first, LAST_COUNT] = one
    tree.facts[second, COUNT], tree.facts[second, LAST_COUNT] = other


@inline
def backtrack(tree: Tree) -> None:
    tree.counters[OPEN] -= 1
    tree.counters[BACKTRACKS] += 1
