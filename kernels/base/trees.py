"""Rooted trees in an array of records, one for each node. A node's children are a doubly linked list."""

from pdflow._arrays import Records
from pdflow.kernels.base.jit import inline
from pdflow.kernels.base.limits import Index, Unsigned

NONE: Unsigned = Index(2**32 - 1)  # in place of a node or a slot

# A record has these fields, and may have others.
TREE_FIELDS = [
    ("parent", Index),  # or NONE
    ("up", Index),  # the slot to the parent
    ("child", Index),  # the first child
    ("next", Index),  # the next sibling
    ("previous", Index),
]


@inline
def detach(tree: Records, node: int) -> None:
    place = tree[node]
    if place.previous == NONE:
        tree[place.parent].child = place.next
    else:
        tree[place.previous].next = place.next
    if place.next != NONE:
        tree[place.next].previous = place.previous
    place.parent = NONE


@inline
def attach(tree: Records, node: int, parent: int, up: int) -> None:
    place, sibling = tree[node], tree[parent].child
    place.parent, place.up, place.previous, place.next = parent, up, NONE, sibling
    tree[parent].child = node
    if sibling != NONE:
        tree[sibling].previous = node
