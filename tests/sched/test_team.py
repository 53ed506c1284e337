"""A team of threads, and how it gives way to other work. The clocks are invented."""

import contextlib
import math
import os
import threading

import numpy as np
import pytest
from helpers import PATIENCE

from pdflow.sched import crowding, team
from pdflow.sched.crowding import Crowding
from pdflow.sched.distance import core_distance
from pdflow.sched.team import Team


@pytest.fixture
def three():
    before = set(threading.enumerate())
    with contextlib.closing(Team(3, least_part=10)) as made:
        yield made
    assert set(threading.enumerate()) <= before


@pytest.fixture
def no_threads(monkeypatch):
    def refuse(_):
        raise RuntimeError

    monkeypatch.setattr(team, "start_thread", refuse)


def test_ranks_run_at_once_and_the_leader_has_the_first(three):
    meet = threading.Barrier(3, timeout=PATIENCE)
    threads = three.run(lambda _: (meet.wait(), threading.current_thread())[1], 3)
    assert len(set(threads)) == 3 and threads[0] is threading.current_thread()


@pytest.mark.skipif(len(getattr(os, "sched_getaffinity", lambda _: ())(0)) < 2, reason="needs two cores, on Linux")
def test_a_helper_is_kept_off_one_core_and_the_leader_is_left_alone():
    meet, cores = threading.Barrier(2, timeout=PATIENCE), os.sched_getaffinity(0)
    with contextlib.closing(Team(2)) as two:
        leaders, helpers = two.run(lambda _: (meet.wait(), os.sched_getaffinity(0))[1], 2)
    assert leaders == cores and len(cores - helpers) == 1


def test_the_leader_does_it_all_if_no_thread_can_be_started(three, no_threads):
    assert three.run(lambda rank: rank, 3) == [0, 1, 2]
    assert core_distance(three) == math.inf


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_stops_the_others_and_is_raised_once_they_have_ended(three, failing):
    def work(rank):
        meet.wait()
        if rank == failing:
            raise KeyboardInterrupt
        stopped.append(stop.wait(PATIENCE))

    meet, stop, stopped = threading.Barrier(3, timeout=PATIENCE), threading.Event(), []
    with pytest.raises(KeyboardInterrupt):
        three.run(work, 3, stop.set)
    assert stopped == [True, True]


@pytest.mark.parametrize(
    ("length", "parts"), [(19, [(0, 19)]), (25, [(0, 12), (12, 25)]), (100, [(0, 33), (33, 66), (66, 100)])]
)
def test_parts_cover_the_range_and_none_is_too_short(three, length, parts):
    assert three.split(lambda begin, end: (begin, end), length) == parts
    values = np.arange(length)
    assert (three.apply(np.add, values, 5) == values + 5).all()


def test_solves_in_one_process_divide_its_cores():
    def other_solve():
        with watch.solving():
            shares.append(watch.share_of(8))

    watch, shares = Crowding(), []
    with watch.solving():
        (other := threading.Thread(target=other_solve)).start()
        other.join()
        shares.append(watch.share_of(8))
    assert shares == [4, 8]


def test_lost_time_halves_the_teams_for_longer_each_time(monkeypatch):
    def share_at(seconds):
        monkeypatch.setattr(crowding, "monotonic", lambda: seconds)
        return watch.share_of(8)

    watch = Crowding()
    share_at(0)
    watch.note(8, wanted=0.1, lost=0.01)
    assert share_at(0) == 8
    watch.note(8, wanted=0.1, lost=0.05)
    assert [share_at(0.04), share_at(0.06)] == [4, 8]
    watch.note(8, wanted=0.1, lost=0.05)
    assert [share_at(0.15), share_at(0.17), share_at(100)] == [4, 8, 8]
    watch.note(8, wanted=0.1, lost=0.05)  # long afterwards, so it starts from the shortest rest
    assert [share_at(100.04), share_at(100.06)] == [4, 8]


def test_a_team_reports_the_time_for_which_it_was_kept_from_running(monkeypatch):
    notes = []
    monkeypatch.setattr(team.CROWDING, "note", lambda *note: notes.append(note))
    with contextlib.closing(Team(2, lambda: 2)) as two:
        two.run(lambda _: threading.Event().wait(0.02), 2)
    ((threads, wanted, lost),) = notes
    assert threads == 2 and wanted >= lost > 0.02
