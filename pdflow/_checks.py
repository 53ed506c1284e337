"""The one reader for each kind of argument that several functions take, and the one check of memory."""

import contextlib
import importlib
import math
import os
from collections.abc import Callable, Collection, Sized
from numbers import Integral, Real
from typing import Any

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._numbers import UNLIMITED, Describe, as_array, exceeds, in_both, read_numbers
from pdflow.sched import host

UNCHECKED_BYTES = 16 << 20  # asking the system takes longer than a small solve, and so little memory is no threat
_MEMORY_VARIABLE = "PDFLOW_MEMORY_MB"


def read_count(value: Any, name: str, least: int = 1, most: float = math.inf) -> int:
    """A whole number from `least` to `most`. A float such as 1e6 will do, but True will not."""
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not (is_whole and least <= int(value) <= most):
        span = f", {least} or more" if most == math.inf else f" from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number{span}, not {value!r}")
    return int(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_one_per_arc(values: Sized, name: str, arcs: int) -> None:
    if len(values) != arcs:
        raise InputError(f"{name} has length {len(values)} but tail has length {arcs}: give one value per arc")


def read_nodes(values: Any, name: str, describe: Describe, nodes: int = UNLIMITED, *, copy: bool = True) -> Indices:
    """A list of node numbers, each from 0 to `nodes` - 1."""
    numbers = read_numbers(values, name, describe, copy=False)
    # Read as unsigned, a negative number is huge, so one pass checks both limits.
    if numbers.dtype.kind != "f" and not exceeds(numbers.view(np.uint64), nodes - 1):
        return numbers.copy() if copy and not numbers.flags.owndata else numbers
    at = int(np.argmax((numbers < 0) | (numbers >= nodes) | (numbers % 1 != 0)))
    known = f"the nodes are 0 to {nodes - 1:,}" if nodes else "there are no nodes"
    if nodes == UNLIMITED:
        known = "nodes are whole numbers from 0"
    raise InputError(f"{describe(at)} is {numbers[at]}, but {known}")


def read_ends(tail: Any, head: Any, nodes: int = UNLIMITED, *, copy: bool = True) -> tuple[Indices, Indices]:
    """The arcs' tails and heads."""
    tail = read_nodes(tail, "tail", "the tail of arc {}".format, nodes, copy=copy)
    head = read_nodes(head, "head", "the head of arc {}".format, nodes, copy=copy)
    check_one_per_arc(head, "head", len(tail))
    return tail, head


def read_terminals(given: Any, name: str, nodes: int = UNLIMITED) -> Indices:
    """One node's number, or a list, a column or a set of them: sources, sinks or gateways."""
    array = np.atleast_1d(as_array(list(given) if isinstance(given, set | frozenset) else given, name).squeeze())
    if not array.size:
        raise InputError(f"{name} is empty, but there must be at least one {name}")
    if is_mask(array):
        raise InputError(f"{name} must be a node's number or a list of them, not a mask: np.flatnonzero converts one")
    return read_nodes(array, name, lambda _: f"a {name}", nodes)


def read_sources_and_sinks(source: Any, sink: Any, nodes: int = UNLIMITED) -> tuple[Indices, Indices]:
    sources, sinks = read_terminals(source, "source", nodes), read_terminals(sink, "sink", nodes)
    if both := in_both(sources, sinks):
        raise InputError(f"node {min(both)} is both a source and a sink")
    return sources, sinks


def is_mask(array: Numbers) -> bool:
    if array.dtype == object:
        return all(isinstance(value, bool | np.bool_) for value in array.flat)
    return array.dtype == np.bool_


def import_extra(module: str, extra: str | None, needer: str) -> Any:
    """A library that pdflow does not always need. Raises InputError, which says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        either = f'pip install "pdflow[{extra}]", or ' if extra else ""
        raise InputError(f"{needer} needs {module}: {either}pip install {module}") from None


def _available_memory() -> float:
    """What the system has, unless the user says otherwise."""
    if not (given := os.environ.get(_MEMORY_VARIABLE)):
        return host.available_memory()
    with contextlib.suppress(ValueError):
        if float(given) >= 0:
            return float(given) * 10**6
    raise InputError(f"{_MEMORY_VARIABLE} must be a number of megabytes, or inf, not {given!r}")


def check_memory(needed: int, purpose: str, refusal: Callable[[str], InputError] = InputError) -> float:
    """Refuse work that needs more bytes than there are, as the system would let it start and then kill it.

    `purpose` completes "not enough memory". Returns the bytes that will be left, or inf if too few are needed to ask.
    """
    if needed <= UNCHECKED_BYTES:
        return math.inf
    if needed > (available := _available_memory()):
        sizes = f"it needs about {needed // 10**6:,} MB, and {int(available) // 10**6:,} MB is available"
        raise refusal(f"not enough memory {purpose}: {sizes}")
    return available - needed
