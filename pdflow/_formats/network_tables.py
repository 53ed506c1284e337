"""Networks from what people already have: tables of arcs and nodes, and sparse matrices."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._formats.node_names import number_nodes, warn_of_lookalikes
from pdflow._formats.table import read_table
from pdflow._formats.table_cells import Table
from pdflow._formats.table_columns import (
    CAPACITY,
    COST,
    HEAD,
    LOWER,
    NODE,
    TAIL,
    Overrides,
    headers_for,
    split_overrides,
)
from pdflow._formats.table_numbers import difference
from pdflow._network import Network, count_from
from pdflow._text import suggest

_ARC_COLUMNS = {"tail": TAIL, "head": HEAD, "cost": COST}
_BOUND_COLUMNS = {"capacity": CAPACITY, "lower": LOWER}
_NODE_COLUMNS = {"node": (*NODE, "location", "site", "city")}
_AMOUNT_COLUMNS = {"supply": ("net supply", "balance", "supplies"), "demand": ("net demand", "demands")}


def from_tables(arcs: Any, nodes: Any = None, *, columns: Overrides | None = None) -> Network:
    """A network with named nodes, from CSV files, pandas data frames or mappings of columns.

    >>> arcs = {"From": ["mill", "mill"], "To": ["shop", "cafe"], "Cost": [2, 3]}
    >>> from_tables(arcs, {"mill": 9, "shop": -5, "cafe": -4}).names
    ('mill', 'shop', 'cafe')

    `arcs` has a tail, a head and a cost, and may have a capacity and a lower bound. `nodes` has a node with its supply,
    its demand or both, or it maps names to supplies; a node that it leaves out has none. The usual headers are
    recognised, and `columns` names others, as in `{"cost": "Price"}`. Arcs keep their order, and node `i` is
    `network.names[i]`.

    Raises InputError, with the table, the line or row, and the cause. Warns of a column that looks like a bound and is
    not used, and of a name that looks misspelt.
    """
    return read_network(arcs, nodes, columns)


def read_network(arcs: Any, nodes: Any, columns: Overrides | None, text: str | None = None) -> Network:
    """`from_tables`, for a caller that may already hold the `text` of the arcs' file."""
    for_arcs, for_nodes = split_overrides(
        columns, {**_ARC_COLUMNS, **_BOUND_COLUMNS}, {**_NODE_COLUMNS, **_AMOUNT_COLUMNS}
    )
    table = read_table(arcs, _ARC_COLUMNS, _BOUND_COLUMNS, for_arcs, name="arcs", text=text)
    listed, amounts = ([], np.zeros(0, np.int64)) if nodes is None else _read_supplies(nodes, for_nodes)
    names, (_, tail, head) = number_nodes(listed, table.names("tail"), table.names("head"))
    supply = np.concatenate([amounts, np.zeros(len(names) - len(listed), amounts.dtype)])
    capacity, lower = table.numbers("capacity", math.inf, infinite=True), table.numbers("lower", 0)
    if (crossed := np.flatnonzero(lower > capacity)).size:
        arc = crossed[0]
        raise table.error(arc, f"the capacity {capacity[arc]} is below the lower bound {lower[arc]}")
    network = Network(tail, head, table.numbers("cost", infinite=True), supply, capacity, lower, names=names)
    count_from(network, 1 if table.separator else 0)  # a file's first arc is its first row; a frame's is row 0
    _warn_of_misspellings(network, names)
    return network


def _read_supplies(nodes: Any, overrides: Overrides) -> tuple[list[Hashable], Numbers]:
    is_series = getattr(nodes, "ndim", None) == 1 and hasattr(nodes, "items")
    if is_series or (isinstance(nodes, Mapping) and not any(map(np.iterable, nodes.values()))):
        role = "demand" if is_series and _means_demand(nodes.name, overrides) else "supply"
        nodes, overrides = {"node": list(nodes.keys()), role: [amount for _, amount in nodes.items()]}, {}
    elif _has_names_only_in_its_index(nodes, overrides):
        nodes = nodes.rename_axis("node")
    table = read_table(nodes, _NODE_COLUMNS, _AMOUNT_COLUMNS, overrides, name="nodes")
    return table.names("node", distinct=True), _net_supply(table)


def _means_demand(title: Hashable, overrides: Overrides) -> bool:
    if "demand" in overrides:
        return bool(headers_for("demand", (), [title], overrides))
    return "demand" in str(title).casefold() and "suppl" not in str(title).casefold()


def _has_names_only_in_its_index(nodes: Any, overrides: Overrides) -> bool:
    """An unnamed index of numbers may be no more than the rows' positions."""
    if not hasattr(nodes, "rename_axis") or list(nodes.index.names) != [None] or nodes.index.dtype.kind in "iuf":
        return False
    return not headers_for("node", _NODE_COLUMNS["node"], list(nodes.columns), overrides)


