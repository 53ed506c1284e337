"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any

from pdflow._arrays import Numbers
from pdflow._frames import flow_columns, to_frame
from pdflow._network import Network
from pdflow._resume import StageRecord


@dataclass(frozen=True)
class WorkerStats:
    """One worker's iterations, and the seconds it spent on each part of them."""

    accepted: int = 0
    discarded: int = 0
    searching: float = 0.0
    copying: float = 0.0
    merging: float = 0.0
    waiting: float = 0.0


@dataclass(frozen=True)
class Stats:
    """What ran, and how long it took from the network to the solution."""

    method: str = ""
    workers: int = 0
    seconds: float = 0.0
    augmentations: int = 0
    discarded: int = 0
    per_worker: tuple[WorkerStats, ...] = ()


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal `flow` in the input's arc order, and a `price` per node that proves it.

    The reduced cost `cost + price[head] - price[tail]` is at least 0 on arcs below their capacity, and at most 0
    on arcs above their lower bound. With integer data `cost` is an exact int, and otherwise a float.
    """

    cost: int | float
    flow: Numbers
    price: Numbers
    stats: Stats = field(default_factory=Stats)

    def to_frame(self, network: Network, library: str = "pandas") -> Any:
        """A row for each arc of its `network`, as a frame of "pandas", "polars" or "arrow".

        The columns are `from`, `to`, `flow`, `unit_cost`, `cost`, `capacity` and `reduced_cost`. The ends are names
        if the network has any. Raises InputError if the solution does not fit the network.
        """
        return to_frame(flow_columns(network, self.flow, self.price), library)


@dataclass(frozen=True, eq=False)
class Partial:
    """The flows and prices at which a solve stopped. They need not meet the supplies."""

    flow: Numbers
    price: Numbers
    _record: StageRecord | None = field(default=None, repr=False)  # with real data, the integers that resume exactly
