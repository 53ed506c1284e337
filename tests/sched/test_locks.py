"""The locks, contended by separate processes through a shared file."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor, wait

import numpy as np
import pytest
from lock_users import EXCLUSIVE, LOCK, READING, STOP, WORDS, WRITING, call

PROCESSES, PATIENCE = 3, 120


class Contenders:
    def __init__(self, executor, path):
        self.words = np.memmap(path, np.int64, "w+", shape=WORDS)
        self._executor, self._path = executor, path

    def start(self, name, *arguments):
        """Call a function of lock_users in a process that is not busy."""
        return self._executor.submit(call, self._path, name, *arguments)

    def here(self, name, *arguments):
        return call(self._path, name, *arguments)

    def together(self, name, arguments):
        return [future.result(PATIENCE) for future in [self.start(name, each, PROCESSES) for each in arguments]]

    def await_change(self, index, value):
        deadline = time.monotonic() + PATIENCE
        while self.words[index] == value:
            assert time.monotonic() < deadline
            time.sleep(0.001)


@pytest.fixture(scope="module")
def executor():
    with ProcessPoolExecutor(PROCESSES, multiprocessing.get_context("spawn")) as processes:
        yield processes


@pytest.fixture
def contenders(executor, tmp_path):
    shared = Contenders(executor, tmp_path / "words")
    yield shared
    shared.words[STOP] = 1  # frees whoever a failure has left waiting


def is_blocked(future):
    return not wait([future], timeout=0.1).done


@pytest.mark.parametrize("modes", [[EXCLUSIVE] * 3, [READING, READING, WRITING], [READING, WRITING, WRITING]])
def test_a_writer_is_alone_and_everybody_gets_through(contenders, modes):
    assert contenders.together("count_intrusions", modes) == [0] * 3
    assert contenders.words[LOCK] == 0


def test_the_count_sees_intrusions_when_there_is_no_exclusion(contenders):
    assert sum(contenders.together("count_intrusions", [-1] * 3)) > 0


def test_readers_overlap(contenders):
    assert contenders.here("acquire", READING)
    assert all(contenders.start("acquire", READING).result(PATIENCE) for _ in range(2))
    assert contenders.words[LOCK] == 3


def test_a_waiting_writer_goes_before_new_readers(contenders):
    contenders.here("acquire", READING)
    writer = contenders.start("acquire", WRITING)
    contenders.await_change(LOCK, 1)
    reader = contenders.start("acquire", READING)
    assert is_blocked(reader) and not writer.done()
    contenders.here("release", READING)
    assert writer.result(PATIENCE) and is_blocked(reader)
    contenders.here("release", WRITING)
    assert reader.result(PATIENCE)


@pytest.mark.parametrize("modes", [[EXCLUSIVE] * 3, [WRITING, READING, READING], [READING, WRITING, WRITING]])
def test_nobody_starves_while_the_others_keep_coming_back(contenders, modes):
    """Each goes on until all have had their share, so one that starved would hold everybody up."""
    assert all(contenders.together("visit_until_all_are_served", modes))


@pytest.mark.parametrize(("held", "wanted"), [(EXCLUSIVE, EXCLUSIVE), (WRITING, READING), (READING, WRITING)])
def test_a_wait_for_a_holder_that_never_returns_can_be_stopped(contenders, held, wanted):
    contenders.here("acquire", held)
    waiter = contenders.start("acquire", wanted)
    assert is_blocked(waiter)
    contenders.words[STOP] = 1
    assert waiter.result(PATIENCE) is False


def test_nobody_leaves_a_barrier_before_all_arrive(contenders):
    assert contenders.together("count_early_exits", [100] * 3) == [0] * 3
