"""What problem files and solution files share: lines of a letter and numbers, and errors that name the line.

The compiled parser takes the plain records. Every other line comes here, to be read leniently or explained.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from pdflow._arrays import Indices, Mask, Numbers, Words
from pdflow._errors import InputError
from pdflow._numbers import UNLIMITED
from pdflow._text import quote
from pdflow.kernels.text import (
    KIND_WORDS,
    LETTER,
    LONGEST_FIELD,
    UNLIMITED_FIELD,
    WHOLE_FIELDS,
    format_records,
    parse_records,
)

# Ends the files that pdflow writes, so that their last number is followed by more than a line end.
LAST_LINE = b"c end\n"

_LINE = re.compile(rb"[^\r\n]*")
_TRAILING_COMMENT = re.compile(r"#|\sc(?:\s|$)")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,4})?", re.ASCII)
_INFINITY = ("inf", "+inf", "infinity", "+infinity")
# A byte-order mark left by joining files, DOS's end-of-file mark, and the typographic minus.
_TIDY = str.maketrans({"\ufeff": None, "\x1a": None, "\u2212": "-"})
_LONGEST_LINE = 4096
_RECORDS_PER_CHUNK = 1 << 14  # formatted at a time; `python -m bench files` measures writing
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])  # those that a float holds exactly


@dataclass(frozen=True)
class Columns:
    """The records of one kind. `columns["cost"]` is the array of a field, by the name that its `Record` gives it."""

    fields: dict[str, Numbers]
    position: Indices  # of each record in the text

    def __getitem__(self, field: str) -> Numbers:
        return self.fields[field]


@dataclass(frozen=True)
class Record:
    """A kind of line: its letter, what messages call it, and the names of its numbers."""

    letter: str
    name: str
    fields: tuple[str, ...]
    node_fields: int  # how many come first; the others may have decimals
    may_be_infinite: tuple[str, ...] = ()  # fields. The compiled parser takes `inf` in the first of them
    words: tuple[str, ...] = ()  # what the last field holds instead of a number; it is read as the word's index

    def lines(self, *columns: Numbers) -> Iterator[bytes]:
        """The text of one line per element of `columns`, in chunks."""
        text = np.empty(_RECORDS_PER_CHUNK * (len(columns) * LONGEST_FIELD + 2), np.uint8)
        for start in range(0, len(columns[0]), _RECORDS_PER_CHUNK):
            parts = [column[start : start + _RECORDS_PER_CHUNK] for column in columns]
            if all(part.dtype == np.int64 for part in parts):
                yield text[: format_records(ord(self.letter), np.stack(parts), text)].tobytes()
            else:  # Python writes the shortest digits that give the same float back
                line = self.letter + " %r" * len(parts) + "\n"
                yield "".join(line % row for row in zip(*(part.tolist() for part in parts), strict=True)).encode()


@dataclass(frozen=True)
class Line:
    """The words of a line, of which the first is in lower case, and where in the text it starts."""

    position: int
    words: list[str]


class Reader:
    """A cursor in a file's text."""

    def __init__(self, name: str, text: bytes) -> None:
        self.name = name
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

    def match_start(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        return pattern.match(self._text)

    def next_line(self) -> Line | None:
        """The next line that is neither blank nor a comment."""
        while self._position < len(self._text):
            if line := self._take_line():
                return line
        return None

    def read_tables(self, records: Sequence[Record], limits: Sequence[int]) -> list[Columns]:
        """Read the rest of the file: two kinds of record, at most `limits` of each.

        A field's array is int64 if all its numbers are whole. Otherwise it holds floats, and `inf` for no limit.
        """
        tables = tuple(self._empty_table(record, limit) for record, limit in zip(records, limits, strict=True))
        places = tuple(np.zeros(table.shape, np.int16) for table in tables)
        kinds = _describe_kinds(records)
        counts = np.zeros(len(records), np.int64)
        text = np.frombuffer(self._text, np.uint8)
        while self._position < len(text):
            self._position = parse_records(text, self._position, kinds, tables, places, counts)  # type: ignore[arg-type]
            if line := self._take_line():
                kind = self._kind_of(line, records)
                numbers = self._parse_record(line, records[kind])
                if counts[kind] == limits[kind]:
                    cause = f"more {records[kind].name} lines than the {limits[kind]} that the `p` line allows"
                    raise self.error(line.position, cause)
                digits, decimals = zip(*numbers, (line.position, 0), strict=True)
                tables[kind][:, counts[kind]], places[kind][:, counts[kind]] = digits, decimals
                counts[kind] += 1
        return list(map(_columns, records, tables, places, counts.tolist()))

    def require_count(self, record: Record, columns: Columns, expected: int) -> None:
        if (found := columns.position.size) < expected:
            cause = f"the file ends after {found} of its {expected} {record.name} lines; is it cut short?"
            raise self.error_at_end(cause)

    def require_last_line_end(self, tables: Sequence[Columns]) -> None:
        """A record without its line end may have lost digits too."""
        for positions in (table.position for table in tables):
            if positions.size and self._runs_to_the_end(positions[-1]):
                raise self.error(positions[-1], "the file ends in the middle of this line; is it cut short?")

    def require_distinct(self, nodes: Indices, positions: Indices, what: str) -> None:
        order = np.argsort(nodes, kind="stable")
        repeats = order[1:][nodes[order[1:]] == nodes[order[:-1]]]
        if len(repeats):
            node = nodes[repeats.min()]
            earlier = self.line_number(positions[np.argmax(nodes == node)])
            raise self.error(positions[repeats.min()], f"node {node} already has a {what}, on line {earlier}")

    def number(self, line: Line, index: int, field: str) -> int | float:
        """The value of a word such as `12`, `+12.0` or `1.25e1`. A whole one is exact, even beyond 64 bits."""
        word = line.words[index]
        if not _NUMBER.fullmatch(word):
            raise self._malformed(line, f"the {field} {quote(word)} is not a number")
        value = Decimal(word)
        if value and not 0 < abs(float(value)) < math.inf:
            raise self.error(line.position, f"the {field} {quote(word)} is too {'large' if float(value) else 'small'}")
        return int(value) if value == value.to_integral_value() else float(value)

    def integer(self, line: Line, index: int, field: str) -> int:
        value = self.number(line, index, field)
        if not isinstance(value, int):
            raise self.error(line.position, f"the {field} {quote(line.words[index])} is not a whole number")
        return value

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
        return Line(position=start, words=[first.lower(), *rest])

    def _end_of_line(self, position: int) -> int:
        match = _LINE.match(self._text, position)
        assert match  # it matches the empty string
        return match.end()

    def _runs_to_the_end(self, position: int) -> bool:
        return self._end_of_line(position) >= self._length

    def _empty_table(self, record: Record, limit: int) -> Numbers:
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

    def _parse_record(self, line: Line, record: Record) -> list[tuple[int, int]]:
        found, expected = len(line.words) - 1, len(record.fields)
        if found != expected:
            cause = f"an `{record.letter}` line needs {expected} numbers ({', '.join(record.fields)}), but has {found}"
            raise self._malformed(line, cause) if found < expected else self.error(line.position, cause)
        return [self._parse_field(line, record, index) for index in range(expected)]

    def _parse_field(self, line: Line, record: Record, index: int) -> tuple[int, int]:
        """A number's digits and decimal places, as the compiled parser gives them."""
        word, field = line.words[index + 1], record.fields[index]
        if field in record.may_be_infinite and word.lower() in _INFINITY:
            return UNLIMITED, 0
        if record.words and index == len(record.fields) - 1:
            if word.lower() not in record.words:
                raise self.error(line.position, f"the {field} must be {' or '.join(record.words)}, not {quote(word)}")
            return record.words.index(word.lower()), 0
        value = (self.integer if index < record.node_fields else self.number)(line, index + 1, field)
        if isinstance(value, int) and abs(value) <= UNLIMITED:
            return value, 0
        # `1e30` is written as a float, and is one. An integer written in full would be rounded.
        if index < record.node_fields or word.lstrip("+-").isdigit():
            hint = "; write `inf` for no limit" if field == "capacity" and value > 0 else ""
            raise self.error(line.position, f"the {field} {quote(word)} does not fit in 64 bits{hint}")
        digits, exponent = f"{float(value):.16e}".replace(".", "").split("e")
        return int(digits), 16 - int(exponent)

    def _malformed(self, line: Line, cause: str) -> InputError:
        hint = "; is the file cut short?" if self._runs_to_the_end(line.position) else ""
        return self.error(line.position, cause + hint)


def _describe_kinds(records: Sequence[Record]) -> Words:
    """The kinds of record, as the compiled parser takes them."""
    kinds = np.empty((len(records), KIND_WORDS), np.int64)
    for kind, record in zip(kinds, records, strict=True):
        # No byte is -1, so the parser leaves a record that holds a word to the `Reader`.
        kind[LETTER] = -1 if record.words else ord(record.letter)
        kind[WHOLE_FIELDS] = record.node_fields
        kind[UNLIMITED_FIELD] = record.fields.index(record.may_be_infinite[0]) if record.may_be_infinite else -1
    return kinds


def _columns(record: Record, table: Numbers, places: Numbers, count: int) -> Columns:
    fields = {
        field: _values(table[row, :count], places[row, :count], field in record.may_be_infinite)
        for row, field in enumerate(record.fields)
    }
    return Columns(fields=fields, position=table[-1, :count])


def _values(digits: Numbers, places: Numbers, may_be_unlimited: bool) -> Numbers:
    """The numbers `digits / 10**places`, each rounded as `float` would round its text."""
    if not places.any():
        return digits
    # A quotient of two exact floats is rounded correctly. The rest go one by one.
    values = digits / _EXACT_POWERS[places.clip(0, len(_EXACT_POWERS) - 1)]
    long = np.abs(digits) > 2**53
    rest = np.flatnonzero(long | (places < 0) | (places >= len(_EXACT_POWERS)))
    values[rest] = [float(f"{a}e{-b}") for a, b in zip(digits[rest].tolist(), places[rest].tolist(), strict=True)]
    unlimited = may_be_unlimited & (digits == UNLIMITED) & (places == 0)
    values[unlimited] = math.inf
    if (integers := long & (places == 0) & ~unlimited).any():  # the network decides whether they may be rounded
        values = values.astype(object)
        values[integers] = digits[integers].tolist()
    return values


def first_true(mask: Mask) -> int | None:
    return int(np.argmax(mask)) if mask.any() else None
