"""pdflow where applications are deployed. Each test starts an interpreter of its own."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import PATIENCE

ROOT = Path(__file__).parent.parent

# Calls of every kind, on networks large and odd enough to take each path of `auto`.
CALLS = """
import contextlib, numpy as np, pdflow
from scipy.sparse import csr_array

random = np.random.default_rng(1)
for name, sizes in (("netgen", {"nodes": 13_000}), ("road", {"side": 50}), ("image", {"side": 48})):
    base = pdflow.generate(name, **sizes)
    for cost, amount in ((1, 1), (2**20, 2**30), (np.pi, np.e)):
        supply, capacity = amount * base.supply, amount * np.minimum(base.capacity, 10**8)
        network = pdflow.Network(base.tail, base.head, cost * base.cost, supply, capacity, lower=np.zeros(base.arcs))
        solution = pdflow.solve(network, "parallel-scaling" if name == "image" else "auto", 2)
        pdflow.verify(network, pdflow.solve(network, start=solution))
with contextlib.suppress(pdflow.InfeasibleError):
    pdflow.solve(pdflow.Network([0], [1], [-1], [5, -5], 2, 1))
pdflow.cheapest_max_flow(base.tail, base.head, base.cost, 7.5, 0, 99)
pdflow.assignment(random.random((3, 9, 5)), maximize=True)
pdflow.assignment(csr_array(random.integers(1, 9, (9, 5))))
pdflow.transport(np.ones(90, int), np.ones(90, int), random.integers(0, 99, (90, 90)))
pdflow.detect_bits(random.normal(size=(50, 3)), (np.eye(3) + 1) / 2)
assert pdflow.quadratic_knapsack(random.integers(0, 9, (70, 70)), random.integers(1, 9, 70), 99).optimal
assert pdflow.route_mesh([(0, 0), (1, 0)], [(0, 1)], 2, 1, 0, 1).utilization == 0.5
assert pdflow.stress("deterministic", 3).passed
with pdflow.Solver(2) as solver:
    solver.submit(base).result()
"""


def run(script, **variables):
    command = [sys.executable, "-W", "error", "-c", script]
    ran = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=PATIENCE, cwd="/")
    assert (ran.returncode, ran.stderr) == (0, ""), ran.stderr
    return ran.stdout


def test_the_exercises_reach_every_kernel_in_every_form():
    """Only worker processes call `work`, and only other kernels call `minimise`."""
    opening = """
import gc, numba
from pdflow._precompile.exercises import EXERCISES

def forms():
    kernels = [each for each in gc.get_objects() if isinstance(each, numba.core.registry.CPUDispatcher)]
    ours = [each for each in kernels if each.__module__.startswith("pdflow") and each.targetoptions.get("nogil")]
    return {f"{each.__module__}.{each.__name__}": len(each.signatures) for each in ours}

for exercise in EXERCISES:
    exercise()
before = forms()
print([name for name, count in before.items() if not (count or name.endswith((".work", ".minimise")))])
"""
    closing = "print([name for name, count in forms().items() if count != before.get(name)])"
    assert run(opening + CALLS + closing).split() == ["[]", "[]"]


def test_all_but_worker_processes_work_without_the_calls_that_windows_lacks():
    opening = """
import ctypes, os, select, signal, sys, time
import numba, psutil, scipy.optimize, scipy.spatial, typer  # they have their own ways on Windows

for module, names in {
    os: "fork register_at_fork sched_getaffinity sched_setaffinity sched_yield memfd_create posix_fallocate getuid",
    select: "poll epoll",
    signal: "SIGKILL SIGPIPE SIGSTOP SIGALRM pthread_sigmask",
    time: "clock_gettime clock_gettime_ns CLOCK_MONOTONIC CLOCK_THREAD_CPUTIME_ID",
}.items():
    for name in names.split():
        delattr(module, name)
sys.modules.update(fcntl=None, resource=None)

class Kernel32:
    SwitchToThread = ctypes.CDLL(None).sched_yield

real_library = ctypes.CDLL
ctypes.CDLL = lambda name, *rest, **options: real_library(name, *rest, **options) if name else Kernel32
ctypes.PyDLL = lambda name: Kernel32
"""
    closing = """
from pdflow._cli import main
assert main(["generate", "netgen", "--nodes", "50", "-o", os.devnull]) == 0
for call in (
    lambda: pdflow.solve(base, "aspd2"),
    lambda: pdflow.stress("real", 1, method="spd"),
    lambda: pdflow.speedup(base, "spd", 2),
    lambda: pdflow.route_mesh(random.random((12, 2)), None, 1, 1, 0, 0.3, "mlu-a", transmission_range=0.6, exact=True),
):
    try:
        call()
    except pdflow.Error as error:
        print(error)
"""
    assert run(opening + CALLS + closing).count("POSIX system") == 4


SOLVE = 'import pdflow; print(pdflow.solve(pdflow.Network([0], [1], [3], [2, -2]), "simplex").cost, pdflow.__file__)'


def test_a_zipped_install_solves(tmp_path):
    with zipfile.ZipFile(archive := tmp_path / "application.zip", "w") as zipped:
        for top, within in (("pdflow", ""), ("kernels", "pdflow"), ("sched", "pdflow")):
            for path in (ROOT / top).rglob("*.py"):
                zipped.write(path, Path(within, path.relative_to(ROOT)))
    printed = run(SOLVE, PYTHONPATH=str(archive), XDG_CACHE_HOME=str(tmp_path), NUMBA_OPT="0")
    assert printed.startswith(f"6 {archive}")


def test_a_frozen_install_solves(tmp_path):
    """As a freezing tool leaves it: bytecode alone, and no interpreter to start."""
    with zipfile.PyZipFile(archive := tmp_path / "application.zip", "w") as zipped:
        zipped.writepy(ROOT / "pdflow")
    assert not any(name.endswith(".py") for name in zipped.namelist())
    script = """
import sys, pdflow

sys.frozen = True
print(pdflow.max_flow([0], [1], [6], 0, 1).value, pdflow.__file__)
try:
    pdflow.solve(pdflow.Network([0], [1], [3], [2, -2]), "aspd2")
except pdflow.WorkerError as error:
    print(error)
"""
    printed = run(script, PYTHONPATH=str(archive), NUMBA_OPT="0")  # which compiles sooner
    assert printed.startswith(f"6 {archive}") and "not a Python interpreter" in printed.splitlines()[1]


@pytest.mark.parametrize("portable", [False, True])
def test_precompile_says_when_it_cannot_save(tmp_path, portable):
    script = f"""
import pdflow, pdflow._precompile as module
from pdflow.kernels.base.cache import KernelCache

module.can_start_children, module.EXERCISES, KernelCache.has_dropped = lambda: False, [lambda: None], True
try:
    pdflow.precompile(portable={portable})
except pdflow.InputError as error:
    print(error)
"""
    assert ("NUMBA_CPU_NAME" if portable else "NUMBA_CACHE_DIR") in run(script)
