"""Locks and a barrier that work across processes. Each is a word in a shared int64 array, at first 0.

A process may be killed while others wait for it. So each wait gives up, and returns False, once the word at
`stop_index` is set; the lock must then be cleared before it is used again.
"""

from pdflow._arrays import Words
from pdflow.kernels.base.atomics import compare_and_swap, fetch_add, load
from pdflow.kernels.base.jit import step
from pdflow.kernels.base.system import sleep_microseconds, yield_core

# How a process waits: see `back_off`. `python -m bench methods --methods spd aspd1 aspd2` measures these.
_SPINS = 100
_YIELDS = 4000
_SLEEP_MICROSECONDS = 100

# A reader-writer word counts readers in its low bits, then holds the writer's bit, then counts waiting writers.
_WRITER, _WAITING_WRITER = 1 << 20, 1 << 21


@step
def back_off(attempt: int) -> int:
    """Spin, then yield, then sleep: the process that we wait for may need this core. Returns the next attempt."""
    if attempt > _SPINS + _YIELDS:
        sleep_microseconds(_SLEEP_MICROSECONDS)
    elif attempt > _SPINS:
        yield_core()
    return attempt + 1


@step
def lock(words: Words, index: int, stop_index: int) -> bool:
    """Take an exclusive lock."""
    attempt = 0
    while load(words, index) != 0 or not compare_and_swap(words, index, 0, 1):
        if load(words, stop_index):
            return False
        attempt = back_off(attempt)
    return True


@step
def unlock(words: Words, index: int) -> None:
    """Release `lock` or `lock_reading`."""
    fetch_add(words, index, -1)


@step
def lock_reading(words: Words, index: int, stop_index: int) -> bool:
    """Join the readers, unless a writer holds the lock or waits for it."""
    attempt = 0
    while True:
        state = load(words, index)
        if state < _WRITER and compare_and_swap(words, index, state, state + 1):
            return True
        if load(words, stop_index):
            return False
        attempt = back_off(attempt)


@step
def lock_writing(words: Words, index: int, stop_index: int) -> bool:
    """Keep new readers out, and take the lock once no reader or writer holds it."""
    fetch_add(words, index, _WAITING_WRITER)
    attempt = 0
    while True:
        state = load(words, index)
        if state % _WAITING_WRITER == 0 and compare_and_swap(words, index, state, state - _WAITING_WRITER + _WRITER):
            return True
        if load(words, stop_index):
            return False
        attempt = back_off(attempt)


@step
def unlock_writing(words: Words, index: int) -> None:
    fetch_add(words, index, -_WRITER)


@step
def pass_barrier(words: Words, index: int, parties: int, stop_index: int) -> bool:
    """Wait until all parties have arrived. The word counts every arrival, so it needs no reset between rounds."""
    everyone = (fetch_add(words, index, 1) // parties + 1) * parties
    attempt = 0
    while load(words, stop_index) == 0:
        if load(words, index) >= everyone:
            return True
        attempt = back_off(attempt)
    return False
