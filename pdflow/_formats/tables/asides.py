"""Rows that are no data: empty ones, units under the header, totals and notes. Only the empty go in silence."""

import contextlib
import math
import re
from collections.abc import Container, Hashable, Sequence
from typing import Any

import numpy as np

from pdflow._formats.tables.cells import NAME_ROLES, WORD_ROLES, Table, is_empty
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.numbers import Dialect, NotANumber, is_dash, is_infinity

_TOTAL_WORDS = r"(sub-?)?total[es]?|totaal|sums?|summe|gesamt|итого|合計|合计"
_TOTAL = re.compile(rf"(grand )?({_TOTAL_WORDS}):?", re.IGNORECASE)
_SOME_TOTAL = re.compile(rf"\b({_TOTAL_WORDS})\b", re.IGNORECASE)  # such as `North total`
_NAMES_UNIT = re.compile(r"[(\[].*[)\]]|units?:?|text|name|[-\u2013\u2014]", re.IGNORECASE)
_WORDS_IN_A_NOTE = 3  # at least
_SUM_TOLERANCE = 0.01  # a spreadsheet rounds the numbers and their sum separately


def without_asides(table: Table, known: Container[Hashable] | None = None) -> Table:
    """`known` holds the names that other tables use, if there are any: a real node may be called `Total`."""
    roles = [role for role in table.columns if role in NAME_ROLES]
    if not (roles and len(table)):
        return table
    lacks_name = np.logical_or.reduce([table.is_blank(role) for role in roles])
    is_aside = lacks_name.copy()
    for role in table.columns if lacks_name.any() else ():
        is_aside &= table.is_blank(role)
    if is_aside.any() and not table.is_file:  # the frame's rows no longer line up with the answer's
        table.warn(int(is_aside.argmax()), "skipped an empty row")
    if not is_aside[first := int(is_aside.argmin())] and _holds_units(table, first):
        is_aside[first] = True
        table.warn(first, "skipped a row of units")
    suspects = lacks_name
    suspects[-1] = True
    if len(roles) == 1 and isinstance(names := table.columns[roles[0]], Coded):
        suspects |= np.array([is_total(name, loosely=True) for name in names.cells])[names.codes]
    for row in np.flatnonzero(suspects & ~is_aside).tolist():
        own = [table.columns[role][row] for role in roles]
        if _holds_totals(table, row, own, known):
            is_aside[row] = True
            table.warn(row, "skipped a totals row")
        elif any(map(is_empty, own)):
            if not is_note([column[row] for column in table.columns.values()]):
                break  # it will be refused
            is_aside[row] = True
            table.warn(row, "skipped a note")
        elif known is None and is_total(own[0]) and not _is_used_again(table, roles, own[-1]):
            table.warn(row, f"{own[0]!r} is read as a name, since its row is not the sum of the others")
    return table.take(np.flatnonzero(~is_aside)) if is_aside.any() else table


def _is_used_again(table: Table, roles: list[str], name: Hashable) -> bool:
    return sum(list(table.columns[role]).count(name) for role in roles) > 1


def is_total(cell: Any, loosely: bool = False) -> bool:
    return isinstance(cell, str) and bool(_SOME_TOTAL.search(cell) if loosely else _TOTAL.fullmatch(cell.strip()))


def _holds_units(table: Table, row: int) -> bool:
    """It has no name and no number, but words or dashes where the numbers go."""
    cells = {role: cell for role, column in table.columns.items() if not is_empty(cell := column[row])}
    units = [cell for role, cell in cells.items() if role not in WORD_ROLES]
    is_nameless = all(_NAMES_UNIT.fullmatch(str(cell)) for role, cell in cells.items() if role in NAME_ROLES)
    return is_nameless and bool(units) and all(map(_is_unit, units))


def _is_unit(cell: Any) -> bool:
    return isinstance(cell, str) and not (is_total(cell) or is_infinity(cell) or re.search(r"(?<![^\W\d])\d", cell))


def _holds_totals(table: Table, row: int, names: list[Any], known: Container[Hashable] | None) -> bool:
    given = [name for name in names if not (is_empty(name) or is_dash(name))]
    if not given:
        return any(is_total(column[row]) for column in table.columns.values()) or any(_agreements(table, row))
    if len(given) < len(names):
        return all(is_total(name, loosely=True) for name in given)
    if known is not None and (given[0] in known or is_total(given[0])):
        return given[0] not in known
    is_labelled = is_total(given[0], loosely=True) if len(names) == 1 else all(map(is_total, given))
    return is_labelled and all(_agreements(table, row) or [False])


def is_note(cells: Sequence[Any]) -> bool:
    """Whether a row holds only a sentence."""
    filled = [cell for cell in cells if not is_empty(cell)]
    return len(filled) == 1 and isinstance(filled[0], str) and len(filled[0].split()) >= _WORDS_IN_A_NOTE


def _agreements(table: Table, row: int) -> list[bool]:
    """For each of its numbers but 0, whether it is the sum of the others in its column."""
    agreements = []
    for role, column in table.columns.items():
        if role not in WORD_ROLES:
            if isinstance(column, Coded):
                dialect = table.dialect(role)._replace(proven=True)
                column = np.array([_value(cell, dialect) or 0 for cell in column.cells], float)[column.codes]
            values = np.where(np.isfinite(column), column, 0).astype(float)
            if values[row]:
                agreements.append(math.isclose(values[row], values.sum() - values[row], rel_tol=_SUM_TOLERANCE))
    return agreements


def _value(cell: Any, dialect: Dialect) -> float | None:
    with contextlib.suppress(NotANumber, OverflowError):
        return None if is_empty(cell) else float(dialect.read(cell)[0])
    return None
