"""What every kind of source gives the reader: sheets, each with a header to be found and columns to be read."""

import unicodedata
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple, Protocol

from pdflow._formats.tables.cells import Table

HEADER_ROWS = 100  # how far down a header may be
MOST_COLUMNS = 100_000

Score = Callable[[Sequence[Hashable]], int]  # how much a row is like the header that is sought

_NO_BREAK_SPACES = "\u00a0\u2007\u202f"


class Heading(NamedTuple):
    """A sheet's header, and where it is."""

    headers: Sequence[Hashable]
    place: str  # what messages call it
    line: int = 0
    separator: str = ""

    @property
    def width(self) -> int:
        """How many columns there are, up to the last that has a header."""
        return max((column + 1 for column, header in enumerate(self.headers) if header != ""), default=0)

    def gaps(self, columns: Mapping[str, int]) -> list[int]:
        """The columns within its width that have no header, and are not among those to be read."""
        return sorted({column for column in range(self.width) if self.headers[column] == ""} - set(columns.values()))


class Sheet(Protocol):
    @property
    def name(self) -> str:
        """What messages call it."""

    def find_heading(self, score: Score) -> Heading | None:
        """The first of the top rows that has the greatest score. None if the sheet is empty."""

    def read(self, heading: Heading, columns: Mapping[str, int], decimal: str | None) -> Table:
        """The rows below the heading, in the column that each role has."""


def normalised(text: str) -> str:
    """A file's text, spelt in one way: an accent may be saved apart from its letter, and a space as a no-break one."""
    if text.isascii():
        return text
    for space in _NO_BREAK_SPACES:
        text = text.replace(space, " ")
    return unicodedata.normalize("NFC", text)
