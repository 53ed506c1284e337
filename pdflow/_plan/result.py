"""What `plan` returns."""

import os
from dataclasses import dataclass, field
from typing import Any

from pdflow._errors import InputError
from pdflow._formats.files import FilePath, is_path, suffix, write_chunks
from pdflow._formats.tables.writing import write_table, write_workbook
from pdflow._frames import to_frame, to_rows
from pdflow._plan.report import describe, headline
from pdflow._text import to_json

Columns = dict[str, list[Any]]

_TABLES = ("links", "sites", "routes", "bottlenecks", "shortages")


@dataclass(frozen=True, eq=False)
class Plan:
    """The cheapest plan that meets the most demand. Printing it gives a report.

    `status` is "optimal", or "infeasible" if some demand that has no penalty can't be met. `value` is the total cost,
    which is the sum of the `costs`. `shortfall` is all the demand that goes unmet. Each table maps its headers to
    lists, and docs/plan.md describes them. `position` has the sites' places on a map, if they are known.
    """

    status: str
    value: int | float
    shortfall: int | float
    costs: dict[str, int | float]
    links: Columns = field(repr=False)
    sites: Columns = field(repr=False)
    routes: Columns = field(repr=False)
    bottlenecks: Columns = field(repr=False)
    shortages: Columns = field(repr=False)
    position: Any = field(default=None, repr=False)

    @property
    def tables(self) -> dict[str, Columns]:
        """The five tables, by name."""
        return {name: getattr(self, name) for name in _TABLES}

    def __str__(self) -> str:
        return describe(self.status, self.value, self.costs, self.tables)

    def to_frames(self, library: str = "pandas") -> dict[str, Any]:
        """The tables as frames of "pandas", "polars" or "arrow"."""
        return {name: to_frame(columns, library) for name, columns in self.tables.items()}

    def to_dict(self) -> dict[str, Any]:
        """As JSON holds it, with each table as a list of rows."""
        return self._totals() | {"costs": self.costs} | {name: to_rows(each) for name, each in self.tables.items()}

    def write(self, path: FilePath) -> None:
        """Write every table to a .xlsx or .json file, or to a folder as CSV files. Any other file gets the links.

        Raises InputError if that can't be done.
        """
        if is_folder(path):
            self._write_folder(os.fsdecode(path))  # type: ignore[arg-type]
        elif suffix(path) == ".json":
            write_chunks(path, [to_json(self.to_dict()).encode(), b"\n"])
        elif suffix(path) == ".xlsx":
            sheets = {"summary": self._summary(), **self.tables}
            write_workbook(path, {name.title(): _as_cells(columns) for name, columns in sheets.items()})
        else:
            write_table(path, self.links if suffix(path) == ".parquet" else _as_cells(self.links))

    def draw(self, path: FilePath | None = None) -> Any:
        """Return a picture as a matplotlib Figure, and save it if there is a `path`: .png, .svg or .pdf."""
        from pdflow._pictures.plan import draw_plan

        return draw_plan(path, headline(self.status, self.value, self.shortfall), self.tables, self.position)

    def _totals(self) -> dict[str, Any]:
        return {"status": self.status, "value": self.value, "shortfall": self.shortfall}

    def _summary(self) -> Columns:
        parts = {f"{part} cost": cost for part, cost in self.costs.items()}
        rows = {"status": self.status, "total cost": self.value, **parts, "shortfall": self.shortfall}
        return {"figure": list(rows), "value": list(rows.values())}

    def _write_folder(self, folder: str) -> None:
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
        for name, path in files_in(folder).items():
            write_table(path, _as_cells(self.tables[name]))


def is_folder(path: Any) -> bool:
    return is_path(path) and (os.path.isdir(path) or os.fsdecode(path).endswith(("/", os.sep)))


def files_in(folder: str) -> dict[str, str]:
    """Where each table goes. The names start alike, so that they are not those of the planner's own tables."""
    return {name: os.path.join(folder, f"plan-{name}.csv") for name in _TABLES}


def _as_cells(columns: Columns) -> Columns:
    """As a spreadsheet shows them."""

    def to_cell(value: Any) -> Any:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return " > ".join(map(str, value)) if isinstance(value, list) else value

    return {header: list(map(to_cell, column)) for header, column in columns.items()}
