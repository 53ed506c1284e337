"""A grid of costs with names on its edges, and perhaps supplies and demands in its margins: a transport table."""

import contextlib
import dataclasses
import math
import re
import warnings
from collections.abc import Container, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._formats.network_layouts import LINKS, SITES
from pdflow._formats.tables.asides import is_total, without_asides
from pdflow._formats.tables.cells import Table, are_words
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.columns import Matcher, amount_of, words
from pdflow._formats.tables.numbers import is_dash, side_by_side, to_array
from pdflow._formats.tables.reading import Reading, Source, headerless_columns
from pdflow._formats.tables.sheet import Heading, Sheet
from pdflow._text import quote

_MARGINS = {
    "supply": amount_of("(supply|supplies|capacity|available|availability|stock)"),
    "demand": amount_of("(demands?|requirements?|required|need|needed|orders?)"),
}


class Found(NamedTuple):
    sheet: Sheet
    heading: Heading
    labels: int  # the column that names the rows


class Grid(NamedTuple):
    """The amounts are None if it has no margins."""

    origins: list[Hashable]
    destinations: list[Hashable]
    cost: Numbers  # (origins, destinations), with inf where there is no link
    supply: Numbers | None = None
    demand: Numbers | None = None


def _margin(label: Hashable) -> str | None:
    """What a row or a column with this label holds, unless it is a site's."""
    spelt = words(label) if isinstance(label, str) else ""
    return next((role for role, pattern in _MARGINS.items() if re.fullmatch(pattern, spelt)), None)


def find_grid(source: Source, sites: Container[Hashable] = ()) -> list[Found]:
    """The sheets with a margin in one column and in one row. Given `sites`, those whose edges name them."""

    def score(headers: Sequence[Hashable]) -> int:
        named = [header for header in headers if header != ""]
        if 2 * (count := sum(header in sites for header in named)) >= max(len(named), 2):
            return count + (headers[0] not in sites)  # a row below has its own name, and costs that may be names too
        return int(not sites and len(headers) > 2 and len(named) > 1 and any(map(_margin, named[:3] + named[-3:])))

    found = []
    for sheet in source.sheets:
        if (heading := sheet.find_heading(score)) and score(heading.headers):
            columns = (each for each in _edges(heading) if _names_rows(sheet, heading, each, sites))
            found += [] if (labels := next(columns, None)) is None else [Found(sheet, heading, labels)]
    return found


def refuse_unlabelled_margins(source: Source) -> None:
    """A margin that is called `Total` does not say whether it holds the supplies or the demands."""
    for sheet in source.sheets:
        heading = sheet.find_heading(lambda headers: len(headers) > 2 and is_total(headers[-1]))
        if heading and is_total(heading.headers[-1]) and not Matcher(LINKS, {}).roles_in(heading.headers):
            raise InputError(f"{heading.place}: if this is a grid of costs, label its margins Supply and Demand")


def _edges(heading: Heading) -> list[int]:
    """The columns that may name the rows. The corner above those names may be empty."""
    named = [column for column, header in enumerate(heading.headers) if header != ""]
    edges = dict.fromkeys([named[0] - 1, named[0], named[-1] + 1, named[-1]])
    return [column for column in edges if 0 <= column < len(heading.headers)]


def _names_rows(sheet: Sheet, heading: Heading, column: int, sites: Container[Hashable]) -> bool:
    with contextlib.suppress(InputError):
        labels = sheet.read(_with_corner(heading, column), {"node": column}, None).coded("node").cells
        return heading.headers[column] not in sites and any(_margin(label) or label in sites for label in labels)
    return False


def _with_corner(heading: Heading, column: int) -> Heading:
    headers = list(heading.headers)
    headers[column] = headers[column] or "name"
    return heading._replace(headers=headers)


