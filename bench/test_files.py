"""The `files` benchmark under pytest-benchmark, for the DIMACS formats."""

import pytest

from bench.files import round_trips, steps_in_memory

pytestmark = pytest.mark.parametrize("name", ["ng35-sized", "light-64k"])


@pytest.fixture
def solved(benchmark, instance, solver, name):
    benchmark.group = f"{name}: input and output"
    return instance(name), solver.solve(instance(name))


@pytest.mark.parametrize("step", ["Network", "verify"])
def test_in_memory(benchmark, solved, step):
    benchmark(steps_in_memory(*solved)[step])


@pytest.mark.parametrize("direction", ["write", "read"])
@pytest.mark.parametrize("content", ["problem", "solution"])
def test_file(benchmark, solved, tmp_path, content, direction):
    trip = round_trips(*solved, tmp_path)[f"DIMACS {content}"]
    trip.write()
    benchmark.pedantic(getattr(trip, direction), rounds=7, warmup_rounds=1)
    trip.check(trip.read())
    if benchmark.enabled:
        benchmark.extra_info["megabytes_per_second"] = trip.megabytes / benchmark.stats["median"]
