"""Every function that takes real numbers, on seeded random problems, against exact fractions.

PDFLOW_CASES sets the number of seeds for each function and kind of number. With `-s`, each test prints how many of its
cases agreed, and why the others differ. Any difference that has no such reason fails.
"""

import collections
import contextlib
import itertools
import os
import sys
from fractions import Fraction
from math import inf

import numpy as np
import pytest
from exact import KINDS, Draw, best_cost, best_shipment, cost_of
from scipy.sparse import csr_array

import pdflow
from pdflow.problems.expansion import expansion_curve

CASES = int(os.environ.get("PDFLOW_CASES", "6"))
TOLERANCE, ROUND_OFF = Fraction(1, 10**9), Fraction(1, 10**11)
LEAST, GREATEST = Fraction(1e-305), Fraction(sys.float_info.max) / 100


class Explained(Exception):
    """The reason why pdflow's answer is not the exact one."""


def fractions(values):
    return np.vectorize(lambda value: value if value == inf else Fraction(value), otypes=[object])(values)


def most_flow(tail, head, capacity, source, sink):
    nodes = max(*tail, *head, source, sink) + 1
    return -best_cost([*tail, sink], [*head, source], [0] * len(tail) + [-1], [0] * nodes, [*capacity, inf])[0]


def cost_to_carry(tail, head, cost, capacity, value, source=0, sink=5):
    supply = [value * ((node == source) - (node == sink)) for node in range(max(*tail, *head, source, sink) + 1)]
    return best_cost(tail, head, cost, supply, capacity)[0]


def answer(function, size, *arguments, **options):
    """`size` is that of the result, which floats may be unable to hold."""
    if size and abs(size) < LEAST:
        function(*arguments, **options)
        raise Explained("the total is below the least float")
    try:
        return function(*arguments, **options)
    except pdflow.InputError:
        if size and abs(size) > GREATEST:
            raise Explained("the total is beyond the largest float") from None
        raise


def check_close(found, right, gross=None, moved=None):
    """`moved(share)` is the exact answer once the amounts have changed by that share."""
    allowed = TOLERANCE * abs(right if gross is None else gross)
    if abs(Fraction(found) - right) > allowed:
        near = [right, *(each for each in (moved(-ROUND_OFF), moved(ROUND_OFF)) if each is not None)] if moved else [0]
        assert moved and min(near) - allowed <= Fraction(found) <= max(near) + allowed, (found, float(right))
        raise Explained("the optimum moves with the amounts' round-off")


def network_of(draw, supply, negative_share):
    (tail, head), chance = draw.ends(arcs=20), draw.random.random
    capacity = np.where(chance(20) < 0.5, inf, draw.amounts(20))
    cost = draw.costs(20) * np.where((capacity < inf) & (chance(20) < negative_share), -1, 1)
    return tail, head, cost, supply, capacity


def solve(draw):
    half = draw.amounts(3)
    data = network_of(draw, np.r_[half, -half], draw.random.choice([0, 0.3]))
    right, gross = best_cost(*data)
    network = pdflow.Network(*data)
    try:
        solution = answer(pdflow.solve, gross, network, draw.method)
    except pdflow.InfeasibleError:
        assert right is None
        return
    pdflow.verify(network, solution)
    if right is None:
        raise Explained("it is feasible within the amounts' round-off")
    check_close(solution.cost, right, gross, lambda by: best_cost(*data[:4], fractions(data[4]) * (1 + by))[0])


def verify(draw):
    """It must refuse the optimum for other costs, whatever the prices, unless that is within the tolerance."""
    half = draw.amounts(3)
    tail, head, cost, supply, capacity = data = network_of(draw, np.r_[half, -half], 0.2)
    right, gross = best_cost(*data)
    if right is None:
        return
    nudged = cost * np.where(draw.random.random(20) < 0.3, 0.1, 1)
    other = answer(pdflow.solve, gross, pdflow.Network(tail, head, nudged, supply, capacity))
    network = pdflow.Network(*data)
    if abs(stated := cost_of(network, other.flow.tolist())) > GREATEST:
        raise Explained("the total is beyond the largest float")
    try:
        pdflow.verify(
            network, pdflow.Solution(int(stated) if stated % 1 == 0 else float(stated), other.flow, other.price)
        )
    except pdflow.VerificationError:
        return
    check_close(stated, right, gross)


