"""Minimum cost flow problems in the DIMACS `p min` format. docs/formats.md describes what is accepted."""

from collections.abc import Iterator

import numpy as np

from pdflow._errors import InputError
from pdflow._files import FilePath, memory_size, quote, write_chunks
from pdflow._network import UNLIMITED, Network
from pdflow._records import LAST_LINE, Line, Reader, Record, first_true
from pdflow.kernels.jit import Array

_NODE = Record("n", "node", ("node", "supply"))
_ARC = Record("a", "arc", ("tail", "head", "lower bound", "capacity", "cost"), unlimited_field=3)
_SIGNATURE = b"c minimum cost flow problem, written by pdflow"
_HEADER = "`p min NODES ARCS`"
_LEMON_UNLIMITED = -1
# Nodes need no line of their own, so only this estimate of a solve's needs stops a header from exhausting memory.
_BYTES_PER_NODE = 128


def read(path: FilePath) -> Network:
    """Read a DIMACS `p min` file, which may be compressed. The path "-" is standard input.

    The file's node 1 becomes node 0, unless the file itself counts from 0. Arcs keep their order.
    Raises InputError, with the file's name, the line and the cause, if the file is unreadable, wrong or cut short.
    """
    reader = Reader(path)
    nodes, arcs = _read_header(reader)
    node_table, arc_table = reader.read_tables((_NODE, _ARC), (nodes, arcs))
    reader.require_count(_ARC, arc_table, arcs)
    if reader.starts_with(_SIGNATURE):  # other programs do leave out the last line end
        reader.require_last_line_end((node_table, arc_table))

    node, amount, node_position = node_table
    tail, head, lower, capacity, cost, arc_position = arc_table
    first_label = _first_label(reader, nodes, [(node, node_position), (tail, arc_position), (head, arc_position)])
    reader.require_distinct(node, node_position, "supply")
    capacity[(capacity == _LEMON_UNLIMITED) & (lower >= 0)] = UNLIMITED
    if (arc := first_true(lower > capacity)) is not None:
        raise reader.error(arc_position[arc], f"the lower bound {lower[arc]} is above the capacity {capacity[arc]}")

    supply = np.zeros(nodes, np.int64)
    supply[node - first_label] = amount
    tail -= first_label
    head -= first_label
    network = Network(tail, head, cost, supply, capacity, lower)
    network._first_label = first_label
    return network


def write(network: Network, path: FilePath) -> None:
    """Write a DIMACS `p min` file, whose nodes count from 1. The path "-" is standard output.

    A name that ends in .gz, .bz2 or .xz is compressed. Raises InputError if the file cannot be written,
    and then leaves any older file as it was.
    """
    if not isinstance(network, Network):
        raise InputError(f"write takes a Network and then a path, but got a {type(network).__name__} first")
    write_chunks(path, _problem_text(network))


def _problem_text(network: Network) -> Iterator[bytes]:
    yield _SIGNATURE + f"\np min {network.nodes} {network.arcs}\n".encode()
    terminals = np.flatnonzero(network.supply)
    yield from _NODE.lines(terminals + 1, network.supply[terminals])
    yield from _ARC.lines(network.tail + 1, network.head + 1, network.lower, network.capacity, network.cost)
    yield LAST_LINE


def _read_header(reader: Reader) -> tuple[int, int]:
    line = reader.next_line()
    if line is None:
        raise reader.error_at_end(f"the file ends without a {_HEADER} line")
    words = line.words
    if words[0] == "p" and len(words) > 1 and words[1].lower() != "min":
        raise reader.error(line.position, f"only `p min` problems can be read, and this one is {quote(words[1])}")
    if words[0] != "p" or len(words) != 4:
        raise reader.error(line.position, f"expected {_HEADER}, not {quote(' '.join(words))}")
    nodes, arcs = _count(reader, line, 2, "node count"), _count(reader, line, 3, "arc count")
    if nodes * _BYTES_PER_NODE > memory_size():
        raise reader.error(line.position, f"{nodes} nodes are too many for this machine's memory")
    return nodes, arcs


def _count(reader: Reader, line: Line, index: int, field: str) -> int:
    count = reader.integer(line, index, field)
    if not 0 <= count < 2**63:
        raise reader.error(line.position, f"the {field} {count} is {'negative' if count < 0 else 'too large'}")
    return count


def _first_label(reader: Reader, nodes: int, columns: list[tuple[Array, Array]]) -> int:
    """Whether the file counts nodes from 1 or from 0. `columns` pairs node numbers with their lines' positions."""
    beyond_one = _first_outside(columns, 1, nodes)
    if beyond_one is None:
        return 1
    beyond_zero = _first_outside(columns, 0, nodes - 1)
    if beyond_zero is None:
        return 0
    if beyond_both := _first_outside(columns, 0, nodes):
        position, node = beyond_both
        raise reader.error(position, f"there is no node {node}: the `p` line declares {nodes} nodes")
    if nodes == 0:
        raise reader.error(beyond_one[0], "there is no node 0: the `p` line declares 0 nodes")
    cause = (
        f"node 0 is used here and node {nodes} on line {reader.line_number(beyond_zero[0])}, "
        f"but {nodes} nodes run from 1 to {nodes}, or from 0 to {nodes - 1}"
    )
    raise reader.error(beyond_one[0], cause)


def _first_outside(columns: list[tuple[Array, Array]], least: int, greatest: int) -> tuple[int, int] | None:
    """The position and number of the file's first node outside a range."""
    found = [
        (int(positions[index]), int(labels[index]))
        for labels, positions in columns
        if (index := first_true((labels < least) | (labels > greatest))) is not None
    ]
    return min(found, default=None)
