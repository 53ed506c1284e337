"""The two proofs that real data need, where tests of single arcs and nodes would let small allowances add up.

Together they show that a flow is exactly optimal for data that differ from the user's by no more than is allowed.
Like `_verify`, they share no code with the solvers.
"""

from __future__ import annotations

import collections
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pdflow._graphs import components
from pdflow._network import Network
from pdflow._precision import TOLERANCE

if TYPE_CHECKING:
    from pdflow._arrays import Floats, Indices, Mask

_SUPPLY_ROUND_OFF = 1e-15  # of all the supplies together, at any one node
_COST_ROUND_OFF = 2.0**-47  # a cost's last few bits
_LEVEL = 100  # flows within this factor of the greatest join their nodes into groups at once


def find_imbalance(network: Network, flow: Floats, share: float) -> tuple[Indices, float] | None:
    """Some nodes whose net outflow is not their supply, and that outflow. None if there are none.

    A node may miss by a `share` of its throughput. A large flow round a cycle would so excuse anything. So the nodes
    that the largest flows join must balance as a group too, without those flows; and so on, down to the smallest.
    """
    used, supply = np.flatnonzero(flow), network.supply
    tail, head, flow = network.tail[used], network.head[used], flow[used]
    group: Indices = np.arange(network.nodes)
    own = share * np.abs(supply) + (_SUPPLY_ROUND_OFF * np.abs(supply)).sum()
    while True:
        crosses = group[tail] != group[head]
        tail, head, flow, size = tail[crosses], head[crosses], flow[crosses], group.size
        outflow = np.bincount(group[tail], flow, size) - np.bincount(group[head], flow, size)
        allowed = sum(np.bincount(group[ends], share * np.abs(flow), size) for ends in (tail, head))
        miss = np.abs(outflow - np.bincount(group, supply, size))
        if (faults := ~(miss <= allowed + np.bincount(group, own, size))).any():
            return np.flatnonzero(group == faults.argmax()), float(outflow[faults.argmax()])
        if not flow.size:
            return None
        joins = np.abs(flow) >= np.abs(flow).max() / _LEVEL
        group = components(group[tail[joins]], group[head[joins]], size, "weak")[group]


class _Moves(NamedTuple):
    """The ways in which the flow could change: along an arc, or back against it."""

    arc: Indices
    tail: Indices
    head: Indices
    cost: Floats
    allowance: Floats

    def take(self, chosen: Mask) -> _Moves:
        return self._replace(**{name: column[chosen] for name, column in self._asdict().items()})


def find_saving(network: Network, flow: Floats, price: Floats, can_rise: Mask, can_fall: Mask) -> list[int] | None:
    """The arcs of a cycle round which flow would save more than is allowed. None if there is none.

    Only a move that takes flow off an arc has a real allowance. So all that could be saved is at most the allowances
    times the present flows, which is within the tolerance however long the cycles are. The prices only save work here.
    """
    moves = _list_moves(network, flow, can_rise, can_fall)
    if not np.isfinite(np.ptp(price) if price.size else 0):
        price = np.zeros_like(price)
    # The other half of the allowance covers this sum's error.
    slack = moves.cost + (price[moves.head] - price[moves.tail]) + moves.allowance / 2
    if not (slack < 0).any():
        return None
    is_near = ~(slack > -2 * slack[slack < 0].sum())  # no cycle with any other move can be negative
    component = components(moves.tail[is_near], moves.head[is_near], network.nodes, "strong")
    doubtful = is_near & (component[moves.tail] == component[moves.head])
    return _find_negative_cycle(moves.take(doubtful), price) if (slack[doubtful] < 0).any() else None


def _list_moves(network: Network, flow: Floats, can_rise: Mask, can_fall: Mask) -> _Moves:
    cost, carried = network.cost.astype(np.float64), np.abs(flow)
    mean = abs((cost * (flow / carried.sum())).sum()) if carried.any() else 0.0  # net, so that no cycle can inflate it
    arc = np.concatenate([np.flatnonzero(can_rise), np.flatnonzero(can_fall)])
    rises = np.arange(arc.size) < np.count_nonzero(can_rise)
    tail, head, cost, flow = network.tail[arc], network.head[arc], cost[arc], flow[arc]
    room = np.where(rises, network.capacity[arc] - flow, flow - network.lower[arc])
    relief = np.where(rises, -flow, flow).clip(0)
    share = np.divide(relief, np.maximum(room, relief), out=np.zeros(arc.size), where=relief > 0)
    return _Moves(
        arc=arc,
        tail=np.where(rises, tail, head),
        head=np.where(rises, head, tail),
        cost=np.where(rises, cost, -cost),
        allowance=_COST_ROUND_OFF * np.abs(cost) + TOLERANCE * share * (np.abs(cost) / 2 + mean / 2),
    )


def _find_negative_cycle(moves: _Moves, price: Floats) -> list[int] | None:
    """Bellman-Ford from the given prices, in Python's integers, which hold every float exactly."""
    cost, allowance, label = _as_integers(moves.cost, moves.allowance, price)
    tails, leaving = moves.tail.tolist(), collections.defaultdict(list)
    for move, (tail, head) in enumerate(zip(tails, moves.head.tolist(), strict=True)):
        leaving[tail].append((move, head, cost[move] + allowance[move]))
    waiting, raised_by = dict.fromkeys(leaving), dict[int, int]()
    while waiting:
        scanning, waiting = waiting, {}
        for node in scanning:
            waiting.pop(node, None)
            for move, head, length in leaving[node]:
                if label[node] - length > label[head]:
                    label[head], raised_by[head], waiting[head] = label[node] - length, move, None
        if cycle := _cycle_among(raised_by, tails, waiting):
            return moves.arc[cycle].tolist()
    return None


def _as_integers(*arrays: Floats) -> list[list[int]]:
    """All in one unit, a power of two."""
    ratios = [[value.as_integer_ratio() for value in values.tolist()] for values in arrays]
    common = max(denominator for each in ratios for _, denominator in each)
    return [[numerator * (common // denominator) for numerator, denominator in each] for each in ratios]


def _cycle_among(raised_by: dict[int, int], tails: list[int], starts: dict[int, None]) -> list[int] | None:
    """A cycle of the moves that last raised their heads is negative."""
    walked_from: dict[int, int] = {}
    for start in starts:
        node = start
        while node in raised_by and node not in walked_from:
            walked_from[node], node = start, tails[raised_by[node]]
        if walked_from.get(node) == start and node in raised_by:
            cycle = [raised_by[node]]
            while tails[cycle[-1]] != node:
                cycle.append(raised_by[tails[cycle[-1]]])
            return cycle[::-1]
    return None
