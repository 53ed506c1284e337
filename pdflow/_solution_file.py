"""Solution files: the cost, every arc's flow and every node's price. docs/formats.md describes them."""

from collections.abc import Iterator

import numpy as np

from pdflow._errors import InputError
from pdflow._files import FilePath, quote, write_chunks
from pdflow._network import Network
from pdflow._records import LAST_LINE, Line, Reader, Record, first_true
from pdflow._solution import Solution
from pdflow.kernels.jit import Array

_FLOW = Record("f", "flow", ("tail", "head", "flow"))
_PRICE = Record("n", "price", ("node", "price"))
_FORMAT = "pdflow-solution"
_VERSION = 1


def write_solution(network: Network, solution: Solution, path: FilePath) -> None:
    """Write a solution of `network`, with nodes numbered as in its file. The path "-" is standard output.

    Raises InputError if the solution does not have the network's size, or the file cannot be written.
    """
    if not isinstance(network, Network) or not isinstance(solution, Solution):
        raise InputError("write_solution takes a Network, a Solution and a path, in that order")
    flow = _integers(solution.flow, network.arcs, "flow", "arcs")
    price = _integers(solution.price, network.nodes, "price", "nodes")
    write_chunks(path, _solution_text(network, solution.cost, flow, price))


def read_solution(network: Network, path: FilePath) -> Solution:
    """Read a solution of `network`, as it is stated: `verify` says whether it is right.

    Raises InputError, with the file's name, the line and the cause, if the file is unreadable, wrong or cut short,
    or lists the arcs of another network.
    """
    if not isinstance(network, Network):
        raise InputError(f"read_solution takes a Network and then a path, but got a {type(network).__name__} first")
    reader = Reader(path)
    _read_version(reader)
    _read_size(reader, network)
    cost = reader.integer(_expect(reader, "s COST"), 1, "cost")
    flows, prices = reader.read_tables((_FLOW, _PRICE), (network.arcs, network.nodes))
    reader.require_count(_FLOW, flows, network.arcs)
    reader.require_count(_PRICE, prices, network.nodes)
    reader.require_last_line_end((flows, prices))
    # Every node has a price line, so the file shows where it counts from.
    first_label = 0 if (prices[0] == 0).any() else 1
    return Solution(cost, _flow(reader, network, flows, first_label), _price(reader, network, prices, first_label))


def _integers(values: Array, length: int, name: str, owners: str) -> Array:
    values = np.asarray(values)
    if values.shape != (length,):
        raise InputError(f"the solution's {name} has shape {values.shape}, but the network has {length} {owners}")
    if length and not np.can_cast(values.dtype, np.int64):
        raise InputError(f"the solution's {name} must hold 64-bit integers, not {values.dtype}")
    return values.astype(np.int64, copy=False)


def _solution_text(network: Network, cost: int, flow: Array, price: Array) -> Iterator[bytes]:
    first = network._first_label
    yield (
        f"c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from {first}\n"
        f"v {_FORMAT} {_VERSION}\np min {network.nodes} {network.arcs}\ns {cost}\n"
    ).encode()
    yield from _FLOW.lines(network.tail + first, network.head + first, flow)
    yield from _PRICE.lines(np.arange(network.nodes, dtype=np.int64) + first, price)
    yield LAST_LINE


def _expect(reader: Reader, pattern: str, hint: str = "") -> Line:
    """The next line, which must match `pattern`, where a word in capitals stands for any."""
    line = reader.next_line()
    if line is None:
        raise reader.error_at_end(f"the file ends before its `{pattern}` line")
    wanted = pattern.split()
    matches = (word.lower() == want or want.isupper() for word, want in zip(line.words, wanted, strict=True))
    if len(line.words) != len(wanted) or not all(matches):
        raise reader.error(line.position, f"expected `{pattern}`, not {quote(' '.join(line.words))}{hint}")
    return line


def _read_version(reader: Reader) -> None:
    line = _expect(reader, f"v {_FORMAT} VERSION", "; is this a solution file that pdflow wrote?")
    version = reader.integer(line, 2, "version")
    if version != _VERSION:
        raise reader.error(line.position, f"the format's version is {version}, and this pdflow reads only {_VERSION}")


def _read_size(reader: Reader, network: Network) -> None:
    line = _expect(reader, "p min NODES ARCS")
    nodes, arcs = reader.integer(line, 2, "node count"), reader.integer(line, 3, "arc count")
    if (nodes, arcs) != (network.nodes, network.arcs):
        cause = f"this solves a problem of {nodes} nodes and {arcs} arcs, not of {network.nodes} and {network.arcs}"
        raise reader.error(line.position, cause)


def _flow(reader: Reader, network: Network, table: Array, first_label: int) -> Array:
    tail, head, flow, position = table
    true_tail, true_head = network.tail + first_label, network.head + first_label
    if (arc := first_true((tail != true_tail) | (head != true_head))) is not None:
        cause = (
            f"this flow goes from {tail[arc]} to {head[arc]}, but the problem's arc in its place goes "
            f"from {true_tail[arc]} to {true_head[arc]}; flows must be in the order of the arcs"
        )
        raise reader.error(position[arc], cause)
    return flow.copy()


def _price(reader: Reader, network: Network, table: Array, first_label: int) -> Array:
    node, value, position = table
    last_label = first_label + network.nodes - 1
    if (index := first_true((node < first_label) | (node > last_label))) is not None:
        cause = f"there is no node {node[index]}: nodes run from {first_label} to {last_label}"
        raise reader.error(position[index], cause)
    reader.require_distinct(node, position, "price")
    price = np.empty(network.nodes, np.int64)
    price[node - first_label] = value
    return price
