"""The problem: a network's arrays, checked and held as exact 64-bit integers or as floats."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._arrays import Amounts, Mask, Numbers
from pdflow._checks import check_one_per_arc, read_ends
from pdflow._errors import InputError
from pdflow._labels import aligned, check_same_labels, labels_of
from pdflow._numbers import (
    UNLIMITED,
    as_array,
    as_floats,
    has_floats,
    has_huge_floats,
    highest,
    is_unlimited,
    no_limit,
    read_numbers,
    round_off,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Whole floats are held as integers only if `solve` can take them so: it limits a path's cost, and the total flow.
_PATH_COST_LIMIT, _FLOW_LIMIT = 2**58, 2**61
_AMOUNTS = ("supply", "capacity", "lower")
_SPARE_NODES = 3  # that may be added: one for real amounts, and two for limits


class Network:
    """A minimum cost flow problem.

    The problem is to minimise ``cost @ flow``, where ``lower <= flow <= capacity`` and each node's outflow minus its
    inflow equals its supply. Parallel arcs, loops, negative costs and negative lower bounds are all allowed.

    Parameters
    ----------
    tail, head : array_like of int, shape (arcs,)
        The node that each arc leaves, and the node that it enters. Nodes count from 0.
    cost : array_like of shape (arcs,)
        The cost of one unit of flow on each arc. ``inf`` forbids the arc.
    supply : array_like of shape (nodes,)
        What each node sends, or minus what it receives. Its length is the number of nodes.
    capacity : array_like of shape (arcs,) or scalar, optional
        The most that each arc can carry. None, ``inf`` and ``2**63 - 1`` mean that it is unlimited.
    lower : array_like of shape (arcs,) or scalar, optional
        The least that each arc must carry. By default 0.
    names : iterable of hashable, shape (nodes,), optional
        What messages and files call the nodes. Arguments and results still use their numbers.

    Raises
    ------
    InputError
        If lengths or pandas labels differ, an arc ends at a node that does not exist, a lower bound is above its
        capacity, a value other than those above is not finite, or an integer exceeds ``2**63 - 1`` in magnitude.

    See Also
    --------
    from_tables, from_sparse, read, generate : Other ways to get a network.

    Notes
    -----
    The arguments are copied into read-only attributes of the same names. `cost` is int64 if its values are whole, and
    float64 otherwise. So are `supply`, `capacity` and `lower`, as a group. Among integers, ``inf`` is held as
    ``2**63 - 1``. A network can be pickled.

    pandas columns for the arcs must have the same index. A Series of supplies is put in the order of `names`.

    Examples
    --------
    >>> import pdflow
    >>> network = pdflow.Network(tail=[0, 1], head=[1, 2], cost=[4, 1], supply=[5, 0, -5], capacity=8)
    >>> network.nodes, network.arcs, network.capacity.tolist()
    (3, 2, [8, 8])
    """

    # Pickles hold these only where they differ from the defaults.
    _first_label = 0  # What messages call the first node and the first arc: a file may count from 1.
    names: tuple[Hashable, ...] | None = None  # The user's own name for each node, if it came with one.
    _has_forbidden = False  # Whether some arc's cost is infinite.
    _were_floats = False  # Whether capacities that are held as integers came as huge floats.
    _round_off = 0.0  # The relative error that the amounts may have come with.

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        cost: ArrayLike,
        supply: ArrayLike,
        capacity: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        *,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        check_same_labels(tail=tail, head=head, cost=cost, capacity=capacity, lower=lower)
        given = {"cost": as_array(cost, "cost"), "supply": as_array(supply, "supply")}
        if names is not None and given["supply"].ndim == 1:
            self.names = node_names(names, len(given["supply"]))
        self._read_supply(given["supply"] if labels_of(supply) is None else supply, given)
        self.tail, self.head = read_ends(tail, head, self.nodes)
        self.cost = self._read_per_arc(given["cost"], "cost")
        self.capacity = self._read_bound(capacity, "capacity", UNLIMITED, given)
        self.lower = self._read_bound(lower, "lower", 0, given)
        self._settle_amounts(given)
        self._settle_costs(given["cost"])
        self._check_bounds()
        self._freeze()

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.supply)

    @property
    def arcs(self) -> int:
        """The number of arcs."""
        return len(self.tail)

    def replace(self, *, cost: Any = ..., supply: Any = ..., capacity: Any = ..., lower: Any = ...) -> Network:
        """Return a copy with some arrays changed. It shares the others, and checks only what has changed.

        Parameters
        ----------
        cost, supply, capacity, lower : array_like, optional
            The new values, as for a new network. So ``capacity=None`` makes every arc unlimited.

        Returns
        -------
        Network
            The changed copy.

        Raises
        ------
        InputError
            If a new network would refuse these values.

        Examples
        --------
        >>> import pdflow
        >>> network = pdflow.Network(tail=[0], head=[1], cost=[4], supply=[5, -5])
        >>> pdflow.solve(network.replace(cost=[3])).cost
        15
        """
        changes = {"cost": cost, "supply": supply, "capacity": capacity, "lower": lower}
        changes = {name: values for name, values in changes.items() if values is not ...}
        check_same_labels(**{name: values for name, values in changes.items() if name != "supply"})
        changed = with_arrays(self)
        changed._change(changes, was_real=self.supply.dtype.kind == "f")
        changed._freeze()
        return changed

    def _change(self, changes: dict[str, Any], was_real: bool) -> None:
        given = {name: getattr(self, name) for name in ("cost", *_AMOUNTS)}
        kept = [name for name in _AMOUNTS if name not in changes]
        if has_new_amounts := len(kept) < len(_AMOUNTS):
            inherited = self._round_off if any(_has_fractions(given[name]) for name in kept) else 0.0
            had_floats, self._were_floats, self._round_off = self._were_floats and "capacity" in kept, False, 0.0
            # The amounts have one type, so those that are kept may be whole again.
            self._read_amounts({name: given[name] for name in kept if was_real} | changes, given)
            self._settle_amounts(given)
            self._round_off = max(self._round_off, inherited)
            self._were_floats |= had_floats and self.supply.dtype.kind != "f"
        if "cost" in changes:
            given["cost"] = as_array(changes["cost"], "cost")
            self.cost = self._read_per_arc(given["cost"], "cost")
        if "cost" in changes or (has_new_amounts and self.supply.dtype.kind == "f" and not was_real):
            self._settle_costs(given["cost"])
        if changes.keys() & {"capacity", "lower"} or ("cost" in changes and self._has_forbidden):
            self._check_bounds()

    def _read_amounts(self, changes: dict[str, Any], given: dict[str, Numbers]) -> None:
        if "supply" in changes:
            if (shape := as_array(changes["supply"], "supply").shape) != self.supply.shape:
                raise InputError(f"supply has shape {shape}, but the network has {self.nodes} nodes")
            self._read_supply(changes["supply"], given)
        if "capacity" in changes:
            self.capacity = self._read_bound(changes["capacity"], "capacity", UNLIMITED, given)
        if "lower" in changes:
            self.lower = self._read_bound(changes["lower"], "lower", 0, given)

    def _read_supply(self, supply: Any, given: dict[str, Numbers]) -> None:
        given["supply"] = as_array(supply, "supply") if labels_of(supply) is None else _by_node(supply, self.names)
        self.supply = read_numbers(given["supply"], "supply", lambda at: f"the supply of node {Labels(self).node(at)}")

    def __repr__(self) -> str:
        return f"Network(nodes={self.nodes}, arcs={self.arcs})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come back from a pickle or a deep copy writable.
        self.__dict__.update(state)
        self._freeze()

    def _freeze(self) -> None:
        for values in (self.tail, self.head, self.cost, self.supply, self.capacity, self.lower):
            values.setflags(False)  # type: ignore[call-arg]  # `write=False` is slower, which a tiny solve notices

    def _read_bound(self, values: Any, name: str, default: int, given: dict[str, Numbers]) -> Numbers:
        given[name] = _filled(self.arcs, np.int64(default)) if values is None else as_array(values, name)
        return given[name] if values is None else self._read_per_arc(given[name], name)

    def _read_per_arc(self, given: Numbers, name: str) -> Numbers:
        noun, unlimited = "lower bound" if name == "lower" else name, name != "lower"
        if given.ndim == 0 and name != "cost":
            one = read_numbers(given.reshape(1), name, lambda _: f"the {noun} of every arc", unlimited=unlimited)
            return _filled(self.arcs, one[0])
        if given.ndim == 1:
            check_one_per_arc(given, name, self.arcs)
        return read_numbers(given, name, lambda arc: f"the {noun} of arc {Labels(self).arc(arc)}", unlimited=unlimited)

    def _settle_amounts(self, given: dict[str, Numbers]) -> None:
        """Give the amounts one type, and hold as floats what came as floats and is too large to solve as integers."""
        real = "f" in (self.supply.dtype.kind, self.capacity.dtype.kind, self.lower.dtype.kind)
        if not real and (has_floats(given["supply"]) or has_floats(given["lower"])):
            real = np.abs(self.supply).sum(dtype=float) + 2 * np.abs(self.lower).sum(dtype=float) > _FLOW_LIMIT
            real = real or _lost_their_balance(given["supply"], self.supply)
        if real:
            amounts = (given[name].ravel() for name in _AMOUNTS)
            self._make_real(round_off(*(each.astype(float) if each.dtype == object else each for each in amounts)))
        elif has_huge_floats(given["capacity"], self.arcs):
            self._were_floats = True

    def _settle_costs(self, given: Numbers) -> None:
        if (has_forbidden := bool(self.arcs and highest(self.cost) == no_limit(self.cost))) != self._has_forbidden:
            self._has_forbidden = has_forbidden
        if self.cost.dtype.kind != "f" and (self.supply.dtype.kind == "f" or has_floats(given)):
            nodes = self.nodes + (_SPARE_NODES if has_floats(given) else 1)
            if _are_too_dear(self.cost, nodes):
                self.cost = as_floats(self.cost, unlimited=True)

    def _make_real(self, error: float) -> None:
        self._round_off, self.capacity = error, as_floats(self.capacity, unlimited=True)
        self.supply, self.lower = as_floats(self.supply), as_floats(self.lower)

    def _check_bounds(self) -> None:
        crossed = self.lower > self.capacity
        if np.count_nonzero(crossed):
            arc = int(crossed.argmax())
            label = Labels(self).arc(arc)
            raise InputError(f"arc {label} has capacity {self.capacity[arc]}, below its lower bound {self.lower[arc]}")
        if self._has_forbidden and (forced := _is_forbidden(self) & ((self.lower > 0) | (self.capacity < 0))).any():
            label = Labels(self).arc(int(forced.argmax()))
            raise InputError(f"arc {label} has an infinite cost, which forbids it, but its bounds force a flow on it")


class Labels:
    """What messages and files call a network's nodes and arcs."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.first = network._first_label  # the number of the first node, and of the first arc

    def node(self, node: int) -> str:
        names = self._network.names
        return str(node + self.first) if names is None else repr(names[node])

    def arc(self, arc: int) -> str:
        """Its number, with its ends only if they have names."""
        return str(arc + self.first) if self._network.names is None else self.arc_with_ends(arc)

    def arc_with_ends(self, arc: int) -> str:
        return f"{arc + self.first} ({self.node(self._network.tail[arc])} -> {self.node(self._network.head[arc])})"


