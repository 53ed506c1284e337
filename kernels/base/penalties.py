"""Telling the ordinary costs that a flow pays from its penalties."""

import numpy as np

from pdflow._arrays import Floats
from pdflow._precision import PENALTY_GAP
from pdflow.kernels.base.jit import kernel


@kernel
def ordinary_range(paid: Floats) -> tuple[float, float]:
    """The least magnitude above 0, and the greatest that is no penalty. Both are inf if nothing is paid."""
    least = np.inf
    for cost in paid:
        least = min(least, abs(cost)) if cost else least
    known, greatest = 0.0, least
    while greatest > known:
        known = greatest
        for cost in paid:
            greatest = max(greatest, abs(cost)) if abs(cost) <= PENALTY_GAP * greatest else greatest
    return least, greatest
