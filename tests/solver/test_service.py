"""`Solver` as a service: threads, futures, batches, asyncio, and stopping."""

import asyncio
import concurrent.futures as futures
import gc
import itertools
import pickle
import signal
import threading
import time
import weakref

import psutil
import pytest
from helpers import PARALLEL_METHODS, PATIENCE, check_optimal, solved_example

import pdflow
from pdflow._solver.call import METHODS, Call

INFEASIBLE = pdflow.Network([0], [1], [1], [2, -2], [1])


class Gate:
    """A progress function that holds its solve until it is opened."""

    def __init__(self):
        self.reached, self.opened, self.calls = threading.Event(), threading.Event(), 0

    def __call__(self, done):
        self.calls += 1
        self.reached.set()
        assert self.opened.wait(PATIENCE)


@pytest.fixture
def hold():
    """`hold(solver, method)` starts a job and returns it with its gate. The job ends with the test."""
    gates, used = [], set()

    def start(solver, method="auto"):
        gates.append(Gate())
        used.add(solver)
        job = solver.submit(solved_example()[0], method, progress=gates[-1])
        assert gates[-1].reached.wait(PATIENCE)
        return job, gates[-1]

    yield start
    for gate in gates:
        gate.opened.set()
    for solver in used:
        solver._cores.runner.join()


@pytest.fixture
def solver(solvers):
    solvers[2]._cores.runner.join()  # a job that an earlier test cancelled may still be compiling
    return solvers[2]


@pytest.fixture(scope="module")
def slow():
    """Every method polls many times on it."""
    return pdflow.generate("sparse-16k")


def is_midway(reports, method):
    """Workers may take many polls to start. The other methods may take many to show any progress."""
    return any(reports) if method in PARALLEL_METHODS else len(reports) >= 3


def test_many_threads_mix_every_call_and_method(solver):
    def client(seed):
        network, cost = solved_example(seed % 4)
        for method in METHODS:
            check_optimal(network, pdflow.solve(network, method, solver=solver), cost)
            check_optimal(network, solver.submit(network, method).result(PATIENCE), cost)
            assert [each.cost for each in solver.map([network] * 3, method)] == [cost] * 3

    with futures.ThreadPoolExecutor(6) as clients:
        list(clients.map(client, range(6)))


@pytest.mark.parametrize("method", ["auto", "aspd2"])
def test_every_problem_shares_a_solver_among_threads_and_its_result_pickles(solver, method):
    arcs, chain = ([0, 1, 0], [1, 2, 2], [4, 2, 1]), [(x, 0) for x in range(6)]
    mesh = chain, list(itertools.pairwise(range(6))), 10, [1, 0, 0, 0, 0, 0], 5, 1
    cases = [
        (pdflow.max_flow, (*arcs, 0, 2), "value", 3),
        (pdflow.cheapest_max_flow, (*arcs[:2], [1, 1, 1], arcs[2], 0, 2), "cost", 5),
        (pdflow.expand_network, (*arcs, [0, 5, 9], [0, 1, 3], 0, 2, 5), "cost", 2),
        (pdflow.assignment, ([[1, 2], [3, 1]],), "cost", 2),
        (pdflow.transport, ([2, 3], [1, 4], [[1, 2], [3, 1]]), "cost", 6),
        (pdflow.route_mesh, mesh, "utilization", 0.5),
        (pdflow.detect_bits, ([0.9, -0.1], [[1, -0.4], [-0.4, 1]]), "bits", [1, 1]),
        (pdflow.quadratic_knapsack, ([[1, 6, 0], [0, 2, 0], [0, 0, 8]], [2, 2, 3], 4), "value", 9),
    ]

    def check(problem, arguments, field, expected):
        result = pickle.loads(pickle.dumps(problem(*arguments, method=method, solver=solver)))
        assert getattr(result, field) == pytest.approx(expected)

    with futures.ThreadPoolExecutor(4) as clients:
        list(clients.map(lambda case: check(*case), cases * 3))


def test_small_jobs_run_side_by_side_up_to_the_workers(solver, hold):
    network, cost = solved_example()
    (first, gate), (second, _) = hold(solver), hold(solver)
    third = solver.submit(network)
    assert not futures.wait([third], 0.05).done
    assert [job.running() for job in (first, second, third)] == [True, True, False]
    gate.opened.set()
    assert third.result(PATIENCE).cost == cost
    assert second.running()


def test_a_parallel_job_waits_for_all_the_workers_and_is_not_overtaken(solver, hold):
    network, cost = solved_example()
    _, gate = hold(solver)
    waiting = threading.Event()
    parallel = solver.submit(network, "aspd2", progress=lambda _: waiting.set())
    assert waiting.wait(PATIENCE)
    with pytest.raises(pdflow.TimeLimitError) as caught:
        solver.solve(network, time_limit=0.01)
    assert not parallel.running()
    gate.opened.set()
    assert parallel.result(PATIENCE).stats.workers == 2
    check_optimal(network, solver.solve(network, start=caught.value.partial), cost)


