"""The command line: its output, its exit codes, and that a failure is one message."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import pdflow
from pdflow._cli import main

DEPOTS = Path(__file__).parents[2] / "examples" / "depots.min"
DEPOTS_COST = 18750
PDFLOW = [sys.executable, "-m", "pdflow"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and returns its exit code, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main([str(argument) for argument in arguments]), *capsys.readouterr())


def test_version(run):
    assert run("--version") == (0, f"pdflow {pdflow.__version__}\n", "")


@pytest.mark.parametrize("command", [[], ["solve"], ["speedup"]])
def test_help_does_not_import_numba(command):
    script = "import sys; from pdflow._cli import main; sys.exit(main() or 'numba' in sys.modules)"
    result = subprocess.run([sys.executable, "-c", script, *command, "--help"], capture_output=True, check=True)
    assert b"Usage" in result.stdout


@pytest.mark.parametrize("command", [[], ["solve"], ["compile"]])
def test_help_shows_no_value_beside_a_flag(run, command):
    code, output, _ = run(*command, "--help")
    assert code == 0 and "--help" in output and "bool" not in output.lower()


def test_solve_then_verify(run):
    code, output, _ = run("solve", DEPOTS, "-o", "plan.sol")
    assert code == 0 and f"{DEPOTS_COST} (verified)" in output
    assert run("verify", DEPOTS, "plan.sol")[0] == 0
    plan = Path("plan.sol")
    plan.write_text(plan.read_text().replace(f"s {DEPOTS_COST}", "s 1"))
    code, output, _ = run("verify", DEPOTS, plan, "--json")
    assert (code, json.loads(output)["status"]) == (1, "rejected")


def test_a_solution_on_standard_output_stands_alone(run):
    Path("plan.sol").write_text(run("solve", DEPOTS, "-o", "-")[1])
    assert run("verify", DEPOTS, "plan.sol")[0] == 0


def test_solve_as_json(run):
    code, output, _ = run("solve", DEPOTS, "--method", "aspd2", "--workers", 2, "--relax", "--json")
    answer = json.loads(output)
    assert (code, answer["status"], answer["value"]) == (0, "optimal", DEPOTS_COST)
    assert (answer["stats"]["method"], len(answer["stats"]["per_worker"])) == ("aspd2", 2)


def test_infeasible_names_nodes_as_the_file_does(run):
    Path("tight.min").write_text("p min 2 1\nn 1 70\nn 2 -70\na 1 2 0 55 1\n")
    code, output, errors = run("solve", "tight.min", "--json")
    answer = json.loads(output)
    assert (code, answer["status"], answer["value"]) == (1, "infeasible", None)
    assert answer["certificate"] == {"nodes": [1], "shortfall": 15}
    assert "node 1 must ship 70" in errors


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (pdflow.UnboundedError("no limit", [0]), 1, "unbounded: no limit"),
        (pdflow.WorkerError("they died"), 4, "they died"),
        (MemoryError(), 2, "too large"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (RuntimeError("a bug"), 70, "internal error: RuntimeError: a bug"),
        (EOFError("no input"), 70, "internal error: EOFError: no input"),
        (typer.Abort(), 70, "internal error: Abort"),
        (SystemExit(1), 70, "internal error: SystemExit"),
        (SystemExit("a library gave up"), 70, "a library gave up"),
        (pdflow.VerificationError("not optimal"), 1, "rejected: not optimal"),
        (pdflow.Error("HiGHS failed"), 1, "error: HiGHS failed"),
        (OSError("the disk is full"), 2, "the disk is full"),
    ],
)
def test_failures_while_solving(run, monkeypatch, error, code, message):
    def fail(*arguments, **options):
        raise error

    monkeypatch.delenv("PDFLOW_TRACEBACK", raising=False)
    monkeypatch.setattr("pdflow._cli.solving.solve_network", fail)
    result = run("solve", DEPOTS)
    assert result[:2] == (code, "") and message in result[2]


def test_a_traceback_keeps_the_exit_code(run, monkeypatch):
    def fail(*arguments):
        raise EOFError

    monkeypatch.setenv("PDFLOW_TRACEBACK", "1")
    monkeypatch.setattr("pdflow._cli.solving.solve_network", fail)
    code, _, errors = run("solve", DEPOTS)
    assert code == 70 and "Traceback" in errors and "in fail" in errors


def test_time_limit(run):
    code, output, _ = run("solve", DEPOTS, "--time-limit", 0, "--json")
    assert (code, json.loads(output)["status"]) == (3, "time_limit")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.min"], "absent.min: cannot be read"),
        (["solve", "bad.min"], "bad.min"),
        (["solve", DEPOTS, "--method", "best"], "method must be one of"),
        (["solve", DEPOTS, "--workers", 0], "workers must be"),
        (["solve", DEPOTS, "--workers", "two"], "Usage"),
        (["solve", DEPOTS, "--time-limit", "nan"], "0 or more"),
        (["solve", DEPOTS, "-o", "absent/plan.sol"], "no folder absent"),
        (["solve", "bad.min", "-o", "./bad.min"], "the problem's own file"),
        (["verify", DEPOTS, DEPOTS], "is this a solution file"),
        (["verify", "-", "-"], "only one"),
        (["generate", "road", "--people", 3], "it takes side"),
        (["speedup", DEPOTS, "--workers", "1,x"], "whole numbers"),
        (["speedup", DEPOTS, "--workers", "0,1"], "1 or more"),
        (["speedup", DEPOTS, "--workers", 10**9], "memory"),
        (["speedup", DEPOTS, "--methods", "best"], "method must be one of"),
        (["speedup", DEPOTS, "--runs", 1], "2 or more"),
        (["speedup", DEPOTS, "--plot", "chart.doc"], "must end in"),
    ],
)
def test_bad_input(run, arguments, message):
    Path("bad.min").write_text("p min 2 1\na 1 2 0 x 1\n")
    code, output, errors = run(*arguments)
    assert (code, output) == (2, "") and message in errors


def test_generate(run):
    arguments = ("generate", "assignment", "--people", 12, "--degree", 3, "--seed", 5)
    assert "24 nodes, 36 arcs" in run(*arguments, "-o", "jobs.min")[1]
    answer = json.loads(run(*arguments, "-o", "jobs.min", "--json")[1])
    assert answer == {"status": "written", "value": None, "nodes": 24, "arcs": 36}
    assert run(*arguments)[1] == Path("jobs.min").read_text()
    assert pdflow.read("jobs.min").cost.tolist() == pdflow.generate("assignment", 5, people=12, degree=3).cost.tolist()


def test_speedup_reads_tables_as_solve_does(run):
    Path("arcs.csv").write_text("from,to,toll\nmill,shop,3\n")
    Path("nodes.csv").write_text("node,supply\nmill,2\nshop,-2\n")
    arguments = ("speedup", "arcs.csv", "--column", "cost=toll", "--workers", 1, "--runs", 2, "--json")
    assert json.loads(run(*arguments, "--nodes", "nodes.csv")[1])["value"] == 6
    assert "without --nodes" in run(*arguments)[2]


def test_speedup_as_json(run):
    code, output, _ = run("speedup", DEPOTS, "--workers", 2, "--json")
    answer = json.loads(output)
    assert (code, answer["value"], answer["serial"]["speedup"]) == (0, DEPOTS_COST, 1)
    runs = [(row["method"], row["workers"], len(row["seconds"])) for row in answer["rows"]]
    assert runs == [(method, 2, 11) for method in ("spd", "aspd1", "aspd2", "parallel-scaling")]
    assert answer["serial"]["method"] == "pd"


def test_speedup_as_csv(run):
    code, output, summary = run("speedup", DEPOTS, "--methods", "auto,simplex", "--workers", 2, "--runs", 2, "-o", "-")
    alone, together, simplex = csv.DictReader(output.splitlines())
    settings = [(row["method"], row["workers"]) for row in (alone, together, simplex)]
    assert (code, settings) == (0, [("auto", "1"), ("auto", "2"), ("simplex", "1")])
    assert float(together["efficiency"]) == pytest.approx(float(alone["mean"]) / float(together["mean"]) / 2)
    assert "AUTO on one core" in summary


@pytest.mark.parametrize("arguments", [["generate", "road"], ["--help"], ["solve", "--help"]])
def test_a_closed_pipe_is_no_error_message(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*PDFLOW, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert result.returncode == 141 and b"Error" not in result.stderr


def test_progress_bar_on_a_terminal(run, monkeypatch):
    assert "Solving" not in run("solve", DEPOTS)[2]
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, output, errors = run("solve", DEPOTS, "--json")
    assert "Solving" in errors and json.loads(output)["value"] == DEPOTS_COST


@pytest.mark.parametrize(
    ("line", "label"),
    [
        ("expand water.csv --source Wells --sink Town --budget 9", "Planning"),
        ("expand water.csv --source Wells --sink Town", "Tracing"),
        ("mesh village-nodes.csv village-links.csv --gateway Library --interference-range 230", "Routing"),
        ("cdma cdma-received.csv --codes m-sequence", "Detecting"),
    ],
)
def test_progress_bars_of_the_other_problems(run, monkeypatch, line, label):
    monkeypatch.chdir(DEPOTS.parent)
    quiet = run(*line.split())[1]
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    code, output, errors = run(*line.split())
    assert (code, output) == (0, quiet) and label in errors and "100%" in errors


def test_compiling_is_announced_once(capsys):
    numba = pytest.importorskip("numba")
    from pdflow._cli.terminal import compile_notice

    with compile_notice():
        numba.njit(lambda: 1)()
        numba.njit(lambda: 2)()
    assert capsys.readouterr().err.count("compiling") == (0 if numba.config.DISABLE_JIT else 1)
