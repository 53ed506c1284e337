"""Running functions on threads, and racing two."""

import threading

import pytest

from pdflow.sched import threads
from pdflow.sched.threads import race, run_on_threads

PATIENCE = 60


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


def until_stopped(keep_going):
    while keep_going(0.0):
        pass
    return "stopped"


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


def test_either_side_can_win_a_race():
    assert race(lambda _: "favourite", until_stopped, lambda _: True) == (True, "favourite")
    assert race(until_stopped, lambda _: "rival", lambda _: True) == (False, "rival")
    assert race(until_stopped, until_stopped, lambda _: False) == (True, "stopped")


def test_the_rival_starts_pauses_and_goes_on_as_it_is_allowed():
    def rival(keep_going):
        for meeting in meetings:
            meeting.wait()
        keep_going(0.0)
        events.append("went on")
        went_on.set()
        return until_stopped(keep_going)

    def favourite(keep_going):
        events.append(threading.active_count() - threads_before)
        keep_going(0.0)  # starts it
        meetings[0].wait()
        keep_going(0.0)  # pauses it
        meetings[1].wait()
        went_on.wait(0.05)
        events.append("paused")
        keep_going(0.0)
        return went_on.wait(PATIENCE)

    meetings, went_on = [threading.Barrier(2, timeout=PATIENCE) for _ in range(2)], threading.Event()
    events, threads_before, answers = [], threading.active_count(), iter([False, True, False, True])
    assert race(favourite, rival, lambda _: True, lambda: next(answers)) == (True, True)
    assert events == [0, "paused", "went on"]


def test_an_interrupt_ends_both_sides():
    with pytest.raises(KeyboardInterrupt):
        race(raising(KeyboardInterrupt), until_stopped, lambda _: True)


def test_a_rivals_crash_ends_the_race_and_is_raised():
    with pytest.raises(IndexError):
        race(until_stopped, raising(IndexError), lambda _: True)


def test_the_favourite_goes_on_if_the_rival_lacks_memory():
    def favourite(keep_going):
        assert started.wait(PATIENCE)
        rivals[0].join(PATIENCE)
        return keep_going(0.0)

    def rival(_):
        rivals.append(threading.current_thread())
        started.set()
        raise MemoryError

    started, rivals = threading.Event(), []
    assert race(favourite, rival, lambda _: True) == (True, True)


def test_the_favourite_goes_on_if_no_thread_can_be_started(monkeypatch):
    monkeypatch.setattr(threads, "start_thread", raising(RuntimeError))
    assert race(lambda keep_going: keep_going(0.0), until_stopped, lambda _: True) == (True, True)
