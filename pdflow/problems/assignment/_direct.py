"""Matrices by kernels/matching/, which has none of a network's fixed costs, but may decline a matrix."""

import math
from collections.abc import Callable

import numpy as np

from pdflow._arrays import Floats, Indices, Numbers, Words
from pdflow._checks import check_memory
from pdflow._solver import Call
from pdflow._solver.traits import sample_of
from pdflow.kernels.matching.listing import COMPLETE
from pdflow.kernels.matching.solve import (
    DECLINED,
    DUALS,
    IN_FLOATS,
    NEGATED,
    SIZE,
    TRANSPOSED,
    VERDICT,
    match_sparse,
    match_stack,
)
from pdflow.kernels.matching.space import space_needed
from pdflow.problems._pairs import SparseCosts
from pdflow.problems.assignment._result import Assignment, Goal

# `python -m bench matching` measures these.
_MOST_PAIRS = 2_000_000  # that a matrix may list
_LEAST_BUDGET = 3_000_000  # of work on a matrix, in pairs scanned: about the fixed cost of sifting it
_WORK_PER_ENTRY, _WORK_PER_SIFTABLE_ENTRY = 10, 0.4  # more
_WIDE = 1.1  # columns for each row
_SAMPLE, _GATED_SHARE = 256, 0.1  # entries, and the share of them that equal the greatest in a gated matrix
_FEW_ENTRIES = 10_000  # the least budget is ample for these
_ENTRIES_BETWEEN_POLLS = 2_000_000  # for each thread
_ARCS_PER_ENTRY = 4  # an entry takes about as long as a pass over so many arcs

_FLOAT = np.dtype(np.float64)
_NEVER_STOP = np.zeros(1, np.int64)


def takes(given: Numbers, goal: Goal) -> bool:
    """Whether the kernel can be given this array. It works on floats."""
    return given.dtype.kind in "fiub" and given.size > 0 and not 2**52 < abs(goal.limit) < math.inf


def is_brief(entries: int) -> bool:
    """Whether a matrix is matched so soon that nothing need watch the clock or hear Ctrl-C meanwhile."""
    return entries <= _ENTRIES_BETWEEN_POLLS


def _watch(call: Call | None, entries: int, work: Callable[[Words], object]) -> None:
    if call is None or is_brief(entries):
        work(_NEVER_STOP)
    else:
        call.supervise([lambda: work(stop)], stop := np.zeros(1, np.int64))


def match_one(matrix: Numbers, goal: Goal, call: Call | None = None) -> Assignment | None:
    stack, limit, undo = _for_kernel(matrix[None], goal)
    _, short, long = stack.shape
    lines, results = np.empty((1, 2, short), np.int64), np.empty((1, DUALS + short + long))
    _watch(call, matrix.size, lambda stop: _run(stack, limit, undo, stop, lines, results))
    return _answer(lines, results, 0, len(matrix), matrix.dtype.kind)


def match_stored(costs: SparseCosts, goal: Goal, call: Call) -> Assignment | None:
    """For a sparse matrix, whose costs are those to minimise already."""
    if goal.partial and goal.limit < math.inf:
        costs = costs.up_to(goal.limit)
    (rows, cols, entries), (short, long), undo = costs.pairs, sorted(costs.shape), NEGATED * goal.maximize
    if costs.shape[0] > short:
        order = cols.argsort(kind="stable")
        rows, cols, entries, undo = cols[order], rows[order], entries[order], undo | TRANSPOSED
    budget, words = _LEAST_BUDGET + _WORK_PER_ENTRY * rows.size, space_needed(short, long, rows.size)
    check_memory(words * _FLOAT.itemsize, f"to match {costs.shape[0]:,} rows and {costs.shape[1]:,} columns")
    lines, results = np.empty((1, 2, short), np.int64), np.empty((1, DUALS + short + long))
    pairs, limit, scratch = (rows, cols, entries.astype(_FLOAT)), _ceiling(goal), np.empty(words, np.int64)
    _watch(call, rows.size, lambda stop: match_sparse(pairs, limit, budget, undo, scratch, stop, lines, results))
    return _answer(lines, results, 0, costs.shape[0], entries.dtype.kind)


