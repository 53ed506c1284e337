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
    """Match rows to columns, each at most once, at the least total cost.

    By default every row gets a column, or every column gets a row if there are fewer columns.

    Parameters
    ----------
    cost : array_like or SciPy sparse matrix of shape (rows, columns), or array_like of shape (batch, rows, columns)
        The cost of pairing each row with each column. A pair is forbidden if its entry is ``inf``, is masked in a NumPy
        masked array, or is not stored in a sparse matrix. A stored zero is a free pair, and entries that are stored
        twice are added, as in SciPy. A 3-D array is a batch of matrices, each solved with the same options.
    maximize : bool, default False
        Seek the greatest total instead. Then ``-inf`` forbids a pair too.
    partial : bool, default False
        Return the best of the largest matchings, even if it does not cover the shorter side.
    method : str, default "auto"
        "auto" tries shortest augmenting paths first, and then a minimum cost flow. Any other method of `pdflow.solve`
        solves the minimum cost flow directly.
    workers : int, optional
        As in `pdflow.solve`. With "auto", this many threads share a batch.
    any_size : bool, default False
        Return the best matching of any size, so that a pair is taken only if it improves the total. It cannot be
        combined with `partial`.
    cost_limit : float, optional
        Take no pair that costs more than this, or less when maximising. Rows may then stay unmatched, and each one that
        does counts as `cost_limit` when matchings are compared, though not in the result's `cost`. A pair that costs
        exactly this much may be left out. With `partial`, the result is instead the best of the largest matchings that
        have no pair beyond `cost_limit`.
    time_limit, progress, solver
        As in `pdflow.solve`.

    Returns
    -------
    Assignment or list of Assignment
        The matching, its cost and the dual values. A batch gives a list, with one for each matrix.

    Raises
    ------
    InfeasibleError
        If the shorter side must be covered and cannot be. Its `nodes` are rows that have too few columns between them,
        and its `shortfall` is how many must stay unmatched. If the columns are the shorter side it lists columns, and
        column ``j`` is node ``rows + j``.
    InputError
        If an entry is ``nan``, or ``-inf`` when minimising; the message gives its row and column. Also if the shape or
        an option is invalid, the problem does not fit in memory, or the matching needs an integer cost beyond about
        ``2**58 / (rows + columns)``.
    TimeLimitError
        If the time limit passes. It has no `partial` to resume from.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    transport : For rows and columns with amounts other than 1.

    Notes
    -----
    Integers are solved exactly, and floats to within a relative 1e-9 of the optimum. A huge entry, such as 1e30 or
    ``2**63 - 1``, is a cost like any other, and does not make the small ones less precise.

    In a batch, an error in one matrix ends the whole call, and the message names that matrix.

    References
    ----------
    - Jonker and Volgenant (1987), for shortest augmenting paths.
    - Bixby, Gregory, Lustig, Marsten and Shanno (1992), for sifting a dense matrix.

    Examples
    --------
    >>> import pdflow
    >>> best = pdflow.assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> best.cost, best.rows.tolist(), best.cols.tolist()
    (5, [0, 1, 2], [1, 0, 2])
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
