"""The steps of a global price update (Goldberg, 1997), which gives every surplus an admissible path to a deficit.

A node's *rank* is its distance to a deficit, in epsilons. The search goes backwards from the deficits, one rank at a
time, with a bucket for each rank (Dial, 1969). Then each price rises by its rank, or by the last rank if that is less.

A node's key is its price plus its rank times epsilon, so testing a slot reads one word of its head. Lanes lower keys
by compare-and-swap. So the ranks are exact, and each node is scanned once, however many threads take part.
"""

from pdflow._arrays import Words
from pdflow.kernels.base.adjacency import WORK_PER_NODE
from pdflow.kernels.base.atomics import compare_and_swap, load_relaxed, prefetch, prefetch_to_write, store_relaxed
from pdflow.kernels.base.jit import inline
from pdflow.kernels.base.limits import Index, Unsigned, Word
from pdflow.kernels.scaling.graph import (
    EPSILON,
    EPSILON_BITS,
    NONE,
    PRICE_LIMIT,
    SLOTS_PER_LINE,
    Working,
)
from pdflow.kernels.scaling.lanes import (
    ADVANCES,
    BLOCK,
    BLOCKS_END,
    HIGHEST,
    OFFERS,
    RELABELS,
    Lane,
    Queue,
    clear,
    dequeue,
    enqueue,
    enqueue_if,
    length_of,
    pause,
    peek,
)

# `python -m bench methods` measures these, in its column for scaling.
_BATCH = 64  # offers that are collected before they are applied
_AHEAD = 6  # places in the frontier: how early a node's slots are asked for
# `python -m bench cores` measures this.
_FEW_NODES = 64  # a lane finishes a frontier this short rather than have it dealt again


@inline
def forget(lane: Lane) -> None:
    """Clear what the last update left in a lane, and count its relabels and advances from 0."""
    clear(lane.frontier)
    for rank in range(lane.words[HIGHEST] + 1):
        lane.bucket[rank] = 0
    lane.words[HIGHEST] = lane.words[RELABELS] = lane.words[ADVANCES] = 0
    lane.words[BLOCKS_END] = BLOCK


@inline
def seed(working: Working, frontier: Queue, begin: int, end: int) -> None:
    """Give rank 0 to the deficits among these nodes, and no rank to the others."""
    for node in range(Index(begin), Index(end)):
        working.key[node] = NONE
        if working.surplus[node] < 0:
            working.key[node] = working.price[node]
            enqueue(frontier, node)


@inline
def has_rank_within(working: Working, node: int, level: int) -> bool:
    return load_relaxed(working.key, node) <= working.price[node] + level * EPSILON


@inline
def _file(lane: Lane, node: int, rank: int) -> None:
    """Add a node to the bucket of its new rank. Its entry in the old one stays, and is stale."""
    place = Word(lane.bucket[Index(rank)])
    if place == 0 or place % BLOCK == BLOCK - 1:
        lane.blocks[Index(lane.words[BLOCKS_END])], place = place, lane.words[BLOCKS_END]
        lane.words[BLOCKS_END] += BLOCK
        lane.words[HIGHEST] = max(lane.words[HIGHEST], rank)
    lane.blocks[Index(place + 1)], lane.bucket[Index(rank)] = node, place + 1


@inline
def open_bucket(working: Working, lane: Lane, frontier: Queue, level: int) -> None:
    """Add to `frontier` the nodes in the lane's bucket that still have this rank."""
    last = Word(lane.bucket[Index(level)])
    while last:
        block = last - last % BLOCK
        prefetch(lane.blocks, lane.blocks[Index(block)])
        for place in range(Index(block + 1), Index(last + 1)):
            node = lane.blocks[place]
            enqueue_if(frontier, node, not has_rank_within(working, node, level - 1))
        last = Word(lane.blocks[Index(block)])


@inline
def _lower_key(working: Working, lane: Lane, node: int, key: int, racing: bool) -> bool:
    while True:
        old = load_relaxed(working.key, node)
        if old <= key:
            return False
        if not racing:
            store_relaxed(working.key, node, key)
            return True
        pause(lane)
        if compare_and_swap(working.key, node, old, key):
            return True


@inline
def _apply_offers(working: Working, lane: Lane, count: int, level: int, racing: bool) -> None:
    """No rank falls below the present `level`, though a slot that a race left beyond epsilon would offer one."""
    for offer in lane.offers[:count]:
        prefetch_to_write(working.key, Index(offer))
        prefetch(working.price, Index(offer))
    for offer in lane.offers[:count]:
        node: Unsigned = Index(offer)
        price = Word(working.price[node])
        rank = min(max((Word(Index(offer >> 32)) - price) >> EPSILON_BITS, level), lane.bucket.size - 1)
        if _lower_key(working, lane, node, price + rank * EPSILON, racing):
            if rank == level:
                enqueue(lane.frontier, node)
            else:
                _file(lane, node, rank)


@inline
def _prefetch_frontier(working: Working, lane: Lane) -> None:
    later, nearer = peek(lane.frontier, 2 * _AHEAD), peek(lane.frontier, _AHEAD)
    prefetch(working.first, later)
    prefetch(working.price, later)
    begin, end = working.first[nearer], working.first[Index(nearer + 1)]
    prefetch(working.slots, begin)
    prefetch(working.slots, begin + SLOTS_PER_LINE)
    prefetch(working.slots, end - 1)
    prefetch(working.capacity, begin)


@inline
def scan(working: Working, lane: Lane, level: int, most_work: int, halt: Words, racing: bool) -> int:
    """Scan the frontier until it is empty, for about `most_work`, or until `halt` is set while it is long.

    Offers are collected without a branch, and applied in batches, so that many reads of keys are under way at once. A
    hub may need several batches. Returns the work done.
    """
    work = count = slot = end = base = 0
    while True:
        while count < OFFERS and (slot < end or (length_of(lane.frontier) and count < _BATCH)):
            if slot == end:
                _prefetch_frontier(working, lane)
                node = dequeue(lane.frontier)
                slot, end = Word(working.first[node]), Word(working.first[Index(node + 1)])
                base, work = working.price[node] + (level + 1) * EPSILON, work + WORK_PER_NODE + end - slot
            stop = min(end, slot + OFFERS - count)
            for place in range(Index(slot), Index(stop)):
                record = working.slots[place]
                other, key = record["head"], max(base - record["cost"], 0)
                lane.offers[Index(count)] = key << 32 | other
                count += (key < load_relaxed(working.key, other)) & (record["residual"] != working.capacity[place])
            slot = stop
        _apply_offers(working, lane, count, level, racing)
        count, waiting = 0, length_of(lane.frontier)
        if slot == end and (waiting == 0 or work >= most_work or (waiting > _FEW_NODES and load_relaxed(halt, 0))):
            return work


@inline
def raise_prices(working: Working, level: int, begin: int, end: int) -> bool:
    """Raise the prices of these nodes by their ranks, or by `level` if that is less. False if one would overflow."""
    highest = 0
    for node in range(Index(begin), Index(end)):
        raised = min(Word(working.key[node]), working.price[node] + level * EPSILON)
        highest = max(highest, raised)
        working.price[node], working.current[node] = raised, working.first[node]
    return highest <= PRICE_LIMIT
