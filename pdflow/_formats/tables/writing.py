"""Tables out: as CSV, as Parquet, or as the sheets of a workbook."""

import codecs
import io
import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdflow._formats.files import FilePath, display_name, is_terminal, suffix, write_chunks
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.frames import as_list
from pdflow._formats.tables.lines import lines_of
from pdflow._formats.tables.numbers import EXACT_IN_A_FLOAT
from pdflow._frames import Columns, to_arrow
from pdflow._text import escape

TABLE_FORMATS = ("csv", "xlsx", "parquet")

_FORMULA = re.compile(r"\s*[=@]|\s*[+-](?![0-9.]+\Z)|\t")  # but a signed number is harmless
_NEEDS_QUOTES = re.compile(r'[,"\n]')


def write_table(path: FilePath, columns: Columns, title: str = "Result", format: str | None = None) -> None:
    """Write a table, whole or not at all. "-" is standard output. Raises InputError if the file can't be written.

    By default the suffixes .xlsx and .parquet choose those formats, and any other means CSV. `title` names a sheet.
    """
    if (format := format or suffix(path)[1:]) == "xlsx":
        write_workbook(path, {title: columns})
    elif format == "parquet":
        from pyarrow import parquet

        parquet.write_table(to_arrow(_as_lists(columns)), saved := io.BytesIO())
        write_chunks(path, [saved.getvalue()])
    else:
        _write_csv(path, columns)


def write_workbook(path: FilePath, sheets: Mapping[str, Columns]) -> None:
    from pdflow._formats.tables.workbook import workbook_bytes

    listed = {title: _as_lists(columns) for title, columns in sheets.items()}
    write_chunks(path, [workbook_bytes(listed, display_name(path))])


def _as_lists(columns: Columns) -> dict[str, list[Any]]:
    """A name that is a tuple becomes text, as it does in CSV."""
    return {
        header: [str(cell) if isinstance(cell, tuple) else cell for cell in as_list(column)]
        for header, column in columns.items()
    }


def _write_csv(path: FilePath, columns: Columns) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, and None is an empty cell.

    A file that is not ASCII gets the byte-order mark by which Excel knows UTF-8. Text is escaped only for a terminal.
    """
    is_shown = is_terminal(path)
    header = ",".join(_to_text(each, is_shown) for each in columns)
    texts = [_with_text(column, is_shown) for column in columns.values()]
    is_ascii = header.isascii() and all("".join(each.cells).isascii() for each in texts if isinstance(each, Coded))

    start = (b"" if is_ascii or path == "-" else codecs.BOM_UTF8) + f"{header}\n".encode(errors="backslashreplace")
    pieces = [piece for column in texts for piece in (column, ",")]
    write_chunks(path, itertools.chain([start], lines_of([*pieces[:-1], "\n"], lambda number: str(to_cell(number)))))


def _with_text(column: Any, is_shown: bool) -> Any:
    """An array of numbers as it is, and any other column with its cells as text."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf":
        return column
    if not isinstance(column, Coded):
        column = Coded.distinct(as_list(column))  # they need not be, for writing
    if not is_shown and all(type(cell) is str for cell in column.cells) and _are_plain(column.cells):
        return column
    return Coded(cells=[_to_text(cell, is_shown) for cell in column.cells], codes=column.codes)


def _are_plain(texts: list[str]) -> bool:
    """Whether `_to_text` would surely leave them all as they are."""
    joined = "\0" + "\0".join(texts)
    return not (any(letter in joined for letter in ',"\r\n') or re.search(r"\0[-+=@\s]", joined))


def to_cell(value: Any) -> Any:
    """A value as a CSV file has it, before any quotes."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < EXACT_IN_A_FLOAT else float(value)
    if not isinstance(value, str):
        return value
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _FORMULA.match(text) else text


def _to_text(value: Any, is_shown: bool) -> str:
    text = "" if value is None else str(to_cell(escape(value) if is_shown and isinstance(value, str) else value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
