"""The problems that a file can pose. Each holds the file's arcs as a `Network`, and is answered by a `Solution`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pdflow._arrays import Mask, Numbers
from pdflow._network import Network
from pdflow._scale import total


@dataclass(frozen=True)
class Problem:
    """A minimum cost flow problem. The other kinds replace what differs."""

    network: Network
    kind: ClassVar[str] = "min"
    objective: ClassVar[str] = "Optimal cost"
    has_prices: ClassVar[bool] = True

    def value_of(self, flow: Numbers) -> Any:
        """The objective's value for any flow."""
        return total(self.network.cost, flow)


@dataclass(frozen=True)
class FlowProblem(Problem):
    """`p max`. A solution's cost is the flow's value, and its prices are 1 on the source's side of a cut, else 0."""

    source: int
    sink: int
    kind = "max"
    objective = "Maximum flow"

    def value_of(self, flow: Numbers) -> Any:
        return total(flow, (self.network.tail == self.source).astype(np.int64) - (self.network.head == self.source))


@dataclass(frozen=True)
class MatchingProblem(Problem):
    """`p asn`: match the whole smaller side at the least cost. A solution has a flow of 1 on each pair, no prices."""

    on_left: Mask
    kind = "asn"
    has_prices = False
    sign: ClassVar[int] = 1  # of the costs that are minimised


class HeaviestMatchingProblem(MatchingProblem):
    """`p asn`, maximised: the greatest weight of a matching of any size."""

    kind = "asn-maximize"
    objective = "Best weight"
    sign = -1
