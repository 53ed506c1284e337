"""What the knapsack functions return."""

from dataclasses import dataclass
from fractions import Fraction

from pdflow._arrays import Mask
from pdflow.problems.knapsack._instance import Instance
from pdflow.problems.knapsack._run import Run


@dataclass(frozen=True)
class SearchStats:
    seconds: float
    seconds_to_best: float  # until the selection was found; the rest went on the proof
    workers: int
    fixed: int  # items settled before the search
    bounds: int  # subproblems bounded, before the search and in it
    nodes: int  # subproblems bounded in the search
    backtracks: int


@dataclass(frozen=True, eq=False)
class Selection:
    """The items in the mask `chosen` fit and are worth `value`. No selection that fits is worth more than `bound`.

    `status` is "optimal", or else why that is not proved: "time_limit", "interrupted" or "heuristic".
    """

    value: int | float
    chosen: Mask
    bound: int | float
    status: str
    stats: SearchStats

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"

    @property
    def gap(self) -> float:
        """The share of `bound` that `value` falls short by."""
        return (self.bound - self.value) / self.bound if self.bound else 0.0


@dataclass(frozen=True, eq=False)
class LagrangeanBound:
    """The least `bound` that any `multiplier` on the budget gives. `chosen` is a solution at it that fits."""

    bound: Fraction
    multiplier: Fraction
    chosen: Mask
    cuts: int


def selection_of(instance: Instance, run: Run, unproved: str = "time_limit") -> Selection:
    """The run's best selection. `unproved` is its status if it is not optimal and Ctrl-C was not the reason."""
    chosen, seconds_to_best = run.best_selection()
    value = instance.value_of(chosen)
    stats = SearchStats(
        seconds=run.call.seconds,
        seconds_to_best=seconds_to_best,
        workers=run.call.workers,
        fixed=run.fixed,
        bounds=run.early_bounds + run.nodes,
        nodes=run.nodes,
        backtracks=run.backtracks,
    )
    if run.bound <= run.best:
        bound, status = value, "optimal"
    else:
        bound, status = max(value, instance.to_profit(run.bound)), "interrupted" if run.interrupted else unproved
    return Selection(value=value, chosen=chosen, bound=bound, status=status, stats=stats)
