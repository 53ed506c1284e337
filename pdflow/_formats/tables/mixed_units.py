"""Noticing columns of one problem that are in different units, such as a supply in tonnes and a demand in kg."""

import warnings
from typing import NamedTuple

from pdflow._formats.tables.cells import WORD_ROLES, Table
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.columns import in_brackets, words
from pdflow._formats.tables.numbers import take_apart
from pdflow._formats.tables.units import Meanings, units_in

_CELLS_LOOKED_AT = 2  # distinct ones, of which one may be empty. A column has only one unit
_PLACES = ("x", "y")


class _Column(NamedTuple):
    table: str
    header: str
    units: dict[str, Meanings]  # by kind

    def differs_from(self, other: "_Column") -> bool:
        return any(unit.isdisjoint(other.units.get(kind, unit)) for kind, unit in self.units.items())


class UnitCheck:
    """It is shown each table of a problem, and warns of the first two columns that differ."""

    def __init__(self) -> None:
        self._seen: list[_Column] = []
        self._has_warned = False

    def add(self, table: Table) -> None:
        for role in (role for role in table.columns if role not in (*WORD_ROLES, *_PLACES)):
            column = _Column(table=table.name, header=table.header(role), units=_units(table, role))
            if not self._has_warned and (other := next(filter(column.differs_from, self._seen), None)):
                self._has_warned = True
                pair = f"{other.header}{f' in {other.table}' * (other.table != table.name)} and {column.header}"
                cause = "seem to be in different units, and are not converted"
                warnings.warn(f"{table.name}: {pair} {cause}", stacklevel=3)
            self._seen.append(column)


def _units(table: Table, role: str) -> dict[str, Meanings]:
    """Whatever else a supply or a demand has in brackets, such as `000s`, is a kind of its own."""
    header, column = str(table.headers[role]), table.columns[role]
    cells = column.cells[:_CELLS_LOOKED_AT] if isinstance(column, Coded) else []
    in_cells = (take_apart(cell).unit for cell in cells if isinstance(cell, str))
    units = units_in(" ".join([header, words(header), *in_cells]))
    if role in ("supply", "demand") and (bracketed := in_brackets(header)):
        units["brackets"] = units.get("quantity") or frozenset([bracketed.removesuffix("s")])
    return units
