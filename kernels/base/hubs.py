"""A hub is a node with very many slots. A method may visit it often, and each time need only its cheapest few.

So slots are taken in blocks, and each block that begins within a hub has a *floor*: none of the hub's slots in it has
residual capacity and a cost plus head's price below that. Prices only rise, so a floor holds until one of the block's
slots gains residual capacity. It is then reset to NO_FLOOR, and the next scan of the block raises it again.
"""

from pdflow.kernels.base.jit import inline

# `python -m bench workloads tracking` measures these.
BLOCK_BITS = 6
BLOCK_SLOTS = 1 << BLOCK_BITS
HUB_SLOTS = 4 * BLOCK_SLOTS  # a node with more is a hub

NO_FLOOR = -(2**62)


def count_blocks(slots: int) -> int:
    return (slots >> BLOCK_BITS) + 1


@inline
def next_block(slot: int) -> int:
    """The first block that begins at or after this slot."""
    return (slot + BLOCK_SLOTS - 1) >> BLOCK_BITS
