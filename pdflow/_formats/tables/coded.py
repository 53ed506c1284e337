"""A column held as its distinct cells, so that a million rows that repeat their cells cost little Python."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdflow._arrays import Indices, Numbers


@dataclass(frozen=True)
class Coded:
    """Row `r` holds `cells[codes[r]]`. The cells are in the order of their first rows, and each is in some row.

    A table's columns of names may share one list of cells. Then that holds for those columns, taken one after another.
    """

    cells: list[Any]
    codes: Indices

    @classmethod
    def of(cls, column: Sequence[Any] | Numbers) -> Coded:
        """Raises TypeError for a cell that can't be hashed."""
        if isinstance(column, np.ndarray):
            cells, first, codes = np.unique(column, return_index=True, return_inverse=True)
            order = first.argsort()
            return cls(cells=cells[order].tolist(), codes=order.argsort()[codes])
        code_of = {cell: code for code, cell in enumerate(dict.fromkeys(column))}
        return cls(cells=list(code_of), codes=np.fromiter(map(code_of.__getitem__, column), np.int64, len(column)))

    @classmethod
    def distinct(cls, cells: list[Any]) -> Coded:
        """For cells that are known to differ."""
        return cls(cells=cells, codes=np.arange(len(cells)))

    def __len__(self) -> int:
        return self.codes.size

    def __iter__(self) -> Iterator[Any]:
        return map(self.cells.__getitem__, self.codes.tolist())

    def __getitem__(self, row: int) -> Any:
        return self.cells[self.codes[row]]

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def take(self, rows: Indices) -> Coded:
        kept = Coded.of(self.codes[rows])
        return Coded(cells=[self.cells[code] for code in kept.cells], codes=kept.codes)

    def rewritten(self, cells: list[Any]) -> Coded:
        """With these in place of its cells. Those that have become equal are merged."""
        if cells == self.cells:
            return self
        merged = Coded.of(cells)
        return Coded(cells=merged.cells, codes=merged.codes[self.codes])


Column = Coded | np.ndarray  # an array holds numbers, with nan for an empty cell
