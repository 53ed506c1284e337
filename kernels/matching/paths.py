"""Successive shortest paths on a bipartite graph: match one row after another, each by Dijkstra's method.

This is the primal-dual method for supplies of 1, in the form of Jonker and Volgenant (1987). Only the columns have
prices. They start at 0 and fall, and a free column's stays 0. A matched row's dual is the cost of its pair less its
column's price. With r rows and m pairs it takes O(r m log m) time at worst.

Each row also has an *exit*: a cost at which it may leave its pairs. So no row's dual exceeds its exit.
"""

from typing import NamedTuple

from pdflow._arrays import Codes, Indices, Money, Words
from pdflow.kernels.base.adjacency import WORK_PER_NODE, scattering
from pdflow.kernels.base.atomics import load
from pdflow.kernels.base.heap import pop_least, sift_up
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Index

FREE = -1  # in place of a partner
NO_EXIT = 2**61  # above every cost and distance
MATCHED, NEEDS_MORE_PAIRS, GAVE_UP = range(3)
_WAITING = -2  # in place of a pair, for a row that is still to be matched
_UNREACHED, _TOO_FAR = 2**62, -(2**62)


class Pairs(NamedTuple):
    """Whole costs. With no exits, the rows times the range of the costs must stay below NO_EXIT."""

    first: Indices  # a row's pairs are first[row] up to first[row + 1]
    col: Indices  # by pair
    cost: Money  # by pair
    exit: Money  # by row, or NO_EXIT
    may_exit: Codes  # by row. If not, its exit stands for pairs that are not listed, which cost more


class Matching(NamedTuple):
    pair_of: Indices  # by row: its pair, or FREE
    row_of: Indices  # by column: its row, or FREE
    price: Money  # by column
    stop: Words  # another thread sets it to end the work
    # The rest is scratch space.
    distance: Money  # by column
    via_row: Indices  # by column: the row from which it was reached,
    via_pair: Indices  # and the pair
    reached: Indices  # columns
    heap: Words  # of distances
    heap_col: Indices


class _End(NamedTuple):
    """Where a shortest path ends: at a free column, or else at the exit of a row."""

    distance: int
    col: int
    row: int


@inline
def _search(pairs: Pairs, matching: Matching, row: int, is_brief: bool) -> tuple[_End, int, int]:
    """Returns the end of the shortest path from a free row, the number of columns reached, and the work.

    A brief search looks no further than the row's own pairs. If that is not enough, its end is _TOO_FAR.
    """
    distance, price = matching.distance, matching.price
    end, base, reached, queued, work = _End(NO_EXIT, FREE, FREE), 0, 0, 0, 0
    while True:
        if pairs.exit[Index(row)] < min(NO_EXIT, end.distance - base):
            end = _End(base + pairs.exit[Index(row)], FREE, row)
        work += WORK_PER_NODE + pairs.first[Index(row + 1)] - pairs.first[Index(row)]
        for pair in range(Index(pairs.first[Index(row)]), Index(pairs.first[Index(row + 1)])):
            col = Index(pairs.col[pair])
            offer = base + pairs.cost[pair] - price[col]
            if offer > end.distance or offer >= distance[col]:
                continue
            matching.reached[Index(reached)] = col
            reached += distance[col] == _UNREACHED
            distance[col], matching.via_row[col], matching.via_pair[col] = offer, row, pair
            if matching.row_of[col] != FREE:
                sift_up(matching.heap, matching.heap_col, queued, offer, col)
                queued += 1
            elif offer < end.distance or end.col == FREE:
                end = _End(offer, pairs.col[pair], FREE)
        while True:
            if queued == 0 or matching.heap[0] >= end.distance:
                return end, reached, work
            if is_brief:
                return _End(_TOO_FAR, FREE, FREE), reached, work
            level, col = matching.heap[0], Index(matching.heap_col[0])
            queued -= 1
            pop_least(matching.heap, matching.heap_col, queued)
            if level == distance[col]:
                break
        row = matching.row_of[col]
        base = level - pairs.cost[Index(matching.pair_of[Index(row)])] + price[col]


@inline
def _augment(pairs: Pairs, matching: Matching, end: _End) -> None:
    col = end.col
    if col == FREE and matching.pair_of[end.row] != FREE:
        col, matching.pair_of[end.row] = pairs.col[matching.pair_of[end.row]], FREE
    while col != FREE:
        row = matching.row_of[col] = matching.via_row[col]
        given_up, matching.pair_of[row] = matching.pair_of[row], matching.via_pair[col]
        col = FREE if given_up == FREE else pairs.col[given_up]


@step
def match_rows(pairs: Pairs, matching: Matching, budget: int) -> tuple[int, int]:
    """Match every row, or let it exit, at the least cost. Returns how that ended, and what is left of the budget.

    The rows that need no search go first. The others follow in a scattered order, or else each might search the whole
    chain of those before it. It gives up if some row can't be matched, past the budget, or when stopped.
    """
    for col in range(matching.price.size):
        matching.row_of[col], matching.price[col], matching.distance[col] = FREE, 0, _UNREACHED
    rows = pairs.exit.size
    span, stride = scattering(rows)
    for turn in range(-rows, span):
        row = turn + rows if turn < 0 else turn * stride & (span - 1)
        if turn >= 0 and (row >= rows or matching.pair_of[row] != _WAITING):
            continue
        end, reached, work = _search(pairs, matching, row, turn < 0)
        budget -= work
        for col in matching.reached[:reached]:
            distance, matching.distance[Index(col)] = matching.distance[Index(col)], _UNREACHED
            matching.price[Index(col)] -= end.distance - distance if distance < end.distance else 0
        matching.pair_of[row] = _WAITING if end.distance == _TOO_FAR else FREE
        if end.distance == _TOO_FAR:
            continue
        if end.distance == NO_EXIT or budget < 0 or load(matching.stop, 0):
            return GAVE_UP, budget
        if end.col == FREE and not pairs.may_exit[end.row]:
            return NEEDS_MORE_PAIRS, budget
        _augment(pairs, matching, end)
    return MATCHED, budget
