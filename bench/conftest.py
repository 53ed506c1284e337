"""Benchmarks: `pip install -e ".[bench]"`, then `pytest bench`. Choose some with `-k`, as in `-k "ng35 and aspd2"`."""

import functools

import pytest

import pdflow


@pytest.fixture(scope="session")
def instance():
    """`instance(name)` is a named network, generated once."""
    return functools.cache(pdflow.generate)


@pytest.fixture(scope="session")
def solver():
    """One worker for each usable core, kept between solves."""
    with pdflow.Solver() as solver:
        yield solver
