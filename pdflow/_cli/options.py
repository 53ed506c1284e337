"""The arguments and options that several commands take, and how to read those that come as text."""

from typing import Annotated

from typer import Argument, Option

from pdflow._errors import InputError

INPUT, SOLVER, OUTPUT = "Input", "Solver", "Output"  # the panels of --help
_PRIMAL_DUAL = "The primal-dual methods"

ProblemFile = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="The problem: a table of arcs (CSV, Excel or Parquet) or a DIMACS file; - is standard input.",
    ),
]
Nodes = Annotated[
    str | None,
    Option(
        "--nodes",
        metavar="FILE",
        help="A table of each node's supply or demand. By default, a workbook's own sheet of nodes is used.",
        rich_help_panel=INPUT,
    ),
]
AsJson = Annotated[
    bool,
    Option("--json", help="Print one JSON object on standard output instead of the summary.", rich_help_panel=OUTPUT),
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Say which column has a role, as in cost=Price, if its header is not recognized. ROLE= leaves "
        "an optional column unread. May be repeated.",
        rich_help_panel=INPUT,
    ),
]
DecimalMark = Annotated[
    str | None,
    Option(
        "--decimal",
        metavar="MARK",
        help="The tables' decimal mark: point or comma. By default it is inferred, so give it if 1,200 could "
        "mean either.",
        rich_help_panel=INPUT,
    ),
]
Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help="auto chooses a method to suit the network. pd (primal-dual), simplex and scaling use one core. "
        "parallel-scaling uses threads. spd, aspd1 and aspd2 are primal-dual methods that use processes.",
        rich_help_panel=SOLVER,
    ),
]
Workers = Annotated[
    int | None,
    Option(
        metavar="N",
        help="The number of threads or processes for a parallel method, or the most cores that auto may use. By "
        "default, one for each usable core.",
        rich_help_panel=SOLVER,
    ),
]
TimeLimit = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="Give up after this many seconds, with exit code 3. Compiling and starting workers count, but "
        "reading files does not. By default there is no time limit.",
        rich_help_panel=SOLVER,
    ),
]
Relax = Annotated[
    bool,
    Option(
        "--relax",
        help="Let a node push flow to its neighbours before searching for a path "
        "(single-node relaxation). Only for minimum cost flow. Off by default.",
        rich_help_panel=_PRIMAL_DUAL,
    ),
]
PriceUpdates = Annotated[
    bool,
    Option(
        help="Update all node prices from time to time to keep searches short. "
        "Bertsekas and Castañon's paper has no such updates.",
        rich_help_panel=_PRIMAL_DUAL,
    ),
]


def parse_number(text: str, option: str) -> float:
    """Such an option is declared as text, because a float would round a large whole number."""
    try:
        return int(text) if text.strip().removeprefix("+").isdecimal() else float(text)
    except ValueError:
        raise InputError(f"{option} must be a number, not {text!r}") from None


def parse_columns(options: list[str] | None) -> dict[str, str | None]:
    """The `--column` options as overrides for a `Reading`. `ROLE=` leaves that role's column unread."""
    overrides: dict[str, str | None] = {}
    for option in options or ():
        role, equals, header = (part.strip() for part in option.partition("="))
        if not equals:
            raise InputError(f"--column takes ROLE=HEADER, as in cost=Price, not {option!r}")
        overrides[role.lower()] = header or None
    return overrides
