"""Every way in which a solve can end without an optimal solution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pdflow._solution import Partial


class Error(Exception):
    """The base class of pdflow's errors.

    Attributes
    ----------
    exit_code : int
        The code with which the command line exits after this error.
    """

    exit_code = 1


class InputError(Error, ValueError):
    """The data or an argument is wrong. The message names the arc, the node, or the file and line."""

    exit_code = 2


class InfeasibleError(Error):
    """No flow meets the supplies and demands.

    The attributes prove it. The net supply of `nodes` exceeds what can leave them, or their net demand exceeds what can
    enter. What can cross is the capacity of the arcs in that direction, less the lower bounds of the opposite arcs.

    Attributes
    ----------
    nodes : list of int
        The nodes whose supply or demand can't be met. All are listed if the supplies don't sum to 0.
    shortfall : int or float
        The excess. If the supplies sum to 0, no flow leaves less than this undelivered. It may be only a part of that
        if the time limit passed while it was being worked out.
    """

    def __init__(self, message: str, nodes: Sequence[int] = (), shortfall: float = 0) -> None:
        super().__init__(message)
        self.nodes = list(nodes)
        self.shortfall = shortfall


class UnboundedError(Error):
    """The problem is feasible, but its cost has no minimum.

    Attributes
    ----------
    cycle : list of int
        The arcs, in order, of a cycle whose cost is negative and whose capacities are all unlimited.
    """

    def __init__(self, message: str, cycle: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.cycle = list(cycle)


class VerificationError(Error):
    """A solution is not feasible, is not proved optimal by its prices, or misstates its cost."""


class TimeLimitError(Error):
    """The time limit passed before an optimum was found.

    Attributes
    ----------
    partial : Partial or None
        The work done so far, to pass as `start` in order to resume. None if that problem can't be resumed.
    """

    exit_code = 3

    def __init__(self, message: str, partial: Partial | None = None) -> None:
        super().__init__(message)
        self.partial = partial


class WorkerError(Error):
    """The worker processes could not be started, or kept dying."""

    exit_code = 4
