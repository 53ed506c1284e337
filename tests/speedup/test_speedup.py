"""The speed-up report. Its arithmetic is tested on invented times."""

import dataclasses

import numpy as np
import psutil
import pytest
from helpers import check_optimal, solved_example

import pdflow
from pdflow import Stats, WorkerStats
from pdflow._cli.pictures.speedup import draw
from pdflow._cli.reports.speedup import format_report
from pdflow._speedup import timing
from pdflow._speedup.simulation import simulate
from pdflow._speedup.timing import Plan, Report, measure, schedule, summarize
from pdflow.kernels.base.jit import kernel
from pdflow.sched.methods import ASPD1, ASPD2, SPD
from pdflow.sched.stress import simulator


@pytest.fixture
def report():
    worker = WorkerStats(searching=1.0, copying=0.2, merging=0.1, waiting=0.5)
    alone = Stats(method="pd", workers=1, seconds=3.0, augmentations=90, per_worker=(WorkerStats(searching=3.0),))
    together = Stats(method="aspd1", workers=2, augmentations=90, discarded=10, per_worker=(worker, worker))
    parallel = [dataclasses.replace(together, seconds=seconds) for seconds in (1.5, 2.0, 2.5)]
    one = Stats(method="aspd1", workers=1, seconds=4.0, augmentations=90, per_worker=(worker,))
    timed = {("pd", 1): [alone] * 3, ("aspd1", 1): [one] * 3, ("aspd1", 2): parallel}
    *baselines, row = (summarize(setting, timed) for setting in timed)
    conditions = {"relax": False, "price_updates": True, "processor": "A chip", "cores": 1, "warnings": ("crowded",)}
    return Report(cost=7, runs=3, baselines=tuple(baselines), rows=(row,), **conditions)


def test_row_arithmetic(report):
    (row,) = report.rows
    assert (row.mean, row.deviation, row.speedup, row.accepted, row.discarded) == (2.0, 0.5, 1.5, 90, 10)
    assert (row.speedup_over_one, row.efficiency, row.serial_method) == (2.0, 0.75, "pd")
    shares = {"searching": 0.5, "copying": 0.1, "merging": 0.05, "waiting": 0.25, "other": 0.1}
    assert row.shares == pytest.approx(shares)


def test_table(report):
    lines = [" ".join(line.split()) for line in format_report(report, "title").splitlines()]
    assert "2 2.00 (0.50) 1.50x" in lines
    assert "2 2.00x 75%" in lines
    assert "ASPD1 2 90 10 (10%) 50% 10% 5% 25% 10%" in lines
    assert lines[-1] == "Note: crowded"


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_chart(report, tmp_path, suffix, start):
    pytest.importorskip("matplotlib")
    path = tmp_path / f"chart.{suffix}"
    draw(report, r"not $\mathematics$.min", str(path))
    assert path.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": ()}, "at least one method"),
        ({"workers": ()}, "one count of workers"),
        ({"methods": ("spd", "best")}, "each method must be one of auto, pd, .* not 'best'"),
        ({"methods": 3}, "each method must be"),
        ({"methods": "parallel-scaling", "simulate": True}, "parallel-scaling can't be simulated"),
        ({"methods": "auto", "simulate": True}, "auto can't be simulated"),
        ({"workers": "1,2"}, "each count of workers must be"),
        ({"methods": "auto", "workers": 2000}, "from 1 to 1,?024"),
        ({"progress": 1}, "progress must be"),
        ({"workers": (1, 0)}, "each count of workers must be a whole number, 1 or more, not 0"),
        ({"runs": 1}, "runs must be a whole number, 2 or more, not 1"),
    ],
)
def test_a_bad_plan_is_refused(change, message):
    with pytest.raises(pdflow.InputError, match=message):
        pdflow.speedup(solved_example()[0], **change)


def test_each_method_is_measured_over_its_own_serial_form_and_over_one_worker():
    rows = pdflow.speedup(solved_example()[0], ["parallel-scaling", "auto", "simplex"], 3, runs=2)
    mean = {(row.method, row.workers): row.mean for row in rows}
    baselines = [("scaling", 1), ("auto", 1), ("parallel-scaling", 1)]
    assert list(mean) == [*baselines, ("parallel-scaling", 3), ("auto", 3), ("simplex", 1)]
    assert [row.serial_method for row in rows[3:]] == ["scaling", "auto", "simplex"]
    for row in rows:
        assert row.speedup == mean[row.serial_method, 1] / row.mean == pytest.approx(row.efficiency * row.workers)
        assert row.speedup_over_one == mean[row.method, 1] / row.mean


