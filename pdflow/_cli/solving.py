"""Solves and verifies each kind of problem that a file can pose, in the file's own terms.

A maximum flow and a matching are verified as the circulations that they are equivalent to.
"""

import numpy as np

from pdflow._arrays import Indices, Mask
from pdflow._errors import InfeasibleError, UnboundedError, VerificationError
from pdflow._formats.problems import FlowProblem, MatchingProblem, Problem
from pdflow._network import Labels, Network, count_from
from pdflow._numbers import UNLIMITED
from pdflow._solution import Solution
from pdflow._solver import Call, solve, solve_network
from pdflow._text import name_some
from pdflow._verify import verify


def solve_problem(problem: Problem, call: Call) -> Solution:
    with call.turn():
        if isinstance(problem, FlowProblem):
            return _solve_flow(problem, call)
        if isinstance(problem, MatchingProblem):
            return _solve_matching(problem, call)
        return solve_network(call, problem.network)


def verify_problem(problem: Problem, solution: Solution) -> None:
    if isinstance(problem, FlowProblem):
        _verify_flow(problem, solution)
    elif isinstance(problem, MatchingProblem):
        _verify_matching(problem, solution)
    else:
        verify(problem.network, solution)


def _solve_flow(problem: FlowProblem, call: Call) -> Solution:
    from pdflow.problems.max_flow import find_max_flow

    network = problem.network
    try:
        best = find_max_flow(
            call, network.tail, network.head, network.capacity, problem.source, problem.sink, network.nodes
        )
    except UnboundedError as error:
        path = name_some("arc", error.cycle, Labels(network).arc)
        raise UnboundedError(f"nothing limits the flow from the source to the sink along {path}", error.cycle) from None
    return Solution(cost=best.value, flow=best.flow, price=best.source_side.astype(np.int64), stats=call.stats())


def _verify_flow(problem: FlowProblem, solution: Solution) -> None:
    """One more arc, of cost -1, takes the flow back from the sink to the source."""
    network = problem.network
    circulation = Network(
        tail=np.append(network.tail, problem.sink),
        head=np.append(network.head, problem.source),
        cost=np.append(network.cost, -1),
        supply=network.supply,
        capacity=np.append(network.capacity, np.inf if network.capacity.dtype.kind == "f" else UNLIMITED),
    )
    count_from(circulation, Labels(network).first)
    price = solution.price.copy()
    price[[problem.source, problem.sink]] = 1, 0  # a CSV file has no price for a node without arcs
    verify(circulation, Solution(cost=-solution.cost, flow=np.append(solution.flow, solution.cost), price=price))


def _solve_matching(problem: MatchingProblem, call: Call) -> Solution:
    from scipy.sparse import csr_array

    from pdflow.problems._pairs import read_costs
    from pdflow.problems.assignment._network import find_assignment
    from pdflow.problems.assignment._result import Goal

    network, maximize = problem.network, problem.sign < 0
    left, right = np.flatnonzero(problem.on_left), np.flatnonzero(~problem.on_left)
    rows, cols = np.searchsorted(left, network.tail), np.searchsorted(right, network.head)
    by_cost = np.argsort(problem.sign * network.cost)
    pairs, first = np.unique((rows * right.size + cols)[by_cost], return_index=True)
    arcs = by_cost[first]  # the best of each pair's parallel arcs
    costs = read_costs(csr_array((network.cost[arcs], (rows[arcs], cols[arcs])), (left.size, right.size)), maximize)
    try:
        best = find_assignment(call, costs, Goal(maximize, limit=0) if maximize else Goal())
    except InfeasibleError as error:
        raise _too_few_partners(network, np.append(left, right)[error.nodes]) from None
    flow = np.zeros(network.arcs, np.int64)
    flow[arcs[np.searchsorted(pairs, best.rows * right.size + best.cols)]] = 1
    return Solution(cost=best.cost, flow=flow, price=np.zeros(0, np.int64), stats=call.stats())


def _too_few_partners(network: Network, nodes: Indices) -> InfeasibleError:
    partners = np.union1d(network.head[np.isin(network.tail, nodes)], network.tail[np.isin(network.head, nodes)])
    needy, offered = (name_some("node", each.tolist(), Labels(network).node) for each in (nodes, partners))
    message = f"{needy} must be matched, but can be paired with {'only ' if partners.size else ''}{offered}"
    return InfeasibleError(message, nodes.tolist(), nodes.size - partners.size)


def _verify_matching(problem: MatchingProblem, solution: Solution) -> None:
    """A matching is stored without prices, so a second solve finds some. Any optimal prices prove any optimum."""
    network, flow, labels = problem.network, solution.flow, Labels(problem.network)
    if (odd := np.flatnonzero((flow != 0) & (flow != 1))).size:
        raise VerificationError(f"arc {labels.arc_with_ends(odd[0])} carries {flow[odd[0]]}, which is not 0 or 1")
    partners = np.bincount(np.append(network.tail[flow == 1], network.head[flow == 1]), minlength=network.nodes)
    if (wrong := np.flatnonzero((partners > 1) | (partners < _must_be_matched(problem)))).size:
        raise VerificationError(f"node {labels.node(wrong[0])} has {partners[wrong[0]]} partners")
    circulation = _circulation(problem)
    best = solve(circulation)
    claimed = Solution(cost=problem.sign * solution.cost, flow=np.append(flow, partners), price=best.price)
    try:
        verify(circulation, claimed)
    except VerificationError:
        values = f"the file states {solution.cost}, its pairs total {problem.value_of(flow)}"
        raise VerificationError(f"{values}, and the best total is {problem.sign * best.cost}") from None


def _must_be_matched(problem: MatchingProblem) -> Mask:
    """The nodes of the smaller side, or none if the matching may have any size."""
    return (problem.on_left == (2 * problem.on_left.sum() <= problem.on_left.size)) & (problem.sign > 0)


def _circulation(problem: MatchingProblem) -> Network:
    """One more node sends a unit to each matched node on the left, and gets one from each on the right."""
    network, nodes = problem.network, np.arange(problem.network.nodes)
    return Network(
        tail=np.append(network.tail, np.where(problem.on_left, network.nodes, nodes)),
        head=np.append(network.head, np.where(problem.on_left, nodes, network.nodes)),
        cost=np.append(problem.sign * network.cost, np.zeros_like(nodes)),
        supply=np.zeros(network.nodes + 1, np.int64),
        capacity=1,
        lower=np.append(np.zeros(network.arcs, np.int64), _must_be_matched(problem)),
    )
