"""Tables in and out: CSV files as people save them, data frames, and mappings of columns.

    table = read_table(path, {"tail": TAIL, "head": HEAD}, {"capacity": CAPACITY}, overrides)
    names, (tail, head) = number_nodes(table.names("tail"), table.names("head"))
    capacity = table.numbers("capacity", default=math.inf, infinite=True)
    table.require(capacity >= 0, "the capacity is negative")
    write_table(output, {"from": table.names("tail"), "to": table.names("head"), "flow": flow})

docs/formats.md describes what is accepted. Nothing here imports pandas.
"""

import codecs
import csv
import io
import itertools
import math
import os
import re
import unicodedata
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdflow._errors import InputError
from pdflow._formats.files import FilePath, display_name, quote, read_decoded, write_chunks
from pdflow._formats.table_columns import (
    CAPACITY,
    COST,
    HEAD,
    LOWER,
    NODE,
    TAIL,
    Overrides,
    Roles,
    assign_roles,
    headers_for,
    looks_like_a_bound,
    split_overrides,
)
from pdflow._formats.table_numbers import NotANumber, plain_numbers, proven_mark, to_array, to_number
from pdflow._formats.table_text import Heading, Row, find_heading, split_matrix, split_rows

__all__ = [
    "CAPACITY",
    "COST",
    "HEAD",
    "LOWER",
    "NODE",
    "TAIL",
    "Table",
    "number_nodes",
    "read_matrix",
    "read_table",
    "split_overrides",
    "warn_of_twins",
    "write_table",
]

