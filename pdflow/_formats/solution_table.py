"""Solutions as CSV and as JSON, in the user's names. Both hold enough to be verified again."""

import json
import math
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._formats.files import FilePath, write_chunks
from pdflow._formats.problems import Problem
from pdflow._formats.table import read_table, to_cell, write_table
from pdflow._formats.table_cells import Table
from pdflow._network import Labels, Network
from pdflow._numbers import is_unlimited
from pdflow._solution import Solution
from pdflow._text import quote, to_json

FORMAT = "pdflow-solution"
VERSION = 2

_FLOW_COLUMNS: dict[str, Sequence[str]] = {"from": (), "to": (), "flow": ()}
_PRICE_COLUMNS: dict[str, Sequence[str]] = {"from_price": (), "to_price": ()}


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


def _with_inf(cost: Numbers) -> Numbers:
    is_forbidden = is_unlimited(cost)
    return np.where(is_forbidden, math.inf, cost.astype(object)) if is_forbidden.any() else cost


def write_csv(problem: Problem, solution: Solution, path: FilePath) -> None:
    network, columns = problem.network, _flow_columns(problem.network, solution)
    if problem.kind != "max":
        columns["unit_cost"] = _with_inf(network.cost)
    if problem.has_prices:
        columns |= {"from_price": solution.price[network.tail], "to_price": solution.price[network.head]}
    write_table(path, columns)


def write_json(problem: Problem, solution: Solution, path: FilePath) -> None:
    def rows(columns: dict[str, Any]) -> str:
        objects = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return ",".join(f"\n  {to_json(each, not_finite=str)}" for each in objects)  # a node may be named `inf`

    network = problem.network
    top = {"format": FORMAT, "version": VERSION, "problem": problem.kind, "status": "optimal", "value": solution.cost}
    prices = {"node": node_labels(network, np.arange(solution.price.size)), "price": solution.price.tolist()}
    opening = to_json(top).removesuffix("}")
    text = f'{opening},\n"arcs": [{rows(_flow_columns(network, solution))}\n],\n"nodes": [{rows(prices)}\n]}}\n'
    write_chunks(path, [text.encode()])


def read_csv(problem: Problem, path: FilePath, text: str) -> Solution:
    network = problem.network
    table = read_table(path, _FLOW_COLUMNS | (_PRICE_COLUMNS if problem.has_prices else {}), text=text)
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
        arcs = {key: [arc[key] for arc in top["arcs"]] for key in _FLOW_COLUMNS}
        nodes = {key: [node[key] for node in top["nodes"]] for key in ("node", "price")}
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not valid JSON ({error.msg})") from None
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(f"{name}: this is not a solution in version {VERSION} of pdflow's JSON format") from None
    if cause := other_kind(problem, top.get("problem")):
        raise InputError(f"{name}: {cause}")
    flow = _flow(read_table(arcs, _FLOW_COLUMNS, name=f"{name}: arcs"), network)
    prices = read_table(nodes, {"node": (), "price": ()}, name=f"{name}: nodes")
    _require_labels(prices, "node", network, np.arange(network.nodes if problem.has_prices else 0))
    return Solution(cost=top["value"], flow=flow, price=prices.numbers("price"))


def _flow_columns(network: Network, solution: Solution) -> dict[str, Any]:
    ends = {"from": node_labels(network, network.tail), "to": node_labels(network, network.head)}
    return ends | {"flow": solution.flow.tolist()}


def _flow(table: Table, network: Network) -> Numbers:
    _require_labels(table, "from", network, network.tail)
    _require_labels(table, "to", network, network.head)
    return table.numbers("flow")


def _require_labels(table: Table, role: str, network: Network, nodes: Indices) -> None:
    """The rows must be in the problem's order, which is what tells parallel arcs apart."""

    def as_text(label: Any) -> str:
        cell = to_cell(tuple(label) if isinstance(label, list) else label)  # JSON has no tuples
        return unicodedata.normalize("NFC", str(cell).strip())

    if len(table) != len(nodes):
        raise InputError(f"{table.name}: there are {len(table)} rows, and the problem needs {len(nodes)}")
    for row, (found, wanted) in enumerate(zip(table.cells[role], node_labels(network, nodes), strict=True)):
        if as_text(found) != as_text(wanted):
            raise table.error(row, f"`{role}` is {found!r}, but the problem has {wanted!r} in this place")
