"""Measure what docs/embedding.md promises of a `Solver`. Every answer is checked.

soak   memory, descriptors and segments over many solves
kills  solves whose workers are killed; not run by default, since each kill costs the start of a new process
stops  how soon each method stops at a time limit, a cancellation and Ctrl-C
batch  problems a second on 1 and 2 workers
"""

import collections
import contextlib
import gc
import os
import random
import signal
import threading
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial

import psutil

import pdflow
from bench.harness import Table, check, check_agreement, compare, time_once
from bench.instances.named import named
from bench.methods import PARALLEL
from bench.options import add_names, add_rounds, positive

QUICK = {"solves": 100, "kills": 1, "rounds": 1}
METHODS = ("auto", "simplex", "scaling", "parallel-scaling", "pd", *PARALLEL)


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


def soak(options: Namespace) -> None:
    """All methods in turn, called and submitted, with an infeasible problem and a cancelled job in every hundred."""
    problems = [case for nodes in (50, 100, 300) for case in cases("netgen", 5, nodes=nodes)]
    infeasible = pdflow.Network([0], [1], [1], [2, -2], [1])
    heads = "Solves", "Master MB", "Workers MB", "Descriptors", "Segments", "Workers"
    table = Table(*heads, title="One Solver with 2 workers")
    with pdflow.Solver(2) as solver:
        for count in range(1, options.solves + 1):
            (network, cost), method = problems[count % len(problems)], METHODS[count % len(METHODS)]
            solution = solver.solve(network, method) if count % 2 else solver.submit(network, method).result()
            check_agreement(f"solve {count}", {method: solution.cost, "verified": cost})
            if count % 100 == 0:
                solver.submit(network, method).cancel()
                error = solver.submit(infeasible, method).exception()
                check(isinstance(error, pdflow.InfeasibleError), f"{method} gave {error!r} for an infeasible problem")
            if count % max(options.solves // 5, 1) == 0:
                table.add(f"{count:,}", *footprint())
    table.add("closed", *footprint())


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


def kills(options: Namespace) -> None:
    chance, tally = random.Random(0), collections.Counter[tuple[str, str]]()
    networks = [pdflow.generate("netgen", seed, nodes=2000) for seed in range(10)]
    with pdflow.Solver(2) as solver:
        while (hits := sum(tally[method, "hit"] for method in PARALLEL)) < options.kills:
            method = PARALLEL[hits % len(PARALLEL)]
            tally[method, solve_under_fire(solver, chance.choice(networks), method, chance)] += 1
    title = "Workers killed on networks of 2,000 nodes; every answer verified"
    table = Table("Method", "During the solve", "Too late", title=title)
    for method in PARALLEL:
        table.add(method, tally[method, "hit"], tally[method, "late"])


def by_time_limit(solver: pdflow.Solver, network: pdflow.Network, method: str, delay: float) -> None:
    with contextlib.suppress(pdflow.TimeLimitError):
        solver.solve(network, method, time_limit=delay)


def by_cancelling(solver: pdflow.Solver, network: pdflow.Network, method: str, delay: float) -> None:
    future = solver.submit(network, method)
    time.sleep(delay)
    future.cancel()
    solver._cores.runner.join()  # the future is done at once, so time the job itself


def by_interrupt(solver: pdflow.Solver, network: pdflow.Network, method: str, delay: float) -> None:
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
    with contextlib.suppress(KeyboardInterrupt):
        timer.start()
        solver.solve(network, method)
        timer.join()


def stops(options: Namespace) -> None:
    network, small = named(options.large, quick=options.quick), named("ng31-sized")
    delays = (0.01,) if options.quick else (0.01, 0.1, 0.3)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits "ignore"

    def worst(method: str, stop: Callable[..., None]) -> str:
        latencies = []
        for delay in delays:
            solver.solve(small, method)  # loads the kernels, and replaces any worker that had to be ended
            latencies.append(time_once(partial(stop, solver, network, method, delay)).seconds - delay)
        return f"{1000 * max(*latencies, 0):.0f}"

    title = f"Milliseconds to stop on {options.large}, the worst of {len(delays)} moments"
    table = Table("Method", "Time limit", "Cancel", "Ctrl-C", title=title)
    with pdflow.Solver(2) as solver:
        solver.solve(network)  # a large network may use other kernels
        for method in METHODS:
            table.add(method, *(worst(method, stop) for stop in (by_time_limit, by_cancelling, by_interrupt)))


def batch(options: Namespace) -> None:
    networks, costs = zip(*cases("ng35-sized", 20) * (1 if options.quick else 15), strict=True)

    def check_costs(solutions: list[pdflow.Solution]) -> None:
        check_agreement("batch", {"found": tuple(solution.cost for solution in solutions), "verified": costs})

    contenders = {str(workers): partial(pdflow.solve_many, networks, workers=workers) for workers in (1, 2)}
    timings = compare("batch", contenders, options.rounds, answer=check_costs)
    title = f"Batches of {len(networks)} ng35-sized problems, the median of {options.rounds} interleaved runs"
    table = Table("Workers", "Problems a second", "Speed-up", title=title)
    for workers, timing in timings.items():
        table.add(workers, f"{len(networks) / timing.median:.0f}", f"{timings['1'].median / timing.median:.2f}")


PARTS = {part.__name__: part for part in (soak, kills, stops, batch)}


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, PARTS, ["soak", "stops", "batch"])
    parser.add_argument("--solves", type=positive, default=10_000, help="for soak (default: %(default)s)")
    parser.add_argument("--kills", type=positive, default=200, help="for kills (default: %(default)s)")
    parser.add_argument("--large", default="sparse-64k", help="the instance for stops (default: %(default)s)")
    add_rounds(parser, 7)


def run(options: Namespace) -> None:
    for name in options.names:
        PARTS[name](options)
