"""The simplex's start from a spanning tree, on chains, strips and trees."""

import numpy as np
import pytest
from helpers import changed, check_infeasible, check_optimal, reference

import pdflow
from pdflow._solver.methods import simplex
from pdflow._solver.methods.thin import start_from_tree
from pdflow._solver.prepare import prepare
from pdflow.sched.team import ALONE


def strip(length, width, capacity=10**6, lanes=1):
    """Two-way links, with supplies along one half and demands along the other."""
    random, node = np.random.default_rng(0), np.arange(length * width).reshape(length, width)
    one, other = np.r_[node[:-1].ravel(), node[:, :-1].ravel()], np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    tail, head = np.tile([np.r_[one, other], np.r_[other, one]], lanes)
    half = random.integers(1, 10, node.size // 2)
    supply = np.r_[half, -random.permutation(half)]
    return pdflow.Network(tail, head, random.integers(1, 100, tail.size), supply, capacity)


@pytest.fixture
def pivots(monkeypatch):
    counts, take_pair = [], simplex.Simplex.take_pair
    monkeypatch.setattr(simplex.Simplex, "take_pair", lambda self: counts.append(self.pivots) or take_pair(self))
    return counts


@pytest.mark.parametrize("method", ["auto", "simplex"])
def test_a_chain_needs_no_pivot(method, pivots):
    network = strip(20_000, 1)
    onwards = network.cost[: network.nodes - 1]
    check_optimal(network, pdflow.solve(network, method), int(onwards @ np.cumsum(network.supply)[:-1]))
    assert pivots == [0]


def test_a_start_that_is_far_off_gives_way_to_the_tree(pivots):
    old = strip(20_000, 1)
    network = changed(old, supply=-old.supply)
    pdflow.verify(network, pdflow.solve(network, start=pdflow.solve(old)))
    assert pivots == [0, 0]


@pytest.mark.parametrize("options", [{"width": 3}, {"width": 1, "lanes": 3, "capacity": 1000}], ids=str)
def test_the_optimum_is_that_of_highs(options):
    network = strip(800, **options)
    assert not start_from_tree(prepare(network, None), ALONE).surplus.any()
    check_optimal(network, pdflow.solve(network, "simplex"), reference(network))


def test_a_narrow_link_is_found():
    network = strip(4000, 1)
    network = changed(network, capacity=np.where(network.tail == 1999, 7, network.capacity))
    with pytest.raises(pdflow.InfeasibleError) as raised:
        pdflow.solve(network)
    check_infeasible(network, raised.value)


@pytest.mark.parametrize("network", [strip(60, 60), strip(800, 3, capacity=50)], ids=["square", "narrow"])
def test_other_networks_get_no_such_start(network):
    assert start_from_tree(prepare(network, None), ALONE) is None
