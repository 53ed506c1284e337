"""Networks from tables of arcs and nodes."""

import math
import warnings
from typing import Any

import numpy as np

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._formats.network_layouts import ARCS, NODES
from pdflow._formats.node_names import number_nodes, warn_of_misspellings
from pdflow._formats.node_tables import read_node_tables
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.columns import Overrides, may_be_no_unit_cost
from pdflow._formats.tables.numbers import difference
from pdflow._formats.tables.reading import Reading, Source, open_source
from pdflow._network import Network, count_from


def from_tables(
    arcs: Any, nodes: Any = None, *, columns: Overrides | None = None, decimal: str | None = None
) -> Network:
    """Build a network with named nodes from a table of arcs and a table of nodes.

    A table may be a path or an open file (CSV, an Excel workbook or Parquet), a data frame of pandas, polars or Arrow,
    a mapping of columns, a structured array, or a list of records. The usual headers are recognised; the manual's page
    on formats lists them.

    Parameters
    ----------
    arcs : table
        A row for each arc, with its two ends and its cost, and optionally its capacity and its lower bound.
    nodes : table, mapping or series, optional
        A row for each node, with its supply, its demand or both. A mapping or a series gives a supply for each name,
        unless the series is called "demand" or the like. A node that is left out has no supply. By default the nodes
        are sought on the other sheets if `arcs` is a workbook.
    columns : mapping, optional
        The header of the column that plays a role, as in ``{"cost": "Toll"}``. None leaves an optional role unread.
        The roles are "from", "to", "cost", "capacity", "lower", "node", "supply" and "demand".
    decimal : {".", ",", "point", "comma"}, optional
        The decimal mark. It is needed only if text such as ``1,200`` could be read in two ways.

    Returns
    -------
    Network
        Its arcs are in the order of the rows, and node `i` is called ``network.names[i]``.

    Raises
    ------
    InputError
        If a table can't be read, a column is missing or in doubt, or a cell is wrong. The message names the table, the
        line or row, and the cause.

    Warns
    -----
    UserWarning
        If an unread column may matter, a row is skipped, units differ, or a name looks misspelt.

    See Also
    --------
    plan : Takes tables with spare supply, site capacities, two-way links and tiered prices.
    read : Also reads DIMACS files.

    Examples
    --------
    >>> import pdflow
    >>> arcs = {"From": ["mill", "mill"], "To": ["shop", "cafe"], "Cost": [2, 3]}
    >>> network = pdflow.from_tables(arcs, {"mill": 9, "shop": -5, "cafe": -4})
    >>> network.names, pdflow.solve(network).cost
    (('mill', 'shop', 'cafe'), 22)
    """
    return read_network(open_source(arcs, ARCS.name), nodes, Reading(columns, decimal))


def read_network(source: Source, nodes: Any, reading: Reading) -> Network:
    reading.expect(ARCS, NODES)
    try:
        table = reading.table(source, ARCS)
    except InputError:
        from pdflow._formats.grid import find_grid

        if not reading.fitting(source, ARCS) and find_grid(source):
            raise InputError(
                f"{source.name} is a grid of costs, with no row for each arc; `pdflow plan` takes it"
            ) from None
        raise
    warn_of_doubtful_cost(table)
    tails, heads = table.names("tail"), table.names("head")
    sites = read_node_tables(reading, nodes, NODES, source, known=UsedNames(tails, heads))
    sites.require_amounts()
    names, (_, tail, head) = number_nodes(Coded.distinct(sites.names), tails, heads)
    amounts = difference(sites.numbers("supply", 0), sites.numbers("demand", 0))
    supply = np.concatenate([amounts, np.zeros(len(names) - len(amounts), amounts.dtype)])
    capacity, lower = (
        table.numbers(role, default, infinite=role == "capacity") if role in table else None
        for role, default in (("capacity", math.inf), ("lower", 0))
    )
    if capacity is not None:
        _check_bounds(table, 0 if lower is None else lower, capacity)
    network = Network(tail, head, table.numbers("cost", infinite=True), supply, capacity, lower, names=names)
    count_from(network, 1 if table.is_file else 0)  # a file's first arc is its first row; a frame's is row 0
    warn_of_misspellings(names, tail, head, network.supply != 0, listed=len(amounts))
    return network


class UsedNames:
    """The names in some columns. Few are ever asked for, so no set is built."""

    def __init__(self, *columns: Coded) -> None:
        self._columns = columns

    def __contains__(self, name: object) -> bool:
        return any(name in column.cells for column in self._columns)


def _check_bounds(table: Table, lower: Numbers | int, capacity: Numbers) -> None:
    if (crossed := np.flatnonzero(lower > capacity)).size:
        row = int(crossed[0])
        least = f"the {np.asarray(lower)[row]} under {table.header('lower')}" if "lower" in table else "0"
        raise table.error(row, f"the {capacity[row]} under {table.header('capacity')} is below {least}")


def warn_of_doubtful_cost(table: Table) -> None:
    """To NetworkX a weight is a cost, but not to a planner. Nor is a rate for each kilometre."""
    if may_be_no_unit_cost(table.headers["cost"]):
        warnings.warn(f"{table.name}: the column {table.header('cost')} is read as the cost of a unit", stacklevel=4)
