"""A long CSV text, split by Arrow. It takes only a text with one row on each line, and leaves any other to `text`.

The top of the text has been read already, and shows which columns hold plain numbers. Arrow converts those. Every
other column is coded, so `Table` reads each of its distinct cells just as it would in a short file. Each thread takes
a part of the text, a piece at a time, so that Arrow's own copy stays small.
"""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from pdflow._arrays import Numbers
from pdflow._checks import check_memory
from pdflow._formats.files import after_line, count_line_ends, decode
from pdflow._formats.tables.arrow import Coder, groups_of, join, to_numbers
from pdflow._formats.tables.cells import WORD_ROLES, Table
from pdflow._formats.tables.coded import Coded, Column
from pdflow._formats.tables.numbers import EXACT_IN_A_FLOAT, narrowed, proven_mark
from pdflow._formats.tables.sheet import Heading, normalised
from pdflow._scale import largest
from pdflow.sched.host import usable_cores
from pdflow.sched.team import Team

_PIECE_BYTES = 1 << 20  # `python -m bench tables` measures it
_BYTES_PER_BYTE = 6  # about the most memory that the columns take, for each byte of text
_TINY_EXPONENT = re.compile(rb"-(?<=[0-9.,][eE]-)[0-9]{3}")
_PLAIN = {mark: re.compile(rf"(-?[0-9]+([{mark}][0-9]+)?([eE][-+]?[0-9]+)?)?") for mark in ".,"}


class _Irregular(Exception):
    """A row or a number is not as the top of the text suggested."""


def read_in_bulk(data: bytes, heading: Heading, columns: Mapping[str, int], sample: Table) -> Table | None:
    """`sample` holds the first rows. None if the text is irregular."""
    if b"\0" in data or len(set(columns.values())) < len(columns):
        return None
    check_memory(_BYTES_PER_BYTE * len(data), f"to read {sample.name}")
    dialects = {role: sample.dialect(role) for role in columns if role not in WORD_ROLES}
    mark = next((each.mark for each in dialects.values() if each.mark and each.mark != heading.separator), ".")
    plain = [role for role, each in dialects.items() if each.mark in (mark, None) and _is_plain(sample, role, mark)]
    types = {role: pa.float64() if dialects[role].mark else pa.int64() for role in plain}
    with contextlib.suppress(_Irregular):
        table = _Splitter(heading, columns, sample, types, mark).read(data)
        if all(proven_mark(table.coded(role).cells) in (mark, None) for role in dialects.keys() - plain) or not plain:
            return dataclasses.replace(table, mark_shown=mark if any(dialects[role].proven for role in plain) else None)
    with contextlib.suppress(_Irregular):
        return _Splitter(heading, columns, sample, {}, mark).read(data) if plain else None
    return None


def _is_plain(sample: Table, role: str, mark: str) -> bool:
    return all(map(_PLAIN[mark].fullmatch, sample.coded(role).cells))


