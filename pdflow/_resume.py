"""What a solve resumes from.

A pickled `Partial` of a real-valued solve holds these classes. So their names, their fields and this module's name
are part of a stored format.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

from pdflow._arrays import Amounts, Indices, Money, Numbers


class Start(NamedTuple):
    """Any flow and any prices."""

    flow: Numbers
    price: Numbers
    resumes: bool = False  # it is where an earlier solve ran out of time


class Stranded(Exception):
    """The supply of `nodes` can't leave them."""

    def __init__(self, nodes: Indices) -> None:
        self.nodes = nodes


class NegativeCycle(Exception):
    """The `arcs` form a cycle of negative cost, and none has a limit."""

    def __init__(self, arcs: list[int]) -> None:
        self.arcs = arcs


class StageRecord(NamedTuple):
    """How far a real-valued solve got. Floats can't hold a stage's flows and prices exactly, so this does."""

    digest: bytes  # of the network, which decides what each stage is
    finished: tuple[tuple[Amounts, Money] | Exception, ...]
    unfinished: Start | None


# Older pickles look for these classes under other names. Loading a `Partial` imports this module before it needs them.
_Record = StageRecord
for _former_name in ("pdflow._prepare", "pdflow._primal_dual", "pdflow._reals.stages"):
    sys.modules[_former_name] = sys.modules[__name__]
