"""Paths to the sink: those that the core finds, and those that make up a flow.

All the sources' shortest paths take one minimum cost flow. The disjoint paths take one, and one more for each source.
"""

import collections
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pdflow._arrays import Floats, Indices, Mask, Money
from pdflow._graphs import zero_one
from pdflow._network import Network
from pdflow._precision import bits_to_spare
from pdflow._scale import Scale
from pdflow._solution import Solution
from pdflow._solver import Call, solve_network
from pdflow.problems.mesh._model import Mesh

Path = tuple[int, ...]  # its arcs, from a source to the sink
Shares = dict[Path, float]  # the part of its source's demand that each path carries

NOISE = 1e-9  # a smaller share is HiGHS's round-off
_LONGEST_PATH = 2**54  # in the units that lengths are rounded to, which is well within the core's limit
_AIRTIME_BITS, _TIE_BITS = 20, 20  # the high and the low part of an arc's cost, when disjoint paths are chosen
_SOLVE_SHARE = 0.02  # of the work that is left, for progress reports: a routing takes tens or hundreds of solves


def crossings(mesh: Mesh, paths: Iterable[Path]) -> sparse.csr_array:
    """The matrix with a row for each path that marks its arcs."""
    lengths = [len(path) for path in paths]
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return zero_one(rows, list(chain.from_iterable(paths)), (len(lengths), len(mesh.tail)))


def sources_of(mesh: Mesh, paths: Iterable[Path]) -> Indices:
    return mesh.tail[[path[0] for path in paths]]


def flow_of(mesh: Mesh, shares: Shares) -> Floats:
    """The traffic on each link, forward and back."""
    traffic = mesh.demand[sources_of(mesh, shares)] * list(shares.values())
    return (crossings(mesh, shares).T @ traffic).reshape(-1, 2)


def shortest_paths(mesh: Mesh, length: Floats, is_open: Mask, call: Call) -> list[Path]:
    """Each source's shortest path over the open links, whose lengths are 0 or more."""
    arcs = mesh.arcs(is_open)
    cost = _whole(length[arcs // 2], _LONGEST_PATH // mesh.nodes)
    flow = _solve(call, _to_sink(mesh, arcs, cost, mesh.sources)).flow
    used = arcs[flow > 0]
    leaving = dict(zip(mesh.tail[used].tolist(), used.tolist(), strict=True))
    head = mesh.head.tolist()
    return [_walk(mesh, head, source, leaving.__getitem__) for source in mesh.sources.tolist()]


def disjoint_shortest_paths(mesh: Mesh, call: Call) -> list[list[Path]]:
    """For each source, as many paths of the fewest hops as can be had without sharing a link.

    This stands for Algorithm 2 of Waharte, Farzan and Boutaba. Of the largest sets it takes the one with the least
    airtime, and lists the path with the least airtime first.
    """
    arcs = mesh.arcs()
    hops = _solve(call, _to_sink(mesh, arcs, np.ones_like(arcs), np.flatnonzero(mesh.reachable))).price
    closer = arcs[hops[mesh.tail[arcs]] > hops[mesh.head[arcs]]]
    # The low bits break ties, so that the paths don't depend on the core's method.
    cost = np.zeros(len(mesh.tail), np.int64)
    cost[closer] = _whole(mesh.airtime[closer // 2], 2**_AIRTIME_BITS) << _TIE_BITS
    cost += np.random.default_rng(0).integers(2**_TIE_BITS, size=len(cost))
    tail, head = mesh.tail[closer], mesh.head[closer]
    downhill = zero_one(tail, head, (mesh.nodes, mesh.nodes))
    found = []
    for source in mesh.sources.tolist():
        on_the_way = np.zeros(mesh.nodes, bool)
        on_the_way[breadth_first_order(downhill, source, return_predecessors=False)] = True
        found.append(_most_paths(mesh, source, closer[on_the_way[tail]], cost, call))
    return found


def _most_paths(mesh: Mesh, source: int, arcs: Indices, cost: Money, call: Call) -> list[Path]:
    """The paths of a cheapest maximum flow over `arcs`, each of capacity 1. A bypass at a penalty takes the rest."""
    nodes, ends = np.unique(np.r_[mesh.tail[arcs], source, mesh.head[arcs], mesh.sink], return_inverse=True)
    most = np.count_nonzero(mesh.tail[arcs] == source)
    supply = most * ((nodes == source).astype(int) - (nodes == mesh.sink))
    tail, head = ends.reshape(2, -1)
    network = Network(tail, head, np.r_[cost[arcs], cost[arcs].sum() + 1], supply, np.r_[np.ones_like(arcs), most])
    leaving = _by_tail(mesh, arcs[_solve(call, network).flow[:-1] > 0])
    paths = [_walk(mesh, mesh.head, source, lambda node: leaving[node].pop()) for _ in range(len(leaving[source]))]
    return sorted(paths, key=lambda path: cost[list(path)].sum())


def split_into_paths(mesh: Mesh, flow: Floats) -> Iterator[tuple[Path, float]]:
    """Paths and their shares that add up to `flow`, but for round-off. It is given for each arc and has no cycle."""
    leaving = _by_tail(mesh, np.flatnonzero(flow > 0))
    left, head = flow.tolist(), mesh.head.tolist()

    def fullest(node: int) -> int | None:
        return max((arc for arc in leaving[node] if left[arc] > 0), key=left.__getitem__, default=None)

    for source in sorted(mesh.sources.tolist(), key=mesh.demand.item):  # the round-off falls on the last and largest
        wanted = demand = mesh.demand.item(source)
        while wanted > NOISE * demand and (path := _walk(mesh, head, source, fullest)):
            amount = min(wanted, *(left[arc] for arc in path))
            for arc in path:
                left[arc] -= amount
            wanted -= amount
            if amount > NOISE * demand:
                yield path, amount / demand


def _solve(call: Call, network: Network) -> Solution:
    call.raise_if_late()  # a solve that needs no iterations succeeds however late it is
    with call.part(_SOLVE_SHARE):
        return solve_network(call, network)


def _walk(mesh: Mesh, head: list[int] | Indices, node: int, leave: Callable[[int], int | None]) -> Path:
    """The path that `leave` picks, arc by arc, or an empty one at a dead end."""
    path = []
    while (arc := leave(node)) is not None:
        path.append(arc)
        assert len(path) < mesh.nodes, "a least-cost flow has a cycle of positive cost"
        if (node := head[arc]) == mesh.sink:
            return tuple(path)
    return ()


def _by_tail(mesh: Mesh, arcs: Indices) -> dict[int, list[int]]:
    leaving = collections.defaultdict(list)
    for tail, arc in zip(mesh.tail[arcs].tolist(), arcs.tolist(), strict=True):
        leaving[tail].append(arc)
    return leaving


def _to_sink(mesh: Mesh, arcs: Indices, cost: Money, senders: Indices) -> Network:
    """Each of the `senders` ships one unit to the sink, over `arcs` of unlimited capacity."""
    supply = np.bincount(senders, minlength=mesh.nodes)
    supply[mesh.sink] -= len(senders)
    return Network(mesh.tail[arcs], mesh.head[arcs], cost, supply)


def _whole(lengths: Floats, largest: int) -> Money:
    """The lengths scaled to at most `largest` and rounded up. Each is at least 1, so that no cycle is free."""
    scale = Scale(base=2, exponent=bits_to_spare(lengths.max(), largest), exact=False)
    return scale.to_integers(lengths, np.ceil).clip(1)
