"""The shared reduction against brute force, cold and warm."""

import itertools

import numpy as np
import pytest

from pdflow.kernels.cut.quadratic import minimise, new_cut, set_pairs


def random_pairs(random, variables, pairs):
    left = random.integers(0, variables, pairs)
    return left, (left + random.integers(1, variables, pairs)) % variables, random.integers(0, 5, pairs)


def check(cut, linear, left, right, weight):
    points = np.array(list(itertools.product([0, 1], repeat=linear.size)))
    values = points @ linear - (points[:, left] * points[:, right]) @ weight
    minimisers = points[values == values.min()]
    chosen = np.empty(linear.size, np.bool_)
    assert minimise(cut, linear, chosen) == values.min()
    assert chosen.tolist() == minimisers.all(axis=0).tolist()


@pytest.mark.parametrize("variables", [2, 3, 6, 9])
def test_one_cut_follows_changes_of_every_kind(variables):
    random = np.random.default_rng(variables)
    for _ in range(20):
        left, right, weight = random_pairs(random, variables, random.integers(0, 3 * variables))
        cut = new_cut(variables, left, right, weight)
        for _ in range(3):
            check(cut, random.integers(-2, 9, variables), left, right, weight)
        set_pairs(cut, left, right, weight << 52)
        check(cut, (random.integers(-2, 9, variables) << 52) + 1, left, right, weight << 52)
        fewer = random_pairs(random, variables, left.size // 2)
        set_pairs(cut, *fewer)
        check(cut, random.integers(-2, 5, variables), *fewer)
