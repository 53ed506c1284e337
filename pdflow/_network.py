"""The problem: a network's arrays, checked and held as exact 64-bit integers."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

UNLIMITED = 2**63 - 1
"""The capacity of an arc that has no limit, and the largest magnitude of any number in a network."""

_ARRAYS = ("tail", "head", "cost", "supply", "capacity", "lower")


class Network:
    """A minimum cost flow problem with integer data.

    Arc `a` carries between `lower[a]` and `capacity[a]` units from `tail[a]` to `head[a]`, at `cost[a]` each.
    Nodes count from 0, `len(supply)` is their number, and a positive supply is a source. `capacity=None` or `inf`
    is unlimited, `lower=None` is 0, and one number for either applies to every arc. Messages call the nodes by their
    `names`, if there are any.

    >>> network = Network(tail=[0, 1], head=[1, 2], cost=[4, 1], supply=[5, 0, -5], capacity=8)
    >>> network.capacity.tolist()
    [8, 8]

    The arguments are copied into read-only int64 arrays of the same names, with `UNLIMITED` for `inf`.

    Raises `InputError` if a value is not a whole number or exceeds 2**63 - 1 in magnitude, if lengths differ, if an
    arc ends at a node that does not exist, or if a lower bound is above its capacity.
    """

    _first_label = 0  # What messages call the first node and the first arc: a file may count from 1.
    names: tuple[Hashable, ...] | None = None  # The user's own name for each node, if it came with one.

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
        self.tail = _integers(tail, "tail")
        self.head = _integers(head, "head")
        self.cost = _integers(cost, "cost")
        self.supply = _integers(supply, "supply")
        self.capacity = _bounds(capacity, "capacity", self.arcs, default=UNLIMITED)
        self.lower = _bounds(lower, "lower", self.arcs, default=0)
        self.names = None if names is None else _node_names(names, self.nodes)
        self._check_lengths()
        self._check_ends()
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

    def __repr__(self) -> str:
        return f"Network(nodes={self.nodes}, arcs={self.arcs})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come back from a pickle or a deep copy writable.
        self.__dict__.update(state)
        self._freeze()

    def _node_label(self, node: int) -> str:
        return str(node + self._first_label) if self.names is None else repr(self.names[node])

    def _arc_label(self, arc: int) -> str:
        ends = f"{self._node_label(self.tail[arc])} -> {self._node_label(self.head[arc])}"
        return f"{arc + self._first_label} ({ends})"

    def _freeze(self) -> None:
        for name in _ARRAYS:
            getattr(self, name).setflags(write=False)

    def _check_lengths(self) -> None:
        for name in ("head", "cost", "capacity", "lower"):
            if (length := len(getattr(self, name))) != self.arcs:
                raise InputError(f"{name} has length {length} but tail has length {self.arcs}: give one value per arc")

    def _check_ends(self) -> None:
        for name, ends in (("tail", self.tail), ("head", self.head)):
            # Read as unsigned, a negative node is huge, so one pass checks both limits.
            unsigned = ends.view(np.uint64)
            if self.arcs and unsigned.max() >= self.nodes:
                arc = int((unsigned >= self.nodes).argmax())
                known = f"the nodes are 0 to {self.nodes - 1} (one per supply)" if self.nodes else "supply is empty"
                raise InputError(f"arc {arc} has {name} {ends[arc]}, but {known}")

    def _check_bounds(self) -> None:
        crossed = self.lower > self.capacity
        if crossed.any():
            arc = int(crossed.argmax())
            label = arc if self.names is None else self._arc_label(arc)
            raise InputError(f"arc {label} has capacity {self.capacity[arc]}, below its lower bound {self.lower[arc]}")


def _node_names(names: Any, nodes: int) -> tuple[Hashable, ...]:
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError(f"names must hold one name per node, not be a single {type(names).__name__}")
    names = tuple(names.tolist() if hasattr(names, "tolist") else names)
    if len(names) != nodes:
        raise InputError(f"names has length {len(names)} but supply has length {nodes}: give one name per node")
    return names


def _bounds(values: ArrayLike | None, name: str, arcs: int, default: int) -> NDArray[np.int64]:
    """One bound per arc, from an array, one number or None."""
    if values is None:
        return np.full(arcs, default, np.int64)
    array = _as_array(values, name)
    if array.ndim == 0:
        return np.full(arcs, _exact_integer(array.item(), name, None), np.int64)
    return _convert(array, name)


def _integers(values: ArrayLike, name: str) -> NDArray[np.int64]:
    return _convert(_as_array(values, name), name)


def _as_array(values: Any, name: str) -> NDArray[Any]:
    """`values` as an array of whichever type loses nothing."""
    if type(values) is np.ndarray:
        return values
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise InputError(f"{name} has masked values: fill them in first")
    try:
        array = np.asarray(values)
        # numpy rounds big integers that share a list with floats, and turns numbers beside a string into strings.
        if not hasattr(values, "dtype") and (array.dtype.kind not in "biufO" or _may_be_rounded(array)):
            return np.array(values, dtype=object)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a one-dimensional array of numbers") from None
    return array


def _may_be_rounded(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "f" and bool((np.abs(array[np.isfinite(array)], dtype=np.longdouble) >= 2**53).any())


def _convert(array: NDArray[Any], name: str) -> NDArray[np.int64]:
    """An exact int64 copy. What the vectorised paths can't vouch for is converted, or refused, value by value."""
    if array.ndim != 1:
        given = f"shape {array.shape}" if array.ndim else f"a single {type(array.item()).__name__}"
        raise InputError(f"{name} must be a one-dimensional array of numbers, not {given}")
    kind = array.dtype.kind
    if not array.size:
        return np.zeros(0, np.int64)
    if kind not in "biufO":
        raise InputError(f"{name} must hold whole numbers, not {array.dtype.name} values")
    if kind in "biu" and _integers_fit(array):
        return array.astype(np.int64)
    if kind == "f" and (whole := _whole_floats(array, allow_infinity=name == "capacity")) is not None:
        return whole
    return np.array([_exact_integer(value, name, index) for index, value in enumerate(array.tolist())], np.int64)


