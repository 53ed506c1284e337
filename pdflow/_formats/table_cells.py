"""A table that has been read: its cells by role, taken as names or as numbers, with errors that name the row."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from pdflow._arrays import Mask, Numbers
from pdflow._errors import InputError
from pdflow._formats.table_numbers import NotANumber, plain_numbers, proven_mark, to_array, to_number
from pdflow._text import escape

_NAME_ROLES = ("tail", "head", "node", "from", "to")


@dataclass(frozen=True)
class Table:
    """The columns that were asked for, by role. `role in table` says whether an optional one is there."""

    name: str
    cells: Mapping[str, Any]  # a list or an array for each role
    places: Sequence[Any]  # each row's line in a file, or its label in a frame
    separator: str | None = None  # None unless the table was a file

    def __len__(self) -> int:
        return len(self.places)

    def __contains__(self, role: str) -> bool:
        return role in self.cells

    def place(self, row: int) -> str:
        """What messages call a row, such as "line 7"."""
        return f"{'line' if self.separator else 'row'} {escape(str(self.places[row]))}"

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, which names the file and the line of a row."""
        return InputError(f"{self.name}, {self.place(row)}: {cause}")

    def require(self, holds: Mask, cause: str) -> None:
        """Raise InputError at the first row for which the mask `holds` is false."""
        if not np.all(holds):
            raise self.error(int(np.argmin(holds)), cause)

    def names(self, role: str, distinct: bool = False) -> list[Hashable]:
        """A column of names: a file's text as it stands (`007`, `NA`), or a frame's own objects.

        Raises InputError for an empty cell, and for a repeat if the names must be `distinct`.
        """
        names = as_list(self.cells[role])
        try:
            different = set(names)
        except TypeError as error:
            raise InputError(f"{self.name}: the {role} column has a value that can't be a name ({error})") from None
        if any(map(_is_empty, different)):
            raise self.error(list(map(_is_empty, names)).index(True), f"the {role} is empty")
        if distinct and len(different) < len(names):
            first: dict[Hashable, int] = {}
            row = next(row for row, name in enumerate(names) if first.setdefault(name, row) != row)
            raise self.error(row, f"the {role} {names[row]!r} is also on {self.place(first[names[row]])}")
        return names

    def numbers(self, role: str, default: float | None = None, infinite: bool = False) -> Numbers:
        """A column of numbers: int64 if all are whole, else floats, or objects where a float would round an integer.

        `default` stands for an empty cell, and for every cell of an optional column that is absent. Raises InputError
        for text that is no number or is ambiguous, an empty cell without a default, and `inf` unless `infinite`.
        """
        if role not in self and default is not None:
            return np.full(len(self), default)
        cells = self.cells[role]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf" and np.isfinite(cells).all():
            return cells
        cells = as_list(cells)
        if (plain := plain_numbers(cells)) is not None:
            return plain
        mark, proven = self._decimal_mark(cells)
        values = []
        for row, cell in enumerate(cells):
            try:
                value = default if _is_empty(cell) else to_number(cell, mark, proven)
            except NotANumber as cause:
                raise self.error(row, f"the {role} {cause}") from None
            if value is None or (abs(value) == math.inf and not infinite):
                raise self.error(row, f"the {role} is {'empty' if value is None else 'infinite'}")
            values.append(value)
        return to_array(values)

    def _decimal_mark(self, cells: list[Any]) -> tuple[str | None, bool]:
        """The mark, and whether it is proven: by the column itself, or by another column and the separator together.

        There is no mark if the separator is all there is to go by, and it is a tab, which spreadsheets write in every
        country, or a name such as `1.2` speaks against it.
        """
        if own := proven_mark(cells):
            return own, True
        if self.separator is None:
            return ".", False
        usual = "," if self.separator == ";" else "."
        names = itertools.chain(*(column for role, column in self.cells.items() if role in _NAME_ROLES))
        numbers = itertools.chain(*(column for role, column in self.cells.items() if role not in _NAME_ROLES))
        if elsewhere := proven_mark(numbers):
            return elsewhere, elsewhere == usual
        return None if self.separator == "\t" or proven_mark(names) not in (None, usual) else usual, False


def as_list(cells: Any) -> list[Any]:
    return cells.tolist() if hasattr(cells, "tolist") else list(cells)


def _is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, Number):
        return bool(cell != cell)  # nan
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")  # pandas's own
