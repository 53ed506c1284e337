"""An expansion problem's arguments, checked."""

import math
from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._checks import read_ends, read_sources_and_sinks
from pdflow._errors import InputError
from pdflow._labels import check_same_labels
from pdflow._numbers import UNLIMITED, as_array, as_floats, has_floats, has_huge_floats, is_unlimited, read_numbers

FLOW_CEILING = 2**59  # the core is sure to take any flow up to this


class Options(NamedTuple):
    """What exists and what is on offer. Tier 0 of each arc is the capacity that it has, at a price of 0."""

    tail: Indices
    head: Indices
    capacity: Numbers  # (arcs, 1 + tiers): int64 with UNLIMITED if all are whole, else floats with inf
    unit_cost: Numbers  # (arcs, 1 + tiers)
    sources: Indices
    sinks: Indices
    literal: Numbers | None = None  # the capacities, if they came as floats that add up to FLOW_CEILING

    def taken_literally(self) -> "Options":
        """For flows beyond FLOW_CEILING, which only floats can hold."""
        capacity = as_floats(self.capacity, unlimited=True) if self.literal is None else self.literal
        return self._replace(capacity=capacity, literal=None)


def read_options(
    tail: Any, head: Any, capacity: Any, max_extra: Any, unit_cost: Any, source: Any, sink: Any
) -> Options:
    check_same_labels(tail=tail, head=head, capacity=capacity, max_extra=max_extra, unit_cost=unit_cost)
    tail, head = read_ends(tail, head)
    have = _read_tiers(math.inf if capacity is None else capacity, "capacity", tail.size)
    extra = _read_tiers(math.inf if max_extra is None else max_extra, "max_extra", tail.size)
    price = _read_tiers(unit_cost, "unit_cost", tail.size)
    if extra.shape != price.shape:
        raise InputError(f"max_extra has {extra.shape[1]} tiers for each arc, but unit_cost has {price.shape[1]}")
    if (arc := first_falling_price(extra, price)) is not None:
        raise InputError(f"the unit_cost of arc {arc} falls from one tier to the next: {price[arc].tolist()}")
    is_forbidden = is_unlimited(price)
    extra, price = np.where(is_forbidden, 0, extra), np.where(is_forbidden, 0, price)
    price = np.hstack([np.zeros(have.shape, price.dtype), price])
    sources, sinks = read_sources_and_sinks(source, sink)
    options = Options(
        tail=tail, head=head, capacity=_tier_capacities(have, extra), unit_cost=price, sources=sources, sinks=sinks
    )
    if not any(has_huge_floats(as_array(given, "capacity"), tail.size) for given in (capacity, max_extra)):
        return options
    literal = np.hstack([as_floats(have, unlimited=True), as_floats(extra, unlimited=True)])
    are_huge = literal[literal < math.inf].clip(max=FLOW_CEILING).sum() >= FLOW_CEILING
    return options._replace(literal=literal) if are_huge else options


def first_falling_price(extra: Numbers, price: Numbers) -> int | None:
    """An arc with a tier on offer that is cheaper than an earlier one. A flow would buy them out of order."""
    falls = (extra > 0) & (price < np.maximum.accumulate(np.where(extra > 0, price, 0), axis=1))
    return int(falls.any(axis=1).argmax()) if falls.any() else None


def read_goal(value: Any, name: str) -> int | float:
    """A target or a budget."""
    given = as_array(value, name)
    if given.ndim:
        raise InputError(f"{name} must be one number, not an array of shape {given.shape}")
    if name == "budget" and value == math.inf:
        return math.inf
    if name == "budget" and isinstance(value, int):  # a cost is exact, even past 2**63
        number: int | float = int(value)
    else:
        number = read_numbers(given.reshape(1), name, lambda _: f"the {name}").item()
    if number < 0:
        raise InputError(f"the {name} is {number}, but it must be 0 or more")
    if name == "target" and number >= FLOW_CEILING:
        if has_floats(given):
            return float(number)
        raise InputError(f"the target is {number}, but it must be below 2**59: use larger units")
    return number


def _read_tiers(values: Any, name: str, arcs: int) -> Numbers:
    """A row for each arc and a column for each tier, from one number, one for each arc, or such rows."""
    given = as_array(values, name)
    if given.ndim > (1 if name == "capacity" else 2) or (given.ndim and len(given) != arcs):
        raise InputError(f"{name} has shape {given.shape} but there are {arcs} arcs: give one value per arc")
    tiers = given.shape[1] if given.ndim == 2 else 1

    def describe(index: int) -> str:
        tier = f", tier {index % tiers}," if tiers > 1 else ""
        return f"the {name} of arc {index // tiers}{tier}" if given.ndim else f"the {name} of every arc"

    numbers = read_numbers(given.ravel(), name, describe, unlimited=True)
    if numbers.min(initial=0) < 0:
        raise InputError(f"{describe(int(numbers.argmin()))} is {numbers.min()}, but it must be 0 or more")
    return numbers.reshape(arcs, tiers) if given.ndim else np.full((arcs, 1), numbers[0])


def _tier_capacities(have: Numbers, extra: Numbers) -> Numbers:
    """The capacities and the extras side by side, in one type. One that no flow could fill becomes unlimited."""
    if have.dtype.kind == extra.dtype.kind == "i":
        capacity = np.hstack([have, extra])
        return np.where(capacity >= FLOW_CEILING, UNLIMITED, capacity)
    capacity = np.hstack([as_floats(have, unlimited=True), as_floats(extra, unlimited=True)])
    huge = capacity >= FLOW_CEILING
    if (np.floor(capacity) != capacity).any():
        return np.where(huge, math.inf, capacity)
    return np.where(huge, UNLIMITED, np.where(huge, 0, capacity).astype(np.int64))
