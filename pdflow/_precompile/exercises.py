"""Small problems that between them call every kernel, with every type of argument that a solve can give it.

The simplex holds money in 32 or 64 bits, and scaling does so with amounts. Kernels that only a large or an unusual
network reaches are called through their drivers.
"""

import contextlib
import io
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

import pdflow
from pdflow._solver.methods.phases import Phases
from pdflow._solver.methods.scaling import refine_to_whole_prices
from pdflow._solver.methods.simplex import Simplex
from pdflow._solver.prepare import prepare
from pdflow.problems import knapsack
from pdflow.sched.distance import core_distance
from pdflow.sched.lifeline import can_start_children
from pdflow.sched.scaling import dismiss, new_posts
from pdflow.sched.team import ALONE, Team

_WIDE = 2**32


def _network(cost: int = 1, amount: int = 1) -> pdflow.Network:
    """Multiples of the costs and the amounts of a random one."""
    small = pdflow.generate("netgen", nodes=100)
    return pdflow.Network(small.tail, small.head, cost * small.cost, amount * small.supply, amount * small.capacity)


def _simplex() -> None:
    for network in (_network(), _network(cost=_WIDE)):
        pdflow.solve(network, "simplex", start=pdflow.solve(network, "simplex"))
        Simplex(prepare(network, lambda _: None), None, ALONE).renumber()
    link, point = np.arange(999), np.arange(2000)
    chain = pdflow.Network(link, link + 1, link, np.repeat([1, -1], 500))
    clusters = pdflow.Network(point, 2000 + point % 2, point, np.repeat([1, -1000], [2000, 2]), capacity=1)
    for network in (chain, clusters):
        pdflow.solve(network, "simplex")


def _scaling(amount: int) -> None:
    network = _network(amount=amount)
    phases = Phases(prepare(network, lambda _: None), ALONE, lanes=1)
    phases.report = lambda _: True
    phases.fix_arcs(phases.price, np.inf)
    phases.refine(epsilon=1.0)
    refine_to_whole_prices(phases)
    dismiss(new_posts(1))


def _warm_scaling() -> None:
    with contextlib.closing(Team(2)) as team:
        core_distance(team)
    network = _network()
    pdflow.solve(network, "scaling", start=pdflow.solve(network, "pd"))


def _verdicts() -> None:
    with contextlib.suppress(pdflow.InfeasibleError):
        pdflow.solve(pdflow.Network([0], [1], [1], [2, -2], capacity=1))
    with contextlib.suppress(pdflow.UnboundedError):
        pdflow.solve(pdflow.Network([0, 1], [1, 0], [-1, -1], [0, 0]))
    most = pdflow.max_flow([0, 1, 2], [1, 2, 3], [9, 9, 9], 0, 3)
    pdflow.max_flow([0, 1, 2], [1, 2, 3], [1, 9, 9], 0, 3, start=most)
    pdflow.max_flow([0, 1, 2], [1, 2, 3], [0.5, np.pi, np.inf], 0, 3)


def _matrices() -> None:
    cost = np.random.default_rng(0).random((70, 70))
    pdflow.assignment(cost)
    pdflow.assignment(csr_array(cost))


def _sifting() -> None:
    cost = np.random.default_rng(0).random((70, 70))
    pdflow.transport(np.ones(70), np.ones(70), cost)


def _workers() -> None:
    if can_start_children():
        with pdflow.Solver(1) as solver:
            solver.solve(_network(), "aspd2")


def _stress() -> None:
    for mode in ("deterministic", "exhaustive"):
        pdflow.stress(mode, 1, method="aspd2")
    if can_start_children():
        pdflow.stress("real", 1, method="aspd2", workers=1)


def _simulation() -> None:
    pdflow.speedup(_network(), "aspd2", 2, runs=2, simulate=True)


def _knapsack() -> None:
    profit = np.random.default_rng(0).integers(0, 100, (12, 12))
    pdflow.quadratic_knapsack(profit, profit[0], 200, workers=1)
    pdflow.quadratic_knapsack(profit, profit[0], 200, method="pd")
    knapsack.lagrangean_bound(profit, profit[0], 200)
    knapsack.branch_and_bound(profit, profit[0], 200)


def _detection() -> None:
    for method in ("auto", "pd"):
        pdflow.detect_bits([0.1, 0.1, 0.1], (np.eye(3) + 1) / 2, method=method)


def _planning() -> None:
    pdflow.plan({"from": [0, 0], "to": [1, 1], "cost": [1, 2], "capacity": [1, 1]}, {0: 9, 1: -2.5})


def _files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        pdflow.write(pdflow.generate("netgen", nodes=10_000), path := Path(folder, "network.min"))
        pdflow.read(path)
    pdflow.read(io.StringIO("from,to,cost\n" + "".join(f"mill number {n},shop number {n},1\n" for n in range(70_000))))


# The slowest to compile come first, and those that use others' kernels come last.
EXERCISES: tuple[Callable[[], None], ...] = (
    *(_knapsack, _simplex, partial(_scaling, 1), _matrices, _warm_scaling, partial(_scaling, _WIDE)),
    *(_workers, _stress, _files, _verdicts, _simulation, _detection, _sifting, _planning),
)
