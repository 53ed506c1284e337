"""One worker's part of a branch and bound: a stack of open nodes, searched depth first."""

from typing import NamedTuple

from pdflow.kernels.atomics import load
from pdflow.kernels.jit import Array, inline, step
from pdflow.kernels.knapsack_items import IDLE, Incumbent, copy_state, out_of_time

# A node's facts. With upper planes, it must choose COUNT items, and SLOT holds the multipliers that it starts from.
BOUND, COUNT, DEPTH, SLOT, FACTS = range(5)
OPEN, BOUNDS, BACKTRACKS = range(3)  # the counters


class Tree(NamedTuple):
    """The first `counters[OPEN]` rows are the open nodes. Only their worker touches them."""

    state: Array
    facts: Array
    counters: Array


@inline
def can_go_on(tree: Tree, incumbent: Incumbent) -> bool:
    """False when Python is needed: to find work, to enlarge the stack, to share it with an idle worker, or to stop."""
    nodes = tree.counters[OPEN]
    wanted = nodes > 1 and load(incumbent.shared, IDLE) > 0
    return 0 < nodes < len(tree.facts) and not wanted and not out_of_time(incumbent)


@step
def branch(tree: Tree, item: int, first: int) -> None:
    """Replace the top node with its two children. The one in which `item` is `first` comes next."""
    top = tree.counters[OPEN] - 1
    tree.facts[top, DEPTH] += 1
    for fact in range(tree.facts.shape[1]):
        tree.facts[top + 1, fact] = tree.facts[top, fact]
    copy_state(tree.state[top], tree.state[top + 1])
    tree.state[top, item], tree.state[top + 1, item] = 1 - first, first
    tree.counters[OPEN] += 1


@inline
def backtrack(tree: Tree) -> None:
    tree.counters[OPEN] -= 1
    tree.counters[BACKTRACKS] += 1