def count_from(network: Network, first: int) -> None:
    """Have a new network's labels start at `first`, as those of its file do."""
    network._first_label = first


def inherit(network: Network, original: Network) -> None:
    """Give a new network the numbering and the round-off of the one that it extends."""
    count_from(network, original._first_label)
    network._round_off = max(network._round_off, original._round_off)
    network._were_floats |= original._were_floats and network.supply.dtype.kind != "f"


def with_arrays(network: Network, **arrays: Numbers) -> Network:
    """A network that shares all but these arrays, which are taken as they are: neither copied nor checked."""
    changed = object.__new__(Network)
    changed.__setstate__(network.__dict__ | arrays)
    return changed


def with_real_amounts(network: Network) -> Network:
    """For amounts that are whole only because floats so large have no fractions, and so still have round-off."""
    real = with_arrays(network)
    real._make_real(network._round_off or round_off(as_floats(network.supply)))
    real._were_floats = False
    if real.cost.dtype.kind != "f" and _are_too_dear(real.cost, real.nodes + 1):
        real.cost = as_floats(real.cost, unlimited=True)
    real._freeze()
    return real


def came_as_floats(network: Network) -> bool:
    """Whether its amounts are held as integers, but may be solved as real numbers if the flows outgrow those."""
    return network._were_floats


