"""Files that a release wrote keep opening, whole. `record.py` had each release write them."""

import json
from math import inf
from pathlib import Path

import pytest

import pdflow
from pdflow._cli import main

STORED = Path(__file__).parent / "stored"
FIRST, SECOND = STORED / "bf15349", STORED / "7908679"
SUFFIXES = ("sol", "csv", "json")

UNLIMITED = 2**63 - 1
INTEGER = [0, 0, 1], [1, 2, 2], [1, 5, 2], [5, 0, -5], [3, UNLIMITED, 9], [0, 1, 0]
REAL = [0, 0, 1], [1, 2, 2], [0.1, 2.25, 1 / 3], [2.5, 0, -2.5], [1.5, inf, 9], [0, 0.25, 0]
GENERATED = [0, 0, 1, 1], [2, 3, 2, 3], [650065, 985025, 94057, 254105], [101, 99, -107, -93], [200] * 4, [0] * 4
OPTIMUM = 19, [3, 2, 3], [5, 2, 0]


def check(network, path, expected):
    solution = pdflow.read_solution(network, path)
    assert (solution.cost, solution.flow.tolist(), solution.price.tolist()) == expected
    assert type(solution.cost) is type(expected[0])
    pdflow.verify(network, solution)


@pytest.mark.parametrize(
    ("name", "arrays"),
    [
        ("bf15349/integer.min", INTEGER),
        ("7908679/integer.min", INTEGER),
        ("7908679/named.min", INTEGER),
        ("7908679/real.min", REAL),
        ("7908679/generated.min", GENERATED),
    ],
)
def test_problems(name, arrays):
    network = pdflow.read(STORED / name)
    found = network.tail, network.head, network.cost, network.supply, network.capacity, network.lower
    assert tuple(each.tolist() for each in found) == arrays


@pytest.mark.parametrize(
    ("problem", "name", "expected"),
    [
        ("integer.min", "integer.sol", OPTIMUM),
        ("integer.min", "from-zero.sol", OPTIMUM),
        ("huge.min", "huge.sol", (2**80 + 2**40, [2**40 + 1], [2**40, 0])),
    ],
)
def test_solutions_of_version_1(problem, name, expected):
    check(pdflow.read(FIRST / problem), FIRST / name, expected)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("name", "network", "expected"),
    [
        ("integer", lambda: pdflow.read(SECOND / "integer.min"), OPTIMUM),
        ("from-zero", lambda: pdflow.Network(*INTEGER), OPTIMUM),
        ("real", lambda: pdflow.read(SECOND / "real.min"), (2.9, [1.5, 1, 1.5], [2.25, 0.3333333333333428, 0])),
        # A DIMACS solution has only numbers, so the tables' nodes must be numbered as they were then.
        ("named", lambda: pdflow.read(SECOND / "named.csv", SECOND / "named-nodes.csv"), (19, [3, 2, 3], [5, 0, 2])),
    ],
    ids=["integer", "from-zero", "real", "named"],
)
def test_solutions_of_version_2(name, network, expected, suffix):
    check(network(), SECOND / f"{name}-solution.{suffix}", expected)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("kind", "problem", "value"),
    [("max", "flow.max", 5), ("asn", "pairs.asn", 3), ("asn-maximize", "pairs.asn --maximize", 10)],
)
def test_solutions_that_only_the_command_reads(kind, problem, value, suffix, capsys, monkeypatch):
    """Each has one optimum, so a verified value means that every flow was read."""
    monkeypatch.chdir(SECOND)
    assert main(["verify", *problem.split(), f"{kind}-solution.{suffix}", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["status"], report["value"]) == ("optimal", value)
