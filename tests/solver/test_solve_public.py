"""Other people's DIMACS files get their known values by every method."""

import functools

import pytest
from helpers import check_optimal, public_files

import pdflow

read = functools.cache(pdflow.read)


@pytest.mark.parametrize(("path", "value"), public_files("min"))
def test_public_file(solve, path, value):
    network = read(path)
    check_optimal(network, solve(network), value)
