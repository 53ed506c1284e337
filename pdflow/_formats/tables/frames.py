"""Tables that are in memory already: data frames, Arrow's tables, mappings of columns, and records."""

import dataclasses
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pdflow._errors import InputError
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.coded import Coded, Column
from pdflow._formats.tables.sheet import Heading, Score
from pdflow._text import quote

INDEX = ""  # the header of a frame's index, if it has no name and holds more than the rows' positions


@dataclasses.dataclass(frozen=True)
class FrameSheet:
    name: str
    headers: list[Hashable]
    data: list[Any]  # the columns
    labels: Sequence[Any] | None = None  # of the rows
    indexes: int = 0  # how many of the first columns were the index of a stored frame

    def find_heading(self, score: Score) -> Heading:
        return Heading(headers=self.headers, place=self.name)

    def read(self, heading: Heading, columns: Mapping[str, int], decimal: str | None) -> Table:
        given = {role: self.data[column] for role, column in columns.items()}
        called = {role: quote(str(self.headers[column])) for role, column in columns.items()}
        for role, column in given.items():
            flat = hasattr(column, "__len__") and getattr(column, "ndim", 1) == 1
            if not flat or isinstance(column, str | bytes | Mapping | set):
                raise InputError(f"{self.name}: the column {called[role]} must be a sequence with a value for each row")
        if len(lengths := set(map(len, given.values()))) > 1:
            sizes = ", ".join(f"{called[role]} has {len(column)}" for role, column in given.items())
            raise InputError(f"{self.name}: the columns differ in length: {sizes}")
        indexes = [column.index for column in given.values() if hasattr(column, "iloc")]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise InputError(f"{self.name}: the series have different indexes; put them in one frame to line them up")
        try:
            found = _convert(given)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name}: a cell is neither a name nor a number ({error})") from None
        places = range(max(lengths, default=0)) if self.labels is None else self.labels
        return Table(name=self.name, columns=found, places=places, decimal=decimal)


def frame_sheet(source: Any, name: str) -> FrameSheet:
    if hasattr(type(source), "collect") and hasattr(type(source), "lazy"):  # a query of polars
        source = source.collect()
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _from_pandas(source, name)
    if isinstance(source, Mapping) or (hasattr(source, "columns") and hasattr(source, "items")):
        pairs = list(source.items())
        return FrameSheet(name, headers=[header for header, _ in pairs], data=[column for _, column in pairs])
    if hasattr(type(source), "get_columns"):  # polars. Arrow may lack the type of a column that is never read
        return FrameSheet(name, headers=list(source.columns), data=source.get_columns())
    if hasattr(source, "__arrow_c_stream__") and not hasattr(source, "dtype"):
        return _from_arrow(source, name)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return FrameSheet(name, headers=list(source.dtype.names), data=[source[each] for each in source.dtype.names])
    if isinstance(source, Iterable) and None not in (records := list(map(_as_record, source))):
        rows: list[Any] = records
        headers = list(dict.fromkeys(header for record in rows for header in record))
        if None in headers:  # where `csv.DictReader` puts them
            row = next(row for row, record in enumerate(rows) if None in record)
            raise InputError(f"{name}, row {row}: this row has more cells than the header")
        return FrameSheet(name, headers=headers, data=[[record.get(each) for record in rows] for each in headers])
    kinds = "a path, a file, a data frame, a mapping of columns or a list of records with named fields"
    raise InputError(f"{name} must be {kinds}, not this {type(source).__name__}")


def _from_arrow(source: Any, name: str) -> FrameSheet:
    """pandas notes which columns were its index, and keeps an index of evenly spaced numbers in that note alone."""
    import pyarrow

    table = pyarrow.table(source)
    columns, index = list(zip(table.column_names, table.columns, strict=True)), []
    for level in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(level, str):
            index += [(INDEX if level.startswith("__index") else level, own) for each, own in columns if each == level]
            columns = [pair for pair in columns if pair[0] != level]
        elif level.get("name") is not None:
            index.append((level["name"], np.arange(level["start"], level["stop"], level["step"])))
    index = [(header, own) for header, own in index if header != INDEX or not pyarrow.types.is_integer(own.type)]
    pairs = index + columns
    return FrameSheet(name, headers=[each for each, _ in pairs], data=[each for _, each in pairs], indexes=len(index))


def _from_pandas(frame: Any, name: str) -> FrameSheet:
    """An index is a column too. But one of numbers that has no name may be no more than the rows' positions."""
    index, pairs = frame.index, list(frame.items())
    if list(index.names) == [None] and index.dtype.kind not in "iuf":
        pairs.insert(0, (INDEX, index))
    levels = [level for level in index.names if level is not None and level not in frame.columns]
    pairs[:0] = [(level, index.get_level_values(level)) for level in levels]
    return FrameSheet(name, headers=[each for each, _ in pairs], data=[each for _, each in pairs], labels=index)


def _as_record(row: Any) -> Mapping[Hashable, Any] | None:
    if isinstance(row, Mapping):
        return row
    if dataclasses.is_dataclass(row):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    if hasattr(row, "keys") and hasattr(row, "__getitem__"):  # such as a database's row
        return dict(row)
    return dict(zip(row._fields, row, strict=True)) if hasattr(row, "_fields") else None  # noqa: SLF001


def _convert(given: Mapping[str, Any]) -> dict[str, Column]:
    in_arrow = {role: array for role, column in given.items() if (array := _as_arrow(column)) is not None}
    found = {role: _as_column(column) for role, column in given.items() if role not in in_arrow}
    if in_arrow:
        from pdflow._formats.tables.arrow import to_columns

        found |= to_columns(in_arrow)
    return {role: found[role] for role in given}


def _as_arrow(column: Any) -> Any:
    """As a chunked array, if Arrow holds it already."""
    if hasattr(column, "chunks") and hasattr(column, "null_count"):
        return column
    if getattr(getattr(column, "dtype", None), "storage", None) == "pyarrow":
        column = column.array.__arrow_array__()
    elif hasattr(column, "iloc") or not any(hasattr(column, f"__arrow_c_{kind}__") for kind in ("array", "stream")):
        return None
    import pyarrow

    return pyarrow.chunked_array(column)


def _as_column(column: Any) -> Column:
    """Only plain arrays stay arrays: NumPy would round a nullable integer, and drop a mask."""
    is_plain = isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in "iuf"
    return np.asarray(column) if is_plain and not np.ma.isMaskedArray(column) else Coded.of(as_list(column))


def as_list(cells: Any) -> list[Any]:
    return cells.tolist() if hasattr(cells, "tolist") else list(cells)
