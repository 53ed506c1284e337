"""Networks with hubs, whose slots the primal-dual methods and scaling scan by blocks. The simplex does not."""

import numpy as np
import pytest
from helpers import check_optimal

import pdflow
from pdflow._solver.methods import primal_dual
from pdflow.kernels.base.hubs import HUB_SLOTS


def with_hubs(seed, nodes=HUB_SLOTS + 50):
    """A sparse network, and three nodes with arcs to and from most others."""
    random = np.random.default_rng(seed)
    hub, spoke = np.repeat([0, 7, nodes - 1], nodes), random.integers(0, nodes, 3 * nodes)
    tail, head = random.integers(0, nodes, (2, 2 * nodes))
    tail, head = np.r_[tail, hub, spoke], np.r_[head, spoke, hub]
    capacity = random.integers(0, 4, tail.size)
    flow = random.integers(0, capacity + 1) * (random.random(tail.size) < 0.3)
    supply = (np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)).astype(int)
    return pdflow.Network(tail, head, random.integers(-3 * (seed % 2), 4 << 2 * seed, tail.size), supply, capacity)


@pytest.mark.parametrize("seed", range(4))
def test_every_method_agrees_with_the_simplex(solve, seed):
    network = with_hubs(seed)
    check_optimal(network, solve(network), pdflow.solve(network, "simplex").cost)


@pytest.mark.parametrize("relax", [False, True])
def test_floors_stay_true_on_copies_that_are_stale_or_refused(relax):
    report = pdflow.stress("deterministic", 4, network=with_hubs(2), relax=relax)
    assert report.passed and report.discarded


def test_searches_that_pass_through_a_hub_do_not_scan_it_again(monkeypatch):
    def noted(*arguments):
        works.append((result := run_serial(*arguments))[1])
        return result

    count = 10_000
    source, hub = 1 + 2 * np.arange(count), np.zeros(count, int)
    tail, head = np.r_[source, source, hub], np.r_[source + 1, hub, source + 1]
    cost = np.r_[10 * source, hub, hub + 10**9]  # the hub is near, but its arcs are of no use
    network = pdflow.Network(tail, head, cost, np.r_[0, np.tile([1, -1], count)])
    works, run_serial = [], primal_dual.run_serial
    monkeypatch.setattr(primal_dual, "run_serial", noted)
    assert pdflow.solve(network, "pd", price_updates=False).cost == 10 * source.sum()
    assert sum(works) < count**2 / 20


def test_a_hub_cannot_keep_pd_from_polling():
    """Each search settles one node, so polls that counted nodes would never come."""
    shops, polls = 50_000, []
    cost, supply = np.random.default_rng(0).integers(1, 1000, shops), np.r_[shops, -np.ones(shops, int)]
    network = pdflow.Network(np.zeros(shops, int), np.arange(1, shops + 1), cost, supply, 1)
    assert pdflow.solve(network, "pd", progress=polls.append).cost == cost.sum() and len(polls) > 30
