"""Delimited text as people save it: find the separator and the header, and split the rows."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pdflow._errors import InputError
from pdflow._files import memory_size

_SEPARATORS = ",;\t| "
_HEADER_LINES = 100  # how far down a header may be
_BYTES_PER_CELL = 100  # a short string, and its places in a row and in a column
_NUMBERS_ONLY = re.compile(r'^(?=.*(?:[0-9]|inf))(?:[-+\u2212.,;|"0-9e]|[^\S\n]|inf)+$', re.MULTILINE | re.IGNORECASE)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')


class Row(NamedTuple):
    line: int
    cells: list[str]


class Heading(NamedTuple):
    """A header, and the separator that gave it."""

    separator: str
    row: Row


def find_heading(text: str, score: Callable[[list[str]], int]) -> Heading | None:
    """The first of the top lines whose cells have the greatest `score`, under any separator. None for no text."""
    lines = itertools.islice(enumerate(_lines(text), 1), _HEADER_LINES)
    headings = [
        Heading(separator, Row(number, cells))
        for number, line in lines
        for separator in _SEPARATORS
        if any(cells := _split_line(line, separator))
    ]
    # The words of a title may be column names too, so spaces separate only if nothing else does as well.
    return max(headings, key=lambda heading: (score(heading.row.cells), heading.separator != " "), default=None)


def split_rows(text: str, name: str, separator: str, skip: int = 0) -> Iterator[Row]:
    """The rows after the first `skip` lines, with their cells trimmed, and without empty rows and comments."""
    if (text.count(separator) + text.count("\n")) * _BYTES_PER_CELL > memory_size():
        raise InputError(f"{name}: too large for this machine's memory")
    # An accent may be saved as a character of its own, and is the same name.
    lines = itertools.islice(_lines(unicodedata.normalize("NFC", text)), skip, None)
    rows = enumerate(map(_spaced, lines), skip + 1) if separator == " " else _delimited(lines, name, separator, skip)
    for line, cells in rows:
        # A node may be called `#1`, but then its row has other cells.
        if any(cells) and not (cells[0].startswith("#") and (cells[0] == "#" or not any(cells[1:]))):
            yield Row(line, cells)


def split_matrix(text: str, name: str) -> tuple[str, list[Row]]:
    """The separator and the rows of a file of numbers, without a title or a header."""
    if (first := _NUMBERS_ONLY.search(text)) is None:
        raise InputError(f"{name}: there is no row of numbers")
    body = text[first.start() :]
    # Commas that separate come between all the numbers. If only spaces come between some, the commas are decimal.
    spaced = re.search(r"[0-9] +[-+0-9]", body) and not re.search(r'"|,[^ \n]*,|, ', body)
    separator = next((mark for mark in (";\t|" if spaced else ";\t|,") if mark in body), " ")
    above = text[: first.start()].split("\n")[:-1]
    width = len(_split_line(first.group(), separator))
    # A line that has a number, and as many cells as the rest, is no title: it is a row with a mistake in it.
    rows = [_split_line(line, separator) for line in above]
    is_data = [len(cells) == width and any(map(_NUMBERS_ONLY.match, cells)) for cells in rows]
    skip = [*is_data, True].index(True)
    return separator, list(split_rows(text, name, separator, skip))


def _lines(text: str) -> Iterator[str]:
    return iter(io.StringIO(text))  # `splitlines` would also split at form feeds and the like


def _spaced(line: str) -> list[str]:
    return [quoted.strip() or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _split_line(line: str, separator: str) -> list[str]:
    try:
        return _spaced(line) if separator == " " else next(_delimited(iter([line]), "", separator, 0))[1]
    except InputError:  # a title need not be valid CSV
        return []


def _delimited(lines: Iterator[str], name: str, separator: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    # Strict, or a quote left open would swallow the rows below it. Only spaces after a closing quote are forgiven.
    padding = re.compile(f'" +(?={re.escape(separator)}|$)')
    lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    start = skip + 1
    try:
        for cells in reader:
            yield start, list(map(str.strip, cells))
            start = skip + reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long, or its quote is not closed" if "limit" in str(error) else "a quote is out of place"
        raise InputError(f"{name}, line {start}: {cause} ({error})") from None
