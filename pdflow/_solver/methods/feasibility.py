"""Whether any flow meets the supplies, whatever it costs: one maximum flow, by the pseudoflow method."""

from collections.abc import Callable

import numpy as np

from pdflow._arrays import Amounts, Indices
from pdflow._solver.methods.pseudoflow import COLD, within_capacity
from pdflow._solver.passes import frozen
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.cut.pseudoflow import mark_side, new_graph, new_pseudoflow, push_round
from pdflow.kernels.cut.terminals import INNER, Arcs, fold_terminals, load_arcs, new_waiting


class FeasibilityCheck:
    """It starts from any flow, and works in rounds, each of a few sweeps of the network."""

    def __init__(self, problem: Problem, start: Amounts = COLD) -> None:
        self._problem, self._start = problem, start
        self.rounds, self.has_ended = 0, False
        self.stranded: Indices | None = None  # once it has ended: the nodes that prove the problem infeasible, if any

    def run(self, most_rounds: float, keep_going: Callable[[], bool]) -> None:
        """Go on until it ends, or has had so many rounds in all."""
        while not self.has_ended and self.rounds < most_rounds and keep_going():
            if not self.rounds:
                self._load()
            self.has_ended = push_round(self._graph, self._state, self.rounds)
            self.rounds += 1
            if self.has_ended:
                self._conclude()

    def _load(self) -> None:
        problem, nodes, count = self._problem, self._problem.supply.size, self._problem.tail.size
        role = frozen(np.full(nodes, INNER, np.uint8))
        arcs = Arcs(tail=problem.tail, head=problem.head, capacity=problem.capacity, role=role)
        self._graph, self._state = new_graph(nodes, count), new_pseudoflow(nodes, count)
        fold_terminals(arcs, self._graph, new_waiting(nodes), self._state.surplus, self._state.surplus)
        self._state.surplus[:] = problem.supply
        load_arcs(arcs, self._graph, self._state, within_capacity(self._start, problem.capacity))

    def _conclude(self) -> None:
        """The nodes that the stuck surplus can reach hold all of the shortfall."""
        if self._state.surplus.any():
            mark_side(self._graph, self._state, side := np.empty(self._state.surplus.size, np.bool_))
            self.stranded = np.flatnonzero(side)
        del self._graph, self._state
