"""The table reader and writer that every command shares."""

import csv
import gzip
import math

import numpy as np
import pytest

from pdflow import InputError
from pdflow._formats.tables import matrix
from pdflow._formats.tables.columns import CAPACITY, COST, HEAD, TAIL, Layout
from pdflow._formats.tables.reading import Reading
from pdflow._formats.tables.writing import write_table

TEXT = "from,to,cost,capacity\n007,Orléans,1.5,1200\n7,NA,-2,\n"
EXPECTED = [["007", "7"], ["Orléans", "NA"], [1.5, -2], [1200, math.inf]]
SEMICOLONS = TEXT.replace(",", ";").replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "arcs.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "arcs.csv"

    return save


def read_matrix(path):
    return matrix.read_matrix(path, Reading())


def read(source, decimal=None, **overrides):
    reading, layout = (
        Reading(overrides, decimal),
        Layout("arcs", {"tail": TAIL, "head": HEAD, "cost": COST}, {"capacity": CAPACITY}),
    )
    reading.expect(layout)
    table = reading.table(source, layout)
    numbers = table.numbers("cost"), table.numbers("capacity", math.inf, infinite=True)
    return [list(table.names("tail")), list(table.names("head")), *(column.tolist() for column in numbers)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        *(TEXT.replace(",", separator) for separator in (",", ";", "\t", "|", " , ", " \t")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n,,,\n\n", "\n# note\n", " \n")),
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(title + TEXT for title in ("Cost from mill to shop\n\n", 'The "best, plan,,,\n', "sep=,\n")),
        gzip.compress(TEXT.encode(), mtime=0),
        f"```csv\n{TEXT}```\n",
        SEMICOLONS,
        SEMICOLONS.replace("1200", "1.200"),
        SEMICOLONS.replace("1200", "1\u202f200,00").replace(";", "\t"),
        TEXT.replace("1.5", '"1,5" '),
        TEXT.replace("1200", '"1,200"').replace("-", "\u2212"),
        TEXT.replace("-2,", "-2,inf").replace(",", "  "),
        TEXT.replace("é", "e\u0301"),
        TEXT.replace("from,to,cost,capacity", "SOURCE,Target,Unit_Cost (€),UB"),
    ],
)
def test_spellings_of_one_table(saved, text):
    assert read(saved(text)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "the file is empty"),
        (b"PK\x03\x04\0", "save the sheet as CSV"),
        (TEXT.replace("cost", "toll"), "line 1: there is no 'cost' column .* 'toll'"),
        (TEXT.replace("capacity", "Cost"), "line 1: the 'cost' column could be any of 'cost', 'Cost'"),
        (TEXT.replace("1.5", "1,5"), "line 2: this row has 5 cells, and the header has 4"),
        (TEXT.replace("-2,", "-2"), "line 3: this row has 3 cells"),
        (TEXT.replace("007", '"007'), "line 2: a quote"),
        (TEXT.replace("NA", ""), "line 3: the cell under 'to' is empty"),
        (TEXT.replace("-2", ""), "line 3: the cell under 'cost' is empty"),
        (TEXT.replace("-2", "inf"), "line 3: 'inf' under 'cost' is infinite"),
        *(
            (TEXT.replace("-2", word), f"line 3: '{word}' under 'cost' is not a number")
            for word in ("nan", "1_0", "2%")
        ),
        (TEXT.replace("-2", "1e999"), "too large"),
        (TEXT.replace("1.5", '"1,500"'), "line 2: '1,500' under 'cost' is ambiguous"),
        (SEMICOLONS.replace("1,5", "1.500"), "line 2: '1.500' under 'cost' is ambiguous"),
        (SEMICOLONS.replace("1,5", "1,500").replace("007", "1.2"), "line 2: '1,500' under 'cost' is ambiguous"),
        (SEMICOLONS.replace("1200", "1.200").replace(";", "\t"), "line 2: '1.200' under 'capacity' is ambiguous"),
        (SEMICOLONS.replace("-2", "2.5"), "line 3: .* in a table that has decimal commas"),
        (TEXT.replace("1.5", "1.500").replace(",", "\t"), "line 2: '1.500' under 'cost' is ambiguous"),
        (SEMICOLONS.replace("1,5", "1.500").replace("007", "1.2"), "line 2: '1.500' under 'cost' is ambiguous"),
        (TEXT.replace("1.5,1200", "1,500,"), "line 2: this row has 5 cells.* needs quotes"),
        (TEXT.replace("capacity", "cost"), "line 1: 2 columns are called 'cost'; rename"),
        (TEXT.replace("NA", "N\0A"), "line 3: binary data"),
    ],
)
def test_errors_give_the_name_line_and_cause(saved, text, message):
    with pytest.raises(InputError, match=f"arcs.csv.*{message}"):
        read(saved(text))


