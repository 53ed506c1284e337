"""Worker processes: kept, replaced, and never left behind."""

import contextlib
import subprocess
import sys

import numpy as np
import psutil
import pytest

import pdflow
from pdflow.sched import pool


def workers_of(solver):
    return [psutil.Process(worker.process.pid) for worker in solver._pool._workers]


@pytest.fixture(scope="module")
def small():
    return pdflow.generate("ng31-sized")


@pytest.fixture(scope="module")
def slow():
    return pdflow.generate("assign-30k")


def test_workers_are_kept_between_solves_and_end_with_the_solver(small):
    with pdflow.Solver(workers=3) as solver:
        solver.solve(pdflow.Network([0], [1], [1], [1, -1]), "spd")
        workers = workers_of(solver)
        solution = solver.solve(small, "aspd2")  # needs a larger segment
        assert workers_of(solver) == workers
    pdflow.verify(small, solution)
    assert len(workers) == solution.stats.workers == 3
    assert not any(worker.is_running() for worker in workers)


@pytest.mark.parametrize("method", ["spd", "aspd1", "aspd2"])
def test_a_worker_killed_in_mid_solve_is_replaced(slow, method):
    killed = []

    def kill_one(done):
        if 0 < done < 1 and not killed:
            killed.append(workers_of(solver)[0])
            killed[0].kill()

    with pdflow.Solver(workers=2) as solver:
        pdflow.verify(slow, solver.solve(slow, method, progress=kill_one))
        assert killed[0] not in workers_of(solver)


def test_workers_that_keep_dying_raise(small, monkeypatch):
    monkeypatch.setattr(pool, "_WORKER_PROGRAM", "raise SystemExit(7)")
    with pytest.raises(pdflow.WorkerError, match="status 7"):
        pdflow.solve(small, "aspd1", workers=2)


def test_an_interrupt_leaves_the_solver_usable(small, slow):
    def interrupt(done):
        if done > 0:
            raise KeyboardInterrupt

    with pdflow.Solver(workers=2) as solver:
        with pytest.raises(KeyboardInterrupt):
            solver.solve(slow, "spd", progress=interrupt)
        pdflow.verify(small, solver.solve(small, "spd"))


def test_no_shared_memory_is_a_clear_error(small, monkeypatch):
    def refuse(size):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pool, "create_segment", refuse)
    with pytest.raises(pdflow.WorkerError, match="needs shared memory.*No space left"):
        pdflow.solve(small, "aspd2", workers=2)


def test_workers_end_when_their_master_is_killed():
    program = """
import pdflow
solver = pdflow.Solver(workers=2)
def report(done):
    if done > 0:
        print(*(worker.process.pid for worker in solver._pool._workers), flush=True)
        input()
solver.solve(pdflow.generate("sparse-64k"), "aspd2", progress=report)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as master:
        workers = [psutil.Process(int(pid)) for pid in master.stdout.readline().split()]
        master.kill()
    assert len(workers) == 2
    for worker in psutil.wait_procs(workers, timeout=5)[1]:
        with contextlib.suppress(psutil.NoSuchProcess):
            assert worker.status() == psutil.STATUS_ZOMBIE


def test_results_outlive_the_shared_memory(small):
    with pdflow.Solver(workers=2) as solver:
        first = solver.solve(small, "aspd1")
        flow = first.flow.copy()
        solver.solve(pdflow.generate("ng31-sized", seed=1), "aspd1")
    assert np.array_equal(first.flow, flow)
    pdflow.verify(small, first)
