"""Every answer is checked against Definitions 1 and 2 written out in loops, and a dense program built from them."""

import itertools
import math
import threading
from types import SimpleNamespace

import networkx as nx
import numpy as np
import psutil
import pytest
from scipy.optimize import linprog

import pdflow
from pdflow import route_mesh
from pdflow._cli.experiments.mesh import random_mesh
from pdflow._solver import Call
from pdflow.problems.mesh import _program, link_utilization, links_in_range
from pdflow.problems.mesh._model import Mesh
from pdflow.problems.mesh._paths import disjoint_shortest_paths
from pdflow.problems.mesh._routing import ACTIVE_SCHEMES, SCHEMES
from pdflow.sched import errands, milp

CHAIN = {
    "position": [(x, 0) for x in range(6)],
    "links": [(x, x + 1) for x in range(5)],
    "capacity": 1,
    "demand": [1, 0, 0, 0, 0, 0],
    "gateway": 5,
    "interference_range": 1,
}


@pytest.fixture(params=[math.inf, 0], ids=["direct", "columns"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(_program, "_DIRECT_UP_TO", request.param)
    monkeypatch.setattr(_program, "_ROWS_AT_ONCE", 5)


def utilization_matrix(position, links, capacity, reach):
    near = [[math.dist(one, other) <= reach for other in position] for one in position]
    return np.array([[any(near[i][k] for i in own for k in other) for other in links] for own in links]) / capacity


def least_peak(position, links, capacity, demand, gateway, reach, is_open=None):
    """Section IV-A's program, dense and whole."""
    is_open = np.ones(len(links), bool) if is_open is None else np.array(is_open)
    rows = utilization_matrix(position, links, capacity, reach)[is_open][:, is_open]
    nodes = np.setdiff1d(range(len(position)), gateway)
    out = (nodes[:, None] == links[is_open, 0]) * 1.0 - (nodes[:, None] == links[is_open, 1])
    ub, eq = np.c_[rows, rows, -np.ones(len(rows))], np.c_[out, -out, np.zeros(len(nodes))]
    result = linprog(np.r_[np.zeros(2 * len(rows)), 1], ub, np.zeros(len(rows)), eq, demand[nodes])
    return result.fun if result.success else math.inf


def checked(mesh, scheme="mlu", **options):
    """The routing, once its routes, flows and utilizations are seen to agree with each other and with the demand."""
    position, links, capacity, demand, gateway, reach = mesh
    routing = route_mesh(*mesh, scheme, **options)
    flow, shares = np.zeros((len(links), 2)), np.zeros(len(position))
    for route in routing.routes:
        assert route.nodes[-1] in np.ravel(gateway) and len(set(route.nodes)) == len(route.nodes) and route.share > 0
        shares[route.nodes[0]] += route.share
        for link, hop in zip(route.links, itertools.pairwise(route.nodes), strict=True):
            assert set(hop) == set(links[link])
            flow[link, int(hop[0] != links[link][0])] += route.share * demand[route.nodes[0]]
    assert np.allclose(np.delete(shares - (demand > 0), gateway), 0, atol=1e-12)
    assert np.allclose(routing.flow, flow, atol=0)
    utilization = utilization_matrix(position, links, capacity, reach) @ flow.sum(axis=1)
    assert np.allclose(routing.link_utilization, utilization, atol=0)
    counted = utilization[flow.any(axis=1)] if scheme in ACTIVE_SCHEMES else utilization
    reached = 0 if routing.bottleneck is None else utilization[routing.bottleneck]
    assert np.allclose([counted.max(), reached], routing.utilization, atol=0)
    assert routing.bound <= routing.utilization
    return routing


def active_peak(routing):
    return routing.link_utilization[routing.flow.any(axis=1)].max()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_path_of_five_hops_carries_a_fifth(scheme):
    assert route_mesh(**CHAIN, scheme=scheme).utilization == pytest.approx(5)


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ([(1, 3), (2, 2), (3, 1), (4, 2), (5, 3)], 7),  # its middle node is in range of the first path's
        ([(3, y) for y in range(-3, 4)], 9),  # it crosses the first at a node
    ],
)
def test_two_paths_carry_a_seventh_or_a_ninth(second, expected):
    paths = [(x, 0) for x in range(7)], second
    position = sorted({*paths[0], *second})
    links = [[position.index(point) for point in hop] for path in paths for hop in itertools.pairwise(path)]
    assert link_utilization(position, links, 54, 1, 1).max() == pytest.approx(expected / 54)


