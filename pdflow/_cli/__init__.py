"""The `pdflow` command. docs/cli.md describes it."""

from collections.abc import Sequence
from typing import Annotated

import typer
from typer import Option

import pdflow
from pdflow._cli.commands.cdma import cdma
from pdflow._cli.commands.compile import compile_kernels
from pdflow._cli.commands.expand import expand
from pdflow._cli.commands.generate import generate
from pdflow._cli.commands.knapsack import knapsack
from pdflow._cli.commands.mesh import mesh
from pdflow._cli.commands.plan import plan
from pdflow._cli.commands.solve import solve, verify
from pdflow._cli.commands.speedup import speedup
from pdflow._cli.commands.stress import stress
from pdflow._cli.guard import report_failure
from pdflow._cli.help import Command, Group

app = typer.Typer(
    cls=Group,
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
    """Find the cheapest way to move goods through a network.

    pdflow solves minimum cost flow problems, on one core or several, and other
    problems that are built on them. Run 'pdflow COMMAND --help' to learn about
    a command. The examples use the files in the repository's examples folder.

    Example:
      pdflow solve examples/routes.csv --nodes examples/sites.csv
    """


for _command in (solve, plan, verify, generate, speedup, stress, expand, mesh, cdma, knapsack):
    app.command(cls=Command)(_command)
app.command("compile", cls=Command)(compile_kernels)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    try:
        app(arguments, prog_name="pdflow")
    except SystemExit as ending:
        return int(ending.code or 0)
    except Exception as error:  # from Typer itself
        return report_failure(error)
    return 0