class _Splitter:
    """It reads the roles in `types` as numbers."""

    def __init__(
        self, heading: Heading, columns: Mapping[str, int], sample: Table, types: Mapping[str, Any], mark: str
    ) -> None:
        self._sample, self._separator = sample, heading.separator
        self._columns, self._types, self._groups = columns, types, groups_of(columns.keys() - types, columns)
        wanted = {str(column): types.get(role, pa.binary()) for role, column in columns.items()}
        empty = {*heading.gaps(columns), *range(heading.width, len(heading.headers))}.difference(sample.headerless)
        wanted |= {str(column): pa.null() for column in empty}
        names = list(map(str, range(len(heading.headers))))
        self._options = (
            csv.ReadOptions(column_names=names, use_threads=False, block_size=2 * _PIECE_BYTES),
            csv.ParseOptions(delimiter=heading.separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=wanted, include_columns=list(wanted), null_values=[""], decimal_point=mark),
        )

    def read(self, data: bytes) -> Table:
        sample = self._sample
        first_line = int(sample.places[0])
        cuts = [after_line(data, 0, first_line - 1)]
        while cuts[-1] < len(data):
            cuts.append(after_line(data, cuts[-1] + _PIECE_BYTES))
        threads = min(usable_cores(), len(cuts) - 1)
        shares = np.array_split(list(itertools.pairwise(cuts)), threads)
        with contextlib.closing(Team(threads)) as team:
            parts = team.run(lambda rank: self._read_part(data, shares[rank].tolist()), threads)
        found: dict[str, Column] = {}
        for role in self._types:
            values = np.concatenate([piece for numbers, _ in parts for piece in numbers.pop(role)])
            found[role] = narrowed(values) if values.dtype.kind == "f" else values
        for group, roles in enumerate(self._groups):
            text, codes = join([coders[group] for _, coders in parts], b"\n")
            cells, merged = _tidy(text, sample.name)
            for role, own in zip(roles, codes, strict=True):
                found[role] = Coded(cells=cells, codes=own if merged is None else merged[own])
        places = range(first_line, first_line + max(map(len, found.values())))
        return dataclasses.replace(sample, columns={role: found[role] for role in self._columns}, places=places)

    def _read_part(self, data: bytes, pieces: list[list[int]]) -> tuple[dict[str, list[Numbers]], list[Coder]]:
        """The pieces of each column of numbers, and a coder for each group of the others."""
        numbers: dict[str, list[Numbers]] = {role: [] for role in self._types}
        coders = [Coder(len(roles)) for roles in self._groups]
        for begin, end in pieces:
            piece = memoryview(data)[begin:end]
            try:
                table = csv.read_csv(pa.py_buffer(piece), *self._options)
            except pa.ArrowInvalid:
                raise _Irregular from None
            has_quotes = data.find(b'"', begin, end) >= 0
            if has_quotes and not _is_quoted_as_usual(bytes(piece), table.num_rows, self._separator):
                raise _Irregular
            for role, found in numbers.items():
                found.append(_exact_numbers(table[str(self._columns[role])]))
                if _may_be_misread(found[-1], self._types[role], piece):
                    raise _Irregular
            for coder, roles in zip(coders, self._groups, strict=True):
                coder.append(table[str(self._columns[role])] for role in roles)
        return numbers, coders


def _is_quoted_as_usual(piece: bytes, rows: int, separator: str) -> bool:
    """Whether quotes enclose whole cells, and join no lines. Arrow forgives what `text` refuses."""
    letters = np.frombuffer(b"\n" + piece + b"\n", np.uint8)
    quotes = np.flatnonzero(letters == ord('"'))
    outside = letters[np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])]
    are_whole = quotes.size % 2 == 0 and np.isin(outside, list(f'{separator}"\r\n'.encode())).all()
    return bool(are_whole) and rows == count_line_ends(piece) + (piece[-1] not in b"\r\n")


def _may_be_misread(values: Numbers, kind: Any, piece: memoryview) -> bool:
    """Arrow takes `0x10` for an integer, and `1e-400` for 0."""
    if pa.types.is_integer(kind):
        return b"0x" in bytes(piece).lower()
    return not values.all() and bool(_TINY_EXPONENT.search(piece))


def _exact_numbers(array: Any) -> Numbers:
    """Arrow also takes `nan`, and rounds what is too large."""
    if (values := to_numbers(array)) is None or np.count_nonzero(np.isnan(values)) != array.null_count:
        raise _Irregular
    if largest(np.nan_to_num(values) if array.null_count else values) >= EXACT_IN_A_FLOAT:
        raise _Irregular
    return values


def _tidy(lines: bytes, name: str) -> tuple[list[str], Numbers | None]:
    """Distinct cells, as `text` would give them. If some have become equal, also the new code of each."""
    text = normalised(decode(lines, name))
    if text.count("\n") != lines.count(b"\n"):
        raise _Irregular
    cells = text.split("\n")[:-1]
    trimmed = list(map(str.strip, cells))
    if ('"' in text or "#" in text) and any(cell.startswith(('"', "# ")) for cell in trimmed):
        raise _Irregular  # a quote after a space, or a comment
    if trimmed == cells and text.encode() == lines:
        return cells, None
    merged = Coded.of(trimmed)
    return merged.cells, merged.codes