def test_a_solve_that_never_gets_its_turn_keeps_its_start(solvers, hold):
    network, _ = solved_example()
    start = pdflow.solve(network)
    hold(solvers[1])
    with pytest.raises(pdflow.TimeLimitError) as caught:
        solvers[1].solve(network, time_limit=0, start=start)
    assert (caught.value.partial.flow == start.flow).all()


def test_a_queued_jobs_clock_starts_when_it_does(solvers, hold, monkeypatch):
    network, cost = solved_example()
    _, gate = hold(solvers[1])
    with monkeypatch.context() as long_ago:
        long_ago.setattr("time.perf_counter", lambda: -1e6)
        queued = solvers[1].submit(network, time_limit=PATIENCE)
    gate.opened.set()
    assert queued.result(PATIENCE).cost == cost


def test_a_lone_job_may_use_all_the_cores_and_others_their_share(solver, hold, monkeypatch):
    def note_cores(call, done=0.0):
        if call.progress is None:
            seen.add(call.free_cores())
        return keep_going(call, done)

    monkeypatch.setattr("pdflow._solver.call.CROWDING.share_of", lambda cores: 2)
    seen, keep_going = set(), Call.keep_going
    monkeypatch.setattr(Call, "keep_going", note_cores)
    solver.solve(solved_example()[0])
    assert seen == {2}
    hold(solver)
    seen.clear()
    solver.solve(solved_example()[0])
    assert seen == {1}


def test_cancelling_a_queued_job(solvers, hold):
    hold(solvers[1])
    gate = Gate()
    queued = solvers[1].submit(solved_example()[0], progress=gate)
    assert queued.cancel() and queued.cancel()
    assert futures.wait([queued], 0).done == {queued}
    assert gate.calls == solvers[1]._cores.runner.backlog == 0


