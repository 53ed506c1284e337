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
    """One path from a source to a gateway, in a `Routing`.

    Attributes
    ----------
    nodes : tuple of int
        The nodes on the path, from the source to the gateway.
    links : tuple of int
        The indices of the links between those nodes.
    share : float
        The fraction of the source's demand that takes this path.
    """

    nodes: tuple[int, ...]
    links: tuple[int, ...]
    share: float


@dataclasses.dataclass(frozen=True, eq=False)
class Routing:
    """How a mesh carries its traffic. `route_mesh` returns one.

    Attributes
    ----------
    scheme : str
        The scheme that was used.
    utilization : float
        The greatest utilization of any link. "mlu-a" and "mlu-apc" count only the links that carry traffic. A value
        above 1 is the factor by which the demand is too large.
    bound : float
        No routing that the scheme allows has a lower utilization than this. A heuristic's bound is weak.
    bottleneck : int or None
        The index of a link that reaches `utilization`, or None if that is 0.
    links : ndarray of int, shape (links, 2)
        The links, as given or as derived from the transmission range.
    flow : ndarray of shape (links, 2)
        For each link, the traffic from its first node to its second, and the traffic back.
    link_utilization : ndarray of shape (links,)
        The utilization of each link.
    routes : tuple of Route
        The paths in use, ordered by source and then by decreasing share.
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
        """Whether the routing is proved optimal for its scheme: `bound` is within a relative 1e-5 of `utilization`."""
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
    """Route a wireless mesh's traffic to its gateways with the least congestion.

    A link's utilization is the sum of load / capacity over all the links that interfere with it, itself included. The
    routing makes the greatest utilization as small as possible. Ties go to the least total of load / capacity, so
    routes have no needless detours.

    Parameters
    ----------
    position : array_like of shape (nodes, dimensions)
        The coordinates of each node. Distances are Euclidean, so project latitudes and longitudes first.
    links : array_like of int, shape (links, 2), or None
        The two nodes of each link, which carries traffic both ways. A repeated pair is a second link. Give None to
        derive the links from `transmission_range`.
    capacity : array_like of shape (links,), or scalar
        Each link's capacity. A link of capacity 0 is down, and counts as absent. A link of capacity ``inf`` adds
        nothing to any utilization. The other capacities may differ by a factor of up to 1e9.
    demand : array_like of shape (nodes,), or scalar
        The traffic that each node sends, 0 or more. A gateway's own demand needs no link.
    gateway : int, or list or set of int
        The node that receives the traffic, or several nodes, any of which may receive it.
    interference_range : float
        Two links interfere if an end of one is within this distance of an end of the other.
    scheme : {"mlu", "mlu-a", "mlu-pc", "mlu-apc", "sp"}, default "mlu"
        Which paths are allowed, and which links count.

        - "mlu": any paths, counting all links. The result is optimal.
        - "mlu-pc": each source's link-disjoint paths of the fewest hops, counting all links. The result is optimal for
          those paths.
        - "mlu-a" and "mlu-apc": the same two, counting only the links that carry traffic. These are heuristics unless
          `exact` is true.
        - "sp": one path of the fewest hops for each source, as a baseline. It reports on all links.
    method, workers
        As in `pdflow.solve`, which finds the shortest paths.
    transmission_range : float, optional
        If `links` is None, link every two nodes that are within this distance.
    exact : bool, default False
        Solve "mlu-a" or "mlu-apc" as a mixed-integer program, which suits meshes of tens of nodes. It runs in a child
        Python process, which Ctrl-C ends at once. If HiGHS fails on the program, the heuristic's routing is returned,
        and is not marked `optimal`.
    time_limit : float, optional
        In seconds. By default there is none, or 60 with `exact`. At the time limit, "mlu-a" and "mlu-apc" return their
        best routing so far, if they have one.
    names : sequence of length nodes, optional
        What error messages call the nodes. By default they use the nodes' numbers.
    progress, solver
        As in `pdflow.solve`.

    Returns
    -------
    Routing
        The routes, and each link's traffic and utilization. A utilization above 1 is reported, and is not an error.

    Raises
    ------
    InfeasibleError
        If some sources have no route to a gateway. Its `nodes` lists them, and its `shortfall` is their demand.
    InputError
        If an argument is invalid, such as a link from a node to itself, both or neither of `links` and
        `transmission_range`, or `exact` with another scheme. Also if the capacities differ by a factor of more than
        1e9, or a range takes in more than about 200 million pairs.
    TimeLimitError
        If the time limit passes before there is a routing to return.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.
    Error
        If HiGHS fails on a linear program, or the child process for `exact` cannot be run.

    See Also
    --------
    pdflow.problems.mesh.link_utilization : Rate a routing of your own.
    pdflow.problems.mesh.links_in_range : The links that a transmission range gives.

    References
    ----------
    - Waharte, Farzan and Boutaba, "Min-Max Congestion in Interference-Prone Wireless Mesh Networks".

    Examples
    --------
    Six nodes stand in a line, and the first sends to the last. All five links interfere with the middle one.

    >>> import pdflow
    >>> line, demand = [(x, 0) for x in range(6)], [1, 0, 0, 0, 0, 0]
    >>> routing = pdflow.route_mesh(line, None, 10, demand, gateway=5, interference_range=1, transmission_range=1)
    >>> routing.utilization, routing.bottleneck, routing.routes[0].nodes
    (0.5, 2, (0, 1, 2, 3, 4, 5))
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
