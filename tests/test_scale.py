from fractions import Fraction
from math import inf

import numpy as np
import pytest

from pdflow._numbers import UNLIMITED, round_off
from pdflow._scale import Digits, Scale, balance, choose_scale, total

RANDOM = np.random.default_rng(0).random(1000)


def test_the_longest_decimal_sets_the_scale_wherever_it_is():
    values = RANDOM.round(1)
    values[777] = 0.12345
    scale = choose_scale(np.array([7]), values, limit=2**40)
    assert scale == Scale(10, 5)
    assert (scale.to_floats(scale.to_integers(values)) == values).all()


@pytest.mark.parametrize("size", [1e-320, 1e-9, 1, 1e20, 1e308])
def test_other_floats_fill_the_limit(size):
    values = RANDOM * size
    scale = choose_scale(values, limit=10**9)
    whole = scale.to_integers(values)
    assert not scale.exact and 10**9 / 4 < whole.max() <= 10**9
    assert np.abs(scale.to_floats(whole) - values).max() <= scale.error


def test_values_beyond_the_reach_play_no_part():
    values = np.array([0.5, 1e6 / 3, -1e30, inf])
    assert choose_scale(values, limit=2**60, reach=10).to_integers(values).tolist() == [
        5,
        3333333,
        -UNLIMITED,
        UNLIMITED,
    ]


def test_balance_changes_each_supply_in_proportion():
    supply = ((RANDOM - RANDOM.mean() + 1e-7) * 2**50).astype(np.int64)
    balanced = balance(supply)
    assert balanced.sum() == 0 and (np.abs(balanced - supply) <= 1e-6 * np.abs(supply)).all()


def test_totals_are_exact():
    assert total(np.array([2**62] * 4), np.array([3] * 4)) == 3 * 2**64
    assert total(np.array([0.1, 0.2, -0.3])) == 0
    assert total(np.array([1e30, 1 / 3, -1e30])) == 1 / 3


def test_digits_lose_nothing():
    values = np.array([1e30, -1 / 3, 1e-300, 5e-324])
    digits = Digits.of(values, -70).finer(25)
    held = [int(whole) * 2**45 + Fraction(rest) for whole, rest in zip(digits.whole, digits.rest, strict=True)]
    assert held == list(map(Fraction, values))


def test_widened_float32_is_recognised():
    assert round_off(RANDOM.astype(np.float32).astype(float)) == 1e-6
    assert round_off(RANDOM) == round_off(np.array([1000000.25, 0.5])) == 1e-12
