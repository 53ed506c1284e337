import csv
import itertools

import numpy as np
import pytest
from helpers import PUBLIC_DATA, needs_public_data

import pdflow
from pdflow._formats.records import Reader, Record
from pdflow._network import UNLIMITED, Labels

TEXT = "c dépôts\np min 3 2\nn 1 40\nn 3 -40\na 1 2 0 50 7\na 2 3 10 60 -12\n"
EXPECTED = {
    "tail": [0, 1],
    "head": [1, 2],
    "lower": [0, 10],
    "capacity": [50, 60],
    "cost": [7, -12],
    "supply": [40, 0, -40],
}


def arrays(network):
    return {name: getattr(network, name).tolist() for name in EXPECTED}


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        path = tmp_path / "depots.min"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return pdflow.read(path)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.rstrip(),
        TEXT.upper(),
        TEXT + "\x1a",
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", " \n\n  "),
        TEXT.replace("\n", " # note\n"),
        TEXT.replace("\n", " c note\n"),
        TEXT.replace(" ", "\t"),
        TEXT.replace(" ", "\xa0"),
        TEXT.replace("-", "\u2212"),
        TEXT.replace("50", "+5e1").replace("60", "60.00"),
        TEXT.replace("n 1 40\n", "") + "n 1 40\n",
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
    ],
)
def test_spellings_of_one_problem(read, text):
    network = read(text)
    assert arrays(network) == EXPECTED
    assert Labels(network).first == 1


def test_a_file_may_count_from_zero(read):
    network = read("# note\np min 3 2\nn 0 40\nn 2 -40\na 0 1 0 50 7\na 1 2 10 60 -12\n")
    assert arrays(network) == EXPECTED
    assert Labels(network).first == 0


@pytest.mark.parametrize("word", ["inf", "Infinity", "-1", str(UNLIMITED)])
def test_unlimited_capacity(read, word):
    assert read(TEXT.replace("50", word)).capacity.tolist() == [UNLIMITED, 60]


def test_minus_one_is_a_limit_above_a_negative_lower_bound(read):
    assert read(TEXT.replace("0 50", "-4 -1")).capacity.tolist() == [-1, 60]


