"""One worker's part of a branch and bound: a stack of open nodes, searched depth first."""

from typing import NamedTuple

from pdflow._arrays import Codes, Words
from pdflow.kernels.base.atomics import load
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.knapsack.items import IDLE, Incumbent, copy_state, is_stopped

# The facts about a node.
BOUND = 0  # no selection below the node is worth more
DEPTH = 1
COUNT, LAST_COUNT = 2, 3  # its selections have from COUNT to LAST_COUNT items, counting up or down; or both are ANY
WARM_START = 4  # with upper planes, which of the saved sets of multipliers it starts from
FACTS = 5
ANY = -1

# A worker's counters.
OPEN = 0  # nodes on the stack
BOUNDS = 1  # nodes whose bound it has computed
BACKTRACKS = 2
COUNTERS = 3


class Tree(NamedTuple):
    """The first `counters[OPEN]` rows are the open nodes. Only their worker writes them."""

    state: Codes  # by node and item
    facts: Words  # by node and fact
    counters: Words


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
    """The child that has the item on this `side`, IN or OUT, is searched first."""
    first, second = _split(tree)
    tree.state[first, item], tree.state[second, item] = side, 1 - side


@inline
def branch_on_count(tree: Tree, one: tuple[int, int], other: tuple[int, int]) -> None:
    """Give each child a COUNT and a LAST_COUNT. The child that gets `one` is searched first."""
    first, second = _split(tree)
    tree.facts[first, COUNT], tree.facts[first, LAST_COUNT] = one
    tree.facts[second, COUNT], tree.facts[second, LAST_COUNT] = other


@inline
def backtrack(tree: Tree) -> None:
    tree.counters[OPEN] -= 1
    tree.counters[BACKTRACKS] += 1
