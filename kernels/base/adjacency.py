"""Slots listed by node, laid out by several threads: a counting sort with a row of counters for each part of the arcs.

Each part counts its slots at every node. `place_slots` turns the counts into places, and each part then fills its own.
The layout is the same however the arcs are parted.

Odd parts go backwards. A grid's arcs often come in groups that each sweep over the nodes, and two threads that swept
in the same direction would fall into step and fight over every cache line.
"""

from typing import NamedTuple, Protocol

from pdflow._arrays import Indices
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Unsigned

AHEAD = 12  # arcs: how early a pass asks for memory. `python -m bench cores` measures it
WORK_PER_NODE = 8  # visiting a node counts as much as scanning this many slots
_GOLDEN_SECTION = 0.381966


class Adjacency(Protocol):
    """Any record that lists slots by node."""

    @property
    def first(self) -> Indices: ...


class Part(NamedTuple):
    """The arcs from `begin` up to `end`."""

    rank: int
    begin: int
    end: int


def most_parts(nodes: int, arcs: int) -> int:
    """With more, the counters would outnumber the slots."""
    return max(2 * arcs // (nodes + 1), 2)


def sweep(arcs: int, nodes: int) -> int:
    """The work of scanning a whole network, in slots."""
    return 2 * arcs + WORK_PER_NODE * nodes


@inline
def slots_of(graph: Adjacency, node: int) -> range:
    return range(graph.first[node], graph.first[Index(node + 1)])


@inline
def scattering(count: int) -> tuple[int, int]:
    """A span and a stride. Modulo the span, the stride's multiples visit every number below `count`, far apart."""
    span = 1
    while span < count:
        span *= 2
    return span, int(span * _GOLDEN_SECTION) | 1


@kernel
def place_slots(counts: Indices, first: Indices) -> None:
    """Fill `first`, and replace each count by the place from which its part fills those slots.

    `counts` is by kind of slot, part and node. A node's slots are in order of kind, and then of part.
    """
    total = 0
    for node in range(first.size - 1):
        first[node] = total
        for kind in range(counts.shape[0]):
            for part in range(counts.shape[1]):
                count = counts[kind, part, node]
                counts[kind, part, node] = total + count * (part & 1)
                total += count
    first[-1] = total


@inline
def nth_of(part: Part, steps: int) -> Unsigned:
    """Where a part is after so many steps; or at its last place, if that is sooner."""
    steps = min(steps, part.end - part.begin - 1)
    return Index(part.end - 1 - steps if part.rank & 1 else part.begin + steps)


@inline
def next_slot(part: Part, places: Indices, node: Unsigned) -> Unsigned:
    backwards, place = part.rank & 1, places[node]
    places[node] = place + 1 - 2 * backwards
    return Index(place - backwards)
