"""The arguments of `max_flow`, checked."""

from typing import Any

import numpy as np

from pdflow._errors import InputError
from pdflow._numbers import UNLIMITED, Describe, as_array, as_floats, read_numbers
from pdflow._solver.prepare import frozen
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.residual import INDEX_LIMIT
from pdflow.kernels.cut.terminals import INNER, SINK, SOURCE, Arcs
from pdflow.problems._options import check_memory

_BYTES_A_NODE, _BYTES_AN_ARC = 120, 50


def read_arcs(tail: Any, head: Any, capacity: Any, source: Any, sink: Any, nodes: int | None) -> Arcs:
    """The capacities are int64 or float64."""
    if nodes is not None and not (isinstance(nodes, int | np.integer) and 2 <= nodes <= INDEX_LIMIT):
        raise InputError(f"nodes must be a whole number from 2 to {INDEX_LIMIT:,}, not {nodes!r}")
    limit = nodes or INDEX_LIMIT
    tail, after_tail = _read_nodes(tail, "tail", lambda arc: f"the tail of arc {arc}", limit)
    head, after_head = _read_nodes(head, "head", lambda arc: f"the head of arc {arc}", limit)
    source, after_source = _read_nodes(_terminals(source, "source"), "source", lambda _: "a source", limit)
    sink, after_sink = _read_nodes(_terminals(sink, "sink"), "sink", lambda _: "a sink", limit)
    capacity = _read_capacity(capacity, tail.size)
    for name, values in (("head", head), ("capacity", capacity)):
        if values.size != tail.size:
            raise InputError(f"{name} has length {values.size} but tail has length {tail.size}: give one value per arc")
    if tail.size > INDEX_LIMIT - 2:
        raise InputError(f"a network can have at most {INDEX_LIMIT - 2:,} arcs")
    return Arcs(
        tail,
        head,
        capacity,
        _roles(nodes or max(after_tail, after_head, after_source, after_sink), tail.size, source, sink),
    )


def _numbers(values: Any, name: str, describe: Describe, unlimited: bool = False) -> Array:
    """As `read_numbers`, but read-only, and with no copy of what is fit for the kernels already."""
    array = as_array(values, name)
    if array.dtype == np.int64 and array.ndim == 1 and array.flags.c_contiguous and array.flags.aligned:
        return frozen(array.view())
    return frozen(read_numbers(array, name, describe, unlimited=unlimited))


def _terminals(given: Any, name: str) -> Array:
    nodes = np.atleast_1d(as_array(list(given) if isinstance(given, set | frozenset) else given, name))
    if nodes.dtype == np.bool_ or not nodes.size:
        raise InputError(f"{name} must be a node's number or a list of them, not {'a mask' if nodes.size else 'empty'}")
    return nodes


def _read_nodes(values: Any, name: str, describe: Describe, limit: int) -> tuple[Array, int]:
    """The nodes, and one more than the highest."""
    nodes = _numbers(values, name, describe)
    # Read as unsigned, a negative node is huge, so one pass checks both limits.
    if nodes.dtype == np.int64 and (highest := int(nodes.view(np.uint64).max(initial=0))) < limit:
        return nodes, highest + 1
    at = int(np.argmax((nodes < 0) | (nodes >= limit) | (nodes % 1 != 0)))
    raise InputError(f"{describe(at)} is {nodes[at]}, but nodes are whole numbers from 0 to {limit - 1:,}")


def _read_capacity(values: Any, arcs: int) -> Array:
    given = as_array(UNLIMITED if values is None else values, "capacity")
    spread = np.broadcast_to(given, arcs) if given.ndim == 0 else given
    capacity = _numbers(spread, "capacity", lambda arc: f"the capacity of arc {arc}", unlimited=True)
    if capacity.min(initial=0) < 0:
        arc = int(np.argmax(capacity < 0))
        raise InputError(f"the capacity of arc {arc} is {capacity[arc]}, which is negative")
    if given.dtype.kind in "fO" and capacity.dtype == np.int64:
        huge = spread[(capacity > 2**53) & (capacity < UNLIMITED)]
        if any(isinstance(value, float | np.floating) for value in huge):  # their total may fit only a float
            return frozen(as_floats(capacity, unlimited=True))
    return capacity


def _roles(nodes: int, arcs: int, source: Array, sink: Array) -> Array:
    check_memory(nodes * _BYTES_A_NODE + arcs * _BYTES_AN_ARC, f"nodes 0 to {nodes - 1:,} and {arcs:,} arcs")
    role = np.full(nodes, INNER, np.uint8)
    role[source] = SOURCE
    if (both := sink[role[sink] == SOURCE]).size:
        raise InputError(f"node {both[0]} is both a source and a sink")
    role[sink] = SINK
    return frozen(role)
