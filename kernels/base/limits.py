"""The limits within which no kernel overflows. Preparation enforces them.

A simple path costs at most PATH_COST_LIMIT either way, and starting prices lie within START_PRICE_LIMIT. In the
primal-dual methods, a node in deficit has always been in deficit, so it has its starting price; a search prices nodes
within two paths of such a node; and relaxation stops at PRICE_LIMIT. So all prices lie within PRICE_LIMIT. The total
absolute surplus starts at no more than 2 * FLOW_LIMIT and never grows.
"""

import numpy as np

FLOW_LIMIT = 2**61
PATH_COST_LIMIT = 2**58
START_PRICE_LIMIT = 2**60
PRICE_LIMIT = START_PRICE_LIMIT + 2 * PATH_COST_LIMIT

Index = np.uint32  # unsigned, because Numba tests every signed index for wrap-around
INDEX_LIMIT = 2**31 - 1
