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
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pdflow._errors import InputError
from pdflow._formats.files import FilePath, display_name, is_terminal, read_decoded, write_chunks
from pdflow._formats.table_cells import Table, as_list
from pdflow._formats.table_columns import (
    Overrides,
    Roles,
    assign_roles,
    headers_for,
    looks_like_a_bound,
    split_overrides,
)
from pdflow._formats.table_text import Heading, Row, find_heading, split_rows
from pdflow._text import escape, quote

_FORMULA = re.compile(r"\s*[=@]|\s*[+-](?![0-9.]+\Z)|\t")  # but a signed number is harmless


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


def _heading(text: str, name: str, roles: Roles, overrides: Overrides) -> Heading:
    def roles_found(cells: list[str]) -> int:
        return sum(bool(headers_for(role, aliases, cells, overrides)) for role, aliases in roles.items())

    if (heading := find_heading(text, roles_found)) is None:
        raise InputError(f"{name}: the file is empty")
    return heading


def _from_text(text: str, name: str, heading: Heading, columns: Mapping[str, int]) -> Table:
    separator, header = heading.separator, heading.row
    width = max(column for column, cell in enumerate(header.cells) if cell) + 1
    # Cells may be left off the end of a row if nothing reads them, but spaces can't show which cell is left out.
    least = width if separator == " " else max(columns.values(), default=0) + 1
    cells: dict[str, list[str]] = {role: [] for role in columns}
    lines = []
    shortest, longest = math.inf, Row(line=0, cells=[])  # `longest` is among the rows that fill the last column
    # The header may span lines, so it is split again.
    for row in split_rows(text, name, separator, header.line - 1):
        line, found = row.line, row.cells
        if line == header.line:
            continue
        if len(found) < least or any(found[width:]):
            raise _misfit(name, separator, row, width)
        shortest = min(shortest, len(found))
        if len(found) > max(len(header.cells), len(longest.cells)) and found[width - 1]:
            longest = row
        lines.append(line)
        for role, column in columns.items():
            cells[role].append(found[column])
    if separator == "," and len(longest.cells) > shortest:  # `1,500` would push an empty last cell off the end
        raise _misfit(name, separator, longest, width)
    return Table(name=name, cells=cells, places=lines, separator=separator)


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
        cells[role] = np.asarray(column) if plain and not np.ma.isMaskedArray(column) else as_list(column)
    lengths = {role: len(column) for role, column in cells.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(
            f"{name}: the columns differ in length: {', '.join(f'{r} has {n}' for r, n in lengths.items())}"
        )
    indexes = [column.index for column in columns.values() if hasattr(column, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(f"{name}: the series have different indexes; put them in one data frame to line them up")
    return Table(name=name, cells=cells, places=range(max(lengths.values(), default=0)) if labels is None else labels)


def write_table(path: FilePath, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write columns of equal length as CSV under their headers, whole or not at all. "-" is standard output.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, and a file that is not ASCII gets the
    byte-order mark by which Excel knows UTF-8. None is an empty cell. Text is escaped only for a terminal.
    Raises InputError if the file can't be written.
    """
    text, convert = io.StringIO(), _to_shown_cell if is_terminal(path) else to_cell
    rows = itertools.chain([columns], zip(*map(as_list, columns.values()), strict=True))
    csv.writer(text, lineterminator="\n").writerows(map(convert, row) for row in rows)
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


def _to_shown_cell(value: Any) -> Any:
    return to_cell(escape(value) if isinstance(value, str) else value)
