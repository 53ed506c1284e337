"""The quadratic knapsack as its kernels see it, and the incumbent that they share.

A `state` gives each item as OUT, IN or FREE. An item's `gain` is its own profit plus that of its pairs with the items
that are IN. The `residual` budget is what those items leave. Only an item's own profit may be negative. The magnitudes
of all profits together, and all weights together, are at most TOTAL_LIMIT, so no sum of them overflows.
"""

from typing import NamedTuple

from pdflow._arrays import Amounts, Codes, Indices, Money, Words
from pdflow.kernels.base.atomics import compare_and_swap, load
from pdflow.kernels.base.jit import inline, kernel, step
from pdflow.kernels.base.system import nanoseconds

TOTAL_LIMIT = 2**60
OUT, IN, FREE = 0, 1, 2

# The words that all workers share.
BEST = 0  # the greatest value that any of them has found; raised by compare-and-swap
STOP = 1  # Python sets it to 1 to stop them
IDLE = 2  # how many wait for work; Python writes it
SHARED_WORDS = 3

VALUE, NANOSECONDS = range(2)  # the words of `Incumbent.found`
FOUND_WORDS = 2


class Items(NamedTuple):
    """Item i's pairs are `first[i]:first[i + 1]`, by rising `other`. Each pair is listed at both of its items."""

    linear: Money  # by item: its own profit
    weight: Amounts
    first: Indices
    other: Indices
    profit: Money  # the whole profit of the pair, which is positive
    budget: int
    base: int  # what a selection is worth before any of these items


class Incumbent(NamedTuple):
    """All but `shared` belongs to one worker."""

    shared: Words
    chosen: Codes  # the best selection that this worker has found
    found: Words  # its value, and when it was found by the monotonic clock


@inline
def is_stopped(incumbent: Incumbent) -> bool:
    return load(incumbent.shared, STOP) != 0


@inline
def best_value(incumbent: Incumbent) -> int:
    return load(incumbent.shared, BEST)


@step
def offer(incumbent: Incumbent, state: Codes, value: int) -> None:
    """Keep the items that are IN, which must fit and be worth `value`, if no worker has done as well."""
    best = best_value(incumbent)
    while value > best and not compare_and_swap(incumbent.shared, BEST, best, value):
        best = best_value(incumbent)
    if value > best:
        for item in range(len(state)):
            incumbent.chosen[item] = state[item] == IN
        incumbent.found[VALUE], incumbent.found[NANOSECONDS] = value, nanoseconds()


@step
def add_pairs(items: Items, gain: Money, item: int, sign: int) -> None:
    """Update the gains when `item` comes in (`sign` is 1) or leaves (-1)."""
    for pair in range(items.first[item], items.first[item + 1]):
        gain[items.other[pair]] += sign * items.profit[pair]


@kernel
def appraise(items: Items, state: Codes, gain: Money) -> tuple[int, int]:
    """Fill `gain`. Return the value of the items that are IN, and the residual budget."""
    value, residual = items.base, items.budget
    for item in range(len(state)):
        gain[item] = items.linear[item]
    for item in range(len(state)):
        if state[item] == IN:
            value, residual = value + gain[item], residual - items.weight[item]
            add_pairs(items, gain, item, 1)
    return value, residual


@step
def copy_state(source: Codes, target: Codes) -> None:
    for item in range(len(source)):
        target[item] = source[item]


@kernel
def offer_if_fits(items: Items, incumbent: Incumbent, state: Codes, gain: Money) -> None:
    value, residual = appraise(items, state, gain)
    if residual >= 0:
        offer(incumbent, state, value)
