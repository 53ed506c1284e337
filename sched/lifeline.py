"""Ends a worker when its master has gone. It imports nothing slow, so that it is in place before Numba loads."""

import os
import select
import threading

CHANNEL = 0  # a worker's standard input is its socket to the master


def _await_hang_up(parent: int) -> None:
    poller = select.poll()
    poller.register(CHANNEL, select.POLLHUP)
    # A fork of the master may hold the socket open, but an orphan gets a new parent.
    while os.getppid() == parent and not poller.poll(1000):
        pass
    os._exit(0)


def exit_with_master() -> None:
    threading.Thread(target=_await_hang_up, args=(os.getppid(),), daemon=True).start()
