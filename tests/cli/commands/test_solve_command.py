"""`pdflow solve` and `verify` on tables, `p max` and `p asn`, with their outputs and pictures."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import public_files

from pdflow._cli import main

EXAMPLES = Path(__file__).parents[3] / "examples"
FILES = {
    "arcs.csv": "Src;Dst;Toll;Cap\n007;NA;2;5\nNA;=A1;3;\n007;=A1;9;4\n",
    "nodes.csv": "node,supply\n007,7\n=A1,-7\n",
    "heavy.csv": "node,supply\n007,12\n=A1,-12\n",
    "loop.csv": "from,to,cost\na,b,-2\nb,a,1\n",
    "pipes.max": "p max 4 5\nn 4 t\nn 1 s\na 1 2 4\na 1 3 2\na 2 3 1\na 2 4 2\na 3 4 9\n",
    "jobs.asn": "p asn 4 3\nn 1\nn 2\na 1 3 9\na 1 4 2\na 2 3 4\n",
    "crowded.asn": "p asn 5 2\nn 4\nn 5\na 4 2 1\na 5 2 1\n",
    "open.max": "p max 2 1\nn 1 s\nn 2 t\na 1 2 inf\n",
}
TABLES = ["arcs.csv", "--column", "cost=toll", "--nodes"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command with --json in a folder that holds FILES, and returns the object and standard error."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run_command(*arguments):
        main([*map(str, arguments), "--json"])
        output, errors = capsys.readouterr()
        return json.loads(output) | {"errors": errors}

    return run_command


@pytest.mark.parametrize("output", ["plan.sol", "plan.csv", "plan.json"])
@pytest.mark.parametrize(
    ("problem", "value"),
    [([*TABLES, "nodes.csv"], 43), (["pipes.max"], 5), (["jobs.asn"], 6), (["jobs.asn", "--maximize"], 9)],
)
def test_solve_then_verify(run, problem, value, output):
    assert run("solve", *problem, "-o", output)["value"] == value
    assert run("verify", *problem, output)["value"] == value


def test_results_use_the_names(run):
    run("solve", *TABLES, "nodes.csv", "-o", "plan.csv")
    rows = [line.split(",")[:4] for line in Path("plan.csv").read_text().splitlines()]
    assert rows[1:] == [["007", "NA", "5", "2"], ["NA", "'=A1", "5", "3"], ["007", "'=A1", "2", "9"]]
    run("solve", *TABLES, "nodes.csv", "-o", "plan.txt", "--format", "json")
    assert json.loads(Path("plan.txt").read_text())["arcs"][1] == {"from": "NA", "to": "=A1", "flow": 5}


def test_certificates_use_the_names(run):
    answer = run("solve", *TABLES, "heavy.csv")
    assert answer["certificate"] == {"nodes": ["007"], "shortfall": 3} and "'007'" in answer["errors"]
    answer = run("solve", "loop.csv")
    assert dict(zip(*answer["certificate"].values(), strict=True)) == {1: "a", 2: "b"}
    assert "warning: without --nodes" in answer["errors"]
    assert run("solve", "crowded.asn")["certificate"] == {"nodes": [4, 5], "shortfall": 1}
    assert run("solve", "open.max")["certificate"] == {"cycle": [1]}


def test_the_cut_and_the_pairs(run):
    assert run("solve", "pipes.max")["cut"] == [2, 3, 4]
    assert run("solve", "jobs.asn")["pairs"] == [[1, 4], [2, 3]]


def test_decimals_in_every_kind(run):
    for name, old, new, value in [("pipes.max", "2 4 2", "2 4 2.25", 5.25), ("jobs.asn", "4 2", "4 0.1", 4.1)]:
        Path(name).write_text(FILES[name].replace(old, new))
        assert run("solve", name, "-o", "plan.sol")["value"] == run("verify", name, "plan.sol")["value"] == value


@pytest.mark.parametrize(
    ("problem", "lines"),
    [
        (["pipes.max"], "p max 4 5|s 2|f 1 2 2|f 1 3 0|f 2 3 0|f 2 4 2|f 3 4 0|n 1 1|n 2 1|n 3 0|n 4 0"),
        (["pipes.max"], "p max 4 5|s 6|f 1 2 3|f 1 3 2|f 2 3 1|f 2 4 2|f 3 4 3|n 1 1|n 2 1|n 3 0|n 4 0"),
        (["jobs.asn"], "p asn 4 3|s 2|f 1 3 0|f 1 4 1|f 2 3 0"),
        (["jobs.asn", "--maximize"], "p asn-maximize 4 3|s 6|f 1 3 0|f 1 4 1|f 2 3 1"),
        (["jobs.asn", "--maximize"], "p asn-maximize 4 3|s 11|f 1 3 1|f 1 4 1|f 2 3 0"),
    ],
)
def test_wrong_solutions_are_rejected(run, problem, lines):
    Path("plan.sol").write_text(f"v pdflow-solution 2|{lines}|".replace("|", "\n"))
    assert run("verify", *problem, "plan.sol")["status"] == "rejected"


@pytest.mark.parametrize("seed", range(12))
def test_matchings_agree_with_brute_force(run, seed):
    random = np.random.default_rng(seed)
    left, right = np.split(random.permutation(6) + 1, [random.integers(2, 5)])
    arcs = [(random.choice(left), random.choice(right), random.integers(-5, 9)) for _ in range(7)]
    lines = ["p asn 6 7", *(f"n {node}" for node in left), *("a {} {} {}".format(*arc) for arc in arcs)]
    Path("random.asn").write_text("\n".join(lines))
    totals = [
        (size, sum(arc[2] for arc in chosen))
        for size in range(4)
        for chosen in itertools.combinations(arcs, size)
        if len({node for arc in chosen for node in arc[:2]}) == 2 * size
    ]
    complete = [total for size, total in totals if size == min(len(left), len(right))]
    assert run("solve", "random.asn")["value"] == min(complete, default=None)
    assert run("solve", "random.asn", "--maximize")["value"] == max(total for _, total in totals)


@pytest.mark.parametrize(
    ("path", "value", "options"),
    [
        pytest.param(*file.values, options, id=file.id, marks=file.marks)
        for kind, options in {"max": [], "asn": [], "asn-maximize": ["--maximize"]}.items()
        for file in public_files(kind)
    ],
)
def test_public_files(run, path, value, options):
    assert run("solve", path, *options, "-o", "plan.sol")["value"] == value
    assert run("verify", path, *options, "plan.sol")["value"] == value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*TABLES, "nodes.csv", "-o", "nodes.csv"], "the problem's own file"),
        (["arcs.csv", "--column", "toll"], "ROLE=HEADER"),
        (["pipes.max", "--nodes", "nodes.csv"], "is a DIMACS file"),
        (["pipes.max", "--maximize"], "--maximize is for"),
        (["pipes.max", "--relax"], "--relax is for"),
        (["pipes.max", "--format", "csv"], "add -o"),
        (["pipes.max", "-o", "plan", "--format", "xml"], "csv, json or dimacs"),
    ],
)
def test_bad_options(run, arguments, message):
    assert message in run("solve", *arguments)["message"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("pipes.max", "n 4 t\n", "", "without an `n NODE t` line"),
        ("pipes.max", "n 4 t", "n 4 s", "line 3: a second source"),
        ("pipes.max", "n 4 t", "n 1 t", "line 3: node 1 already has a role"),
        ("pipes.max", "n 4 t", "n 4 1", "line 2: the role must be s or t"),
        ("pipes.max", "max 4", f"max {10**12}", "not enough memory for"),
        ("jobs.asn", "a 2 3", "a 2 1", "line 6: an arc must go from"),
    ],
)
def test_bad_files(run, name, old, new, message):
    Path(name).write_text(FILES[name].replace(old, new))
    assert message in run("solve", name)["message"]


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ([*TABLES, "nodes.csv"], ["optimal cost 43", "5 / 5", "=A1"]),
        ([*TABLES, "heavy.csv"], ["short by 3", "bottleneck"]),
        (["loop.csv"], ["unbounded", "cost -2"]),
        (["pipes.max"], ["maximum flow 5", "minimum cut"]),
        (["jobs.asn"], ["matched"]),
    ],
)
def test_pictures(run, problem, words):
    pytest.importorskip("matplotlib")
    run("solve", *problem, "--plot", "picture.svg")
    assert all(word in Path("picture.svg").read_text() for word in words)


def test_a_small_solve_imports_nothing_heavy():
    heavy = "{'pandas', 'scipy.sparse', 'matplotlib', 'networkx', 'pyarrow', 'openpyxl'}"
    script = f"import sys; from pdflow._cli import main; sys.exit(main() or str({heavy} & set(sys.modules) or '') or 0)"
    files = [EXAMPLES / "routes.csv", "--nodes", EXAMPLES / "sites.csv"]
    result = subprocess.run([sys.executable, "-c", script, "solve", *files], capture_output=True)
    assert result.returncode == 0, result.stderr
    assert b"Marseille" in result.stdout and b"Iterations" not in result.stdout


def test_the_method_that_ran_is_reported(run):
    assert run("solve", "pipes.max")["stats"]["method"] == "pseudoflow"
    assert run("solve", "pipes.max", "--method", "pd")["stats"]["method"] == "pd"
    assert run("solve", "jobs.asn")["stats"]["method"] == "simplex"


def test_outputs_that_would_mislead_are_refused(run):
    assert "does not write .xls" in run("solve", "pipes.max", "-o", "plan.xls")["message"]
    assert "would both write" in run("solve", "pipes.max", "-o", "a.svg", "--plot", "./a.svg")["message"]
