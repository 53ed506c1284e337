"""Real-valued problems just below, at and just above each size at which the code changes course.

Each is made of copies of a small problem, so that exact fractions still give its optimum quickly.
"""

from fractions import Fraction
from math import inf

import numpy as np
import pytest
from exact import KINDS, Draw, best_cost, best_shipment

import pdflow
from pdflow import _numbers, _scale
from pdflow._solver import auto, core, traits
from pdflow._solver.methods import sampling, simplex, thin
from pdflow._solver.reals import costs
from pdflow.problems import _bipartite
from pdflow.problems.assignment import _direct
from pdflow.sched import team

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.parametrize("step", [-1, 0, 1])]

NODES, ARCS = 6, 18  # of the small network
ARC_COUNTS = {
    *(_numbers._FEW, _numbers._SAMPLE, _numbers._CHANCE_ONE_IN, _scale._SAMPLE, costs._SAMPLE),
    *(traits._SAMPLE, simplex._SAMPLE, 2 * team.LEAST_PART),
}
NODE_COUNTS = {thin._LEAST_ENDS, auto._SMALL, simplex._FOREST_NODES, auto._MEDIUM, auto._LARGE}
SIZES = [
    *((arcs // 3, arcs, "arcs") for arcs in sorted(ARC_COUNTS)),
    *((nodes, 3 * nodes, "nodes") for nodes in sorted(NODE_COUNTS)),
    (core._TINY // 4, core._TINY - core._TINY // 4, "arcs"),
]
SHAPES = [
    (1, _bipartite._FEW_PAIRS),
    (64, _bipartite._FEW_PAIRS // 64),
    (20, 20 * _bipartite._NARROW),
    (100, _direct._FEW_ENTRIES // 100),
    (2, sampling._LEAST_CHOOSERS),
    (1000, _direct._ENTRIES_BETWEEN_POLLS // 1000),
]


def draws(size):
    """Each kind of number, by a different method; or a third of them if the problem is large.

    Seeds that 4 divides would give totals beyond a float's range.
    """
    every = [Draw(kind, 4 * (size + place) + 1) for place, kind in enumerate(KINDS)]
    return every if size < 20_000 else every[size % 3 :: 3]


def close_to(right):
    return pytest.approx(float(right), rel=1e-9, abs=0)


def copies_of(draw, nodes, arcs):
    """A small network, and copies of it filled up with lone nodes and closed arcs. A ring makes it feasible."""
    ring, half = np.arange(NODES), draw.amounts(NODES // 2)
    tail, head = np.c_[draw.ends(NODES, ARCS - NODES), [ring, np.roll(ring, 1)]]
    small = tail, head, draw.costs(ARCS), np.r_[half, -half], np.r_[draw.amounts(ARCS - NODES), [inf] * NODES]
    count = min(nodes // NODES, arcs // ARCS)
    first = NODES * (np.arange(count * ARCS) // ARCS)
    large = [np.tile(each, count) for each in small]
    large[0], large[1] = large[0] + first, large[1] + first
    lengths = arcs, arcs, arcs, nodes, arcs
    return small, [np.pad(each, (0, length - each.size)) for each, length in zip(large, lengths, strict=True)], count


@pytest.mark.parametrize(("nodes", "arcs", "varied"), SIZES)
def test_networks(nodes, arcs, varied, step):
    nodes, arcs = nodes + step * (varied == "nodes"), arcs + step * (varied == "arcs")
    for draw in draws(arcs + nodes):
        small, (tail, head, cost, supply, capacity), count = copies_of(draw, nodes, arcs)
        network = pdflow.Network(tail, head, cost, supply, capacity)
        solution = pdflow.solve(network, draw.method)
        pdflow.verify(network, solution)
        assert solution.cost == close_to(count * best_cost(*small)[0]), draw.kind

        capacity[capacity == inf] = small[4][0]
        most = -best_cost([*small[0], 1], [*small[1], 0], [0] * ARCS + [-1], [0] * NODES, [*capacity[:ARCS], inf])[0]
        sources = NODES * np.arange(count)
        assert pdflow.max_flow(tail, head, capacity, sources, sources + 1).value == close_to(count * most), draw.kind


@pytest.mark.parametrize(("height", "width"), SHAPES)
def test_matrices(height, width, step):
    """Each row and column is of one of a few types, and the types make a small transport problem."""
    rows, cols = np.arange(height) % 5, np.arange(width + step) % 7
    row_counts, col_counts = np.bincount(rows), np.bincount(cols)
    for draw in draws(height * cols.size):
        small = draw.costs((row_counts.size, col_counts.size))
        cost, spare = small[np.ix_(rows, cols)], cols.size - height
        supply, demand = [*row_counts.tolist(), max(spare, 0)], [*col_counts.tolist(), max(-spare, 0)]
        assert pdflow.assignment(cost).cost == close_to(best_shipment(supply, demand, np.pad(small, (0, 1)))), draw.kind

        unit = 2.0 ** np.frexp(draw.amounts(1).item())[1] / 2**20  # so that the totals are exactly equal
        right = best_shipment((row_counts * cols.size).tolist(), (col_counts * height).tolist(), small) * Fraction(unit)
        best = pdflow.transport(np.full(height, unit * cols.size), np.full(cols.size, unit * height), cost)
        assert best.cost == close_to(right), draw.kind
