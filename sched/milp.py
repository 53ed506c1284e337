"""SciPy's `milp` in a process of its own.

HiGHS's branch and bound ignores Ctrl-C, can't be told to stop, and prints stray lines whatever its options say.
A process can be killed, and its output discarded.
"""

import contextlib
import os
import pickle
import selectors
import subprocess
import sys
import time
from collections.abc import Callable
from subprocess import DEVNULL, PIPE
from typing import IO, Any

from pdflow.sched.lifeline import python_command
from pdflow.sched.threads import POLL_SECONDS

# Of the time that is left; the caller needs the rest to use the answer. `python -m bench mesh --exact` runs with it.
_SEARCH_SHARE = 0.9


def run_milp(seconds: float, keep_going: Callable[[], bool], **arguments: Any) -> Any:
    """The result of `milp(**arguments)`, which is asked to end within `seconds`; or None once `keep_going` says no.

    Raises ChildProcessError if the process fails. What `keep_going` raises passes through.
    """
    with contextlib.ExitStack() as stack:
        try:
            command = python_command("from pdflow.sched.milp import serve; serve()")
            process = stack.enter_context(subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL))
            stack.callback(process.kill)
            assert process.stdin is not None and process.stdout is not None
            pickle.dump(pickle.dumps((time.monotonic() + seconds, arguments)), process.stdin)
            process.stdin.flush()
        except OSError as error:
            with contextlib.suppress(OSError):  # closing a broken pipe fails again
                stack.close()
            raise ChildProcessError(error) from error
        if not _await_answer(process.stdout, keep_going):
            return None
        try:
            return pickle.load(process.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise ChildProcessError(f"its process ended with code {process.wait()}") from None


def _await_answer(stream: IO[bytes], keep_going: Callable[[], bool]) -> bool:
    with selectors.DefaultSelector() as selector:
        selector.register(stream, selectors.EVENT_READ)
        while keep_going():
            if selector.select(POLL_SECONDS):
                return True
    return False


def serve() -> None:
    """The child's side."""
    with open(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        request = pickle.load(sys.stdin.buffer)  # as bytes, and first: the master can't poll until it has been read
        from scipy.optimize import milp

        deadline, arguments = pickle.loads(request)
        arguments["options"]["time_limit"] = _SEARCH_SHARE * max(deadline - time.monotonic(), 0)
        pickle.dump(milp(**arguments), answer)
