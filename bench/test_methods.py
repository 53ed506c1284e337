"""The `methods` benchmark under pytest-benchmark, with the parallel methods and relaxation too."""

import pytest

import pdflow
from bench.instances.named import NAMES, SMALL
from bench.methods import METHODS, PARALLEL, TIME_LIMIT, rounds_for


def measure(benchmark, solver, instance, name, **options):
    network = instance(name)
    solver.solve(instance(SMALL[0]), **options)  # compiles, and starts the workers
    benchmark.group = name
    try:
        solution = benchmark.pedantic(
            solver.solve, (network,), options | {"time_limit": TIME_LIMIT}, rounds=rounds_for(name, 3)
        )
    except pdflow.TimeLimitError:
        pytest.skip(f"over {TIME_LIMIT} s")
    pdflow.verify(network, solution)
    stats = solution.stats
    benchmark.extra_info.update(
        method=stats.method, workers=stats.workers, augmentations=stats.augmentations, discarded=stats.discarded
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", NAMES)
def test_solve(benchmark, solver, instance, name, method):
    measure(benchmark, solver, instance, name, method=method)


@pytest.mark.parametrize("method", ["pd", *PARALLEL])
@pytest.mark.parametrize("name", SMALL)
def test_solve_with_relaxation(benchmark, solver, instance, name, method):
    measure(benchmark, solver, instance, name, method=method, relax=True)
