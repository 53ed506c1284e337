"""The solution of a file's problem, as text and as fields for JSON."""

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

from pdflow._cli.reports.titles import describe_size
from pdflow._cli.terminal import printable
from pdflow._formats.problems import Problem
from pdflow._formats.solution_table import node_labels
from pdflow._network import Labels
from pdflow._solution import Solution, Stats
from pdflow._text import align, show_exactly

_MOST_LISTED = 20  # flows in the summary


class _Flow(NamedTuple):
    tail: Hashable
    head: Hashable
    amount: float


def solution_fields(problem: Problem, solution: Solution) -> dict[str, Any]:
    if problem.kind == "min":
        return {"stats": dataclasses.asdict(solution.stats)}
    stats = {"stats": {"method": solution.stats.method, "seconds": solution.stats.seconds}}
    if problem.kind == "max":
        return {"cut": _cut(problem, solution), **stats}
    return {"pairs": [[flow.tail, flow.head] for flow in _flows(problem, solution)], **stats}


def format_solution(problem: Problem, solution: Solution, output: str | None, compiled: bool) -> str:
    network, stats = problem.network, solution.stats
    used = int((solution.flow != 0).sum())
    saved = {"min": "flows and prices", "max": "flows and the cut"}.get(problem.kind, "pairs")
    place = "standard output" if output == "-" else output
    iterated = stats.augmentations + stats.discarded > 0
    lines = {
        problem.objective: f"{solution.cost}" + (" (verified)" if problem.has_prices else ""),
        "Network": f"{describe_size(network)}, {used:,} {'with flow' if problem.has_prices else 'chosen'}",
        "Minimum cut": f"{len(_cut(problem, solution)):,} of the arcs" if problem.kind == "max" else None,
        "Method": _describe_method(stats),
        "Iterations": f"{stats.augmentations:,} accepted, {stats.discarded:,} discarded" if iterated else None,
        "Time": f"{stats.seconds:.3f} s" + (", compiling included" if compiled else ""),
        "Solution": f"use -o FILE to save the {saved}" if output is None else f"written to {place}",
    }
    summary = align([(label, text) for label, text in lines.items() if text], left=[0, 1])
    if network.names and output is None and 0 < used <= _MOST_LISTED:
        flows = _flows(problem, solution)
        rows = [(printable(str(flow.tail)), printable(str(flow.head)), show_exactly(flow.amount)) for flow in flows]
        summary += ["", *align([("From", "To", "Flow"), *rows], left=[0, 1])]
    return "\n".join(summary)


def _cut(problem: Problem, solution: Solution) -> list[int]:
    """The arcs of a maximum flow's minimum cut, numbered as in the file."""
    network = problem.network
    crossing = (solution.price[network.tail] > solution.price[network.head]).nonzero()[0]
    return (crossing + Labels(network).first).tolist()


def _flows(problem: Problem, solution: Solution) -> list[_Flow]:
    """The arcs that carry any flow."""
    network, used = problem.network, solution.flow != 0
    tails, heads = node_labels(network, network.tail[used]), node_labels(network, network.head[used])
    amounts = solution.flow[used].tolist()
    return [_Flow(tail, head, amount) for tail, head, amount in zip(tails, heads, amounts, strict=True)]


def _describe_method(stats: Stats) -> str:
    return stats.method if stats.workers < 2 else f"{stats.method} on {stats.workers} workers"
