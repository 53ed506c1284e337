"""`routes`, and a solution as a frame or a picture."""

import contextlib
import itertools

import numpy as np
import pytest
from helpers import random_network

import pdflow


def added_up(network, routes):
    flow = np.zeros(network.arcs, object)
    for route in routes:
        assert route.amount > 0 and len(set(route.nodes)) == len(route.arcs) + (not route.is_cycle)
        for arc, ends in zip(route.arcs, itertools.pairwise(route.nodes), strict=True):
            way = -1 if arc in route.backward else 1
            assert ends[::way] == (network.tail[arc], network.head[arc])
            flow[arc] += way * route.amount
    return flow


@pytest.mark.parametrize("unit", [1, 2**40 + 1, 0.1, np.pi * 1e-200])
@pytest.mark.parametrize("seed", range(12))
def test_routes_add_up_to_the_flow(seed, unit):
    whole = random_network(seed, 12, 60)
    network = whole.replace(**{name: getattr(whole, name) * unit for name in ("supply", "capacity", "lower")})
    routes = pdflow.routes(network, solution := pdflow.solve(network))
    error = 0 if isinstance(unit, int) else 1e-9 * unit
    assert np.abs(added_up(network, routes) - solution.flow).max() <= error
    assert len(routes) <= np.count_nonzero(solution.flow) + network.nodes and any(route.is_cycle for route in routes)
    paths = [route for route in routes if not route.is_cycle]
    assert all(network.supply[path.nodes[0]] > 0 > network.supply[path.nodes[-1]] for path in paths)


def test_routes_of_decimals_loops_and_negative_flows():
    network = pdflow.Network([0, 1, 2, 1], [1, 2, 1, 1], [0] * 4, [0] * 3, lower=-9)
    assert pdflow.routes(network, [0.3, 0.1, -0.2, 2]) == [
        pdflow.FlowRoute(arcs=(0, 1), nodes=(0, 1, 2), amount=0.1),
        pdflow.FlowRoute(arcs=(0, 2), nodes=(0, 1, 2), amount=0.2, backward=(2,)),
        pdflow.FlowRoute(arcs=(3,), nodes=(1, 1), amount=2),
    ]
    with pytest.raises(pdflow.InputError, match="has 1 flows, but the network has 4 arcs"):
        pdflow.routes(network, [1])


def test_a_long_path_is_one_route():
    chain = pdflow.Network(np.arange(50_000), np.arange(1, 50_001), np.ones(50_000), [0] * 50_001)
    assert [len(route.arcs) for route in pdflow.routes(chain, np.ones(50_000))] == [50_000]


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_a_solution_as_a_frame(library):
    network = pdflow.Network([0, 0, 0], [1, 1, 1], [2, 5, np.inf], [9, -9], [4, np.inf, 3], names=["mill", "shop"])
    frame = pdflow.solve(network).to_frame(network, library)
    columns = [np.asarray(frame[header]).tolist() for header in ("to", "flow", "cost", "capacity", "reduced_cost")]
    assert columns == [["shop"] * 3, [4, 5, 0], [8, 25, 0], [4, np.inf, 3], [-3, 0, np.inf]]


@pytest.mark.parametrize(("capacity", "title"), [(9, "Optimal cost 10"), (2, "Infeasible, short by 3")])
def test_pictures_from_python(tmp_path, capacity, title):
    network = pdflow.Network([0], [1], [2], [5, -5], capacity)
    with contextlib.ExitStack() as stack:
        caught = stack.enter_context(pytest.raises(pdflow.InfeasibleError)) if capacity < 5 else None
        result = pdflow.solve(network)
    result = caught.value if caught else result
    assert pdflow.draw(network, result).get_suptitle().startswith(title)
    pdflow.draw(network, result, tmp_path / "map.pdf", position=[(0, 0), (1, 2)])
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(pdflow.InputError, match="an x and a y for each of the 2 nodes"):
        pdflow.draw(network, result, position=[1, 2])
