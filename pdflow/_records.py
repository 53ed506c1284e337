"""What problem files and solution files share: lines of a letter and numbers, and errors that name the line.

The compiled parser takes the plain records. Every other line comes here, to be read leniently or explained.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from pdflow._errors import InputError
from pdflow._files import FilePath, display_name, quote, read_text
from pdflow._network import UNLIMITED
from pdflow.kernels.jit import Array
from pdflow.kernels.text import LONGEST_FIELD, format_records, parse_records

# Ends the files that pdflow writes, so that their last number is followed by more than a line end.
LAST_LINE = b"c end\n"

_LINE = re.compile(rb"[^\r\n]*")
_TRAILING_COMMENT = re.compile(r"#|\sc(?:\s|$)")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,4})?", re.ASCII)
_INFINITY = ("inf", "+inf", "infinity", "+infinity")
# A byte-order mark left by joining files, DOS's end-of-file mark, and the typographic minus.
_TIDY = str.maketrans({"\ufeff": None, "\x1a": None, "\u2212": "-"})
_LONGEST_LINE = 4096
_MOST_DIGITS = 60  # more than a total cost can have
_RECORDS_PER_CHUNK = 1 << 14


@dataclass(frozen=True)
class Record:
    """A kind of line: its letter, what messages call it, and the names of its numbers."""

    letter: str
    name: str
    fields: tuple[str, ...]
    unlimited_field: int = -1  # the one that may be `inf`

    def lines(self, *columns: Array) -> Iterator[bytes]:
        """The text of one line per element of `columns`, in chunks."""
        text = np.empty(_RECORDS_PER_CHUNK * (len(columns) * LONGEST_FIELD + 2), np.uint8)
        for start in range(0, len(columns[0]), _RECORDS_PER_CHUNK):
            table = np.stack([column[start : start + _RECORDS_PER_CHUNK] for column in columns])
            yield text[: format_records(ord(self.letter), table, text)].tobytes()


@dataclass(frozen=True)
class Line:
    """The words of a line, of which the first is in lower case, and where in the text it starts."""

    position: int
    words: list[str]


class Reader:
    """A cursor in a file's text."""

    def __init__(self, path: FilePath) -> None:
        self.name = display_name(path)
        text = read_text(path)
        self._length = len(text)
        self._text = text if text.endswith((b"\n", b"\r")) else text + b"\n"
        self._position = 0

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {self.line_number(position)}: {cause}")

    def error_at_end(self, cause: str) -> InputError:
        return self.error(len(self._text.rstrip()), cause)

    def line_number(self, position: int) -> int:
        newlines, returns, pairs = (self._text.count(end, 0, position) for end in (b"\n", b"\r", b"\r\n"))
        return 1 + newlines + returns - pairs

    def starts_with(self, prefix: bytes) -> bool:
        return self._text.startswith(prefix)

    def next_line(self) -> Line | None:
        """The next line that is neither blank nor a comment."""
        while self._position < len(self._text):
            if line := self._take_line():
                return line
        return None

    def read_tables(self, records: Sequence[Record], limits: Sequence[int]) -> list[Array]:
        """Read the rest of the file: two kinds of record, at most `limits` of each.

        Each table has a row per field, and a last row with each record's position.
        """
        tables = [self._empty_table(record, limit) for record, limit in zip(records, limits, strict=True)]
        kinds = np.array([(ord(record.letter), record.unlimited_field) for record in records], np.int64)
        counts = np.zeros(len(records), np.int64)
        text = np.frombuffer(self._text, np.uint8)
        while self._position < len(text):
            self._position = parse_records(text, self._position, kinds, tables[0], tables[1], counts)
            if line := self._take_line():
                kind = self._kind_of(line, records)
                numbers = self._parse_record(line, records[kind])
                if counts[kind] == limits[kind]:
                    cause = f"more {records[kind].name} lines than the {limits[kind]} that the `p` line allows"
                    raise self.error(line.position, cause)
                tables[kind][:, counts[kind]] = (*numbers, line.position)
                counts[kind] += 1
        return [table[:, :count] for table, count in zip(tables, counts, strict=True)]

    def require_count(self, record: Record, table: Array, expected: int) -> None:
        if table.shape[1] < expected:
            cause = f"the file ends after {table.shape[1]} of its {expected} {record.name} lines; is it cut short?"
            raise self.error_at_end(cause)

    def require_last_line_end(self, tables: Sequence[Array]) -> None:
        """A record without its line end may have lost digits too."""
        for table in tables:
            if table.size and self._runs_to_the_end(table[-1, -1]):
                raise self.error(table[-1, -1], "the file ends in the middle of this line; is it cut short?")

    def require_distinct(self, nodes: Array, positions: Array, what: str) -> None:
        order = np.argsort(nodes, kind="stable")
        repeats = order[1:][nodes[order[1:]] == nodes[order[:-1]]]
        if len(repeats):
            node = nodes[repeats.min()]
            earlier = self.line_number(positions[np.argmax(nodes == node)])
            raise self.error(positions[repeats.min()], f"node {node} already has a {what}, on line {earlier}")

    def integer(self, line: Line, index: int, field: str) -> int:
        """The exact value of a word such as `12`, `+12`, `12.0` or `1.2e1`, even beyond 64 bits."""
        word = line.words[index]
        if not _NUMBER.fullmatch(word):
            raise self._malformed(line, f"the {field} {quote(word)} is not a number")
        value = Decimal(word)
        if value != value.to_integral_value():
            raise self.error(line.position, f"the {field} {quote(word)} is not a whole number; scale the data")
        if value and value.adjusted() > _MOST_DIGITS:
            raise self.error(line.position, f"the {field} {quote(word)} is too large")
        return int(value)

    def _take_line(self) -> Line | None:
        """Move past one line. A blank line or a comment gives None."""
        start, end = self._position, self._end_of_line(self._position)
        self._position = end + 1
        content = self._text[start:end].decode(errors="replace").translate(_TIDY).strip()
        if not content or content[0] in "cC#":
            return None
        if "\0" in content:
            raise self.error(start, "binary data where text was expected")
        if len(content) > _LONGEST_LINE:
            raise self.error(start, f"the line is too long, at {len(content)} characters")
        first, *rest = _TRAILING_COMMENT.split(content, maxsplit=1)[0].split()
        return Line(start, [first.lower(), *rest])

    def _end_of_line(self, position: int) -> int:
        match = _LINE.match(self._text, position)
        assert match  # it matches the empty string
        return match.end()

    def _runs_to_the_end(self, position: int) -> bool:
        return self._end_of_line(position) >= self._length

    def _empty_table(self, record: Record, limit: int) -> Array:
        """The text's length bounds the table too, so that a false header cannot claim much memory."""
        shortest_line = 2 * len(record.fields) + 2
        return np.empty((len(record.fields) + 1, min(limit, len(self._text) // shortest_line)), np.int64)

    def _kind_of(self, line: Line, records: Sequence[Record]) -> int:
        letters = [record.letter for record in records]
        if line.words[0] == "p":
            raise self.error(line.position, "a second `p` line; a file holds one problem")
        if line.words[0] not in letters:
            expected = ", ".join(f"`{letter}`" for letter in letters)
            raise self.error(line.position, f"expected an {expected} or `c` line, not {quote(' '.join(line.words))}")
        return letters.index(line.words[0])

    def _parse_record(self, line: Line, record: Record) -> list[int]:
        found, expected = len(line.words) - 1, len(record.fields)
        if found != expected:
            cause = f"an `{record.letter}` line needs {expected} numbers ({', '.join(record.fields)}), but has {found}"
            raise self._malformed(line, cause) if found < expected else self.error(line.position, cause)
        return [self._int64(line, record, index) for index in range(expected)]

    def _int64(self, line: Line, record: Record, index: int) -> int:
        word, field, may_be_unlimited = line.words[index + 1], record.fields[index], index == record.unlimited_field
        if may_be_unlimited and word.lower() in _INFINITY:
            return UNLIMITED
        value = self.integer(line, index + 1, field)
        if abs(value) > UNLIMITED:
            hint = "; write `inf` for no limit" if may_be_unlimited and value > 0 else ""
            raise self.error(line.position, f"the {field} {quote(word)} does not fit in 64 bits{hint}")
        return value

    def _malformed(self, line: Line, cause: str) -> InputError:
        hint = "; is the file cut short?" if self._runs_to_the_end(line.position) else ""
        return self.error(line.position, cause + hint)


def first_true(mask: Array) -> int | None:
    return int(np.argmax(mask)) if mask.any() else None
