"""The simplex's start from a sample, where many sources choose among a few nodes."""

import numpy as np
import pytest
from helpers import changed, check_optimal

import pdflow
from pdflow._solver.methods import simplex
from pdflow._solver.methods.feasibility import FeasibilityCheck
from pdflow._solver.prepare import prepare
from pdflow.sched.team import ALONE


def clusters(seed, points=6000, centres=6, most=1, open_share=1.0, room=1.05):
    random = np.random.default_rng(seed)
    supply, centre = random.integers(1, most + 1, points), points + np.arange(centres)
    cost = (1000 * abs(random.random(points)[:, None] ** 2 - random.random(centres))).astype(int).ravel()
    capacity = random.integers((most + 1) // 2, most + 1, cost.size) * (random.random(cost.size) < open_share)
    capacity[::centres] = most
    tail, head = np.r_[np.repeat(np.arange(points), centres), centre], np.r_[np.tile(centre, points), 0 * centre]
    head[-centres:], limits = points + centres, np.full(centres, int(room * supply.sum() / centres))
    limits[0] += int((1 - open_share) * supply.sum())
    supplies = np.r_[supply, 0 * centre, -supply.sum()]
    return pdflow.Network(tail, head, np.r_[cost, 0 * centre], supplies, np.r_[capacity, limits])


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"most": 50}, {"most": 2**40}, {"open_share": 0.4}, {"points": 1500, "centres": 60}], ids=str
)
def test_the_optimum_is_that_of_scaling(options, mirrored):
    network = clusters(0, **options)
    if mirrored:
        network = changed(network, tail=network.head, head=network.tail, supply=-network.supply)
    assert simplex.find_choosers(prepare(network, None)) is not None
    check_optimal(network, pdflow.solve(network, "simplex"), pdflow.solve(network, "scaling").cost)


def test_a_maximum_flow_does_not_scan_a_centre_for_each_point():
    check = FeasibilityCheck(prepare(clusters(2, centres=12, room=0.9), None))
    check.run(3, lambda: True)
    assert check.stranded is not None


def test_few_pivots_are_left():
    problem = prepare(clusters(1, points=20_000), None)
    started = simplex.new_simplex(problem, lambda _: True, None, ALONE)
    assert started.run(np.inf, lambda _: True) and started.pivots < 2000


@pytest.mark.parametrize("method", ["auto", "simplex"])
def test_a_shortfall_is_found(method):
    with pytest.raises(pdflow.InfeasibleError) as raised:
        pdflow.solve(clusters(2, room=0.9), method)
    assert raised.value.shortfall == 600


@pytest.mark.parametrize("polls", [0, 1, 3, 6, 10])
def test_stopping_at_any_point_leaves_a_flow_within_its_bounds(polls):
    problem, answers = prepare(clusters(3), None), iter([True] * polls)
    flow, _ = simplex.run_simplex(problem, lambda _: next(answers, False))
    assert ((flow >= 0) & (flow <= problem.capacity)).all()


@pytest.mark.parametrize(("stride", "is_used"), [(1, False), (2000, True)])
def test_a_start_is_used_only_if_few_choices_have_changed(monkeypatch, stride, is_used):
    old, samples, start_from_sample = clusters(4), [], simplex.start_from_sample
    start, cost = pdflow.solve(old), old.cost.copy()
    cost[np.flatnonzero(start.flow)[::stride]] += 500
    network = changed(old, cost=cost)
    expected = pdflow.solve(network, "scaling").cost
    monkeypatch.setattr(simplex, "start_from_sample", lambda *given: samples.append(1) or start_from_sample(*given))
    check_optimal(network, pdflow.solve(network, start=start), expected)
    assert bool(samples) != is_used
