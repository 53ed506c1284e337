"""A grid of costs with names on its edges, and perhaps supplies and demands in its margins: a transport table."""

import dataclasses
import math
import re
import warnings
from collections.abc import Container, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._formats.tables.asides import is_total, without_asides
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.columns import amount_of, words
from pdflow._formats.tables.numbers import is_dash, side_by_side, to_array
from pdflow._formats.tables.reading import Reading, Source
from pdflow._formats.tables.sheet import Heading, Sheet
from pdflow._text import quote

_MARGINS = {
    "supply": re.compile(amount_of("(supply|supplies|capacity|available|availability|stock)")),
    "demand": re.compile(amount_of("(demands?|requirements?|required|need|needed|orders?)")),
}


class Found(NamedTuple):
    sheet: Sheet
    heading: Heading


class Grid(NamedTuple):
    """Link `l` goes from `origins[tail[l]]` to `destinations[head[l]]`. The amounts are None without margins."""

    origins: list[Hashable]
    destinations: list[Hashable]
    supply: Numbers | None
    demand: Numbers | None
    tail: Indices
    head: Indices
    cost: Numbers


def _margin(label: Hashable) -> str | None:
    """What a row or a column with this label holds, unless it is a site's."""
    spelt = words(label) if isinstance(label, str) else ""
    return next((role for role, pattern in _MARGINS.items() if pattern.fullmatch(spelt)), None)


def find_grid(source: Source, sites: Container[Hashable] = ()) -> list[Found]:
    """The sheets whose header is mostly the names of `sites`, or that have a margin at the right and at the foot."""

    def score(headers: Sequence[Hashable]) -> int:
        named = [header for header in headers[1:] if header != ""]
        if 2 * (count := sum(header in sites for header in named)) > len(named):
            return count
        return len(named) if len(named) > 1 and any(map(_margin, named[-2:])) else 0

    found = [Found(sheet, heading) for sheet in source.sheets if (heading := sheet.find_heading(score))]
    return [each for each in found if score(each.heading.headers) and _has_names_on_its_edges(each, sites)]


def _has_names_on_its_edges(found: Found, sites: Container[Hashable]) -> bool:
    if any(header in sites for header in found.heading.headers[1:]):
        return True
    try:
        labels = found.sheet.read(found.heading, {"node": _label_column(found.heading)}, None).columns["node"]
    except InputError:
        return False
    return isinstance(labels, Coded) and any(map(_margin, labels.cells))


def _label_column(heading: Heading) -> int:
    """The corner above the rows' names may be empty, and so may the columns to its left."""
    first = next(column for column, header in enumerate(heading.headers) if header != "")
    return max(first - 1, 0)


def read_grid(reading: Reading, found: Found) -> Grid:
    """An empty cell, a dash and `inf` mean that there is no link."""
    sheet, heading = found
    table, roles = _read_cells(reading, found)
    labels = table.names("node", distinct=True).cells
    is_site = np.array([_margin(label) is None for label in labels], np.bool_)
    foot, body = table.take(np.flatnonzero(~is_site)), table.take(np.flatnonzero(is_site))
    right = [role for role in roles if _margin(table.headers[role])]
    columns = [role for role in roles if role not in right]
    edges = [table.headers[role] for role in right] + list(foot.names("node"))
    kinds = list(map(_margin, edges))
    if kinds and (len(right) != 1 or sorted(map(str, kinds)) != ["demand", "supply"]):
        raise InputError(f"{heading.place}: a grid needs one column and one row for its supplies and its demands")
    names = body.names("node").cells, [table.headers[role] for role in columns]
    if len(set(names[1])) < len(columns):
        repeat = next(name for at, name in enumerate(names[1]) if name in names[1][:at])
        raise InputError(f"{heading.place}: two columns are called {quote(str(repeat))}")
    amounts: Sequence[Numbers | None] = None, None
    if kinds:  # an empty supply could mean none or any, so it is refused
        in_rows = body.amounts(right[0], infinite=kinds[0] == "supply")
        in_columns = [foot.amounts(role, infinite=kinds[1] == "supply").tolist()[0] for role in columns]
        amounts = in_rows, to_array(in_columns)
    cost = _read_costs(body, columns)
    margins = dict(zip(map(str, kinds), map(str, edges), strict=True))
    reading.note(sheet, {"cost": f"a grid of {len(body):,} by {len(columns):,}", **margins}, [])
    if kinds[:1] == ["demand"]:
        cost, names, amounts = cost.T, names[::-1], amounts[::-1]
    tail, head = np.nonzero(cost != math.inf)
    origins, destinations = names
    supply, demand = amounts
    return Grid(origins, destinations, supply, demand, tail=tail, head=head, cost=cost[tail, head])


def _read_cells(reading: Reading, found: Found) -> tuple[Table, list[str]]:
    """The table, and the roles that it has for the columns after the names."""
    sheet, heading = found
    label, roles = _label_column(heading), {}
    for column, header in enumerate(heading.headers):
        if column > label and is_total(header):
            warnings.warn(f"{heading.place}: skipped a totals column", stacklevel=2)
        elif column > label and header != "":
            roles[f"column {column}"] = column
    table = reading.read_columns(sheet, heading, {"node": label, **roles})
    return without_asides(table, known=()), list(roles)


def _read_costs(body: Table, columns: list[str]) -> Numbers:
    """With inf where there is no link."""
    cells, has_dashes = dict(body.columns), False
    for role in columns:
        if isinstance(column := cells[role], Coded) and any(map(is_dash, column.cells)):
            cells[role], has_dashes = column.rewritten(["" if is_dash(cell) else cell for cell in column.cells]), True
    if has_dashes:
        warnings.warn(f"{body.name}: a dash in the grid is read as no link; write 0 for a free one", stacklevel=2)
    body = dataclasses.replace(body, columns=cells)
    return side_by_side([body.numbers(role, math.inf, infinite=True) for role in columns], len(body))
