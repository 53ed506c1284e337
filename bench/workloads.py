"""Time `auto` on one core beside its fastest peer, on networks shaped like users', from arrays to flows.

First each peer runs once in a process of its own, which is ended once the peer is clearly not the fastest. The others
then take turns with pdflow, and each time is the best of the rounds. All costs must agree. LEMON takes no negative
costs, so for it those arcs are filled and reversed beforehand. With --infeasible, the networks have no feasible flow,
and the peer is OR-Tools. The names "main", "more" and "held-out" stand for groups of workloads.
"""

import math
import multiprocessing
import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from multiprocessing.connection import Connection

import numpy as np

import pdflow
from bench.harness import Contender, Table, best_seconds, compare, geometric_mean, time_once
from bench.instances.held_out import HELD_OUT
from bench.instances.infeasible import INFEASIBLE
from bench.instances.more_workloads import MORE_WORKLOADS
from bench.instances.named import ALL_WORKLOADS, SMALL, named
from bench.instances.workloads import WORKLOADS
from bench.options import add_names, add_rounds, add_seed, positive
from bench.peers import GENERAL, Arrays, Run, has_lemon_paths, lemon_paths, loaded_or_tools, own, sorted_arrays
from bench.regions import MEANS

QUICK = {"rounds": 1}
GROUPS = {"main": WORKLOADS, "more": MORE_WORKLOADS, "held-out": HELD_OUT}
CLOSE = 1.5  # a peer that takes this many times as long as the fastest is left out of the rounds
FIRST_LIMIT = 3  # times pdflow's own time. It doubles until some peer finishes


def with_positive_costs(run: Run, arrays: Arrays) -> Contender:
    negative = arrays.cost < 0
    full, supply = arrays.capacity * negative, arrays.supply.copy()
    np.subtract.at(supply, arrays.tail, full)
    np.add.at(supply, arrays.head, full)
    tail, head = np.where(negative, [arrays.head, arrays.tail], [arrays.tail, arrays.head])
    turned = sorted_arrays(pdflow.Network(tail, head, abs(arrays.cost), supply, arrays.capacity))
    saved = int(full @ arrays.cost)
    return lambda: run(turned) + saved


def seconds_within(limit: float, contender: Contender) -> float:
    """inf if it takes longer than `limit`."""

    def report(channel: Connection) -> None:
        channel.send(time_once(contender).seconds)

    receiver, sender = multiprocessing.Pipe(duplex=False)
    (child := multiprocessing.get_context("fork").Process(target=report, args=(sender,))).start()
    try:
        return receiver.recv() if receiver.poll(limit) else math.inf
    finally:
        child.kill()
        child.join()


def fastest_peers(peers: dict[str, Contender], own_seconds: float) -> dict[str, Contender]:
    seconds, limit = {"": math.inf}, FIRST_LIMIT * own_seconds
    while min(seconds.values()) == math.inf:
        for name, contender in peers.items():
            seconds[name] = seconds_within(CLOSE * min(limit, *seconds.values()), contender)
        limit *= 2
    return {name: contender for name, contender in peers.items() if seconds[name] <= CLOSE * min(seconds.values())}


def time_workloads(options: Namespace) -> None:
    runs = {"OR-Tools": GENERAL["OR-Tools"]} | ({"LEMON paths": lemon_paths} if has_lemon_paths() else {}) | GENERAL
    table, leads = (
        Table("Workload", "Arcs", "Ran", "pdflow (s)", "Fastest peer", "Peer (s)", "Lead", left=(0, 2, 4)),
        {},
    )
    for name in (each for given in options.names for each in GROUPS.get(given, [given])):
        arrays = sorted_arrays(network := named(f"{name}*{options.scale}", options.seed, options.quick))
        method = pdflow.solve(pdflow.Network(**vars(arrays)), workers=1).stats.method  # this loads the kernels too
        turns = (network.cost < 0).any()
        peers = {
            peer: with_positive_costs(run, arrays) if turns and "LEMON" in peer else partial(run, arrays)
            for peer, run in runs.items()
        }
        ours = partial(own("auto", 1), arrays)
        contenders = {"pdflow": ours} | fastest_peers(peers, time_once(ours).seconds)
        seconds = best_seconds(compare(name, contenders, options.rounds, alternate=True))
        taken, peer = seconds.pop("pdflow"), min(seconds, key=seconds.__getitem__)
        leads[name] = seconds[peer] / taken
        times = f"{taken:#.3g}", peer, f"{seconds[peer]:#.3g}"
        table.add(name, f"{network.arcs:,}", f"`{method}`", *times, f"{leads[name]:.2f}")
    table.add(MEANS, *[""] * 5, f"{geometric_mean(leads.values()):.2f}")


def is_refused(arrays: Arrays) -> bool:
    try:
        own("auto", 1)(arrays)
    except pdflow.InfeasibleError:
        return True
    return False


def is_refused_by_or_tools(arrays: Arrays) -> bool:
    solver, _ = loaded_or_tools(arrays)
    return solver.solve() == solver.INFEASIBLE


def time_infeasible(options: Namespace) -> None:
    table = Table("Infeasible network", "Arcs", "pdflow (s)", "OR-Tools (s)", "pdflow / OR-Tools")
    for label, (name, spoil) in INFEASIBLE.items():
        network = named(SMALL[0] if options.quick else name, options.seed)
        arrays = sorted_arrays(spoil(network))
        contenders = {"pdflow": partial(is_refused, arrays), "OR-Tools": partial(is_refused_by_or_tools, arrays)}
        timings = compare(label, contenders, options.rounds, warm_up=True, alternate=True)
        if not (timings["pdflow"].result or options.quick):
            print(f"{label} is feasible with this seed", file=sys.stderr)
            continue
        ours, theirs = best_seconds(timings).values()
        table.add(label, f"{network.arcs:,}", f"{ours:#.3g}", f"{theirs:#.3g}", f"{ours / theirs:.2f}")


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, [*GROUPS, *ALL_WORKLOADS], ["main"])
    add_rounds(parser, 3)
    add_seed(parser)
    parser.add_argument("--scale", type=positive, default=1, help="multiplies the number of arcs")
    parser.add_argument("--infeasible", action="store_true", help="time infeasible networks instead")


def run(options: Namespace) -> None:
    (time_infeasible if options.infeasible else time_workloads)(options)
