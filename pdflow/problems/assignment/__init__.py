"""The assignment problem: pair rows with columns, each at most once, at the least total cost.

A matrix goes first to `_direct`. One that this declines goes to `_network`.
"""

from typing import Any

from pdflow._arrays import Numbers
from pdflow._errors import InfeasibleError, InputError
from pdflow._solver import Call, Progress, Solver, new_call
from pdflow.problems._pairs import as_dense, is_sparse, read_costs, read_sparse
from pdflow.problems.assignment import _direct
from pdflow.problems.assignment._network import find_assignment
from pdflow.problems.assignment._result import Assignment, Goal, read_goal

__all__ = ["Assignment", "assignment"]

_DIRECT_SHARE = 0.5  # of a batch's work, for progress reports


def assignment(
    cost: Any,
    maximize: bool = False,
    partial: bool = False,
    method: str = "auto",
    workers: int | None = None,
    *,
    any_size: bool = False,
    cost_limit: float | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Any:
    """Match every row to a column of its own, or every column to a row if the columns are fewer, at the least cost.

    >>> best = assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> best.cost, best.cols.tolist()
    (5, [1, 0, 2])

    `cost` is a matrix: dense, masked or SciPy sparse. A pair is forbidden if its entry is `inf`, masked or not stored;
    a stored zero is a free pair. A 3-D array is a batch of matrices, and gives a list of results.

    `maximize` seeks the greatest total, and then `-inf` forbids a pair too. `partial` settles for the best of the
    largest matchings. `any_size` gives the best of all matchings, however few pairs it has. No pair above `cost_limit`
    is taken, or below it when maximising. A row may then stay unmatched, which counts as that much in the choice; but
    with `partial`, as few as possible do. `method`, `workers`, `time_limit`, `progress` and `solver` are as in
    `pdflow.solve`.

    Raises InfeasibleError if no matching is complete: its `nodes` are rows that have too few columns between them, or
    columns (numbered after the rows) that have too few rows. Raises InputError, TimeLimitError or WorkerError too.
    """
    goal = read_goal(maximize, partial, any_size, cost_limit)
    if is_sparse(cost):
        return _assign_sparse(new_call(method, workers, time_limit, progress, solver), cost, goal)
    given = as_dense(cost, goal.maximize)
    is_direct = given.ndim == 2 and method == "auto" and _direct.takes(given, goal)
    if is_direct and workers is time_limit is progress is solver is None and _direct.is_brief(given.size):
        if best := _direct.match_one(given, goal):  # without a `Call`, which a tiny solve would notice
            return best
        is_direct = False
    call = new_call(method, workers, time_limit, progress, solver)
    if given.ndim not in (2, 3):
        raise InputError(f"cost must be a matrix or a stack of matrices, but its shape is {given.shape}")
    with call.turn():
        if given.ndim == 3:
            return _assign_each(call, given, goal)
        best = _direct.match_one(given, goal, call) if is_direct and call.keep_going() else None
        return best or find_assignment(call, read_costs(given, goal.maximize), goal)


def _assign_sparse(call: Call, matrix: Any, goal: Goal) -> Assignment:
    costs = read_sparse(matrix, goal.maximize)
    with call.turn():
        is_direct = call.method == "auto" and _direct.takes(costs.pairs.cost, goal) and call.keep_going()
        return (is_direct and _direct.match_stored(costs, goal, call)) or find_assignment(call, costs, goal)


def _assign_each(call: Call, stack: Numbers, goal: Goal) -> list[Assignment]:
    found: list[Assignment | None] = [None] * len(stack)
    if call.method == "auto" and _direct.takes(stack, goal):
        with call.part(_DIRECT_SHARE):
            found = _direct.match_each(stack, goal, call)
    return [best or _assign_one_of(call, stack, index, goal) for index, best in enumerate(found)]


def _assign_one_of(call: Call, stack: Numbers, index: int, goal: Goal) -> Assignment:
    try:
        with call.part(1 / (len(stack) - index)):
            return find_assignment(call, read_costs(stack[index], goal.maximize), goal)
    except InfeasibleError as error:
        raise InfeasibleError(f"in matrix {index}, {error}", error.nodes, error.shortfall) from None
    except InputError as error:
        raise InputError(f"in matrix {index}, {error}") from None
