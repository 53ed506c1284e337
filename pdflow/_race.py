"""Races two methods on one problem. Kernels release the GIL, so a thread is enough for the second core."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pdflow.kernels.problem import KeepGoing

Result = TypeVar("Result")


def race(
    favourite: Callable[[KeepGoing], Result], rival: Callable[[KeepGoing], Result], keep_going: KeepGoing
) -> tuple[bool, Result]:
    """Whether the favourite won, and the winner's result. Each must return soon after it is told to stop.

    The favourite runs in this thread, so it alone reports progress and meets Ctrl-C. If time runs out, it wins.
    """
    over, rival_won = threading.Event(), threading.Event()

    def run_rival() -> Result:
        result = rival(lambda _: not over.is_set())
        if not over.is_set():
            rival_won.set()
        return result

    with ThreadPoolExecutor(1, "pdflow-race") as thread:
        try:
            other = thread.submit(run_rival)
        except RuntimeError:  # no thread can be started
            other = None
        try:
            result = favourite(lambda done: keep_going(done) and not rival_won.is_set())
        finally:
            over.set()
    return (False, other.result()) if other and rival_won.is_set() else (True, result)
