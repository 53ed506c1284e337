"""Seeded random delays, with which a stress test makes rare orders of events common."""

import numpy as np

from pdflow._arrays import Numbers
from pdflow.kernels.base.jit import step
from pdflow.kernels.base.system import sleep_microseconds, yield_core

# How often a delay sleeps, and how often it otherwise yields. They affect no ordinary solve, so have no benchmark.
_SLEEP_ONE_IN = 16
_YIELD_ONE_IN = 4
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407  # of Knuth's MMIX generator


def new_random(seed: int, rank: int) -> Numbers:
    """The state of one worker's generator. The seed is below 2**48."""
    return np.array([seed ^ rank << 48], np.uint64)


@step
def random_below(random: Numbers, limit: int) -> int:
    """A random number below `limit`, from the high bits of a 64-bit linear congruential generator."""
    random[0] = random[0] * np.uint64(_MULTIPLIER) + np.uint64(_INCREMENT)
    return np.int64(random[0] >> np.uint64(33)) % limit  # type: ignore[return-value]


@step
def delay(random: Numbers, most_microseconds: int) -> None:
    if random_below(random, _SLEEP_ONE_IN) == 0:
        sleep_microseconds(1 + random_below(random, most_microseconds))
    elif random_below(random, _YIELD_ONE_IN) == 0:
        yield_core()
