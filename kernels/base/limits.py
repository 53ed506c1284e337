"""The limits within which no kernel overflows. Preparation enforces them.

The cost of a simple path lies within ±PATH_COST_LIMIT, and starting prices lie within ±START_PRICE_LIMIT.

In the primal-dual methods all prices lie within ±PRICE_LIMIT. A node in deficit has always been in deficit, so it has
its starting price. A search gives a node a price that differs from such a node's by the costs of at most two paths.
Relaxation and global updates stop at PRICE_LIMIT. The total absolute surplus starts at no more than 2 * FLOW_LIMIT and
never grows.
"""

from typing import Any

import numpy as np

FLOW_LIMIT = 2**61  # on each capacity, and on the total surplus
PATH_COST_LIMIT = 2**58
START_PRICE_LIMIT = 2**60
PRICE_LIMIT = START_PRICE_LIMIT + 2 * PATH_COST_LIMIT

Index: Any = np.uint32  # unsigned, because Numba tests every signed index for wrap-around
Word: Any = np.int64  # for sums of indices, which Numba would otherwise make unsigned or real
Unsigned = Any  # for annotations: a node, an arc or a slot, as an unsigned NumPy integer of either width
INDEX_LIMIT = 2**31 - 1  # on nodes and on arcs, so that an Index can also number the two slots of every arc
