"""The arguments of `max_flow`, checked."""

from typing import Any

import numpy as np

from pdflow._arrays import Numbers
from pdflow._checks import check_memory, check_one_per_arc, read_count, read_ends, read_sources_and_sinks
from pdflow._errors import InputError
from pdflow._labels import check_same_labels
from pdflow._numbers import UNLIMITED, as_array, as_floats, has_huge_floats, highest, read_numbers
from pdflow._solver.cuts import value_bound
from pdflow._solver.methods.pseudoflow import VALUE_LIMIT
from pdflow._solver.passes import frozen
from pdflow.kernels.base.limits import INDEX_LIMIT
from pdflow.kernels.cut.terminals import INNER, SINK, SOURCE, Arcs

_BYTES_A_NODE, _BYTES_AN_ARC = 120, 50  # about the most memory that a solve takes
_MOST_ARCS = INDEX_LIMIT - 2  # a solve may add two


def read_arcs(tail: Any, head: Any, capacity: Any, source: Any, sink: Any, nodes: int | None) -> Arcs:
    """The capacities are int64 or float64."""
    check_same_labels(tail=tail, head=head, capacity=capacity)
    limit = INDEX_LIMIT if nodes is None else read_count(nodes, "nodes", 2, INDEX_LIMIT)
    tail, head = read_ends(tail, head, limit, copy=False)
    sources, sinks = read_sources_and_sinks(source, sink, limit)
    capacity, may_be_real = _read_capacity(capacity, tail.size)
    check_one_per_arc(capacity, "capacity", tail.size)
    if tail.size > _MOST_ARCS:
        raise InputError(f"a network can have at most {_MOST_ARCS:,} arcs")
    nodes = 1 + max(highest(each) for each in (tail, head, sources, sinks) if each.size) if nodes is None else limit
    needed = nodes * _BYTES_A_NODE + tail.size * _BYTES_AN_ARC
    check_memory(needed, f"for nodes 0 to {nodes - 1:,} and {tail.size:,} arcs")
    role = np.full(nodes, INNER, np.uint8)
    role[sources], role[sinks] = SOURCE, SINK
    arcs = Arcs(tail=frozen(tail), head=frozen(head), capacity=frozen(capacity), role=frozen(role))
    if may_be_real and value_bound(arcs, VALUE_LIMIT) >= VALUE_LIMIT:
        return arcs._replace(capacity=frozen(as_floats(capacity, unlimited=True)))
    return arcs


def _read_capacity(values: Any, arcs: int) -> tuple[Numbers, bool]:
    """And whether they are whole but came as huge floats, so that the value may fit only a float."""
    given = as_array(UNLIMITED if values is None else values, "capacity")
    spread = np.broadcast_to(given, arcs) if given.ndim == 0 else given
    capacity = read_numbers(spread, "capacity", "the capacity of arc {}".format, unlimited=True, copy=False)
    if capacity.min(initial=0) < 0:
        arc = int(np.argmax(capacity < 0))
        raise InputError(f"the capacity of arc {arc} is {capacity[arc]}, which is negative")
    return capacity, capacity.dtype == np.int64 and has_huge_floats(given, arcs)
