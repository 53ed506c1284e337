"""Measure what `peers` does not.

families  `auto` against the best method, on other families and on any FILE
warm      cold against warm starts, on one core, after some changes
tiny      20 arcs, from arrays to solution
million   time and peak memory on a million nodes, beside LEMON's scaling
"""

import contextlib
import statistics
import tempfile
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

import numpy as np

import pdflow
from bench.harness import FreshProcess, Table, Timed, best_seconds, check_agreement, repeat, time_once
from bench.instances.families import FAMILIES, family, twenty_arcs
from bench.instances.named import FIELDS, arrays_of, named
from bench.methods import ONE_CORE, SERIAL, compare_solves, solving
from bench.options import positive

QUICK = {"rounds": 1}


def families(options: Namespace) -> None:
    networks = {name: family(name, options.quick) for name in FAMILIES}
    networks |= {file.name: pdflow.read(file) for file in options.files}
    table = Table("Network", "Best method", "Its seconds", "auto / best", "auto on one core / best", left=(0, 1))
    for name, network in networks.items():
        contenders = {method: solving(network, method) for method in ("auto", "simplex", "scaling")}
        contenders["pd"] = solving(network, "pd", time_limit=2 * contenders["auto"]().seconds)
        contenders[ONE_CORE] = solving(network, workers=1)
        seconds = best_seconds(compare_solves(name, contenders, options.rounds or 7))
        best = min(SERIAL, key=seconds.__getitem__)
        ratios = (f"{seconds[auto] / seconds[best]:.2f}" for auto in ("auto", ONE_CORE))
        table.add(name, f"`{best}`", f"{seconds[best]:.2g}", *ratios)


def warm(options: Namespace) -> None:
    old, random = named("sparse-64k", quick=options.quick), np.random.default_rng(0)
    start, draws = pdflow.solve(old, workers=1), 2 if options.quick else 7
    used, ends = np.flatnonzero(start.flow), np.flatnonzero(old.supply)

    def redrawn(name: str, count: int, among: np.ndarray | int) -> dict[str, np.ndarray]:
        values = getattr(old, name).copy()
        values[random.choice(among, count)] = random.integers(1, np.quantile(values, 0.95) + 1, count)
        return {name: values}

    def moved_supply(count: int) -> dict[str, np.ndarray]:
        """Some nodes pass a tenth of their supply or demand to another of their kind."""
        supply = old.supply.copy()
        for kind in (ends[supply[ends] > 0], ends[supply[ends] < 0]):
            for giver, taker in random.choice(kind, (count // 4, 2)):
                amount = supply[giver] // 10
                supply[giver] -= amount
                supply[taker] += amount
        return {"supply": supply}

    table = Table("Changes", f"Cold / warm: median of {draws} draws", "Least")
    for label, change in (
        ("100 supplies", partial(moved_supply, 100)),
        ("100 capacities", partial(redrawn, "capacity", 100, old.arcs)),
        ("100 costs", partial(redrawn, "cost", 100, old.arcs)),
        ("100 capacities of arcs that carry flow", partial(redrawn, "capacity", 100, used)),
        ("100 costs of arcs that carry flow", partial(redrawn, "cost", 100, used)),
        ("3,000 costs", partial(redrawn, "cost", 3000, old.arcs)),
        ("3,000 costs of arcs that carry flow", partial(redrawn, "cost", 3000, used)),
    ):
        ratios: list[float] = []
        while len(ratios) < draws:
            new = pdflow.Network(**dict(zip(FIELDS, arrays_of(old), strict=True)) | change())
            contenders = {"cold": solving(new, workers=1), "warm": solving(new, workers=1, start=start)}
            with contextlib.suppress(pdflow.InfeasibleError):  # then the changes are drawn again
                timings = compare_solves(label, contenders, options.rounds or 2)
                ratios.append(timings["cold"].best / timings["warm"].best)
        table.add(label, f"{statistics.median(ratios):.1f}", f"{min(ratios):.1f}")


def tiny(options: Namespace) -> None:
    arrays = twenty_arcs()
    timing = repeat(lambda: pdflow.solve(pdflow.Network(*arrays)), options.rounds or 5000, warm_up=True)
    pdflow.verify(pdflow.Network(*arrays), timing.result)
    Table("Case", "Median microseconds").add("20 arcs, from arrays to solution", f"{timing.median * 1e6:.0f}")


def solve_saved(path: Path, solver: str) -> tuple[Timed, int]:
    """The solve, and the process's peak bytes. Run it in a fresh process, so that the peak is this solve's."""
    if solver == "pdflow":
        pdflow.solve(pdflow.generate("netgen", nodes=7000))  # loads the kernels
    else:
        from pylmcf.pylmcf_cpp import lmcf_cost_scaling  # here, so that it adds nothing to pdflow's peak
    tail, head, cost, supply, capacity = np.load(path).values()
    solvers = {
        "pdflow": lambda: pdflow.solve(pdflow.Network(tail, head, cost, supply, capacity)).cost,
        "LEMON scaling": lambda: lmcf_cost_scaling(supply, tail, head, capacity, cost) @ cost,
    }
    solve = time_once(solvers[solver])
    return solve, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024


def million(options: Namespace) -> None:
    network = pdflow.generate("netgen", nodes=1000 if options.quick else 1_000_000, degree=8)
    order = np.lexsort((network.head, network.tail))
    arrays = network.tail[order], network.head[order], network.cost[order], network.supply, network.capacity[order]
    table, costs = Table("Solver", "Cost", "Seconds", "Peak bytes an arc"), {}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "million.npz"), *arrays)
        for solver in ("pdflow", "LEMON scaling"):
            with FreshProcess() as process:
                (seconds, costs[solver]), peak = process.call(solve_saved, path, solver)
            table.add(solver, costs[solver], f"{seconds:.1f}", f"{peak / network.arcs:.0f}")
    check_agreement("million", costs)


PARTS = {part.__name__: part for part in (families, warm, tiny, million)}


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("part", nargs="?", choices=PARTS, help="all by default")
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="more networks for `families`")
    parser.add_argument("--rounds", type=positive, help="by default 7 for families, 2 for warm and 5,000 for tiny")


def run(options: Namespace) -> None:
    for name in [options.part] if options.part else PARTS:
        PARTS[name](options)
