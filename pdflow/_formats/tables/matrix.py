"""Files of numbers only, with no named columns, such as a matrix that NumPy, pandas or R has saved."""

import itertools
import re
import warnings
from typing import Any

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._formats.files import decode
from pdflow._formats.tables.cells import NO_NUMBER, Table, are_words
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.frames import FrameSheet
from pdflow._formats.tables.numbers import side_by_side
from pdflow._formats.tables.reading import Reading, open_source
from pdflow._formats.tables.sheet import HEADER_ROWS
from pdflow._formats.tables.text import Row, TextSheet, checked_lines, first_row, split_rows
from pdflow._formats.tables.workbook import WorkbookSheet
from pdflow._text import quote

_NUMBERS_ONLY = re.compile(
    r'^(?=.*(?:[0-9]|inf))(?:[-+\u2212.,;|"0-9e]|[^\S\n]|inf|\([0-9]*[.,][0-9]+\))+$', re.MULTILINE | re.IGNORECASE
)
_SEPARATORS = ";\t|,"


def read_matrix(given: Any, reading: Reading) -> Numbers:
    """A file of numbers only, as a 2-D array with a row per line, typed as `Table.numbers` types a column.

    A title or a header above the numbers is skipped, and so is the index that pandas and R write beside them, or a
    column of words at either side. Raises InputError if there is no number, the rows differ in length, or a cell is no
    finite number.
    """
    source = open_source(given)
    sheets = [
        each for each in source.sheets if not isinstance(each, WorkbookSheet) or _first_of_numbers(each) is not None
    ]
    sheet = reading.only_sheet(source, sheets or source.sheets[:1], "numbers")
    if isinstance(sheet, FrameSheet):
        columns = {str(at): at for at in range(sheet.indexes, len(sheet.headers))}
        table = reading.read_columns(sheet, sheet.find_heading(len), columns)
        return side_by_side(list(map(table.numbers, columns)), len(table))
    if isinstance(sheet, TextSheet):
        return _from_rows(sheet.name, *_split_text(decode(sheet.data, sheet.name), sheet.name), reading.decimal)
    assert isinstance(sheet, WorkbookSheet)
    rows = [Row(line=row, cells=sheet.texts(row)) for row in sheet.rows]
    if (first := _first_of_numbers(sheet)) is None:
        raise _no_numbers(sheet.name)
    skip, header = _find_header([row.cells for row in rows[:first]], len(rows[first].cells))
    return _from_rows(sheet.name, None, header, rows[skip:], reading.decimal or ".")


def _first_of_numbers(sheet: WorkbookSheet) -> int | None:
    """Among the rows that are not empty."""
    for is_data in (lambda cells: _NUMBERS_ONLY.fullmatch(" ".join(cells)), _is_mostly_numbers):
        if (first := next((at for at, row in enumerate(sheet.rows) if is_data(sheet.texts(row))), None)) is not None:
            return first
    return None


def _is_mostly_numbers(cells: list[str]) -> bool:
    """As a row is that has a label or a remark beside its numbers."""
    return 2 * sum(map(_is_data, cells)) > len(cells) > 2


def _no_numbers(name: str) -> InputError:
    return InputError(f"{name}: there is no row of numbers")


def _split_text(text: str, name: str) -> tuple[str, list[str], list[Row]]:
    """The separator, the header and the rows."""
    if first := _NUMBERS_ONLY.search(text):
        body, end = text[first.start() :], first.end()
        # Commas that separate come between all the numbers. If only spaces come between some, the commas are decimal.
        spaced = re.search(r"[0-9] +[-+0-9]", body) and not re.search(r'"|,[^ \n]*,|, ', body)
        marks = _SEPARATORS.replace(",", "") if spaced else _SEPARATORS
        separator = next((mark for part in (first[0], body) for mark in marks if mark in part), " ")
    else:
        separator, end = _find_labelled_row(text, name)
    *above, numbers = (first_row([line], separator) for line in checked_lines(text[:end], name))
    skip, header = _find_header(above, len(numbers))
    return separator, header, list(split_rows(text, name, separator, skip))


def _find_labelled_row(text: str, name: str) -> tuple[str, int]:
    """The separator of the first row that is mostly numbers, and where that row ends."""
    end = 0
    for line in itertools.islice(checked_lines(text, name), HEADER_ROWS):
        end += len(line)
        for separator in _SEPARATORS:
            if _is_mostly_numbers(first_row([line], separator)):
                return separator, end
    raise _no_numbers(name)


def _find_header(above: list[list[str]], width: int) -> tuple[int, list[str]]:
    """How many of the rows `above` the first of numbers only are no data, and the last of those.

    A row that has a number, and as many cells as the rest, is no title: it is data with a mistake in it.
    """
    is_data = [len(cells) == width and any(map(_is_data, cells)) for cells in above]
    skip = [*is_data, True].index(True)
    return skip, next(filter(any, reversed(above[:skip])), [])


def _is_data(cell: str) -> bool:
    return bool(_NUMBERS_ONLY.match(cell) or re.fullmatch(NO_NUMBER, cell))


def _from_rows(name: str, separator: str | None, header: list[str], rows: list[Row], decimal: str | None) -> Numbers:
    header, rows = _without_words(name, header, rows)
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
    table = Table(
        name=name,
        columns={"value": Coded.of(cells)},
        places=[row.line for row in rows for _ in range(start, width)],
        separator=separator,
        decimal=decimal,
    )
    return table.numbers("value").reshape(len(rows), width - start)


def _without_words(name: str, header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """A last column of remarks is left out, and so is a first one of labels, unless it is an index."""
    last = max((len(row.cells) for row in rows), default=1) - 1
    for column in (last, 0) if last else ():
        if are_words(cell for row in rows for cell in row.cells[column : column + 1]) and (
            column or header[:1] != [""]
        ):
            warnings.warn(f"{name}: column {column + 1} holds words, and is not read", stacklevel=3)
            header = header[:column] + header[column + 1 :] if len(header) == last + 1 else header
            rows = [Row(row.line, row.cells[:column] + row.cells[column + 1 :]) for row in rows]
            last -= 1
    return header, rows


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