def without_forbidden(network: Network) -> Network:
    """The same problem with finite costs: each forbidden arc is closed, and costs 0."""
    if not network._has_forbidden:
        return network
    is_forbidden = _is_forbidden(network)
    arrays = {name: np.where(is_forbidden, 0, getattr(network, name)) for name in ("cost", "capacity", "lower")}
    closed = with_arrays(network, **arrays)
    closed._has_forbidden = False
    return closed


def _is_forbidden(network: Network) -> Mask:
    return is_unlimited(network.cost)


def cost_with_inf(network: Network) -> Numbers:
    """The costs as users write them."""
    return (
        np.where(_is_forbidden(network), np.inf, network.cost.astype(object))
        if network._has_forbidden
        else network.cost
    )


def is_real(network: Network) -> bool:
    """Whether its costs or its amounts are held as floats."""
    return "f" in (network.cost.dtype.kind, network.supply.dtype.kind)


def amount_round_off(network: Network) -> float:
    """The relative error that its supplies and bounds may have come with."""
    return network._round_off


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"network must be a pdflow.Network, not {type(network).__name__}")


def node_names(names: Any, nodes: int) -> tuple[Hashable, ...]:
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError(f"names must hold one name per node, not be a single {type(names).__name__}")
    names = tuple(names.tolist() if hasattr(names, "tolist") else names)
    if len(names) != nodes:
        raise InputError(f"names has length {len(names)} but supply has length {nodes}: give one name per node")
    return names


