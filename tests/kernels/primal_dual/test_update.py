"""The global price update. tests/stress/ merges it in random and exhaustive orders."""

import numpy as np
import pytest
from helpers import as_problem, check_optimal
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import pdflow
from pdflow._resume import Start
from pdflow._solver.methods import primal_dual
from pdflow._stress.machine import loaded_state
from pdflow.kernels.base.limits import PRICE_LIMIT
from pdflow.kernels.primal_dual.iteration import new_journal
from pdflow.kernels.primal_dual.search import UNREACHED, new_search
from pdflow.kernels.primal_dual.serial import run_serial
from pdflow.kernels.primal_dual.surplus_queue import NEVER, UNTIL_UPDATE


def update_once(state):
    nodes = state.pair.price.size
    search, journal = new_search(nodes, state.pair.residual.size), new_journal(nodes, False)
    state.queue.cursor[UNTIL_UPDATE] = 0
    assert run_serial(state.graph, state.pair, state.queue, search, journal, np.zeros(1, np.int64), 1)[0] == 0
    assert (search.label == UNREACHED).all()


@pytest.mark.parametrize("seed", range(5))
def test_prices_rise_by_the_distances_that_scipy_finds(seed):
    random, nodes = np.random.default_rng(seed), 200
    tail, head = np.divmod(random.choice(nodes**2, 1200, replace=False), nodes)
    price, reduced = random.integers(-50, 50, nodes), random.integers(0, 20, tail.size)
    supply = np.r_[[-1] * 5, [1] * 5, [0] * (nodes - 10)]
    problem = as_problem(tail, head, reduced + price[tail] - price[head], np.ones_like(tail), supply)
    state = loaded_state(problem, 1, 1, Start(flow=np.zeros_like(tail), price=price))
    update_once(state)
    distance = dijkstra(csr_array((reduced, (head, tail)), (nodes, nodes)), indices=range(5), min_only=True)
    assert (state.pair.price == price + np.minimum(distance, distance[5:10].max())).all()


def test_no_price_passes_the_limit():
    """Node 3 reaches no deficit, so it rises with every update."""
    state = loaded_state(as_problem([0, 1], [1, 2], [7, 2], [1, 1], [1, 0, -1, 0]), 1, 1)
    state.pair.price[3] = PRICE_LIMIT - 5
    update_once(state)
    assert (state.pair.price - [0, 0, 0, PRICE_LIMIT]).tolist() == [2, 2, 0, -3]


@pytest.mark.parametrize("method", ["pd", "spd", "aspd1", "aspd2"])
@pytest.mark.parametrize("price_updates", [True, False])
def test_every_method_runs_with_and_without_updates(solvers, monkeypatch, method, price_updates):
    def noted(queue, surplus, interval):
        intervals.append(interval)
        fill_queue(queue, surplus, interval)

    intervals, fill_queue, network = [], primal_dual.fill_queue, pdflow.generate("ng31-sized")
    monkeypatch.setattr(primal_dual, "fill_queue", noted)
    solution = pdflow.solve(network, method, price_updates=price_updates, solver=solvers[2])
    check_optimal(network, solution, pdflow.solve(network, "simplex").cost)
    assert [interval != NEVER for interval in intervals] == [price_updates]
