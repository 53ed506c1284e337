"""The same calls go to pdflow's classes and to OR-Tools', and must give the same."""

import pickle

import numpy as np
import pytest

import pdflow
from pdflow import compat

min_cost_flow = pytest.importorskip("ortools.graph.python.min_cost_flow")
max_flow = pytest.importorskip("ortools.graph.python.max_flow")

LARGEST = 2**63 - 1


def comparable(value):
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tolist()
    return (
        (repr(value), str(value), f"{value}", int(value), bool(value))
        if hasattr(value, "name")
        else (type(value), value)
    )


class Both:
    """Calls a method of both, and returns pdflow's result."""

    def __init__(self, name):
        self.ours = getattr(compat, name)()
        self.theirs = getattr(min_cost_flow if name == "SimpleMinCostFlow" else max_flow, name)()

    def __getattr__(self, method):
        def call(*arguments, **named):
            ours, theirs = (getattr(each, method)(*arguments, **named) for each in (self.ours, self.theirs))
            assert comparable(ours) == comparable(theirs), method
            return ours

        return call

    def net_outflow(self):
        """Of several optimal flows the two may choose differently, so ours is checked by itself."""
        ours, outflow = self.ours, np.zeros(self.num_nodes(), np.int64)
        flows = ours.flows(np.arange(self.num_arcs()))
        for arc, flow in enumerate(flows.tolist()):
            assert 0 <= flow == ours.flow(arc) <= self.capacity(arc)
            np.add.at(outflow, [self.tail(arc), self.head(arc)], [flow, -flow])
        return flows, outflow


@pytest.mark.parametrize("name", ["SimpleMinCostFlow", "SimpleMaxFlow"])
def test_the_same_names_and_statuses(name):
    both = Both(name)
    public = [{each for each in dir(side) if not each.startswith("_")} for side in (both.ours, both.theirs)]
    assert public[0] == public[1]
    for status in both.theirs.Status.__members__:
        assert comparable(getattr(both.ours, status)) == comparable(getattr(both.theirs, status))
    assert getattr(compat.min_cost_flow if "Cost" in name else compat.max_flow, name) is getattr(pdflow.compat, name)


@pytest.mark.parametrize("seed", range(60))
def test_minimum_cost_flows(seed):
    random, both = np.random.default_rng(seed), Both("SimpleMinCostFlow")
    for _ in range(3):  # it is changed and solved again
        (tails, heads), costs = random.integers(0, 7, (2, 8)), random.integers(-3, 9, 8)
        arcs = both.add_arcs_with_capacity_and_unit_cost(tails, heads, random.integers(0, 9, 8), costs)
        both.add_arc_with_capacity_and_unit_cost(tail=int(tails[0]), head=np.int8(6), capacity=4, unit_cost=1)
        both.set_arc_capacities(arcs[:2], [3, 5])
        both.set_arc_capacity(0, seed % 4)
        supply = random.integers(-3, 4, 7)
        both.set_nodes_supplies(np.arange(7), supply)
        both.set_node_supply(0, int(supply[0] - supply.sum() * (seed % 5 > 0)))
        supply = np.array([both.supply(node) for node in range(both.num_nodes())])
        for solve in ("solve", "solve_max_flow_with_min_cost"):
            status, cost, shipped = getattr(both, solve)(), both.optimal_cost(), both.maximum_flow()
            if status == both.ours.OPTIMAL:
                flows, outflow = both.net_outflow()
                assert cost == sum(flow * both.unit_cost(arc) for arc, flow in enumerate(flows))
                assert outflow.clip(0).sum() == shipped and (outflow * (supply - outflow) >= 0).all()


