"""SciPy's `milp` in a process of its own.

HiGHS's branch and bound ignores Ctrl-C, can't be told to stop, and prints stray lines whatever its options say.
A process can be killed, and its output discarded.
"""

import contextlib
import time
from collections.abc import Callable
from typing import Any

from pdflow.sched.errands import run_errands

# Of the time that is left; the caller needs the rest to use the answer. `python -m bench mesh --exact` runs with it.
_SEARCH_SHARE = 0.9


def run_milp(seconds: float, keep_going: Callable[[], bool], **arguments: Any) -> Any:
    """The result of `milp(**arguments)`, which is asked to end within `seconds`; or None once `keep_going` says no.

    Raises ChildProcessError if the process fails. What `keep_going` raises passes through.
    """
    with contextlib.closing(run_errands(_search, [(time.monotonic() + seconds, arguments)], keep_going)) as results:
        return next(results, None)


def _search(request: tuple[float, dict[str, Any]]) -> Any:
    from scipy.optimize import milp

    deadline, arguments = request
    arguments["options"]["time_limit"] = _SEARCH_SHARE * max(deadline - time.monotonic(), 0)
    return milp(**arguments)
