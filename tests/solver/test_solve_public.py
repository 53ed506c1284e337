"""Other people's DIMACS files get their known values by every method."""

import functools

import pytest
from helpers import check_optimal, public_files

import pdflow

read = functools.cache(pdflow.read)


# The primal-dual methods take seconds on a large file, so it gets each of them once, and not every setting.
LARGE_BYTES = 1_000_000
FILES = public_files("min")
LARGE = [each for each in FILES if each.values[0] and each.values[0].stat().st_size > LARGE_BYTES]
SMALL = [each for each in FILES if each not in LARGE]


@pytest.mark.parametrize(("path", "value"), SMALL)
def test_public_file(solve, path, value):
    network = read(path)
    check_optimal(network, solve(network), value)


@pytest.mark.parametrize(("path", "value"), LARGE)
@pytest.mark.parametrize(
    ("method", "workers", "relax"),
    [
        ("pd", 1, False),
        ("spd", 2, False),
        ("aspd1", 2, True),
        ("aspd2", 8, False),
        ("simplex", 1, False),
        ("scaling", 1, False),
        ("auto", 2, False),
    ],
)
def test_large_public_file(solvers, method, workers, relax, path, value):
    network = read(path)
    check_optimal(network, solvers[workers].solve(network, method, relax=relax, time_limit=300), value)