@pytest.mark.parametrize("seed", range(40))
def test_maximum_flows(seed):
    random, both = np.random.default_rng(seed), Both("SimpleMaxFlow")
    for source, sink in random.integers(-1, 9, (4, 2)).tolist():
        arcs = both.add_arcs_with_capacity(*random.integers(0, 8, (3, 7)))
        both.add_arc_with_capacity(
            tail=1, head=2, capacity=LARGEST if seed % 4 == 0 and (source, sink) != (1, 2) else 3
        )
        both.set_arcs_capacity(arcs[:2], 4)
        if seed % 4 == 0 and (source, sink) == (1, 2):
            continue
        is_solved = both.solve(source=source, sink=sink) == both.ours.OPTIMAL and max(source, sink) < both.num_nodes()
        value, (_, outflow) = both.optimal_flow(), both.net_outflow()
        assert np.abs(outflow).sum() == 2 * value
        for side in ("get_source_side_min_cut", "get_sink_side_min_cut") if is_solved else ():
            ours, theirs = getattr(both.ours, side)(), getattr(both.theirs, side)()
            assert (ours[0], sorted(ours)) == (theirs[0], sorted(theirs))


@pytest.mark.parametrize(
    "arrays",
    [
        ([0, 1], [1, 2], 5, [1.7, -2.2]),
        ([[0], [1]], np.array([1, 2], np.uint8), 5, 1),
        (0, 1, 5, 1),
        ([], [], [], []),
        (range(2), (1, 2), np.array([LARGEST, 1], np.uint64), [True, False]),
    ],
)
def test_arrays_are_read_alike(arrays):
    both = Both("SimpleMinCostFlow")
    arcs = both.add_arcs_with_capacity_and_unit_cost(*arrays)
    for arc in range(both.num_arcs()):
        both.tail(arc), both.head(arc), both.capacity(arc), both.unit_cost(arc)
    both.set_nodes_supplies([4, 4], [1, 0])
    assert (both.num_nodes(), both.supply(4)) == (5, 0)
    both.add_arc_with_capacity_and_unit_cost(3, 4, np.float32(2.5), 1)
    assert both.solve() == both.ours.OPTIMAL
    both.flows(arcs)


@pytest.mark.parametrize("solve", ["solve", "solve_max_flow_with_min_cost"])
@pytest.mark.parametrize(
    ("arcs", "supply"),
    [
        ([], 0),
        ([(0, 1, -1, 1), (0, 1, 9, 2)], 3),
        ([(0, 1, 5, 2**62)], 3),
        ([(0, 1, 5, LARGEST), (0, 1, 5, 1)], 3),
        ([(0, 1, LARGEST, 1), (0, 1, LARGEST, 2)], 3),
        ([(0, 1, LARGEST, -1), (1, 0, LARGEST, 0)], 0),
        ([(0, 0, 5, -1)], 0),
    ],
)
def test_extremes(arcs, supply, solve):
    both = Both("SimpleMinCostFlow")
    for arc in arcs:
        both.add_arc_with_capacity_and_unit_cost(*arc)
    both.set_nodes_supplies([0, 1], [supply, -supply])
    getattr(both, solve)()
    both.optimal_cost()


@pytest.mark.parametrize("capacity", [5.0, np.float64(5), 2**63, "5"])
def test_one_number_must_be_an_integer(capacity):
    both = Both("SimpleMaxFlow")
    for side in (both.ours, both.theirs):
        with pytest.raises(TypeError):
            side.add_arc_with_capacity(0, 1, capacity)
    assert both.num_arcs() == both.num_nodes() == 0


def test_where_ortools_would_crash_or_saturate():
    problem = compat.SimpleMinCostFlow()
    problem.add_arc_with_capacity_and_unit_cost(0, 1, 2**40, 2**40)
    problem.set_nodes_supplies([0, 1], [2**40, -(2**40)])
    assert (problem.flow(0), problem.flows([0]).tolist()) == (0, [0])
    assert (problem.solve(), problem.optimal_cost()) == (problem.OPTIMAL, 2**80)
    assert pickle.loads(pickle.dumps(problem)).flow(0) == 2**40
    for call in (lambda: problem.flow(-1), lambda: problem.flows([1]), lambda: problem.supply(2)):
        with pytest.raises(IndexError, match="there is no"):
            call()
    for arrays in (([-1], [1], 1, 1), ([0], [1], [np.inf], 1), ([0, 1, 2], [1, 2], 1, 1)):
        with pytest.raises(pdflow.InputError):
            problem.add_arcs_with_capacity_and_unit_cost(*arrays)
    assert problem.num_arcs() == 1
