"""Small networks of the kinds that break other solvers, by every method."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import ARRAYS, check_outcome

import pdflow
from pdflow._network import is_real

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
VALID = [pytest.param(case, id=case["name"]) for case in CASES if case["expect"] != "InputError"]
INVALID = [pytest.param(case, id=case["name"]) for case in CASES if case["expect"] == "InputError"]


def build(case):
    """JSON has no infinity or nan, so the cases spell them as strings."""
    return pdflow.Network(*([float(each) if isinstance(each, str) else each for each in case[name]] for name in ARRAYS))


@pytest.mark.parametrize("case", VALID)
def test_case(solve, case):
    expected = case["expect"]
    network = build(case)
    if is_real(network):
        solution = solve(network)
        assert solution.cost == pytest.approx(expected, rel=1e-9)
        pdflow.verify(network, solution)
    else:
        check_outcome(solve, network, getattr(pdflow, expected) if isinstance(expected, str) else expected)


@pytest.mark.parametrize("case", INVALID)
def test_invalid_case(case):
    with pytest.raises(pdflow.InputError, match="arc 0"):
        build(case)


def test_no_nodes(solve):
    check_outcome(solve, pdflow.Network([], [], [], []), 0)


def test_supply_without_arcs(solve):
    check_outcome(solve, pdflow.Network([], [], [], [1, -1]), pdflow.InfeasibleError)


def test_unlimited_negative_loop(solve):
    check_outcome(solve, pdflow.Network([0], [0], [-1], [0]), pdflow.UnboundedError)


def test_unlimited_cycle_that_costs_nothing(solve):
    check_outcome(solve, pdflow.Network([0, 1], [1, 0], [-3, 3], [2, -2]), -6)


def test_lower_bound_with_no_way_back(solve):
    check_outcome(solve, pdflow.Network([0], [1], [1], [0, 0], lower=2), pdflow.InfeasibleError)


def test_long_path(solve):
    arcs = 5000
    network = pdflow.Network(range(arcs), range(1, arcs + 1), [1] * arcs, [3, *[0] * (arcs - 1), -3])
    check_outcome(solve, network, 3 * arcs)


def test_infeasibility_is_explained_in_the_users_terms():
    network = pdflow.Network([0, 1, 1, 2, 2], [1, 0, 2, 3, 4], [1] * 5, [40, 30, 0, -35, -35], [99, 99, 55, 99, 99])
    with pytest.raises(pdflow.InfeasibleError, match="nodes 0 and 1 must ship 70 but their arcs carry 55"):
        pdflow.solve(network, "pd")


@pytest.mark.parametrize("unit", [1, 0.25, np.pi])
def test_the_whole_shortfall_is_reported(solve, unit):
    """Each of many separate lanes is too narrow, and a search would stop at the first."""
    lane, load = np.arange(30), np.arange(1, 31) * unit
    with pytest.raises(pdflow.InfeasibleError) as caught:
        solve(pdflow.Network(lane, lane + 30, lane, np.r_[load, -load], capacity=unit))
    assert caught.value.shortfall == pytest.approx(435 * unit, rel=1e-12)