def _net_supply(table: Table) -> Numbers:
    if "supply" not in table and "demand" not in table:
        advice = "name one with --column supply=HEADER, or columns= in Python"
        raise InputError(f"{table.name}: there is neither a supply nor a demand column; {advice}")
    supply, demand = table.numbers("supply", 0), table.numbers("demand", 0)
    if "supply" in table and "demand" in table:  # a negative demand could be meant either way
        table.require(
            (supply >= 0) & (demand >= 0), "where there is a supply and a demand column, neither may be negative"
        )
    return difference(supply, demand)


def _warn_of_misspellings(network: Network, names: Sequence[Hashable]) -> None:
    on_an_arc = np.zeros(network.nodes, np.bool_)
    on_an_arc[network.tail] = on_an_arc[network.head] = True
    if (stranded := np.flatnonzero(~on_an_arc & (network.supply != 0))).size:
        name = names[int(stranded[0])]
        hint = suggest(name, (names[node] for node in np.flatnonzero(on_an_arc).tolist()), "is it", loosely=True)
        warnings.warn(f"node {name!r} has a supply or a demand, but no arc{hint}", stacklevel=4)
    else:
        warn_of_lookalikes(names)


def from_sparse(
    cost: Any, supply: ArrayLike, capacity: Any = None, lower: Any = None, *, names: Iterable[Hashable] | None = None
) -> Network:
    """A network with an arc from `i` to `j` for each stored entry `[i, j]` of square SciPy sparse matrices.

    >>> from scipy.sparse import csr_array
    >>> network = from_sparse(csr_array([[0, 4], [1, 0]]), supply=[3, -3], capacity=5)
    >>> network.tail.tolist(), network.head.tolist(), network.cost.tolist()
    ([0, 1], [1, 0], [4, 1])

    `capacity` and `lower` are each a sparse matrix, one number for every arc, or None. A stored zero is an entry, and
    a cost or a lower bound that is not stored is 0. The arcs are in order of `i`, and then of `j`.

    Raises InputError if a matrix is not square with a row per supply, if it stores an entry twice, if it has zeros
    that may be padding, or if an arc has no entry in a capacity matrix, where that could mean 0 or no limit.
    Otherwise as `Network`.
    """
    from scipy.sparse import issparse

    given = {"cost": cost, "capacity": capacity, "lower": lower}
    for name, matrix in given.items():
        if not issparse(matrix) and (name == "cost" or not (matrix is None or np.isscalar(matrix))):
            other = "" if name == "cost" else " or one number"
            raise InputError(f"{name} must be a SciPy sparse matrix{other}, not a {type(matrix).__name__}")
    nodes = cost.shape[0]
    entries = {name: _entries(matrix, name, nodes) for name, matrix in given.items() if issparse(matrix)}
    pairs = np.unique(np.concatenate([keys for keys, _ in entries.values()]))
    tail, head = np.divmod(pairs, max(nodes, 1))
    if "capacity" in entries and (missing := np.flatnonzero(~np.isin(pairs, entries["capacity"][0]))).size:
        pair = f"[{tail[missing[0]]}, {head[missing[0]]}]"
        raise InputError(
            f"capacity has no entry {pair}, where there is an arc: store 0 to close it, or inf for no limit"
        )
    for name, (keys, values) in entries.items():
        given[name] = np.zeros(len(pairs), values.dtype)
        given[name][np.searchsorted(pairs, keys)] = values
    if hasattr(supply, "__len__") and np.size(supply) != nodes:
        raise InputError(f"supply has {np.size(supply)} values, but cost has {nodes} rows")
    return Network(tail, head, supply=supply, names=names, **given)


def _entries(matrix: Any, name: str, nodes: int) -> tuple[Indices, Numbers]:
    """Each stored entry's place `i * nodes + j`, and its value."""
    if matrix.shape != (nodes, nodes):
        raise InputError(f"{name} has shape {matrix.shape}, but must have a row and a column for each of {nodes} nodes")
    stored = matrix.tocoo()
    is_padded = matrix.format == "dia" or (matrix.format == "bsr" and matrix.blocksize != (1, 1))
    if is_padded and np.count_nonzero(stored.data) < matrix.nnz:
        advice = "give a CSR or COO matrix that stores only the arcs"
        raise InputError(f"{name} is a {matrix.format.upper()} matrix, whose zeros may be arcs or padding: {advice}")
    keys = stored.row.astype(np.int64) * nodes + stored.col
    ordered = np.sort(keys)
    if (repeats := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        advice = "call sum_duplicates() to add them up, or use Network for parallel arcs"
        raise InputError(f"{name} stores the entry {list(divmod(int(repeats[0]), nodes))} twice: {advice}")
    return keys, stored.data
