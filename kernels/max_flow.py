"""Maximum flow by push-relabel: move as much surplus as possible to the nodes in deficit.

There is no source or sink here. An arc from the source is surplus at its head, and an arc to the sink is a deficit
at its tail. Any rooms and surpluses are a valid start, so after a change to either a solve carries on from the last
flow. A deficit only shrinks and the total surplus never grows, so nothing overflows if that total fits.

A node's label is at most its distance to a deficit over slots with room, and `nodes` if it can reach none.
"""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.jit import Array, inline, kernel, step
from pdflow.kernels.residual import Graph, Index, slots_of


class Preflow(NamedTuple):
    """Only `room` and `surplus` last from one call to the next; the rest is scratch."""

    room: Array  # by slot
    surplus: Array
    label: Array
    current: Array  # no earlier slot of the node leads downhill
    queue: Array


def new_graph(nodes: int, arcs: int) -> Graph:
    """An unfilled residual graph with no costs."""
    first, head, twin, forward = (np.empty(size, Index) for size in (nodes + 1, 2 * arcs, 2 * arcs, arcs))
    return Graph(first=first, head=head, twin=twin, cost=np.empty(0, np.int64), forward=forward)


def new_preflow(nodes: int, arcs: int) -> Preflow:
    return Preflow(np.empty(2 * arcs, np.int64), np.zeros(nodes, np.int64), *np.empty((3, nodes + 1), Index))


@step
def _label_exactly(graph: Graph, preflow: Preflow) -> int:
    room, surplus, label, current, queue = preflow
    nodes, found = surplus.size, 0
    for node in range(nodes):
        label[node], current[node] = nodes, graph.first[node]
        if surplus[node] < 0:
            label[node], queue[found] = 0, node
            found += 1
    done = 0
    while done < found:
        node = queue[done]
        done += 1
        for slot in slots_of(graph, node):
            other = graph.head[slot]
            if label[other] == nodes and room[graph.twin[slot]] > 0:
                label[other], queue[found] = label[node] + 1, other
                found += 1
    active = 0
    for node in queue[:found]:
        if surplus[node] > 0:
            queue[active] = node
            active += 1
    return active


@kernel
def push_round(graph: Graph, preflow: Preflow) -> bool:
    """Do work in proportion to the graph's size. True once no surplus can reach a deficit."""
    room, surplus, label, current, queue = preflow
    nodes, front, back = surplus.size, 0, _label_exactly(graph, preflow)
    work = graph.first[nodes] + 6 * nodes
    while front != back and work > 0:
        node = queue[front]
        front = 0 if front == nodes else front + 1
        lowest = nodes
        for slot in slots_of(graph, node):
            if room[slot] > 0:
                other = graph.head[slot]
                if label[other] < label[node]:
                    amount = min(surplus[node], room[slot])
                    room[slot] -= amount
                    room[graph.twin[slot]] += amount
                    surplus[node] -= amount
                    if -amount < surplus[other] <= 0:
                        queue[back] = other
                        back = 0 if back == nodes else back + 1
                    surplus[other] += amount
                    if surplus[node] == 0:
                        break
                else:
                    lowest = min(lowest, label[other] + 1)
        if surplus[node] > 0:
            label[node] = lowest
            work -= len(slots_of(graph, node)) + 12
            if lowest < nodes:
                queue[back] = node
                back = 0 if back == nodes else back + 1
    return front == back


@inline
def push_all(graph: Graph, preflow: Preflow) -> None:
    """Push until no surplus can reach a deficit."""
    while not push_round(graph, preflow):
        pass


@kernel
def mark_side(graph: Graph, preflow: Preflow, sign: int, marked: Array) -> None:
    """Mark the nodes that a surplus can reach (`sign` 1), or that can reach a deficit (`sign` -1).

    After `push_all` these are the smallest source side and the smallest sink side of a minimum cut.
    """
    queue, found, done = preflow.queue, 0, 0
    for node in range(preflow.surplus.size):
        marked[node] = sign * preflow.surplus[node] > 0
        if marked[node]:
            queue[found] = node
            found += 1
    while done < found:
        for slot in slots_of(graph, queue[done]):
            other = graph.head[slot]
            if not marked[other] and preflow.room[Index(slot) if sign > 0 else graph.twin[slot]] > 0:
                marked[other], queue[found] = True, other
                found += 1
        done += 1
