"""A mesh's data, checked, and Definitions 1 and 2 of Waharte, Farzan and Boutaba.

Link `l` is two arcs: `2l` runs from `links[l, 0]` to `links[l, 1]`, and `2l + 1` runs back. A link's *load* is the
traffic on both, its *airtime* is its load over its capacity, and its *utilization* is the sum of the airtimes in its
interfering set.
"""

import contextlib
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from pdflow._arrays import Floats, Indices, Mask, Numbers
from pdflow._checks import is_mask, read_nodes, read_terminals
from pdflow._errors import InfeasibleError, InputError
from pdflow._graphs import components, zero_one
from pdflow._labels import aligned, check_same_labels, labels_of
from pdflow._network import node_names
from pdflow._numbers import as_array, read_floats
from pdflow._precision import bits_to_spare
from pdflow._scale import Scale, largest
from pdflow._text import list_some

_REACH = 1 + 1e-9  # a node that is exactly at the range must not fall out of it by round-off
_MOST_PAIRS = 200_000_000  # of nodes or links in range of each other, which must fit in memory
_CAPACITY_SPREAD = 1e9  # at most: beyond it HiGHS's tolerances decide the answer
_DEMAND_SPREAD = 1e200  # at most, so that products stay finite
_FARTHEST = 2.0**400  # coordinates are scaled to about this, so that squares neither overflow nor vanish
_MOST_NAMED = 10  # sources, in a message


class Mesh:
    """The arguments of `route_mesh`. For routing, the gateways are merged into one node, the `sink`.

    Demands and capacities are each held in a unit that brings them near 1. The two scales give the user's units back.
    """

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
        capacity = _amounts(capacity, "capacity", "link", range(len(self.links)), unlimited=True)
        demand = _amounts(demand, "demand", "node", self.names)
        self.gateways = np.unique(read_terminals(_given(gateway, "gateway").ravel(), "gateway", self.nodes))
        demand[self.gateways] = 0
        advice = ": give 0 for a link that is down, and inf for one without a limit"
        self.capacity, capacity_power = _centred(capacity, "capacities", _CAPACITY_SPREAD, advice)
        self.demand, demand_power = _centred(demand, "demands", _DEMAND_SPREAD)
        self.traffic_scale = Scale(base=2, exponent=-demand_power)
        self.utilization_scale = Scale(base=2, exponent=capacity_power - demand_power)
        self.sources = np.flatnonzero(self.demand)
        self.airtime = np.divide(1, self.capacity, out=np.zeros(len(self.links)), where=self.capacity > 0)  # of a unit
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
        component = components(*ends, self.nodes, "weak")
        return component == component[self.sink]

    def check_connected(self) -> None:
        """Raise InfeasibleError if a source has no route to a gateway."""
        if cut_off := self.sources[~self.reachable[self.sources]].tolist():
            listed = list_some(cut_off, lambda node: repr(self.names[node]), _MOST_NAMED)
            who = f"source {listed} has" if len(cut_off) == 1 else f"sources {listed} have"
            shortfall = self.traffic_scale.to_floats(self.demand[cut_off].sum()).item()
            raise InfeasibleError(f"{who} no route to a gateway", cut_off, shortfall)


def links_in_range(position: ArrayLike, transmission_range: float) -> Indices:
    """List the pairs of nodes that are close enough to be linked.

    Parameters
    ----------
    position : array_like of shape (nodes, dimensions)
        The coordinates of each node.
    transmission_range : float
        The greatest Euclidean distance between two linked nodes, 0 or more.

    Returns
    -------
    ndarray of int, shape (links, 2)
        Each pair once, with the lower node first, in sorted order.

    Raises
    ------
    InputError
        If `position` has the wrong shape or is not finite, or the range is negative or takes in more than about 200
        million pairs.

    See Also
    --------
    pdflow.route_mesh : Route traffic over the links.

    Examples
    --------
    >>> from pdflow.problems.mesh import links_in_range
    >>> links_in_range([(0, 0), (3, 4), (9, 4)], 6).tolist()
    [[0, 1], [1, 2]]
    """
    pairs = _pairs_within(_position(position), transmission_range, "transmission range")
    return pairs[np.lexsort(pairs.T[::-1])]


