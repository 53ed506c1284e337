"""A planner's tables of nodes and links."""

import dataclasses
import re

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._formats.table import read_table
from pdflow._formats.table_cells import Table
from pdflow._formats.table_columns import HEAD, NODE, TAIL, split_overrides
from pdflow._text import suggest
from pdflow.problems.mesh._model import links_in_range

_NODE_ROLES = {"node": (*NODE, "site"), "x": ("easting",), "y": ("northing",), "demand": ("traffic", "load")}
_LINK_ROLES = {"tail": (*TAIL, "a", "node a"), "head": (*HEAD, "b", "node b")}
_CAPACITY: dict[str, tuple[str, ...]] = {"capacity": ("cap", "bandwidth", "rate", "speed")}
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_TOTAL_TOLERANCE = 0.01  # a spreadsheet rounds the demands and their sum separately


@dataclasses.dataclass(frozen=True)
class Site:
    """A mesh as `route_mesh` takes it, with its nodes' names."""

    names: list[str]
    position: Numbers
    demand: Numbers
    gateways: list[int]
    links: Indices
    capacity: Numbers


def read_site(
    node_file: str,
    link_file: str | None,
    gateways: list[str],
    transmission_range: float | None,
    capacity: float | None,
    columns: dict[str, str | None],
) -> Site:
    """Without a table of links, they come from `transmission_range`. `capacity` is for links that state none."""
    if (link_file is None) == (transmission_range is None):
        raise InputError("give either a table of links or --transmission-range" + (", not both" if link_file else ""))
    if capacity is not None and not capacity >= 0:
        raise InputError(f"--capacity must be 0 or more, not {capacity:g}")
    node_columns, link_columns = split_overrides(columns, _NODE_ROLES, _LINK_ROLES | _CAPACITY)
    nodes = read_table(node_file, _NODE_ROLES, None, node_columns)
    index = {str(name): node for node, name in enumerate(nodes.names("node", distinct=True))}
    if unknown := [name for name in gateways if name not in index]:
        raise InputError(f"the gateway {_not_among(unknown[0], index, nodes)}")
    demand = _amounts(nodes, "demand", 0)
    _refuse_totals(nodes, list(index), demand)
    position = np.column_stack([nodes.numbers("x"), nodes.numbers("y")])
    if transmission_range is not None:
        if capacity is None:
            raise InputError("--transmission-range needs --capacity, for the links that it makes")
        links = links_in_range(position, transmission_range)
        capacities = np.full(len(links), capacity)
    else:
        required, optional = (_LINK_ROLES | _CAPACITY, None) if capacity is None else (_LINK_ROLES, _CAPACITY)
        table = read_table(link_file, required, optional, link_columns)
        links, capacities = _links(table, index, nodes), _amounts(table, "capacity", capacity)
    return Site(
        names=list(index),
        position=position,
        demand=demand,
        gateways=[index[name] for name in gateways],
        links=links,
        capacity=capacities,
    )


def _refuse_totals(nodes: Table, names: list[str], demand: Numbers) -> None:
    """A spreadsheet's row of sums would double the demand. A real node may have such a name."""
    for row, name in enumerate(names):
        if _TOTAL.fullmatch(name.strip()) and np.isclose(
            2.0 * demand[row], demand.sum(), rtol=_TOTAL_TOLERANCE, atol=0
        ):
            raise nodes.error(row, f"{name!r} is the sum of the other rows: delete it, or rename it if it is a node")


def _amounts(table: Table, role: str, default: float | None) -> Numbers:
    values = table.numbers(role, default, infinite=role == "capacity")
    table.require(values >= 0, f"the {role} is negative")
    return values


def _links(table: Table, index: dict[str, int], nodes: Table) -> Indices:
    links = []
    for row, ends in enumerate(zip(map(str, table.names("tail")), map(str, table.names("head")), strict=True)):
        if unknown := [name for name in ends if name not in index]:
            raise table.error(row, f"the node {_not_among(unknown[0], index, nodes)}")
        if ends[0] == ends[1]:
            raise table.error(row, f"the link joins {ends[0]!r} to itself")
        links.append([index[name] for name in ends])
    return np.array(links, np.int64).reshape(-1, 2)


def _not_among(name: str, index: dict[str, int], nodes: Table) -> str:
    return f"{name!r} is not in {nodes.name}{suggest(name, index)}"
