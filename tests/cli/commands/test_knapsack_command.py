"""The knapsack's file formats and its command."""

import json
from pathlib import Path

import numpy as np
import pytest

import pdflow
from pdflow._cli import main
from pdflow.problems.knapsack import read_knapsack

TRIANGLE = "three items\n3\n1 2 8\n6 0\n1\n\n0\n4\n2 2 3\n\nComments\n1 2\n"
LIST = "3 5 int\n0 0 1\n1 1 2\n2 2 8\n0 1 6\n2 1 1\n2 2 3\n4\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "items.txt").write_bytes(text.encode(encoding))
        return str(tmp_path / "items.txt")

    return save


def run(capsys, *arguments):
    code = main(["knapsack", *arguments, "--json"])
    return code, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        TRIANGLE,
        TRIANGLE.replace("\n", " \r\n"),
        "name\n3\n1 2 8\n6 0\n1\n9.0\n0\n4\n2 2 3\n1 1 0\n",
        LIST,
        "# a note\n" + LIST.replace("int", "float").replace("0 1 6", "0\t1\t0.6e1  # another"),
    ],
)
def test_both_formats(saved, text, encoding):
    profit, weight, budgets = read_knapsack(saved(text, encoding))
    assert profit.toarray().tolist() == [[1, 6, 0], [0, 2, 1], [0, 0, 8]]
    assert (weight.tolist(), budgets) == ([2, 2, 3], [4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "is empty"),
        ("p min 2 1\nn 1 4\n", "line 2: expected the number of items"),
        (TRIANGLE.replace("6 0", "6"), r"line 4: expected the pair profits of item 0 \(2 numbers\)"),
        (TRIANGLE.replace("6 0", "6 -1"), "line 4: .* not -1"),
        (TRIANGLE.replace("6 0", "6,5 0"), "line 4: '6,5' .* is not a number"),
        (TRIANGLE.replace("6 0", f"{2**63} 0"), "line 4: .* is too large"),
        (TRIANGLE.replace("\n0\n", "\n1\n"), "line 7: the kind of constraint must be 0"),
        (TRIANGLE[:26], "ends where the kind of constraint should be"),
        (LIST.replace("3 5", "3 x"), "line 1: expected the numbers"),
        (LIST.replace("3 5", f"{10**15} 5"), "line 7: expected the weights"),
        (LIST.replace("3 5", "3 4"), "line 8: nothing should follow"),
        (LIST.replace("2 1 1", "3 1 1"), "line 6: items are numbered from 0 to 2"),
        (LIST.replace("2 1 1", "1 0 1"), "line 6: this pair is listed already"),
        (LIST.replace("2 1 1", "2 1 -1"), "line 6: a pair profit must not be negative"),
        (LIST.replace("2 1 1", "2 1 nan"), "line 6: 'nan' .* is not a number"),
    ],
)
def test_bad_files(saved, text, message):
    with pytest.raises(pdflow.InputError, match=message):
        read_knapsack(saved(text))


def test_json(saved, capsys):
    code, result = run(capsys, saved(TRIANGLE))
    assert (code, result["status"], result["value"], result["bound"], result["chosen"]) == (0, "optimal", 9, 9, [0, 1])


def test_several_budgets(saved, capsys):
    path = saved(LIST.replace("\n4\n", "\n4 5 7\n"))
    assert run(capsys, path)[1]["value"] == [9, 11, 18]
    assert run(capsys, path, "--budget", "3.5")[1]["value"] == 8
    assert run(capsys, path, "--budget", "inf")[1]["budget"] is None


def test_time_limit(saved, capsys):
    code, result = run(capsys, saved(LIST), "--time-limit", "0")
    assert (code, result["status"]) == (3, "time_limit")
    assert result["value"] <= 9 <= result["bound"]
    assert main(["knapsack", saved(LIST), "--time-limit", "0"]) == 3
    assert "not proved optimal" in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments", [[], ["missing.txt"], ["FILE", "--tables"], ["FILE", "--seed", "1"], ["FILE", "--budget", "lots"]]
)
def test_bad_arguments(saved, capsys, arguments):
    code, result = run(capsys, *(saved(LIST) if each == "FILE" else each for each in arguments))
    assert (code, result["status"]) == (2, "input_error")


def test_tables(capsys):
    code, result = run(capsys, "--tables", "--problems", "1")
    assert (code, len(result["table_1"]), len(result["table_2"])) == (0, 20, 2)
    for row in result["table_1"]:
        assert row["m"][0] == pytest.approx(row["D"] / 100 * row["n"] * (row["n"] + 1) / 2, abs=1.5 * row["n"])
    assert (np.array([[row["UB-opt"][0], row["opt-LB"][0]] for row in result["table_2"]]) >= 0).all()


ITEMS = "Item,Cost,Value\nHarbour,$2,1\nBridge,$2,2\nAirport,$3,8\nTotal,$7,11\n"
PAIRS = "Item A,Item B,Synergy\nBridge,Harbour,6\n"


@pytest.fixture
def with_tables(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, items=ITEMS, pairs=PAIRS):
        Path("items.csv").write_text(items)
        Path("pairs.csv").write_text(pairs)
        main(["knapsack", "items.csv", *line.split()])
        return capsys.readouterr()

    return run


def test_tables_of_named_items(with_tables):
    output, errors = with_tables("--pairs pairs.csv --budget 4 -o chosen.csv")
    assert "profit 9" in output and "chosen: Harbour, Bridge" in output and "skipped a totals row" in errors
    assert Path("chosen.csv").read_text() == "item,weight,chosen\nHarbour,2,yes\nBridge,2,yes\nAirport,3,no\n"
    assert json.loads(with_tables("--budget 4 --json").out)["names"] == ["Airport"]


@pytest.mark.parametrize(
    ("line", "tables", "message"),
    [
        ("", {}, "needs --budget"),
        ("--budget 4", {"items": ITEMS.replace("Value", "Colour")}, "no 'profit' column"),
        (
            "--budget 4 --pairs pairs.csv",
            {"pairs": PAIRS + "Harbour,Bridge,1\n"},
            "line 3: this pair is listed already",
        ),
        ("--budget 4 --pairs pairs.csv", {"pairs": PAIRS + "Brigde,Airport,1\n"}, "did you mean 'Bridge'"),
        ("--budget 4 --pairs pairs.csv", {"pairs": PAIRS + "Bridge,Bridge,1\n"}, "paired with itself"),
        ("--budget 4 --pairs pairs.csv", {"pairs": PAIRS.replace("6", "-6")}, "under 'Synergy' is negative"),
    ],
)
def test_bad_tables(with_tables, line, tables, message):
    assert message in with_tables(line, **tables).err
