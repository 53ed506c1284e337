"""What the command line shows people: summaries, notes and progress. All of its text is escaped here."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from pdflow._text import escape


def printable(text: str) -> str:
    """One line as it will be printed: escaped, and with codes for the letters that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "ascii"
    return escape(text).encode(encoding, "backslashreplace").decode(encoding)


def print_summary(summary: str, *outputs: str | None) -> None:
    """Print a result on standard output, or on standard error if one of the `outputs` has taken that.

    The summary's line ends are kept, so the names in it must have been escaped.
    """
    lines = map(printable, summary.split("\n"))
    print(*lines, sep="\n", file=sys.stderr if "-" in outputs else sys.stdout, flush=True)


def note(message: str, *more_lines: str) -> None:
    """Print an error, a warning or a remark on standard error, where Python writes codes for missing letters."""
    print(*map(escape, (f"pdflow: {message}", *more_lines)), sep="\n", file=sys.stderr, flush=True)


@contextlib.contextmanager
def compile_notice() -> Iterator[Callable[[], bool]]:
    """Explain the pause, once, if Numba compiles a kernel that is not cached. Yields a test of whether it has."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: object) -> None:
            if not self.given:
                self.given = True
                note("compiling for this machine; later runs reuse the result")

        def on_end(self, _: object) -> None:
            pass

    notice = Notice()
    with event.install_listener("numba:compile", notice):
        yield lambda: notice.given


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """A function that shows the fraction done, or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    ) as bar:
        task = bar.add_task(label, total=1)
        yield lambda done: bar.update(task, completed=done)
