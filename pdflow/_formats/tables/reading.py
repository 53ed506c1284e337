"""The way in: open a source, choose its sheet, match the headers to roles, and note what was read."""

import dataclasses
import warnings
from collections.abc import Container, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from pdflow._errors import InputError
from pdflow._formats.files import PARQUET, ZIP, display_name, is_path, read_text, split_sheet
from pdflow._formats.tables.asides import without_asides
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.columns import Layout, Matcher, Overrides, read_overrides
from pdflow._formats.tables.frames import INDEX, frame_sheet
from pdflow._formats.tables.mixed_units import UnitCheck
from pdflow._formats.tables.numbers import read_decimal
from pdflow._formats.tables.sheet import Heading, Sheet
from pdflow._formats.tables.text import TextSheet
from pdflow._text import list_some, quote, suggest

if TYPE_CHECKING:
    from pdflow._formats.tables.workbook import WorkbookSheet

_MOST_NAMED = 8  # sheets


class ColumnsRead(NamedTuple):
    """What was made of a table's headers. A sheet that was passed over has none of either kind."""

    table: str
    read: dict[str, str]  # the header of each role
    unread: list[str]


class Source(NamedTuple):
    """What the user gave for a table, opened."""

    name: str
    sheets: Sequence[Sheet]
    book: "Source | None" = None  # the whole workbook, if this is one sheet of it

    @property
    def text(self) -> bytes | None:
        """Its bytes if it is text, which may be in another format than a table."""
        return self.sheets[0].data if self.sheets and isinstance(self.sheets[0], TextSheet) else None


def open_source(given: Any, name: str = "the table") -> Source:
    """For a path, an open file, or a table in memory, which messages call `name`."""
    if isinstance(given, Source):
        return given
    is_file = is_path(given) or callable(getattr(type(given), "read", None)) or hasattr(given, "fileno")
    return open_file(given) if is_file else Source(name, [frame_sheet(given, name)])


def open_file(given: Any) -> Source:
    """The path `book.xlsx#Lanes` is one sheet of a workbook."""
    given, title = split_sheet(given) if is_path(given) else (given, None)
    name, data = display_name(given), read_text(given)
    if data.startswith(ZIP):
        from pdflow._formats.tables.workbook import read_workbook

        sheets = read_workbook(data, name)
        book = Source(name, [sheet for sheet in sheets if sheet.rows and not sheet.is_hidden])
        return book if title is None else Source(name, _sheet_called(title, sheets, name), book)
    if title is not None:
        raise InputError(f"{name} is no workbook, so it has no sheet {quote(title)}")
    if data.startswith(PARQUET) and b"\0" in data:
        from pdflow._formats.tables.arrow import read_parquet

        return Source(name, [frame_sheet(read_parquet(data, name), name)])
    return Source(name, [TextSheet(name, data)])


def _sheet_called(title: str, sheets: "list[WorkbookSheet]", name: str) -> Sequence[Sheet]:
    if not (chosen := [sheet for sheet in sheets if sheet.title.casefold() == title.casefold()]):
        raise InputError(f"{name} has no sheet {quote(title)}{suggest(title, (sheet.title for sheet in sheets))}")
    return chosen


