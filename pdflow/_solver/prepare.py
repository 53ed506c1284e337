"""The one way in and out of every method: from a `Network` to a problem that the kernels can't overflow on."""

from collections.abc import Callable

import numpy as np

from pdflow._arrays import Amounts, Mask, Money, Numbers
from pdflow._errors import InputError
from pdflow._explain import unbalanced
from pdflow._network import UNLIMITED, Labels, Network
from pdflow._resume import NegativeCycle
from pdflow._scale import total
from pdflow._solution import Partial
from pdflow._solver.call import Call
from pdflow._solver.passes import frozen, load_pair
from pdflow.kernels.base.checks import restore_lower_bounds, survey, totals
from pdflow.kernels.base.cycles import NO_CYCLE, ROOT, UNFINISHED, close_quickly, depth_first_order, raise_heads
from pdflow.kernels.base.limits import FLOW_LIMIT, INDEX_LIMIT, PATH_COST_LIMIT
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.residual import Loading
from pdflow.sched.layout import private_state
from pdflow.sched.team import ALONE, Team

Poll = Callable[[Money], object]  # it is given the prices so far, and may raise


def polling(call: Call, flow: Numbers, resumes: bool) -> Poll:
    """A search for prices can't be resumed half way, so a solve that resumes finishes it even if time runs out."""

    def poll(price: Money) -> None:
        if not call.keep_going() and not resumes:
            raise call.time_limit_error(Partial(flow.copy(), price.copy()))

    return poll


class TooMuchFlow(InputError):
    def __init__(self, message: str = "the flows could exceed 2^61: use larger units for the supplies and bounds"):
        super().__init__(message)


def cost_limit(nodes: int) -> int:
    """The largest magnitude of a whole cost that the core takes."""
    return PATH_COST_LIMIT // (nodes + 1) - 1


def _check_sizes(network: Network, largest_cost: int) -> None:
    if max(network.nodes, network.arcs) > INDEX_LIMIT:
        raise InputError(f"a network can have at most {INDEX_LIMIT:,} nodes and as many arcs")
    limit = cost_limit(network.nodes)
    if largest_cost > limit:
        arc = int(np.argmax((network.cost > limit) | (network.cost < -limit)))
        raise InputError(
            f"arc {Labels(network).arc(arc)} costs {network.cost[arc]}, but with {network.nodes} nodes "
            f"costs must lie within ±{limit}: use larger units"
        )


def _remove_lower_bounds(network: Network, has_any: bool) -> tuple[Amounts, Amounts, int]:
    """The capacities and supplies that remain once every arc carries its lower bound, and the sources' total."""
    supply, lower = network.supply, network.lower
    supplied, demanded = totals(supply)
    if (supplied != demanded or supplied > FLOW_LIMIT) and (excess := total(supply)):
        raise unbalanced(network, excess)
    forced = sum(totals(lower)) if has_any else 0
    if supplied + demanded + 2 * forced > FLOW_LIMIT:
        raise TooMuchFlow
    if not forced:
        return network.capacity, supply, supplied
    supply = supply.copy()
    np.subtract.at(supply, network.tail, lower)
    np.add.at(supply, network.head, lower)
    return frozen(np.minimum(network.capacity, 2 * FLOW_LIMIT) - lower), frozen(supply), totals(frozen(supply))[0]