_NAME_ROLES = ("tail", "head", "node", "from", "to")
_FORMULA = re.compile(r"\s*[=@]|\s*[+-](?![0-9.]+\Z)|\t")  # but a signed number is harmless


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
        return f"{'line' if self.separator else 'row'} {self.places[row]}"

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, which names the file and the line of a row."""
        return InputError(f"{self.name}, {self.place(row)}: {cause}")

    def require(self, holds: NDArray[Any], cause: str) -> None:
        """Raise InputError at the first row for which the mask `holds` is false."""
        if not np.all(holds):
            raise self.error(int(np.argmin(holds)), cause)

    def names(self, role: str, distinct: bool = False) -> list[Hashable]:
        """A column of names: a file's text as it stands (`007`, `NA`), or a frame's own objects.

        Raises InputError for an empty cell, and for a repeat if the names must be `distinct`.
        """
        names = _as_list(self.cells[role])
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

    def numbers(self, role: str, default: float | None = None, infinite: bool = False) -> NDArray[Any]:
        """A column of numbers: int64 if all are whole, else floats, or objects where a float would round an integer.

        `default` stands for an empty cell, and for every cell of an optional column that is absent. Raises InputError
        for text that is no number or is ambiguous, an empty cell without a default, and `inf` unless `infinite`.
        """
        if role not in self and default is not None:
            return np.full(len(self), default)
        cells = self.cells[role]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf" and np.isfinite(cells).all():
            return cells
        cells = _as_list(cells)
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


def read_table(
    source: Any,
    required: Roles,
    optional: Roles | None = None,
    overrides: Overrides | None = None,
    *,
    name: str = "the table",
    text: str | None = None,
) -> Table:
    """Find columns by their headers in a path ("-" is standard input), a data frame or a mapping of columns.

    `required` and `optional` give each role's aliases. A header matches the role or an alias whatever its letter
    case, spaces, punctuation and unit in brackets. `overrides` gives the user's own header for a role; to share one
    mapping among several tables, see `split_overrides`. Messages call a frame or a mapping `name`. `text` is the
    file's decoded text, if the caller has already read it.

    Raises InputError if the source can't be read, a required column is missing, two columns fit one role, or a row
    doesn't fit the header. Warns of a column that looks like a bound and has no role.
    """
    optional = optional or {}
    roles = {**required, **optional}
    (overrides,) = split_overrides(overrides, roles)
    headers: Sequence[Hashable]
    if isinstance(source, str | bytes | os.PathLike):
        name = display_name(os.fsdecode(source))
        text = read_decoded(os.fsdecode(source)) if text is None else text
        heading = _heading(text, name, roles, overrides)
        headers = heading.row.cells
        columns = assign_roles(headers, required, optional, overrides, f"{name}, line {heading.row.line}")
        table = _from_text(text, name, heading, columns)
    else:
        headers, data, labels = _columns_of(source, name)
        columns = assign_roles(headers, required, optional, overrides, name)
        table = _from_columns(name, {role: data[column] for role, column in columns.items()}, labels)
    declined = [role for role, header in overrides.items() if header is None]
    known = {*columns.values(), *(c for role in declined for c in headers_for(role, roles[role], headers, {}))}
    for column, header in enumerate(headers):
        if column not in known and looks_like_a_bound(header):
            warnings.warn(f"{name}: the column {quote(str(header))} looks like a bound, but is not used", stacklevel=3)
    return table


def number_nodes(*columns: Sequence[Hashable]) -> tuple[list[Hashable], list[NDArray[np.int64]]]:
    """The distinct names, in the order of the columns and then of their rows, and each column as indices into them."""
    index = {name: node for node, name in enumerate(dict.fromkeys(itertools.chain(*columns)))}
    return list(index), [np.fromiter(map(index.__getitem__, column), np.int64, len(column)) for column in columns]


def warn_of_twins(names: Iterable[Hashable]) -> None:
    """Names are taken as they stand, so a slip in one cell makes a new node. One warning is enough to show that."""
    first: dict[str, Hashable] = {}
    for name in names:
        if (twin := first.setdefault(_as_it_looks(str(name)), name)) != name:
            warnings.warn(f"{twin!r} and {name!r} are different nodes", stacklevel=4)
            return


def read_matrix(path: FilePath) -> NDArray[Any]:
    """A file of numbers only, as a 2-D array with a row per line, typed as `Table.numbers` types a column.

    A title or a header above the numbers is skipped, and so is the index that pandas and R write beside them. Raises
    InputError if there is no number, the rows differ in length, or a cell is no finite number.
    """
    name = display_name(path)
    separator, header, rows = split_matrix(read_decoded(path), name)
    if not any(header[1:]) and _numbers_the_columns(rows):
        header = (first := rows.pop(0)).cells
        warnings.warn(f"{name}, line {first.line}: skipped as a header; if it is data, write 1 as 1.0", stacklevel=2)
    width = max((column + 1 for row in rows for column, cell in enumerate(row.cells) if cell), default=0)
    for row in rows:
        if len(row.cells) < width:
            raise InputError(f"{name}, line {row.line}: this row has {len(row.cells)} numbers, and others have {width}")
    start = 0
    if rows and len(header) == len(rows[0].cells):
        width += any(header[width:])  # a column that has lost all its values
        start = int(not header[0])  # an index has no header, and nor has a margin
        _warn_of_layout(name, header[start:width], [row.cells[start] for row in rows if start < len(row.cells)])
    cells = [cell for row in rows for cell in [*row.cells, ""][start:width]]
    table = Table(name, {"value": cells}, [row.line for row in rows for _ in range(start, width)], separator)
    return table.numbers("value").reshape(len(rows), width - start)


def write_table(path: FilePath, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write columns of equal length as CSV under their headers, whole or not at all. "-" is standard output.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, and a file that is not ASCII gets the
    byte-order mark by which Excel knows UTF-8. None is an empty cell. Raises InputError if the file can't be written.
    """
    text = io.StringIO()
    rows = itertools.chain([columns], zip(*map(_as_list, columns.values()), strict=True))
    csv.writer(text, lineterminator="\n").writerows(map(to_cell, row) for row in rows)
    data = text.getvalue().encode(errors="backslashreplace")
    write_chunks(path, [data] if data.isascii() or path == "-" else [codecs.BOM_UTF8, data])


def to_cell(value: Any) -> Any:
    """A value as `write_table` writes it."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else float(value)
    if not isinstance(value, str):
        return value
    text = value.replace("\r\n", "\n").replace("\r", "\n")  # the writer quotes only its own line end
    return f"'{text}" if _FORMULA.match(text) else text


def _as_list(cells: Any) -> list[Any]:
    return cells.tolist() if hasattr(cells, "tolist") else list(cells)


def _as_it_looks(name: str) -> str:
    """Without letter case, spaces, Latin accents, invisible characters and a final point."""
    if not name.isascii():
        name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
        name = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return "".join(name.casefold().split()).rstrip(".")


def _warn_of_layout(name: str, header: list[str], first_column: list[str]) -> None:
    """A matrix's columns are taken as they come, whatever its header says."""
    numbered = [match for cell in header if (match := re.fullmatch(r"(\D*)([0-9]{1,9})", cell))]
    numbers = [int(match[2]) for match in numbered]
    if len({match[1] for match in numbered}) == 1 and numbers != sorted(numbers):
        warnings.warn(f"{name}: the headers are out of order, but the columns are taken as they come", stacklevel=3)
    if header and _counts_up(first_column, least=3):
        warnings.warn(
            f"{name}: the column {quote(header[0])} looks like row numbers, but is read as data", stacklevel=3
        )


