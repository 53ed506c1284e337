"""Solutions as a table and as JSON, in the user's names. Both hold enough to be verified again."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._formats.problems import Problem
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.columns import Layout
from pdflow._formats.tables.lines import Piece, lines_of
from pdflow._formats.tables.reading import Reading, Source
from pdflow._formats.tables.sheet import normalised
from pdflow._formats.tables.writing import Columns, to_cell
from pdflow._network import Labels, Network, cost_with_inf
from pdflow._solution import Solution
from pdflow._text import escape, quote, to_json

FORMAT = "pdflow-solution"
VERSION = 2

_FLOW_COLUMNS = {"tail": ("from",), "head": ("to",), "flow": ()}
_PRICE_COLUMNS = {"from_price": (), "to_price": ()}


def node_labels(network: Network, nodes: Indices) -> list[Any]:
    """The nodes' names, or else their numbers in the network's file."""
    names = network.names
    return (nodes + Labels(network).first).tolist() if names is None else [names[node] for node in nodes.tolist()]


def other_kind(problem: Problem, kind: Any) -> str | None:
    """Why the solution of a problem of this `kind` is no solution of `problem`."""
    if kind == problem.kind:
        return None
    hint = "; is --maximize as it was for `solve`?" if str(kind)[:3] == problem.kind[:3] == "asn" else ""
    return f"this solves a {quote(str(kind))} problem, not {problem.kind!r}{hint}"


def _labelled(network: Network, nodes: Indices, spell: Any = None) -> Coded:
    """A column of nodes, for writing."""
    labels = node_labels(network, np.arange(network.nodes))
    return Coded(cells=labels if spell is None else list(map(spell, labels)), codes=nodes)


def columns_of(problem: Problem, solution: Solution) -> Columns:
    network = problem.network
    tails = _labelled(network, network.tail)
    columns = {"from": tails, "to": Coded(cells=tails.cells, codes=network.head), "flow": solution.flow}
    if problem.kind != "max":
        columns["unit_cost"] = cost_with_inf(network)
    if problem.has_prices:
        columns |= {"from_price": solution.price[network.tail], "to_price": solution.price[network.head]}
    return columns


def json_text(problem: Problem, solution: Solution) -> Iterator[bytes]:
    def objects(*pieces: Piece) -> Iterator[bytes]:
        for count, lines in enumerate(lines_of([*pieces, "}"], repr)):
            yield lines if count else lines.removeprefix(b",")

    network = problem.network
    nodes = _labelled(network, np.arange(solution.price.size), lambda label: to_json(label, not_finite=str))
    tails, heads = (Coded(cells=nodes.cells, codes=ends) for ends in (network.tail, network.head))
    top = {"format": FORMAT, "version": VERSION, "problem": problem.kind, "status": "optimal", "value": solution.cost}
    yield to_json(top).removesuffix("}").encode() + b',\n"arcs": ['
    yield from objects(',\n  {"from": ', tails, ', "to": ', heads, ', "flow": ', solution.flow)
    yield b'\n],\n"nodes": ['
    yield from objects(',\n  {"node": ', nodes, ', "price": ', solution.price)
    yield b"\n]}\n"


def _read(given: Any, name: str, roles: Any) -> Table:
    """pdflow wrote it, so no column is in doubt, no row is a total, and it may have none."""
    return Reading().table(given, Layout(name, roles, is_exact=True))


def read_flows(problem: Problem, source: Source) -> Solution:
    network = problem.network
    table = _read(source, source.name, _FLOW_COLUMNS | (_PRICE_COLUMNS if problem.has_prices else {}))
    flow = _flow(table, network)
    if not problem.has_prices:
        return Solution(cost=problem.value_of(flow), flow=flow, price=np.zeros(0, np.int64))
    ends, stated = np.append(network.tail, network.head), np.append(*map(table.numbers, _PRICE_COLUMNS))
    price = np.zeros(network.nodes, stated.dtype)  # any price suits a node without arcs
    price[ends] = stated
    table.require((price[ends] == stated).reshape(2, -1).all(axis=0), "a node has another price on another line")
    return Solution(cost=problem.value_of(flow), flow=flow, price=price)


def read_json(problem: Problem, name: str, text: str) -> Solution:
    network = problem.network
    try:
        top = json.loads(text)
        if top["format"] != FORMAT or top["version"] != VERSION or type(top["value"]) not in (int, float):
            raise KeyError
        arcs = {key: [_hashable(arc[key]) for arc in top["arcs"]] for key in ("from", "to", "flow")}
        nodes = {key: [_hashable(node[key]) for node in top["nodes"]] for key in ("node", "price")}
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not valid JSON ({error.msg})") from None
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(f"{name}: this is not a solution in version {VERSION} of pdflow's JSON format") from None
    if cause := other_kind(problem, top.get("problem")):
        raise InputError(f"{name}: {cause}")
    flow = _flow(_read(arcs, f"{name}: arcs", _FLOW_COLUMNS), network)
    prices = _read(nodes, f"{name}: nodes", {"node": (), "price": ()})
    _require_labels(prices, "node", network, np.arange(network.nodes if problem.has_prices else 0))
    return Solution(cost=top["value"], flow=flow, price=prices.numbers("price"))


def _hashable(value: Any) -> Any:
    """JSON has no tuples."""
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _flow(table: Table, network: Network) -> Numbers:
    _require_labels(table, "tail", network, network.tail)
    _require_labels(table, "head", network, network.head)
    return table.numbers("flow")


def _require_labels(table: Table, role: str, network: Network, nodes: Indices) -> None:
    """The rows must be in the problem's order, which is what tells parallel arcs apart."""

    def as_text(label: Any) -> str:
        return escape(normalised(str(to_cell(label)).strip()))

    if len(table) != len(nodes):
        raise InputError(f"{table.name}: there are {len(table)} rows, and the problem needs {len(nodes)}")
    found, wanted = table.coded(role), _labelled(network, nodes)
    spelling = Coded.of([*map(as_text, found.cells), *map(as_text, wanted.cells)]).codes
    if (wrong := np.flatnonzero(spelling[found.codes] != spelling[len(found.cells) + nodes])).size:
        row = int(wrong[0])
        raise table.error(row, f"{table.header(role)} is {found[row]!r}, but the problem has {wanted[row]!r} here")
