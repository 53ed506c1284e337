"""Delimited text as people save it: find the separator and the header, and split the rows."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pdflow._checks import check_memory
from pdflow._errors import InputError
from pdflow._formats.files import after_line, decode
from pdflow._formats.tables.asides import is_note, is_total
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.sheet import HEADER_ROWS, MOST_COLUMNS, Heading, Score, normalised

_SEPARATORS = ",;\t| "
_WRAPPED_LINES = 20  # how many lines a header's quoted cells may span
_BYTES_PER_CELL = 100  # a short string, and its places in a row and in a column
_SURE_SCORE = 3  # of a header that nothing far below it is likely to beat
_TOP_BYTES = 1 << 20  # about the most in which a header is sought
_BULK_BYTES = 1 << 21  # a longer text repays importing Arrow: `python -m bench tables` measures it
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_TOP_LINES = 3 * HEADER_ROWS  # the header, and a sample below it


class Row(NamedTuple):
    """A row's cells, and the line of the file on which it starts."""

    line: int
    cells: list[str]


class TextSheet:
    """`data` is as `read_text` gives it."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.data = name, data

    def _top(self) -> str:
        """The first lines, whole."""
        end = min(after_line(self.data, 0, _TOP_LINES), after_line(self.data, _TOP_BYTES))
        return normalised(decode(self.data[:end], self.name))

    def find_heading(self, score: Score) -> Heading | None:
        lines = list(itertools.islice(checked_lines(self._top(), self.name), HEADER_ROWS))
        best, best_rank = None, (-1, False)
        for index in range(len(lines)):
            for separator in _SEPARATORS:
                cells = first_row(lines[index : index + _WRAPPED_LINES], separator)
                # The words of a title may be column names too, so spaces separate only if nothing else does as well.
                if any(cells) and (rank := (score(cells), separator != " ")) > best_rank:
                    place = f"{self.name}, line {index + 1}"
                    best, best_rank = Heading(headers=cells, place=place, line=index + 1, separator=separator), rank
                    if rank > (1, True) and rank == (len(cells), True):  # every cell is a header that is sought
                        return best
            if best and best_rank[0] >= _SURE_SCORE and best_rank[1] and index > best.line + _WRAPPED_LINES:
                break
        return best

    def read(self, heading: Heading, columns: Mapping[str, int], decimal: str | None) -> Table:
        if len(self.data) >= _BULK_BYTES and heading.separator != " ":
            from pdflow._formats.tables.bulk import read_in_bulk

            try:
                sample = self._split(self._top(), heading, columns, decimal)
            except InputError:  # the top may end inside a quoted cell
                sample = None
            if sample and (table := read_in_bulk(self.data, heading, columns, sample)) is not None:
                return table
        return self._split(decode(self.data, self.name), heading, columns, decimal)

    def _split(self, text: str, heading: Heading, columns: Mapping[str, int], decimal: str | None) -> Table:
        name, separator = self.name, heading.separator
        width = heading.width
        # Cells may be left off the end of a row if nothing reads them, but spaces can't show which cell is left out.
        least = width if separator == " " else max(columns.values(), default=0) + 1
        cells: dict[str, list[str]] = {role: [] for role in columns}
        lines, gaps, headerless = [], heading.gaps(columns), set[int]()
        shortest, longest = math.inf, Row(line=0, cells=[])  # `longest` is among the rows that fill the last column
        # The header may span lines, so it is split again.
        for row in split_rows(text, name, separator, heading.line - 1):
            line, found = row
            if line == heading.line:
                continue
            if len(found) < least and (is_total(found[0]) or (len(found) == 1 and is_note(found))):
                found = found + [""] * width
            if len(found) < least or any(found[width:]):
                raise _misfit(name, separator, row, width)
            shortest = min(shortest, len(found))
            if len(found) > max(len(heading.headers), len(longest.cells)) and found[width - 1]:
                longest = row
            lines.append(line)
            if gaps:
                headerless.update(column for column in gaps if column < len(found) and found[column])
            for role, column in columns.items():
                cells[role].append(found[column])
        if separator == "," and len(longest.cells) > shortest:  # `1,500` would push an empty last cell off the end
            raise _misfit(name, separator, longest, width)
        return Table(
            name=name,
            columns={role: Coded.of(cells.pop(role)) for role in columns},
            places=np.array(lines, np.int64),  # type: ignore[arg-type]
            separator=separator,
            is_file=True,
            decimal=decimal,
            headerless=sorted(headerless),
        )


def _misfit(name: str, separator: str, row: Row, width: int) -> InputError:
    size = len(row.cells)
    hint = "; a comma in a name or a number needs quotes" if separator == "," and size > width else ""
    cause = f"this row has {size} cell{'s' * (size != 1)}, and the header has {width}{hint}"
    return InputError(f"{name}, line {row.line}: {cause}")


def split_rows(text: str, name: str, separator: str, skip: int = 0) -> Iterator[Row]:
    """The rows after the first `skip` lines, with their cells trimmed, and without empty rows and comments."""
    check_memory((text.count(separator) + text.count("\n")) * _BYTES_PER_CELL, f"to read {name}")
    lines = itertools.islice(checked_lines(normalised(text), name), skip, None)
    rows = enumerate(map(_spaced, lines), skip + 1) if separator == " " else _delimited(lines, name, separator, skip)
    for line, cells in rows:
        # A node may be called `#1`, but then its row has other cells.
        is_comment = cells and cells[0].startswith("#") and (not any(cells[1:]) or cells[0] + separator == "# ")
        is_fence = len(cells) == 1 and cells[0].startswith("```")  # of a table that was copied from Markdown
        if any(cells) and not (is_comment or is_fence):
            yield Row(line, cells)


def checked_lines(text: str, name: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text), 1):  # `splitlines` would also split at form feeds and the like
        if len(line) > MOST_COLUMNS and _is_too_wide(line):
            raise InputError(f"{name}, line {number}: this row has more than {MOST_COLUMNS:,} columns")
        yield line


def _is_too_wide(line: str) -> bool:
    most = max(map(line.count, _SEPARATORS.strip(" ")))
    return most >= MOST_COLUMNS or len(line.split(maxsplit=MOST_COLUMNS)) > MOST_COLUMNS


def _spaced(line: str) -> list[str]:
    return [quoted.strip() or bare for quoted, bare in _SPACED_CELL.findall(line)]


def first_row(lines: list[str], separator: str) -> list[str]:
    try:
        return _spaced(lines[0]) if separator == " " else next(_delimited(iter(lines), "", separator, 0))[1]
    except InputError:  # a title need not be valid CSV
        return []


def _delimited(lines: Iterator[str], name: str, separator: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    # Strict, or a quote left open would swallow the rows below it. Only spaces after a closing quote are forgiven.
    quoted = re.compile(f'(?<![^{re.escape(separator)}]) *((?:"[^"]*")+) *')
    lines = (quoted.sub(r"\1", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    start = skip + 1
    try:
        for cells in reader:
            yield start, list(map(str.strip, cells))
            start = skip + reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long, or its quote is not closed" if "limit" in str(error) else "a quote is out of place"
        raise InputError(f"{name}, line {start}: {cause} ({error})") from None