def test_a_node_exactly_at_the_range_is_within_it():
    assert len(links_in_range([(0.1 * x, 0) for x in range(20)], 0.1)) == 19


@pytest.mark.parametrize("seed", range(8))
def test_mlu_agrees_with_the_whole_program(either_way, seed):
    *data, _, _ = random_mesh(12 + 2 * seed, 6, seed)
    mesh = *data, [0, 3, 9] if seed % 2 else 0, (0, 150, 300)[seed % 3]
    routing = checked(mesh)
    assert routing.utilization == pytest.approx(least_peak(*mesh), rel=1e-6)
    assert routing.optimal and not routing.flow.all(axis=1).any()


@pytest.mark.parametrize("seed", range(6))
def test_each_scheme_is_at_least_as_good_as_the_one_it_builds_on(either_way, seed):
    mesh = random_mesh(25, 8, seed)
    mlu, active, constrained, both, shortest = (checked(mesh, scheme) for scheme in SCHEMES)
    assert mlu.utilization <= constrained.utilization * (1 + 1e-6) <= shortest.utilization * (1 + 2e-6)
    assert active.utilization <= active_peak(mlu) and both.utilization <= active_peak(constrained)
    hops = nx.shortest_path_length(nx.Graph(mesh[1].tolist()), 0)
    assert all(len(route.links) == hops[route.nodes[0]] for r in (constrained, both, shortest) for route in r.routes)
    assert constrained.optimal and len(shortest.routes) == 8


@pytest.mark.parametrize("seed", range(4))
def test_algorithm_2_finds_the_most_disjoint_shortest_paths(seed):
    mesh = Mesh(*random_mesh(40, 39, seed))
    graph = nx.Graph(mesh.links.tolist())
    hops = nx.shortest_path_length(graph, 0)
    downhill = nx.DiGraph((tail, head) for tail, head in graph.to_directed().edges if hops[tail] > hops[head])
    for source, paths in zip(mesh.sources.tolist(), disjoint_shortest_paths(mesh, Call()), strict=True):
        assert len(paths) == nx.edge_connectivity(downhill, source, 0)
        assert len(set(itertools.chain(*paths))) == len(paths) * hops[source]


def test_an_idle_link_between_two_paths_is_not_a_bottleneck():
    """As in Figures 6 and 7: it hears both paths, which don't hear each other."""
    side = [(x, 1.5) for x in range(6)]
    position = [*side, *((x, -y) for x, y in side), (2, 0.5), (2, -0.5)]
    links = np.array([(x, x + 1) for x in range(13) if x not in (5, 11)])
    mesh = position, links, 1, np.bincount([0, 6], minlength=14), [5, 11], 1.5
    assert checked(mesh).utilization == pytest.approx(8)
    assert checked(mesh, "mlu-a").utilization == checked(mesh, "mlu-apc").utilization == pytest.approx(5)


