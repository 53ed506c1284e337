"""Runs a compiled branch and bound on several threads. A worker gives its shallowest node to one that is idle."""

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Codes, Words
from pdflow.kernels.knapsack.items import IDLE, Incumbent, Items
from pdflow.kernels.knapsack.tree import (
    ANY,
    BACKTRACKS,
    BOUND,
    BOUNDS,
    COUNT,
    COUNTERS,
    DEPTH,
    FACTS,
    LAST_COUNT,
    OPEN,
    Tree,
)
from pdflow.problems.knapsack._run import Run
from pdflow.sched.threads import run_on_threads

_FIRST_DEPTH = 16  # rows in a new stack, which doubles whenever it is full


class Node(NamedTuple):
    state: Codes
    facts: Words


class Worker:
    """A search kernel, with its own stack of nodes, its own incumbent, and the kernel's other `arguments`."""

    def __init__(self, kernel: Callable[..., None], items: Items, incumbent: Incumbent, *arguments: Any) -> None:
        self._kernel, self._items, self._arguments = kernel, items, (incumbent, *arguments)
        self.tree = Tree(
            state=np.empty((_FIRST_DEPTH, items.weight.size), np.int8),
            facts=np.zeros((_FIRST_DEPTH, FACTS), np.int64),
            counters=np.zeros(COUNTERS, np.int64),
        )

    @property
    def open_nodes(self) -> int:
        return int(self.tree.counters[OPEN])

    def begin(self, node: Node) -> None:
        self.tree.state[0], self.tree.facts[0] = node.state, node.facts
        self.tree.counters[OPEN] = 1

    def advance(self) -> None:
        """Search until the kernel needs Python, first enlarging the stack if it is full."""
        state, facts = self.tree.state, self.tree.facts
        if self.open_nodes == len(facts):
            self.tree = self.tree._replace(state=np.vstack([state, state]), facts=np.vstack([facts, facts]))
        self._kernel(self._items, self.tree, *self._arguments)

    def give_up_shallowest(self) -> Node:
        state, facts = self.tree.state, self.tree.facts
        node = Node(state=state[0].copy(), facts=facts[0].copy())
        state[:-1], facts[:-1] = state[1:], facts[1:]
        self.tree.counters[OPEN] -= 1
        return node


class _Pool:
    """The open nodes that no worker holds. The lock guards them, the count of idle workers, and the IDLE word."""

    def __init__(self, run: Run, root: Node, workers: int) -> None:
        self._nodes = [root]
        self._run, self._workers, self._idle = run, workers, 0
        self._changed = threading.Condition()

    def work(self, worker: Worker) -> None:
        while (node := self._take()) is not None:
            worker.begin(node)
            while worker.open_nodes and not self._run.is_stopped:
                worker.advance()
                self._share(worker)

    @property
    def is_at_rest(self) -> bool:
        """Whether every worker is idle. Once the search is stopped, they stay so."""
        with self._changed:
            return self._idle == self._workers

    def open_facts(self, workers: list[Worker]) -> Words:
        """A row for each open node. Only approximate while the workers run."""
        with self._changed:
            waiting = [node.facts for node in self._nodes]
        return np.vstack(waiting + [worker.tree.facts[: worker.open_nodes] for worker in workers])

    def share_searched(self, workers: list[Worker]) -> float:
        """An estimate, which takes siblings to be equally hard."""
        return 1 - float(np.sum(0.5 ** self.open_facts(workers)[:, DEPTH]))

    def stop(self) -> None:
        with self._changed:
            self._run.stop()
            self._changed.notify_all()

    def _take(self) -> Node | None:
        """None once every worker is idle, or the search is stopped."""
        with self._changed:
            self._idle += 1
            self._announce()
            self._changed.wait_for(lambda: self._nodes or self._idle == self._workers or self._run.is_stopped)
            if not self._nodes or self._run.is_stopped:
                return None
            self._idle -= 1
            node = self._nodes.pop()
            self._announce()
            return node

    def _share(self, worker: Worker) -> None:
        with self._changed:
            while self._idle > len(self._nodes) and worker.open_nodes > 1:
                self._nodes.append(worker.give_up_shallowest())
                self._announce()

    def _announce(self) -> None:
        self._run.shared[IDLE] = self._idle - len(self._nodes)
        self._changed.notify_all()


def search(run: Run, state: Codes, workers: list[Worker]) -> None:
    """Search below `state`, and lower `run.bound` to that of the nodes that are left open."""
    facts = np.zeros(FACTS, np.int64)
    facts[BOUND], facts[COUNT], facts[LAST_COUNT] = run.bound, ANY, ANY
    pool = _Pool(run, Node(state=state, facts=facts), len(workers))

    def keep_going() -> bool:
        return run.keep_going(0.0 if run.call.progress is None else pool.share_searched(workers))

    try:
        run_on_threads([functools.partial(pool.work, worker) for worker in workers], pool.stop, keep_going)
    except KeyboardInterrupt:
        if not pool.is_at_rest:  # after a second Ctrl-C a worker may still hold a node that the bound would miss
            raise
        run.interrupted = True
    for worker in workers:
        run.nodes += int(worker.tree.counters[BOUNDS])
        run.backtracks += int(worker.tree.counters[BACKTRACKS])
    run.bound = min(run.bound, int(pool.open_facts(workers)[:, BOUND].max(initial=run.best)))