def match_each(given: Numbers, goal: Goal, call: Call) -> list[Assignment | None]:
    """For a stack of matrices, which the call's team shares."""
    stack, limit, undo = _for_kernel(given, goal)
    count, short, long = stack.shape
    lines, results = np.empty((count, 2, short), np.int64), np.empty((count, DUALS + short + long))

    def match_part(stop: Words, rank: int) -> None:
        part = slice(done + size * rank // threads, done + size * (rank + 1) // threads)
        _run(stack[part], limit, undo, stop, lines[part], results[part])

    def match_parts(stop: Words) -> None:
        call.team.run(lambda rank: match_part(stop, rank), threads)

    with call.teamwork():
        done = 0
        while done < count:
            call.raise_if_late(done / count)
            threads = len(call.team.parts((count - done) * short * long * _ARCS_PER_ENTRY, count - done))
            size = min(threads * (_ENTRIES_BETWEEN_POLLS // (short * long) + 1), count - done)
            _watch(call, short * long, match_parts)
            done += size
    height, kind = given.shape[1], given.dtype.kind
    are_alike = kind == "f" and ((results[:, VERDICT] == IN_FLOATS) & (results[:, SIZE] == short)).all()
    if are_alike:  # then NumPy makes the views, which is quicker
        _, cost, _ = results[:, :DUALS].T.tolist()
        duals = results[:, DUALS:]
        return list(map(Assignment, cost, lines[:, 0], lines[:, 1], duals[:, :height], duals[:, height:]))
    return [_answer(lines, results, index, height, kind) for index in range(count)]


def _ceiling(goal: Goal) -> float:
    return math.inf if goal.partial else COMPLETE if goal.limit == math.inf else float(goal.limit)


def _for_kernel(given: Numbers, goal: Goal) -> tuple[Floats, float, int]:
    """Costs to minimise, with the shorter side as the rows; the limit; and what the kernel must undo."""
    maximize, partial, limit = goal
    stack, undo = (given.transpose(0, 2, 1), TRANSPOSED) if given.shape[1] > given.shape[2] else (given[:], 0)
    if maximize:
        stack, undo = np.negative(stack, dtype=_FLOAT, order="C"), undo | NEGATED
    else:
        stack = np.ascontiguousarray(stack, _FLOAT)
    if partial and limit < math.inf:
        stack = np.where(stack > limit, math.inf, stack)
    stack.setflags(False)  # type: ignore[call-arg]  # so that one compilation serves every array
    return stack, _ceiling(goal), undo


def _suits_sifting(matrix: Floats) -> bool:
    """Sifting does badly on a wide or a gated matrix."""
    short, long = matrix.shape
    sample = matrix.take(sample_of(matrix.size, _SAMPLE))
    return bool(long < _WIDE * short and np.mean(sample == sample.max()) < _GATED_SHARE)


def _run(stack: Floats, limit: float, undo: int, stop: Words, lines: Indices, results: Floats) -> None:
    _, short, long = stack.shape
    entries = short * long
    budget = _LEAST_BUDGET
    if entries > _FEW_ENTRIES:
        budget += int(entries * (_WORK_PER_SIFTABLE_ENTRY if _suits_sifting(stack[0]) else _WORK_PER_ENTRY))
    scratch = np.empty(space_needed(short, long, min(entries, _MOST_PAIRS)), np.int64)
    match_stack(stack, limit, budget, undo, scratch, stop, lines, results)


def _answer(lines: Indices, results: Floats, index: int, height: int, kind: str) -> Assignment | None:
    """`kind` is that of the user's array. Integers get an exact answer or none."""
    verdict, cost, size = results[index, :DUALS].tolist()
    if verdict == DECLINED or (verdict == IN_FLOATS and kind != "f"):
        return None
    duals, size = results[index, DUALS:], int(size)
    if verdict != IN_FLOATS:
        cost, duals = int(cost), duals.astype(np.int64)
    return Assignment(cost, lines[index, 0, :size], lines[index, 1, :size], duals[:height], duals[height:])
