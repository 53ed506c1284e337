"""Excel workbooks, in and out, by openpyxl."""

import contextlib
import io
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pdflow._checks import check_memory, import_extra
from pdflow._errors import InputError
from pdflow._formats.tables.cells import WORD_ROLES, Table
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.numbers import EXACT_IN_A_FLOAT
from pdflow._formats.tables.sheet import HEADER_ROWS, Heading, Score, normalised
from pdflow._text import escape, escape_lines, quote, show_exactly

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # that Excel allows
_BYTES_PER_BYTE = 4  # about the most memory that reading takes, for each byte of XML
_WIDTH_SAMPLE, _WIDEST = 200, 60  # rows that decide a column's width, and its most characters


@dataclass(frozen=True)
class WorkbookSheet:
    name: str
    title: str
    is_hidden: bool
    rows: Mapping[int, Mapping[int, Any]]  # the cells that are not empty, by row from 1 and column from 0
    merged: Sequence[tuple[int, int]] = ()  # the first row and the column of each cell that is merged downwards

    def texts(self, row: int) -> list[str]:
        return [_as_text(self.rows[row].get(column, "")) for column in range(max(self.rows[row]) + 1)]

    def find_heading(self, score: Score) -> Heading | None:
        top = itertools.islice(self.rows, HEADER_ROWS)
        headings = (Heading(headers=self.texts(row), place=f"{self.name}, row {row}", line=row) for row in top)
        return max(headings, key=lambda heading: score(heading.headers), default=None)

    def read(self, heading: Heading, columns: Mapping[str, int], decimal: str | None) -> Table:
        rows = {row: cells for row, cells in self.rows.items() if row > heading.line and not _is_comment(cells)}
        for row, column in self.merged:
            if row > heading.line and column in columns.values():  # it may apply to each row, or to all together
                cause = f"the cell under {quote(str(heading.headers[column]))} is merged with the one below"
                raise InputError(f"{self.name}, row {row}: {cause}; give each row its own value")
        found = {}
        for role, column in columns.items():
            cells = [each.get(column, "") for each in rows.values()]
            found[role] = Coded.of(list(map(_as_text, cells)) if role in WORD_ROLES else cells)
        headed = {column for column, header in enumerate(heading.headers) if header != ""}
        headerless = sorted(set().union(*rows.values()) - headed - set(columns.values()))
        return Table(self.name, found, places=list(rows), is_file=True, decimal=decimal, headerless=headerless)


def _is_comment(cells: Mapping[int, Any]) -> bool:
    return len(cells) == 1 and str(cells.get(0)).startswith("# ")


def _as_text(cell: Any) -> str:
    return cell if isinstance(cell, str) else show_exactly(cell)


def read_workbook(data: bytes, name: str) -> list[WorkbookSheet]:
    with _refusing_damage(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/workbook.xml") for member in members):
        raise InputError(f"{name}: this archive is no .xlsx workbook; save the sheet as CSV, or as .xlsx")
    check_memory(_BYTES_PER_BYTE * sum(member.file_size for member in members), f"to read {name}")
    openpyxl = import_extra("openpyxl", "excel", f"{name}: a workbook")
    with _refusing_damage(name), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions, which don't matter here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        cells = {sheet.title: list(_cells(sheet)) for sheet in book.worksheets}
        if any(cell.data_type == "f" for each in cells.values() for cell in each):
            results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            cells = {title: list(_with_results(each, results[title])) for title, each in cells.items()}
        return [
            WorkbookSheet(
                name=f"{name}#{escape(sheet.title)}",
                title=sheet.title,
                is_hidden=sheet.sheet_state != "visible",
                rows=_by_row(cells[sheet.title]),
                merged=_merged_downwards(sheet, openpyxl.utils.column_index_from_string),
            )
            for sheet in book.worksheets
        ]


@contextlib.contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # a damaged file gives errors of every kind
        raise InputError(f"{name}: this workbook is cut short or damaged ({error}); save the sheet as CSV") from None


def _cells(sheet: Any, empty_too: bool = False) -> Iterator[Any]:
    sheet.reset_dimensions()  # those that a file states may be wrong
    for row in itertools.islice(sheet.iter_rows(), _MOST_ROWS):
        yield from (cell for cell in row if cell.value is not None or (empty_too and cell.data_type != "n"))


def _merged_downwards(sheet: Any, number_of: Callable[[str], int]) -> list[tuple[int, int]]:
    with sheet._get_source() as source:  # noqa: SLF001  openpyxl gives merged cells only for a sheet loaded whole
        ranges = re.findall(r'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', source.read().decode(errors="replace"))
    return [(int(first), number_of(column) - 1) for column, first, _ in ranges]


def _with_results(cells: list[Any], sheet: Any) -> Iterator[Any]:
    """A formula that has no stored result stays as text, so that it is not taken for an empty cell."""
    results = {(cell.row, cell.column): cell for cell in _cells(sheet, empty_too=True)}
    return (results.get((cell.row, cell.column), cell) for cell in cells)


def _by_row(cells: Iterable[Any]) -> dict[int, dict[int, Any]]:
    rows: dict[int, dict[int, Any]] = {}
    for cell in cells:
        value = "" if cell.value is None else cell.value
        if type(value) not in (int, float):
            value = normalised(str(value)).strip()
        if value != "":
            rows.setdefault(cell.row, {})[cell.column - 1] = value
    return rows


def workbook_bytes(sheets: Mapping[str, Mapping[str, list[Any]]], name: str) -> bytes:
    """`sheets` has each sheet's columns under their headers."""
    openpyxl = import_extra("openpyxl", "excel", f"{name}: a workbook")
    for title, columns in sheets.items():
        if len(columns) > _MOST_COLUMNS or any(len(column) >= _MOST_ROWS for column in columns.values()):
            raise InputError(f"{name}: the table {quote(title)} is too large for a sheet; write it as CSV")
    book, bold = openpyxl.Workbook(write_only=True), openpyxl.styles.Font(bold=True)

    def to_cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, int | float) and not (math.isfinite(value) if type(value) is float else _fits(value)):
            value = str(value)
        if value is None or isinstance(value, int | float):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet, escape_lines(str(value)))
        cell.data_type = "s"  # even if it starts with `=`
        return cell

    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, (header, column) in enumerate(columns.items(), 1):
            widest = max(len(str(cell)) for cell in [header, *column[:_WIDTH_SAMPLE]])
            sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = min(widest, _WIDEST) + 3
        headers = [to_cell(sheet, header) for header in columns]
        for header in headers:
            header.font = bold
        sheet.append(headers)
        for row in zip(*columns.values(), strict=True):
            sheet.append([to_cell(sheet, value) for value in row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _fits(integer: float) -> bool:
    return abs(integer) <= EXACT_IN_A_FLOAT