def test_large_numbers_stay_exact_in_any_spelling(read):
    assert read(TEXT.replace("50", "9.007199254740993e15")).capacity[0] == 2**53 + 1


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (TEXT, "", 1, "without a `p min"),
        ("p min 3 2\n", "", 2, "expected `p min NODES ARCS`, not 'n 1 40'"),
        ("min 3 2", "max 3 2", 2, "only `p min`"),
        ("min 3 2", "min 3", 2, "expected `p min"),
        ("min 3 2", "min -3 2", 2, "node count -3 is negative"),
        ("min 3 2", f"min {10**15} 2", 2, "not enough memory for"),
        ("min 3 2", f"min 3 {10**30}", 2, "too large"),
        ("min 3 2", f"min 3 {10**15}", 6, f"after 2 of its {10**15} arc lines"),
        ("min 3 2", "min 3 1", 6, "more arc lines than the 1"),
        ("n 1 40", "p min 3 2", 3, "second `p` line"),
        ("n 1 40", "x 1 40", 3, "not 'x 1 40'"),
        ("n 1 40", "n 4 40", 3, "no node 4"),
        ("n 3 -40", "n 1 -40", 4, "node 1 already has a supply, on line 3"),
        ("a 1 2", "a -1 2", 5, "no node -1"),
        ("a 1 2", "a 0 2", 5, "node 0 is used here and node 3 on line 4"),
        ("50 7", "50", 5, "needs 5 numbers"),
        ("50 7", "50 7 1", 5, "but has 6"),
        ("a 1 2", "a 1.5 2", 5, "tail '1.5' is not a whole number"),
        ("50 7", "50 1e-999", 5, "too small"),
        ("50 7", "50 1,000", 5, "cost '1,000' is not a number"),
        ("50 7", "50 -inf", 5, "cost '-inf' is not a number"),
        ("50 7", "nan 7", 5, "capacity 'nan' is not a number"),
        ("50 7", f"{2**63} 7", 5, "does not fit in 64 bits; write `inf`"),
        ("50 7", f"50 {2**64 + 7}", 5, "does not fit in 64 bits"),
        ("50 7", f"50 {-(2**63)}", 5, "does not fit in 64 bits"),
        ("50 7", "50 1e9999", 5, "too large"),
        pytest.param("50 7", "50 " + "9" * 5000, 5, "too long", id="long line"),
        ("50 7", "50 \0\0", 5, "binary data"),
        ("10 60", "61 60", 6, "lower bound 61 is above the capacity 60"),
        ("12\n", "", 6, "cut short"),
        (" -12\n", "", 6, "cut short"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_errors_give_the_name_line_and_cause(read, old, new, line, cause, line_end):
    with pytest.raises(pdflow.InputError) as caught:
        read(TEXT.replace(old, new).replace("\n", line_end))
    assert f"depots.min, line {line}: " in str(caught.value)
    assert cause in str(caught.value)


@pytest.mark.parametrize(("nodes", "arcs"), [(0, 0), (3, 0), (1, 2), (900, 40_000)])
def test_round_trip(tmp_path, nodes, arcs):
    random = np.random.default_rng(arcs)
    tail, head = random.integers(0, max(nodes, 1), (2, arcs))
    lower, cost = random.integers(-1000, 1000, (2, arcs))
    capacity = np.where(random.random(arcs) < 0.3, UNLIMITED, lower + random.integers(0, 5, arcs))
    amounts = random.integers(0, 3, nodes)
    network = pdflow.Network(tail, head, cost, amounts - amounts[::-1], capacity, lower)
    pdflow.write(network, tmp_path / "out.min")
    assert arrays(pdflow.read(tmp_path / "out.min")) == arrays(network)


def test_no_cut_of_a_written_file_is_misread(read, tmp_path):
    pdflow.write(read(TEXT), tmp_path / "out.min")
    whole = (tmp_path / "out.min").read_bytes()
    complete = whole.index(b"c end")
    for length in range(complete):
        with pytest.raises(pdflow.InputError, match=r"line \d+"):
            read(whole[:length])
    assert arrays(read(whole[:complete])) == EXPECTED


def test_decimals_are_rounded_as_python_rounds_them(read):
    random = np.random.default_rng(2)
    values = random.normal(size=600) * 10.0 ** random.integers(-25, 25, 600)
    spellings = zip(values.tolist(), itertools.cycle(["{!r}", "{:.3e}", "{:.12E}", "{:+.17e}"]))
    words = [spelling.format(value) for value, spelling in spellings] + [f"{value:.4f}" for value in random.random(99)]
    reader = Reader("costs", "".join(f"a {word}\n" for word in words).encode())
    columns, _ = reader.read_tables([Record(letter, "cost", ("cost",), 0) for letter in "ab"], (len(words), 0))
    assert columns["cost"].astype(float).tolist() == list(map(float, words))


def test_decimals_round_trip(read, tmp_path):
    network = read("p min 3 2\nn 1 0.3\nn 3 -.3\na 1 2 0 -1 7.25\na 2 3 1e-2 0.5 -0.1234567890123457\n")
    pdflow.write(network, tmp_path / "out.min")
    decimals = {"lower": [0, 0.01], "capacity": [np.inf, 0.5], "cost": [7.25, -0.1234567890123457]}
    assert arrays(network) == EXPECTED | decimals | {"supply": [0.3, 0, -0.3]}
    assert arrays(pdflow.read(tmp_path / "out.min")) == arrays(network)


@needs_public_data
def test_public_files_read_as_plain_splitting_reads_them():
    folder = PUBLIC_DATA
    paths = [
        folder / row[0] for row in csv.reader((folder / "answers.csv").read_text().splitlines()) if row[1] == "min"
    ]
    assert paths
    for path in paths:
        network = pdflow.read(path)
        first = Labels(network).first
        lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
        arcs = np.stack([network.tail + first, network.head + first, network.lower, network.capacity, network.cost])
        assert arcs.T.tolist() == [[int(word) for word in line[1:]] for line in lines if line[0] == "a"]
        supplies = {int(line[1]) - first: int(line[2]) for line in lines if line[0] == "n"}
        assert network.supply.tolist() == [supplies.get(node, 0) for node in range(network.nodes)]


@pytest.mark.parametrize("other", ["7", "7.5"])
def test_an_infinite_cost_forbids_an_arc(read, other):
    network = read(f"p min 2 2\nn 1 2\nn 2 -2\na 1 2 0 9 inf\na 1 2 0 9 {other}\n")
    assert pdflow.solve(network).flow.tolist() == [0, 2]
