"""What the two classes share: arcs that are added one by one or as arrays, and the flows of the last solve."""

import enum
import operator
from array import array
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdflow._arrays import Amounts, Indices
from pdflow._errors import InputError
from pdflow._numbers import UNLIMITED
from pdflow.kernels.base.limits import INDEX_LIMIT


class Status(enum.IntEnum):
    """It prints as OR-Tools' statuses do, and like them is true even if it is 0."""

    def __str__(self) -> str:
        return f"Status.{self.name}"

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)

    def __bool__(self) -> bool:
        return True


def whole(number: Any) -> int:
    """As in OR-Tools, one number must be an integer of 64 bits, or a narrow float of NumPy's."""
    value = int(number) if isinstance(number, np.float32 | np.float16 | np.bool_) else operator.index(number)
    if not -UNLIMITED - 1 <= value <= UNLIMITED:
        raise TypeError(f"{value} does not fit in 64 bits")
    return value


def wholes(*arrays: ArrayLike) -> list[Amounts]:
    """As in OR-Tools, arrays are broadcast together, and floats in them lose their fractions."""
    given = [np.asarray(each) for each in arrays]
    if not all(each.dtype.kind in "bi" or np.all((each > -(2**63)) & (each < 2**63)) for each in given):
        raise InputError("every number must be finite, and fit in 64 bits")
    try:
        return list(np.broadcast_arrays(*(each.astype(np.int64, copy=False) for each in given)))
    except ValueError:
        raise InputError(f"the arrays' shapes differ: {', '.join(str(each.shape) for each in given)}") from None


def view(column: "array[int]") -> Amounts:
    """The column can't grow while this lives."""
    return np.frombuffer(column, np.int64)


class Arcs:
    """A subclass may have more `_columns` than the tails, the heads and the capacities."""

    def __init__(self, columns: int) -> None:
        self._columns = [array("q") for _ in range(columns)]
        self._tail, self._head, self._capacity = self._columns[:3]
        self._nodes = 0
        self._flow = array("q")

    def num_nodes(self) -> int:
        """One more than the greatest node so far."""
        return self._nodes

    def num_arcs(self) -> int:
        """The number of arcs that have been added."""
        return len(self._tail)

    def tail(self, arc: int) -> int:
        """The node that an arc leaves."""
        return self._tail[self._checked(arc)]

    def head(self, arc: int) -> int:
        """The node that an arc enters."""
        return self._head[self._checked(arc)]

    def capacity(self, arc: int) -> int:
        """The capacity of an arc."""
        return self._capacity[self._checked(arc)]

    def set_arc_capacity(self, arc: int, capacity: int) -> None:
        """Change the capacity of an arc."""
        self._capacity[self._checked(arc)] = whole(capacity)

    def flow(self, arc: int) -> int:
        """An arc's flow in the last solve. It is 0 unless that was `OPTIMAL`."""
        if 0 <= arc < len(self._flow):  # programs call this for every arc, so it is kept short
            return self._flow[arc]
        self._checked(arc)
        return 0

    def flows(self, arcs: ArrayLike) -> Any:
        """The flows of several arcs in the last solve, as an array."""
        self._flow.frombytes(bytes(8 * (self.num_arcs() - len(self._flow))))
        flows = view(self._flow)[self._all_checked(*wholes(arcs))]
        return flows if flows.ndim else int(flows)

    def _checked(self, arc: int) -> int:
        if not 0 <= arc < len(self._tail):
            raise IndexError(f"there is no arc {arc}: {len(self._tail)} have been added")
        return arc

    def _all_checked(self, arcs: Indices) -> Indices:
        for extreme in (arcs.min(), arcs.max()) if arcs.size else ():
            self._checked(extreme)
        return arcs

    def _make_room(self, least: int, greatest: int) -> None:
        """For nodes in this range."""
        if least < 0 or greatest >= INDEX_LIMIT:
            raise InputError(f"nodes are from 0 to {INDEX_LIMIT - 1:,}, not {least if least < 0 else greatest}")
        self._nodes = max(self._nodes, int(greatest) + 1)

    def _add(self, *numbers: Any) -> int:
        values = list(map(whole, numbers))
        self._make_room(*sorted(values[:2]))
        for column, value in zip(self._columns, values, strict=True):
            column.append(value)
        return len(self._tail) - 1

    def _add_all(self, *arrays: ArrayLike) -> Any:
        tails, heads, *_ = given = wholes(*arrays)
        if tails.size:
            self._make_room(min(tails.min(), heads.min()), max(tails.max(), heads.max()))
        first = len(self._tail)
        for column, values in zip(self._columns, given, strict=True):
            column.frombytes(values.tobytes())
        return np.arange(first, len(self._tail), dtype=np.int32).reshape(tails.shape) if tails.ndim else first

    def _set_capacities(self, arcs: ArrayLike, capacities: ArrayLike) -> None:
        chosen, values = wholes(arcs, capacities)
        self._all_checked(chosen)
        view(self._capacity)[chosen] = values

    def _copies(self) -> list[Amounts]:
        """An error's traceback may keep an array alive, and the columns must stay free to grow."""
        return [view(column).copy() for column in self._columns]

    def _keep_flow(self, flow: Amounts | None) -> None:
        self._flow = array("q", b"" if flow is None else flow.tobytes())
