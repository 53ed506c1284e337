import csv
import json
from pathlib import Path

import pytest

from pdflow._cli import main

WATER = Path(__file__).parents[3] / "examples" / "water.csv"
TOWN = [str(WATER), "--source", "Reservoir", "--source", "Wells", "--sink", "Town"]
HEADER = "from,to,capacity,max_extra,unit_cost,max_extra_2,unit_cost_2\n"


@pytest.fixture
def expand(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, table=None):
        if table is not None:
            Path("arcs.csv").write_text(table)
            arguments = ("arcs.csv", "--source", "a", "--sink", "b", *arguments)
        return main(["expand", *arguments, "--json"]), json.loads(capsys.readouterr().out)

    return run


def test_the_plan_and_its_table_agree(expand):
    code, plan = expand(*TOWN, "--target", "75", "-o", "plan.csv", "--plot", "plan.svg")
    with open("plan.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (code, plan["status"], plan["value"]) == (0, "optimal", 75)
    assert sum(int(row["cost"]) for row in rows) == sum(step["cost"] for step in plan["steps"]) == plan["cost"]
    assert sum(int(row["flow"]) for row in rows if row["to"] == "Town") == 75
    assert all(int(row["flow"]) <= int(row["capacity"]) + int(row["added"]) for row in rows)
    assert expand(*TOWN, "--budget", str(plan["cost"]))[1]["value"] == 75
    assert "East pump" in Path("plan.svg").read_text()


def test_the_cut_is_named_and_drawn_on_a_map(expand):
    Path("places.csv").write_text("node,x,y\nb,2,0\nm,1,1\na,0,0\n")
    options = "--target", "9", "--plot", "cut.svg", "--nodes", "places.csv"
    code, answer = expand(*options, table=HEADER + "a,m,9,,,,\nm,b,1,2,1,3,4\n")
    cut = [{"from": "m", "to": "b", "line": 3}]
    assert (code, answer["certificate"]) == (1, {"nodes": ["a", "m"], "shortfall": 3, "most": 6, "cut": cut})
    assert "At most 6" in Path("cut.svg").read_text()


def test_a_curve_without_limit(expand):
    code, answer = expand("--plot", "curve.svg", "-o", "curve.csv", table=HEADER + "a,b,1.5,2,0.25,inf,3\n")
    assert (code, answer["value"], answer["curve"][-1]) == (0, None, {"value": 3.5, "cost": 0.5, "unit_cost": 3})
    assert Path("curve.csv").read_text() == "flow,cost,unit_cost\n0,0,0\n1.5,0,0.25\n3.5,0.5,3\n"
    assert "without limit" in Path("curve.svg").read_text()


def test_an_unlimited_free_path_is_named(expand):
    code, answer = expand("--budget", "1", table=HEADER + "m,b,inf,,,,\na,m,0,inf,0,,\n")
    assert (code, answer["status"]) == (1, "unbounded") and answer["message"].endswith("a -> m -> b")


def test_names_that_differ_by_a_slip_get_a_warning(tmp_path, capsys):
    (tmp_path / "arcs.csv").write_text(HEADER + "a,Mill,1,,,,\nMILL,b,1,,,,\n")
    assert main(["expand", str(tmp_path / "arcs.csv"), "--source", "a", "--sink", "b"]) == 0
    assert "'MILL' and 'Mill' are different nodes" in capsys.readouterr().err


def test_other_headers(expand):
    table = "Origin;Destination;Existing (MW);Room;Price\na;b;1,5;4;2\n"
    assert expand("--target", "3", "--column", "max_extra=Room", table=table)[1]["cost"] == 3


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("a,b,-1,1,1,,", [], "line 2: the number under 'capacity' is negative"),
        ("a,b,1,5,,,", [], "line 2: there is a number under 'max_extra', but none under 'unit_cost'"),
        ("a,b,1,,5,,", [], "line 2: there is a number under 'unit_cost', but none under 'max_extra'"),
        ("a,b,1,1,5,1,4", [], "line 2: a tier is cheaper"),
        ("a,bb,1,1,1,,", [], "no node 'b'; did you mean 'bb'?"),
        ("a,b,1,1,1,,", ["--sink", "a"], "'a' is both"),
        ("a,b,1,1,1,,", ["--target", "1", "--budget", "1"], "not both"),
        ("a,b,1,1,1,,", ["--target", "lots"], "--target must be a number"),
        ("a,b,1,1,1,,", ["--tolerance", "2"], "tolerance must be"),
        ("a,b,1,1,1,,", ["-o", "arcs.csv"], "problem's own file"),
    ],
)
def test_bad_input_is_named(expand, row, options, message):
    code, answer = expand(*options, table=HEADER + row + "\n")
    assert (code, answer["status"]) == (2, "input_error") and message in answer["message"]


def test_an_unlimited_path_is_given_in_the_tables_terms(expand):
    answer = expand("--budget", "inf", table=HEADER + "m,b,inf,,,,\na,m,1,inf,2,,\n")[1]
    assert answer["certificate"] == {"cycle": [2, 1], "nodes": ["a", "m"]}


def test_csv_is_not_written_under_a_json_name(expand):
    assert "does not write .json" in expand(*TOWN, "-o", "curve.json")[1]["message"]


def test_a_budget_that_buys_nothing_says_so(capsys):
    assert main(["expand", *TOWN, "--budget", "1"]) == 0
    assert "carries 45 as it is, and the budget buys no more" in capsys.readouterr().out
