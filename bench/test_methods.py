"""Every method on every named instance, from a `Network` to a `Solution`, with compiled code and warm workers."""

import pytest

import pdflow

SMALL = ("ng31-sized", "ng35-sized")
LARGE = ("sparse-16k", "sparse-64k", "light-64k", "dense-4k", "road-400", "image-192", "assign-30k", "transport-1000")
PRIMAL_DUAL = ("pd", "spd", "aspd1", "aspd2")
TIME_LIMIT = 20  # seconds; no method suits every family, and one bad pair should not hold up the rest


def measure(benchmark, solver, instance, name, **options):
    network = instance(name)
    solver.solve(instance(SMALL[0]), **options)  # compiles, and starts the workers
    benchmark.group = name
    try:
        solution = benchmark.pedantic(
            solver.solve, (network,), options | {"time_limit": TIME_LIMIT}, rounds=21 if name in SMALL else 3
        )
    except pdflow.TimeLimitError:
        pytest.skip(f"over {TIME_LIMIT} s")
    pdflow.verify(network, solution)
    stats = solution.stats
    benchmark.extra_info.update(
        method=stats.method, workers=stats.workers, augmentations=stats.augmentations, discarded=stats.discarded
    )


@pytest.mark.parametrize("method", [*PRIMAL_DUAL, "simplex", "scaling", "auto"])
@pytest.mark.parametrize("name", SMALL + LARGE)
def test_solve(benchmark, solver, instance, name, method):
    measure(benchmark, solver, instance, name, method=method)


@pytest.mark.parametrize("method", PRIMAL_DUAL)
@pytest.mark.parametrize("name", SMALL)
def test_solve_with_relaxation(benchmark, solver, instance, name, method):
    measure(benchmark, solver, instance, name, method=method, relax=True)
