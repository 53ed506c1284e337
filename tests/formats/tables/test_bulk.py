"""A long text is split by Arrow, and must be read exactly as a short one is."""

import io
import itertools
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
        *((row, None) for row in ('"a"x,b,1,2,', '"a" x,b,1,2,', 'a"x",b,1,2,', 'a,b,"1"0,2,')),
        *((row, True) for row in ("a,b,1e-400,2,", "a,b,0,2,", "a,b,1.E-400,2,", '"a ""x""","",1,2,')),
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


@pytest.mark.parametrize("cell", ["0x10", "0X10", "-0x1"])
def test_a_late_cell_in_hexadecimal_is_refused(compare, cell):
    compare(data := ("From\tTo\tCost\n" + "a\tb\t3\n" * ROWS + f"a\tb\t{cell}\n").encode())
    assert f"'{cell}' under 'Cost' is not a number" in outcome(data)


@pytest.mark.parametrize("place", [0, ROWS])
def test_a_cell_under_no_header_is_noticed_anywhere(compare, place):
    rows = ["a,b,,3\n"] * ROWS
    assert compare(("From,To,,Cost\n" + "".join(rows)).encode())
    rows.insert(place, "a,b,7,3\n")
    compare(data := ("From,To,,Cost\n" + "".join(rows)).encode())
    assert outcome(data)[2] == {"the file, line 1: column 3 has no header, so its cells are not read"}


@pytest.mark.parametrize(("longest", "most"), [(3, 5000), (9, 5000), (24, 300_000)])
def test_words_get_a_number_each(longest, most):
    """Among so many, some words share their hash."""
    random, vocabulary, numbers = np.random.default_rng(longest), new_vocabulary(), {}
    for count in (0, 1, 50, most, 300):
        ends = np.cumsum([0, *random.integers(0, longest, count)])
        letters = random.choice(np.uint8([0, 1, 97, 255]), ends[-1])
        vocabulary, found = add_words(vocabulary, letters, ends)
        words = [letters[begin:end].tobytes() for begin, end in itertools.pairwise(ends.tolist())]
        assert found.tolist() == list(map(numbers.setdefault, words, found.tolist()))
    letters, ends = words_of(vocabulary)
    assert [letters[begin:end].tobytes() for begin, end in itertools.pairwise(ends)] == sorted(numbers, key=numbers.get)
    hashes = vocabulary.slots[vocabulary.slots > 0] >> 32
    assert most < 10**5 or np.unique(hashes).size < hashes.size


@pytest.mark.parametrize("format", ["csv", "json"])
@pytest.mark.parametrize("unit", [1, 0.125, 1e-9 / 3])
def test_many_rows_are_written_as_few_are(monkeypatch, format, unit):
    base = pdflow.generate("netgen", nodes=50)
    names = ["=A1", 'a,"b"', "é\n", (1, 2), -5, *range(45)]
    network = pdflow.Network(base.tail, base.head, unit * base.cost, base.supply, base.capacity, names=names)
    solution, few, many = pdflow.solve(network), io.BytesIO(), io.BytesIO()
    pdflow.write_solution(network, solution, few, format)
    monkeypatch.setattr("pdflow._formats.tables.lines._MANY", 0)
    monkeypatch.setattr("pdflow._formats.tables.lines._ROWS_AT_ONCE", 7)
    pdflow.write_solution(network, solution, many, format)
    again = pdflow.read_solution(network, io.BytesIO(many.getvalue()))
    assert (again.flow.tolist(), again.price.tolist()) == (solution.flow.tolist(), solution.price.tolist())
    assert unit != 1 or many.getvalue() == few.getvalue()


def test_two_names_among_very_many_look_alike(monkeypatch):
    monkeypatch.setattr("pdflow._formats.node_names._MANY", 0)
    pdflow.from_tables({"from": ["Café", "b"], "to": ["b", "c"], "cost": [1, 1]})
    with pytest.warns(UserWarning, match="'Café' and 'cafe.' are different"):
        pdflow.from_tables({"from": ["Café", "b"], "to": ["b", "cafe."], "cost": [1, 1]})
