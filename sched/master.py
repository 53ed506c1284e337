"""The master's part in SPD, ASPD1 and ASPD2: run the workers, recover from the loss of one, and add up their work."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Words
from pdflow.sched.methods import Shared
from pdflow.sched.pool import Pool
from pdflow.sched.process import WorkerDied

_MOST_DEATHS = 4  # a solve gives up at this many, since they are then unlikely to be chance


class Ending(NamedTuple):
    ended: bool  # the workers stopped by themselves, and not because `keep_going` said no
    tallies: Words  # a row for each worker, with the work of any that it replaced


def run_workers(
    pool: Pool, shared: Shared, method: int, relax: bool, keep_going: Callable[[], bool], repair: Callable[[], None]
) -> Ending:
    """Have the workers improve `shared.pair` until no surplus is left, one finds no path, or `keep_going` says no.

    A worker may die in mid-merge, so `repair` must make a valid pair of any flows and prices. Raises WorkerDied if
    workers keep dying.
    """
    earlier = np.zeros_like(shared.tallies)
    for deaths in itertools.count(1):
        try:
            ended = pool.run(shared, method, relax, keep_going)
            break
        except WorkerDied as death:
            if deaths == _MOST_DEATHS:
                raise WorkerDied(f"workers were lost {deaths} times in one solve; the last time, {death}") from None
            earlier += shared.tallies
            repair()
    return Ending(ended=ended, tallies=earlier + shared.tallies)
