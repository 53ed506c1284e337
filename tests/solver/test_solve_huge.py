"""Near the limits of 64 bits a solve is either exactly right or refused. Nothing wraps around."""

import contextlib
import functools

import numpy as np
import pytest
from helpers import changed, check_outcome, random_network, reference

import pdflow
from pdflow._network import UNLIMITED

POWERS = (31, 32, 45, 52, 55, 57, 58, 59, 60, 61, 62)


@functools.cache
def small_examples():
    networks = [random_network(seed, 5, 10, unlimited=0.3, moved=seed % 2 * 6) for seed in range(8)]
    return [(network, reference(network)) for network in networks]


def scaled(network, cost_unit, flow_unit):
    """The same problem in smaller units, whose optimum is larger by both factors."""
    cost, supply, lower, capacity = (
        values.astype(object) for values in (network.cost, network.supply, network.lower, network.capacity)
    )
    capacity = np.where(capacity == UNLIMITED, np.inf, capacity * flow_unit)
    return changed(
        network, cost=cost * cost_unit, supply=supply * flow_unit, lower=lower * flow_unit, capacity=capacity
    )


def check_scaled(solve, cost_unit, flow_unit):
    for network, expected in small_examples():
        outcome = expected * cost_unit * flow_unit if isinstance(expected, int) else expected
        check_outcome(solve, scaled(network, cost_unit, flow_unit), outcome)


def check_right_or_refused(solve, network, expected):
    with contextlib.suppress(pdflow.InputError):
        check_outcome(solve, network, expected)


@pytest.mark.parametrize(("cost_unit", "flow_unit"), [(2**31 + 1, 1), (1, 2**31 + 1), (2**40 + 1, 2**50 + 1)])
def test_large_values_are_solved(solve, cost_unit, flow_unit):
    check_scaled(solve, cost_unit, flow_unit)


def test_larger_units_are_right_or_refused(solve):
    for unit in (2**power + 1 for power in range(46, 59)):
        for cost_unit, flow_unit in ((unit, 1), (1, unit), (unit, unit)):
            with contextlib.suppress(pdflow.InputError):
                check_scaled(solve, cost_unit, flow_unit)


def extremes(huge):
    """Networks that push one sum towards overflow, with their answers."""
    yield pdflow.Network([0, 1, 2], [1, 2, 3], [huge] * 3, [2, 0, 0, -2]), 6 * huge
    yield pdflow.Network([0, 1, 2], [1, 2, 3], [-huge] * 3, [2, 0, 0, -2]), -6 * huge
    yield pdflow.Network([0], [1], [3], [huge, -huge]), 3 * huge
    yield pdflow.Network([0, 1], [1, 0], [-2, 1], [0, 0], huge), -huge
    yield pdflow.Network([0] * 4, [0] * 4, [-1] * 4, [0], huge), -4 * huge
    yield pdflow.Network([0] * 4 + [1], [1] * 4 + [0], [-1] * 4 + [0], [0, 0], [huge] * 4 + [np.inf]), -4 * huge
    yield pdflow.Network([0, 1], [1, 0], [1, 1], [0, 0], huge, -huge), -2 * huge
    yield pdflow.Network([0, 1], [1, 0], [1, 1], [0, 0], lower=huge), 2 * huge
    yield pdflow.Network([0, 0], [1, 1], [1, 2], [5, -5], huge), 5
    yield pdflow.Network([0], [1], [1], [huge, -huge], huge - 1), pdflow.InfeasibleError
    yield pdflow.Network([0], [1], [1], [huge] * 4), pdflow.InfeasibleError  # four times 2**62 wraps to 0


def test_extremes_are_right_or_refused(solve):
    for huge in (*(2**power + offset for power in POWERS for offset in (-1, 0)), UNLIMITED - 1):
        for network, expected in extremes(huge):
            check_right_or_refused(solve, network, expected)


def test_every_method_takes_negative_arcs_too_wide_to_fill_at_once(solve):
    capacity = [2**60] * 3 + [5, 2**58, 2**58]
    network = pdflow.Network([0, 0, 0, 1, 2, 3], [1, 1, 1, 0, 3, 2], [-1, -1, -1, 0, -1, 0], [0] * 4, capacity)
    assert solve(network).cost == -5 - 2**58
