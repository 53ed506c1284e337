"""A table of a million named arcs beside pandas, and `plan` on networks shaped like planners'.

Each reader and writer runs in a process of its own, whose peak memory is reported. The times are the best of the
rounds, which are interleaved. pandas reads twice: by `read_csv` alone, and then numbering the names as a solver must.
"""

import contextlib
import tempfile
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.harness import FreshProcess, Table, Timed, compare, time_once
from bench.options import add_rounds, positive

QUICK = {"rounds": 1, "arcs": 20_000}
REGIONS = ("North", "South", "Orléans", "Depot")


def write_arcs(path: Path, arcs: int) -> None:
    """A tenth as many names of about 18 letters, in no order; costs in cents; whole capacities."""
    import pandas as pd

    random = np.random.default_rng(0)
    names = np.array([f"Site {site:06d} {REGIONS[site % 4]}" for site in range(arcs // 10)], object)
    tails, heads = names[random.integers(0, names.size, (2, arcs))]
    numbers = {"Cost": random.integers(1, 100_000, arcs) / 100, "Capacity": random.integers(1, 1000, arcs)}
    pd.DataFrame({"From": tails, "To": heads, **numbers}).to_csv(path, index=False)


def read(reader: str, path: Path) -> Timed:
    """The result is the total capacity."""
    if reader == "pdflow":
        from pdflow import read as read_network

        return time_once(lambda: int(read_network(path).capacity.sum()))
    import pandas as pd

    def by_pandas() -> int:
        frame = pd.read_csv(path)
        if reader != "pandas":
            pd.factorize(pd.concat([frame["From"], frame["To"]]))
        return int(frame["Capacity"].sum())

    return time_once(by_pandas)


def write(writer: str, path: Path) -> Timed:
    """The same six columns of a solution. The result is the number of lines."""
    import pandas as pd

    import pdflow

    network, random = pdflow.read(path), np.random.default_rng(0)
    flow = random.integers(0, 1000, network.arcs) * (random.random(network.arcs) < 0.1)
    solution = pdflow.Solution(cost=0, flow=flow, price=random.integers(0, 10**6, network.nodes) / 100)
    save = partial(pdflow.write_solution, network, solution, output := path.with_name(f"{writer}.csv"))
    seconds, _ = time_once(save)
    if writer == "pandas":
        seconds, _ = time_once(partial(pd.read_csv(output).to_csv, output, index=False))
    return Timed(seconds, output.read_bytes().count(b"\n"))


def peak_megabytes() -> float:
    with open("/proc/self/status") as status:  # `getrusage` would include the parent's peak
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1000


def beside_pandas(path: Path, rounds: int) -> None:
    table = Table(f"{path.stat().st_size / 1e6:.0f} MB of CSV", "Seconds", "pdflow's time over it", "Peak MB")
    for work, rivals in ((read, ("pdflow", "pandas", "pandas, names numbered")), (write, ("pdflow", "pandas"))):
        with contextlib.ExitStack() as stack:
            processes = {name: stack.enter_context(FreshProcess()) for name in rivals}
            contenders = {name: partial(each.call, work, name, path) for name, each in processes.items()}
            timings = compare(work.__name__, contenders, rounds, once_above=3)
            for name, timing in timings.items():
                peak = f"{processes[name].call(peak_megabytes):.0f}" if work is read else ""
                ratio = timings["pdflow"].best / timing.best
                table.add(f"{work.__name__.title()}: {name}", f"{timing.best:.2f}", f"{ratio:.2f}", peak)


def supply_chain(customers: int, lanes_each: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Plants, warehouses with tight limits, and customers that each have lanes from the nearest warehouses."""
    random, plants, depots = np.random.default_rng(0), customers // 100 + 2, customers // 20 + lanes_each
    place = random.random((plants + depots + customers, 2))
    tails, heads = [], []
    for starts, ends in (
        (range(plants), range(plants, plants + depots)),
        (range(plants, plants + depots), range(plants + depots, len(place))),
    ):
        for end in ends:
            nearest = starts.start + np.argsort(np.hypot(*(place[starts] - place[end]).T))[:lanes_each]
            tails += nearest.tolist()
            heads += [end] * nearest.size
    cost = (1000 * np.hypot(*(place[tails] - place[heads]).T)).round(2)
    demand = random.integers(1, 100, customers)
    sites = {
        "site": np.arange(len(place)),
        "supply": np.r_[np.full(plants, 1.2 * demand.sum() // plants), np.zeros(depots + customers)],
        "demand": np.r_[np.zeros(plants + depots), demand],
        "throughput": np.r_[
            np.full(plants, np.inf), np.full(depots, 1.3 * demand.sum() // depots), np.full(customers, np.inf)
        ],
    }
    return {"from": tails, "to": heads, "cost": cost, "capacity": np.where(np.array(tails) < plants, 600, 40)}, sites


def planning(arcs: int, rounds: int) -> None:
    import pdflow

    table = Table("Links", "Full", "`plan`, s", "Without savings, s", left=())
    for customers in (arcs // 1000, arcs // 50):
        links, sites = supply_chain(customers, lanes_each=10)
        contenders = {asked: partial(pdflow.plan, links, sites, savings=asked == "all") for asked in ("all", "none")}
        timings = compare("plan", contenders, rounds, answer=lambda plan: plan.value, warm_up=customers < 2000)
        best = timings["all"].result
        sizes = (f"{len(column):,}" for column in (best.links["flow"], best.bottlenecks["kind"]))
        table.add(*sizes, *(f"{timing.best:.2f}" for timing in timings.values()))


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--arcs", type=positive, default=1_000_000, help="default: %(default)s")
    add_rounds(parser, 5)


def run(options: Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_arcs(path := Path(folder, "arcs.csv"), options.arcs)
        beside_pandas(path, options.rounds)
    planning(options.arcs, min(options.rounds, 2))
