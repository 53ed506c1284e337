"""A NetworkX graph's edges as arrays, and flows on them as NetworkX's nested dictionaries."""

import math
from collections.abc import Hashable
from decimal import Decimal
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from pdflow._arrays import Numbers
from pdflow._numbers import UNLIMITED, as_array

FlowDict = dict[Hashable, dict[Hashable, Any]]


def _as_numbers(given: list[Any], name: str) -> Numbers:
    values = as_array(given, name)
    if values.ndim != 1 or (values.dtype == object and not all(isinstance(each, Real | Decimal) for each in given)):
        raise NotImplementedError(f"pdflow takes only a number as an edge's {name}")
    return values


class Edges:
    """The edges in adjacency order, as arcs. An undirected edge is two arcs."""

    def __init__(self, graph: Any) -> None:
        self.nodes = list(graph)
        self.index = {node: number for number, node in enumerate(self.nodes)}
        self.has_huge_capacity = False  # `capacities` sets it
        self._keyed, self._is_directed = graph.is_multigraph(), graph.is_directed()
        rows = dict(graph.adjacency())
        self._rows = [rows[node] for node in self.nodes]
        self.tail = np.repeat(np.arange(len(self.nodes)), [len(row) for row in self._rows])
        self.head = np.fromiter(map(self.index.__getitem__, chain.from_iterable(self._rows)), np.int64, self.tail.size)
        self._data = list(chain.from_iterable(row.values() for row in self._rows))
        if self._keyed:
            parallel = [len(keys) for keys in self._data]
            self.tail, self.head = np.repeat(self.tail, parallel), np.repeat(self.head, parallel)
            self._data = list(chain.from_iterable(keys.values() for keys in self._data))

    def ends(self, arc: int) -> tuple[Hashable, Hashable]:
        return self.nodes[self.tail[arc]], self.nodes[self.head[arc]]

    def weights(self, name: Hashable) -> Numbers:
        return _as_numbers([data.get(name, 0) for data in self._data], "weight")

    def capacities(self, name: Hashable) -> Numbers:
        """Integers of 2**63 - 1 or more are taken for "no limit", and `has_huge_capacity` says if there were any."""
        return self._read_capacities([data.get(name, math.inf) for data in self._data])

    def capacities_for_cuts(self, capacity: Any) -> Numbers:
        """From NetworkX 3.7, maximum flows and cuts also take a function, and None hides an edge."""
        if not callable(capacity):
            given = [data.get(capacity, math.inf) for data in self._data]
        else:  # it is asked once about an undirected edge, from the end that comes first
            ends = (self.tail, self.head) if self._is_directed else np.sort([self.tail, self.head], axis=0)
            asked: dict[tuple[int, int], Any] = {}
            for tail, head, data in zip(ends[0].tolist(), ends[1].tolist(), self._data, strict=True):
                if (tail, head) not in asked:
                    asked[tail, head] = None if tail == head else capacity(self.nodes[tail], self.nodes[head], data)
            given = [asked[pair] for pair in zip(ends[0].tolist(), ends[1].tolist(), strict=True)]
        return self._read_capacities([0 if each is None else each for each in given] if None in given else given)

    def _read_capacities(self, given: list[Any]) -> Numbers:
        capacity = _as_numbers(given, "capacity")
        if capacity.dtype.kind in "uO":
            huge = [isinstance(value, int) and value >= UNLIMITED for value in given]
            self.has_huge_capacity = any(huge)
            return np.where(huge, math.inf, capacity.astype(object))
        self.has_huge_capacity = capacity.dtype.kind == "i" and UNLIMITED in capacity
        return capacity

    def flow_dict(self, flow: Numbers) -> FlowDict:
        amounts = iter(flow.tolist())
        rows = zip(self.nodes, self._rows, strict=True)
        if not self._keyed:
            return {node: dict(zip(row, amounts, strict=False)) for node, row in rows}
        return {node: {head: dict(zip(row[head], amounts, strict=False)) for head in row} for node, row in rows}
