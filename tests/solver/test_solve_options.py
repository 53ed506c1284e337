"""Warm starts, time limits, progress, statistics and bad arguments."""

import numpy as np
import pytest
from helpers import (
    PARALLEL_METHODS,
    changed,
    check_optimal,
    check_outcome,
    random_network,
    reference,
    solved_example,
)

import pdflow


def garbage(network, seed, size):
    random = np.random.default_rng(seed)
    return pdflow.Partial(random.integers(-size, size, network.arcs), random.integers(-size, size, network.nodes))


def test_start_from_the_optimum(solve):
    network, cost = solved_example()
    check_outcome(solve, network, cost, start=solve(network))


def test_start_from_the_optimum_of_other_costs(solve):
    network, cost = solved_example()
    check_outcome(solve, network, cost, start=solve(changed(network, cost=network.cost[::-1])))


def test_start_from_a_flow_alone(solve):
    network, cost = solved_example()
    flow = solve(network).flow
    for start in (flow, flow.tolist(), flow / 2, pdflow.Solution(cost, flow, None)):
        check_outcome(solve, network, cost, start=start)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_start_from_before_arcs_and_nodes_were_appended(solve, unit):
    old, _ = solved_example()
    old, nodes = changed(old, cost=old.cost * unit), old.nodes
    added = {"tail": [0, nodes, 5, nodes + 1], "head": [nodes, 3, 7, nodes], "cost": [1, -30, 2, 4]}
    added |= {"capacity": [4, 9, 3, 2], "lower": [0, 1, 2, 0], "supply": [-1, 1, 0]}
    new = pdflow.Network(**{name: np.r_[getattr(old, name), values] for name, values in added.items()})
    solution = solve(new, start=solve(old))
    pdflow.verify(new, solution)
    assert solution.cost == pytest.approx(pdflow.solve(new, "simplex").cost)


def test_a_short_start_gives_a_whole_partial():
    network, _ = solved_example(1, 600, 4000)
    with pytest.raises(pdflow.TimeLimitError) as caught:
        pdflow.solve(network, "pd", time_limit=0, start=pdflow.Partial(np.zeros(3), np.zeros(2)))
    assert (caught.value.partial.flow.size, caught.value.partial.price.size) == (network.arcs, network.nodes)


@pytest.mark.parametrize("size", [10, 10**6, 2**59, 2**63 - 1])
def test_start_from_garbage(solve, size):
    for seed in range(6):
        network = random_network(seed, 12, 40, unlimited=0.3, moved=seed % 2 * 20)
        check_outcome(solve, network, reference(network), start=garbage(network, seed, size))


def test_start_from_values_that_are_not_numbers(solve):
    network, cost = solved_example()
    start = pdflow.Partial(np.full(network.arcs, np.nan), np.full(network.nodes, np.inf))
    check_outcome(solve, network, cost, start=start)


def test_start_is_left_unchanged(solve):
    network, _ = solved_example()
    start, same = garbage(network, 0, 10), garbage(network, 0, 10)
    solve(network, start=start)
    assert np.array_equal(start.flow, same.flow)
    assert np.array_equal(start.price, same.price)


def test_time_limit_of_zero_and_resuming(solve):
    network, cost = solved_example(1, 600, 4000)
    with pytest.raises(pdflow.TimeLimitError) as caught:
        solve(network, time_limit=0)
    partial = caught.value.partial
    assert (len(partial.flow), len(partial.price)) == (network.arcs, network.nodes)
    check_outcome(solve, network, cost, start=partial)


def test_resuming_wherever_time_runs_out(solve):
    network, cost = solved_example(1, 600, 4000)
    start, time_limit = None, 1e-4
    while True:
        try:
            solution = solve(network, time_limit=time_limit, start=start)
            break
        except pdflow.TimeLimitError as error:
            start, time_limit = error.partial, 2 * time_limit
    check_optimal(network, solution, cost)


def test_progress_rises_to_one(solve):
    fractions = []
    solve(solved_example()[0], progress=fractions.append)
    assert fractions == sorted(fractions)
    assert fractions[0] >= 0
    assert fractions[-1] == 1


def test_solver_outlives_an_error_in_progress(solve):
    def interrupt(fraction):
        raise ZeroDivisionError

    network, cost = solved_example(1, 600, 4000)
    with pytest.raises(ZeroDivisionError):
        solve(network, progress=interrupt)
    check_outcome(solve, network, cost)


def test_solution_outlives_later_solves(solve):
    network, cost = solved_example()
    solution = solve(network)
    solve(solved_example(2)[0])
    check_optimal(network, solution, cost)


@pytest.mark.parametrize("workers", [1, 2, 8])
@pytest.mark.parametrize("method", PARALLEL_METHODS)
def test_named_method_and_workers_are_what_runs(solvers, method, workers):
    stats = solvers[workers].solve(solved_example()[0], method=method).stats
    assert (stats.method, stats.workers, len(stats.per_worker)) == (method, workers, workers)
    assert stats.augmentations > 0
    assert stats.discarded == sum(worker.discarded for worker in stats.per_worker)


@pytest.mark.parametrize("method", ["pd", "simplex", "scaling", "aspd2"])
def test_solve_without_a_solver(method):
    network, cost = solved_example()
    solution = pdflow.solve(network, method=method, workers=1)
    check_optimal(network, solution, cost)
    assert (solution.stats.method, solution.stats.workers) == (method, 1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("network", "depots.min"),
        ("method", "dijkstra"),
        ("workers", 0),
        ("workers", 1.5),
        ("time_limit", -1),
        ("time_limit", float("nan")),
        ("time_limit", "soon"),
        ("progress", 3),
        ("start", [1, 2]),
        ("start", pdflow.Partial(np.zeros(401), np.zeros(1))),
        ("start", pdflow.Partial(np.zeros(1), np.zeros(61))),
        ("start", "earlier"),
        ("start", pdflow.Partial(np.full(400, "x"), np.zeros(60))),
    ],
)
def test_bad_argument(name, value):
    with pytest.raises(pdflow.InputError, match=name):
        pdflow.solve(**{"network": solved_example()[0], name: value})
