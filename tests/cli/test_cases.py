"""Small spreadsheets on which a solver can give a verified answer to the wrong problem. They are in cases/."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from pdflow._cli import main

SITES = " --nodes sites.csv"


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "cases")

    def run_command(line, *more):
        code = main([*line.split(), *map(str, more)])
        return code, *capsys.readouterr()

    return run_command


@pytest.mark.parametrize(
    ("line", "value", "said"),
    [
        ("solve weight-as-cost.csv" + SITES, None, "any of 'Weight \\(kg\\)', 'Cost per pallet'; .* --column cost="),
        ("solve weight-as-cost.csv --column cost=cost_per_pallet" + SITES, 50, ""),
        ("solve cost-per-pallet.csv" + SITES, 10, ""),
        ("solve currency.csv" + SITES, 15, ""),
        (
            "solve one-lane.csv --nodes thousands.csv",
            None,
            "--decimal point if it is 1200, or --decimal comma if it is 1.2",
        ),
        ("solve one-lane.csv --nodes thousands.csv --decimal point", 1200, ""),
        ("solve one-lane.csv --nodes thousands.csv --decimal ,", 1.2, ""),
        ("solve nbsp.csv" + SITES, 20, ""),
        ("solve typo.csv" + SITES, 90, "'Memphis D.C.' and 'Memphis DC' are different nodes, and both are dead ends"),
        ("solve one-lane.csv --nodes header-only-nodes.csv", 0, "header-only-nodes.csv: the table has no rows"),
        ("solve two-bottlenecks.csv --nodes two-bottlenecks-nodes.csv", None, "91 short.*'P1' -> 'A'.*'P2' -> 'B'"),
        ("plan two-bottlenecks.csv --nodes two-bottlenecks-nodes.csv", 19, ""),
        ("solve via-dc.csv --nodes node-throughput.csv", 20, "'Throughput' is not used here; `pdflow plan`"),
        ("plan via-dc.csv --nodes node-throughput.csv", 62, ""),
        ("solve via-dc.csv --nodes node-cost.csv", 20, "'Cost' is not used here; `pdflow plan`"),
        ("plan via-dc.csv --nodes node-cost.csv", 90, ""),
        ("solve two-way.csv" + SITES, 90, "'Two-way' is not used here; `pdflow plan`"),
        ("plan two-way.csv" + SITES, 20, ""),
        ("solve one-lane.csv --nodes spare-supply.csv", None, "total 15 .* total 10; `pdflow plan`"),
        ("plan one-lane.csv --nodes spare-supply.csv", 10, ""),
        ("plan one-lane.csv --nodes total-nodes.csv", 10, "line 4: skipped a totals row"),
        ("plan series.csv" + SITES, 52, ""),
        ("plan network.xlsx", 458350, ""),
        ("solve network.xlsx", 458350, ""),
        ("solve network.xlsx#Lanes --nodes network.xlsx#sites", 458350, ""),
        ("plan grid.csv", 399700, ""),
        ("solve grid.csv", None, "is a grid of costs.*`pdflow plan`"),
    ],
)
def test_values_and_what_is_said(run, line, value, said):
    _, output, errors = run(line, "--json")
    errors = re.sub("pdflow: compiling.*\n", "", errors)
    assert json.loads(output)["value"] == value
    assert re.search(said, errors) if said else not errors


def test_the_summary_and_the_json_say_what_was_read(run):
    line = "solve weight-as-cost.csv --column cost=cost_per_pallet" + SITES
    assert "Read from weight-as-cost.csv: From, To, Cost per pallet as cost. Not read: Weight (kg)." in run(line)[1]
    arcs, _ = json.loads(run(line, "--json")[1])["tables"]
    assert (arcs["read"]["cost"], arcs["unread"]) == ("Cost per pallet", ["Weight (kg)"])


def test_a_unit_more_on_one_of_two_full_lanes_in_series_saves_nothing(run):
    links = json.loads(run("plan series.csv --json" + SITES)[1])["links"]
    assert [(link["full"], link["saving"]) for link in links] == [(True, 0), (True, 0), (False, 0)]


def test_a_shortfall_is_reported_with_the_best_plan(run):
    code, output, _ = run("plan two-bottlenecks.csv --nodes two-bottlenecks-nodes.csv")
    assert code == 1 and re.search(
        r"short by 91.*B +100 +90.*To blame.*P1 -> A.*P2 -> B.*What moves", output, re.DOTALL
    )


@pytest.mark.parametrize("command", ["solve", "plan"])
@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_with_escape_codes(run, tmp_path, command):
    _, output, _ = run(f"{command} escape-solve.csv" + SITES, "--plot", tmp_path / "flow.svg")
    assert ElementTree.parse(tmp_path / "flow.svg").getroot().tag.endswith("svg")
    assert "\x1b" not in output and r"\x1b[31mred" in output


@pytest.mark.parametrize("command", ["solve", "plan"])
def test_a_fan_of_customers_is_listed_by_warehouse(run, tmp_path, command):
    run(f"{command} fan.csv --nodes fan-nodes.csv", "--plot", tmp_path / "fan.svg")
    picture = (tmp_path / "fan.svg").read_text()
    width, height = (
        float(ElementTree.fromstring(picture).get(side).removesuffix("pt")) for side in ("width", "height")
    )
    assert height < 1.2 * width and picture.count("From Warehouse") == 4 and picture.count("Customer") == 25
