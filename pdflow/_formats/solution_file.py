"""Solution files: the cost, every arc's flow and every node's price. docs/formats.md describes them.

This module chooses the format, and holds the one in the style of DIMACS.
"""

import re
from collections.abc import Iterator

import numpy as np

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._formats import solution_table
from pdflow._formats.dimacs import dimacs_text, name_comments
from pdflow._formats.files import FilePath, decode, suffix, write_chunks
from pdflow._formats.problems import Problem
from pdflow._formats.records import LAST_LINE, Columns, Line, Reader, Record, first_true
from pdflow._formats.solution_table import FORMAT, VERSION
from pdflow._formats.tables.reading import open_file
from pdflow._formats.tables.writing import TABLE_FORMATS, write_table
from pdflow._network import Labels, Network, is_real
from pdflow._solution import Solution
from pdflow._text import quote

_FLOW = Record(letter="f", name="flow", fields=("tail", "head", "flow"), node_fields=2)
_PRICE = Record(letter="n", name="price", fields=("node", "price"), node_fields=1)


def write_solution(network: Network, solution: Solution, path: FilePath, format: str | None = None) -> None:
    """Write a solution's flows and prices, with the nodes' names or their numbers in the problem's file.

    Parameters
    ----------
    network : Network
        The problem.
    solution : Solution
        Its solution.
    path : path or file
        Where to write. "-" is standard output.
    format : {"csv", "xlsx", "parquet", "json", "dimacs"}, optional
        By default the suffix decides, and any other suffix means DIMACS.

    Raises
    ------
    InputError
        If the solution does not fit the network, the format is unknown, or the file can't be written.

    Examples
    --------
    >>> import io, pdflow
    >>> network = pdflow.Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])
    >>> solution = pdflow.Solution(cost=11, flow=[3, 1], price=[5, 0])
    >>> pdflow.write_solution(network, solution, file := io.StringIO(), "csv")
    >>> file.getvalue().splitlines()
    ['from,to,flow,unit_cost,from_price,to_price', '0,1,3,2,5,0', '0,1,1,5,5,0']
    """
    if not isinstance(network, Network) or not isinstance(solution, Solution):
        raise InputError("write_solution takes a Network, a Solution and a path, in that order")
    flow = _numbers(solution.flow, network, network.arcs, "flow", "arcs")
    price = _numbers(solution.price, network, network.nodes, "price", "nodes")
    write_answer(Problem(network), Solution(cost=solution.cost, flow=flow, price=price), path, format)


def read_solution(network: Network, path: FilePath) -> Solution:
    """Read a solution in any format that `write_solution` writes.

    Parameters
    ----------
    network : Network
        The problem that it solves.
    path : path or file
        The file, which may be compressed. "-" is standard input.

    Returns
    -------
    Solution
        As the file states it. Use `verify` to check that it is right.

    Raises
    ------
    InputError
        If the file is unreadable, wrong or cut short, or lists the arcs of another network. The message names the file,
        the line and the cause.

    Examples
    --------
    >>> import io, pdflow
    >>> network = pdflow.Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])
    >>> pdflow.write_solution(network, pdflow.solve(network), file := io.BytesIO())
    >>> pdflow.read_solution(network, io.BytesIO(file.getvalue())).flow.tolist()
    [3, 1]
    """
    if not isinstance(network, Network):
        raise InputError(f"read_solution takes a Network and then a path, but got a {type(network).__name__} first")
    return read_answer(Problem(network), path)


def choose_format(path: FilePath, format: str | None) -> str:
    if format is None:
        return suffix(path)[1:] if suffix(path)[1:] in (*TABLE_FORMATS, "json") else "dimacs"
    if format not in (*TABLE_FORMATS, "json", "dimacs"):
        raise InputError(f"the format must be xlsx, parquet, csv, json or dimacs, not {format!r}")
    return format


def write_answer(problem: Problem, solution: Solution, path: FilePath, format: str | None) -> None:
    if (format := choose_format(path, format)) in TABLE_FORMATS:
        write_table(path, solution_table.columns_of(problem, solution), "Flows", format)
    else:
        write_chunks(path, (solution_table.json_text if format == "json" else _dimacs_text)(problem, solution))


def read_answer(problem: Problem, path: FilePath) -> Solution:
    source = open_file(path)
    if source.text is not None and re.match(rb"\s*\{", source.text):
        return solution_table.read_json(problem, source.name, decode(source.text, source.name))
    if (text := dimacs_text(source)) is None:
        return solution_table.read_flows(problem, source)
    return _read_dimacs(problem, Reader(source.name, text))


