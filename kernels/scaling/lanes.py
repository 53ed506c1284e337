"""A lane is one thread's share of a phase: its queues of nodes, and its scratch space.

One thread at a time works in a lane. Between steps, the thread that leads the phase may move nodes among lanes.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Numbers, Words
from pdflow.kernels.base.atomics import CACHE_LINE
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.jitter import delay
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.rows import row

# `python -m bench methods` measures these, in its column for scaling.
PATH_SLOTS = 10  # the longest path of a partial augmentation
BLOCK = 8  # the words in a block of a bucket
OFFERS = 256  # that a global update collects before it applies them
_RANKS_PER_NODE, _EXTRA_RANKS = 2, 1024  # give the number of buckets. Greater distances share the last bucket
# `python -m bench cores` measures this.
_BINS = 256  # ranges of node numbers, by which a deal sorts

_MOST_RANKS = 2**25  # so that a price, a distance and a cost add up to less than NONE
_PADDING = 4 * CACHE_LINE  # the least length of a row, so that no two lanes write the same cache line

FRONT, BACK = range(2)  # the places in `Queue.cursor`
# The places in `Lane.words`.
(
    RELABELS,  # since the last global update
    ADVANCES,  # the slots that its paths have taken since then
    BLOCKS_END,  # the words of `blocks` that are in use
    HIGHEST,  # the highest rank that it has filed in this global update
    LONGEST_DELAY,  # in microseconds; 0 except in a stress test
    PLAIN_PUSH,  # 1 for a stress test's planted fault: a push that is not atomic
) = range(6)


class Queue(NamedTuple):
    cursor: Words  # FRONT and BACK only grow, until the queue is emptied
    ring: Indices  # its size is a power of two. Every entry names a node, so that looking ahead is safe


class Lane(NamedTuple):
    words: Words
    active: Queue  # nodes with surplus. Each such node is in one lane's queue, and only that lane lowers its surplus
    path: Indices  # the slots of the partial augmentation
    frontier: Queue  # nodes of the present rank that are still to be scanned
    bucket: Indices  # by rank: the place in `blocks` of its latest node, or 0
    blocks: Indices  # each holds the place of its bucket's previous node, and then BLOCK - 1 nodes
    offers: Words  # each is a key << 32 | a node
    random: Numbers  # for a stress test's delays


def new_lanes(count: int, nodes: int, arcs: int) -> Lane:
    """Each array has a row for each lane. Most of their length is for the worst case, and is never touched."""

    def rows(length: int, dtype: type[np.integer]) -> Numbers:
        return np.zeros((count, length), dtype)

    def queues() -> Queue:
        return Queue(cursor=rows(_PADDING, np.int64), ring=rows(1 << nodes.bit_length(), Index))

    ranks = min(_RANKS_PER_NODE * nodes + _EXTRA_RANKS, _MOST_RANKS)
    return Lane(
        words=rows(_PADDING, np.int64),
        active=queues(),
        path=rows(PATH_SLOTS + _PADDING, Index),
        frontier=queues(),
        bucket=rows(ranks, Index),
        blocks=np.empty((count, BLOCK * (2 * arcs // (BLOCK - 1) + ranks + 1)), Index),
        offers=rows(OFFERS + _PADDING, np.int64),
        random=rows(_PADDING, np.uint64),
    )


def new_spare(nodes: int) -> Indices:
    """The scratch space of `deal`."""
    return np.empty(_BINS + nodes, Index)


def queue_only(queues: Queue, nodes: Indices) -> None:
    """Put just these nodes in the first lane's queue, and empty the others'."""
    queues.cursor.fill(0)
    queues.ring[0, : nodes.size], queues.cursor[0, BACK] = nodes, nodes.size


@inline
def pause(lane: Lane) -> None:
    """In a stress test, give the other threads a chance to get in between two operations."""
    if lane.words[LONGEST_DELAY]:
        delay(lane.random, lane.words[LONGEST_DELAY])


@inline
def length_of(queue: Queue) -> int:
    return queue.cursor[BACK] - queue.cursor[FRONT]


@inline
def peek(queue: Queue, place: int) -> int:
    """The node that is `place` behind the front; any node, if the queue is shorter."""
    return queue.ring[Index((queue.cursor[FRONT] + place) & (queue.ring.size - 1))]


@inline
def enqueue_if(queue: Queue, node: int, wanted: bool) -> None:
    """The node is written in either case, which saves a branch."""
    queue.ring[Index(queue.cursor[BACK] & (queue.ring.size - 1))] = node
    queue.cursor[BACK] += wanted


@inline
def enqueue(queue: Queue, node: int) -> None:
    enqueue_if(queue, node, True)


@inline
def dequeue(queue: Queue) -> int:
    node = peek(queue, 0)
    queue.cursor[FRONT] += 1
    return node


@inline
def clear(queue: Queue) -> None:
    queue.cursor[FRONT] = queue.cursor[BACK] = 0


@inline
def total_length(queues: Queue) -> int:
    total = 0
    for lane in range(len(queues.cursor)):
        total += length_of(row(queues, lane))
    return total


@inline
def gather(queues: Queue) -> None:
    """Move every node to the first lane's queue."""
    first = row(queues, 0)
    for lane in range(1, len(queues.cursor)):
        other = row(queues, lane)
        while length_of(other):
            enqueue(first, dequeue(other))


@inline
def is_dealt(queues: Queue, count: int) -> bool:
    """Whether each of the first `count` lanes has nodes, and no other lane has."""
    is_so = True
    for lane in range(len(queues.cursor)):
        is_so &= (length_of(row(queues, lane)) > 0) == (lane < count)
    return is_so


@step
def deal(queues: Queue, count: int, spare: Indices) -> None:
    """Share all the nodes evenly among the first `count` lanes.

    They are sorted roughly by number first. Neighbours tend to have near numbers, and so stay in one core's cache.
    """
    ends, nodes, shift = spare[:_BINS], spare[_BINS:], 0
    while nodes.size >> shift >= _BINS:
        shift += 1
    for index in range(_BINS):
        ends[index] = 0
    for lane in range(len(queues.cursor)):
        queue = row(queues, lane)
        for place in range(length_of(queue)):
            ends[Index(peek(queue, place) >> shift)] += 1
    total = 0
    for index in range(_BINS):
        ends[index], total = total, total + ends[index]
    for lane in range(len(queues.cursor)):
        queue = row(queues, lane)
        for place in range(length_of(queue)):
            node = peek(queue, place)
            nodes[ends[Index(node >> shift)]] = node
            ends[Index(node >> shift)] += 1
        clear(queue)
    for lane in range(count):
        queue = row(queues, lane)
        for node in nodes[total * lane // count : total * (lane + 1) // count]:
            enqueue(queue, node)