def max_flow(draw):
    (tail, head), capacity = draw.ends(), draw.amounts(16)
    best = pdflow.max_flow(tail, head, capacity, 0, 5, draw.method)
    check_close(best.value, most_flow(tail, head, capacity, 0, 5))
    check_close(best.value, sum(fractions(capacity)[best.cut], Fraction(0)))


def cheapest_max_flow(draw):
    (tail, head), capacity, cost = draw.ends(), draw.amounts(16), draw.costs(16)
    value = most_flow(tail, head, capacity, 0, 5)
    right = cost_to_carry(tail, head, cost, capacity, value)
    best = answer(pdflow.cheapest_max_flow, right, tail, head, cost, capacity, 0, 5, draw.method)
    check_close(best.value, value)
    check_close(best.cost, right, moved=lambda by: cost_to_carry(tail, head, cost, capacity, value * (1 + by)))


def solve_with_limits(draw):
    limit = draw.amounts(6)
    tail, head, cost, _, capacity = data = network_of(draw, limit * [1, 1, 1, -1, -1, -1], 0)
    ends = [*tail, 6, 6, 6, 3, 4, 5], [*head, 0, 1, 2, 7, 7, 7]
    cost, capacity = [*cost, *[0] * 6], [*capacity, *limit]
    value = most_flow(*ends, capacity, 6, 7)
    right = cost_to_carry(*ends, cost, capacity, value, 6, 7)
    best = answer(pdflow.solve_with_limits, right, pdflow.Network(*data), "both", draw.method)
    check_close(sum(fractions(best.supply[:3])), value)
    check_close(best.cost, right, moved=lambda by: cost_to_carry(*ends, cost, capacity, value * (1 + by), 6, 7))


def assignment(draw):
    size = int(draw.random.integers(1, 9))
    cost = draw.costs((size, size))
    right = best_shipment([1] * size, [1] * size, cost)
    for given, method in ((cost, "auto"), (csr_array(cost), "auto"), (cost, "simplex")):
        best = answer(pdflow.assignment, right, given, method=method)
        check_close(best.cost, right)
        check_close(sum(fractions(cost[best.rows, best.cols])), right)


def transport(draw):
    size = int(draw.random.integers(1, 9))
    supply, cost = draw.amounts(size), draw.costs((size, size))
    demand = draw.random.permutation(supply)
    right = best_shipment(supply, demand, cost)
    check_close(answer(pdflow.transport, right, supply, demand, cost, draw.method).cost, right)


def expansion_of(draw):
    """Its arguments, the most that it can carry, and the cost of carrying a value."""
    (tail, head), (have, extra), price = draw.ends(), draw.amounts((2, 16)), draw.costs(16)
    have[draw.random.random(16) < 0.5] = 0
    ends, capacity, cost = ([*tail, *tail], [*head, *head]), [*have, *extra], [*[0] * 16, *price]
    most = most_flow(*ends, capacity, 0, 5)
    return (tail, head, have, extra, price, 0, 5), most, lambda value: cost_to_carry(*ends, cost, capacity, value)


def expand_to_a_target(draw):
    data, most, cost_at = expansion_of(draw)
    target = Fraction(float(most) * draw.random.uniform(0.3, 0.99))
    plan = answer(pdflow.expand_network, cost_at(target), *data, target=float(target))
    check_close(plan.cost, cost_at(target), moved=lambda by: cost_at(target * (1 + by)))


def expand_within_a_budget(draw):
    data, most, cost_at = expansion_of(draw)
    value = most * Fraction(draw.random.uniform(0.3, 0.99))
    if LEAST < (budget := cost_at(value)) < GREATEST:
        check_close(pdflow.expand_network(*data, budget=float(budget)).value, value)


def curve(draw):
    data, most, cost_at = expansion_of(draw)
    points = answer(expansion_curve, cost_at(most), *data)
    check_close(points[-1].value, most)
    for point in points:
        value = min(Fraction(point.value), most)
        check_close(point.cost, cost_at(value), moved=lambda by, value=value: cost_at(min(value * (1 + by), most)))


