"""Seeded random networks, against HiGHS."""

import functools

import pytest
from helpers import check_outcome, random_network, reference

import pdflow

# Each family makes a network from a seed.
FAMILIES = {
    "tiny": lambda seed: random_network(seed, 1 + seed % 5, 1 + seed % 9, unlimited=0.3, moved=seed % 3),
    "feasible": lambda seed: random_network(seed, 5 + seed, 20 + 5 * seed),
    "tied": lambda seed: random_network(seed, 30, 150, least_cost=0, largest_cost=1, unlimited=0.3),
    "wide costs": lambda seed: random_network(seed, 25, 100, least_cost=-(10**5), largest_cost=10**6),
    "often infeasible": lambda seed: random_network(seed, 20, 50, unlimited=0.1, moved=12),
    "often unbounded": lambda seed: random_network(seed, 12, 40, least_cost=-10, unlimited=0.5, moved=seed % 2 * 25),
}


@functools.cache
def examples(family):
    networks = [FAMILIES[family](seed) for seed in range(40)]
    return [(network, reference(network)) for network in networks]


@functools.cache
def larger_example(moved):
    network = random_network(7, 600, 4000, least_cost=0, largest_cost=1000, moved=moved)
    return network, reference(network)


@pytest.mark.parametrize("family", FAMILIES)
def test_agrees_with_highs(solve, family):
    for network, expected in examples(family):
        check_outcome(solve, network, expected)


@pytest.mark.parametrize("moved", [0, 500], ids=["feasible", "infeasible"])
def test_enough_work_for_workers_to_collide(solve, moved):
    network, expected = larger_example(moved)
    assert (expected is pdflow.InfeasibleError) == bool(moved)
    check_outcome(solve, network, expected)


@pytest.mark.parametrize(
    ("family", "error"), [("often infeasible", pdflow.InfeasibleError), ("often unbounded", pdflow.UnboundedError)]
)
def test_families_mix_their_outcomes(family, error):
    outcomes = [expected for _, expected in examples(family)]
    assert 5 <= outcomes.count(error) <= len(outcomes) - 5
