"""Races two methods on one problem. Kernels release the GIL, so a thread is enough for the second core."""

import contextlib
import threading
from collections.abc import Callable
from typing import TypeVar

from pdflow.kernels.base.problem import KeepGoing

Result = TypeVar("Result")


def race(
    favourite: Callable[[KeepGoing], Result], rival: Callable[[KeepGoing], Result], keep_going: KeepGoing
) -> tuple[bool, Result]:
    """Whether the favourite won, and the winner's result. Each must return soon after it is told to stop.

    The favourite runs in this thread, so it alone reports progress and meets Ctrl-C. If time runs out, it wins.
    """
    over = threading.Event()
    won: list[Result] = []  # the rival's result, if it came first

    def run_rival() -> None:
        with contextlib.suppress(Exception):  # short of memory, say: the favourite goes on alone
            result = rival(lambda _: not over.is_set())
            if not over.is_set():
                won.append(result)

    # The interpreter waits for any other kind of thread before its exit cancels the solves in hand.
    thread = threading.Thread(target=run_rival, name="pdflow-race", daemon=True)
    try:
        with contextlib.suppress(RuntimeError):  # no thread can be started
            thread.start()
        result = favourite(lambda done: keep_going(done) and not won)
    finally:
        over.set()
        if thread.is_alive():
            thread.join()
    return (False, won[0]) if won else (True, result)
