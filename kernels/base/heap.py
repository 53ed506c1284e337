"""A binary heap in two arrays: the keys, least first, and an item for each. The caller keeps its size."""

from pdflow._arrays import Indices, Numbers
from pdflow.kernels.base.jit import inline
from pdflow.kernels.base.limits import Index, Unsigned


@inline
def sift_up(keys: Numbers, items: Indices, place: int, key: float, item: Unsigned) -> None:
    """Put an entry in the gap at `place`, or above it."""
    while place > 0:
        above = Index((place - 1) >> 1)
        if keys[above] <= key:
            break
        keys[Index(place)], items[Index(place)] = keys[above], items[above]
        place = (place - 1) >> 1
    keys[Index(place)], items[Index(place)] = key, item


@inline
def pop_least(keys: Numbers, items: Indices, size: int) -> None:
    """Remove the least entry, leaving `size`. Moving the gap down to a leaf first avoids an unpredictable branch."""
    place, below = 0, 1
    while below < size:
        below += keys[Index(below + 1)] < keys[Index(below)]
        keys[Index(place)], items[Index(place)] = keys[Index(below)], items[Index(below)]
        place, below = below, 2 * below + 1
    sift_up(keys, items, place, keys[Index(size)], items[Index(size)])
