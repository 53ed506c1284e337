"""Calls of a Python function in child processes, for work that would hold the GIL or can't be told to stop."""

import contextlib
import importlib
import os
import pickle
import selectors
import subprocess
import sys
from collections.abc import Callable, Generator, Mapping, Sequence
from subprocess import DEVNULL, PIPE
from typing import Any

from pdflow.sched.lifeline import python_command
from pdflow.sched.threads import POLL_SECONDS


def run_errands(
    function: Callable[[Any], Any],
    arguments: Sequence[Any],
    keep_going: Callable[[], bool],
    processes: int = 1,
    variables: Mapping[str, str] | None = None,
) -> Generator[Any, None, None]:
    """Yield `function(argument)` for each argument, as they finish, until `keep_going` says no.

    The children have these environment `variables` too, and what they print is discarded. They are killed once the
    iterator ends or is closed. Raises ChildProcessError if one can't start, dies or raises.
    """
    waiting = list(reversed(arguments))
    with contextlib.ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for _ in range(min(processes, len(waiting))):
            child = _start(function, variables or {}, stack)
            selector.register(child.stdout, selectors.EVENT_READ, child)
            _send(child, waiting.pop())
        while selector.get_map() and keep_going():
            for key, _ in selector.select(POLL_SECONDS):
                yield _receive(key.data)
                if waiting:
                    _send(key.data, waiting.pop())
                else:
                    selector.unregister(key.fileobj)


def _start(function: Callable[[Any], Any], variables: Mapping[str, str], stack: contextlib.ExitStack) -> Any:
    try:
        command = python_command(f"from {__name__} import serve; serve({function.__module__!r}, {function.__name__!r})")
        child = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env={**os.environ, **variables})
    except OSError as error:
        raise ChildProcessError(error) from error
    stack.callback(_end, child)
    return child


def _end(child: Any) -> None:
    with contextlib.suppress(OSError), child:  # closing a broken pipe fails again
        child.kill()
    child.wait()


def _send(child: Any, argument: Any) -> None:
    try:
        pickle.dump(pickle.dumps(argument), child.stdin)
        child.stdin.flush()
    except OSError as error:
        raise ChildProcessError(error) from error


def _receive(child: Any) -> Any:
    try:
        result, failure = pickle.load(child.stdout)
    except (EOFError, pickle.UnpicklingError):
        raise ChildProcessError(f"its process ended with code {child.wait()}") from None
    if failure:
        raise ChildProcessError(failure)
    return result


def serve(module: str, name: str) -> None:
    """The child's side."""
    with open(os.dup(1), "wb") as answers:
        os.dup2(2, 1)
        while True:
            request = pickle.load(sys.stdin.buffer)  # as bytes, and first: the master can't poll until it is read
            try:
                answer: Any = getattr(importlib.import_module(module), name)(pickle.loads(request)), None
            except Exception as error:
                answer = None, repr(error)
            pickle.dump(answer, answers)
            answers.flush()