@pytest.mark.parametrize("seed", range(4))
def test_exact_agrees_with_trying_every_set_of_links(seed):
    random = np.random.default_rng(seed)
    links = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (1, 4)])
    mesh = random.random((6, 2)), links, random.uniform(1, 3, 7), np.array([0, 0, 1, 2, 0, 0]), 0, 0.3 * (seed % 2)
    if seed >= 2:
        mesh[2][[1, 4]] = math.inf
    sets = (each for each in itertools.product([False, True], repeat=7) if sum(each) >= 3 and (each[0] or each[5]))
    routing = checked(mesh, "mlu-a", exact=True)
    assert routing.optimal
    assert routing.utilization == pytest.approx(min(least_peak(*mesh, each) for each in sets), rel=1e-5)
    constrained = checked(mesh, "mlu-apc", exact=True)
    assert constrained.optimal
    assert routing.bound <= constrained.utilization * (1 + 1e-6) <= checked(mesh, "mlu-apc").utilization * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_links_of_unlimited_capacity(either_way, seed):
    position, links, capacity, *rest = random_mesh(12, 4, seed)
    capacity[np.random.default_rng(seed).random(len(links)) < (seed + 1) / 4] = math.inf
    mesh = position, links, capacity, *rest
    routings = {scheme: checked(mesh, scheme) for scheme in SCHEMES}
    assert routings["mlu"].optimal and routings["mlu"].utilization == pytest.approx(least_peak(*mesh))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_link_that_is_down_is_as_good_as_absent(scheme):
    position, links = [(x, 0) for x in range(4)], [(0, 1), (2, 3), (1, 2)]
    routing = route_mesh(position, links, [1, 1, 0], [0, 1, 1, 0], [0, 3], 0.5, scheme)
    assert (routing.utilization, routing.link_utilization.tolist()) == (1, [1, 1, 0])


def test_an_interrupted_exact_solve_leaves_nothing_running(monkeypatch):
    def interrupt(child, argument):
        raise KeyboardInterrupt

    monkeypatch.setattr(errands, "_send", interrupt)
    before = psutil.Process().children()
    with pytest.raises(KeyboardInterrupt):
        route_mesh(*random_mesh(30, 10, 1), "mlu-a", exact=True)
    assert psutil.Process().children() == before


def test_an_error_from_the_poll_is_not_blamed_on_highs():
    def fail():
        raise EOFError

    with pytest.raises(EOFError):
        milp.run_milp(60, fail, c=[1], options={})


@pytest.mark.parametrize("program", ["/no/such/python", "true"])
def test_a_process_that_fails_is_a_clear_error(monkeypatch, program):
    monkeypatch.setattr(errands, "python_command", lambda _: [program])
    with pytest.raises(pdflow.Error, match="HiGHS could not be run"):
        route_mesh(*random_mesh(30, 10, 1), "mlu-a", exact=True)


def test_highs_is_not_awaited_past_the_time_limit():
    assert milp.run_milp(0, lambda: False, c=[1], options={}) is None


def test_what_highs_prints_is_discarded(capfd):
    assert milp.run_milp(
        math.inf, lambda: True, c=[-1], integrality=[1], bounds=(0, 2.5), options={"disp": True}
    ).x == [2]
    assert capfd.readouterr() == ("", "")


def test_running_out_of_time(monkeypatch):
    mesh = random_mesh(30, 10, 1)
    with pytest.raises(pdflow.TimeLimitError, match="the mesh was not routed within the time limit of 0 s"):
        route_mesh(*mesh, time_limit=0)
    start, solve = checked(mesh), _program.Program.solve

    def solve_once(program, is_open):
        plan = solve(program, is_open)
        program.call.time_limit = 0
        return plan

    monkeypatch.setattr(_program.Program, "solve", solve_once)
    routing = checked(mesh, "mlu-a", exact=True)
    assert routing.utilization == active_peak(start) and not routing.optimal


@pytest.mark.parametrize("seed", range(6))
def test_numbers_of_very_different_sizes(either_way, seed):
    position, links, _, demand, gateway, reach = random_mesh(20, 10, seed)
    random = np.random.default_rng(seed)
    capacity, demand = 10 ** random.uniform(3, 9, len(links)), demand * 10 ** random.uniform(-20, -5, 20)
    mesh = position, links, capacity, demand, gateway, reach
    assert checked(mesh).optimal and checked(mesh, "mlu-pc").optimal
    checked(mesh, "mlu-a")


def test_the_method_does_not_change_the_paths():
    position, links, _, *rest = random_mesh(30, 10, 0)
    routes = [route_mesh(position, links, 1, *rest, "sp", method).routes for method in ("pd", "simplex")]
    assert routes[0] == routes[1]


