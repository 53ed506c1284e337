"""How `auto` chooses, changes its mind and starts warm on networks large enough for that to matter."""

import functools
import gc
import weakref

import numpy as np
import pytest
from helpers import changed, check_optimal, random_network, reference

import pdflow
from pdflow._solver import auto
from pdflow._solver.methods import phases, primal_dual, scaling
from pdflow.kernels.scaling.steps import new_phase
from pdflow.sched.crowding import CROWDING


@functools.cache
def medium():
    network = pdflow.generate("netgen", nodes=7000)
    return network, pdflow.solve(network, "simplex")


@pytest.fixture
def cores(monkeypatch):
    """`cores(free, distance)` stands in for the machine, whatever else is running on it."""

    def arrange(free, distance=40):
        monkeypatch.setattr("pdflow._solver.call.usable_cores", lambda: 2)
        monkeypatch.setattr(CROWDING, "share_of", lambda _: free)
        monkeypatch.setattr(auto, "core_distance", lambda _: distance)

    return arrange


@pytest.mark.parametrize(
    ("workers", "free", "distance", "large", "threads"),
    [(2, 2, 40, False, 2), (1, 2, 40, True, 1), (2, 1, 40, True, 1), (2, 2, 250, False, 1), (2, 2, 250, True, 2)],
)
def test_auto_shares_the_phases_where_that_pays(cores, monkeypatch, workers, free, distance, large, threads):
    cores(free, distance)
    network, expected = medium()
    monkeypatch.setattr(auto, "_LARGE", network.nodes + (not large))
    solution = pdflow.solve(network, workers=workers)
    check_optimal(network, solution, expected.cost)
    assert (solution.stats.method, solution.stats.workers) == ("parallel-" * (threads > 1) + "scaling", threads)


def test_a_hub_keeps_the_phases_on_one_thread(cores):
    cores(2)
    old, expected = medium()
    spokes, hub = np.arange(1, old.nodes), np.zeros(old.nodes - 1, int)
    network = pdflow.Network(
        np.r_[old.tail, hub], np.r_[old.head, spokes], np.r_[old.cost, hub], old.supply, np.r_[old.capacity, hub]
    )
    solution = pdflow.solve(network, workers=2)
    assert (solution.cost, solution.stats.method) == (expected.cost, "scaling")


def test_the_simplex_takes_turns_once_scaling_goes_badly_and_may_win(monkeypatch):
    monkeypatch.setattr(auto, "_SCALING_SWEEPS", 2)
    monkeypatch.setattr(auto, "_SIMPLEX_SHARE", 200)
    monkeypatch.setattr(phases, "_WORK_BETWEEN_POLLS", 10_000)
    network, expected = medium()
    first, second = (pdflow.solve(network, workers=1) for _ in range(2))
    check_optimal(network, first, expected.cost)
    assert first.stats.method == "simplex" and np.array_equal(first.flow, second.flow)


def test_scaling_goes_on_alone_if_the_simplex_lacks_memory(monkeypatch):
    monkeypatch.setattr(auto, "_SCALING_SWEEPS", 0)
    monkeypatch.setattr(auto, "new_simplex", lambda *_: bytes(2**62))
    network, expected = medium()
    solution = pdflow.solve(network, workers=1)
    assert (solution.cost, solution.stats.method) == (expected.cost, "scaling")


@pytest.mark.parametrize(("limit", "value"), [("_SIMPLEX_SWEEPS", 1), ("_COSTLY_PIVOT", 1)])
def test_a_simplex_that_goes_badly_gives_way_to_scaling(monkeypatch, limit, value):
    network = pdflow.generate("netgen", nodes=5000)
    expected = pdflow.solve(network, workers=1)
    monkeypatch.setattr(auto, limit, value)
    solution = pdflow.solve(network, workers=1)
    check_optimal(network, solution, expected.cost)
    assert (expected.stats.method, solution.stats.method) == ("simplex", "scaling")


def grid_with(supply_at, capacity=9, side=90):
    """`supply_at` maps nodes to supplies."""
    road = pdflow.generate("road", side=side)
    supply = np.bincount(list(supply_at), list(supply_at.values()), road.nodes).astype(int)
    return pdflow.Network(road.tail, road.head, road.cost, supply, capacity)


