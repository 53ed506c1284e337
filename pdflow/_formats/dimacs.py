"""Problem files: DIMACS `p min`, `p max` and `p asn`, and telling them from tables. See docs/formats.md."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._checks import check_memory
from pdflow._errors import InputError
from pdflow._formats.files import FilePath, suffix, write_chunks
from pdflow._formats.network_tables import read_network
from pdflow._formats.problems import FlowProblem, MatchingProblem, Problem
from pdflow._formats.records import LAST_LINE, Columns, Line, Reader, Record, first_true
from pdflow._formats.tables.columns import Overrides
from pdflow._formats.tables.reading import Reading, Source, open_file
from pdflow._formats.unlimited import ample_capacity
from pdflow._network import Network, count_from, without_forbidden
from pdflow._numbers import UNLIMITED, no_limit
from pdflow._text import quote

_ROLES = ("s", "t")  # of the source and the sink
_NODE = Record(letter="n", name="node", fields=("node", "supply"), node_fields=1)
_ARC = Record(
    letter="a",
    name="arc",
    fields=("tail", "head", "lower bound", "capacity", "cost"),
    node_fields=2,
    may_be_infinite=("capacity", "cost"),
)
_RECORDS = {
    "min": (_NODE, _ARC),
    "max": (
        Record(letter="n", name="node", fields=("node", "role"), node_fields=1, words=_ROLES),
        Record(
            letter="a", name="arc", fields=("tail", "head", "capacity"), node_fields=2, may_be_infinite=("capacity",)
        ),
    ),
    "asn": (
        Record(letter="n", name="node", fields=("node",), node_fields=1),
        Record(letter="a", name="arc", fields=("tail", "head", "cost"), node_fields=2),
    ),
}
_SIGNATURE = b"c minimum cost flow problem, written by pdflow"
_NO_LIMIT = b"c the capacity that stands for no limit is "
_NO_LIMIT_LINE = re.compile(rb"\W+".join([*_SIGNATURE.split(), *_NO_LIMIT.split(), rb"([0-9]{1,19})\b"]))
_HEADER = "`p min NODES ARCS`"
_HEADER_LINE = re.compile(rb"(?:\A|[\r\n])[ \t]*p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+\s", re.IGNORECASE)
_STARTS_AS_DIMACS = re.compile(rb"(?:\s*+(?:[cpnavsf#](?:[ \t][^\r\n]*+)?(?![^\r\n])|\Z)){2}", re.IGNORECASE)
_TOP_BYTES = 1 << 16  # in which a `p` line is sought, unless the text may start with comments
_LEMON_UNLIMITED = -1  # the capacity with which LEMON's files say that there is no limit
# Nodes need no line of their own, so only this estimate of a solve's needs stops a header from exhausting memory.
_BYTES_PER_NODE = 128


def read(path: FilePath, nodes: Any = None, *, columns: Overrides | None = None, decimal: str | None = None) -> Network:
    """Read a network from a DIMACS ``p min`` file, or from a table of arcs in CSV, a workbook or Parquet.

    Parameters
    ----------
    path : path or file
        The file, which may be compressed. "-" is standard input.
    nodes, columns, decimal : optional
        For a table, as in `from_tables`.

    Returns
    -------
    Network
        Its arcs keep their order. A DIMACS file's node 1 becomes node 0, unless the file itself counts from 0.

    Raises
    ------
    InputError
        If the file is unreadable, wrong or cut short. The message names the file, the line and the cause.

    Examples
    --------
    >>> import io, os, pdflow
    >>> lines = ["p min 2 1", "n 1 4", "n 2 -4", "a 1 2 0 9 3"]
    >>> pdflow.solve(pdflow.read(io.StringIO(os.linesep.join(lines)))).cost
    12
    """
    return read_problem(path, nodes, Reading(columns, decimal), kinds=("min",)).network


def read_problem(path: FilePath, nodes: Any, reading: Reading, kinds: Sequence[str]) -> Problem:
    source = open_file(path)
    if (text := dimacs_text(source)) is None:
        return Problem(network=read_network(source, nodes, reading))
    if nodes is not None or reading.overrides:
        raise InputError(f"{source.name} is a DIMACS file, which has its own nodes and no named columns")
    return _read_dimacs(Reader(source.name, text), kinds)


def dimacs_text(source: Source) -> bytes | None:
    """None if it is a table."""
    return None if source.text is None or _is_table(source.name, source.text) else source.text


def _is_table(name: str, text: bytes) -> bool:
    """A `p` line decides. Without one, the name and the first two lines choose the reader, and so the message."""
    end = len(text) if re.match(rb"\s*(?:#|[cC][^a-z])", text) else _TOP_BYTES
    if _HEADER_LINE.search(text, 0, end) or suffix(name) in (".min", ".max", ".asn", ".dimacs", ".dmx", ".sol"):
        return False
    return suffix(name) in (".csv", ".tsv") or not _STARTS_AS_DIMACS.match(text)


def _read_dimacs(reader: Reader, kinds: Sequence[str]) -> Problem:
    kind, nodes, arcs = _read_header(reader, kinds)
    node_table, arc_table = reader.read_tables(_RECORDS[kind], (nodes, arcs))
    reader.require_count(_ARC, arc_table, arcs)
    if reader.starts_with(_SIGNATURE):  # other programs do leave out the last line end
        reader.require_last_line_end((node_table, arc_table))

    node, tail, head = node_table["node"], arc_table["tail"], arc_table["head"]
    labelled = [(node, node_table.position), (tail, arc_table.position), (head, arc_table.position)]
    first_label = _first_label(reader, nodes, labelled)
    reader.require_distinct(node, node_table.position, {"min": "supply", "max": "role", "asn": "side"}[kind])
    for labels in (node, tail, head):
        labels -= first_label
    build = {"min": _minimum_cost, "max": _maximum_flow, "asn": _matching}[kind]
    problem = build(reader, nodes, node_table, arc_table)
    count_from(problem.network, first_label)
    return problem


def _minimum_cost(reader: Reader, nodes: int, node_table: Columns, arc_table: Columns) -> Problem:
    supply = np.zeros(nodes, node_table["supply"].dtype)
    supply[node_table["node"]] = node_table["supply"]
    tail, head, cost, lower = arc_table["tail"], arc_table["head"], arc_table["cost"], arc_table["lower bound"]
    capacity = _checked_capacity(reader, arc_table, lower)
    return Problem(network=Network(tail, head, cost, supply, capacity, lower))


def _maximum_flow(reader: Reader, nodes: int, node_table: Columns, arc_table: Columns) -> Problem:
    source, sink = _terminal(reader, node_table, "s", "source"), _terminal(reader, node_table, "t", "sink")
    tail, head = arc_table["tail"], arc_table["head"]
    zeros = np.zeros_like(tail)
    capacity = _checked_capacity(reader, arc_table, lower=zeros)
    network = Network(tail, head, cost=zeros, supply=np.zeros(nodes, np.int64), capacity=capacity)
    return FlowProblem(network, source, sink)


def _terminal(reader: Reader, node_table: Columns, letter: str, name: str) -> int:
    """The one node whose role is `letter`."""
    lines = np.flatnonzero(node_table["role"] == _ROLES.index(letter))
    if lines.size == 0:
        raise reader.error_at_end(f"the file ends without an `n NODE {letter}` line for the {name}")
    if lines.size > 1:
        raise reader.error(node_table.position[lines[1]], f"a second {name}; a `p max` file has one")
    return int(node_table["node"][lines[0]])


def _matching(reader: Reader, nodes: int, node_table: Columns, arc_table: Columns) -> Problem:
    tail, head, cost = arc_table["tail"], arc_table["head"], arc_table["cost"]
    on_left = np.zeros(nodes, np.bool_)
    on_left[node_table["node"]] = True
    if (arc := first_true(~on_left[tail] | on_left[head])) is not None:
        cause = "an arc must go from a node that has an `n` line to one that has none"
        raise reader.error(arc_table.position[arc], cause)
    return MatchingProblem(
        network=Network(tail, head, cost, supply=np.zeros(nodes, np.int64), capacity=1), on_left=on_left
    )


def _checked_capacity(reader: Reader, arc_table: Columns, lower: Numbers) -> Numbers:
    capacity, position = arc_table["capacity"], arc_table.position
    capacity[(capacity == _LEMON_UNLIMITED) & (lower >= 0)] = no_limit(capacity)
    if (stated := reader.match_start(_NO_LIMIT_LINE)) and int(stated[1]) < UNLIMITED:
        capacity[capacity == int(stated[1])] = no_limit(capacity)
    if (arc := first_true(lower > capacity)) is not None:
        raise reader.error(position[arc], f"the lower bound {lower[arc]} is above the capacity {capacity[arc]}")
    return capacity


def write(network: Network, path: FilePath) -> None:
    """Write a network as a DIMACS ``p min`` file, whose nodes count from 1.

    Parameters
    ----------
    network : Network
        The problem.
    path : path or file
        Where to write. "-" is standard output. A name that ends in .gz, .bz2 or .xz is compressed.

    Raises
    ------
    InputError
        If the file can't be written. Any older file is then left as it was.

    Examples
    --------
    >>> import io, pdflow
    >>> network = pdflow.Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])
    >>> pdflow.write(network, file := io.StringIO())
    >>> [line for line in file.getvalue().splitlines() if line[0] != "c"]
    ['p min 2 2', 'n 1 4', 'n 2 -4', 'a 1 2 0 3 2', 'a 1 2 0 9 5']
    """
    if not isinstance(network, Network):
        raise InputError(f"write takes a Network and then a path, but got a {type(network).__name__} first")
    write_chunks(path, _problem_text(without_forbidden(network)))


def _problem_text(network: Network) -> Iterator[bytes]:
    capacity = network.capacity
    yield _SIGNATURE + b"\n"
    if (ample := ample_capacity(network)) is not None:
        capacity = np.where(capacity == UNLIMITED, ample, capacity)
        yield _NO_LIMIT + b"%d\n" % ample
    yield f"p min {network.nodes} {network.arcs}\n".encode()
    yield from name_comments(network, first_label=1)
    terminals = np.flatnonzero(network.supply)
    yield from _NODE.lines(terminals + 1, network.supply[terminals])
    yield from _ARC.lines(network.tail + 1, network.head + 1, network.lower, capacity, network.cost)
    yield LAST_LINE


def name_comments(network: Network, first_label: int) -> Iterator[bytes]:
    """DIMACS has only numbers, so comments say which name each stands for."""
    for label, name in enumerate(network.names or (), first_label):
        yield f"c node {label} is {name!r}".replace("\n", " ").replace("\r", " ").encode(errors="replace") + b"\n"


def _read_header(reader: Reader, kinds: Sequence[str]) -> tuple[str, int, int]:
    line = reader.next_line()
    if line is None:
        raise reader.error_at_end(f"the file ends without a {_HEADER} line")
    words = line.words
    if words[0] == "p" and len(words) > 1 and words[1].lower() not in kinds:
        known = ", ".join(f"`p {kind}`" for kind in kinds)
        hint = "; `pdflow solve` takes it" if words[1].lower() in _RECORDS else ""
        raise reader.error(line.position, f"only {known} can be read here, and this is {quote(words[1])}{hint}")
    if words[0] != "p" or len(words) != 4:
        raise reader.error(line.position, f"expected {_HEADER}, not {quote(' '.join(words))}")
    nodes, arcs = _count(reader, line, 2, "node count"), _count(reader, line, 3, "arc count")
    check_memory(nodes * _BYTES_PER_NODE, f"for {nodes:,} nodes", lambda cause: reader.error(line.position, cause))
    return words[1].lower(), nodes, arcs


def _count(reader: Reader, line: Line, index: int, field: str) -> int:
    count = reader.integer(line, index, field)
    if not 0 <= count < 2**63:
        raise reader.error(line.position, f"the {field} {count} is {'negative' if count < 0 else 'too large'}")
    return count


def _first_label(reader: Reader, nodes: int, columns: list[tuple[Indices, Indices]]) -> int:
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


def _first_outside(columns: list[tuple[Indices, Indices]], least: int, greatest: int) -> tuple[int, int] | None:
    """The position and number of the file's first node outside a range."""
    found = [
        (int(positions[index]), int(labels[index]))
        for labels, positions in columns
        if (index := first_true((labels < least) | (labels > greatest))) is not None
    ]
    return min(found, default=None)
