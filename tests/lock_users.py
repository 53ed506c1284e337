"""What the processes of sched/test_locks.py run. They must be able to import it by name."""

import numpy as np

from pdflow.kernels.base.atomics import fetch_add, load
from pdflow.kernels.base.jit import kernel
from pdflow.kernels.base.system import sleep_microseconds, yield_core
from pdflow.sched.locks import lock, lock_reading, lock_writing, pass_barrier, unlock, unlock_writing

LOCK, STOP, GATE, INSIDE, SERVED, WORDS = range(6)
EXCLUSIVE, READING, WRITING = range(3)  # any other mode takes no lock
_VISITS = 100


def call(path, name, *arguments):
    return globals()[name](np.asarray(np.memmap(path, np.int64, "r+")), *arguments)


@kernel
def acquire(words, mode):
    if mode == READING:
        return lock_reading(words, LOCK, STOP)
    if mode == WRITING:
        return lock_writing(words, LOCK, STOP)
    return mode != EXCLUSIVE or lock(words, LOCK, STOP)


@kernel
def release(words, mode):
    if mode == WRITING:
        unlock_writing(words, LOCK)
    elif mode >= 0:
        unlock(words, LOCK)


@kernel
def count_intrusions(words, mode, parties):
    """A reader counts 1 while inside and any other holder 100."""
    weight, intrusions = 1 if mode == READING else 100, 0
    for _ in range(_VISITS):
        pass_barrier(words, GATE, parties, STOP)  # so that all ask at once
        acquire(words, mode)
        others = fetch_add(words, INSIDE, weight)
        intrusions += others >= 100 or (others > 0 and mode != READING)
        sleep_microseconds(20)
        fetch_add(words, INSIDE, -weight)
        release(words, mode)
    return intrusions


@kernel
def visit_until_all_are_served(words, mode, parties):
    """As a worker does, it has other things to do between visits."""
    pass_barrier(words, GATE, parties, STOP)
    visits = 0
    while load(words, SERVED) < parties and load(words, STOP) == 0 and acquire(words, mode):
        yield_core()
        release(words, mode)
        visits += 1
        fetch_add(words, SERVED, visits == _VISITS)
        sleep_microseconds(20)
    return visits >= _VISITS


@kernel
def count_early_exits(words, rounds, parties):
    early = 0
    for turn in range(1, rounds):
        fetch_add(words, INSIDE, 1)
        pass_barrier(words, LOCK, parties, STOP)
        early += load(words, INSIDE) < turn * parties
    return early