class Reading:
    """The user's choices for the tables of one problem, and a record of what was read from them."""

    def __init__(self, columns: Overrides | None = None, decimal: str | None = None) -> None:
        self.decimal = read_decimal(decimal)
        self.overrides: Overrides = {} if columns is None else columns
        self.units = UnitCheck()
        self._record: dict[str, ColumnsRead] = {}

    @property
    def record(self) -> list[ColumnsRead]:
        """For each table that was read, and then for each sheet that was passed over."""
        return sorted(self._record.values(), key=lambda entry: not entry.read)

    def expect(self, *layouts: Layout) -> None:
        """Raise InputError unless these tables have every role that the user has named a column for."""
        self.overrides = read_overrides(self.overrides, layouts)

    def fitting(self, source: Source, layout: Layout, least_optional: int = 0) -> list[Sheet]:
        """The sheets that have every required column, and so many of the others."""

        def fits(sheet: Sheet) -> bool:
            roles = _roles(sheet, self._matcher(sheet, layout, source.sheets if least_optional else ()), layout)
            return roles.issuperset(layout.required) and len(roles) >= len(layout.required) + least_optional

        return list(filter(fits, source.sheets))

    def table(self, given: Any, layout: Layout, known: Container[Hashable] | None = None) -> Table:
        """The one table in a source that has this layout. `known` holds the names that other tables have used.

        Raises InputError if the source can't be read, a required column is missing, two columns fit one role, or a row
        doesn't fit the header. Warns of an unread column that may matter, of rows skipped, and of no rows.
        """
        source = open_source(given, layout.name)
        sheets = list(source.sheets)
        if len(sheets) > 1 and not (sheets := self.fitting(source, layout)):  # the nearest gives the clearest error
            matcher = Matcher(layout, self.overrides)
            sheets = [max(source.sheets, key=lambda sheet: len(_roles(sheet, matcher, layout)))]
        return self.read_sheet(self.only_sheet(source, sheets, layout.name), layout, known)

    def only_sheet(self, source: Source, sheets: Sequence[Sheet], what: str) -> Sheet:
        if not sheets:
            raise InputError(f"{source.name}: the workbook is empty")
        if len(sheets) > 1:
            names = list_some(sheets, lambda sheet: sheet.name, _MOST_NAMED, " or ")
            raise InputError(f"the {what} could be on more than one sheet: give {names} as the file")
        self.note_sheets(source)
        return sheets[0]

    def has_read(self, sheet: Sheet) -> bool:
        return sheet.name in self._record and bool(self._record[sheet.name].read)

    def note_sheets(self, source: Source) -> None:
        for sheet in source.sheets if len(source.sheets) > 1 else ():
            self._record.setdefault(sheet.name, ColumnsRead(table=sheet.name, read={}, unread=[]))

    def read_sheet(
        self, sheet: Sheet, layout: Layout, known: Container[Hashable] | None = None, among: Sequence[Sheet] = ()
    ) -> Table:
        """`among` holds all the sheets that may be of its kind."""
        matcher = self._matcher(sheet, layout, among)
        if (heading := _find_heading(sheet, matcher, layout)) is None:
            raise InputError(f"{sheet.name}: the file is empty")
        columns = matcher.assign(heading.headers, heading.place)
        if layout.is_exact:
            return self.read_columns(sheet, heading, columns)
        unread = [header for at, header in enumerate(heading.headers) if header != "" and at not in columns.values()]
        for doubt in matcher.doubts(unread, heading.headers[columns["cost"]] if "cost" in columns else None):
            warnings.warn(f"{sheet.name}: {doubt}", stacklevel=2)
        table = without_asides(self.read_columns(sheet, heading, columns), known)
        unread += headerless_columns(table, heading)
        self.units.add(table)
        self.note(sheet, {role: str(header) for role, header in table.headers.items()}, unread)
        if not len(table):
            warnings.warn(f"{sheet.name}: the table has no rows", stacklevel=2)
        return table

    def _matcher(self, sheet: Sheet, layout: Layout, among: Sequence[Sheet]) -> Matcher:
        """A header that the user has named need be on only one of several sheets. The others keep the usual ones."""
        matcher = Matcher(layout, self.overrides)
        if len(among) < 2 or not self.overrides:
            return matcher
        named = {role for role, header in self.overrides.items() if header is not None}
        elsewhere = named & set().union(*(_roles(each, matcher, layout) for each in among))
        elsewhere -= _roles(sheet, matcher, layout)
        return Matcher(layout, {role: header for role, header in self.overrides.items() if role not in elsewhere})

    def read_columns(self, sheet: Sheet, heading: Heading, columns: Mapping[str, int]) -> Table:
        headers = {role: heading.headers[column] for role, column in columns.items()}
        return dataclasses.replace(sheet.read(heading, columns, self.decimal), headers=headers)

    def note(self, sheet: Sheet, read: dict[str, str], unread: Sequence[Hashable]) -> None:
        self._record[sheet.name] = ColumnsRead(table=sheet.name, read=read, unread=list(map(str, unread)))


def headerless_columns(table: Table, heading: Heading) -> list[str]:
    """What to call the unread columns that have no header. It warns of them, but for an index at the left."""
    called = {column: f"column {column + 1}" for column in table.headerless}
    for column, name in called.items():
        if any(heading.headers[:column]):
            warnings.warn(f"{heading.place}: {name} has no header, so its cells are not read", stacklevel=3)
    return list(called.values())


def _roles(sheet: Sheet, matcher: Matcher, layout: Layout) -> set[str]:
    heading = _find_heading(sheet, matcher, layout)
    return matcher.roles_in(heading.headers if heading else ())


def _find_heading(sheet: Sheet, matcher: Matcher, layout: Layout) -> Heading | None:
    """A frame that has no column for its nodes may have them as its index."""
    heading = sheet.find_heading(lambda headers: len(matcher.roles_in(headers)))
    is_indexed = heading and not heading.line and heading.headers[:1] == [INDEX] and "node" in layout.required
    if heading and is_indexed and "node" not in matcher.roles_in(heading.headers):
        return heading._replace(headers=["node", *heading.headers[1:]])
    return heading
