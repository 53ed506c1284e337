"""The `pdflow` command. docs/cli.md describes it."""

import os
from collections.abc import Sequence
from typing import Annotated

import typer
from typer import Option

import pdflow
from pdflow._cli.commands.cdma import cdma
from pdflow._cli.commands.expand import expand
from pdflow._cli.commands.generate import generate
from pdflow._cli.commands.knapsack import knapsack
from pdflow._cli.commands.mesh import mesh
from pdflow._cli.commands.solve import solve, verify
from pdflow._cli.commands.speedup import speedup
from pdflow._cli.commands.stress import stress
from pdflow._cli.common import discard_output
from pdflow._cli.terminal import note
from pdflow._errors import (
    InputError,
)

_INTERNAL_ERROR = 70  # EX_SOFTWARE

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pdflow {pdflow.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fast, exact minimum cost flow, serial and parallel, and the problems built on it."""


for _command in (solve, verify, generate, speedup, stress, expand, mesh, cdma, knapsack):
    app.command()(_command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    try:
        app(arguments, prog_name="pdflow")
    except SystemExit as ending:
        return int(ending.code or 0)
    except OSError as error:  # such as a full disk behind standard output
        note(str(error))
        discard_output()
        return InputError.exit_code
    except Exception as error:
        if os.environ.get("PDFLOW_TRACEBACK"):
            raise
        note(f"internal error: {type(error).__name__}: {error} (set PDFLOW_TRACEBACK=1 to see where)")
        return _INTERNAL_ERROR
    return 0