def _by_node(supply: Any, names: tuple[Hashable, ...] | None) -> Numbers:
    """A Series of supplies, in the order of the nodes' names if it is labelled by them."""
    if names is not None and not set(names).isdisjoint(supply.index):
        return as_array(aligned(supply, names, "supply", "names"), "supply")
    return as_array(aligned(supply, range(len(supply)), "supply", "the numbering of the nodes"), "supply")


def _has_fractions(amounts: Numbers) -> bool:
    return amounts.dtype.kind == "f" and bool((amounts != np.rint(amounts)).any())


def _are_too_dear(cost: Numbers, nodes: int) -> bool:
    return int(np.abs(cost).max(initial=0, where=cost != UNLIMITED)) >= _PATH_COST_LIMIT // (nodes + 1)


def _filled(arcs: int, value: np.generic) -> Numbers:
    """Zeros that are never written take no memory."""
    return np.full(arcs, value) if value else np.zeros(arcs, value.dtype)


def _lost_their_balance(given: Numbers, supply: Amounts) -> bool:
    """Whether supplies that don't sum to 0 are whole only because floats so large have no fractions."""
    bits = np.finfo(given.dtype if given.dtype.kind == "f" else np.float64).nmant
    return has_floats(given) and bool(supply.sum()) and int(np.abs(supply).max()) >= 2**bits
