"""Two questions to an optimal flow's residual network: what holds back unmet demand, and what more capacity saves."""

import numpy as np

from pdflow._arrays import Codes, Floats, Indices, Mask, Numbers
from pdflow._graphs import components, reachable
from pdflow._network import Network, amount_round_off
from pdflow._numbers import as_floats, is_unlimited
from pdflow._solver import Call
from pdflow.kernels.savings import Questions, Residual, answer_some, new_scratch

_WORK_BETWEEN_POLLS = 2_000_000  # in slots scanned: some milliseconds


def spare_capacity(network: Network, flow: Numbers) -> tuple[Floats, Floats]:
    """How far each flow can rise, and how far it can fall. Round-off counts as nothing."""
    rise = np.where(is_unlimited(network.capacity), np.inf, network.capacity - flow)
    noise = amount_round_off(network) * as_floats(flow)
    return np.where(rise > noise, rise, 0.0), np.where(flow - network.lower > noise, flow - network.lower, 0.0)


def find_cut(network: Network, flow: Numbers, is_shortage: Mask) -> Codes:
    """The arcs that keep more from reaching the heads of the shortages: the minimum cut that is nearest to those.

    An arc gets 1 if it is full and enters their side, -1 if a lower bound above 0 makes flow leave by it, and else 0.
    """
    can_rise, can_fall = ((spare > 0) & ~is_shortage for spare in spare_capacity(network, flow))
    short, start = network.head[is_shortage & (flow > 0)], network.nodes
    nearer = np.concatenate([network.head[can_rise], network.tail[can_fall], np.full_like(short, start)])
    further = np.concatenate([network.tail[can_rise], network.head[can_fall], short])
    inside = np.zeros(start + 1, np.bool_)
    inside[reachable(nearer, further, start + 1, start)] = True
    enters, leaves = inside[network.head] > inside[network.tail], inside[network.tail] > inside[network.head]
    return (enters & ~is_shortage).astype(np.int64) - (leaves & (network.lower > 0))


def find_savings(
    call: Call, network: Network, flow: Numbers, price: Numbers, asked: Mask, penalty: float
) -> tuple[Floats, Floats]:
    """For each arc that is `asked` about: what a unit more of capacity saves apart from `penalty`, and how often that.

    Nodes between which a whole unit moves at no cost are merged first. As a rule that leaves few.
    """
    rise, fall = spare_capacity(network, flow)
    reduced_cost = (network.cost + (price[network.head] - price[network.tail])).astype(float)
    reduced_cost = reduced_cost.clip(np.where(rise > 0, 0, -np.inf), np.where(fall > 0, 0, np.inf))  # by round-off
    forward, backward = (reduced_cost == 0) & (rise >= 1), (reduced_cost == 0) & (fall >= 1)
    free = np.r_[network.tail[forward], network.head[backward]], np.r_[network.head[forward], network.tail[backward]]
    group = components(*free, network.nodes, "strong").astype(np.int64)
    tail, head = group[network.tail], group[network.head]

    full = np.flatnonzero(asked & (reduced_cost < 0))
    saving, relief = np.zeros((2, network.arcs))
    if not full.size:
        return saving, relief
    questions = Questions(tail[full], head[full], gain=-reduced_cost[full], saving=saving[full], relief=relief[full])
    kept = np.flatnonzero((tail != head) & (np.abs(reduced_cost) < questions.gain.max()))
    residual = _residual(int(group.max()) + 1, tail[kept], head[kept], reduced_cost[kept], rise[kept], fall[kept])
    scratch, done = new_scratch(residual), 0
    while (done := answer_some(residual, questions, done, penalty, scratch, _WORK_BETWEEN_POLLS)) < full.size:
        call.raise_if_late(done / full.size)
    saving[full], relief[full] = questions.saving, questions.relief
    return saving, relief


def _residual(nodes: int, tail: Indices, head: Indices, cost: Floats, rise: Floats, fall: Floats) -> Residual:
    starts = np.r_[tail, head]
    order = np.argsort(starts, kind="stable")
    slot_of = np.argsort(order)
    return Residual(
        first=np.searchsorted(starts[order], np.arange(nodes + 1)),
        head=np.r_[head, tail][order],
        reverse=np.roll(slot_of, tail.size)[order],
        cost=np.r_[cost, -cost][order],
        capacity=np.r_[rise, fall][order],
    )
