"""Results as rows, or as data frames of the library that the user names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdflow._checks import check_choice, import_extra
from pdflow._errors import InputError
from pdflow._network import Network, check_network
from pdflow._numbers import as_floats, is_unlimited
from pdflow._routes import read_flow
from pdflow._scale import largest

Columns = Mapping[str, Any]  # sequences of equal length, by header


def flow_columns(network: Network, flow: Any, price: Any) -> Columns:
    check_network(network)
    flow, price = read_flow(network, flow), np.asarray(price)
    if price.shape != (network.nodes,):
        raise InputError(f"the solution has {price.size} prices, but the network has {network.nodes} nodes")
    labels = np.arange(network.nodes) if network.names is None else np.fromiter(network.names, object, network.nodes)
    unit_cost, capacity = (
        as_floats(values, unlimited=True) if is_unlimited(values).any() else values
        for values in (network.cost, network.capacity)
    )
    paid = np.where(flow == 0, 0, network.cost)
    return {
        "from": labels[network.tail],
        "to": labels[network.head],
        "flow": flow,
        "unit_cost": unit_cost,
        "cost": flow * (paid if largest(flow) * largest(paid) < 2**63 else paid.astype(float)),
        "capacity": capacity,
        "reduced_cost": unit_cost + (price[network.head] - price[network.tail]),
    }


def to_rows(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def to_frame(columns: Columns, library: str) -> Any:
    check_choice(library, "library", ("pandas", "polars", "arrow"))
    if library == "arrow":
        return to_arrow(columns)
    module = import_extra(library, None, f"a frame of {library}")
    return module.DataFrame(to_arrow(columns) if library == "polars" else dict(columns))


def to_arrow(columns: Columns) -> Any:
    """A column of mixed types, or of integers past 64 bits, becomes text."""
    import pyarrow

    def convert(column: Any) -> Any:
        try:
            return pyarrow.array(column)
        except (pyarrow.ArrowException, OverflowError, UnicodeError):
            return pyarrow.array(
                None if cell is None else str(cell).encode(errors="replace").decode() for cell in column
            )

    return pyarrow.table({header: convert(column) for header, column in columns.items()})
