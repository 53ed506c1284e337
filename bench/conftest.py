"""`pytest bench` runs the workloads of `methods` and `files` under pytest-benchmark, which can save and compare runs.

Choose some with `-k`, as in `-k "ng35 and aspd2"`.
"""

import functools
from collections.abc import Callable, Iterator

import pytest

import pdflow
from bench.instances.named import named


@pytest.fixture(scope="session")
def instance() -> Callable[[str], pdflow.Network]:
    """`instance(name)` is a named network, generated once."""
    return functools.cache(named)


@pytest.fixture(scope="session")
def solver() -> Iterator[pdflow.Solver]:
    """One worker for each usable core, kept between solves."""
    with pdflow.Solver() as solver:
        yield solver