def test_large_integers_are_not_rounded_beside_a_blank(saved):
    assert read(saved(TEXT.replace("1200", str(2**53 + 1))))[3] == [2**53 + 1, math.inf]


@pytest.mark.filterwarnings("error")
def test_overrides(saved):
    assert read(saved(TEXT.replace("cost", "Toll")), cost="toll") == EXPECTED
    assert read(saved(TEXT), capacity=None)[3] == [math.inf] * 2
    with pytest.raises(InputError, match="no column 'toll' among"):
        read(saved(TEXT), cost="toll")
    with pytest.raises(InputError, match="the roles are from, to, cost, capacity"):
        read(saved(TEXT), price="cost")


@pytest.mark.parametrize("header", ["MaxLoad", "truck_capacity", "Weight limit"])
def test_an_unused_bound_gets_a_warning(saved, header):
    with pytest.warns(UserWarning, match=f"'{header}' looks like a bound"):
        read(saved(TEXT.replace("capacity", header)))


def test_frames_and_mappings():
    pandas = pytest.importorskip("pandas")
    columns = {"From": EXPECTED[0], "To": EXPECTED[1], "Cost": np.array(EXPECTED[2]), "Cap": [1200, None]}
    frame = pandas.DataFrame(columns, index=["p", "q"])
    for source in (columns, frame, frame.convert_dtypes(), frame.set_index(["From", "To"])):
        assert read(source) == EXPECTED
    with pytest.raises(InputError, match="row q: the cell under 'Cost' is empty"):
        read(frame.assign(Cost=[1, math.nan]))
    with pytest.raises(InputError, match="differ in length"):
        read(columns | {"Cap": [1]})


@pytest.mark.parametrize(
    "text", ["1 2.5\n-3 4", "1,2.5\n\n-3,4\n", "Run 2\na;b\n1;2,5\n-3;4\n", "1 2,5\n-3 4\n", " 1, 2.5,\n-3, 4,\n"]
)
def test_matrices(saved, text):
    assert read_matrix(saved(text)).tolist() == [[1, 2.5], [-3, 4]]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("a,b,c,Note\n1,(2.5),3,checked\n(4.0),5,6,seen; fine\n", 4),
        ("1,-2.5,3,\n-4,5,6,late\n", 4),
        ("Symbol;a;b;c\nfirst;1;-2,5;3\nsecond;-4;5;6\n", 1),
    ],
)
def test_words_beside_a_matrix_are_left_out(saved, text, column):
    with pytest.warns(UserWarning, match=f"column {column} holds words"):
        assert read_matrix(saved(text)).tolist() == [[1, -2.5, 3], [-4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,NA\n3,4,NA\n", "line 1: 'NA'"),
        ("1,2,late\n3,4,5\n", "line 1: 'late'"),
        ("a b\n", "no row of numbers"),
        ("1 2\n3\n", "line 2: this row has 1"),
        ("1,2\n3,x\n", "line 2: 'x'"),
        ("1 x\n3 4\n", "line 1: 'x'"),
        ("NA,NA\n3,4\n", "line 1: 'NA'"),
        ("a,b\n1,\n3,\n", "line 2: a cell is empty"),
        ("nan,2\n3,4\n", "line 1: 'nan'"),
    ],
)
def test_bad_matrices(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(text))


@pytest.mark.filterwarnings("ignore:.*skipped as a header")
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("columns", [None, ["a", "b", "c"]])
@pytest.mark.parametrize("values", [[[0.5, -1.5, 2.25], [3.5, 4.5, 1.0]], [[1, -1, 1], [-1, 1, 1]]])
def test_a_matrix_that_pandas_wrote(saved, values, columns, index):
    frame = pytest.importorskip("pandas").DataFrame(values, columns=columns)
    assert read_matrix(saved(frame.to_csv(index=index))).tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n4,5,6\n", "line 1: skipped as a header"),
        ("user 1,user 0\n4,5\n", "out of order"),
        ("symbol,y\n1,5\n2,5\n3,5\n", "'symbol' looks like row numbers"),
    ],
)
def test_doubtful_matrices(saved, text, message):
    with pytest.warns(UserWarning, match=message):
        read_matrix(saved(text))


def test_wrapped_headers_and_odd_names(saved):
    text = '"From\nnode",to,"Cost\n(EUR)"\n"a ""b"" , c" ,d,1\n#,d,2\n'
    assert read(saved(text))[:3] == [['a "b" , c', "#"], ["d", "d"], [1, 2]]


def test_written_names_stay_text(tmp_path):
    names = ["=A1", "+x", "-2+3", "=5", " =A1", "-5", 'é,"\n', "a\rb"]
    write_table(tmp_path / "out.csv", {"name": names, "flow": np.arange(len(names)) / 2})
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        written, flows = zip(*list(csv.reader(file))[1:], strict=True)
    assert list(written) == [f"'{name}" for name in names[:5]] + [*names[5:-1], "a\nb"]
    assert flows[:3] == ("0", "0.5", "1")