@pytest.mark.parametrize("method", METHODS)
def test_cancelling_a_running_job(solver, slow, method):
    def cancel(done):
        reports.append(done)
        if is_midway(reports, method):
            assert submitted.wait(PATIENCE) and job.running() and job.cancel()

    reports, submitted = [], threading.Event()
    job = solver.submit(slow, method, progress=cancel)
    submitted.set()
    with pytest.raises(futures.CancelledError):
        job.result(PATIENCE)
    network, cost = solved_example()
    assert solver.solve(network, "spd").cost == cost  # it waited for all the workers, so the job has ended
    assert reports[-1] < 1


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c(solver, slow, method):
    def interrupt(done):
        reports.append(done)
        if is_midway(reports, method):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    reports, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solver.solve(slow, method, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert reports[-1] < 1
    network, cost = solved_example()
    assert solver.solve(network, method).cost == cost


@pytest.mark.parametrize("method", METHODS)
def test_time_running_out_in_mid_solve(solver, slow, method, monkeypatch):
    reports = []
    monkeypatch.setattr(Call, "seconds", property(lambda _: 2.0 * is_midway(reports, method)))
    with pytest.raises(pdflow.TimeLimitError) as caught:
        solver.submit(slow, method, time_limit=1, progress=reports.append).result(PATIENCE)
    assert reports[-1] < 1
    assert caught.value.partial.flow.shape == (slow.arcs,)


def test_a_finished_job_cannot_be_cancelled(solver):
    job = solver.submit(INFEASIBLE)
    assert isinstance(job.exception(PATIENCE), pdflow.InfeasibleError)
    assert not job.cancel() and not job.running()


def test_asyncio(solver, hold):
    async def main():
        jobs = [asyncio.wrap_future(solver.submit(solved_example(seed)[0])) for seed in range(4)]
        assert [each.cost for each in await asyncio.gather(*jobs)] == [solved_example(seed)[1] for seed in range(4)]
        running, _ = hold(solver)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(asyncio.wrap_future(running), 0.01)
        await asyncio.sleep(0)
        assert running.cancelled()

    asyncio.run(main())


def test_map_raises_an_error_in_its_turn_or_yields_it(solver):
    network, cost = solved_example()
    results = solver.map([network, INFEASIBLE, network])
    assert next(results).cost == cost
    with pytest.raises(pdflow.InfeasibleError):
        next(results)
    kinds = [type(each) for each in solver.map([INFEASIBLE, None, network], return_errors=True)]
    assert kinds == [pdflow.InfeasibleError, pdflow.InputError, pdflow.Solution]


def test_map_takes_an_endless_iterator(solver):
    network, cost = solved_example()
    assert [each.cost for each in itertools.islice(solver.map(itertools.repeat(network)), 50)] == [cost] * 50


def test_map_starts_at_once_and_dropping_it_cancels(solvers, hold):
    hold(solvers[1])
    results = solvers[1].map([solved_example()[0]] * 20)
    assert solvers[1]._cores.runner.backlog == 20
    del results
    assert solvers[1]._cores.runner.backlog == 0


def test_closing_waits_for_jobs_and_leaves_no_thread():
    network, cost = solved_example()
    before = set(threading.enumerate())
    with pdflow.Solver(2) as solver:
        jobs = [solver.submit(network) for _ in range(10)]
    assert [job.result(0).cost for job in jobs] == [cost] * 10
    for thread in set(threading.enumerate()) - before:
        thread.join(PATIENCE)
        assert not thread.is_alive()
    assert solver.submit(network).result(PATIENCE).cost == cost


def test_closing_returns_while_others_keep_the_solver_busy():
    def submit_another(_=None):
        if not closed.is_set():
            solver.submit(network).add_done_callback(submit_another)

    solver, closed, gate, (network, cost) = pdflow.Solver(1), threading.Event(), Gate(), solved_example()
    jobs = [solver.submit(network, progress=gate) for _ in range(3)]
    for _ in range(50):
        submit_another()
    with futures.ThreadPoolExecutor(1) as other:
        try:
            closing = other.submit(solver.close)
            gate.opened.set()
            closing.result(PATIENCE)
            assert [job.result(0).cost for job in jobs] == [cost] * 3
        finally:
            closed.set()
    solver.close(cancel=True)


def test_an_exception_in_the_block_cancels_jobs_and_calls(slow):
    def stall(_):
        calling.set()
        while not solver._cores.cancellations:
            time.sleep(0.001)

    calling = threading.Event()
    with futures.ThreadPoolExecutor(1) as other, pytest.raises(KeyboardInterrupt), pdflow.Solver(1) as solver:
        jobs = [other.submit(solver.solve, slow, "pd", progress=stall)]
        assert calling.wait(PATIENCE)
        jobs += [solver.submit(slow) for _ in range(3)]
        raise KeyboardInterrupt
    for job in jobs:
        with pytest.raises(futures.CancelledError):
            job.result(0)


def test_callbacks_may_use_the_solver_but_progress_may_not():
    network, cost = solved_example()
    gate, costs = Gate(), []
    with pdflow.Solver(1) as solver:
        job = solver.submit(network, progress=gate)
        job.add_done_callback(lambda _: (solver.close(), costs.append(solver.solve(network).cost)))
        gate.opened.set()
        with pytest.raises(pdflow.InputError, match="wait for itself"):
            solver.solve(network, progress=lambda _: solver.solve(network))
        with pytest.raises(pdflow.InputError, match="wait for itself"):
            solver.solve(network, progress=lambda _: pdflow.solve_many([network], solver))
    assert costs == [cost]


def test_nothing_accumulates(solver):
    def cycle():
        for method in METHODS:
            network = pickle.loads(pickle.dumps(solved_example()[0]))
            solution = solver.submit(network, method).result(PATIENCE)
            yield from map(weakref.ref, (network, solution))

    list(cycle())
    family = [psutil.Process(), *map(psutil.Process, solver._cores.pool.pids)]
    before = [process.num_fds() for process in family]
    references = [each for _ in range(10) for each in cycle()]
    solver._cores.runner.join()
    gc.collect()
    assert not any(reference() for reference in references)
    assert all(process.num_fds() <= count for process, count in zip(family, before, strict=True))


def test_solve_calls_the_method_of_a_subclass():
    class Caching(pdflow.Solver):
        def solve(self, *arguments, **options):
            return "cached"

    assert pdflow.solve(INFEASIBLE, solver=Caching(1)) == "cached"


def test_a_solver_pickles_as_a_new_one(solver):
    copy = pickle.loads(pickle.dumps(solver))
    assert (repr(copy), copy._cores.pool.pids) == ("Solver(workers=2)", [])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda solver: pdflow.solve(INFEASIBLE, solver="fast"), "solver must be"),
        (lambda solver: pdflow.solve(INFEASIBLE, workers=3, solver=solver), "workers is 3, but the solver has 2"),
        (lambda solver: pdflow.solve(INFEASIBLE, method=["pd"]), "method must be"),
        (lambda solver: pdflow.Solver(True), "workers must be"),
        (lambda solver: solver.submit("depots.min"), "network must be"),
        (lambda solver: solver.submit(INFEASIBLE, time_limit=-1), "time_limit must be"),
        (lambda solver: solver.map(INFEASIBLE), "networks must be"),
        (lambda solver: solver.map([], "dijkstra"), "method must be"),
    ],
)
def test_bad_arguments_are_refused_at_once(solver, call, message):
    with pytest.raises(pdflow.InputError, match=message):
        call(solver)


def test_progress_may_submit_but_not_wait_for_its_own_core():
    network, later = pdflow.Network([0], [1], [1], [1, -1]), []
    with pdflow.Solver(1) as solver:
        solver.solve(network, progress=lambda _: later.append(solver.submit(network)))
        assert later[0].result().cost == 1
        with pytest.raises(pdflow.InputError, match="wait for itself"):
            solver.solve(network, progress=lambda _: solver.submit(network).result())
    with pdflow.Solver(2) as solver:
        assert solver.solve(network, progress=lambda _: solver.submit(network).result()).cost == 1
