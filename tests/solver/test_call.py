"""Every problem keeps time, reports progress, waits its turn and is cancelled in the same way."""

import concurrent.futures as futures
import functools
import threading

import numpy as np
import pytest
from helpers import PATIENCE

import pdflow
from pdflow._solver import Call
from pdflow.problems import cdma, expansion, knapsack

RANDOM = np.random.default_rng(0)
NETWORK = pdflow.generate("netgen", nodes=60)
ARCS = NETWORK.tail, NETWORK.head
ENDS = np.flatnonzero(NETWORK.supply > 0), np.flatnonzero(NETWORK.supply < 0)
MATRIX = RANDOM.integers(0, 1000, (80, 80))
CODES = cdma.random_codes(12, 8)
GRID = [(x, y) for x in range(3) for y in range(3)]
WIDENING = [0, 1, 0], [1, 2, 2], [4, 2, 0], [0, 5, 9], [0, 1, 3], 0, 2
PROBLEMS = {
    function.__name__: functools.partial(function, *arguments, **options)
    for function, arguments, options in [
        (pdflow.solve, (NETWORK,), {}),
        (pdflow.max_flow, (*ARCS, NETWORK.capacity, *ENDS), {}),
        (pdflow.cheapest_max_flow, (*ARCS, NETWORK.cost, NETWORK.capacity, *ENDS), {}),
        (pdflow.solve_with_limits, (NETWORK, "both"), {}),
        (pdflow.assignment, (MATRIX,), {}),
        (pdflow.transport, (np.ones(80), np.ones(80), MATRIX), {}),
        (pdflow.expand_network, WIDENING, {"budget": 4}),
        (expansion.expansion_curve, WIDENING, {}),
        (pdflow.route_mesh, (GRID, None, 10, 1, 0, 1), {"transmission_range": 1}),
        (pdflow.detect_bits, (cdma.transmit(CODES, 0, 3)[1], CODES @ CODES.T), {}),
        (cdma.bit_error_rates, (CODES, [0, 3], 3), {}),
        (pdflow.quadratic_knapsack, knapsack.random_knapsack(20, seed=0), {}),
    ]
}


@pytest.fixture(params=PROBLEMS)
def problem(request):
    return PROBLEMS[request.param]


@pytest.fixture
def busy_solver():
    """Its one core is held until the test ends, or until it calls `release`."""

    def hold(_):
        held.set()
        assert released.wait(PATIENCE)

    held, released = threading.Event(), threading.Event()
    with pdflow.Solver(1) as solver:
        solver.submit(NETWORK, progress=hold)
        assert held.wait(PATIENCE)
        yield solver, released.set
        released.set()


def objective(result):
    return result.value if isinstance(result, pdflow.MaxFlow) else result.cost


def check_runs_out_of_time(problem, **options):
    if problem.func is pdflow.quadratic_knapsack:
        reports = []
        best = problem(**options, progress=reports.append)
        assert (best.status, reports[-1]) == ("time_limit", 1)
        assert best.value >= knapsack.greedy_selection(*problem.args).value > 0
        return
    with pytest.raises(pdflow.TimeLimitError, match="time limit of") as caught:
        problem(**options)
    if problem.func in (pdflow.solve, pdflow.max_flow):
        assert objective(problem(start=caught.value.partial)) == objective(problem())
    else:
        assert caught.value.partial is None


@pytest.mark.parametrize("method", ["auto", "pd", "aspd2"])
def test_progress_rises_to_one_on_the_calling_thread(problem, method, solvers):
    reports, callers = [], set()

    def note(done):
        reports.append(done)
        callers.add(threading.current_thread())

    problem(method=method, solver=solvers[2], progress=note)
    assert reports == sorted(reports) and reports[0] >= 0 and reports[-1] == 1
    assert callers == {threading.current_thread()}


def test_an_error_from_progress_ends_the_call(problem):
    with pytest.raises(ZeroDivisionError):
        problem(progress=lambda _: 1 / 0)


def test_the_time_limit(problem):
    check_runs_out_of_time(problem, method="pd", time_limit=0)


def test_the_time_limit_covers_the_wait_for_a_turn(problem, busy_solver):
    check_runs_out_of_time(problem, solver=busy_solver[0], time_limit=0.03)


def test_it_waits_its_turn_and_its_own_solves_do_not(problem, busy_solver):
    (solver, release), polls = busy_solver, threading.Semaphore(0)
    with futures.ThreadPoolExecutor(1) as other:
        try:
            call = other.submit(problem, solver=solver, progress=lambda done: done or polls.release())
            assert all(polls.acquire(timeout=PATIENCE) for _ in range(3))
            assert len(solver._cores.line) == 2 and not call.done()
        finally:
            release()
        call.result(PATIENCE)


@pytest.mark.parametrize("method", ["auto", "pd"])
def test_closing_cancels_it(problem, method):
    def close_from_another_thread(_):
        if not closings:
            closings.append(other.submit(solver.close, cancel=True))
            while not solver._cores.cancellations:
                pass
        else:
            pytest.fail("it went on after the cancellation")

    solver, closings = pdflow.Solver(2), []
    with futures.ThreadPoolExecutor(1) as other, pytest.raises(futures.CancelledError):
        problem(method=method, solver=solver, progress=close_from_another_thread)
    closings[0].result(0)


def test_its_progress_may_not_use_its_solver(problem, solvers):
    with pytest.raises(pdflow.InputError, match="wait for itself"):
        problem(solver=solvers[1], progress=lambda _: problem(solver=solvers[1]))


@pytest.mark.parametrize(
    ("option", "value"), [("method", "best"), ("workers", 0), ("time_limit", -1), ("progress", 3), ("solver", "mine")]
)
def test_a_wrong_option_is_refused(problem, option, value):
    with pytest.raises(pdflow.InputError, match=f"{option} must be"):
        problem(**{option: value})


def test_a_search_without_end_is_stopped_by_the_time_limit():
    codes = cdma.random_codes(150, 50)
    with pytest.raises(pdflow.TimeLimitError):
        pdflow.detect_bits(cdma.transmit(codes, 0, 50)[1], codes @ codes.T, work_limit=10**15, time_limit=0.2)


def test_parts_divide_the_progress_that_is_left():
    reports = []
    call = Call(progress=reports.append)
    with call.part(0.5):
        call.keep_going(0.5)
        with call.part(0.5):
            call.keep_going(1.0)
    with call.part(0.5):
        call.keep_going(0.0)
        call.keep_going(2.0)
    assert reports == [0.25, 0.375, 0.5, 0.75]


def test_statistics_add_up_the_solves_of_a_call():
    call = Call()
    call.record("pd", (pdflow.WorkerStats(accepted=2, searching=1.0),))
    call.record("spd", (pdflow.WorkerStats(accepted=3, searching=0.5), pdflow.WorkerStats(discarded=1)))
    stats = call.stats()
    assert (stats.method, stats.workers, stats.augmentations, stats.discarded) == ("pd", 2, 5, 1)
    assert stats.per_worker[0].searching == 1.5
