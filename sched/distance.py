"""How far apart two cores are: the time that a cache line takes to go from one to the other.

It is about 40 ns between cores that share a cache, and several times that between chiplets or sockets. On a virtual
machine it can change from one second to the next.
"""

import math

import numpy as np

from pdflow._arrays import Words
from pdflow.kernels.base.atomics import CACHE_LINE, load, store
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.system import nanoseconds
from pdflow.sched.team import Team

# `python -m bench cores` reports the distance, and measures what depends on it.
FAR_NANOSECONDS = 120
_BOUNCES = 200
_PATIENCE_NANOSECONDS = 1_000_000  # for the other thread to wake
_POLLS_BETWEEN_CLOCKS = 256


@inline
def _await_turn(ball: Words, turn: int, deadline: int) -> bool:
    polls = 0
    while load(ball, 0) != turn:
        polls += 1
        if polls % _POLLS_BETWEEN_CLOCKS == 0 and nanoseconds() > deadline:
            return False
    return True


@kernel
def _bounce(ball: Words, rank: int) -> float:
    """Two threads take turns to add 1 to a word. The clock starts once the other has answered."""
    began = nanoseconds()
    deadline = began + _PATIENCE_NANOSECONDS
    for turn in range(rank, _BOUNCES + 3, 2):
        if not _await_turn(ball, turn, deadline):
            return math.inf
        if turn == 2:
            began = nanoseconds()
        store(ball, 0, turn + 1)
    return (nanoseconds() - began) / _BOUNCES


def core_distance(team: Team) -> float:
    """In nanoseconds, between the leader's core and a helper's. inf if the two could not run at once."""
    ball = np.zeros(2 * CACHE_LINE, np.int64)[CACHE_LINE:]
    return team.run(lambda rank: _bounce(ball, rank), 2)[0]
