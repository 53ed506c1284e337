"""The search for prices that close negative arcs."""

import numpy as np
import pytest

import pdflow
from pdflow._solver.call import Call
from pdflow._solver.prepare import prices_that_close

NODES = 2000


def shuffled(random, tail, head, cost):
    name = random.permutation(NODES)
    return pdflow.Network(name[tail], name[head], cost, np.zeros(NODES, int))


def acyclic(random):
    tail = random.integers(0, NODES - 9, 4 * NODES)
    return shuffled(random, tail, tail + random.integers(1, 10, tail.size), -random.integers(1, 99, tail.size))


def two_way_path(random):
    near, cost = np.arange(NODES - 1), random.integers(-99, 99, NODES - 1)
    return shuffled(random, np.r_[near, near + 1], np.r_[near + 1, near], np.r_[cost, -cost])


@pytest.mark.parametrize("make", [acyclic, two_way_path])
def test_long_networks_take_few_sweeps(make):
    network, sweeps = make(np.random.default_rng(0)), []
    price = prices_that_close(network, np.ones(network.arcs, bool), sweeps.append)
    assert (network.cost + price[network.head] - price[network.tail] >= 0).all()
    assert len(sweeps) <= 3


def test_a_resumed_solve_gets_past_the_search(monkeypatch):
    network = acyclic(np.random.default_rng(0))
    with pytest.raises(pdflow.TimeLimitError) as caught:
        pdflow.solve(network, "pd", time_limit=0)
    polls = iter([False])  # late during the search, and only then
    monkeypatch.setattr(Call, "keep_going", lambda *_: next(polls, True))
    assert pdflow.solve(network, "pd", time_limit=1, start=caught.value.partial).cost == 0
