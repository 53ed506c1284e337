"""The failures that no command foresees, caught before Typer or Python can give them exit code 1.

That code says that the problem has no optimum. Typer gives it to an EOFError and to a closed pipe, and Python to any
exception that is not caught.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

import typer
from typer.core import TyperGroup

from pdflow._cli.terminal import note
from pdflow._errors import InputError
from pdflow._text import escape

_INTERNAL_ERROR = 70  # EX_SOFTWARE
_READER_LEFT = 141  # as shells report SIGPIPE


class GuardedGroup(TyperGroup):
    """The commands, guarded while their arguments are parsed and while they run."""

    def make_context(self, *arguments: Any, **options: Any) -> Any:
        with _guarding():
            return super().make_context(*arguments, **options)

    def invoke(self, context: Any) -> Any:
        with _guarding():
            return super().invoke(context)


@contextlib.contextmanager
def _guarding() -> Iterator[None]:
    try:
        yield
    except typer.Exit:
        raise
    except (Exception, SystemExit) as error:
        if not hasattr(error, "format_message"):  # the mark of a usage error, whose class Typer keeps private
            raise typer.Exit(report_failure(error)) from None
        _escape_usage_error(error)
        raise


def _escape_usage_error(error: Any) -> None:
    """Typer repeats unexpected arguments as they were given, and a shell's pattern may have made them of file names."""
    if type(error).__name__ != "NoArgsIsHelpError":  # its message is the whole help
        error.message = escape(error.message)


def report_failure(error: BaseException) -> int:
    """Say what went wrong, and return the exit code."""
    # Rich, which prints the help, answers a closed pipe with SystemExit.
    if isinstance(error.__context__ if isinstance(error, SystemExit) else error, BrokenPipeError):
        _discard_output()
        return _READER_LEFT
    with contextlib.suppress(OSError):  # standard error may be what has failed
        _describe(error)
    if isinstance(error, OSError):  # such as a full disk behind standard output
        _discard_output()
        return InputError.exit_code
    return _INTERNAL_ERROR


def _describe(error: BaseException) -> None:
    if isinstance(error, OSError):
        note(str(error))
    elif os.environ.get("PDFLOW_TRACEBACK"):
        import traceback

        note("internal error:", *"".join(traceback.format_exception(error)).rstrip().split("\n"))
    else:
        note(f"internal error: {type(error).__name__}: {error} (set PDFLOW_TRACEBACK=1 to see where)")


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would complain a second time."""
    with contextlib.suppress(OSError):  # a program that calls `main` may have replaced it with a stream in memory
        descriptor = sys.stdout.fileno()
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
