"""Time each method on the named instances, from a `Network` to a `Solution`, with compiled code and warm workers.

This measures the serial methods' tuning constants, and the rules by which `auto` chooses. Each time is the best
`stats.seconds` of the rounds. Every solution is verified. A method that meets the time limit is not run again.
"""

import math
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

import pdflow
from bench.harness import GAVE_UP, Contender, Table, Timed, Timing, compare
from bench.instances.named import NAMES, SMALL, named
from bench.options import add_names, add_rounds, add_seed

QUICK = {"rounds": 1}
SERIAL = ("pd", "simplex", "scaling")
PARALLEL = ("spd", "aspd1", "aspd2")
METHODS = (*SERIAL, *PARALLEL, "parallel-scaling", "auto")
ONE_CORE = "auto, one core"
TIME_LIMIT = 20  # seconds; no method suits every family, and one bad pair should not hold up the rest
_MORE_ROUNDS_IF_SMALL = 7  # solves of milliseconds are noisy, and cheap to repeat


def solving(network: pdflow.Network, method: str = "auto", **options: Any) -> Contender:
    """A contender that is timed by `stats.seconds`. `options` go to `pdflow.solve`."""

    def solve() -> Timed:
        try:
            solution = pdflow.solve(network, method, **options)
        except pdflow.TimeLimitError:
            return GAVE_UP
        pdflow.verify(network, solution)
        return Timed(solution.stats.seconds, solution)

    return solve


compare_solves = partial(compare, answer=lambda solution: solution.cost)


def rounds_for(name: str, rounds: int) -> int:
    return rounds * _MORE_ROUNDS_IF_SMALL if name in SMALL else rounds


def contenders(network: pdflow.Network, solver: pdflow.Solver, options: Namespace) -> dict[str, Contender]:
    solve = partial(solving, network, time_limit=options.time_limit, relax=options.relax)
    chosen = {method: solve(method, solver=solver) for method in options.methods}
    return chosen | ({ONE_CORE: solve(workers=1)} if "auto" in chosen else {})


def choice_of_auto(timings: dict[str, Timing]) -> list[str]:
    """The method that `auto` ran, and its time over that of the best serial method."""
    auto, best = timings["auto"], min((timings[name].best for name in SERIAL if name in timings), default=math.inf)
    if auto.result is None:
        return []
    return [f"`{auto.result.stats.method}`", f"{auto.best / best:.2f}" if math.isfinite(best) else ""]


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, NAMES)
    parser.add_argument(
        "--methods", nargs="+", choices=METHODS, default=[*SERIAL, "auto"], help="by default the serial ones and auto"
    )
    parser.add_argument("--relax", action="store_true", help="mix relaxation into the primal-dual methods")
    parser.add_argument("--time-limit", type=float, default=TIME_LIMIT, help="seconds (default: %(default)s)")
    add_rounds(parser, 3)
    add_seed(parser)


def run(options: Namespace) -> None:
    has_auto, limit = "auto" in options.methods, options.time_limit
    with pdflow.Solver() as solver:
        columns = contenders(named(SMALL[0]), solver, options)
        for solve in columns.values():
            solve()  # loads the kernels, and starts the workers
        heads = [*columns, *(["auto ran", "auto / best"] if has_auto else [])]
        table = Table("Instance", *heads, title="Seconds")
        for name in options.names:
            solves = contenders(named(name, options.seed, options.quick), solver, options)
            timings = compare_solves(name, solves, rounds_for(name, options.rounds), once_above=limit)
            times = (f"over {limit:g}" if each.result is None else f"{each.best:#.3g}" for each in timings.values())
            table.add(name, *times, *(choice_of_auto(timings) if has_auto else []))
