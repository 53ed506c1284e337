"""Worker processes: kept, replaced, and never left behind."""

import errno
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import pdflow
from pdflow.sched import process, segment
from pdflow.sched.methods import PAIR_LOCK, QUEUE_LOCK
from pdflow.sched.pool import Pool


def workers_of(solver):
    return [psutil.Process(pid) for pid in solver._cores.pool.pids]


@pytest.fixture(scope="module")
def small():
    return pdflow.generate("ng31-sized")


@pytest.fixture(scope="module")
def solver():
    with pdflow.Solver(workers=2) as solver:
        yield solver


@pytest.fixture
def hold_lock(monkeypatch):
    """`hold_lock(lock, action)`: the next run finds `lock` taken for good, and `action` happens while it waits."""
    run = Pool.run

    def arrange(lock, action):
        def run_once(pool, shared, method, relax, keep_going):
            def poll():
                if not shared.control[lock]:
                    shared.control[lock] = 1
                elif shared.tallies.any() and pending:
                    pending.pop()(shared)
                return keep_going()

            monkeypatch.setattr(Pool, "run", run)
            pending = [action]
            return run(pool, shared, method, relax, poll)

        monkeypatch.setattr(Pool, "run", run_once)

    return arrange


def test_workers_are_kept_between_solves_and_end_with_the_solver(small):
    descriptors, children = psutil.Process().num_fds(), psutil.Process().children()
    with pdflow.Solver(workers=2) as solver:
        first = solver.solve(pdflow.Network([0], [1], [1], [1, -1]), "spd")
        workers = workers_of(solver)
        solution = solver.solve(small, "aspd2")  # needs a larger segment
        assert workers_of(solver) == workers
        solver.solve(pdflow.generate("ng31-sized", seed=1), "aspd1")
    assert first.cost == 1
    pdflow.verify(small, solution)  # results outlive the shared memory
    assert len(workers) == solution.stats.workers == 2
    assert set(psutil.Process().children()) <= set(children)
    assert psutil.Process().num_fds() <= descriptors


def test_idle_workers_sleep(solver, small):
    solver.solve(small, "aspd2")
    time.sleep(0.1)
    before = [sum(worker.cpu_times()[:2]) for worker in workers_of(solver)]
    time.sleep(0.3)
    assert np.allclose([sum(worker.cpu_times()[:2]) for worker in workers_of(solver)], before, atol=0.015)


def test_only_the_worker_that_died_while_idle_is_replaced(solver, small):
    solver.solve(small, "spd")
    victim, survivor = workers_of(solver)
    victim.kill()
    while victim.status() != psutil.STATUS_ZOMBIE or victim.num_threads() > 1:
        time.sleep(0.01)
    pdflow.verify(small, solver.solve(small, "spd"))
    assert victim not in workers_of(solver)
    assert survivor in workers_of(solver)


@pytest.mark.parametrize(("method", "lock"), [("spd", QUEUE_LOCK), ("aspd1", PAIR_LOCK), ("aspd2", PAIR_LOCK)])
def test_a_worker_killed_in_mid_merge_with_a_lock(solver, small, hold_lock, method, lock):
    def tear_and_kill(shared):
        shared.pair.residual[::7] += 3
        shared.pair.price[::5] += 1000
        shared.pair.surplus[:] = 0
        killed.append(workers_of(solver)[0])
        killed[0].kill()

    killed = []
    hold_lock(lock, tear_and_kill)
    pdflow.verify(small, solver.solve(small, method))
    assert not killed[0].is_running()


def test_a_suspended_worker_is_replaced(solver, small):
    solver.solve(small, "spd")
    victim = workers_of(solver)[0]
    victim.suspend()
    pdflow.verify(small, solver.solve(small, "spd"))
    assert not victim.is_running()


def test_a_worker_that_ignores_the_order_to_stop_is_ended(solver, small, hold_lock):
    def interrupt(shared):
        stuck.append(workers_of(solver)[0])
        stuck[0].suspend()
        while stuck[0].status() != psutil.STATUS_STOPPED:
            time.sleep(0.001)
        raise KeyboardInterrupt

    stuck = []
    hold_lock(QUEUE_LOCK, interrupt)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(small, "spd")
    assert not stuck[0].is_running()
    pdflow.verify(small, solver.solve(small, "spd"))


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("raise SystemExit(7)", "exited with status 7"),
        ("import no_such_module", "No module named 'no_such_module'"),
        ("import sys; sys.stderr.write('noise ' * 100000); sys.exit('the reason')", "the reason$"),
        (f"import os; os.kill(os.getpid(), {signal.SIGTERM:d})", "signal 15"),
        (f"import os; os.kill(os.getpid(), {signal.SIGKILL:d})", "SIGKILL.*memory"),
    ],
    ids=["exit", "import", "noisy", "SIGTERM", "SIGKILL"],
)
def test_workers_that_keep_dying_say_why(small, monkeypatch, program, cause):
    monkeypatch.setattr(process, "_PROGRAM", program)
    with pytest.raises(pdflow.WorkerError, match=cause):
        pdflow.solve(small, "aspd1", workers=1)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("executable", "/no/such/python", "/no/such"), ("executable", None, "not a Python"), ("frozen", True, "not a Py")],
)
def test_workers_that_cannot_start_say_why(small, monkeypatch, name, value, cause):
    monkeypatch.setattr(sys, name, value, raising=False)
    with pytest.raises(pdflow.WorkerError, match=f"could not be started.*{cause}"):
        pdflow.solve(small, "aspd1", workers=2)


def test_a_time_limit_holds_while_workers_start(small, monkeypatch):
    monkeypatch.setattr(process, "_PROGRAM", "import time; time.sleep(600)")
    with pytest.raises(pdflow.TimeLimitError):
        pdflow.solve(small, "aspd1", workers=2, time_limit=0.05)


def test_the_hosts_socket_timeout_does_not_reach_the_workers(small):
    socket.setdefaulttimeout(1e-3)
    try:
        pdflow.verify(small, pdflow.solve(small, "aspd1", workers=1))
    finally:
        socket.setdefaulttimeout(None)


def test_without_any_shared_memory(small, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "posix_fallocate", refuse, raising=False)
    with pdflow.Solver(workers=2) as solver:
        with pytest.raises(pdflow.WorkerError, match="shared memory.*No space.*/dev/shm"):
            solver.solve(small, "aspd2")
        pdflow.verify(small, solver.solve(small))


def test_a_real_dev_shm_of_one_megabyte():
    """The mount is private to the new process."""
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=1m none /dev/shm && exec "$@"', "-"]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    program = """
import os, pdflow
with pdflow.Solver(1) as solver:
    for nodes in (100, 4000):
        network = pdflow.generate("netgen", nodes=nodes)
        pdflow.verify(network, solver.solve(network, "aspd2"))
        print(os.readlink(f"/proc/self/fd/{solver._cores.pool.segment.descriptor}")[:8], os.listdir("/dev/shm"))
"""
    ran = subprocess.run([*mount, sys.executable, "-c", program], capture_output=True, text=True, timeout=300)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert ran.stdout == "/dev/shm []\n/memfd:p []\n"


def test_workers_follow_the_segment_when_it_is_replaced(solver, small, monkeypatch):
    monkeypatch.setattr(segment, "_SMALL_BYTES", 0)
    monkeypatch.setattr(segment, "IDLE_SECONDS", 0)
    for relax in (False, True):
        pdflow.verify(small, solver.solve(small, "aspd1", relax=relax))
        while solver._cores.pool.segment.size:
            time.sleep(0.001)
