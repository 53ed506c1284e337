from fractions import Fraction

import numpy as np
import pytest

from pdflow.kernels.text import LONGEST_FIELD, format_records, parse_records


def parse(text, room=1000):
    first, second, counts = np.zeros((3, room), np.int64), np.zeros((2, room), np.int64), np.zeros(2, np.int64)
    kinds = np.array([(ord("x"), 1, 1), (ord("y"), 1, -1)], np.int64)
    places = np.zeros(first.shape, np.int16), np.zeros(second.shape, np.int16)
    stop = parse_records(np.frombuffer(text, np.uint8), 0, kinds, (first, second), places, counts)
    exact = np.frompyfunc(Fraction, 2, 1)(first.astype(object), 10 ** places[0].astype(object))
    return stop, exact[:, : counts[0]].T.tolist(), second[:, : counts[1]].T.tolist()


def test_records_go_to_their_tables_with_their_positions():
    text = b"x 1 -2\nc x 5 5\n\n y\t7.00 \r\n# note\rx 03 4\n"
    assert parse(text) == (len(text), [[1, -2, 0], [3, 4, text.index(b"x 03")]], [[7, text.index(b"y")]])


@pytest.mark.parametrize(
    "line", ["y", "y -", "y1", "y 1 2", "y 1.5", "y 1e3", "x 1-2", "x 1", "z 1", f"y {2**63}", f"y {2**64 + 1}"]
)
def test_the_parser_stops_before_a_line_that_is_not_plain(line):
    assert parse(f"y 9\n{line}\ny 8\n".encode()) == (4, [], [[9, 0]])


@pytest.mark.parametrize("word", ["1.5", "-0.250", "1e-05", "12.50e-1", "0.1234567890123456789", "100e-2", "0.0e-7"])
def test_decimals_are_read_without_rounding(word):
    assert parse(f"x 1 {word}\n".encode())[1] == [[1, Fraction(word), 0]]


def test_inf_is_read_only_in_its_field():
    assert parse(b"x 1 inf\nx inf 1\n") == (8, [[1, 2**63 - 1, 0]], [])
    assert parse(b"x 1 info\n") == parse(b"x 1 i\n") == parse(b"y inf\n") == (0, [], [])


def test_the_parser_stops_at_a_full_table():
    assert parse(b"y 1\ny 2\n", room=1) == (4, [], [[1, 0]])


def test_numbers_of_every_length_are_formatted_and_parsed_as_python_does():
    edges = [2**63 - 1] + [10**power + offset for power in range(19) for offset in (-1, 0)]
    pairs = [[value, -value] for value in edges] + [[0, -(2**63)]]
    text = np.empty(len(pairs) * (2 * LONGEST_FIELD + 2), np.uint8)
    written = text[: format_records(ord("x"), np.array(pairs, np.int64).T.copy(), text)].tobytes()
    assert written.decode() == "".join(f"x {first} {second}\n" for first, second in pairs)
    assert [record[:2] for record in parse(written)[1]] == pairs[:-1]  # the least int64 is left to the caller
