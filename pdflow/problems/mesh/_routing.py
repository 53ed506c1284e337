"""`route_mesh`: check the data, run one of Waharte, Farzan and Boutaba's five schemes, and package the routes."""

import dataclasses
from collections.abc import Hashable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from pdflow._arrays import Floats, Indices
from pdflow._checks import check_choice
from pdflow._errors import InputError, TimeLimitError
from pdflow._solver import Call, Progress, Solver, new_call
from pdflow.problems.mesh._active import close_bottlenecks, simple_bound, solve_exactly
from pdflow.problems.mesh._model import Mesh, in_users_units, links_in_range
from pdflow.problems.mesh._paths import disjoint_shortest_paths, flow_of, shortest_paths
from pdflow.problems.mesh._program import ArcProgram, PathProgram, Plan, Program, program_for

SCHEMES = ("mlu", "mlu-a", "mlu-pc", "mlu-apc", "sp")
ACTIVE_SCHEMES = ("mlu-a", "mlu-apc")
_EXACT_SECONDS = 60  # the default time limit of an exact solve
_GAP = 1e-5  # a routing counts as optimal if its bound is within this share


@dataclasses.dataclass(frozen=True)
class Route:
    """A path from a source, `nodes[0]`, to a gateway, and the share of the source's demand that takes it."""

    nodes: tuple[int, ...]
    links: tuple[int, ...]
    share: float


@dataclasses.dataclass(frozen=True, eq=False)
class Routing:
    """How a mesh carries its traffic.

    `utilization` is the greatest `link_utilization`, reached on link `bottleneck`; the active-link schemes leave out
    the links without traffic. `flow[l]` is the traffic from `links[l, 0]` to `links[l, 1]`, and the traffic back.
    No routing that the scheme allows has a utilization below `bound`.
    """

    scheme: str
    utilization: float
    bound: float
    bottleneck: int | None
    links: Indices = dataclasses.field(repr=False)
    flow: Floats = dataclasses.field(repr=False)
    link_utilization: Floats = dataclasses.field(repr=False)
    routes: tuple[Route, ...] = dataclasses.field(repr=False)

    @property
    def optimal(self) -> bool:
        """Whether the bound is within one part in 100,000 of the utilization."""
        return self.bound >= self.utilization * (1 - _GAP)


def route_mesh(
    position: ArrayLike,
    links: ArrayLike | None,
    capacity: ArrayLike,
    demand: ArrayLike,
    gateway: ArrayLike,
    interference_range: float,
    scheme: str = "mlu",
    method: str = "auto",
    workers: int | None = None,
    *,
    transmission_range: float | None = None,
    exact: bool = False,
    time_limit: float | None = None,
    names: Sequence[Hashable] | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Routing:
    """Route each node's `demand` to the `gateway`, or to any of several, with the least congestion.

    >>> chain = [(x, 0) for x in range(6)]
    >>> route_mesh(chain, None, 10, [1, 0, 0, 0, 0, 0], 5, 1, transmission_range=1).utilization
    0.5

    `links` is (m, 2), or None to link the nodes within `transmission_range`. One `capacity` or `demand` applies to
    all. `scheme` is "mlu" (any paths), "mlu-pc" (disjoint paths of the fewest hops), "mlu-a" or "mlu-apc" (the same,
    counting only links with traffic), or "sp" (one path of the fewest hops). The two active-link schemes are
    heuristics unless `exact`, and return the best routing so far after `time_limit` seconds (60 if `exact`).
    Apart from that, `method`, `workers`, `time_limit`, `progress` and `solver` are as in `pdflow.solve`. Messages call
    the nodes by their `names`.

    Raises InfeasibleError with the sources that can't reach a gateway, InputError, or TimeLimitError if time runs
    out before there is a routing.
    """
    check_choice(scheme, "scheme", SCHEMES)
    if exact and scheme not in ACTIVE_SCHEMES:
        raise InputError(f"exact is for the schemes {' and '.join(ACTIVE_SCHEMES)}: {scheme} is not a heuristic")
    call = new_call(method, workers, _EXACT_SECONDS if exact and time_limit is None else time_limit, progress, solver)
    links = _given_or_derived(position, links, transmission_range)
    mesh = Mesh(position, links, capacity, demand, gateway, interference_range, names)
    mesh.check_connected()
    try:
        with call.turn():
            plan, bound = _run(mesh, scheme, exact, call) if len(mesh.sources) else (Plan.unsplit(mesh, []), 0.0)
    except TimeLimitError:  # the usual message speaks of an optimum, which not every scheme seeks
        raise TimeLimitError(f"the mesh was not routed within the time limit of {float(call.time_limit):g} s") from None
    return _package(mesh, scheme, plan, bound)


def _given_or_derived(position: ArrayLike, links: ArrayLike | None, transmission_range: float | None) -> ArrayLike:
    if links is None and transmission_range is not None:
        return links_in_range(position, transmission_range)
    if links is None or transmission_range is not None:
        raise InputError("give either the links or a transmission range" + ("" if links is None else ", not both"))
    return links


def _run(mesh: Mesh, scheme: str, exact: bool, call: Call) -> tuple[Plan, float]:
    """The scheme's plan, and a lower bound on its utilization."""
    every_link = np.ones(len(mesh.links), bool)
    program: Program
    if scheme in ("mlu", "mlu-a"):
        first = Plan.unsplit(mesh, shortest_paths(mesh, mesh.airtime, every_link, call))
        program = program_for(mesh)(mesh, first, call)
        full_program: Program = ArcProgram(mesh, first, call)  # an exact solve needs every column
    else:
        choices = disjoint_shortest_paths(mesh, call)
        first = Plan.unsplit(mesh, [paths[0] for paths in choices])
        if scheme == "sp":
            return first, first.peak
        program = full_program = PathProgram(mesh, first, call, chain(*choices))
    if first.peak == 0:  # links of unlimited capacity carry everything
        return first, 0.0
    plan = program.solve(every_link)
    assert plan is not None  # every source is connected
    if scheme not in ACTIVE_SCHEMES:
        return plan, program.lower_bound(plan)
    plan = close_bottlenecks(program, plan)
    floor = min(simple_bound(mesh), plan.active_peak)
    if exact and floor < plan.active_peak:
        return solve_exactly(program, full_program.variables(every_link), plan, floor)
    return plan, floor


def _package(mesh: Mesh, scheme: str, plan: Plan, bound: float) -> Routing:
    utilization = in_users_units(plan.utilization, mesh.utilization_scale)
    counted = np.where(plan.load > 0, utilization, 0) if scheme in ACTIVE_SCHEMES else utilization
    ends = mesh.links.ravel().tolist()
    routes = [
        Route(
            nodes=(*(ends[arc] for arc in path), ends[path[-1] ^ 1]), links=tuple(arc // 2 for arc in path), share=share
        )
        for path, share in plan.shares.items()
    ]
    routes.sort(key=lambda route: (route.nodes[0], -route.share))
    return Routing(
        scheme=scheme,
        utilization=float(counted.max(initial=0)),
        bound=float(mesh.utilization_scale.to_floats(np.array(bound))),
        bottleneck=int(counted.argmax()) if counted.any() else None,
        links=mesh.links,
        flow=in_users_units(flow_of(mesh, plan.shares), mesh.traffic_scale),
        link_utilization=utilization,
        routes=tuple(routes),
    )
