"""Runs a compiled branch and bound on several threads. A worker gives its shallowest node to one that is idle."""

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array
from pdflow.kernels.knapsack.items import IDLE, Incumbent, Items
from pdflow.kernels.knapsack.tree import ANY, BACKTRACKS, BOUND, BOUNDS, DEPTH, OPEN, SLOT, Tree
from pdflow.problems.knapsack._run import Run
from pdflow.sched.threads import run_on_threads

_FIRST_DEPTH = 16


class Node(NamedTuple):
    state: Array
    facts: Array


class Worker:
    """A kernel, with its stack of nodes and its own `tools`: the incumbent, and then its other arguments."""

    def __init__(self, kernel: Callable[..., None], items: Items, incumbent: Incumbent, *tools: Any) -> None:
        self._kernel, self._items, self._tools = kernel, items, (incumbent, *tools)
        state = np.empty((_FIRST_DEPTH, items.weight.size), np.int8)
        self.tree = Tree(state, np.zeros((_FIRST_DEPTH, SLOT + 1), np.int64), np.zeros(3, np.int64))

    @property
    def open_nodes(self) -> int:
        return int(self.tree.counters[OPEN])

    def begin(self, node: Node) -> None:
        self.tree.state[0], self.tree.facts[0] = node
        self.tree.counters[OPEN] = 1

    def advance(self) -> None:
        state, facts, counters = self.tree
        if self.open_nodes == len(facts):
            self.tree = Tree(np.vstack([state, state]), np.vstack([facts, facts]), counters)
        self._kernel(self._items, self.tree, *self._tools)

    def give_up_shallowest(self) -> Node:
        state, facts, counters = self.tree
        node = Node(state[0].copy(), facts[0].copy())
        state[:-1], facts[:-1] = state[1:], facts[1:]
        counters[OPEN] -= 1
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

    def open_facts(self, workers: list[Worker]) -> Array:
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


def search(run: Run, state: Array, workers: list[Worker]) -> None:
    """Search below `state`, and lower `run.bound` to that of the nodes that are left open."""
    pool = _Pool(run, Node(state, np.array([run.bound, 0, ANY, ANY, 0])), len(workers))

    def keep_going() -> bool:
        return run.keep_going(0.0 if run.call.progress is None else pool.share_searched(workers))

    try:
        run_on_threads([functools.partial(pool.work, worker) for worker in workers], pool.stop, keep_going)
    except KeyboardInterrupt:  # the workers have stopped, and their open nodes still give a bound
        run.interrupted = True
    for worker in workers:
        run.nodes += int(worker.tree.counters[BOUNDS])
        run.backtracks += int(worker.tree.counters[BACKTRACKS])
    run.bound = min(run.bound, int(pool.open_facts(workers)[:, BOUND].max(initial=run.best)))
