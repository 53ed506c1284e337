"""A long text is split by Arrow, and must be read exactly as a short one is."""

import io
import warnings

import numpy as np
import pytest

import pdflow
from pdflow._formats.tables import bulk, text
from pdflow.kernels.vocabulary import add_words, new_vocabulary, words_of

ROWS = 900  # well past the sample at the top


def lines(separator=",", mark="."):
    random = np.random.default_rng(0)
    names = ["007", "7", "NA", "Orléans", *(f"site number {each}" for each in range(200))]
    rows = [
        [
            *random.choice(names, 2),
            str(random.integers(1, 9999) / 100).replace(".", mark),
            str(random.integers(1, 999)),
            "x",
        ]
        for _ in range(ROWS)
    ]
    return [separator.join(row) for row in [["From", "To", "Cost", "Capacity", "Note"], *rows]]


def outcome(data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            network = pdflow.read(io.BytesIO(data))
        except pdflow.InputError as error:
            return str(error)
    arrays = [(each.dtype, each.tolist()) for each in (network.tail, network.head, network.cost, network.capacity)]
    return network.names, arrays, {str(each.message) for each in caught}


@pytest.fixture
def compare(monkeypatch):
    """Reads some bytes both ways, and returns whether Arrow took them."""

    def both_ways(data):
        right, taken, read = outcome(data), [], bulk.read_in_bulk
        with monkeypatch.context() as patch:
            patch.setattr(text, "_BULK_BYTES", 0)
            patch.setattr(bulk, "_PIECE_BYTES", 4096)
            patch.setattr(bulk, "read_in_bulk", lambda *given: taken.append(read(*given)) or taken[0])
            assert outcome(data) == right
        return bool(taken and taken[0])

    return both_ways


@pytest.mark.parametrize(
    ("separator", "mark"), [(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" , ", ".")]
)
@pytest.mark.parametrize(("end", "encoding"), [("\n", "utf-8"), ("\r\n", "cp1252"), ("\r", "utf-16")])
def test_dialects(compare, separator, mark, end, encoding):
    assert compare(end.join(["A title", "", *lines(separator, mark)]).encode(encoding))


@pytest.mark.parametrize("place", [1, 700, ROWS + 1], ids=["first", "late", "last"])
@pytest.mark.parametrize(
    ("row", "is_regular"),
    [
        *(
            (row, True)
            for row in ("", ",,,,", "a,b,1,,", "a,b,1,inf,", "a,b,$2.50,-,", '"a, b",b,1,2,"c, d"', "#1,b,1,2,")
        ),
        *(
            (row, True)
            for row in (" a\u00a0b ,a b,1,2,", "Orle\u0301ans,orleans,1,2,", f"a,b,1,{2**53 + 1},", "Total,,1,2,")
        ),
        *(
            (row, True)
            for row in ("a,,1,2,", "a,b,,2,", "a,b,nan,2,", "a,b,1,NaN,", "a,b,1e999,2,", 'a,b,"1,5",2,', "a,b,0x1,2,")
        ),
        *(
            (row, None)
            for row in (",,$,kg,", 'a,b,1,"1,200",', "# a note", "a,b,1,2", 'a, "b",1,2,', "a,b,1,2,3,4", "a\0,b,1,2,")
        ),
        *((row, None) for row in ('a,b,1,2,"two\nlines"', 'a,b,1,2,"open', '"a\nb",b,1,2,', 'a,b,1,2,5" pipe')),
    ],
)
def test_odd_rows(compare, row, is_regular, place):
    rows = lines()
    rows.insert(place, row)
    was_taken = compare("\n".join([*rows, ""]).encode())
    assert was_taken or not is_regular


@pytest.mark.parametrize("separator", [";", "\t"])
def test_a_late_cell_that_is_ambiguous_is_refused(compare, separator):
    rows = [separator.join(row) for row in [("From", "To", "Cost"), *[("a", "b", "3")] * ROWS, ("a", "b", "1.500")]]
    compare(data := "\n".join(rows).encode())
    assert f"line {ROWS + 2}: '1.500' under 'Cost' is ambiguous" in outcome(data)


@pytest.mark.parametrize("longest", [3, 9, 40])
def test_words_are_numbered_as_a_dictionary_numbers_them(longest):
    random, vocabulary, numbers = np.random.default_rng(longest), new_vocabulary(), {}
    for count in (0, 1, 50, 5000, 300):
        words = [
            bytes(random.choice([0, 0, 0, 0, 0, 0, 0, 255], size).tolist())
            for size in random.integers(0, longest, count)
        ]
        ends = np.cumsum([0, *map(len, words)])
        vocabulary, found = add_words(vocabulary, np.frombuffer(b"".join(words), np.uint8), ends)
        assert found.tolist() == [numbers.setdefault(word, len(numbers)) for word in words]
    assert words_of(vocabulary)[0].tobytes() == b"".join(numbers)
