"""Every function reads nodes, terminals and counts by the same rules."""

import numpy as np
import pytest

import pdflow
from pdflow.problems import cdma, expansion, knapsack

TAIL, HEAD = [0, 1, 2], [3, 3, 3]
SQUARE = [(0, 0), (0, 1), (1, 0), (1, 1)]
# From node 2 as the source or the gateway, each gives the value beside it.
BY_TERMINAL = {
    "max_flow": (lambda node: pdflow.max_flow(TAIL, HEAD, [1, 2, 7], node, 3).value, 7),
    "cheapest_max_flow": (lambda node: pdflow.cheapest_max_flow(TAIL, HEAD, [1, 2, 9], 1, node, 3).cost, 9),
    "expand_network": (lambda node: pdflow.expand_network(TAIL, HEAD, 1, 5, [1, 2, 9], node, 3, target=2).cost, 9),
    "expansion_curve": (lambda node: expansion.expansion_curve(TAIL, HEAD, 1, 5, [1, 2, 9], node, 3)[-1].cost, 45),
    "route_mesh": (lambda node: pdflow.route_mesh(SQUARE, [(3, 2)], 4, [0, 0, 0, 1], node, 9).utilization, 0.25),
}
BY_COUNT = {
    "workers": lambda count: pdflow.Solver(count).workers,
    "nodes": lambda count: pdflow.max_flow([0], [1], 1, 0, 1, nodes=count).source_side.size,
    "people": lambda count: pdflow.generate("assignment", people=count).nodes // 2,
    "solves": lambda count: pdflow.stress("deterministic", count).solves,
    "users": lambda count: len(cdma.random_codes(count)),
    "items": lambda count: knapsack.random_knapsack(count)[1].size,
}


@pytest.mark.parametrize("problem", BY_TERMINAL)
def test_a_terminal_may_be_given_in_any_form(problem):
    solve, expected = BY_TERMINAL[problem]
    for node in (2, 2.0, np.uint8(2), [2], (2, 2), {2}, frozenset([2]), range(2, 3), np.array([[2]])):
        assert solve(node) == pytest.approx(expected), node


@pytest.mark.parametrize("problem", BY_TERMINAL)
@pytest.mark.parametrize(
    ("node", "message"),
    [
        (np.array([False, False, True, False]), "not a mask"),
        (np.array([False, False, True, False], object), "not a mask"),
        (True, "not a mask"),
        ([], "is empty"),
        (-1, "is -1, but"),
        (1.5, "is 1.5, but"),
        ("2", "is '2', which is not a number"),
    ],
)
def test_a_wrong_terminal_is_refused(problem, node, message):
    with pytest.raises(pdflow.InputError, match=message):
        BY_TERMINAL[problem][0](node)


@pytest.mark.parametrize("problem", [name for name in BY_TERMINAL if name != "route_mesh"])
def test_a_matrix_of_sources_is_refused(problem):
    with pytest.raises(pdflow.InputError, match="one-dimensional"):
        BY_TERMINAL[problem][0]([[0, 1], [2, 0]])


@pytest.mark.parametrize("count", [3, 300])
def test_the_least_node_that_is_both_a_source_and_a_sink_is_named(count):
    with pytest.raises(pdflow.InputError, match="node 1 is both"):
        pdflow.max_flow([0], [1], 1, np.arange(count), [count + 7, 2, 1])


def test_the_looser_forms_that_were_released_still_work():
    links, gateways = np.array([["3", "2"]], object), np.array([["2", "0"], ["1", "0"]], object)
    assert pdflow.route_mesh(SQUARE, links, 4, [0, 0, 0, 1], gateways, 9).utilization == pytest.approx(0.25)
    assert (pdflow.generate("image", True, side=3).supply == pdflow.generate("image", 1, side=3).supply).all()


@pytest.mark.parametrize("name", BY_COUNT)
def test_counts(name):
    assert [BY_COUNT[name](count) for count in (3, 3.0, np.int8(3))] == [3, 3, 3]
    for wrong in (0, 2.5, True, "3", float("nan"), float("inf")):
        with pytest.raises(pdflow.InputError, match=f"{name} must be a whole number"):
            BY_COUNT[name](wrong)
