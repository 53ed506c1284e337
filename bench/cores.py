"""Measure what a second core gains. Each figure is the median over the rounds of a ratio of two times within a round.

auto         `auto` with every core against workers=1, from arrays to solution, on the five large networks
yardstick    the same on the other named instances, and on networks shaped like users'
busy         the same beside three busy processes
primal-dual  the paper's methods on a warm Solver against `pd`, and `pd` against itself without price updates
paper        the paper's experiment, without price updates, beside the speed-ups of its Table 1

Before each round, two threads pass a cache line to and fro. The rounds in which that was slow count as "far".
"""

import contextlib
import statistics
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import pdflow
from bench.distance import Distances
from bench.harness import Contender, Table, Timing, geometric_mean
from bench.instances.named import FIVE_LARGE, NAMES, PRIMAL_DUAL_FOUR, arrays_of, named
from bench.instances.workloads import WORKLOADS
from bench.methods import PARALLEL, compare_solves, rounds_for, solving
from bench.options import add_names, add_rounds, add_seed
from bench.regions import MEANS

QUICK = {"rounds": 1}
BUSY_PROCESSES = 3
BUSY_NAMES = ("sparse-16k", "sparse-64k", "image-192", "assign-120k", "unwrap_noisy", "lot_sizing", "transport-1000")
TABLE_1 = {  # of Bertsekas and Castañon: the speed-up on 2, 4 and 8 processors over one, for their NG31 and NG35
    "ng31-sized": {"spd": (1.45, 1.67, 1.59), "aspd1": (1.56, 2.00, 1.97), "aspd2": (1.57, 2.03, 2.49)},
    "ng35-sized": {"spd": (1.38, 1.74, 2.36), "aspd1": (1.64, 2.21, 2.65), "aspd2": (1.65, 2.29, 3.02)},
}
# A busy process ends by itself if the benchmark is killed.
BUSY_PROGRAM = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(100_000))"


def gains(base: Timing, other: Timing) -> list[float]:
    return [before / after for before, after in zip(base.seconds, other.seconds, strict=True)]


def median(ratios: Sequence[float]) -> str:
    return f"{statistics.median(ratios):.2f}" if ratios else ""


def from_arrays(network: pdflow.Network, workers: int | None) -> Contender:
    arrays = arrays_of(network)
    return lambda: pdflow.solve(pdflow.Network(*arrays), workers=workers)


def time_auto(names: Iterable[str], title: str, options: Namespace) -> None:
    heads = "Network", "One core (s)", "All cores (s)", "Ran", "Speed-up", "Near", "Far", "Far rounds"
    table, medians, distances = Table(*heads, left=(0, 3), title=title), [], Distances()
    for name in names:
        network, rounds = named(name, options.seed, options.quick), rounds_for(name, options.rounds)
        contenders = {"one": from_arrays(network, 1), "all": from_arrays(network, None)}
        timings = compare_solves(name, contenders, rounds, warm_up=True, alternate=True, before_round=distances.measure)
        one, every = timings.values()
        pdflow.verify(network, every.result)
        ratios = gains(one, every)
        near, far = distances.split(ratios)
        medians.append(statistics.median(ratios))
        times, ran = (f"{each.median:#.3g}" for each in (one, every)), f"`{every.result.stats.method}`"
        table.add(name, *times, ran, median(ratios), median(near), median(far), f"{len(far)} of {rounds}")
    table.add(MEANS, "", "", "", f"{geometric_mean(medians):.2f}")
    print(f"\n{distances}")


def auto(options: Namespace) -> None:
    time_auto(FIVE_LARGE, "auto on five large networks", options)


def yardstick(options: Namespace) -> None:
    time_auto([name for name in (*NAMES, *WORKLOADS) if name not in FIVE_LARGE], "auto on other networks", options)


@contextlib.contextmanager
def busy_processes() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for _ in range(BUSY_PROCESSES):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", BUSY_PROGRAM])).kill)
        yield


def busy(options: Namespace) -> None:
    table = Table(
        "Network", "workers=1 (s)", "Default (s)", "Time ratio", title=f"With {BUSY_PROCESSES} busy processes"
    )
    for name in BUSY_NAMES:
        network = named(name, options.seed, options.quick)
        contenders = {"one": from_arrays(network, 1), "all": from_arrays(network, None)}
        for solve in contenders.values():
            solve()
        with busy_processes():
            one, every = compare_solves(name, contenders, options.rounds, alternate=True).values()
        table.add(name, f"{one.median:#.3g}", f"{every.median:#.3g}", median(gains(every, one)))


def primal_dual(options: Namespace) -> None:
    heads = "Network", "pd (s)", "Over pd without updates", *PARALLEL, "Far rounds"
    table, distances, means = Table(*heads, title="Speed-up over pd, on every core"), Distances(), []
    with pdflow.Solver() as solver:
        for name in (*PRIMAL_DUAL_FOUR, "unwrap_noisy"):
            solve = partial(solving, named(name, options.seed, options.quick), solver=solver)
            contenders = {"plain": solve("pd", price_updates=False), "pd": solve("pd")}
            contenders |= {method: solve(method) for method in reversed(PARALLEL)}
            rounds = rounds_for(name, options.rounds)
            timings = compare_solves(
                name, contenders, rounds, warm_up=True, alternate=True, before_round=distances.measure
            )
            pd = timings["pd"]
            ratios = [gains(timings["plain"], pd), *(gains(pd, timings[method]) for method in PARALLEL)]
            table.add(
                name, f"{pd.median:#.3g}", *map(median, ratios), f"{len(distances.split(ratios[0])[1])} of {rounds}"
            )
            means.append(list(map(statistics.median, ratios)))
    table.add(MEANS, "", *(f"{geometric_mean(column):.2f}" for column in zip(*means, strict=True)))
    print(f"\n{distances}")


def paper(options: Namespace) -> None:
    table = Table("Network", "Method", "2 workers", "Paper, 2", "Paper, 4", "Paper, 8", left=(0, 1))
    for name, published in TABLE_1.items():
        runs = max(rounds_for(name, options.rounds), 2)
        for row in pdflow.speedup(named(name, options.seed), PARALLEL, 2, runs=runs, price_updates=False):
            if row.workers == 2:
                table.add(
                    name, f"`{row.method}`", *(f"{each:.2f}" for each in (row.speedup_over_one, *published[row.method]))
                )


PARTS = {part.__name__.replace("_", "-"): part for part in (auto, yardstick, busy, primal_dual, paper)}


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, PARTS)
    add_rounds(parser, 7)
    add_seed(parser)


def run(options: Namespace) -> None:
    for name in options.names:
        PARTS[name](options)
