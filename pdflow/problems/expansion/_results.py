"""What planning an expansion returns, or raises."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pdflow._arrays import Numbers
from pdflow._errors import InfeasibleError
from pdflow._text import align, and_more, show

_MOST_LISTED = 20


@dataclass(frozen=True)
class Step:
    """The change that an `Expansion` makes to one arc.

    Attributes
    ----------
    arc : int
        The arc's index.
    action : {"widen", "build"}
        "build" if the arc had no capacity before, and otherwise "widen".
    tail : int
        The node that the arc leaves.
    head : int
        The node that the arc enters.
    added : int or float
        The capacity added, over all tiers.
    cost : int or float
        The total cost of that capacity.
    """

    arc: int
    action: str
    tail: int
    head: int
    added: int | float
    cost: int | float


@dataclass(frozen=True, eq=False)
class Expansion:
    """A plan for adding capacity to a network. `expand_network` returns one.

    Printing it lists the 20 most expensive steps, and sums up the rest.

    Attributes
    ----------
    cost : int or float
        The total cost of the added capacity.
    value : int or float
        The total flow from the sources to the sinks.
    added : ndarray of shape (arcs,)
        The capacity added to each arc.
    flow : ndarray of shape (arcs,)
        The flow on each arc of the expanded network.
    steps : tuple of Step
        One for each arc that changes. It is empty if nothing needs building.
    """

    cost: int | float
    value: int | float
    added: Numbers
    flow: Numbers
    steps: tuple[Step, ...]

    def __str__(self) -> str:
        return describe(self, lambda step: f"arc {step.arc} ({step.tail} -> {step.head})")


def describe(plan: Expansion, name: Callable[[Step], str]) -> str:
    """The plan in words, with the most expensive step first. `name` says what to call a step's arc."""
    if not plan.steps:
        return f"Nothing needs building to carry {show(plan.value)}."
    steps = sorted(plan.steps, key=lambda step: -step.cost)
    listed = steps[:_MOST_LISTED]
    changes = align([(f"{step.action} {name(step)}", f"+{show(step.added)}") for step in listed], left=[0])
    costs = align([show(step.cost)] for step in listed)
    lines = [f"  {change}  for {cost}" for change, cost in zip(changes, costs, strict=True)]
    if rest := steps[_MOST_LISTED:]:
        lines.append(f"  {and_more(len(rest))}, for {show(sum(step.cost for step in rest))}")
    return "\n".join([f"Carrying {show(plan.value)} costs {show(plan.cost)}:", *lines])


@dataclass(frozen=True)
class Breakpoint:
    """A point where the curve of cost against flow changes slope. `expansion_curve` returns them.

    Attributes
    ----------
    value : int or float
        The total flow.
    cost : int or float
        The least cost of carrying that flow.
    unit_cost : int or float
        The cost of each further unit, up to the next breakpoint. It is ``inf`` if no more can be carried.
    """

    value: int | float
    cost: int | float
    unit_cost: int | float


class UnreachableError(InfeasibleError):
    """The target of `expand_network` cannot be carried, even with everything built.

    This is an `InfeasibleError`.

    Attributes
    ----------
    value : int or float
        The most that can be carried.
    cut : list of int
        The arcs of a minimum cut, which are full when the network carries `value`.
    nodes : list of int
        The nodes on the source side of that cut.
    shortfall : int or float
        The target minus `value`.
    """

    def __init__(
        self, message: str, nodes: Sequence[int] = (), shortfall: float = 0, value: float = 0, cut: Sequence[int] = ()
    ) -> None:
        super().__init__(message, nodes, shortfall)
        self.value = value
        self.cut = list(cut)