def prices_that_close(network: Network, chosen: Mask, poll: Poll) -> Money:
    """The least prices at which no `chosen` arc has a negative reduced cost. Raises NegativeCycle if there are none."""
    arcs = np.flatnonzero(chosen)
    state, nothing = private_state(network.nodes, arcs.size), frozen(np.zeros(arcs.size, np.int64))
    tail, head, cost = (frozen(values[arcs]) for values in (network.tail, network.head, network.cost))
    state.pair.price[:] = state.pair.surplus[:] = 0
    load_pair(state.graph, state.pair, Loading(tail=tail, head=head, cost=cost, capacity=nothing, flow=nothing))
    graph = state.graph
    usable = np.zeros(2 * arcs.size, np.bool_)
    usable[graph.forward] = True
    price, stack = np.zeros(network.nodes, np.int64), np.empty(network.nodes + 1, np.int64)
    parent, pending = np.full(network.nodes, ROOT, np.int64), np.ones(network.nodes, np.bool_)
    order = np.empty(network.nodes, np.int64)
    depth_first_order(graph, usable, order, np.empty_like(order), stack)
    while (start := raise_heads(graph, usable, order, price, parent, pending, stack)) == UNFINISHED:
        poll(price)
        order = order[::-1].copy()  # one sweep settles an acyclic network, and one each way a tree of two-way arcs
    if start == NO_CYCLE:
        return price
    arc_of = np.empty(usable.size, np.int64)
    arc_of[graph.forward] = arcs
    cycle = [int(arc_of[parent[start]])]
    while (node := network.tail[cycle[-1]]) != start:
        cycle.append(int(arc_of[parent[node]]))
    raise NegativeCycle(cycle[::-1])


def _cycle_flow_bound(network: Network, capacity: Amounts, poll: Poll) -> tuple[int, Money | None]:
    """The most that an optimal flow needs to send round cycles, and prices to start from if zeros won't do.

    Only negative cycles need flow. Each has a negative arc, so those arcs' capacities are a bound. If some of them
    are too wide to add up, the narrow arcs' capacities are one instead, unless wide arcs alone make a negative cycle.
    """
    price = np.zeros(network.nodes, np.int64)
    if close_quickly(network.tail, network.head, network.cost, price):
        return 0, price
    widest_narrow, on_negative_arcs = FLOW_LIMIT // (4 * network.arcs), frozen(capacity[network.cost < 0])
    if on_negative_arcs.max(initial=0) <= widest_narrow:
        return totals(on_negative_arcs)[0], None
    wide = capacity > widest_narrow
    try:
        return int(capacity[~wide].sum()), prices_that_close(network, wide, poll)
    except NegativeCycle:
        unlimited = network.capacity == UNLIMITED
        return total(capacity[~unlimited]), prices_that_close(network, unlimited, poll)


def prepare(network: Network, poll: Poll, team: Team = ALONE) -> Problem:
    """Remove the lower bounds, check the limits, and find starting prices. Raises NegativeCycle.

    Capacities are cut down, but to more than some optimal flow uses. So optimal prices hold for the uncut arcs too.
    """
    parts = team.split(survey, network.arcs, network.cost, network.capacity, network.lower)
    most_positive, most_negative, widest, largest_lower = parts[0] if len(parts) == 1 else map(max, *parts)
    largest_cost = max(most_positive, most_negative)
    _check_sizes(network, largest_cost)
    capacity, supply, supplied = _remove_lower_bounds(network, largest_lower > 0)
    round_cycles, price = _cycle_flow_bound(network, capacity, poll) if most_negative else (0, None)
    ample = min(supplied + round_cycles + 1, FLOW_LIMIT)
    if widest + largest_lower > ample:
        capacity = frozen(team.apply(np.minimum, capacity, ample))
    if price is None:
        price = np.zeros(network.nodes, np.int64)
    return Problem(
        tail=network.tail,
        head=network.head,
        cost=network.cost,
        capacity=capacity,
        supply=supply,
        largest_cost=largest_cost,
        price=price,
    )


def check_uncut(network: Network, flow: Numbers, price: Money) -> None:
    """Raise if the optimum needs more on an arc than FLOW_LIMIT, to which `prepare` cut its capacity."""
    at_limit = (flow - network.lower == FLOW_LIMIT) & (flow < network.capacity)
    if (at_limit & (network.cost + price[network.head] - price[network.tail] < 0)).any():
        raise TooMuchFlow


def restore(network: Network, above: Amounts, team: Team) -> tuple[Amounts, int | None, bool]:
    """The flow, given that `above` the lower bounds; its cost, if that fits a word; and if it needs `check_uncut`."""
    flow, cost, is_exact, at_limit = np.empty(above.size, np.int64), 0, True, False
    for part in team.split(restore_lower_bounds, above.size, network.cost, network.lower, above, flow):
        cost, is_exact, at_limit = cost + part[0], is_exact and part[1], at_limit or part[2]
    return flow, cost if is_exact else None, at_limit
