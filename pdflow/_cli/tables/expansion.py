"""A planner's table of arcs with named nodes. docs/expansion.md describes its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdflow._arrays import Floats, Indices, Numbers
from pdflow._errors import InputError
from pdflow._formats.network_layouts import PLACE, doubt_of_any
from pdflow._formats.node_names import number_nodes, warn_of_lookalikes
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.columns import HEAD, LIKE_A_CAPACITY, LIKE_A_COST, NODE, TAIL, Layout
from pdflow._formats.tables.numbers import side_by_side
from pdflow._formats.tables.reading import Reading
from pdflow._formats.tables.sheet import normalised
from pdflow._text import suggest
from pdflow.problems.expansion._input import first_falling_price

_EXTRA = ("extra", "extra capacity", "max added", "max expansion", "max increase", "expansion limit")
_PRICE = ("cost", "price", "cost per unit", "unit price", "expansion cost")
_TIERS = [("max_extra", "unit_cost"), *((f"max_extra_{tier}", f"unit_cost_{tier}") for tier in range(2, 6))]
_REQUIRED = {
    "tail": TAIL,
    "head": HEAD,
    "capacity": ("cap", "existing", "existing capacity", "current capacity", LIKE_A_CAPACITY),
    "max_extra": (*_EXTRA, "max_extra_1"),
    "unit_cost": (*_PRICE, "unit_cost_1", LIKE_A_COST),
}
_LATER_TIERS = {
    role: tuple(f"{alias} {role[-1]}" for alias in aliases)
    for roles in _TIERS[1:]
    for role, aliases in zip(roles, (_EXTRA, _PRICE), strict=True)
}
_ARCS = Layout(name="arcs", required=_REQUIRED, optional=_LATER_TIERS, doubt=doubt_of_any)
_PLACES = Layout(name="nodes", required={"node": NODE, **PLACE})


@dataclass(frozen=True)
class Arcs:
    """`max_extra` and `unit_cost` have a column for each tier. `lines` says where in the file each arc is."""

    names: list[str]
    tail: Indices
    head: Indices
    capacity: Numbers
    max_extra: Numbers
    unit_cost: Numbers
    sources: list[int]
    sinks: list[int]
    lines: Sequence[int]
    position: Floats | None

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that `expand_network` and `expansion_curve` share."""
        arcs = {name: getattr(self, name) for name in ("tail", "head", "capacity", "max_extra", "unit_cost")}
        return arcs | {"source": self.sources, "sink": self.sinks}

    def ends(self, arc: int) -> tuple[str, str]:
        return self.names[self.tail[arc]], self.names[self.head[arc]]


def read_arcs(path: str, sources: list[str], sinks: list[str], places: str | None, reading: Reading) -> Arcs:
    reading.expect(_ARCS, _PLACES)
    table = reading.table(path, _ARCS)
    labels, (tail, head) = number_nodes(table.names("tail"), table.names("head"))
    names = list(map(str, labels))
    warn_of_lookalikes(names)
    sources, sinks = ([normalised(name).strip() for name in given] for given in (sources, sinks))
    if both := [name for name in sources if name in sinks]:
        raise InputError(f"{both[0]!r} is both a source and a sink")
    source_nodes, sink_nodes = ([_find(table, names, name) for name in given] for given in (sources, sinks))
    capacity = table.amounts("capacity", 0, infinite=True)
    tiers = [_tier(table, extra, price) for extra, price in _TIERS if extra in table or price in table]
    max_extra, unit_cost = (side_by_side(columns, len(table)) for columns in zip(*tiers, strict=True))
    if (arc := first_falling_price(max_extra, unit_cost)) is not None:
        raise table.error(arc, "a tier is cheaper than the one before it, but prices must not fall")
    position = None if places is None else _positions(reading.table(places, _PLACES, known=set(names)), names)
    return Arcs(
        names=names,
        tail=tail,
        head=head,
        capacity=capacity,
        max_extra=max_extra,
        unit_cost=unit_cost,
        sources=source_nodes,
        sinks=sink_nodes,
        lines=table.places,
        position=position,
    )


def _find(table: Table, names: list[str], name: str) -> int:
    if name not in names:
        raise InputError(f"{table.name} has no node {name!r}{suggest(name, names)}")
    return names.index(name)


def _tier(table: Table, extra_role: str, price_role: str) -> tuple[Numbers, Numbers]:
    """Leaving both cells empty offers nothing. Leaving one empty is ambiguous, unless the other is 0."""
    extra, price = (table.amounts(role, 0, infinite=True) for role in (extra_role, price_role))
    amount, cost = table.header(extra_role), table.header(price_role)
    table.require(
        ~table.is_blank(price_role) | (extra == 0), f"there is a number under {amount}, but none under {cost}"
    )
    cause = f"there is a number under {cost}, but none under {amount}: write 0, or inf for no limit"
    table.require(~table.is_blank(extra_role) | (price == 0), cause)
    return extra, price


def _positions(table: Table, names: list[str]) -> Floats:
    row_of = {str(name): row for row, name in enumerate(table.names("node", distinct=True))}
    if missing := [name for name in names if name not in row_of]:
        raise InputError(f"{table.name} has no position for the node {missing[0]!r}")
    return np.column_stack([table.numbers("x"), table.numbers("y")]).astype(float)[[row_of[name] for name in names]]
