"""A table that has been read: its cells by role, taken as names or as numbers, with errors that name the row."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from pdflow._arrays import Indices, Mask, Numbers
from pdflow._errors import InputError
from pdflow._formats.tables.coded import Coded, Column
from pdflow._formats.tables.numbers import (
    Dialect,
    NotANumber,
    is_dash,
    is_in_dollars,
    is_infinity,
    plain_numbers,
    proven_mark,
    take_apart,
    to_array,
)
from pdflow._formats.tables.units import is_currency
from pdflow._text import escape, quote, suggest

NAME_ROLES = ("tail", "head", "node", "item", "first", "second")
WORD_ROLES = (*NAME_ROLES, "two_way")  # every other role holds numbers
NO_NUMBER = r"(?i)[+-]?nan|n/?a|null|none|#[a-z]+(?:/[a0])?[!?]?"  # as programs write it

_YES = ("yes", "y", "true", "1", "1.0", "x", "both", "twoway", "2way", "bidirectional", "oui", "ja", "sí", "si")
_NO = ("no", "n", "false", "0", "0.0", "", "oneway", "1way", "non", "nein")


@dataclasses.dataclass(frozen=True)
class Table:
    """The columns that were asked for, by role. `role in table` says whether an optional one is there."""

    name: str
    columns: Mapping[str, Column]
    places: Sequence[Any]  # each row's line in a text, its number in a sheet, or its label in a frame
    headers: Mapping[str, Hashable] = dataclasses.field(default_factory=dict)  # by role
    separator: str | None = None  # if it was text
    is_file: bool = False
    decimal: str | None = None  # the mark, if the user has stated it
    mark_shown: str | None = None  # by cells that are already numbers
    headerless: Sequence[int] = ()  # the columns that have cells but no header, and so were not read

    def __len__(self) -> int:
        return len(self.places)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def header(self, role: str) -> str:
        """What messages call a column: the user's own header, in quotation marks."""
        return quote(str(self.headers.get(role, role)))

    def place(self, row: int) -> str:
        """What messages call a row, such as "line 7"."""
        return f"{'line' if self.separator else 'row'} {escape(str(self.places[row]))}"

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, which names the file and the line of a row."""
        return InputError(f"{self.name}, {self.place(row)}: {cause}")

    def warn(self, row: int, cause: str) -> None:
        warnings.warn(f"{self.name}, {self.place(row)}: {cause}", stacklevel=2)

    def require(self, holds: Mask, cause: str) -> None:
        """Raise InputError at the first row for which the mask `holds` is false."""
        if not np.all(holds):
            raise self.error(int(np.argmin(holds)), cause)

    def take(self, rows: Indices) -> Table:
        is_numbered = isinstance(self.places, range | np.ndarray)
        places: Any = np.asarray(self.places)[rows] if is_numbered else [self.places[row] for row in rows.tolist()]
        columns = {role: column.take(rows) for role, column in self.columns.items()}
        return dataclasses.replace(self, columns=columns, places=places)

    def is_blank(self, role: str) -> Mask:
        """Which rows have an empty cell. All do if the column is absent."""
        if (column := self.columns.get(role)) is None:
            return np.ones(len(self), np.bool_)
        if isinstance(column, np.ndarray):
            return np.isnan(column)
        if self.separator:  # its cells are trimmed text
            return column.codes == column.cells.index("") if "" in column.cells else np.zeros(len(self), np.bool_)
        return np.array(list(map(is_empty, column.cells)), np.bool_)[column.codes]

    def names(self, role: str, distinct: bool = False) -> Coded:
        """A column of names: a file's text as it stands (`007`, `NA`), or a frame's own objects.

        Raises InputError for an empty cell, and for a repeat if the names must be `distinct`.
        """
        self.require(~self.is_blank(role), f"{self._cell(role)} is empty")
        names = self.coded(role)
        if distinct and len(names.cells) < len(names):
            row = int(np.argmax(names.codes != np.arange(len(names))))
            raise self.error(row, f"{names[row]!r} is also on {self.place(names.first_row(names.codes[row]))}")
        return names

    def find(self, role: str, kind: str, names: Sequence[Hashable], where: str) -> Indices:
        """For each row, the place of its name among `names`, which the table `where` lists. 7 matches "7"."""
        column, number = self.names(role), {str(name): at for at, name in enumerate(names)}
        found = np.array([number.get(str(name), -1) for name in column.cells], np.int64)[column.codes]
        if (found < 0).any():
            name = column[row := int(found.argmin())]
            raise self.error(row, f"the {kind} {name!r} is not in {where}{suggest(name, names, loosely=True)}")
        return found

    def flags(self, role: str) -> Mask:
        """A column of yes and no. An empty cell is no, and so is every cell of an absent column."""
        if role not in self:
            return np.zeros(len(self), np.bool_)
        column = self.coded(role)
        said = [
            "" if is_empty(cell) else "".join(str(cell).casefold().replace("-", "").split()) for cell in column.cells
        ]
        for code, word in enumerate(said):
            if word not in _YES + _NO:
                raise self._fault(role, code, "is neither yes nor no")
        return np.isin(said, _YES)[column.codes]

    def numbers(self, role: str, default: float | None = None, infinite: bool = False) -> Numbers:
        """A column of numbers: int64 if all are whole, else floats, or objects where a float would round an integer.

        `default` stands for an empty cell, and for every cell of an optional column that is absent. Raises InputError
        for text that is no number or is ambiguous, an empty cell without a default, and `inf` unless `infinite`.
        """
        if role not in self and default is not None:
            return np.full(len(self), default)
        column = self.columns[role]
        if isinstance(column, np.ndarray) and (column.dtype.kind != "f" or np.isfinite(column).all()):
            return column
        if default is None:
            self.require(~self.is_blank(role), f"{self._cell(role)} is empty")
        if isinstance(column, np.ndarray):
            self.require(infinite | ~np.isinf(column), f"{self._cell(role)} is infinite")
            return np.where(np.isnan(column), default or 0, column)
        if self.decimal == "," or (values := plain_numbers(column.cells)) is None:
            values = to_array(self._read_each(role, column.cells, default, infinite))
        return values[column.codes]

    def amounts(self, role: str, default: float | None = None, infinite: bool = False) -> Numbers:
        """As `numbers`, for a column in which none may be negative."""
        values = self.numbers(role, default, infinite)
        self.require(values >= 0, f"the number under {self.header(role)} is negative")
        return values

    def dialect(self, role: str) -> Dialect:
        """The decimal mark is proven by the column itself, or by another column and the separator together.

        There is no mark if the separator is all there is to go by, and it is a tab, which spreadsheets write in every
        country, or a name such as `1.2` speaks against it. Nor is there one for text in a workbook.
        """
        header, numbers = str(self.headers.get(role, "")), [each for each in self.columns if each not in WORD_ROLES]
        if own := self.decimal or proven_mark(self._texts([role])):
            return Dialect(mark=own, proven=True, header=header)
        usual = "," if self.separator == ";" else "."
        shown = self.mark_shown or proven_mark(self._texts(numbers))
        if shown := shown or ("." if usual == "." and is_in_dollars(self._texts(numbers)) else None):
            return Dialect(mark=shown, proven=shown == usual, header=header)
        names = self._texts(WORD_ROLES if self.separator else ())
        is_open = (self.is_file and self.separator in ("\t", None)) or proven_mark(names) not in (None, usual)
        return Dialect(mark=None if is_open else usual, proven=False, header=header)

    def _texts(self, roles: Iterable[str]) -> Iterable[Any]:
        columns = (self.columns.get(role) for role in roles)
        return itertools.chain.from_iterable(column.cells for column in columns if isinstance(column, Coded))

    def coded(self, role: str) -> Coded:
        column = self.columns[role]
        return column if isinstance(column, Coded) else Coded.of(column)

    def _read_each(self, role: str, cells: list[Any], default: Any, infinite: bool) -> list[int | float]:
        dialect, values, first_unit = self.dialect(role), [], ""
        for code, cell in enumerate(cells):
            try:
                value, unit = (default, "") if is_empty(cell) else dialect.read(cell)
            except NotANumber as cause:
                raise self._fault(role, code, str(cause)) from None
            if abs(value) == math.inf and not infinite:
                raise self._fault(role, code, "is infinite")
            first_unit = first_unit or unit
            if unit and unit.casefold().removesuffix("s") != first_unit.casefold().removesuffix("s"):
                raise self._fault(role, code, f"is in another unit than the {quote(first_unit)} above it")
            values.append(value)
        if default != 0 and any(map(is_dash, cells)):
            row = self.coded(role).first_row(list(map(is_dash, cells)).index(True))
            self.warn(row, f"a dash under {self.header(role)} is read as 0")
        return values

    def _cell(self, role: str) -> str:
        return f"the cell under {self.header(role)}" if role in self.headers else "a cell"

    def _fault(self, role: str, code: int, cause: str) -> InputError:
        column = self.coded(role)
        under = f" under {self.header(role)}" if role in self.headers else ""
        return self.error(column.first_row(code), f"{quote(str(column.cells[code]))}{under} {cause}")


def are_words(cells: Iterable[Any]) -> bool:
    """Whether the cells that are filled hold remarks or labels. `NA` and the like may stand for a missing number."""
    filled = [str(cell) for cell in cells if not is_empty(cell)]
    return bool(filled) and all(re.match(r"[^\W\d]", cell) and not _stands_for_a_number(cell) for cell in filled)


def _stands_for_a_number(text: str) -> bool:
    figure = take_apart(text)
    return bool(is_infinity(text) or re.fullmatch(NO_NUMBER, text) or len(text) == 1 or is_currency(figure.unit))


def is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, Number):
        return bool(cell != cell)  # nan
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")  # pandas's own