def test_a_simulation_takes_what_it_can_model_and_marks_it():
    rows = pdflow.speedup(solved_example()[0], workers=4, runs=2, simulate=True)
    assert {row.method: row.simulated for row in rows} == {"pd": False, "spd": True, "aspd1": True, "aspd2": True}
    with pytest.raises(pdflow.InfeasibleError):
        simulate(pdflow.Network([0], [1], [1], [2, -2], 1), "aspd2", 4, relax=False)


def test_each_round_runs_every_setting_once():
    plan = Plan(("spd", "aspd2"), (1, 2, 4), runs=5)
    order, size = schedule(plan), len(plan.settings)
    rounds = [tuple(order[start : start + size]) for start in range(0, len(order), size)]
    assert len(set(rounds)) == 6
    assert all(sorted(each) == sorted(plan.settings) for each in rounds)


@pytest.mark.parametrize(("cores", "counts"), [(1, (1, 2)), (2, (1, 2)), (6, (1, 2, 4, 6)), (8, (1, 2, 4, 8))])
def test_default_counts(monkeypatch, cores, counts):
    monkeypatch.setattr(timing, "usable_cores", lambda: cores)
    assert timing.default_counts() == counts


def test_measure(monkeypatch):
    monkeypatch.setattr(timing, "usable_cores", lambda: 1)
    monkeypatch.setattr(timing, "_busy_cores", lambda: 9999.0)
    network, fractions = pdflow.generate("netgen", nodes=100), []
    report = measure(network, Plan(("spd", "aspd1"), (2,), runs=3), fractions.append)
    assert report.cost == pdflow.solve(network).cost
    assert [(row.method, row.workers, len(row.seconds)) for row in report.rows] == [("spd", 2, 3), ("aspd1", 2, 3)]
    assert "more workers (2) than cores (1)" in report.warnings[0]
    assert "other programs" in report.warnings[1]
    assert fractions == sorted(fractions) and fractions[-1] == 1


@pytest.mark.parametrize("method", ["spd", "aspd1", "aspd2"])
@pytest.mark.parametrize("workers", [1, 64])
def test_a_simulated_solve_is_a_real_solution(method, workers):
    network, cost = solved_example()
    solution = simulate(network, method, workers, relax=workers > 1)
    check_optimal(network, solution, cost)
    assert (solution.stats.workers, solution.stats.discarded > 0) == (workers, workers > 1)
    for worker in solution.stats.per_worker:
        assert 0 <= worker.waiting <= worker.waiting + worker.searching <= solution.stats.seconds


@kernel
def end_of_step(lock_time, taken, method, asked, duration):
    return simulator._end_of_step(lock_time, taken, method, asked, duration)


@pytest.mark.parametrize(
    ("method", "ends"),
    [(SPD, [10, 11, 12, 13, 14, 24, 16]), (ASPD1, [10, 20, 30, 40, 14, 24, 16]), (ASPD2, [10, 11, 21, 31, 14, 24, 16])],
)
def test_simulated_locks_make_steps_wait(method, ends):
    """Seven steps of 10 ns, asked for 1 ns apart."""
    steps = [
        simulator.COPY,
        simulator.COPY,
        simulator.MERGE,
        simulator.COPY,
        simulator.TRADE,
        simulator.TRADE,
        simulator.SEARCH,
    ]
    lock_time = np.zeros(simulator.LOCK_TIMES, np.int64)
    assert [end_of_step(lock_time, taken, method, asked, 10) for asked, taken in enumerate(steps)] == ends


def test_a_simulation_starts_no_process_and_is_labelled(monkeypatch):
    monkeypatch.setattr(timing, "_busy_cores", lambda: 0.0)
    monkeypatch.setattr("subprocess.Popen", None)
    report = measure(solved_example()[0], Plan(("aspd2",), (4, 64), runs=2, simulated=True))
    assert dataclasses.asdict(report)["simulated"] and not report.warnings
    assert format_report(report, "title").lower().count("simulated") == 3


def test_a_simulation_too_large_is_refused(monkeypatch):
    with pytest.raises(pdflow.InputError, match="at most 1,024 workers"):
        Plan(("spd",), (2000,), simulated=True)
    scarce = psutil.virtual_memory()._replace(available=100_000)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: scarce)
    with pytest.raises(pdflow.InputError, match="simulating 64 workers"):
        measure(pdflow.generate("netgen"), Plan(("spd",), (64,), simulated=True))