def _counts_up(cells: list[str], least: int) -> bool:
    return len(cells) >= least and any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))


def _numbers_the_columns(rows: list[Row]) -> bool:
    """Whether the first row is a header such as pandas gives to an array: `0,1,2`, after any cell for the index."""
    if len(rows) < 2:
        return False
    first = rows[0].cells[0 if rows[0].cells[0] else 1 :]
    has_decimals = all("." in cell or "," in cell for cell in rows[1].cells[-len(first) :])
    return _counts_up(first, least=2) and (has_decimals or not rows[0].cells[0] or (len(first) > 2 and first[0] == "0"))


def _is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, Number):
        return bool(cell != cell)  # nan
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")  # pandas's own


def _heading(text: str, name: str, roles: Roles, overrides: Overrides) -> Heading:
    def roles_found(cells: list[str]) -> int:
        return sum(bool(headers_for(role, aliases, cells, overrides)) for role, aliases in roles.items())

    if (heading := find_heading(text, roles_found)) is None:
        raise InputError(f"{name}: the file is empty")
    return heading


def _from_text(text: str, name: str, heading: Heading, columns: Mapping[str, int]) -> Table:
    separator, header = heading
    width = max(column for column, cell in enumerate(header.cells) if cell) + 1
    # Cells may be left off the end of a row if nothing reads them, but spaces can't show which cell is left out.
    least = width if separator == " " else max(columns.values(), default=0) + 1
    cells: dict[str, list[str]] = {role: [] for role in columns}
    lines = []
    shortest, longest = math.inf, Row(0, [])  # the latter among rows that fill the last column
    # The header may span lines, so it is split again.
    for line, row in split_rows(text, name, separator, header.line - 1):
        if line == header.line:
            continue
        if len(row) < least or any(row[width:]):
            raise _misfit(name, separator, Row(line, row), width)
        shortest = min(shortest, len(row))
        if len(row) > max(len(header.cells), len(longest.cells)) and row[width - 1]:
            longest = Row(line, row)
        lines.append(line)
        for role, column in columns.items():
            cells[role].append(row[column])
    if separator == "," and len(longest.cells) > shortest:  # `1,500` would push an empty last cell off the end
        raise _misfit(name, separator, longest, width)
    return Table(name, cells, lines, separator)


def _misfit(name: str, separator: str, row: Row, width: int) -> InputError:
    size = len(row.cells)
    hint = "; a comma in a name or a number needs quotes" if separator == "," and size > width else ""
    cause = f"this row has {size} cell{'s' * (size != 1)}, and the header has {width}{hint}"
    return InputError(f"{name}, line {row.line}: {cause}")


def _columns_of(source: Any, name: str) -> tuple[list[Hashable], list[Any], Sequence[Any] | None]:
    """The headers, the columns and the rows' labels of a frame or a mapping. A frame's named index is a column."""
    if not isinstance(source, Mapping) and not (hasattr(source, "columns") and hasattr(source, "items")):
        raise InputError(f"{name} must be a path, a data frame or a mapping of columns, not a {type(source).__name__}")
    pairs = list(source.items())
    index = getattr(source, "index", None)
    if index is not None:
        levels = [level for level in index.names if level is not None and level not in source.columns]
        pairs += [(level, index.get_level_values(level)) for level in levels]
    return [header for header, _ in pairs], [column for _, column in pairs], index


def _from_columns(name: str, columns: Mapping[str, Any], labels: Sequence[Any] | None) -> Table:
    cells = {}
    for role, column in columns.items():
        flat = hasattr(column, "__len__") and getattr(column, "ndim", 1) == 1
        if not flat or isinstance(column, str | bytes | Mapping | set):
            raise InputError(f"{name}: the {role} column must be a sequence with a value for each row")
        # Other types go through a list: numpy would round a nullable integer, and drop a mask.
        plain = isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in "iuf"
        cells[role] = np.asarray(column) if plain and not np.ma.isMaskedArray(column) else _as_list(column)
    lengths = {role: len(column) for role, column in cells.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(
            f"{name}: the columns differ in length: {', '.join(f'{r} has {n}' for r, n in lengths.items())}"
        )
    indexes = [column.index for column in columns.values() if hasattr(column, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(f"{name}: the series have different indexes; put them in one data frame to line them up")
    return Table(name, cells, range(max(lengths.values(), default=0)) if labels is None else labels)
