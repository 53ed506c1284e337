"""A left-to-right layout of a directed graph, after Sugiyama, Tagawa and Toda (1981).

Nodes go into columns so that no arc stays within one. An arc that skips columns gets a bend in each, which is then
ordered like a node. Sweeps and swaps reorder the columns to remove crossings.
"""

import graphlib
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph

from pdflow._arrays import Floats

Pair = tuple[int, int]
_SWEEPS = 12  # over all the columns; the pictures are too small for their time to matter
_BEND_HEIGHT = 0.5  # of a row


def layered(
    nodes: int, pairs: Sequence[Pair], sources: Sequence[int], heights: ArrayLike = 1, last: Sequence[int] = ()
) -> tuple[Floats, dict[Pair, Floats]]:
    """Each node's (column, row), and for each joined pair, left node first, the points that its arcs pass through.

    The nodes' `heights` are in rows. Those that are `last` have no arcs out, and go in the last column.
    """
    forward = _orient(nodes, pairs, sources)
    column = _columns(nodes, forward)
    for node in last:
        column[node] = max(column)
    chains = {}
    for left, right in forward:
        skipped = range(column[left] + 1, column[right])
        chains[left, right] = [left, *range(len(column), len(column) + len(skipped)), right]
        column.extend(skipped)
    before: list[list[int]] = [[] for _ in column]
    after: list[list[int]] = [[] for _ in column]
    for chain in chains.values():
        for left, right in itertools.pairwise(chain):
            after[left].append(right)
            before[right].append(left)
    stacks = [[point for point, own in enumerate(column) if own == index] for index in range(max(column) + 1)]
    height = np.full(len(column), _BEND_HEIGHT)
    height[:nodes] = heights
    points = np.column_stack([column, -_rows(_untangle(stacks, before, after), height, before, after)])
    return points[:nodes], {pair: points[chain] for pair, chain in chains.items()}


def _orient(nodes: int, pairs: Sequence[Pair], sources: Sequence[int]) -> list[Pair]:
    """The pairs without cycles: one that lies on a cycle points away from the sources."""
    joined = np.zeros((nodes, nodes))
    for tail, head in pairs:
        joined[tail, head] = tail != head
    component = csgraph.connected_components(joined, connection="strong")[1]
    hops = csgraph.dijkstra(joined, directed=False, indices=list(sources) or [0], min_only=True)
    return sorted(
        {
            (head, tail)
            if component[tail] == component[head] and (hops[head], head) < (hops[tail], tail)
            else (tail, head)
            for tail, head in pairs
            if tail != head
        }
    )


def _columns(nodes: int, forward: list[Pair]) -> list[int]:
    earlier = {node: [left for left, right in forward if right == node] for node in range(nodes)}
    column = [0] * nodes
    for node in graphlib.TopologicalSorter(earlier).static_order():
        column[node] = max((column[left] + 1 for left in earlier[node]), default=0)
    return column


def _untangle(stacks: list[list[int]], before: list[list[int]], after: list[list[int]]) -> list[list[int]]:
    """The order of each column with the fewest crossings that the sweeps met."""
    rank = {point: index for stack in stacks for index, point in enumerate(stack)}

    def crossings(upper: int, lower: int, sides: Sequence[list[list[int]]] = (before, after)) -> int:
        return sum(rank[one] > rank[other] for side in sides for one in side[upper] for other in side[lower])

    def sweep(stack: list[int], side: list[list[int]]) -> None:
        stack.sort(key=lambda point: sum(map(rank.__getitem__, side[point] or [point])) / (len(side[point]) or 1))

    def swap_neighbours(stack: list[int]) -> None:
        for index in range(len(stack) - 1):
            if crossings(stack[index], stack[index + 1]) > crossings(stack[index + 1], stack[index]):
                stack[index : index + 2] = stack[index + 1], stack[index]

    tried = []
    for turn in range(_SWEEPS):
        for stack in reversed(stacks) if turn % 2 else stacks:
            sweep(stack, after if turn % 2 else before)
            if turn >= _SWEEPS // 2:  # earlier, it would tie the order to columns that are not yet sorted
                swap_neighbours(stack)
            rank.update((point, index) for index, point in enumerate(stack))
        count = sum(crossings(*pair, [after]) for stack in stacks for pair in itertools.combinations(stack, 2))
        tried.append((count, [list(stack) for stack in stacks]))
    return min(tried)[1]


def _rows(stacks: list[list[int]], height: Floats, before: list[list[int]], after: list[list[int]]) -> Floats:
    """Move each point towards its neighbours, as far as the order and the heights allow."""
    row = np.zeros(len(height))
    for stack in stacks * _SWEEPS:
        packed = np.cumsum(height[stack]) - height[stack] / 2
        wanted = np.array([row[before[point] + after[point] or [point]].mean() for point in stack]) - packed
        row[stack] = packed + (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
    return row
