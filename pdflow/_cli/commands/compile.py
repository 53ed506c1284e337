"""`pdflow compile`."""

from typing import Annotated

from typer import Option

import pdflow
from pdflow._cli.outcome import reporting
from pdflow._cli.terminal import print_summary, progress_bar


def compile_kernels(
    portable: Annotated[
        bool, Option("--portable", help="For any processor of this architecture, as in a container image.")
    ] = False,
    workers: Annotated[int | None, Option(help="Processes to compile in. By default, one for each core.")] = None,
) -> None:
    """Compile every kernel now, so that no later run has to."""
    with reporting(False):
        with progress_bar("Compiling") as progress:
            pdflow.precompile(portable=portable, workers=workers, progress=progress)
        print_summary(f"Every kernel is compiled for {'any' if portable else 'this'} processor.")
