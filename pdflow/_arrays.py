"""Names for arrays that say what they hold. Every layer may import them."""

from typing import Any, TypeAlias

import numpy as np

Indices = np.ndarray[Any, np.dtype[np.integer[Any]]]  # nodes, arcs, slots, items, or places in another array
Amounts = np.ndarray[Any, np.dtype[np.int64]]  # whole flows, capacities, supplies, surpluses or weights
Money = np.ndarray[Any, np.dtype[np.signedinteger[Any]]]  # whole costs, prices, profits or distances
Words = np.ndarray[Any, np.dtype[np.int64]]  # counters, cursors, locks or settings, each at a named place
Codes = np.ndarray[Any, np.dtype[np.integer[Any]]]  # one of a few named values, for each node, arc or item
Mask = np.ndarray[Any, np.dtype[np.bool_]]
Bytes = np.ndarray[Any, np.dtype[np.uint8]]  # text
Floats = np.ndarray[Any, np.dtype[np.floating[Any]]]
Numbers = np.ndarray[Any, np.dtype[Any]]  # whole or real, as the user's data decide
Records: TypeAlias = Any  # structured. The type checker knows nothing of their fields
