"""Branch and bound on the Lagrangean bound.

With `as_published` it is step c of Algorithm 3 of Chaillou, Hansen and Mahieu (1989). The faster variant also fixes
items by the flow at each node, and branches on the heaviest item that the relaxation takes only in part.

Cost: O(n) minimum cuts at each node, for n items. The number of nodes may be exponential in n.
"""

import numpy as np

from pdflow._arrays import Codes
from pdflow.kernels.base.jit import inline, kernel, step
from pdflow.kernels.knapsack.cuts import Bound, Cuts, best_bound, fix_by_flow
from pdflow.kernels.knapsack.items import FREE, IN, OUT, Incumbent, Items, best_value, offer_if_fits
from pdflow.kernels.knapsack.tree import BOUND, BOUNDS, OPEN, Tree, backtrack, branch_on_item, can_go_on


@kernel
def drop_too_heavy(items: Items, state: Codes) -> bool:
    """Steps c.2 and c.3: put OUT each free item above the residual budget. Say whether the items that are IN fit."""
    residual = items.budget
    for item in range(len(state)):
        residual -= items.weight[item] if state[item] == IN else 0
    for item in range(len(state)):
        if state[item] == FREE and items.weight[item] > residual:
            state[item] = OUT
    return residual >= 0


@inline
def _cheapest_flip(items: Items, cuts: Cuts, state: Codes, bound: Bound) -> int:
    """Rule d: the free item whose flip costs the Lagrangean function least."""
    choice, least = -1, np.inf
    for item in range(len(state)):
        loss = abs(cuts.gain[item] - bound.rise / bound.run * items.weight[item])
        if state[item] == FREE and loss < least:
            choice, least = item, loss
    return choice


@inline
def _heaviest_undecided(cuts: Cuts, state: Codes) -> int:
    """Of the items that the relaxation takes only in part, the heaviest; failing that, any free item."""
    choice, most = -1, -2
    for item in range(len(state)):
        merit = cuts.weight[item] if cuts.nested[item] == FREE else -1
        if state[item] == FREE and merit > most:
            choice, most = item, merit
    return choice


@step
def _visit(items: Items, cuts: Cuts, tree: Tree, incumbent: Incumbent, as_published: bool) -> bool:
    """Work on the top node, and return False if it holds nothing better than the incumbent."""
    state, facts = tree.state[tree.counters[OPEN] - 1], tree.facts[tree.counters[OPEN] - 1]
    if facts[BOUND] <= best_value(incumbent) or not drop_too_heavy(items, state):
        return False
    bound = best_bound(items, cuts, state, incumbent)
    offer_if_fits(items, incumbent, cuts.nested, cuts.gain)  # this also fills `gain`, which rule d reads
    tree.counters[BOUNDS] += 1
    facts[BOUND] = min(facts[BOUND], bound.value)
    if facts[BOUND] <= best_value(incumbent):
        return False
    item = _cheapest_flip(items, cuts, state, bound) if as_published else _heaviest_undecided(cuts, state)
    first = OUT if cuts.nested[item] == IN else IN
    if not as_published:
        fix_by_flow(items, cuts, state, incumbent, bound)
    if state[item] == FREE:
        branch_on_item(tree, item, first)
    return True


@kernel
def search_by_cuts(items: Items, tree: Tree, incumbent: Incumbent, cuts: Cuts, as_published: bool) -> None:
    while can_go_on(tree, incumbent):
        if not _visit(items, cuts, tree, incumbent, as_published):
            backtrack(tree)
