"""The arguments and options that several commands take, and how to read those that come as text."""

from typing import Annotated

from typer import Argument, Option

from pdflow._errors import InputError

ProblemFile = Annotated[str, Argument(metavar="FILE", help="A problem file, or - for standard input.")]
Nodes = Annotated[str | None, Option("--nodes", metavar="FILE", help="A table of supplies and demands.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=HEADER", help="Name a table's column, as in cost=Price. May be repeated."),
]
DecimalMark = Annotated[
    str | None,
    Option("--decimal", metavar="MARK", help="point or comma: the tables' decimal mark, if 1,200 could be either."),
]
Method = Annotated[
    str,
    Option(metavar="NAME", help="auto; the serial pd, simplex or scaling; or parallel-scaling, spd, aspd1 or aspd2."),
]
Workers = Annotated[
    int | None,
    Option(help="Threads or processes for a parallel method, and the most cores for auto. By default, all the cores."),
]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Give up after this long.")]
Relax = Annotated[bool, Option("--relax", help="Mix single-node relaxation into the primal-dual methods.")]
PriceUpdates = Annotated[bool, Option(help="Global price updates in the primal-dual methods. The paper has none.")]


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