def test_short_local_paths_get_shortest_paths():
    network = grid_with({node: 1 if node % 20 else -1 for pair in range(0, 8000, 20) for node in (pair, pair + 3)})
    solution = pdflow.solve(network)
    check_optimal(network, solution, pdflow.solve(network, "simplex").cost)
    assert solution.stats.method == "pd"


def test_shortest_paths_are_given_up_early_if_they_prove_long(monkeypatch):
    def noted(*arguments):
        works.append((result := run_serial(*arguments))[1])
        return result

    network = grid_with(dict.fromkeys(range(900), 1) | dict.fromkeys(range(7200, 8100), -1), capacity=12)
    works, run_serial = [], primal_dual.run_serial
    monkeypatch.setattr(primal_dual, "run_serial", noted)
    solution = pdflow.solve(network, workers=1)
    assert solution.stats.method == "scaling" and 0 < sum(works) < 8 * (2 * network.arcs + 8 * network.nodes)
    check_optimal(network, solution, pdflow.solve(network, "simplex").cost)


@pytest.mark.parametrize("method", ["auto", "simplex", "scaling"])
def test_a_maximum_flow_finds_the_whole_shortfall_of_a_grid(method):
    network = grid_with({node: 7 for node in range(90)} | {8099 - node: -7 for node in range(90)}, capacity=5)
    with pytest.raises(pdflow.InfeasibleError) as raised:
        pdflow.solve(network, method)
    assert raised.value.shortfall == 90 * (7 - 5)


def test_a_first_phase_that_lasts_is_checked_for_feasibility(monkeypatch):
    monkeypatch.setattr(auto, "_SWEEPS_BEFORE_CHECK", -1000)
    monkeypatch.setattr(auto, "finish", None)  # so that only the check can give the verdict
    old, _ = medium()
    with pytest.raises(pdflow.InfeasibleError):
        pdflow.solve(changed(old, supply=old.supply * 50))


def test_a_start_that_is_given_up_leaves_auto_to_choose_its_threads(cores, monkeypatch):
    cores(2)
    monkeypatch.setattr(scaling, "run_dual_simplex", lambda *_: None)
    monkeypatch.setattr(scaling, "_MOST_CHANGED", -1)
    network, expected = medium()
    solution = pdflow.solve(network, workers=2, start=expected)
    assert (solution.cost, solution.stats.method) == (expected.cost, "parallel-scaling")


def test_the_phases_are_freed_without_the_garbage_collector(monkeypatch):
    def noted(*arguments, **options):
        made.append(weakref.ref(run := phases.Phases(*arguments, **options)))
        return run

    made = []
    monkeypatch.setattr(auto, "Phases", noted)
    gc.disable()
    try:
        pdflow.solve(medium()[0])
        assert [each() for each in made] == [None]
    finally:
        gc.enable()


def test_lanes_that_do_not_fit_leave_the_phases_to_one_thread(cores, monkeypatch):
    cores(2)
    monkeypatch.setattr(phases, "new_phase", lambda lanes, *rest: new_phase(1, *rest) if lanes == 1 else bytes(2**62))
    network, expected = medium()
    solution = pdflow.solve(network, workers=2)
    assert (solution.cost, solution.stats.method) == (expected.cost, "scaling")


def test_a_network_with_few_paths_gets_shortest_paths():
    assert pdflow.solve(pdflow.generate("road", side=150)).stats.method == "pd"


@pytest.mark.parametrize("method", ["auto", "simplex", "scaling"])
@pytest.mark.parametrize("changes", [10, 300, 3000, 50_000])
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


@pytest.mark.parametrize(("joined", "method"), [(False, "simplex"), (True, "scaling")])
def test_many_small_problems_in_one_go_to_the_simplex(joined, method):
    piece, copies = random_network(0, 50, 300, least_cost=0), 150
    tail, head = ((50 * np.arange(copies)[:, None] + ends).ravel() for ends in (piece.tail, piece.head))
    arrays = [np.tile(getattr(piece, name), copies) for name in ("cost", "supply", "capacity", "lower")]
    network = pdflow.Network(tail, head, *arrays)
    if joined:
        links, nothing = np.arange(network.nodes - 1), np.zeros(network.nodes - 1, int)
        added = {"tail": links, "head": links + 1, "cost": nothing, "capacity": nothing, "lower": nothing}
        network = changed(network, **{name: np.r_[getattr(network, name), more] for name, more in added.items()})
    solution = pdflow.solve(network, workers=1)
    assert (solution.cost, solution.stats.method) == (copies * reference(piece), method)
