"""The merge, driven in one process through chosen interleavings with copies of any age."""

import numpy as np
import pytest

import pdflow
from pdflow._prepare import prepare
from pdflow._primal_dual import _load, _unload
from pdflow._watch import Watch
from pdflow.kernels.iteration import _close_entry, _push, clear_journal, drain
from pdflow.kernels.jit import kernel
from pdflow.kernels.merge import merge
from pdflow.kernels.parallel import new_private
from pdflow.kernels.replica import Log, refresh
from pdflow.sched.layout import Shape, bytes_needed, lay_out


@kernel
def copy_master(shared, own, merged):
    refresh(shared.graph, shared.pair, shared.log, own.replica, own.journal, merged)
    clear_journal(own.journal)


@kernel
def iterate(shared, own, source):
    return drain(shared.graph, own.replica.pair, own.search, own.journal, source)


@kernel
def record_relaxation(shared, own, node, price, slot, amount):
    own.journal.node[0] = node
    own.replica.pair.price[node] = own.journal.price[0] = price
    _close_entry(own.journal, 1, 0, 0, False, 1)
    _push(shared.graph, own.replica.pair, own.journal, slot, amount)


@kernel
def merge_journal(shared, own):
    return merge(shared.graph, shared.pair, shared.log, own.replica, own.journal)


class Machine:
    def __init__(self, network, relax_by_worker, ring=4096):
        self.network = network
        shape = Shape(network.nodes, network.arcs, len(relax_by_worker))
        shared = lay_out(bytearray(bytes_needed(shape)), shape)
        self.shared = shared._replace(log=Log(shared.log.written, shared.log.node[:ring], shared.log.slot[:ring]))
        self.problem = prepare(network, Watch(None, None))
        _load(self.shared, self.problem, None)
        self.workers = [new_private(network.nodes, 2 * network.arcs, relax) for relax in relax_by_worker]
        self.merged = [0] * len(self.workers)

    def search(self, worker, sources):
        own = self.workers[worker]
        copy_master(self.shared, own, self.merged[worker])
        assert all(map(np.array_equal, own.replica.pair, self.shared.pair))
        for source in sources:
            assert iterate(self.shared, own, source) == 0

    def merge(self, worker):
        """Merge, check the paper's invariants, and return the number of paths discarded."""
        before, in_deficit = self.shared.pair.price.copy(), self.shared.pair.surplus < 0
        self.merged[worker], _, discarded = merge_journal(self.shared, self.workers[worker])
        (flow, price, _), problem = _unload(self.shared), self.problem
        reduced_cost = problem.cost + price[problem.head] - price[problem.tail]
        assert ((flow >= 0) & (flow <= problem.capacity)).all()
        assert (reduced_cost[flow < problem.capacity] >= 0).all()
        assert (reduced_cost[flow > 0] <= 0).all()
        assert (price >= before).all()
        assert (price == before)[in_deficit & (self.shared.pair.surplus < 0)].all()
        return discarded

    def sources(self):
        return np.flatnonzero(self.shared.pair.surplus > 0)

    def verify(self):
        flow, price, _ = _unload(self.shared)
        pdflow.verify(self.network, pdflow.Solution(int(flow @ self.network.cost), flow, price))


def test_a_path_from_before_a_relaxation_does_not_break_slackness():
    # As printed, Section 4's merge gives prices (0, 3, 3) here, with flow on C->B, which needs 3 >= 1 + 3.
    a, b, c = range(3)
    network = pdflow.Network([b, b, c], [a, c, b], [3, 0, 1], [-3, 2, 1], [3, 3, 1])
    machine = Machine(network, [True, False])
    machine.search(0, [])
    record_relaxation(machine.shared, machine.workers[0], c, 1, machine.shared.graph.forward[2], 1)
    machine.search(1, [b])
    assert machine.workers[1].replica.pair.price.tolist() == [0, 3, 3]
    assert machine.merge(0) == 0
    assert _unload(machine.shared).flow.tolist() == [0, 0, 1]
    assert machine.merge(1) == 1
    machine.search(1, [b])
    assert machine.merge(1) == 0
    assert _unload(machine.shared).flow.tolist() == [3, 0, 1]
    machine.verify()


def feasible_network(rng):
    nodes = rng.integers(2, 9)
    tail, head = rng.integers(0, nodes, (2, 3 * nodes))
    capacity = rng.integers(0, 5, tail.size)
    flow = rng.integers(0, capacity + 1)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
    return pdflow.Network(tail, head, rng.integers(-1, 6, tail.size), supply.astype(int), capacity)


@pytest.mark.parametrize("ring", [2, 4096])
@pytest.mark.parametrize("relax", [False, True])
def test_random_interleavings_keep_the_invariants_and_end(relax, ring):
    rng = np.random.default_rng(ring + relax)
    discarded = 0
    for _ in range(1000):
        machine, searching = Machine(feasible_network(rng), [relax, relax, False], ring), set()
        for worker in rng.integers(0, 3, 1000):
            if not machine.sources().size:
                break
            if worker in searching:
                discarded += machine.merge(worker)
            else:
                machine.search(worker, rng.choice(machine.sources(), rng.integers(1, 3)))
            searching ^= {worker}
        machine.verify()
    assert discarded > 0
