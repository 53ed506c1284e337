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
    """The result of `plan`. Printing it gives a report, with up to 20 rows of each table.

    Each table is a dict from headers to lists. None in a table means no limit, or a saving that was not worked out.

    Attributes
    ----------
    status : str
        "optimal", or "infeasible" if some demand that has no penalty can't be met.
    value : int or float
        The total cost.
    shortfall : int or float
        All the demand that goes unmet, with or without a penalty.
    costs : dict
        The parts of `value`: "transport", "handling" and "penalty".
    links : dict
        A row for each link, in the order given: `from` and `to` in the direction used, `flow`, `unit_cost` (the mean
        over its tiers), `cost`, `capacity`, `full` and `saving`.
    sites : dict
        A row for each site: `site`, `supply`, `supplied`, `demand`, `delivered`, `throughput`, its `limit`, the `cost`
        of handling, `full` and `saving`.
    routes : dict
        A row for each path from an origin to a destination: `origin`, `destination`, `amount`, `unit_cost` with
        handling, `cost` and `path`.
    bottlenecks : dict
        A row for each bound that is reached: `kind` ("link", "site", "supply" or "minimum"), `site`, `to`, `limit`,
        `saving`, `relief` and `to_blame`.
    shortages : dict
        A row for each site that goes short: `site`, `demand`, `short`, `penalty`, and `cut_off`, which is true if no
        links lead to it from any supply.
    position : ndarray of shape (sites, 2) or None
        The sites' places on a map, if all have coordinates.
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
        """Return the five tables as data frames.

        Parameters
        ----------
        library : {"pandas", "polars", "arrow"}, default "pandas"
            Whose frames to make.

        Returns
        -------
        dict
            A frame for each table's name.

        Raises
        ------
        InputError
            If the library is unknown or not installed.

        Examples
        --------
        >>> import pdflow
        >>> best = pdflow.plan([{"from": "Mill", "to": "Shop", "cost": 2}], {"Mill": 9, "Shop": -4})
        >>> best.to_frames("arrow")["links"]["flow"].to_pylist()
        [4]
        """
        return {name: to_frame(columns, library) for name, columns in self.tables.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as `pdflow plan --json` prints it.

        Returns
        -------
        dict
            `status`, `value`, `shortfall`, `costs`, and each table as a list of rows.

        Examples
        --------
        >>> import pdflow
        >>> best = pdflow.plan([{"from": "Mill", "to": "Shop", "cost": 2}], {"Mill": 9, "Shop": -4})
        >>> best.to_dict()["routes"][0]["path"]
        ['Mill', 'Shop']
        """
        return self._totals() | {"costs": self.costs} | {name: to_rows(each) for name, each in self.tables.items()}

    def write(self, path: FilePath) -> None:
        """Write the plan to a file or a folder.

        Parameters
        ----------
        path : path or file
            A .xlsx or .json file gets every table. So does a folder, as plan-links.csv and so on; end its name with a
            slash if it is new. Any other file gets the links, as Parquet if its name says so and otherwise as CSV.

        Raises
        ------
        InputError
            If it can't be written, or a workbook is asked for without the `excel` extra.

        Examples
        --------
        >>> import io, pdflow
        >>> best = pdflow.plan([{"from": "Mill", "to": "Shop", "cost": 2}], {"Mill": 9, "Shop": -4})
        >>> best.write(file := io.StringIO())
        >>> file.getvalue().splitlines()
        ['from,to,flow,unit_cost,cost,capacity,full,saving', 'Mill,Shop,4,2,8,,no,0']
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
        """Draw the plan, as a map if every site has coordinates.

        Parameters
        ----------
        path : path, optional
            A .png, .svg or .pdf file in which to save the picture.

        Returns
        -------
        matplotlib.figure.Figure
            The picture.

        Raises
        ------
        InputError
            If the `plot` extra is not installed, or the file can't be written.

        Examples
        --------
        >>> import pdflow
        >>> best = pdflow.plan([{"from": "Mill", "to": "Shop", "cost": 2}], {"Mill": 9, "Shop": -4})
        >>> type(best.draw()).__name__
        'Figure'
        """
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