def test_sources_that_are_cut_off_are_named():
    cut = CHAIN | {"capacity": [1, 1, 0, 1, 1], "demand": [1, 0, 2.5, 1, 0, 0]}
    with pytest.raises(pdflow.InfeasibleError, match="sources 'a', 'c' have no route") as caught:
        route_mesh(**cut, names=list("abcdef"))
    assert (caught.value.nodes, caught.value.shortfall) == ([0, 2], 3.5)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_nothing_to_route(scheme):
    routing = route_mesh([(0, 0), (5, 5)], [], 1, [3, 0], 0, 1, scheme)
    assert (routing.utilization, routing.routes, routing.bottleneck, routing.flow.shape) == (0, (), None, (0, 2))
    assert (
        route_mesh(**CHAIN | {"capacity": [0, 1, 1, 1, 1], "demand": [0, 0, 0, 0, 1, 0]}, scheme=scheme).utilization
        == 1
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [1, 2, 3]}, "row of coordinates"),
        ({"position": [(0, math.nan)] * 6}, "position of node 0"),
        ({"links": [(0, 6)]}, "end of link 0 is 6, but the nodes are 0 to 5"),
        ({"links": [(0, 1.5)]}, "end of link 0 is 1.5"),
        ({"links": [(2, 2)]}, "joins node 2 to itself"),
        ({"links": [(0, 1, 2)]}, "row of two nodes"),
        ({"links": None}, "either the links or"),
        ({"transmission_range": 1}, "not both"),
        ({"capacity": [1, 2]}, "one per link"),
        ({"capacity": math.nan}, "capacity of every link is nan"),
        ({"demand": math.inf}, "demand of every node is inf"),
        ({"capacity": [1, 1, 1, 1, 1e12]}, "over a factor"),
        ({"capacity": "1"}, "is '1', which is not a number"),
        ({"demand": [1, -1, 0, 0, 0, 0]}, "demand of node 1 is -1"),
        ({"gateway": -1}, "gateway is -1"),
        ({"gateway": []}, "gateway is empty"),
        ({"gateway": [False] * 5 + [True]}, "not a mask"),
        ({"interference_range": -1}, "0 or more"),
        ({"scheme": "MLU"}, "scheme must be one of"),
        ({"exact": True}, "not a heuristic"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"method": "quick"}, "method must be"),
        ({"names": ["a"]}, "names has length 1"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(pdflow.InputError, match=message):
        route_mesh(**CHAIN | change)


def test_a_thousand_nodes_are_proved_optimal():
    random = np.random.default_rng(0)
    position = np.array(list(itertools.product(range(32), repeat=2))) + random.uniform(-0.2, 0.2, (1024, 2))
    links = links_in_range(position, 1.6)
    capacity, demand = random.uniform(1, 100, len(links)), random.random(1024) < 1 / 3
    routing = route_mesh(position, links, capacity, demand, 500, 1.6)
    sent = np.bincount(links.ravel(), (routing.flow - routing.flow[:, ::-1]).ravel())
    assert routing.optimal and np.allclose(np.delete(sent - demand, 500), 0)


def test_the_time_limit_covers_a_wait_for_a_busy_solver():
    taken, release = threading.Event(), threading.Event()

    def hold(_):
        taken.set()
        release.wait()

    with pdflow.Solver(1) as solver:
        solver.submit(pdflow.Network([0], [1], [1], [1, -1]), progress=hold)
        taken.wait()
        try:
            with pytest.raises(pdflow.TimeLimitError, match="the mesh was not routed within the time limit of 0.1 s"):
                pdflow.route_mesh([[0, 0], [1, 0]], [[0, 1]], 1, [0, 1], 0, 2, time_limit=0.1, solver=solver)
        finally:
            release.set()


@pytest.mark.parametrize("status", [2, 4])
def test_the_known_routing_is_kept_when_highs_misjudges(monkeypatch, status):
    mesh = random_mesh(30, 10, 1)
    monkeypatch.setattr("pdflow.problems.mesh._active.run_milp", lambda *_, **__: SimpleNamespace(status=status))
    exact = route_mesh(*mesh, "mlu-a", exact=True)
    assert exact.utilization == route_mesh(*mesh, "mlu-a").utilization and not exact.optimal
