"""Maximum flow with real capacities.

The capacities are scaled to suit a bound on the value, and rounded down, so the flow is feasible. The true capacity
of its cut proves how good the flow is. If that is not good enough, it is the bound for a solve at a finer scale.
"""

import math
import sys
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from pdflow._arrays import Amounts, Floats, Numbers
from pdflow._errors import InputError, TimeLimitError
from pdflow._precision import NEGLIGIBLE, TOLERANCE
from pdflow._scale import Scale, choose_scale
from pdflow._solution import Partial
from pdflow._solver.cuts import leaving, value_bound
from pdflow._solver.methods.pseudoflow import COLD, Answer
from pdflow._solver.passes import frozen
from pdflow.kernels.cut.terminals import Arcs

SolveIntegers = Callable[[Arcs, Amounts], Answer]

# Limits of range and precision.
_UNITS = 2**57  # in the largest scaled capacity; a few such arcs still add up to less than the kernel's limit
_LARGEST_VALUE = sys.float_info.max / 64  # a few times this is still a float
_LOOSE = 2**16  # a bound this many times the value allows large flows round cycles, whose round-off would hide it


def solve_real(arcs: Arcs, start: Numbers, solve: SolveIntegers) -> Answer:
    bound = value_bound(arcs, _LARGEST_VALUE)
    scale, ample = _scale_for(arcs.capacity, bound)
    while True:
        answer = _solve_scaled(arcs, scale, ample, start, solve)
        with np.errstate(over="ignore"):
            cut = float(arcs.capacity[leaving(arcs, answer.source_side)].sum())
        if cut >= bound / 2:  # the scale already suits the value
            break
        finer, ample = _scale_for(arcs.capacity, cut)
        resolved = cut - answer.value <= NEGLIGIBLE * answer.value
        if resolved and cut * _LOOSE > bound and (scale.exact or not finer.exact):
            break
        scale, bound = finer, cut
    if cut - answer.value > TOLERANCE * answer.value:
        raise InputError(f"the maximum flow lies from {answer.value:g} to {cut:g}, and is too large to resolve further")
    return answer


def _scale_for(capacity: Floats, bound: float) -> tuple[Scale, int]:
    """A scale for a value of at most `bound`, and a capacity in its units that no such flow saturates."""
    reach = 2 * bound or float(capacity.min(initial=1, where=capacity > 0))
    scale = choose_scale(capacity, limit=_UNITS, reach=reach)
    return scale, math.ceil(Fraction(reach) / scale.unit)


def _solve_scaled(arcs: Arcs, scale: Scale, ample: int, start: Numbers, solve: SolveIntegers) -> Answer:
    whole = arcs._replace(capacity=frozen(np.minimum(scale.to_integers(arcs.capacity, np.floor), ample)))
    try:
        answer = solve(whole, scale.to_integers(start.astype(float)) if start.size else COLD)
    except TimeLimitError as late:
        late.partial = late.partial and Partial(flow=scale.to_floats(late.partial.flow), price=late.partial.price)
        raise
    return answer._replace(value=scale.to_float(int(answer.value)), flow=scale.to_floats(answer.flow))
