import csv
import json
import shutil
from pathlib import Path

import pytest

from pdflow._cli import main
from pdflow.problems.mesh import _active

VILLAGE = "village-nodes.csv village-links.csv --gateway Library --interference-range 230"
CHAIN = "node,x,y,demand\nA,0,0,1\n" + "".join(f"{name},{x},0,\n" for x, name in enumerate("BCDEF", 1))


@pytest.fixture
def mesh(capfd, tmp_path, monkeypatch):
    """Runs `pdflow mesh` beside the example and a chain, and returns its exit code, output and messages."""
    for example in Path(__file__).parents[3].glob("examples/village-*.csv"):
        shutil.copy(example, tmp_path)
    (tmp_path / "chain.csv").write_text(CHAIN)
    monkeypatch.chdir(tmp_path)
    return lambda arguments: (main(["mesh", *arguments.split()]), *capfd.readouterr())


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_links_from_a_range(mesh):
    code, output, _ = mesh("chain.csv --gateway F --transmission-range 1 --capacity 4")
    assert code == 0
    assert all(text in output for text in ("is 1.25", "Only 80.0%", "Bottleneck: C - D\n", "A > B > C > D > E > F"))


def test_the_outputs_agree(mesh):
    pytest.importorskip("matplotlib")
    code, output, _ = mesh(f"{VILLAGE} --json -o links.csv --routes routes.csv --plot map.svg")
    answer = json.loads(output)
    assert (code, answer["status"]) == (0, "optimal")
    assert max(float(row["utilization"]) for row in rows("links.csv")) == answer["value"]
    assert sum(link["backward"] for link in answer["links"] if link["from"] == "Library") == pytest.approx(15)
    assert [row["path"].split(" > ") for row in rows("routes.csv")] == [route["path"] for route in answer["routes"]]
    assert all(word in Path("map.svg").read_text() for word in ("Campsite", "bottleneck", "gateway"))


def test_the_summary_gives_way_to_a_table_on_standard_output(mesh):
    code, output, messages = mesh(f"{VILLAGE} --routes -")
    assert code == 0 and output.startswith("source,share") and "Bottleneck" in messages


def test_an_unproved_routing_is_a_failure_only_if_a_proof_was_asked_for(mesh, monkeypatch):
    monkeypatch.setattr(_active, "run_milp", lambda *_, **__: None)  # as when HiGHS overruns the limit
    for option, ending in (("", (0, "feasible")), ("--exact", (3, "time_limit"))):
        code, output, _ = mesh(f"{VILLAGE} --scheme mlu-a --json {option}")
        answer = json.loads(output)
        assert (code, answer["status"]) == ending and answer["bound"] < answer["value"]


def test_unlimited_capacity(mesh):
    arguments = "chain.csv --gateway F --transmission-range 1 --capacity inf"
    assert "unlimited capacity carry all" in mesh(arguments)[1]
    answer = json.loads(mesh(f"{arguments} --json")[1])
    assert (answer["value"], answer["links"][0]["capacity"]) == (0, None)


@pytest.mark.parametrize(("row", "is_skipped"), [("Total,15,0,1", True), ("SUM,,,1", True), ("Total,6,0,3", False)])
def test_a_row_of_sums_is_not_a_node(mesh, row, is_skipped):
    Path("chain.csv").write_text(CHAIN + row)
    code, output, message = mesh("chain.csv --gateway F --transmission-range 1 --capacity 9")
    assert (code, "skipped a totals row" in message, "Total" in output) == (0, is_skipped, not is_skipped)


def test_a_source_that_is_cut_off(mesh):
    code, output, messages = mesh("chain.csv --gateway F --transmission-range 0.5 --capacity 4 --json")
    assert code == 1 and "source 'A' has no route" in messages
    assert json.loads(output)["certificate"] == {"nodes": ["A"], "shortfall": 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("chain.csv", "--gateway"),
        ("chain.csv --gateway F", "either a table of links or"),
        ("chain.csv --gateway F --transmission-range 1", "needs --capacity"),
        (VILLAGE.replace("Library", "Libary"), "did you mean 'Library'"),
        (VILLAGE.removesuffix("--interference-range 230"), "needs --interference-range"),
        ("chain.csv village-links.csv --gateway F", "line 2: the node 'Library' is not in chain.csv"),
        (f"{VILLAGE} -o village-links.csv", "the problem's own file"),
        (f"{VILLAGE} -o a.csv --routes a.csv", "-o and --routes would both write"),
        (f"{VILLAGE} -o - --json", "both need standard output"),
        (f"{VILLAGE} -o - --routes -", "would both write"),
        (f"{VILLAGE} --routes a.ods", "--routes does not write .ods"),
        (f"{VILLAGE} -o a.json", "-o does not write .json"),
        ("- - --gateway F", "only one of the files"),
        (f"{VILLAGE} --seed 3", "go with --experiment"),
        (f"{VILLAGE} --plot map.gif", "must end in"),
        (f"{VILLAGE} --experiment", "its own meshes"),
        ("--experiment --runs 1", "2 or more"),
    ],
)
def test_bad_input(mesh, arguments, message):
    code, _, messages = mesh(arguments)
    assert code == 2 and message in messages


def test_the_experiment_is_seeded_and_draws_both_figures(mesh, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("pdflow._cli.experiments.mesh._FIGURES", {"size": [(15, 5)], "demand": [(15, 1)]})
    table = mesh("--experiment --runs 2 --plot figures.svg")[1]
    same, other = (json.loads(mesh(f"--experiment --runs 2 --json --seed {seed}")[1]) for seed in (0, 1))
    assert all(f"{mean:.3f}" in table for mean in same["size"][0]["mean"].values())
    assert same["size"] != other["size"]
    assert same["demand"][0]["mean"]["mlu"] < same["size"][0]["mean"]["mlu"]
    assert all(f"Figure {number}" in Path("figures.svg").read_text() for number in (8, 9))
