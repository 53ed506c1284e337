"""A thread's loop in a phase of cost scaling. Any number of threads share one working network.

Thread 0 leads. When no lane is at work, it plans the next step and posts it to the lanes that are to share it. Each
thread claims its own lane's share. If one has not come by the time the leader is free, the leader takes that share too.
So no thread waits for one that the system has set aside, unless that is in the middle of a share.
"""

import numpy as np

from pdflow._arrays import Words
from pdflow.kernels.base.atomics import CACHE_LINE, compare_and_swap, load, store
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.system import nanoseconds, yield_core
from pdflow.kernels.scaling.graph import Working
from pdflow.kernels.scaling.steps import LANES, Phase, do_share, plan_step

_SPINS = 2000  # before a waiting thread yields its core. `python -m bench cores` measures it

# A lane's post. Only the leader moves it from IDLE, and only the thread that claimed it moves it back.
_IDLE, _POSTED, _CLAIMED = range(3)
_POST, _DISMISSED = range(2)  # the places in a row of posts
_NO_LANE = -1


def new_posts(threads: int) -> Words:
    """A row for each thread, for one call of `advance` by each. Every access to it is atomic."""
    return np.zeros((threads, 2 * CACHE_LINE), np.int64)


@kernel
def dismiss(posts: Words) -> None:
    """Have every thread but the leader return from `advance`."""
    for rank in range(len(posts)):
        store(posts[rank], _DISMISSED, 1)


@inline
def _wait(polls: int) -> int:
    """Unlike the wait for a lock, this never sleeps: the next step is microseconds away."""
    if polls > _SPINS:
        yield_core()
    return polls + 1


@inline
def _claim(post: Words) -> bool:
    return load(post, _POST) == _POSTED and compare_and_swap(post, _POST, _POSTED, _CLAIMED)


@inline
def _await_share(posts: Words, rank: int) -> int:
    polls = 0
    while not load(posts[rank], _DISMISSED):
        if _claim(posts[rank]):
            return rank
        polls = _wait(polls)
    return _NO_LANE


@inline
def _finish_step(posts: Words, lanes: int) -> int:
    """A lane whose share nobody has claimed. If there is none, wait until the step is over."""
    for rank in range(1, lanes):
        if _claim(posts[rank]):
            return rank
    for rank in range(1, lanes):
        polls = 0
        while load(posts[rank], _POST) != _IDLE:
            polls = _wait(polls)
    return _NO_LANE


@inline
def _post(posts: Words, lanes: int) -> None:
    for rank in range(1, lanes):
        store(posts[rank], _POST, _POSTED)


@kernel
def advance(working: Working, phase: Phase, posts: Words, work: int, rank: int) -> float:
    """Be thread number `rank` until the phase ends or the leader has done about `work`. Returns the seconds waited."""
    lanes = waited = 0
    while True:
        lane = _NO_LANE
        if rank > 0 or lanes > 1:
            began = nanoseconds()
            lane = _await_share(posts, rank) if rank > 0 else _finish_step(posts, lanes)
            waited += nanoseconds() - began
        if lane == _NO_LANE:
            if rank > 0 or work <= 0 or not plan_step(working, phase, len(posts), work):
                break
            lane, lanes = 0, phase.plan[LANES]
            _post(posts, lanes)
        work -= do_share(working, phase, lane)
        store(posts[lane], _POST, _IDLE)
    if rank == 0:
        dismiss(posts)
    return waited / 1e9
