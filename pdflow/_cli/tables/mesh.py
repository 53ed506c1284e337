"""A planner's tables of nodes and links."""

import dataclasses

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.columns import HEAD, LIKE_A_CAPACITY, NODE, TAIL, Layout
from pdflow._formats.tables.reading import Reading, open_source
from pdflow._formats.tables.sheet import normalised
from pdflow._text import suggest
from pdflow.problems.mesh._model import links_in_range

_NODES = Layout(
    "nodes",
    {"node": (*NODE, "site", "site name"), "x": ("easting",), "y": ("northing",), "demand": ("traffic", "load")},
)
_ENDS = {"tail": (*TAIL, "a", "node a"), "head": (*HEAD, "b", "node b")}
_CAPACITY = {"capacity": ("cap", "bandwidth", "rate", "speed", LIKE_A_CAPACITY)}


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
    reading: Reading,
) -> Site:
    """Without a table of links, they come from `transmission_range`. `capacity` is for links that state none."""
    layout = Layout("links", _ENDS | _CAPACITY) if capacity is None else Layout("links", _ENDS, _CAPACITY)
    reading.expect(_NODES, layout)
    source, gateways = open_source(node_file), [normalised(name).strip() for name in gateways]
    if link_file is transmission_range is None and len(source.sheets) > 1:
        link_file = node_file  # a workbook may hold both tables
    if (link_file is None) == (transmission_range is None):
        raise InputError("give either a table of links or --transmission-range" + (", not both" if link_file else ""))
    if capacity is not None and not capacity >= 0:
        raise InputError(f"--capacity must be 0 or more, not {capacity:g}")
    nodes = reading.table(source, _NODES)
    index = {str(name): node for node, name in enumerate(nodes.names("node", distinct=True))}
    if unknown := [name for name in gateways if name not in index]:
        raise InputError(f"the gateway {_not_among(unknown[0], index, nodes)}")
    demand = nodes.amounts("demand", 0)
    position = np.column_stack([nodes.numbers("x"), nodes.numbers("y")])
    if transmission_range is not None:
        if capacity is None:
            raise InputError("--transmission-range needs --capacity, for the links that it makes")
        links = links_in_range(position, transmission_range)
        capacities = np.full(len(links), capacity)
    else:
        table = reading.table(link_file, layout)
        links, capacities = _links(table, index, nodes), table.amounts("capacity", capacity, infinite=True)
    return Site(
        names=list(index),
        position=position,
        demand=demand,
        gateways=[index[name] for name in gateways],
        links=links,
        capacity=capacities,
    )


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
