"""The least peak over the links that carry traffic: Waharte, Farzan and Boutaba's heuristic, and the exact optimum.

The heuristic solves O(links) linear programs for each link that it closes. The exact optimum is that of a mixed-integer
program with a binary variable for each link, and branch and bound may take exponential time over it.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from pdflow._arrays import Floats, Mask
from pdflow._errors import Error, TimeLimitError
from pdflow._graphs import zero_one
from pdflow._solver import Call
from pdflow.problems.mesh._model import Mesh
from pdflow.problems.mesh._program import TOLERANCE, Plan, Program, Variables
from pdflow.sched.milp import run_milp

_SCALE = 100  # the known peak in the mixed-integer program's units, which keeps HiGHS's absolute gap negligible
_HIGHEST_PEAK = _SCALE * (1 + 10 * TOLERANCE)  # a little more, so that round-off can't rule out the known routing
_SOLVED, _OUT_OF_TIME = 0, 1  # statuses of SciPy's `milp`


class _Rows(NamedTuple):
    """Constraints of one kind: `lower <= blocks @ x <= upper`."""

    blocks: list[sparse.csr_array | None]  # one for each group of columns, or None for zeros
    lower: Floats | float = -np.inf
    upper: Floats | float = 0

    @property
    def height(self) -> int:
        return next(block for block in self.blocks if block is not None).shape[0]


def close_bottlenecks(program: Program, plan: Plan) -> Plan:
    """Their Algorithms 1 and 3: close bottleneck links for as long as that does no harm, or until time runs out.

    Each step closes a link for good, so there are at most as many steps as links.
    """
    best = plan
    with contextlib.suppress(TimeLimitError):
        while step := _first_harmless(program, plan):
            plan = step
            if plan.active_peak < best.active_peak * (1 - TOLERANCE):
                best = plan
    return best


def _first_harmless(program: Program, plan: Plan) -> Plan | None:
    """The plan after the first closure that doesn't raise the peak, or None if all do.

    Only links with traffic count. An idle link with a higher utilization is closed in the next step.
    """
    trials, ceiling = map(program.solve, _closures(plan)), plan.active_peak * (1 + TOLERANCE)
    return next((trial for trial in trials if trial and trial.active_peak <= ceiling), None)


def _closures(plan: Plan) -> Iterator[Mask]:
    """The sets of open links to try next."""
    idle = plan.is_open & (plan.load == 0) & (plan.utilization >= plan.active_peak * (1 - TOLERANCE))
    if idle.any():  # their Case 1: the routing stays feasible, so these can all go at once
        yield plan.is_open & ~idle
    # Case 2. Closing a link whose row has no price can't lower the peak.
    for link in np.argsort(-plan.price, kind="stable")[: np.count_nonzero(plan.price > TOLERANCE)]:
        yield plan.is_open & (np.arange(len(idle)) != link)


def solve_exactly(program: Program, variables: Variables, known: Plan, floor: float) -> tuple[Plan, float]:
    """The best plan that branch and bound finds in time, `known` at worst, and a lower bound of at least `floor`."""
    mesh, unit = program.mesh, known.active_peak / _SCALE
    flows, links = variables.load.shape[1], len(mesh.links)
    constraints = _constraints(mesh, variables, unit, floor / unit)
    bounds = Bounds(np.r_[np.zeros(flows + 2 * links), floor / unit], np.inf)
    bounds.ub = np.r_[np.full(flows + links, np.inf), mesh.usable, _HIGHEST_PEAK]
    with contextlib.suppress(TimeLimitError):
        result = _branch_and_bound(
            program.call,
            c=np.r_[np.zeros(flows + 2 * links), 1],
            integrality=np.r_[np.zeros(flows + links), np.ones(links), 0],
            bounds=bounds,
            constraints=constraints,
        )
        if result.status not in (_SOLVED, _OUT_OF_TIME):  # `known` is feasible, so HiGHS has misjudged the program
            return known, floor
        floor = max(floor, (result.mip_dual_bound or 0) * unit)
        if result.x is not None:
            # HiGHS's own flows may use links whose binary variable is only nearly 0, so they are found again.
            found = program.solve(result.x[flows + links : -1] > 0.5)
            if found and found.active_peak < known.active_peak * (1 - TOLERANCE):
                known = found
    return known, min(floor, known.active_peak)


def _branch_and_bound(call: Call, **program: Any) -> Any:
    call.raise_if_late()
    try:
        result = run_milp(call.seconds_left, call.keep_going, **program, options={"mip_rel_gap": TOLERANCE})
    except ChildProcessError as error:
        raise Error(f"HiGHS could not be run on the mixed-integer program: {error}") from error
    if result is None:
        raise call.time_limit_error()
    return result


def _constraints(mesh: Mesh, variables: Variables, unit: float, floor: float) -> LinearConstraint:
    """The rows, over four groups of columns: the routing, the links' airtimes, whether each is open, and the peak."""
    links = len(mesh.links)
    incident = zero_one(mesh.links.ravel(), np.arange(2 * links) // 2, (mesh.nodes, links))
    # A node's links all interfere with each other, so together they take at most the peak, whichever are open.
    # So does whatever interferes with all of a source's links, as one of those is open.
    groups = sparse.vstack([incident, _around_sources(mesh, incident)])
    # `excess` bounds how far a closed link's utilization can pass the peak: each link in its set has two ends.
    most = np.minimum(mesh.demand.sum() * mesh.airtime / unit, _SCALE)
    ends_in_set = np.diff((mesh.interferes @ incident.T).tocsr().indptr)
    excess = (np.minimum(mesh.interferes @ most, ends_in_set * _SCALE / 2) - floor).clip(0)
    # A link of unlimited capacity takes no airtime. Its column holds its load, as a share of all the demand, instead.
    timed = mesh.airtime > 0
    rate, most = np.where(timed, mesh.airtime / unit, _SCALE / mesh.demand.sum()), np.where(timed, most, _SCALE)
    one, counted = _diagonal(np.ones(links)), _diagonal(timed.astype(float))
    rows = [
        # The routing meets the demands, and gives each link its airtime.
        _Rows(blocks=[variables.balance, None, None, None], lower=variables.supply, upper=variables.supply),
        _Rows(blocks=[_diagonal(rate) @ variables.load, -one, None, None], lower=0, upper=0),
        # A closed link has no airtime.
        _Rows(blocks=[None, one, -_diagonal(most), None], upper=0),
        # Neither an open link's utilization nor a group's airtime exceeds the peak.
        _Rows(blocks=[None, mesh.interferes @ counted, _diagonal(excess), _minus_peak(links)], upper=excess),
        _Rows(blocks=[None, groups @ counted, None, _minus_peak(groups.shape[0])], upper=0),
    ]
    lower = np.concatenate([np.full(each.height, each.lower) for each in rows])
    upper = np.concatenate([np.full(each.height, each.upper) for each in rows])
    return LinearConstraint(sparse.bmat([each.blocks for each in rows]), lower, upper)


def _around_sources(mesh: Mesh, incident: sparse.csr_array) -> sparse.csr_array:
    """For each source, and for the gateways together, the links that interfere with all of its own."""
    own = sparse.vstack([incident[mesh.sources], sparse.csr_array(incident[mesh.gateways].sum(axis=0)[None])]).tocsr()
    count = (own @ mesh.interferes).tocoo()
    everywhere = count.data == np.asarray(own.sum(axis=1)).ravel()[count.row]
    return zero_one(count.row[everywhere], count.col[everywhere], count.shape)


def simple_bound(mesh: Mesh) -> float:
    """A lower bound on the peak.

    All traffic enters a gateway, at best over the link of greatest capacity, and one gateway's links all interfere.
    """
    arcs = mesh.arcs()
    last = arcs[mesh.head[arcs] == mesh.sink] // 2
    return float(mesh.demand.sum() * mesh.airtime[last].min() / len(mesh.gateways))


def _diagonal(values: Floats) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags(values))


def _minus_peak(rows: int) -> sparse.csr_array:
    return sparse.csr_array(-np.ones((rows, 1)))
