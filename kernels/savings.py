"""What one more unit of capacity on a full arc would save, by successive shortest paths in the residual network.

The extra unit goes along the arc, and returns from its head to its tail. The arc's reduced cost is what that would
gain if the return were free, so it is an upper bound. A search ends once its paths cost that much. If every residual
capacity is whole, one path takes the whole unit. With m slots, each path takes O(m log m) time at worst.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Floats, Indices
from pdflow.kernels.base.heap import pop_least, sift_up
from pdflow.kernels.base.jit import inline, kernel

_DONE = 1e-12  # of the unit: less is round-off


class Residual(NamedTuple):
    """A node's slots are `first[node]` up to `first[node + 1]`. Every slot has a `reverse`."""

    first: Indices
    head: Indices
    reverse: Indices
    cost: Floats  # reduced, so not negative where there is capacity
    capacity: Floats


class Questions(NamedTuple):
    """By full arc."""

    tail: Indices
    head: Indices
    gain: Floats  # minus its reduced cost
    saving: Floats  # the answer, apart from multiples of the penalty,
    relief: Floats  # and how many of those are saved


class Scratch(NamedTuple):
    distance: Floats  # by node: inf between searches
    via: Indices  # by node: the slot by which it was reached
    reached: Indices
    price: Floats  # by node: 0 between questions
    capacity: Floats  # by slot: as the residual network's, between questions
    heap: Floats
    heap_node: Indices


def new_scratch(residual: Residual) -> Scratch:
    nodes, slots = residual.first.size - 1, residual.head.size
    return Scratch(
        distance=np.full(nodes, np.inf),
        via=np.empty(nodes, np.int64),
        reached=np.empty(nodes, np.int64),
        price=np.zeros(nodes),
        capacity=residual.capacity.copy(),
        heap=np.empty(slots + 2),
        heap_node=np.empty(slots + 2, np.int64),
    )


@inline
def _search(residual: Residual, scratch: Scratch, start: int, goal: int, most: float) -> tuple[float, int, int]:
    """The distance to `goal` if it is below `most`, and else `most`; how many nodes it reached; and the work."""
    distance, price = scratch.distance, scratch.price
    distance[start], scratch.reached[0], reached, work = 0.0, start, 1, 1
    scratch.heap[0], scratch.heap_node[0], queued = 0.0, start, 1
    while queued and scratch.heap[0] < min(most, distance[goal]):
        level, node = scratch.heap[0], scratch.heap_node[0]
        queued -= 1
        pop_least(scratch.heap, scratch.heap_node, queued)
        if level > distance[node]:
            continue
        work += residual.first[node + 1] - residual.first[node]
        for slot in range(residual.first[node], residual.first[node + 1]):
            head = residual.head[slot]
            offer = level + max(residual.cost[slot] + price[head] - price[node], 0.0)
            if scratch.capacity[slot] > 0 and offer < min(most, distance[head]):
                if distance[head] == np.inf:
                    scratch.reached[reached] = head
                    reached += 1
                distance[head], scratch.via[head] = offer, slot
                sift_up(scratch.heap, scratch.heap_node, queued, offer, head)
                queued += 1
    return min(most, distance[goal]), reached, work


@inline
def _augment(residual: Residual, scratch: Scratch, start: int, goal: int, left: float) -> float:
    """Returns how much of what is `left` the path takes. If that is all, nothing need change."""
    amount, node = left, goal
    while node != start:
        amount = min(amount, scratch.capacity[scratch.via[node]])
        node = residual.head[residual.reverse[scratch.via[node]]]
    node = goal
    while node != start and amount < left:
        slot = scratch.via[node]
        scratch.capacity[slot] -= amount
        scratch.capacity[residual.reverse[slot]] += amount
        node = residual.head[residual.reverse[slot]]
    return amount


@inline
def _answer(residual: Residual, questions: Questions, arc: int, penalty: float, scratch: Scratch) -> int:
    """Returns the work."""
    start, goal, gain, left, work = questions.head[arc], questions.tail[arc], questions.gain[arc], 1.0, 0
    has_changed = False
    while gain > 0 and left > _DONE:
        length, reached, steps = _search(residual, scratch, start, goal, gain)
        gain, work = gain - length, work + steps
        if gain > 0:
            amount, penalties = _augment(residual, scratch, start, goal, left), np.rint(gain / penalty)
            questions.relief[arc] += amount * penalties
            questions.saving[arc] += amount * (gain - penalties * penalty if penalties else gain)
            left -= amount
        has_changed |= gain > 0 and left > 0
        for node in scratch.reached[:reached]:
            scratch.price[node] += max(length - scratch.distance[node], 0.0) * has_changed
            scratch.distance[node] = np.inf
    for node in range(scratch.price.size * has_changed):
        scratch.price[node] = 0.0
    for slot in range(scratch.capacity.size * has_changed):
        scratch.capacity[slot] = residual.capacity[slot]
    return work + scratch.capacity.size * has_changed


@kernel
def answer_some(
    residual: Residual, questions: Questions, first: int, penalty: float, scratch: Scratch, work: int
) -> int:
    """Answer from the `first` on, for about so much `work`, and return the next.

    `penalty` is a cost that is more than twice that of any path without it, or inf if there is none.
    """
    while first < questions.gain.size and work > 0:
        work -= _answer(residual, questions, first, penalty, scratch)
        first += 1
    return first
