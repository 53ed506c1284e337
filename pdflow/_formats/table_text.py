"""Delimited text as people save it: find the separator and the header, and split the rows."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pdflow._checks import check_memory
from pdflow._errors import InputError

_SEPARATORS = ",;\t| "
_HEADER_LINES = 100  # how far down a header may be
_WRAPPED_LINES = 20  # how many lines a header's quoted cells may span
_BYTES_PER_CELL = 100  # a short string, and its places in a row and in a column
_NUMBERS_ONLY = re.compile(r'^(?=.*(?:[0-9]|inf))(?:[-+\u2212.,;|"0-9e]|[^\S\n]|inf)+$', re.MULTILINE | re.IGNORECASE)
_NO_NUMBER = re.compile(r"[+-]?nan|n/?a|null|none|#[a-z]+(?:/[a0])?[!?]?", re.IGNORECASE)  # as programs write it
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')


class Row(NamedTuple):
    """A row's cells, and the line of the file on which it starts."""

    line: int
    cells: list[str]


class Heading(NamedTuple):
    """A header, and the separator that gave it."""

    separator: str
    row: Row


def find_heading(text: str, score: Callable[[list[str]], int]) -> Heading | None:
    """The first of the top lines whose cells have the greatest `score`, under any separator. None for no text."""
    lines = list(itertools.islice(_lines(text), _HEADER_LINES))
    headings = [
        Heading(separator=separator, row=Row(line=index + 1, cells=cells))
        for index in range(len(lines))
        for separator in _SEPARATORS
        if any(cells := _first_row(lines[index : index + _WRAPPED_LINES], separator))
    ]
    # The words of a title may be column names too, so spaces separate only if nothing else does as well.
    return max(headings, key=lambda heading: (score(heading.row.cells), heading.separator != " "), default=None)


def split_rows(text: str, name: str, separator: str, skip: int = 0) -> Iterator[Row]:
    """The rows after the first `skip` lines, with their cells trimmed, and without empty rows and comments."""
    check_memory((text.count(separator) + text.count("\n")) * _BYTES_PER_CELL, f"to read {name}")
    # An accent may be saved as a character of its own, and is the same name.
    lines = itertools.islice(_lines(unicodedata.normalize("NFC", text)), skip, None)
    rows = enumerate(map(_spaced, lines), skip + 1) if separator == " " else _delimited(lines, name, separator, skip)
    for line, cells in rows:
        # A node may be called `#1`, but then its row has other cells.
        is_comment = cells and cells[0].startswith("#") and (not any(cells[1:]) or cells[0] + separator == "# ")
        if any(cells) and not is_comment:
            yield Row(line, cells)


def split_matrix(text: str, name: str) -> tuple[str, list[str], list[Row]]:
    """The separator, the cells of the last line above the numbers, and the rows of a file of numbers."""
    if (first := _NUMBERS_ONLY.search(text)) is None:
        raise InputError(f"{name}: there is no row of numbers only; remove any column of labels or notes")
    body = text[first.start() :]
    # Commas that separate come between all the numbers. If only spaces come between some, the commas are decimal.
    spaced = re.search(r"[0-9] +[-+0-9]", body) and not re.search(r'"|,[^ \n]*,|, ', body)
    separator = next((mark for mark in (";\t|" if spaced else ";\t|,") if mark in body), " ")
    above = text[: first.start()].split("\n")[:-1]
    width = len(_first_row([first.group()], separator))
    # A line that has a number, and as many cells as the rest, is no title: it is a row with a mistake in it.
    rows = [_first_row([line], separator) for line in above]
    is_data = [len(cells) == width and any(map(_is_data, cells)) for cells in rows]
    skip = [*is_data, True].index(True)
    header = next(filter(any, reversed(rows[:skip])), [])
    return separator, header, list(split_rows(text, name, separator, skip))


def _is_data(cell: str) -> bool:
    return bool(_NUMBERS_ONLY.match(cell) or _NO_NUMBER.fullmatch(cell))


def _lines(text: str) -> Iterator[str]:
    return iter(io.StringIO(text))  # `splitlines` would also split at form feeds and the like


def _spaced(line: str) -> list[str]:
    return [quoted.strip() or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _first_row(lines: list[str], separator: str) -> list[str]:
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
