"""SciPy's `milp` in a process of its own, which runs this file as a script.

HiGHS's branch and bound ignores Ctrl-C, can't be told to stop, and prints stray lines whatever its options say.
A process can be killed, and its output discarded.
"""

import os
import pickle
import selectors
import subprocess
import sys
import threading
import time
from typing import IO, Any

_LONGEST_WAIT = 2e6  # seconds; a selector takes no more
_SEARCH_SHARE = 0.9  # of the time that is left; the caller needs the rest to use the answer


def run_milp(seconds: float, **arguments: Any) -> Any:
    """The result of `milp(**arguments)`, or None if it overruns `seconds`. Raises OSError if the process fails."""
    request = pickle.dumps(sys.path) + pickle.dumps((time.monotonic() + seconds, arguments))
    command = [sys.executable, "-I", __file__]  # -I keeps this folder off the path; the request brings ours
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdin is not None and process.stdout is not None
        try:
            process.stdin.write(request)
            process.stdin.flush()
            return pickle.load(process.stdout) if _is_ready(process.stdout, seconds) else None
        except (EOFError, pickle.UnpicklingError):
            raise ChildProcessError(f"its process ended with code {process.wait()}") from None
        finally:
            process.kill()


def _is_ready(stream: IO[bytes], seconds: float) -> bool:
    with selectors.DefaultSelector() as selector:
        selector.register(stream, selectors.EVENT_READ)
        return bool(selector.select(seconds if seconds < _LONGEST_WAIT else None))


def _serve() -> None:
    with open(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        sys.path[:] = pickle.load(sys.stdin.buffer)
        from scipy.optimize import milp

        deadline, arguments = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_end_with_the_parent, daemon=True).start()
        arguments["options"]["time_limit"] = _SEARCH_SHARE * max(deadline - time.monotonic(), 0)
        pickle.dump(milp(**arguments), answer)


def _end_with_the_parent() -> None:
    os.read(0, 1)  # returns when the parent's end of the pipe closes
    os._exit(1)


if __name__ == "__main__":
    _serve()
