"""The tables that describe nodes. There is one as a rule, but a workbook may have plants and customers apart."""

import dataclasses
import warnings
from collections.abc import Container, Hashable, Mapping
from typing import Any

import numpy as np

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._formats.node_names import number_nodes
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.columns import HEAD, TAIL, Layout, Matcher, advice_to_name
from pdflow._formats.tables.frames import FrameSheet
from pdflow._formats.tables.numbers import to_array
from pdflow._formats.tables.reading import Reading, Source, open_source
from pdflow._formats.tables.sheet import Sheet, normalised

_ENDS = Layout("arcs", {"tail": TAIL, "head": HEAD})


class NodeTables:
    """Tables joined by their nodes' `names`."""

    def __init__(self, tables: list[Table]) -> None:
        self.tables = tables
        self.names, self._nodes = number_nodes(*(table.names("node", distinct=True) for table in tables))
        for table in tables:
            if "supply" in table and "demand" in table:  # a negative demand could be meant either way
                cause = (
                    f"neither {table.header('supply')} nor {table.header('demand')} may be negative beside the other"
                )
                table.require((table.numbers("supply", 0, True) >= 0) & (table.numbers("demand", 0) >= 0), cause)

    def __contains__(self, role: str) -> bool:
        return any(role in table for table in self.tables)

    def require_amounts(self) -> None:
        if self.tables and "supply" not in self and "demand" not in self:
            cause = f"there is neither a supply nor a demand column; {advice_to_name('supply')}"
            raise InputError(f"{self.tables[0].name}: {cause}")

    def numbers(self, role: str, default: float, infinite: bool = False, signed: bool = True) -> Numbers:
        """A value for each of `names`. Raises InputError if two tables give a node one."""
        read = Table.numbers if signed else Table.amounts
        if len(self.tables) == 1:
            return read(self.tables[0], role, default, infinite)
        values, given_by = [default] * len(self.names), dict[int, Table]()
        for table, nodes in zip(self.tables, self._nodes, strict=True):
            own = read(table, role, default, infinite).tolist()
            for row in np.flatnonzero(~table.is_blank(role)).tolist():
                if (other := given_by.setdefault(node := int(nodes[row]), table)) is not table:
                    cause = f"{self.names[node]!r} has its {table.header(role)} in {other.name} too"
                    raise table.error(row, f"{cause}; give one sheet as the nodes")
                values[node] = own[row]
        return to_array(values)


def read_node_tables(
    reading: Reading, nodes: Any, layout: Layout, beside: Source, known: Container[Hashable] | None
) -> NodeTables:
    """Without `nodes`, they are sought on the other sheets of the workbook that they stand `beside`."""
    beside = beside.book or beside
    if nodes is None and len(beside.sheets) < 2:
        return NodeTables([])
    if (columns := _as_table(nodes, layout, reading)) is not nodes:
        layout = dataclasses.replace(layout, is_exact=True)
    source = beside if nodes is None else open_source(columns, layout.name)
    tables = _read_tables(reading, source, layout, known, is_optional=nodes is None)
    if not any(isinstance(sheet, FrameSheet) for sheet in beside.sheets):  # then the arcs' names have been normalised
        tables = list(map(_with_normal_names, tables))
    return NodeTables(tables)


def _read_tables(
    reading: Reading, source: Source, layout: Layout, known: Container[Hashable] | None, is_optional: bool
) -> list[Table]:
    sheets = list(source.sheets)
    unread = [sheet for sheet in sheets if not reading.has_read(sheet)]
    if is_optional or len(sheets) > 1:
        sheets = reading.fitting(source._replace(sheets=unread), layout, least_optional=1)
        reading.note_sheets(source)
    if not (sheets or is_optional):
        return [reading.table(source, layout, known)]
    tables = [_read_sheet(reading, sheet, layout, known, unread) for sheet in sheets]
    for sheet in reading.fitting(source, Layout("", {}, layout.optional), least_optional=1) if is_optional else ():
        if not reading.has_read(sheet) and not reading.fitting(Source("", [sheet]), _ENDS):
            cause = f"it has figures for nodes, but no column of their names; {advice_to_name('node')}"
            warnings.warn(f"{sheet.name} is not read: {cause}", stacklevel=2)
    return tables


def _read_sheet(
    reading: Reading, sheet: Sheet, layout: Layout, known: Container[Hashable] | None, among: list[Sheet]
) -> Table:
    """A signed supply or demand stands alone, so a column that is only like the other one is then left unread."""
    table, matcher = reading.read_sheet(sheet, layout, known, among), Matcher(layout, reading.overrides)
    if "supply" not in table or "demand" not in table:
        return table
    for signed, other in (("supply", "demand"), ("demand", "supply")):
        if matcher.is_only_like(other, table.headers[other]) and (table.numbers(signed, 0, True) < 0).any():
            optional = {role: aliases for role, aliases in layout.optional.items() if role != other}
            return reading.read_sheet(sheet, dataclasses.replace(layout, optional=optional), known, among)
    return table


def _with_normal_names(table: Table) -> Table:
    if table.is_file or not isinstance(names := table.columns["node"], Coded):
        return table
    normal = names.rewritten([normalised(name) if isinstance(name, str) else name for name in names.cells])
    return dataclasses.replace(table, columns={**table.columns, "node": normal})


def _as_table(nodes: Any, layout: Layout, reading: Reading) -> Any:
    """A series or a mapping from names to supplies becomes two columns, whose headers are ours and not the user's."""
    is_series = getattr(nodes, "ndim", None) == 1 and hasattr(nodes, "items")
    if not (is_series or (isinstance(nodes, Mapping) and not any(map(np.iterable, nodes.values())))):
        return nodes
    role = "demand" if is_series and _means_demand(nodes.name, layout, reading) else "supply"
    reading.overrides = {each: header for each, header in reading.overrides.items() if each not in layout.roles}
    return {"node": list(nodes.keys()), role: [amount for _, amount in nodes.items()]}


def _means_demand(title: Hashable, layout: Layout, reading: Reading) -> bool:
    if "demand" in reading.overrides:
        return "demand" in Matcher(layout, reading.overrides).roles_in([title])
    return "demand" in str(title).casefold() and "suppl" not in str(title).casefold()
