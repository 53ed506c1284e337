"""Maximum flows against their own certificate, SciPy, NetworkX with exact fractions, and published values."""

import dataclasses
import math
from fractions import Fraction

import networkx
import numpy as np
import pytest
from helpers import public_files
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

import pdflow
from pdflow import max_flow

INF = math.inf


def random_arcs(random, nodes, arcs):
    """With loops, parallel arcs, empty arcs, and arcs into the source and out of the sink."""
    return *random.integers(0, nodes, (2, arcs)), random.integers(0, 9, arcs)


def layered_arcs(random, width=40, depth=60):
    """Deep enough to take several rounds."""
    tail = np.repeat(np.arange(width * (depth - 1)), 3)
    head = (tail // width + 1) * width + (tail + random.integers(0, 4, tail.size)) % width
    ends = list(range(width)), list(range(width * (depth - 1), width * depth))
    return tail, head, random.integers(1, 1000, tail.size), *ends


def check(best, tail, head, capacity, source, sink):
    """In Python's integers: the flow is feasible, fills the cut, and the source side is what the sources can reach."""
    tail, head, capacity, flow = np.array(tail), np.array(head), np.array(capacity, object), best.flow.astype(object)
    side, nodes = best.source_side, best.source_side.size
    assert type(best.value) is int
    assert ((flow >= 0) & (flow <= capacity)).all()
    outflow = np.zeros(nodes, object)
    np.add.at(outflow, tail, flow)
    np.subtract.at(outflow, head, flow)
    assert not np.delete(outflow, np.append(source, sink)).any()
    assert np.sum(outflow[source]) == best.value == sum(capacity[best.cut])
    assert best.cut.tolist() == np.flatnonzero(side[tail] & ~side[head]).tolist()
    assert not side[sink].any()
    ahead, back, source = flow < capacity, flow > 0, np.atleast_1d(source)
    ends = np.r_[tail[ahead], head[back], np.full(source.size, nodes)], np.r_[head[ahead], tail[back], source]
    reached = breadth_first_order(csr_array((np.ones(ends[0].size), ends), (nodes + 1,) * 2), nodes)[0]
    assert sorted(reached[1:]) == np.flatnonzero(side).tolist()


def exact_value(tail, head, capacity, source, sink):
    graph = networkx.DiGraph()
    graph.add_nodes_from([source, sink])
    for one, other, amount in zip(tail.tolist(), head.tolist(), capacity, strict=True):
        graph.add_edge(one, other, capacity=graph.get_edge_data(one, other, {"capacity": 0})["capacity"] + amount)
    return networkx.maximum_flow_value(graph, source, sink)


def check_real(best, tail, head, capacity, source, sink):
    value = exact_value(tail, head, map(Fraction, capacity), source, sink)
    assert best.value == pytest.approx(float(value), rel=1e-9, abs=0)
    assert capacity[best.cut].sum() == pytest.approx(best.value, rel=1e-9, abs=0)
    assert ((best.flow >= 0) & (best.flow <= capacity)).all()
    nodes = best.source_side.size
    outflow = np.bincount(tail, best.flow, nodes) - np.bincount(head, best.flow, nodes)
    outflow[[source, sink]] -= best.value, -best.value
    assert np.abs(outflow).max() <= 1e-9 * best.value or best.value == 0


def test_the_smallest_source_side_is_chosen():
    best = max_flow([0, 1, 2, 3], [1, 2, 3, 4], [3, 3, 2, 2], 0, 4)
    assert (best.value, best.source_side.tolist(), best.cut.tolist()) == (2, [True] * 3 + [False] * 2, [2])


def test_the_cut_lists_empty_arcs():
    best = max_flow([0, 0], [1, 1], [4, 0], 0, 1)
    assert (best.value, best.flow.tolist(), best.cut.tolist()) == (4, [4, 0], [0, 1])


@pytest.mark.parametrize("wide", [7, 2**61 - 1, 2**63 - 1])
def test_opposite_arcs_keep_their_own_flows(wide):
    arcs = [0, 2, 1, 1, 2, 2], [1, 1, 2, 2, 1, 3], [9, wide, wide, 1, wide, 8]
    check(max_flow(*arcs, 0, 3), *arcs, 0, 3)


def test_no_arcs():
    best = max_flow([], [], [], 0, 1, nodes=3)
    assert (best.value, best.flow.size, best.source_side.tolist()) == (0, 0, [True, False, False])


@pytest.mark.parametrize("order", [1, -1])
def test_a_path_of_a_million_arcs(order):
    node = np.arange(1_000_001)[::order]
    best = max_flow(node[:-1], node[1:], 1, node[0], node[-1])
    assert (best.value, best.cut.tolist(), best.flow.min()) == (1, [0], 1)


@pytest.mark.parametrize(("nodes", "arcs", "trials"), [(2, 4, 10), (6, 18, 150), (30, 150, 100), (400, 2500, 10)])
def test_random_networks_agree_with_scipy(nodes, arcs, trials):
    random = np.random.default_rng(nodes)
    for _ in range(trials):
        tail, head, capacity = random_arcs(random, nodes, arcs)
        best = max_flow(tail, head, capacity, 0, 1, nodes=nodes)
        check(best, tail, head, capacity, 0, 1)
        matrix = csr_array((capacity.astype(np.int32), (tail.astype(np.int32), head.astype(np.int32))), (nodes, nodes))
        assert best.value == maximum_flow(matrix, 0, 1).flow_value


@pytest.mark.parametrize("wide", [None, 2**59, 2**63 - 1])
def test_each_start_serves_for_new_capacities(wide):
    random = np.random.default_rng(1)
    for _ in range(25):
        tail, head, capacity = random_arcs(random, 25, 120)
        best = None
        for _ in range(4):
            capacity = np.where(random.random(120) < 0.3, random.integers(0, 9, 120), capacity)
            if wide:
                capacity[((tail < 2) & (head > 3) & (head < 12)) | ((tail >= 12) & (head == 2))] = wide
            best = max_flow(tail, head, capacity, [0, 1], [2, 3], start=best, nodes=25)
            check(best, tail, head, capacity, [0, 1], [2, 3])


def test_a_start_that_is_still_best_is_kept():
    arcs = layered_arcs(np.random.default_rng(0))
    other = max_flow(*arcs, method="simplex")
    assert other.flow.tolist() != max_flow(*arcs).flow.tolist()
    assert max_flow(*arcs, start=other).flow.tolist() == other.flow.tolist()


@pytest.mark.parametrize("method", ["pd", "simplex", "scaling", "aspd1"])
def test_named_methods(method):
    random = np.random.default_rng(2)
    with pdflow.Solver(2) as solver:
        for _ in range(10):
            (tail, head, capacity), best = random_arcs(random, 12, 60), None
            for _ in range(2):
                best = max_flow(tail, head, capacity, [0, 1], 2, method, start=best, nodes=12, solver=solver)
                check(best, tail, head, capacity, [0, 1], 2)
                capacity = random.permutation(capacity)
        real = tail, head, random.random(60), 0, 2
        check_real(max_flow(*real, method, solver=solver), *real)


@pytest.mark.parametrize(("method", "unit"), [("auto", 1), ("auto", 0.25), ("pd", 1)])
def test_a_solve_resumes_after_its_time_limit(method, unit):
    tail, head, capacity, *ends = layered_arcs(np.random.default_rng(3))
    with pytest.raises(pdflow.TimeLimitError) as late:
        max_flow(tail, head, capacity * unit, *ends, method, time_limit=0)
    assert ((late.value.partial.flow >= 0) & (late.value.partial.flow <= capacity * unit)).all()
    best = max_flow(tail, head, capacity * unit, *ends, method, start=late.value.partial)
    whole = dataclasses.replace(best, value=int(best.value / unit), flow=(best.flow / unit).astype(int))
    check(whole, tail, head, capacity, *ends)


@pytest.mark.parametrize("method", ["auto", "simplex"])
@pytest.mark.parametrize("small", [3, 0.3])
def test_an_unlimited_path_is_named(method, small):
    with pytest.raises(pdflow.UnboundedError, match="from node 1 to node 4 along arcs 3, 1 and 4") as caught:
        max_flow([0, 2, 3, 1, 3], [2, 3, 2, 2, 4], [small, INF, INF, INF, INF], [0, 1], 4, method)
    assert caught.value.cycle == [3, 1, 4]


@pytest.mark.parametrize("method", ["auto", "simplex"])
def test_huge_integers_are_exact_or_refused(method):
    arcs = [0] * 5 + [1] + [2] * 5, [1] * 5 + [2] + [3] * 5
    capacity = [2**62] * 5 + [2**60 - 3] + [2**62] * 5
    check(max_flow(*arcs, capacity, 0, 3, method), *arcs, capacity, 0, 3)
    with pytest.raises(pdflow.InputError, match="larger units"):
        max_flow(*arcs, 2**62, 0, 3, method)


def test_short_decimals_are_exact():
    best = max_flow([0, 0, 1, 1, 2], [1, 2, 2, 3, 3], [1.5, 0.2, 0.1, 0.3, 9], 0, 3)
    assert (best.value, best.flow.tolist()) == (0.6, [0.4, 0.2, 0.1, 0.3, 0.3])
    assert best.source_side.tolist() == [True, True, False, False]


@pytest.mark.parametrize("huge", [1e9, 1e15, 1e30, 1e308, INF])
def test_a_huge_capacity_leaves_the_small_ones_exact(huge):
    best = max_flow([0, 0, 1, 1, 2, 2], [1, 1, 2, 2, 3, 3], [huge, huge, 0.1, 0.2, huge, huge], 0, 3)
    assert (best.value, best.cut.tolist()) == (0.3, [2, 3])


def test_whole_floats_may_add_up_past_the_integers():
    assert max_flow([0] * 3, [1] * 3, [4e18] * 3, 0, 1).value == 1.2e19
    with pytest.raises(pdflow.InputError, match="too large"):
        max_flow([0] * 3, [1] * 3, 1e308, 0, 1)


def test_a_zero_flow_still_has_the_smallest_side():
    assert max_flow([0, 1], [1, 2], [0.5, 1e-300], 0, 3).source_side.tolist() == [True, True, True, False]


@pytest.mark.parametrize("decades", [0, 6, 30, 300])
def test_real_capacities_agree_with_fractions(decades):
    random = np.random.default_rng(decades)
    for _ in range(30):
        (tail, head, _), best = random_arcs(random, 10, 45), None
        for _ in range(2):
            capacity = random.random(45) * 10 ** random.uniform(-decades, decades, 45)
            best = max_flow(tail, head, capacity, 0, 1, start=best, nodes=10)
            check_real(best, tail, head, capacity, 0, 1)


def test_the_arguments_are_left_as_they_were():
    arrays = [np.array(values) for values in ([0, 1], [1, 2], [5, 3])]
    max_flow(*arrays, 0, 2)
    assert [(each.tolist(), each.flags.writeable) for each in arrays] == [
        ([0, 1], True),
        ([1, 2], True),
        ([5, 3], True),
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": [1, -2]}, "capacity of arc 1 is -2, which is negative"),
        ({"capacity": [1, math.nan]}, "capacity of arc 1 is nan"),
        ({"capacity": [1]}, "capacity has length 1"),
        ({"head": [1]}, "head has length 1"),
        ({"tail": [0, -1]}, "tail of arc 1 is -1"),
        ({"head": [1.5, 2]}, "head of arc 0 is 1.5"),
        ({"head": [1, 2**40]}, "head of arc 1 is 1099511627776"),
        ({"tail": ["a", "b"]}, "not a number"),
        ({"sink": 0}, "node 0 is both"),
        ({"sink": []}, "sink is empty"),
        ({"source": [True, False, False]}, "not a mask"),
        ({"nodes": 2}, "head of arc 1 is 2"),
        ({"nodes": 2.5}, "nodes must be"),
        ({"method": "dinic"}, "method must be"),
        ({"workers": 0}, "workers must be"),
        ({"start": [1, 1]}, "start must be a MaxFlow"),
        ({"start": pdflow.Partial(np.zeros(5), np.zeros(3))}, "start has 5 arcs"),
        ({"start": pdflow.Partial(np.full(2, math.nan), np.zeros(3))}, "finite"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(pdflow.InputError, match=message):
        max_flow(**{"tail": [0, 1], "head": [1, 2], "capacity": [1, 1], "source": 0, "sink": 2} | changes)


@pytest.mark.parametrize(("path", "value"), public_files("max"))
def test_public_files(path, value):
    rows = [line.split() for line in path.read_text().splitlines()]
    tail, head, capacity = np.array([row[1:4] for row in rows if row[:1] == ["a"]], np.int64).T
    ends = {row[2]: int(row[1]) for row in rows if row[:1] == ["n"]}
    best = max_flow(tail, head, capacity, ends["s"], ends["t"])
    assert best.value == value
    check(best, tail, head, capacity, ends["s"], ends["t"])


def test_a_stray_node_number_does_not_exhaust_memory(monkeypatch):
    monkeypatch.setattr("pdflow.sched.host.available_memory", lambda: 10**9)
    with pytest.raises(pdflow.InputError, match="nodes 0 to 2,000,000,000 and 1 arcs: it needs about"):
        max_flow([0], [2 * 10**9], 1, 0, 1)


@pytest.mark.parametrize("method", ["auto", "scaling"])
def test_no_flow_goes_round_a_cycle(method, monkeypatch):
    monkeypatch.setattr("pdflow._solver.methods.pseudoflow._STEPS_BETWEEN_POLLS", 5)
    for seed in range(60):
        random = np.random.default_rng(seed)
        (tail, head), capacity = random.integers(0, 25, (2, 120)), random.integers(1, 9, 120) / (1 + seed % 2 * 2)
        best = pdflow.max_flow(tail, head, capacity, [0, 1], 24, method)
        used = best.flow > 0
        assert networkx.is_directed_acyclic_graph(networkx.DiGraph(zip(tail[used], head[used], strict=True)))
        outflow = np.bincount(tail, best.flow, 25) - np.bincount(head, best.flow, 25)
        assert outflow[2:] == pytest.approx([0] * 22 + [-best.value]) and (best.flow <= capacity).all()
        assert best.value == pytest.approx(capacity[best.cut].sum())
