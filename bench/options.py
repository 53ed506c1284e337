"""The command-line options that several benchmarks share."""

import time
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Collection, Iterable


def positive(text: str) -> int:
    if int(text) < 1:
        raise ArgumentTypeError(f"must be 1 or more, not {text}")
    return int(text)


def add_rounds(parser: ArgumentParser, default: int) -> None:
    parser.add_argument("--rounds", type=positive, default=default, help="timed runs of each (default: %(default)s)")


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="of the random instances (default: 0)")


def add_clock(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--cpu",
        dest="clock",
        action="store_const",
        const=time.process_time,
        default=time.perf_counter,
        help="count processor time, for a busy machine",
    )


def add_names(parser: ArgumentParser, known: Collection[str], default: Iterable[str] | None = None) -> None:
    """Any number of the `known` names. With no `default`, giving none means all of them."""

    def name(text: str) -> str:  # before Python 3.12, `choices` refuses a default list
        if text not in known:
            raise ArgumentTypeError(f"{text!r} is not one of {', '.join(known)}")
        return text

    parser.add_argument(
        "names", nargs="*", type=name, default=list(default or known), metavar="NAME", help=", ".join(known)
    )
