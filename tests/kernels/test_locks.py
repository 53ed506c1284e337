"""The locks, contended by compiled loops that hold no GIL."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pdflow.kernels.atomics import fetch_add, load, yield_core
from pdflow.kernels.jit import kernel
from pdflow.kernels.locks import lock, lock_reading, lock_writing, pass_barrier, unlock, unlock_writing

LOCK, INSIDE, STOP = range(3)
EXCLUSIVE, READING, WRITING = range(3)


@kernel
def acquire(words, mode):
    if mode == EXCLUSIVE:
        lock(words, LOCK)
    elif mode == READING:
        lock_reading(words, LOCK)
    else:
        lock_writing(words, LOCK)


@kernel
def release(words, mode):
    if mode == WRITING:
        unlock_writing(words, LOCK)
    else:
        unlock(words, LOCK)


@kernel
def count_intrusions(words, mode):
    """A reader counts 1 while inside and any other holder 100."""
    weight, intrusions = 1 if mode == READING else 100, 0
    for _ in range(300):
        acquire(words, mode)
        others = fetch_add(words, INSIDE, weight)
        intrusions += others >= 100 or (others > 0 and mode != READING)
        yield_core()
        fetch_add(words, INSIDE, -weight)
        release(words, mode)
    return intrusions


@kernel
def count_early_exits(words, parties):
    early = 0
    for turn in range(1, 200):
        fetch_add(words, INSIDE, 1)
        pass_barrier(words, LOCK, parties, STOP)
        early += load(words, INSIDE) < turn * parties
    return early


@pytest.fixture
def words():
    return np.zeros(3, np.int64)


@pytest.mark.parametrize("modes", [[EXCLUSIVE] * 4, [READING, READING, WRITING, WRITING]])
def test_a_writer_is_alone(words, modes):
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(count_intrusions, [words] * 4, modes)) == [0] * 4
    assert not words.any()


def test_readers_overlap_but_a_waiting_writer_goes_before_new_ones(words):
    order = []

    def visit(mode):
        acquire(words, mode)
        order.append(mode)
        release(words, mode)

    with ThreadPoolExecutor(2) as threads:
        acquire(words, READING)
        threads.submit(visit, READING).result(60)
        threads.submit(visit, WRITING)
        while words[LOCK] == 1:
            time.sleep(0.001)
        threads.submit(visit, READING)
        time.sleep(0.05)
        release(words, READING)
    assert order == [READING, WRITING, READING]


def test_nobody_leaves_a_barrier_before_all_arrive(words):
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(count_early_exits, [words] * 3, [3] * 3)) == [0] * 3
