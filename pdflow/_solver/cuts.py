"""Bounds on a maximum flow's value, from cuts that are cheap to find, and the path that shows it to be unbounded."""

import numpy as np

from pdflow._arrays import Indices, Mask
from pdflow._errors import UnboundedError
from pdflow._numbers import UNLIMITED
from pdflow._text import name_some
from pdflow.kernels.cut.terminals import SINK, SOURCE, Arcs, list_leaving


def leaving(arcs: Arcs, side: Mask) -> Indices:
    """The indices of the arcs from the nodes in the mask `side` to the others."""
    listed = np.empty(arcs.tail.size, np.int64)
    return listed[: list_leaving(arcs.tail, arcs.head, side, listed)].copy()


def contract_terminals(arcs: Arcs) -> tuple[Arcs, int, int]:
    """Contract the sources into one node and the sinks into another. Return the arcs, the source and the sink.

    Arcs into the source or out of the sink get no capacity.
    """
    source, sink = int(np.argmax(arcs.role == SOURCE)), int(np.argmax(arcs.role == SINK))
    node = np.select([arcs.role == SOURCE, arcs.role == SINK], [source, sink], np.arange(arcs.role.size))
    tail, head = node[arcs.tail], node[arcs.head]
    capacity = np.where((head == source) | (tail == sink), 0, arcs.capacity)
    return Arcs(tail=tail, head=head, capacity=capacity, role=arcs.role), source, sink


def value_bound(arcs: Arcs, most: float) -> float:
    """The capacity of some cut, or `most` if that is less. Raises UnboundedError if no cut is finite."""
    cuts = [leaving(arcs, arcs.role == SOURCE), leaving(arcs, arcs.role != SINK)]
    wide = arcs.capacity > most // (arcs.tail.size + 1)  # a cut with no wide arc has a capacity below `most`
    if all(wide[cut].any() for cut in cuts):
        side, path = _search(arcs, wide)
        if path:
            side, path = _search(arcs, arcs.capacity == (UNLIMITED if arcs.capacity.dtype == np.int64 else np.inf))
        if path:
            raise _unbounded(arcs, path)
        cuts.append(leaving(arcs, side))
    return min(most, *(sum(arcs.capacity[cut].tolist()) for cut in cuts))


def _search(arcs: Arcs, usable: Mask) -> tuple[Mask, list[int]]:
    """The nodes that the sources reach by `usable` arcs, and the arcs of a path to a sink if there is one."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    contracted, source, sink = contract_terminals(arcs)
    chosen, nodes = np.flatnonzero(usable), arcs.role.size
    tail, head = contracted.tail[chosen].astype(np.int32), contracted.head[chosen].astype(np.int32)
    _, parent = breadth_first_order(csr_array((np.ones(chosen.size), (tail, head)), (nodes, nodes)), source)
    in_tree = parent[head] == tail
    arc_into = np.empty(nodes, np.int64)
    arc_into[head[in_tree]] = chosen[in_tree]
    path, node = [], sink
    while parent[node] >= 0:
        path.append(int(arc_into[node]))
        node = parent[node]
    return (parent >= 0) | (arcs.role == SOURCE), path[::-1]


def _unbounded(arcs: Arcs, path: list[int]) -> UnboundedError:
    ends = f"from node {arcs.tail[path[0]]} to node {arcs.head[path[-1]]}"
    return UnboundedError(f"nothing limits the flow {ends} along {name_some('arc', path, str)}", path)
