"""Parse and format records: lines of one letter and a fixed number of numbers, such as `a 1 2 0 14 3.5`.

A table has a row per field and a column per record, so that each field is a contiguous array. It holds each number's
digits, and a second table its decimal places: 3.5 is 35 and 1. Nothing is rounded here.
The parser takes only plainly written records. It stops at any other line, which its caller reads or explains.
"""

import numpy as np

from pdflow._arrays import Bytes, Numbers, Words
from pdflow.kernels.base.jit import inline, kernel

_TAB, _NEWLINE, _RETURN, _SPACE, _HASH, _MINUS, _POINT, _ZERO, _NINE, _COMMENT = b"\t\n\r #-.09c"
_I, _N, _F, _E = b"infe"
_LARGEST = 2**63 - 1
_LARGEST_TENTH, _LARGEST_LAST_DIGIT = divmod(_LARGEST, 10)
_TEN = np.uint64(10)
_MOST_PLACES = 300  # below 1e-308 a float loses precision
_REFUSED = -1

LONGEST_FIELD = len(f" {-(2**63)}")

# The places in the row of words that describes a kind of record.
LETTER = 0
WHOLE_FIELDS = 1  # how many of its first fields must be whole
UNLIMITED_FIELD = 2  # the field in which `inf` stands for the largest int64, or -1
KIND_WORDS = 3


@inline
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@inline
def _ends_line(byte: int) -> bool:
    return (byte == _NEWLINE) | (byte == _RETURN)


@inline
def _parse_digits(text: Bytes, start: int, value: int) -> tuple[int, int]:
    """Append the digits at `start` to `value`. Return the position after them, or _REFUSED, and the new value."""
    position = start
    while _ZERO <= text[position] <= _NINE:
        digit = int(text[position]) - _ZERO
        if value >= _LARGEST_TENTH and (value > _LARGEST_TENTH or digit > _LARGEST_LAST_DIGIT):
            return _REFUSED, 0
        value = 10 * value + digit
        position += 1
    return position if position > start else _REFUSED, value


@inline
def _parse_number(text: Bytes, position: int) -> tuple[int, int, int]:
    """The position after a number such as `-12`, `0.25` or `1e-05`, or _REFUSED; its digits; and its decimal places."""
    negative = text[position] == _MINUS
    position, value = _parse_digits(text, position + 1 if negative else position, 0)
    places = 0
    if position != _REFUSED and text[position] == _POINT:
        start = position + 1
        position, value = _parse_digits(text, start, value)
        places = position - start
    if position != _REFUSED and text[position] == _E and text[position + 1] == _MINUS:
        position, exponent = _parse_digits(text, position + 2, 0)
        places += min(exponent, _MOST_PLACES)
    if position == _REFUSED or places >= _MOST_PLACES:
        return _REFUSED, 0, 0
    while places and value % 10 == 0:  # `12.00` is an integer
        value //= 10
        places -= 1
    return position, -value if negative else value, places


@inline
def _parse_record(text: Bytes, start: int, kind: Words, table: Numbers, places: Numbers, column: int) -> int:
    """Fill a column from the record whose letter is at `start`. Return the end of its line, or _REFUSED."""
    whole_fields, unlimited_field = kind[WHOLE_FIELDS], kind[UNLIMITED_FIELD]
    fields = table.shape[0] - 1
    position = start + 1
    for field in range(fields + 1):
        before = position
        while _is_blank(text[position]):
            position += 1
        if field == fields:
            break
        if position == before:
            return _REFUSED
        if field == unlimited_field and text[position] == _I and text[position + 1] == _N and text[position + 2] == _F:
            position, table[field, column], decimals = position + 3, _LARGEST, 0
        else:
            position, table[field, column], decimals = _parse_number(text, position)
        if position == _REFUSED or (decimals and field < whole_fields):
            return _REFUSED
        if decimals:  # so that a file of integers never touches these pages
            places[field, column] = decimals
    table[fields, column] = start
    return position if _ends_line(text[position]) else _REFUSED


@kernel
def parse_records(
    text: Bytes,
    position: int,
    kinds: Words,
    tables: tuple[Numbers, Numbers],
    places: tuple[Numbers, Numbers],
    counts: Words,
) -> int:
    """Append records of two kinds to their tables, skipping comments. Return where that stopped, or `len(text)`.

    `kinds` has a row for each kind. `text` must end with a line end, which is what stops every scan. A table's last
    row gets the position of each record, for messages. `places` must start as zeros. `counts` holds the columns in
    use, and a record that finds its table full stops the parse.
    """
    while position < len(text):
        byte = text[position]
        if (byte == kinds[0, LETTER]) | (byte == kinds[1, LETTER]):
            kind = 0 if byte == kinds[0, LETTER] else 1
            table, decimals = (tables[0], places[0]) if kind == 0 else (tables[1], places[1])
            if counts[kind] == table.shape[1]:
                break
            end = _parse_record(text, position, kinds[kind], table, decimals, counts[kind])
            if end == _REFUSED:
                break
            counts[kind] += 1
            position = end
        elif (byte == _COMMENT) | (byte == _HASH):
            while not _ends_line(text[position]):
                position += 1
        elif not (_is_blank(byte) | _ends_line(byte)):
            break
        position += 1
    return position


@inline
def _format_integer(value: int, text: Bytes, position: int) -> int:
    """Write `value` at `position`, and return the position after it."""
    magnitude = np.uint64(value)
    if value < 0:
        text[position] = _MINUS
        position += 1
        magnitude = np.uint64(~value) + np.uint64(1)  # -value overflows for the least int64
    end = position + 1
    rest = magnitude
    while rest >= _TEN:
        rest //= _TEN
        end += 1
    place = end
    while place > position:
        place -= 1
        text[place] = magnitude % _TEN + np.uint64(_ZERO)
        magnitude //= _TEN
    return end


@kernel
def format_records(letter: int, table: Numbers, text: Bytes) -> int:
    """Write a line per column into `text`, and return the length. A line needs LONGEST_FIELD a field, and 2 more."""
    position = 0
    for column in range(table.shape[1]):
        text[position] = letter
        position += 1
        for field in range(table.shape[0]):
            text[position] = _SPACE
            position = _format_integer(table[field, column], text, position + 1)
        text[position] = _NEWLINE
        position += 1
    return position
