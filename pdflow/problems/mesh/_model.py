"""A mesh's data, checked, and Definitions 1 and 2 of Waharte, Farzan and Boutaba.

Link `l` is two arcs: `2l` runs from `links[l, 0]` to `links[l, 1]`, and `2l + 1` runs back. A link's *load* is the
traffic on both, its *airtime* is its load over its capacity, and its *utilization* is the sum of the airtimes in its
interfering set.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pdflow._arrays import Floats, Indices, Mask, Numbers
from pdflow._checks import is_mask, read_nodes, read_terminals
from pdflow._errors import InfeasibleError, InputError
from pdflow._labels import aligned, check_same_labels, labels_of
from pdflow._network import node_names
from pdflow._numbers import as_array
from pdflow._text import list_some

_REACH = 1 + 1e-9  # a node that is exactly at the range must not fall out of it by round-off
_MOST_PAIRS = 200_000_000  # of nodes or links in range of each other, which must fit in memory
_WIDEST_SPREAD = 1e9  # of the capacities: beyond it HiGHS's tolerances decide the answer
_LARGEST = 1e100  # of coordinates, amounts and their reciprocals, so that products stay finite
_MOST_NAMED = 10  # sources, in a message


class Mesh:
    """The arguments of `route_mesh`. For routing, the gateways are merged into one node, the `sink`."""

    def __init__(
        self,
        position: ArrayLike,
        links: ArrayLike,
        capacity: ArrayLike,
        demand: ArrayLike,
        gateway: ArrayLike,
        interference_range: float,
        names: Sequence[Hashable] | None = None,
    ) -> None:
        check_same_labels(links=links, capacity=capacity)
        demand = aligned(demand, labels_of(position), "demand", "position")
        self.position = _position(position)
        self.nodes = len(self.position)
        self.names = range(self.nodes) if names is None else node_names(names, self.nodes)
        self.links = _links(links, self.names)
        self.capacity = _amounts(capacity, "capacity", "link", range(len(self.links)), unlimited=True)
        self.demand = _amounts(demand, "demand", "node", self.names)
        self.gateways = np.unique(read_terminals(_node_numbers(gateway, "gateway").ravel(), "gateway", self.nodes))
        self.demand[self.gateways] = 0
        self.sources = np.flatnonzero(self.demand)
        self.airtime = _airtime(self.capacity)  # of one unit of traffic
        self.interferes = _interfering_sets(self.position, self.links, self.capacity > 0, interference_range)

        self.sink = int(self.gateways[0])
        ends = np.where(np.isin(self.links, self.gateways), self.sink, self.links)
        self.tail, self.head = ends.ravel(), ends[:, ::-1].ravel()
        self.reachable = self.connected(self.capacity > 0)
        self.usable = (self.capacity > 0) & self.reachable[ends[:, 0]]

    def utilization(self, load: Floats) -> Floats:
        return self.interferes @ (load * self.airtime)

    def arcs(self, is_open: Mask | bool = True) -> Indices:
        """The arcs that traffic may take over the links in a mask."""
        return np.flatnonzero(np.repeat(self.usable & is_open, 2) & (self.tail != self.sink))

    def connected(self, is_open: Mask) -> Mask:
        """The mask of the nodes that the links in a mask join to the sink."""
        ends = self.tail[::2][is_open], self.head[::2][is_open]
        component = connected_components(zero_one(*ends, (self.nodes, self.nodes)), directed=False)[1]
        return component == component[self.sink]

    def check_connected(self) -> None:
        """Raise InfeasibleError if a source has no route to a gateway."""
        if cut_off := self.sources[~self.reachable[self.sources]].tolist():
            listed = list_some(cut_off, lambda node: repr(self.names[node]), _MOST_NAMED)
            who = f"source {listed} has" if len(cut_off) == 1 else f"sources {listed} have"
            raise InfeasibleError(f"{who} no route to a gateway", cut_off, self.demand[cut_off].sum().item())


def links_in_range(position: ArrayLike, transmission_range: float) -> Indices:
    """Every pair of nodes that are at most `transmission_range` apart, as a sorted (m, 2) array.

    >>> links_in_range([(0, 0), (3, 4), (9, 4)], 6).tolist()
    [[0, 1], [1, 2]]
    """
    pairs = _pairs_within(_position(position), transmission_range, "transmission range")
    return pairs[np.lexsort(pairs.T[::-1])]


def link_utilization(
    position: ArrayLike, links: ArrayLike, capacity: ArrayLike, load: ArrayLike, interference_range: float
) -> Floats:
    """Each link's normalized utilization when the links carry `load`, both directions together.

    >>> link_utilization([(0, 0), (1, 0), (2, 0)], [(0, 1), (1, 2)], 8, [1, 3], 1).tolist()
    [0.5, 0.5]
    """
    mesh = Mesh(position, links, capacity, 0, 0, interference_range)
    load = _amounts(load, "load", "link", range(len(mesh.links)))
    if len(down := np.flatnonzero((load > 0) & (mesh.capacity == 0))):
        raise InputError(f"link {down[0]} has a load but no capacity")
    return mesh.utilization(load)


def zero_one(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> sparse.csr_array:
    """The matrix with a 1 at each row and column."""
    at = np.asarray(rows, np.int32), np.asarray(columns, np.int32)  # older SciPy's solvers take no wider index
    return sparse.csr_array((np.ones(len(at[0])), at), shape=shape)


def _interfering_sets(position: Floats, links: Indices, is_up: Mask, reach: float) -> sparse.csr_array:
    """Definition 1 as a symmetric matrix: row `l` marks the links with an end in range of an end of `l`.

    A link that is down is in no set, and its own is empty: it must not be the bottleneck.
    """
    nodes, count = len(position), len(links)
    pairs = _pairs_within(position, reach, "interference range")
    near = zero_one(pairs[:, 0], pairs[:, 1], (nodes, nodes))
    ends = zero_one(np.flatnonzero(is_up).repeat(2), links[is_up].ravel(), (count, nodes))
    heard = ends @ (near + near.T) + ends
    _check_pairs(np.minimum(heard @ ends.sum(axis=0), count).sum(), "interference range")
    return (heard.astype(bool) @ ends.T.astype(bool)).astype(float).tocsr()


def _pairs_within(position: Floats, reach: float, name: str) -> Indices:
    distance = _numbers(reach, f"the {name}")
    if distance.ndim or not distance >= 0:
        raise InputError(f"the {name} must be one number, 0 or more, not {reach!r}")
    tree, radius = KDTree(position), float(distance) * _REACH
    _check_pairs(tree.count_neighbors(tree, radius), name)
    return tree.query_pairs(radius, output_type="ndarray").astype(np.int64)


def _check_pairs(pairs: float, name: str) -> None:
    if pairs > _MOST_PAIRS:
        raise InputError(f"the {name} takes in too many pairs, about {pairs:.1e}: is it in the positions' unit?")


def _airtime(capacity: Floats) -> Floats:
    working = capacity[(capacity > 0) & (capacity < np.inf)]
    if len(working) and working.max() > _WIDEST_SPREAD * working.min():
        raise InputError(
            f"the capacities run from {working.min():g} to {working.max():g}, over a factor of {_WIDEST_SPREAD:g}: "
            "give 0 for a link that is down, and inf for one without a limit"
        )
    return np.divide(1, capacity, out=np.zeros(len(capacity)), where=capacity > 0)


def _numbers(values: Any, name: str) -> Floats:
    try:
        if values is not None and not np.ma.is_masked(values) and np.asarray(values).dtype.kind in "biufO":
            return np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be made of real numbers")


def _position(values: ArrayLike) -> Floats:
    position = _numbers(values, "position")
    if position.ndim != 2 or not position.size:
        raise InputError(f"position must have a row of coordinates for each node, not shape {position.shape}")
    if len(wrong := np.argwhere(~(np.abs(position) < _LARGEST))):
        raise InputError(f"the position of node {wrong[0, 0]} is {position[wrong[0, 0]].tolist()}")
    return position


def _node_numbers(values: Any, name: str) -> Numbers:
    """A mesh also takes them as digits in an array of objects, such as a frame that was read as text."""
    array = as_array(list(values) if isinstance(values, set | frozenset) else values, name)
    if array.dtype == object and not is_mask(array) and np.asarray(values).dtype == object:
        return _numbers(array, name)
    return array


def _links(values: ArrayLike, names: Sequence[Hashable]) -> Indices:
    given = _node_numbers(values, "links")
    if given.size and (is_mask(given) or given.shape[1:] != (2,)):
        found = "a mask" if is_mask(given) else f"shape {given.shape}"
        raise InputError(f"links must have a row of two nodes for each link, not {found}")
    links = read_nodes(given.ravel(), "links", lambda end: f"an end of link {end // 2}", len(names)).reshape(-1, 2)
    if len(loops := np.flatnonzero(links[:, 0] == links[:, 1])):
        raise InputError(f"link {loops[0]} joins node {names[links[loops[0], 0]]!r} to itself")
    return links


def _amounts(values: ArrayLike, name: str, owner: str, labels: Sequence[Hashable], unlimited: bool = False) -> Floats:
    """One number for each link or node, from an array or from one number for all."""
    array = _numbers(values, name)
    if array.shape not in ((), (len(labels),)):
        raise InputError(f"{name} has shape {array.shape}: give one number, or one per {owner} ({len(labels)})")
    array = np.full(len(labels), array)
    in_range = (array > 1 / _LARGEST) & (array < _LARGEST)
    if len(wrong := np.flatnonzero(~(in_range | (array == 0) | (unlimited & (array == np.inf))))):
        value = array[wrong[0]]
        cause = "negative" if value < 0 else "out of range" if np.isfinite(value) else "not a finite number"
        raise InputError(f"the {name} of {owner} {labels[wrong[0]]!r} is {value:g}, which is {cause}")
    return array