def quadratic_knapsack(draw):
    size = int(draw.random.integers(1, 7))
    profit, weight = draw.costs((size, size)), draw.amounts(size)
    budget = float(sum(Fraction(str(each)) for each in weight[: size // 2 + 1].tolist()))  # some items just fit
    choices = [np.array(each) for each in itertools.product([False, True], repeat=size)]
    worth, size_of = fractions(profit), fractions(weight)
    round_off = Fraction(size, 2**54) if (weight % 1).any() else 0
    fitting = (each for each in choices if size_of[each].sum() <= Fraction(budget) * (1 + round_off))
    right = max(worth[np.ix_(each, each)].sum() for each in fitting)
    best = pdflow.quadratic_knapsack(profit, weight, budget, workers=1)
    assert best.optimal and size_of[best.chosen].sum() <= Fraction(budget) * (1 + Fraction(1, 10**14))
    if Fraction(best.value) > right * (1 + TOLERANCE):
        raise Explained("a selection fits within the weights' round-off")
    check_close(best.value, right)


def detect_bits(draw):
    codes, amplitude = draw.random.normal(size=(4, 6)), draw.amounts(4)
    correlation = codes @ codes.T
    y = correlation @ (amplitude * draw.random.normal(size=4))
    coupling, field = (
        fractions(correlation) * np.outer(*[fractions(amplitude)] * 2),
        fractions(y) * fractions(amplitude),
    )
    energy = {
        bits: np.array(bits) @ coupling @ bits - 2 * field @ bits for bits in itertools.product([-1, 1], repeat=4)
    }
    found = tuple(pdflow.detect_bits(y, correlation, amplitude).bits.tolist())
    check_close(energy[found], min(energy.values()), abs(coupling).sum() + abs(field).sum())


def route_mesh(draw):
    """Two paths round a ring lead to the gateway, and no link hears more than its neighbours.

    The peak is then a maximum of linear functions of one share, so its least value is at an end or at a crossing.
    """
    size, unit = 8, draw.costs(1).item()
    position = unit * np.c_[np.cos(np.arange(size) * np.pi / 4), np.sin(np.arange(size) * np.pi / 4)]
    links, demand = np.c_[np.arange(size), (np.arange(size) + 1) % size], np.zeros(size)
    capacity, demand[4] = draw.amounts(1) * draw.random.uniform(0.1, 1, size), draw.amounts(1).item()
    airtime = Fraction(demand[4]) / fractions(capacity)
    heard = [[(link + step) % size for step in (-1, 0, 1)] for link in range(size)]
    lines = [[sum(airtime[at] for at in each if (at < 4) == side) for side in (True, False)] for each in heard]
    crossings = {(d - b) / (a - b - c + d) for (a, b), (c, d) in itertools.combinations(lines, 2) if a - b != c - d}
    right = min(max(a * x + b * (1 - x) for a, b in lines) for x in {0, 1, *crossings} if 0 <= x <= 1)
    routing = pdflow.route_mesh(position, links, capacity, demand, 0, unit / 2, method=draw.method)
    assert routing.optimal and routing.bound <= right * (1 + TOLERANCE)
    assert right * (1 - TOLERANCE) <= routing.utilization <= right * (1 + Fraction(1, 10**5))
    check_close(routing.flow[3, 1] + routing.flow[4, 0], Fraction(demand[4]))


def test_a_curve_whose_tangents_cross_within_round_off():
    with contextlib.suppress(Explained):
        curve(Draw("wide", 1235))


FUNCTIONS = (
    *(solve, verify, max_flow, cheapest_max_flow, solve_with_limits, assignment, transport),
    *(expand_to_a_target, expand_within_a_budget, curve, quadratic_knapsack, detect_bits, route_mesh),
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_agrees_with_fractions(function, kind, repairs):
    outcomes = collections.Counter()
    for seed in range(CASES):
        try:
            function(Draw(kind, seed))
            outcomes["agrees"] += 1
        except Explained as reason:
            outcomes[str(reason)] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    # Scaling leaves flows near 2**61 to the finishing step, by design. Any other repair fails the test.
    repairs[:] = [problem for problem in repairs if problem.capacity.sum(dtype=float) < 2**60]
    print(dict(outcomes))
    assert outcomes["agrees"] >= CASES / 3
