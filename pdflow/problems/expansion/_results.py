"""What planning an expansion returns, or raises."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pdflow._arrays import Numbers
from pdflow._errors import InfeasibleError
from pdflow._text import align, and_more, show

_MOST_LISTED = 20


@dataclass(frozen=True)
class Step:
    """One arc of a plan. `action` is "widen", or "build" if it had no capacity; `cost` pays for all that is `added`."""

    arc: int
    action: str
    tail: int
    head: int
    added: int | float
    cost: int | float


@dataclass(frozen=True, eq=False)
class Expansion:
    """With `added` capacity on each arc, at a total `cost`, the network carries `flow`, whose value is `value`.

    `steps` lists the arcs that change, and is empty if nothing needs building. Printing it gives the plan.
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
    """Carrying `value` costs `cost`, and each further unit costs `unit_cost`: inf if no more can be carried."""

    value: int | float
    cost: int | float
    unit_cost: int | float


class UnreachableError(InfeasibleError):
    """The target is more than `value`, the most that can be carried with everything built.

    Then the arcs in `cut`, which leave the source side `nodes`, are full.
    """

    def __init__(
        self, message: str, nodes: Sequence[int] = (), shortfall: float = 0, value: float = 0, cut: Sequence[int] = ()
    ) -> None:
        super().__init__(message, nodes, shortfall)
        self.value = value
        self.cut = list(cut)
