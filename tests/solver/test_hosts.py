"""pdflow inside other programs. Each host is a new interpreter, in which any warning is an error."""

import contextlib
import os
import subprocess
import sys
import time

import psutil
import pytest
from helpers import PATIENCE

PYTHON = [sys.executable, "-W", "error", "-W", "ignore:This process:DeprecationWarning"]  # that is, fork with threads
OPENING = """
import os, sys, pdflow
network = pdflow.Network([0, 0], [1, 1], [2, 5], [4, -4], [3, 9])
"""


def check_quiet(ran, printed):
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, printed, "")


def test_a_script_without_a_guard_that_forks_and_never_closes(tmp_path):
    script = """
import logging, multiprocessing, signal, threading, psutil

def settings():
    handlers = [signal.getsignal(each) for each in signal.valid_signals()]
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    logs = logging.root.level, logging.root.handlers[:]
    return handlers, blocked, logs, multiprocessing.get_start_method(allow_none=True), dict(os.environ)

def in_daemon():
    assert solver.submit(network, "aspd2").result().cost == 11
    assert solver._cores.pool.pids != workers
    solver.close()

print("once", flush=True)
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
before, solver = settings(), pdflow.Solver(1)
os.chdir("/")
assert solver.solve(network, "aspd2").cost == 11
assert settings() == before
workers = solver._cores.pool.pids
assert workers == [child.pid for child in psutil.Process().children()]  # and no resource tracker

held, released = threading.Event(), threading.Event()
job = solver.submit(network, "spd", progress=lambda _: (held.set(), released.wait()))
held.wait()
daemon = multiprocessing.get_context("fork").Process(target=in_daemon, daemon=True)  # while the job has the workers
daemon.start()
daemon.join()
released.set()
assert (daemon.exitcode, job.result().cost, solver._cores.pool.pids) == (0, 11, workers)

slow = pdflow.generate("sparse-16k")
for _ in range(10_000):  # hours of work, which exiting must cancel
    solver.submit(slow, "spd")
"""
    (tmp_path / "script.py").write_text(OPENING + script)
    ran = subprocess.run([*PYTHON, tmp_path / "script.py"], capture_output=True, text=True, timeout=PATIENCE)
    check_quiet(ran, "once\n")


def test_a_programs_own_exit_hook_may_wait_for_its_jobs():
    program = """
import atexit, threading
from pdflow import Solver

exiting = threading.Event()
atexit.register(lambda: (exiting.set(), print(job.result().cost)))
job = Solver(1).submit(network, progress=lambda _: exiting.wait(5))
"""
    ran = subprocess.run([*PYTHON, "-c", OPENING + program], capture_output=True, text=True, timeout=PATIENCE)
    check_quiet(ran, "11\n")


def test_exiting_cancels_a_running_job():
    program = """
import threading, time
from pdflow._solver import auto

def endless(phases, keep_going, warm):
    keep_going(0.0)
    running.wait()
    while keep_going(0.0):
        time.sleep(0.001)

running = threading.Barrier(2)
auto.optimise = endless
pdflow.Solver(2).submit(pdflow.generate("sparse-16k"))
running.wait()
"""
    ran = subprocess.run([*PYTHON, "-c", OPENING + program], capture_output=True, text=True, timeout=PATIENCE)
    check_quiet(ran, "")


def test_a_fork_while_another_thread_starts_a_worker():
    """A child with a copy of the pipe by which `Popen` hears of failure would hold the start up until it exited."""
    program = """
import subprocess, threading
import pdflow.sched.pool

def start_slowly(*arguments):
    starting.set()
    forked.wait(0.2)  # the fork should be waiting for us
    return start(*arguments)

starting, forked, start = threading.Event(), threading.Event(), subprocess._fork_exec
subprocess._fork_exec = start_slowly
reading, writing = os.pipe()
job = pdflow.Solver(1).submit(network, "spd")
starting.wait()
if not os.fork():
    os.close(writing)
    os.read(reading, 1)  # until the parent has gone
    os._exit(0)
forked.set()
print(job.result().cost)
"""
    ran = subprocess.run([*PYTHON, "-c", OPENING + program], capture_output=True, text=True, timeout=PATIENCE)
    check_quiet(ran, "11\n")


def test_a_program_on_standard_input():
    program = """
assert pdflow.solve(network).cost == 11
print([name for name in sys.modules if name in ("psutil", "pdflow.sched.pool", "pdflow.sched.jobs", "typer", "rich")])
os.close(0)  # as a daemon does, so that a socket takes its place
print(pdflow.solve(network, "aspd1", workers=1).cost)
"""
    ran = subprocess.run([*PYTHON, "-"], input=OPENING + program, capture_output=True, text=True, timeout=PATIENCE)
    check_quiet(ran, "[]\n11\n")


def test_a_jupyter_kernel(tmp_path, monkeypatch):
    pytest.importorskip("ipykernel")
    from jupyter_client.manager import KernelManager

    def run(cell, on_output=lambda: None):
        def note(message):
            if message["msg_type"] == "stream":
                printed.append(message["content"]["text"])
                on_output()

        printed = []
        reply = client.execute_interactive(cell, output_hook=note, stop_on_error=False, timeout=PATIENCE)
        return reply["content"].get("ename"), "".join(printed)

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager = KernelManager(connection_file=str(tmp_path / "kernel.json"), ip="127.0.0.1")
    manager.start_kernel()
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(PATIENCE)
        assert run(OPENING + "solver = pdflow.Solver(1); slow = pdflow.generate('sparse-16k')") == (None, "")
        endless = (
            "once = [print]\nwhile True: solver.solve(slow, 'spd', progress=lambda x: x and once and once.pop()())"
        )
        assert run(endless, manager.interrupt_kernel) == ("KeyboardInterrupt", "\n")
        awaited = "import asyncio; print((await asyncio.wrap_future(solver.submit(network, 'aspd2'))).cost)"
        assert run(awaited) == (None, "11\n")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def test_workers_end_when_their_master_is_killed():
    """One worker spins on a lock for ever, and a fork of the master that Python never heard of keeps its socket."""
    program = """
import ctypes
from pdflow.sched.methods import QUEUE_LOCK
from pdflow.sched.pool import Pool
pool = Pool(1)
shared = pool.allocate(1, 0)

def keep_going():
    if shared.tallies.any():
        if not ctypes.PyDLL(None).fork():
            os.read(0, 1)
            os._exit(0)
        print(*pool.pids, flush=True)
        os.read(0, 1)
    shared.control[QUEUE_LOCK] = 1
    return True

pool.run(shared, 0, False, keep_going)
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*PYTHON, "-c", OPENING + program], text=True, **pipes) as master:
        worker = psutil.Process(int(master.stdout.readline()))
        segments = [each.path for each in worker.memory_maps() if each.path.startswith("/dev/shm/")]
        master.kill()
        deadline = time.monotonic() + 30
        while is_alive(worker) and time.monotonic() < deadline:
            time.sleep(0.02)
        if survived := is_alive(worker):
            worker.kill()
        assert master.communicate(timeout=PATIENCE) == ("", "")
    assert not survived
    assert segments and not any(map(os.path.exists, segments))
