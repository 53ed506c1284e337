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
    is_beside = link_file is transmission_range is None and len(source.sheets) > 1  # a workbook may hold both tables
    if (link_file is None) == (transmission_range is None) and not is_beside:
        raise InputError("give either a table of links or --transmission-range" + (", not both" if link_file else ""))
    if capacity is not None and not capacity >= 0:
        raise InputError(f"--capacity must be 0 or more, not {capacity:g}")
    nodes = reading.table(source, _NODES)
    index = {str(name): node for node, name in enumerate(nodes.names("node", distinct=True))}
    if unknown := [name for name in gateways if name not in index]:
        raise InputError(f"the gateway {unknown[0]!r} is not in {nodes.name}{suggest(unknown[0], index)}")
    demand = nodes.amounts("demand", 0)
    position = np.column_stack([nodes.numbers("x"), nodes.numbers("y")])
    if transmission_range is not None:
        if capacity is None:
            raise InputError("--transmission-range needs --capacity, for the links that it makes")
        links = links_in_range(position, transmission_range)
        capacities = np.full(len(links), capacity)
    else:
        table = reading.table(source if is_beside else link_file, layout)
        links, capacities = _links(table, nodes), table.amounts("capacity", capacity, infinite=True)
    return Site(
        names=list(index),
        position=position,
        demand=demand,
        gateways=[index[name] for name in gateways],
        links=links,
        capacity=capacities,
    )


def _links(table: Table, nodes: Table) -> Indices:
    names = list(nodes.names("node"))
    ends = np.column_stack([table.find(role, "node", names, nodes.name) for role in ("tail", "head")])
    if (loops := np.flatnonzero(ends[:, 0] == ends[:, 1])).size:
        raise table.error(int(loops[0]), f"the link joins {names[ends[loops[0], 0]]!r} to itself")
    return ends
