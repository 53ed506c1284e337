"""The work around a solve: building a network, reading and writing files, and verifying."""

import pytest

import pdflow

pytestmark = pytest.mark.parametrize("name", ["ng35-sized", "light-64k"])


@pytest.fixture
def network(benchmark, instance, name):
    benchmark.group = f"{name}: input and output"
    return instance(name)


@pytest.fixture
def solution(solver, network):
    return solver.solve(network)


def measure_file(benchmark, function, *arguments):
    """Time `function`, whose last argument is a path, and record its throughput."""
    result = benchmark.pedantic(function, arguments, rounds=7, warmup_rounds=1)
    if benchmark.enabled:
        benchmark.extra_info["megabytes_per_second"] = arguments[-1].stat().st_size / 1e6 / benchmark.stats["median"]
    return result


def test_build(benchmark, network):
    benchmark(pdflow.Network, network.tail, network.head, network.cost, network.supply, network.capacity, network.lower)


def test_verify(benchmark, network, solution):
    benchmark(pdflow.verify, network, solution)


def test_write(benchmark, network, tmp_path):
    measure_file(benchmark, pdflow.write, network, tmp_path / "problem.min")


def test_read(benchmark, network, tmp_path):
    pdflow.write(network, path := tmp_path / "problem.min")
    assert (measure_file(benchmark, pdflow.read, path).cost == network.cost).all()


def test_write_solution(benchmark, network, solution, tmp_path):
    measure_file(benchmark, pdflow.write_solution, network, solution, tmp_path / "problem.sol")


def test_read_solution(benchmark, network, solution, tmp_path):
    pdflow.write_solution(network, solution, path := tmp_path / "problem.sol")
    pdflow.verify(network, measure_file(benchmark, pdflow.read_solution, network, path))