def link_utilization(
    position: ArrayLike, links: ArrayLike, capacity: ArrayLike, load: ArrayLike, interference_range: float
) -> Floats:
    """Compute each link's utilization under given loads, to rate a routing of your own.

    A link's utilization is the sum of load / capacity over all the links that interfere with it, itself included.

    Parameters
    ----------
    position : array_like of shape (nodes, dimensions)
        The coordinates of each node.
    links : array_like of int, shape (links, 2)
        The two nodes of each link.
    capacity : array_like of shape (links,), or scalar
        Each link's capacity, as in `route_mesh`.
    load : array_like of shape (links,), or scalar
        The traffic on each link, with both directions added together, 0 or more.
    interference_range : float
        Two links interfere if an end of one is within this distance of an end of the other.

    Returns
    -------
    ndarray of shape (links,)
        The utilization of each link. It is 0 for a link of capacity 0.

    Raises
    ------
    InputError
        If a load is negative, a link of capacity 0 has a load, or the mesh is invalid as for `route_mesh`.

    See Also
    --------
    pdflow.route_mesh : Find the routing whose greatest utilization is least.

    References
    ----------
    - Waharte, Farzan and Boutaba, "Min-Max Congestion in Interference-Prone Wireless Mesh Networks", Definitions 1
      and 2.

    Examples
    --------
    >>> from pdflow.problems.mesh import link_utilization
    >>> position, links = [(0, 0), (1, 0), (2, 0)], [(0, 1), (1, 2)]
    >>> link_utilization(position, links, capacity=8, load=[1, 3], interference_range=1).tolist()
    [0.5, 0.5]
    """
    mesh = Mesh(position, links, capacity, 0, 0, interference_range)
    load = _amounts(load, "load", "link", range(len(mesh.links)))
    if len(down := np.flatnonzero((load > 0) & (mesh.capacity == 0))):
        raise InputError(f"link {down[0]} has a load but no capacity")
    power = math.frexp(largest(load))[1]
    scale = Scale(base=2, exponent=mesh.utilization_scale.exponent - mesh.traffic_scale.exponent - power)
    return in_users_units(mesh.utilization(np.ldexp(load, -power)), scale)


def in_users_units(values: Floats, scale: Scale) -> Floats:
    if not np.isfinite(values := scale.to_floats(values)).all():
        raise InputError("a link's traffic or utilization is beyond the largest float: use larger units")
    return values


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
    distance = read_floats(_given(reach, f"the {name}"), f"the {name}", lambda _: f"the {name}", unlimited=True)
    if distance.ndim or not distance >= 0:
        raise InputError(f"the {name} must be one number, 0 or more, not {reach!r}")
    power = bits_to_spare(largest(position), _FARTHEST)
    with np.errstate(over="ignore"):
        tree, radius = KDTree(np.ldexp(position, power)), float(np.ldexp(distance, power) * _REACH)
    _check_pairs(tree.count_neighbors(tree, radius), name)
    return tree.query_pairs(radius, output_type="ndarray").astype(np.int64)


def _check_pairs(pairs: float, name: str) -> None:
    if pairs > _MOST_PAIRS:
        raise InputError(f"the {name} takes in too many pairs, about {pairs:.1e}: is it in the positions' unit?")


def _given(values: Any, name: str) -> Numbers:
    """A mesh also takes numbers as digits in an array of objects, such as a frame that was read as text."""
    array = as_array(list(values) if isinstance(values, set | frozenset) else values, name)
    if array.dtype == object and not is_mask(array) and np.asarray(values).dtype == object:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return array.astype(float)
    return array


def _position(values: ArrayLike) -> Floats:
    position = _given(values, "position")
    if position.ndim != 2 or not position.size:
        raise InputError(f"position must have a row of coordinates for each node, not shape {position.shape}")
    return read_floats(position, "position", lambda at: f"the position of node {at // position.shape[1]}")


def _links(values: ArrayLike, names: Sequence[Hashable]) -> Indices:
    given = _given(values, "links")
    if given.size and (is_mask(given) or given.shape[1:] != (2,)):
        found = "a mask" if is_mask(given) else f"shape {given.shape}"
        raise InputError(f"links must have a row of two nodes for each link, not {found}")
    links = read_nodes(given.ravel(), "links", lambda end: f"an end of link {end // 2}", len(names)).reshape(-1, 2)
    if len(loops := np.flatnonzero(links[:, 0] == links[:, 1])):
        raise InputError(f"link {loops[0]} joins node {names[links[loops[0], 0]]!r} to itself")
    return links


def _amounts(values: ArrayLike, name: str, owner: str, labels: Sequence[Hashable], unlimited: bool = False) -> Floats:
    """One number for each link or node, from an array or from one number for all."""
    given = _given(values, name)
    if given.shape not in ((), (len(labels),)):
        raise InputError(f"{name} has shape {given.shape}: give one number, or one per {owner} ({len(labels)})")

    def describe(at: int) -> str:
        return f"the {name} of {owner} {labels[at]!r}" if given.ndim else f"the {name} of every {owner}"

    amounts = read_floats(given, name, describe, unlimited=unlimited)
    if (amounts < 0).any():
        raise InputError(f"{describe(int(amounts.argmin()))} is {amounts.min():g}, which is negative")
    return np.full(len(labels), amounts)


def _centred(amounts: Floats, name: str, widest_spread: float, advice: str = "") -> tuple[Floats, int]:
    """The amounts in a unit that brings them near 1, and the power of two that this unit is."""
    ordinary = amounts[(amounts > 0) & (amounts < np.inf)]
    least, most = (ordinary.min().item(), ordinary.max().item()) if ordinary.size else (1.0, 1.0)
    if most / widest_spread > least:
        raise InputError(f"the {name} run from {least:g} to {most:g}, over a factor of {widest_spread:g}{advice}")
    power = (math.frexp(least)[1] + math.frexp(most)[1]) // 2
    return np.ldexp(amounts, -power), power
