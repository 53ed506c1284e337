"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any

from pdflow._arrays import Numbers
from pdflow._frames import flow_columns, to_frame
from pdflow._network import Network
from pdflow._resume import StageRecord


@dataclass(frozen=True)
class WorkerStats:
    """What one worker did during a solve.

    Attributes
    ----------
    accepted, discarded : int
        Its iterations that were merged into the shared flow, and those that were dropped as out of date.
    searching : float
        Seconds spent searching for paths. The simplex and scaling count all their work here.
    copying, merging : float
        Seconds spent copying the shared flows and prices, and merging results into them.
    waiting : float
        Seconds spent waiting for other workers.
    """

    accepted: int = 0
    discarded: int = 0
    searching: float = 0.0
    copying: float = 0.0
    merging: float = 0.0
    waiting: float = 0.0


@dataclass(frozen=True)
class Stats:
    """What ran during a solve, and how long it took.

    Attributes
    ----------
    method : str
        The method that gave the answer. With "auto", this is the one that it chose.
    workers : int
        How many threads or processes that method used.
    seconds : float
        The time from the network to the solution.
    augmentations, discarded : int
        The accepted and the discarded iterations of all workers.
    per_worker : tuple of WorkerStats
        The figures of each worker.
    """

    method: str = ""
    workers: int = 0
    seconds: float = 0.0
    augmentations: int = 0
    discarded: int = 0
    per_worker: tuple[WorkerStats, ...] = ()


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal flow, and the node prices that prove it. `solve` returns one.

    An arc's reduced cost is ``cost + price[head] - price[tail]``. It is at least 0 if the flow is below the arc's
    capacity, and at most 0 if the flow is above its lower bound.

    Attributes
    ----------
    cost : int or float
        The total cost. With integer data it is an exact int of any size.
    flow : ndarray of shape (arcs,)
        The flow on each arc, in the input's order. It has the type of the network's supplies.
    price : ndarray of shape (nodes,)
        The price, or potential, of each node. It has the type of the network's costs.
    stats : Stats
        What ran, and how long it took.
    """

    cost: int | float
    flow: Numbers
    price: Numbers
    stats: Stats = field(default_factory=Stats)

    def to_frame(self, network: Network, library: str = "pandas") -> Any:
        """Return a data frame with a row for each arc.

        Parameters
        ----------
        network : Network
            The network that was solved.
        library : {"pandas", "polars", "arrow"}, default "pandas"
            Whose frame to make.

        Returns
        -------
        data frame
            Its columns are `from`, `to`, `flow`, `unit_cost`, `cost`, `capacity` and `reduced_cost`. The first two hold
            names if the network has any.

        Raises
        ------
        InputError
            If the solution does not fit the network, or the library is unknown or not installed.

        Examples
        --------
        >>> import pdflow
        >>> network = pdflow.Network([0, 0], [1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])
        >>> pdflow.solve(network).to_frame(network, "arrow")["cost"].to_pylist()
        [6, 5]
        """
        return to_frame(flow_columns(network, self.flow, self.price), library)


@dataclass(frozen=True, eq=False)
class Partial:
    """The state in which a solve stopped at its time limit. Pass it to `solve` as `start` to resume.

    Attributes
    ----------
    flow : ndarray of shape (arcs,)
        The flow on each arc. It need not meet the supplies.
    price : ndarray of shape (nodes,)
        The price of each node.
    """

    flow: Numbers
    price: Numbers
    _record: StageRecord | None = field(default=None, repr=False)  # with real data, the integers that resume exactly