def _integers_fit(array: NDArray[Any]) -> bool:
    if array.itemsize < 8:
        return True
    # -2**63 is refused because it has no negative.
    return int(array.max()) <= UNLIMITED if array.dtype.kind == "u" else int(array.min()) >= -UNLIMITED


def _whole_floats(array: NDArray[Any], allow_infinity: bool) -> NDArray[np.int64] | None:
    """The floats as integers, or None if one is fractional, out of range or not a number."""
    unlimited = array == math.inf if allow_infinity else None
    if unlimited is not None:
        array = np.where(unlimited, 0, array)
    if not float(np.abs(array).max()) < 2.0**63:  # false for nan too
        return None
    whole = array.astype(np.int64)
    if (whole != array).any():
        return None
    if unlimited is not None:
        whole[unlimited] = UNLIMITED
    return whole


def _exact_integer(value: Any, name: str, index: int | None) -> int:
    """One value as a Python integer. `index` is None for a value that applies to every arc."""
    if not isinstance(value, (Real, Decimal, np.bool_)):
        raise _refusal(name, index, f"is {value!r}, which is not a number")
    try:
        whole = int(value)  # type: ignore[arg-type]
    except ValueError:
        raise _refusal(name, index, "is nan, which is not a number") from None
    except OverflowError:
        if name == "capacity" and value == math.inf:
            return UNLIMITED
        raise _refusal(name, index, f"is {value}: only a capacity may be infinite, and only +inf") from None
    if abs(whole) > UNLIMITED:
        shown = value if whole.bit_length() < 128 else f"{Decimal(whole):.3e}"
        advice = "; use inf for no limit" if name == "capacity" and whole > 0 else ""
        raise _refusal(name, index, f"is {shown}, beyond the largest magnitude of 2**63 - 1{advice}")
    if whole != value:
        raise _refusal(name, index, f"is {value}, which is not a whole number; scale the data to integers")
    return whole


def _refusal(name: str, index: int | None, cause: str) -> InputError:
    owner = "every arc" if index is None else f"{'node' if name == 'supply' else 'arc'} {index}"
    return InputError(f"the {'lower bound' if name == 'lower' else name} of {owner} {cause}")
