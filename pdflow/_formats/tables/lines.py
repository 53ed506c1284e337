"""Columns as lines of text. Arrow formats and joins many rows, and Python a few."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from pdflow._formats.tables.coded import Coded
from pdflow.sched.host import usable_cores
from pdflow.sched.team import Team

Piece = str | Coded | np.ndarray  # text for every line, a column of text, or one of numbers

_MANY = 30_000  # rows, which repay importing Arrow. `python -m bench tables` measures it
_ROWS_AT_ONCE = 1 << 16


def lines_of(pieces: Sequence[Piece], spell: Callable[[Any], str]) -> Iterator[bytes]:
    """For each row, its pieces one after another. `spell` is how Python writes a number, as Arrow would or nearly."""
    rows = max((len(piece) for piece in pieces if not isinstance(piece, str)), default=0)
    if rows >= _MANY:
        yield from _by_arrow(pieces, rows)
    elif rows:
        columns = (
            [piece] * rows
            if isinstance(piece, str)
            else piece
            if isinstance(piece, Coded)
            else map(spell, piece.tolist())
            for piece in pieces
        )
        yield "".join(itertools.chain.from_iterable(zip(*columns, strict=True))).encode(errors="backslashreplace")


def _by_arrow(pieces: Sequence[Piece], rows: int) -> Iterator[bytes]:
    import pyarrow as pa
    from pyarrow import compute

    from pdflow._formats.tables.arrow import from_numbers, from_texts

    texts = [from_texts([piece] if isinstance(piece, str) else getattr(piece, "cells", [])) for piece in pieces]

    def part(piece: Piece, text: Any, chosen: slice) -> Any:
        if isinstance(piece, Coded):
            return text.take(from_numbers(piece.codes[chosen]))
        return text[0] if isinstance(piece, str) else from_numbers(piece[chosen]).cast(pa.large_string())

    def join(first: int, rank: int) -> bytes:
        begin = first + rank * _ROWS_AT_ONCE
        parts = map(part, pieces, texts, itertools.repeat(slice(begin, begin + _ROWS_AT_ONCE)))
        lines = compute.binary_join_element_wise(*parts, from_texts([""])[0])
        return bytes(lines.buffers()[2][: np.frombuffer(lines.buffers()[1], np.int64)[len(lines)]])

    with contextlib.closing(Team(usable_cores())) as team:
        for first in range(0, rows, team.most * _ROWS_AT_ONCE):
            yield from team.run(partial(join, first), min(team.most, -((first - rows) // _ROWS_AT_ONCE)))