def read_grid(reading: Reading, found: Found) -> Grid:
    """An empty cell, a dash and `inf` mean that there is no link."""
    table, roles, notes = _read_cells(reading, found)
    is_site = np.array([_margin(label) is None for label in table.names("node", distinct=True)], np.bool_)
    foot, body = table.take(np.flatnonzero(~is_site)), table.take(np.flatnonzero(is_site))
    side = [role for role in roles if _margin(table.headers[role])]
    columns = [role for role in roles if role not in side]
    margins = [table.headers[role] for role in side] + list(foot.names("node"))
    kinds = [str(_margin(label)) for label in margins]
    if kinds and (len(side) != 1 or sorted(kinds) != ["demand", "supply"]):
        raise InputError(f"{found.heading.place}: a grid needs one column and one row for its supplies and its demands")
    matcher = Matcher(SITES, {})
    for label in [*(table.headers[role] for role in columns), *body.names("node")]:
        if matcher.roles_in([label]) & {"handling", "penalty", "throughput"}:
            raise InputError(f"{table.name}: {quote(str(label))} is no site; give it in a table of sites, by --nodes")
    above = Coded.of([table.headers[role] for role in columns])
    if len(above.cells) < len(above):
        repeat = above.cells[int(np.bincount(above.codes).argmax())]
        raise InputError(f"{found.heading.place}: two columns are called {quote(str(repeat))}")
    size = f"a grid of {len(body):,} by {len(columns):,}"
    reading.note(found.sheet, {"cost": size} | dict(zip(kinds, map(str, margins), strict=True)), notes)
    beside, cost = list(body.names("node")), _read_costs(body, columns)
    if not kinds:
        return Grid(origins=beside, destinations=above.cells, cost=cost)
    # An empty supply could mean none or any, so it is refused.
    by_row = body.amounts(side[0], infinite=kinds[0] == "supply")
    by_column = to_array([foot.amounts(role, infinite=kinds[1] == "supply").tolist()[0] for role in columns])
    amounts, labels = {kinds[0]: by_row, kinds[1]: by_column}, dict(zip(kinds, margins, strict=True))
    reading.units.add(dataclasses.replace(table, columns=amounts, headers=labels))
    if kinds[0] == "supply":
        return Grid(origins=beside, destinations=above.cells, cost=cost, supply=by_row, demand=by_column)
    return Grid(origins=above.cells, destinations=beside, cost=cost.T, supply=by_column, demand=by_row)


def _read_cells(reading: Reading, found: Found) -> tuple[Table, list[str], list[Hashable]]:
    """The table, its roles for the columns of numbers, and the headers of the columns that hold only words."""
    heading, columns = _with_corner(found.heading, found.labels), {}
    for column, header in enumerate(heading.headers):
        if is_total(header):
            warnings.warn(f"{heading.place}: skipped a totals column", stacklevel=2)
        elif column != found.labels and header != "":
            columns[f"column {column}"] = column
    table = reading.read_columns(found.sheet, heading, {"node": found.labels, **columns})
    notes = [role for role in columns if are_words(getattr(table.columns[role], "cells", ()))]
    table = dataclasses.replace(
        table, columns={role: each for role, each in table.columns.items() if role not in notes}
    )
    roles = [role for role in columns if role not in notes]
    unread = [*(table.headers[role] for role in notes), *headerless_columns(table, heading)]
    return without_asides(table, known=()), roles, unread


def _read_costs(body: Table, columns: list[str]) -> Numbers:
    cells, has_dashes = dict(body.columns), False
    for role in columns:
        if isinstance(column := cells[role], Coded) and any(map(is_dash, column.cells)):
            cells[role], has_dashes = column.rewritten(["" if is_dash(cell) else cell for cell in column.cells]), True
    if has_dashes:
        warnings.warn(f"{body.name}: a dash in the grid is read as no link; write 0 for a free one", stacklevel=2)
    body = dataclasses.replace(body, columns=cells)
    return side_by_side([body.numbers(role, math.inf, infinite=True) for role in columns], len(body))
