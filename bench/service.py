"""Measure what docs/embedding.md promises of a `Solver`, and print the tables.

    python bench/service.py [soak] [kills] [stops] [batch] [--solves 10000] [--kills 200] [--large sparse-64k]

Without names it runs all but `kills`, which takes minutes: each kill costs the start of a new process.
Every answer is checked.
"""

import argparse
import collections
import contextlib
import gc
import os
import random
import signal
import statistics
import threading
import time
from collections.abc import Callable, Iterable

import psutil

import pdflow

PARALLEL = ("spd", "aspd1", "aspd2")
METHODS = ("auto", "simplex", "scaling", "pd", *PARALLEL)


def table(title: str, heads: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    heads = list(heads)
    print(f"\n{title}\n\n| {' | '.join(map(str, heads))} |\n{'|---' * len(heads)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def cases(name: str, count: int, **sizes: int) -> list[tuple[pdflow.Network, int]]:
    """Networks with their optimal costs."""
    found = []
    for seed in range(count):
        network = pdflow.generate(name, seed, **sizes)
        pdflow.verify(network, solution := pdflow.solve(network))
        found.append((network, solution.cost))
    return found


def footprint() -> list[object]:
    gc.collect()
    family = [psutil.Process(), *psutil.Process().children()]
    segments = {each.path for process in family for each in process.memory_maps() if each.path.startswith("/dev/shm")}
    memory = [process.memory_info().rss / 1e6 for process in family]
    descriptors = sum(process.num_fds() for process in family)
    return [f"{memory[0]:.1f}", f"{sum(memory[1:]):.1f}", descriptors, len(segments), len(family) - 1]


def soak(options: argparse.Namespace) -> None:
    """All methods in turn, called and submitted, with an infeasible problem and a cancelled job in every hundred."""
    problems = [case for nodes in (50, 100, 300) for case in cases("netgen", 5, nodes=nodes)]
    infeasible, rows = pdflow.Network([0], [1], [1], [2, -2], [1]), []
    with pdflow.Solver(2) as solver:
        for count in range(1, options.solves + 1):
            (network, cost), method = problems[count % len(problems)], METHODS[count % len(METHODS)]
            solution = solver.solve(network, method) if count % 2 else solver.submit(network, method).result()
            assert solution.cost == cost
            if count % 100 == 0:
                solver.submit(network, method).cancel()
                assert isinstance(solver.submit(infeasible, method).exception(), pdflow.InfeasibleError)
            if count % max(options.solves // 5, 1) == 0:
                rows.append([f"{count:,}", *footprint()])
    heads = ["Solves", "Master MB", "Workers MB", "Descriptors", "Segments", "Workers"]
    table("One Solver with 2 workers", heads, [*rows, ["closed", *footprint()]])


def solve_under_fire(solver: pdflow.Solver, network: pdflow.Network, method: str, chance: random.Random) -> str:
    """Kill a random worker at a random moment of a solve, and say when the kill came."""
    stats = solver.solve(network, method).stats  # the workers are ready after this
    seconds = min(each.searching + each.copying + each.merging + each.waiting for each in stats.per_worker)
    victim = chance.choice(psutil.Process().children())
    killer = threading.Timer(chance.uniform(0, seconds), victim.kill)
    killer.start()
    solution = solver.solve(network, method)
    killer.join()
    pdflow.verify(network, solution)
    return "late" if victim.is_running() else "hit"  # the pool reaps a worker whose death it met


def kills(options: argparse.Namespace) -> None:
    chance, tally = random.Random(0), collections.Counter[tuple[str, str]]()
    networks = [pdflow.generate("netgen", seed, nodes=2000) for seed in range(10)]
    with pdflow.Solver(2) as solver:
        while (hits := sum(tally[method, "hit"] for method in PARALLEL)) < options.kills:
            method = PARALLEL[hits % len(PARALLEL)]
            tally[method, solve_under_fire(solver, chance.choice(networks), method, chance)] += 1
    rows = [[method, tally[method, "hit"], tally[method, "late"]] for method in PARALLEL]
    table(
        "Workers killed on networks of 2,000 nodes; every answer verified",
        ["Method", "During the solve", "Too late"],
        rows,
    )


def by_time_limit(solver: pdflow.Solver, network: pdflow.Network, method: str, delay: float) -> None:
    with contextlib.suppress(pdflow.TimeLimitError):
        solver.solve(network, method, time_limit=delay)


def by_cancelling(solver: pdflow.Solver, network: pdflow.Network, method: str, delay: float) -> None:
    future = solver.submit(network, method)
    time.sleep(delay)
    future.cancel()
    solver._runner.join()  # the future is done at once, so time the job itself


def by_interrupt(solver: pdflow.Solver, network: pdflow.Network, method: str, delay: float) -> None:
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
    with contextlib.suppress(KeyboardInterrupt):
        timer.start()
        solver.solve(network, method)
        timer.join()


def stops(options: argparse.Namespace) -> None:
    network, small = pdflow.generate(options.large), pdflow.generate("ng31-sized")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits "ignore"

    def worst(method: str, stop: Callable[..., None]) -> str:
        latencies = []
        for delay in (0.01, 0.1, 0.3):
            solver.solve(small, method)  # loads the kernels, and replaces any worker that had to be ended
            began = time.perf_counter()
            stop(solver, network, method, delay)
            latencies.append(time.perf_counter() - began - delay)
        return f"{1000 * max(*latencies, 0):.0f}"

    with pdflow.Solver(2) as solver:
        solver.solve(network)  # a large network may use other kernels
        ways = by_time_limit, by_cancelling, by_interrupt
        rows = ([method, *(worst(method, stop) for stop in ways)] for method in METHODS)
        title = f"Milliseconds to stop on {options.large}, the worst of 3 moments"
        table(title, ["Method", "Time limit", "Cancel", "Ctrl-C"], rows)


def batch(_: argparse.Namespace) -> None:
    networks, costs = zip(*cases("ng35-sized", 20) * 15, strict=True)

    def rate(workers: int) -> float:
        began = time.perf_counter()
        solutions = pdflow.solve_many(networks, workers=workers)
        seconds = time.perf_counter() - began
        assert tuple(solution.cost for solution in solutions) == costs
        return len(networks) / seconds

    one, two = map(statistics.median, zip(*((rate(1), rate(2)) for _ in range(7)), strict=True))
    title = f"Batches of {len(networks)} ng35-sized problems, the median of 7 interleaved runs"
    rows = [[1, f"{one:.0f}", "1.00"], [2, f"{two:.0f}", f"{two / one:.2f}"]]
    table(title, ["Workers", "Problems a second", "Speed-up"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (soak, kills, stops, batch)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["soak", "stops", "batch"])
    parser.add_argument("--solves", type=int, default=10_000)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--large", default="sparse-64k")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}, not {', '.join(unknown)}")
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
