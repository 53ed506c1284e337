"""The rows of `against`: what each side times. They use only pdflow's public interface, which every revision has.

A row's `prepare` makes its input, untimed, and returns the call to time. That returns the optimal value, if any.
"""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import pdflow
from bench.harness import Contender, Timed, run_python
from bench.instances import expansion, max_flow
from bench.instances.families import twenty_arcs, with_cost
from bench.instances.mesh import scattered_mesh
from bench.instances.named import LARGE_EIGHT, LARGE_FOUR, PRIMAL_DUAL_FOUR, arrays_of, named
from pdflow.problems import cdma, knapsack

TIMED_IMPORT = "from time import perf_counter as now; began = now(); import pdflow; print(now() - began)"
FIRST_SOLVE = "import pdflow; print(pdflow.solve(pdflow.Network([0, 0], [1, 1], [2, 5], [4, -4], [3, 9])).cost)"


class Setting(NamedTuple):
    quick: bool
    resources: contextlib.ExitStack  # closed when the row is done

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full


class Row(NamedTuple):
    group: str
    prepare: Callable[[Setting], Contender]
    calls: int = 1  # in each round, which counts their median; one call of microseconds is too short to time
    tolerance: float = 1e-9  # relative, for an answer that is a float


def import_alone(_: Setting) -> Contender:
    """The new process times itself, because the interpreter's start would hide a change in so short an import."""
    return lambda: Timed(float(run_python("-c", TIMED_IMPORT)), None)


def show_help(_: Setting) -> Contender:
    return lambda: "solve" in run_python("-m", "pdflow", "--help")  # the rest of the text may differ


def first_solve(_: Setting) -> Contender:
    return lambda: int(run_python("-c", FIRST_SOLVE))


def tiny_solve(_: Setting) -> Contender:
    arrays = twenty_arcs()
    return lambda: pdflow.solve(pdflow.Network(*arrays)).cost


def large_solve(name: str, workers: int | None, setting: Setting, method: str = "auto") -> Contender:
    arrays = arrays_of(named(name, quick=setting.quick))
    return lambda: pdflow.solve(pdflow.Network(*arrays), method, workers).cost


def maximum_flow(setting: Setting) -> Contender:
    instance = max_flow.sparse(np.random.default_rng(0), setting.size(40_000, 500))
    return lambda: pdflow.max_flow(*instance).value


def assignment(people: int, setting: Setting) -> Contender:
    cost = cdist(*np.random.default_rng(0).random((2, setting.size(people, min(people, 40)), 2)))
    return lambda: pdflow.assignment(cost).cost


def transport(setting: Setting) -> Contender:
    random, points = np.random.default_rng(0), setting.size(1000, 30)
    masses, cost = random.dirichlet(np.full(points, 100), 2), cdist(*random.random((2, points, 2)), "sqeuclidean")
    return lambda: pdflow.transport(*masses, cost).cost


def expand_network(setting: Setting) -> Contender:
    problem = expansion.make_problem(expansion.random_ends, setting.size(100_000, 2000), 0)
    target = expansion.halfway_target(problem)
    return lambda: pdflow.expand_network(**problem, target=target).cost


def route_mesh(setting: Setting) -> Contender:
    mesh = scattered_mesh(setting.size(500, 20), 0)
    return lambda: pdflow.route_mesh(*mesh).utilization


def detect_bits(setting: Setting) -> Contender:
    codes = cdma.m_sequence_codes(31, 31)
    correlation, (_, y) = codes @ codes.T, cdma.transmit(codes, 4, setting.size(10_000, 20), seed=0)
    return lambda: float(np.vdot(pdflow.detect_bits(y, correlation).bits, y))  # any other bit would change it


def quadratic_knapsack(setting: Setting) -> Contender:
    problem = knapsack.random_knapsack(setting.size(200, 12), 0.5, seed=0)
    return lambda: pdflow.quadratic_knapsack(*problem).value


def real_solve(setting: Setting) -> Contender:
    whole = named("sparse-16k", quick=setting.quick)
    network = with_cost(whole, whole.cost * np.random.default_rng(0).uniform(0.5, 1.5, whole.arcs))
    return lambda: pdflow.solve(network).cost


def resident_aspd2(setting: Setting) -> Contender:
    network = pdflow.generate("netgen", nodes=setting.size(4096, 200))
    solver = setting.resources.enter_context(pdflow.Solver())
    return lambda: solver.solve(network, "aspd2").cost


ROWS = {
    "import": Row("start-up", import_alone, calls=5),
    "first-solve": Row("start-up", first_solve),
    "help": Row("start-up", show_help),
    "20-arcs": Row("tiny", tiny_solve, calls=2000),
    "assignment-tiny": Row("tiny", partial(assignment, 8), calls=200),
    **{f"{name}/1": Row("large-one-core", partial(large_solve, name, 1)) for name in LARGE_EIGHT},
    **{name: Row("large", partial(large_solve, name, None)) for name in LARGE_EIGHT},
    **{f"{name}/all": Row("largest", partial(large_solve, name, None)) for name in LARGE_FOUR},
    **{f"{name}/pd": Row("pd", partial(large_solve, name, 1, method="pd")) for name in PRIMAL_DUAL_FOUR},
    "max-flow": Row("problems", maximum_flow),
    "assignment": Row("problems", partial(assignment, 1500)),
    "transport": Row("problems", transport),
    "expansion": Row("problems", expand_network),
    "mesh": Row("problems", route_mesh, tolerance=1e-6),
    "cdma": Row("problems", detect_bits),
    "knapsack": Row("problems", quadratic_knapsack),
    "real": Row("problems", real_solve),
    "aspd2": Row("problems", resident_aspd2),
}
