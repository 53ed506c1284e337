"""How `auto` chooses, races and starts warm on networks large enough for that to matter."""

import functools
import gc
import threading
import weakref

import numpy as np
import pytest
from helpers import PATIENCE, check_optimal

import pdflow
from pdflow._solver import auto
from pdflow._solver.methods import phases, scaling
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


def test_a_hub_keeps_the_phases_on_one_thread(cores, monkeypatch):
    cores(2)
    monkeypatch.setattr(auto, "run_simplex", lambda *_: bytearray(2**62))  # a rival that drops out
    old, expected = medium()
    spokes, hub = np.arange(1, old.nodes), np.zeros(old.nodes - 1, int)
    network = pdflow.Network(
        np.r_[old.tail, hub], np.r_[old.head, spokes], np.r_[old.cost, hub], old.supply, np.r_[old.capacity, hub]
    )
    solution = pdflow.solve(network, workers=2)
    assert (solution.cost, solution.stats.method) == (expected.cost, "scaling")


@pytest.mark.parametrize(("free", "long_run", "winner"), [(2, 0, "simplex"), (1, 0, "scaling"), (2, 1000, "scaling")])
def test_the_simplex_joins_in_only_when_scaling_goes_badly_and_a_core_is_free(
    cores, monkeypatch, free, long_run, winner
):
    def rival(*_):
        rivals.append(threading.current_thread())
        return expected.flow, expected.price

    def await_rival(_):
        for thread in set(threading.enumerate()) - others:
            thread.join(PATIENCE)

    (network, expected), rivals, others = medium(), [], set(threading.enumerate())
    cores(free, distance=250)
    monkeypatch.setattr(auto, "run_simplex", rival)
    monkeypatch.setattr(auto, "_LONG_RUN", long_run)
    monkeypatch.setattr(phases, "_WORK_BETWEEN_POLLS", 100_000)
    solution = pdflow.solve(network, workers=2, progress=await_rival)
    check_optimal(network, solution, expected.cost)
    assert (solution.stats.method, len(rivals)) == (winner, winner == "simplex")


def test_a_start_that_is_given_up_leaves_auto_to_choose_its_threads(cores, monkeypatch):
    cores(2)
    monkeypatch.setattr(scaling, "COLD_SWEEPS", -1)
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
