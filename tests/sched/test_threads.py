"""Running functions on threads."""

import threading

import pytest

from pdflow.sched.threads import run_on_threads

PATIENCE = 60


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_results_come_in_order_from_threads_that_run_at_once():
    meet, stop = threading.Barrier(3, timeout=PATIENCE), threading.Event()
    functions = [lambda number=number: (meet.wait(), number)[1] for number in range(3)]
    assert run_on_threads(functions, stop.set, lambda: True) == [0, 1, 2]
    assert not stop.is_set()


def test_the_threads_are_stopped_when_the_poll_says_so():
    stop = threading.Event()
    assert run_on_threads([lambda: stop.wait(PATIENCE)] * 2, stop.set, lambda: False) == [True, True]


@pytest.mark.parametrize("where", ["thread", "poll"])
def test_an_error_stops_the_threads_and_is_raised(where):
    stop, stopped, fail = threading.Event(), [], raising(KeyboardInterrupt)
    functions = [lambda: stopped.append(stop.wait(PATIENCE)), fail if where == "thread" else lambda: None]
    with pytest.raises(KeyboardInterrupt):
        run_on_threads(functions, stop.set, fail if where == "poll" else lambda: True)
    assert stopped == [True]
