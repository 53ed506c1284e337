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
    """A choice of items that fits the budget, and a bound on how much better any other can be.

    Attributes
    ----------
    value : int or float
        The total profit of the chosen items.
    chosen : ndarray of bool, shape (items,)
        True for each chosen item.
    bound : int or float
        No selection that fits earns more than this.
    status : {"optimal", "time_limit", "interrupted", "heuristic"}
        "optimal" if that is proved, and otherwise the reason why not. "interrupted" means Ctrl-C, and "heuristic" comes
        only from `greedy_selection`.
    stats : object
        The work done, in these attributes:

        - ``seconds``: the time taken.
        - ``seconds_to_best``: the time until this selection was found.
        - ``workers``: the number of threads.
        - ``fixed``: the items that were decided before the search.
        - ``bounds``: the subproblems that were bounded, before the search and in it.
        - ``nodes``: the subproblems that were bounded in the search.
        - ``backtracks``: how often the search backtracked.
    """

    value: int | float
    chosen: Mask
    bound: int | float
    status: str
    stats: SearchStats

    @property
    def optimal(self) -> bool:
        """Whether the selection is proved optimal."""
        return self.status == "optimal"

    @property
    def gap(self) -> float:
        """The relative gap, ``(bound - value) / bound``. It is 0 if the bound is 0."""
        return (self.bound - self.value) / self.bound if self.bound else 0.0


@dataclass(frozen=True, eq=False)
class LagrangeanBound:
    """An upper bound on a quadratic knapsack's profit. `lagrangean_bound` returns one.

    Attributes
    ----------
    bound : fractions.Fraction
        The least bound that any multiplier gives.
    multiplier : fractions.Fraction
        The Lagrange multiplier that gives it, which is a charge for each unit of weight.
    chosen : ndarray of bool, shape (items,)
        A solution of the relaxed problem at that multiplier that fits the budget.
    cuts : int
        The number of minimum cuts that were computed.
    """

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
