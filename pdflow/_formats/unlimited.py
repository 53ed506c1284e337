"""A finite capacity to write for "no limit", since other programs may misread 2**63 - 1. LEMON's reader has 32 bits."""

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._graphs import components
from pdflow._network import Network
from pdflow._numbers import UNLIMITED
from pdflow._scale import total

_MOST_PASSES = 1000  # of the search for a negative cycle. Then one is taken to exist


def ample_capacity(network: Network) -> int | None:
    """More than some optimal flow puts on any arc, and unlike every finite capacity. None if none is known or needed.

    Beyond the lower bounds, a flow is made of paths from the supplies, and of cycles that have negative costs.
    """
    if network.capacity.dtype.kind == "f" or not (is_unlimited := network.capacity == UNLIMITED).any():
        return None
    limiting = network.cost < 0  # every negative cycle has one of these
    if (limiting & is_unlimited).any():
        if _may_have_negative_cycle(*(each[is_unlimited] for each in (network.tail, network.head, network.cost))):
            return None
        limiting = ~is_unlimited
    paths = total(network.supply.clip(0)) + total(np.abs(network.lower))
    cycles = total(network.capacity[limiting]) - total(network.lower[limiting])
    ample = int(network.lower[is_unlimited].max(initial=0)) + paths + cycles + 1
    if ample < 10**9:  # so that a reader sees what is meant, and an edit to the file is unlikely to give the same
        ample = 10 ** max(len(str(ample)), 6) - 1
    taken = set(network.capacity[~is_unlimited & (network.capacity >= min(ample, UNLIMITED))].tolist())
    while ample in taken:
        ample += 1
    return ample if ample < UNLIMITED else None


def _may_have_negative_cycle(tail: Indices, head: Indices, cost: Numbers) -> bool:
    """By Bellman-Ford, on the arcs that lie on any cycle at all."""
    nodes = int(max(tail.max(), head.max())) + 1
    component = components(tail, head, nodes, "strong")
    inside = component[tail] == component[head]
    tail, head, cost = tail[inside], head[inside], cost[inside]
    if cost.dtype.kind != "f" and np.abs(cost).max(initial=0) > UNLIMITED // (_MOST_PASSES + 1):
        cost = cost.astype(object)
    distance = np.zeros(nodes, cost.dtype)
    for _ in range(min(nodes, _MOST_PASSES) + 1):
        offer = distance[tail] + cost
        if not (is_better := offer < distance[head]).any():
            return False
        np.minimum.at(distance, head[is_better], offer[is_better])
    return True
