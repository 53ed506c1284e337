"""`solve_many` here and on executors, and the pickling that it relies on."""

import pickle
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest
from helpers import ARRAYS, check_infeasible, check_optimal, check_unbounded, solved_example

import pdflow

INFEASIBLE = pdflow.Network([0], [1], [1], [2, -2], [1])
UNBOUNDED = pdflow.Network([0, 1], [1, 0], [1, -2], [0, 0])


def check_mixed_batch(executor):
    (first, first_cost), (last, last_cost) = solved_example(0), solved_example(2)
    results = pdflow.solve_many(iter([first, INFEASIBLE, "depots.min", UNBOUNDED, last]), executor)
    check_optimal(first, results[0], first_cost)
    check_infeasible(INFEASIBLE, results[1])
    assert isinstance(results[2], pdflow.InputError)
    check_unbounded(UNBOUNDED, results[3])
    check_optimal(last, results[4], last_cost)

    (late,) = pdflow.solve_many([first], executor, method="pd", time_limit=0)
    check_optimal(first, pdflow.solve(first, start=late.partial), first_cost)
    assert pdflow.solve_many([], executor) == []


def test_on_this_machine(solvers):
    check_mixed_batch(None)
    check_mixed_batch(solvers[2])
    with ThreadPoolExecutor(2) as executor:
        check_mixed_batch(executor)


def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # or its HTTP routes would take port 8787
    network, cost = solved_example()
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, scheduler_kwargs=scheduler, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        check_mixed_batch(client.get_executor())
        check_mixed_batch(client)
        (solution,) = pdflow.solve_many([network], client.get_executor(), method="aspd2", workers=1)
    check_optimal(network, solution, cost)  # Dask's workers are daemonic processes
    assert solution.stats.method == "aspd2"


def test_an_executor_that_breaks_keeps_what_it_solved():
    class Breaking(ThreadPoolExecutor):
        def submit(self, *task):
            fate, lost = next(fates), Future()
            if fate == "refused":
                raise BrokenProcessPool(fate)
            lost.set_exception(BrokenProcessPool(fate))
            return lost if fate == "lost" else super().submit(*task)

    fates = iter(["solved", "lost", "refused"])
    network, cost = solved_example()
    with Breaking(1) as executor:
        solved, *failures = pdflow.solve_many([network] * 3, executor)
    assert solved.cost == cost
    assert [(type(each), str(each.__cause__)) for each in failures] == [
        (pdflow.WorkerError, "lost"),
        (pdflow.WorkerError, "refused"),
    ]


def test_an_interrupt_cancels_what_was_sent():
    class Idle:
        def submit(self, *task):
            sent.append(Future())
            return sent[-1]

    def networks():
        yield from [INFEASIBLE] * 2
        raise KeyboardInterrupt

    sent = []
    with pytest.raises(KeyboardInterrupt):
        pdflow.solve_many(networks(), Idle())
    assert [future.cancelled() for future in sent] == [True, True]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("networks", INFEASIBLE),
        ("executor", 4),
        ("executor", ThreadPoolExecutor),
        ("method", "dijkstra"),
        ("workers", 0),
        ("time_limit", -1),
    ],
)
def test_bad_argument(name, value):
    with pytest.raises(pdflow.InputError, match=name):
        pdflow.solve_many(**{"networks": [], name: value})


@pytest.mark.parametrize("protocol", [4, 5])
def test_networks_solutions_and_errors_pickle(protocol):
    def copy(value):
        return pickle.loads(pickle.dumps(value, protocol))

    network, cost = solved_example()
    assert all(np.array_equal(getattr(copy(network), name), getattr(network, name)) for name in ARRAYS)
    solution = pdflow.solve(copy(network))
    check_optimal(network, copy(solution), cost)
    assert copy(solution).stats == solution.stats
    for error in (*pdflow.solve_many([INFEASIBLE, UNBOUNDED, None]), pdflow.WorkerError("why")):
        assert (type(copy(error)), str(copy(error)), vars(copy(error))) == (type(error), str(error), vars(error))


def test_a_solver_subclass_with_the_released_arguments_still_works():
    class Released(pdflow.Solver):
        def solve(self, network, method="auto", *, time_limit=None, start=None, progress=None, relax=False):
            return super().solve(network, method)

        def map(self, networks, method="auto", *, time_limit=None, relax=False, return_errors=False):
            return super().map(networks, method)

    network = pdflow.Network([0], [1], [3], [2, -2])
    with Released(1) as solver:
        assert pdflow.solve(network, solver=solver).cost == pdflow.solve_many([network], solver)[0].cost == 6
