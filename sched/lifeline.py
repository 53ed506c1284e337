"""Child processes that end when their master has gone.

They are plain subprocesses: multiprocessing would import the user's script again, or fork a threaded process. This
module imports nothing slow, so that a child is tied to its master before Numba loads.
"""

import os
import select
import sys
from pathlib import Path

from pdflow.sched.host import is_posix
from pdflow.sched.threads import start_thread

CHANNEL = 0  # a child's standard input is a socket or a pipe from the master
_ORPHAN_POLL_MILLISECONDS = 1000  # the longest that a child outlives its master; no benchmark measures it
_HOME = str(Path(__file__).absolute().parents[2])  # where this pdflow was found, whatever the current folder is now
_OPENING = "import sys; sys.path[:] = {path!r}; from pdflow.sched.lifeline import exit_with_master; exit_with_master()"


def obstacle_to_children() -> str | None:
    if not sys.executable or getattr(sys, "frozen", False):  # a frozen application would start itself again
        return "sys.executable is not a Python interpreter"
    return None if is_posix() else "this needs a POSIX system"


def can_start_children() -> bool:
    return obstacle_to_children() is None


def python_command(program: str) -> list[str]:
    """The command that runs `program` in such a child, with this process's import path. Raises OSError if none can."""
    if obstacle := obstacle_to_children():
        raise OSError(obstacle)
    path = list(map(str, sys.path))
    if _HOME not in path and Path(_HOME, "pdflow").is_dir():
        path.insert(0, _HOME)
    return [sys.executable, "-c", f"{_OPENING.format(path=path)}\n{program}"]


def _await_hang_up(parent: int) -> None:
    poller = select.poll()
    poller.register(CHANNEL, select.POLLHUP)
    # A fork of the master may hold the socket open, but an orphan gets a new parent.
    while os.getppid() == parent and not poller.poll(_ORPHAN_POLL_MILLISECONDS):
        pass
    os._exit(0)


def exit_with_master() -> None:
    parent = os.getppid()
    start_thread(lambda: _await_hang_up(parent))
