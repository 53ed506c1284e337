"""How `auto` chooses, races and starts warm on networks large enough for that to matter."""

import functools

import numpy as np
import pytest
from helpers import check_optimal

import pdflow


@functools.cache
def medium():
    network = pdflow.generate("netgen", nodes=7000)
    return network, pdflow.solve(network, "simplex")


@pytest.mark.parametrize("workers", [1, 2])
def test_auto_races_only_on_a_second_core(workers):
    network, expected = medium()
    solution = pdflow.solve(network, workers=workers)
    check_optimal(network, solution, expected.cost)
    assert solution.stats.workers == workers


def test_a_network_with_few_paths_gets_shortest_paths():
    assert pdflow.solve(pdflow.generate("road", side=150)).stats.method == "pd"


@pytest.mark.parametrize("method", ["auto", "simplex", "scaling"])
@pytest.mark.parametrize("changes", [10, 50_000])
def test_warm_starts_reach_the_cold_cost(method, changes):
    old, start = medium()
    random, cost = np.random.default_rng(0), old.cost.copy()
    cost[random.integers(0, old.arcs, changes)] = random.integers(1, 10_000, changes)
    network = pdflow.Network(old.tail, old.head, cost, old.supply, old.capacity)
    check_optimal(network, pdflow.solve(network, method, start=start), pdflow.solve(network, "simplex").cost)


@pytest.mark.parametrize("method", ["auto", "simplex", "scaling"])
def test_a_large_infeasible_network_is_explained(method):
    old, _ = medium()
    source = int(old.supply.argmax())
    network = pdflow.Network(old.tail, old.head, old.cost, old.supply, old.capacity * (old.tail != source))
    with pytest.raises(pdflow.InfeasibleError) as raised:
        pdflow.solve(network, method)
    assert source in raised.value.nodes


@pytest.mark.parametrize("method", ["auto", "simplex", "scaling"])
def test_profits_without_cycles_are_as_easy_as_costs(method):
    old = pdflow.generate("transport", points=1000)
    shift = int(old.cost.max()) + 1
    network = pdflow.Network(old.tail, old.head, old.cost - shift, old.supply, old.capacity)
    solution = pdflow.solve(network, method)
    check_optimal(network, solution, pdflow.solve(old).cost - shift * int(old.supply.clip(0).sum()))
    assert solution.stats.method == ("simplex" if method == "auto" else method)


@pytest.mark.parametrize("method", ["auto", "simplex", "scaling"])
def test_a_series_of_limits_too_short_for_the_set_up_gets_there(method):
    network, start = pdflow.generate("ng35-sized"), None
    for _ in range(500):
        try:
            solution = pdflow.solve(network, method, time_limit=1e-6, start=start)
            break
        except pdflow.TimeLimitError as error:
            start = error.partial
    else:
        pytest.fail("no progress")
    pdflow.verify(network, solution)


def test_one_source_for_every_node_gets_the_simplex_on_one_core():
    each = np.arange(1, 7001)
    network = pdflow.Network(each - 1, each, each % 7, np.r_[7000, np.full(7000, -1)])
    solution = pdflow.solve(network, workers=1)
    check_optimal(network, solution, int((each % 7) @ each[::-1]))
    assert solution.stats.method == "simplex"