def _numbers(values: Numbers, network: Network, length: int, name: str, owners: str) -> Numbers:
    values = np.asarray(values)
    if values.shape != (length,):
        raise InputError(f"the solution's {name} has shape {values.shape}, but the network has {length} {owners}")
    if not length or np.can_cast(values.dtype, np.int64):
        return values.astype(np.int64, copy=False)
    if not is_real(network):
        raise InputError(f"the solution's {name} must hold 64-bit integers, not {values.dtype}")
    if values.dtype.kind != "f" or not np.isfinite(values).all():
        raise InputError(f"the solution's {name} must hold finite numbers")
    return values.astype(np.float64, copy=False)


def _dimacs_text(problem: Problem, solution: Solution) -> Iterator[bytes]:
    network, first = problem.network, Labels(problem.network).first
    version = 1 if problem.kind == "min" and not is_real(network) else VERSION  # the oldest that can hold it
    yield (
        f"c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from {first}\n"
        f"v {FORMAT} {version}\np {problem.kind} {network.nodes} {network.arcs}\ns {solution.cost}\n"
    ).encode()
    yield from name_comments(network, first)
    yield from _FLOW.lines(network.tail + first, network.head + first, solution.flow)
    yield from _PRICE.lines(np.arange(solution.price.size, dtype=np.int64) + first, solution.price)
    yield LAST_LINE


def _read_dimacs(problem: Problem, reader: Reader) -> Solution:
    network = problem.network
    version = _read_version(reader)
    _read_size(reader, problem)
    cost = (reader.integer if version == 1 else reader.number)(_expect(reader, "s COST"), 1, "cost")
    priced = network.nodes if problem.has_prices else 0
    flows, prices = reader.read_tables((_FLOW, _PRICE), (network.arcs, priced))
    reader.require_count(_FLOW, flows, network.arcs)
    reader.require_count(_PRICE, prices, priced)
    reader.require_last_line_end((flows, prices))
    if not problem.has_prices:
        return Solution(cost=cost, flow=_flow(reader, network, flows, Labels(network).first), price=prices["price"])
    # Every node has a price line, so the file shows where it counts from.
    first_label = 0 if (prices["node"] == 0).any() else 1
    return Solution(
        cost=cost, flow=_flow(reader, network, flows, first_label), price=_price(reader, network, prices, first_label)
    )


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


def _read_version(reader: Reader) -> int:
    line = _expect(reader, f"v {FORMAT} VERSION", "; is this a solution file that pdflow wrote?")
    version = reader.integer(line, 2, "version")
    if not 1 <= version <= VERSION:
        raise reader.error(line.position, f"the format's version is {version}, and this pdflow reads 1 to {VERSION}")
    return version


def _read_size(reader: Reader, problem: Problem) -> None:
    network = problem.network
    line = _expect(reader, "p KIND NODES ARCS")
    if cause := solution_table.other_kind(problem, line.words[1].lower()):
        raise reader.error(line.position, cause)
    nodes, arcs = reader.integer(line, 2, "node count"), reader.integer(line, 3, "arc count")
    if (nodes, arcs) != (network.nodes, network.arcs):
        cause = f"this solves a problem of {nodes} nodes and {arcs} arcs, not of {network.nodes} and {network.arcs}"
        raise reader.error(line.position, cause)


def _flow(reader: Reader, network: Network, table: Columns, first_label: int) -> Numbers:
    tail, head = table["tail"], table["head"]
    true_tail, true_head = network.tail + first_label, network.head + first_label
    if (arc := first_true((tail != true_tail) | (head != true_head))) is not None:
        cause = (
            f"this flow goes from {tail[arc]} to {head[arc]}, but the problem's arc in its place goes "
            f"from {true_tail[arc]} to {true_head[arc]}; flows must be in the order of the arcs"
        )
        raise reader.error(table.position[arc], cause)
    return table["flow"].copy()


def _price(reader: Reader, network: Network, table: Columns, first_label: int) -> Numbers:
    node, value, position = table["node"], table["price"], table.position
    last_label = first_label + network.nodes - 1
    if (index := first_true((node < first_label) | (node > last_label))) is not None:
        cause = f"there is no node {node[index]}: nodes run from {first_label} to {last_label}"
        raise reader.error(position[index], cause)
    reader.require_distinct(node, position, "price")
    price = np.empty(network.nodes, value.dtype)
    price[node - first_label] = value
    return price
