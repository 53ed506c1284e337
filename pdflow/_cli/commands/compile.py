"""`pdflow compile`."""

from typing import Annotated

from typer import Option

import pdflow
from pdflow._cli.outcome import reporting
from pdflow._cli.terminal import print_summary, progress_bar


def compile_kernels(
    portable: Annotated[
        bool,
        Option(
            "--portable",
            help="Compile for any processor of this architecture, as a container image needs. By default the code is"
            " for this machine's processor.",
        ),
    ] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="The number of processes that compile. By default, one for each core.")
    ] = None,
) -> None:
    """Compile the solver ahead of time, so that later runs start quickly.

    Otherwise each part is compiled the first time it is needed. The compiled
    code is kept in a cache; set NUMBA_CACHE_DIR to choose its folder.

    Example:
      pdflow compile
    """
    with reporting(False):
        with progress_bar("Compiling") as progress:
            pdflow.precompile(portable=portable, workers=workers, progress=progress)
        print_summary(f"Every kernel is compiled for {'any' if portable else 'this'} processor.")
