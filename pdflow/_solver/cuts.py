"""How large a flow can be: cuts that are cheap to find, and paths that nothing limits."""

import numpy as np

from pdflow._errors import UnboundedError
from pdflow._numbers import UNLIMITED
from pdflow._text import name_some
from pdflow.kernels.base.jit import Array
from pdflow.kernels.cut.terminals import SINK, SOURCE, Arcs


def leaving(arcs: Arcs, side: Array) -> Array:
    """The indices of the arcs from the nodes in the mask `side` to the others."""
    return np.flatnonzero(side[arcs.tail] > side[arcs.head])


def joined(arcs: Arcs) -> tuple[Arcs, int, int]:
    """The arcs with the sources made one node and the sinks another, and those two. Nothing flows back through them."""
    source, sink = int(np.argmax(arcs.role == SOURCE)), int(np.argmax(arcs.role == SINK))
    node = np.select([arcs.role == SOURCE, arcs.role == SINK], [source, sink], np.arange(arcs.role.size))
    tail, head = node[arcs.tail], node[arcs.head]
    return Arcs(tail, head, np.where((head == source) | (tail == sink), 0, arcs.capacity), arcs.role), source, sink


def value_bound(arcs: Arcs, most: float) -> float:
    """The capacity of some cut, or `most` if that is less. Raises UnboundedError if no cut is finite."""
    cuts = [leaving(arcs, arcs.role == SOURCE), leaving(arcs, arcs.role != SINK)]
    wide = arcs.capacity > most // (arcs.tail.size + 1)
    if all(wide[cut].any() for cut in cuts):
        side, path = _search(arcs, wide)
        if path:
            side, path = _search(arcs, arcs.capacity == (UNLIMITED if arcs.capacity.dtype == np.int64 else np.inf))
        if path:
            raise _unbounded(arcs, path)
        cuts.append(leaving(arcs, side))
    return min(most, *(sum(arcs.capacity[cut].tolist()) for cut in cuts))


def _search(arcs: Arcs, usable: Array) -> tuple[Array, list[int]]:
    """The nodes that the sources reach by `usable` arcs, and the arcs of a path to a sink if there is one."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    (tail, head, _, role), source, sink = joined(arcs)
    chosen = np.flatnonzero(usable)
    tail, head = tail[chosen].astype(np.int32), head[chosen].astype(np.int32)
    _, parent = breadth_first_order(csr_array((np.ones(chosen.size), (tail, head)), (role.size, role.size)), source)
    in_tree = parent[head] == tail
    arc_into = np.empty(role.size, np.int64)
    arc_into[head[in_tree]] = chosen[in_tree]
    path, node = [], sink
    while parent[node] >= 0:
        path.append(int(arc_into[node]))
        node = parent[node]
    return (parent >= 0) | (role == SOURCE), path[::-1]


def _unbounded(arcs: Arcs, path: list[int]) -> UnboundedError:
    ends = f"from node {arcs.tail[path[0]]} to node {arcs.head[path[-1]]}"
    return UnboundedError(f"nothing limits the flow {ends} along {name_some('arc', path, str)}", path)
