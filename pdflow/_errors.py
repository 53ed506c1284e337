"""Every way in which a solve can end without an optimal solution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pdflow._solution import Partial


class Error(Exception):
    """The base of pdflow's errors. `exit_code` is what the command line exits with."""

    exit_code = 1


class InputError(Error, ValueError):
    """The data or an argument is wrong. The message names the arc, the node, or the file and line."""

    exit_code = 2


class InfeasibleError(Error):
    """No flow meets the supplies.

    The net supply of `nodes` can't leave them, or their net demand can't be met; `shortfall` says by how much.
    If the supplies sum to 0, it is the whole shortfall: the least that any flow leaves undelivered.
    """

    def __init__(self, message: str, nodes: Sequence[int] = (), shortfall: float = 0) -> None:
        super().__init__(message)
        self.nodes = list(nodes)
        self.shortfall = shortfall


class UnboundedError(Error):
    """The problem is feasible, and `cycle` lists the arcs of a cycle of negative cost that has no limit."""

    def __init__(self, message: str, cycle: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.cycle = list(cycle)


class VerificationError(Error):
    """A solution is not feasible, is not proved optimal by its prices, or misstates its cost."""


class TimeLimitError(Error):
    """Time ran out. Pass `partial` as `start=` to resume."""

    exit_code = 3

    def __init__(self, message: str, partial: Partial | None = None) -> None:
        super().__init__(message)
        self.partial = partial


class WorkerError(Error):
    """The worker processes could not be started, or kept dying."""

    exit_code = 4
