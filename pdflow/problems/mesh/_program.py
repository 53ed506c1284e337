"""Section IV's linear program: minimize the peak, α, with every open link's utilization at most α.

The variables are either the arcs' flows (`ArcProgram`) or the paths' shares (`PathProgram`, `GrowingPathProgram`).
The rows are dense and few of them bind, so one joins the program only once a solution has broken it.

Many routings share the least peak, most of them with needless detours and cycles. The objective therefore adds the
total airtime, with a weight so small that it only breaks ties.
"""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from pdflow._errors import Error
from pdflow.problems.mesh._deadline import Deadline
from pdflow.problems.mesh._model import Mesh, zero_one
from pdflow.problems.mesh._paths import (
    NOISE,
    Core,
    Path,
    Shares,
    crossings,
    flow_of,
    shortest_paths,
    sources_of,
    split_into_paths,
)

TOLERANCE = 1e-7  # closer utilizations, relatively, count as equal
_PEAK_WEIGHT = 1e7  # against the total airtime, each in units of its value in the first routing
_ROWS_AT_ONCE = 60
_INTERIOR_POINT_FROM = 5000  # variables
_DIRECT_UP_TO = 600  # links; bench/mesh.py measures both ways
_DIRECT_SPREAD = 1e4  # of demands or of capacities: beyond it, small flows drown in HiGHS's absolute tolerances


@dataclasses.dataclass(frozen=True)
class Plan:
    """A routing that uses only the open links. The arrays have an entry for each link."""

    shares: Shares
    is_open: NDArray
    load: NDArray
    utilization: NDArray
    price: NDArray  # the rows' duals, which add up to 1

    @classmethod
    def of(cls, mesh: Mesh, shares: Shares, is_open: NDArray, price: NDArray) -> "Plan":
        load = flow_of(mesh, shares).sum(axis=1)
        return cls(shares, is_open, load, mesh.utilization(load), price)

    @classmethod
    def unsplit(cls, mesh: Mesh, paths: Iterable[Path]) -> "Plan":
        """Each source sends everything over its one path."""
        return cls.of(mesh, dict.fromkeys(paths, 1.0), np.ones(len(mesh.links), bool), np.zeros(len(mesh.links)))

    @property
    def peak(self) -> float:
        return float(self.utilization[self.is_open].max(initial=0))

    @property
    def active_peak(self) -> float:
        return float(self.utilization[self.load > 0].max(initial=0))


class Variables(NamedTuple):
    """The routings are the `x >= 0` with `balance @ x == supply`, and `load @ x` is their links' loads."""

    balance: sparse.csr_array
    supply: NDArray
    load: sparse.csr_array


class Program:
    """A program that can be solved again with other links closed. A closed link has no traffic and no row."""

    def __init__(self, mesh: Mesh, first: Plan, core: Core, deadline: Deadline) -> None:
        self.mesh, self.core, self.deadline = mesh, core, deadline
        self._peak_unit, self._airtime_unit = first.peak, first.load @ mesh.airtime
        self._has_row = np.zeros(len(mesh.links), bool)
        self._first = first

    def solve(self, is_open: NDArray) -> Plan | None:
        """The routing with the least peak, or None if the open links leave a source without a path."""
        if not self._admit(is_open):
            return None
        if not (self._has_row & is_open).any():
            self._add_rows(self._first.utilization, is_open)
        while True:
            variables = self.variables(is_open)
            x, price, peak = self._minimize(variables, np.flatnonzero(self._has_row & is_open))
            utilization = self.mesh.utilization(variables.load @ x)
            broken = is_open & ~self._has_row & (utilization > peak * (1 + NOISE))
            self._add_rows(utilization, broken)
            if not self._add_columns(x, price, is_open) and not broken.any():
                return Plan.of(self.mesh, _without_noise(self.mesh, self._shares(x)), is_open, price)

    def lower_bound(self, plan: Plan) -> float:
        """No peak is below the price-weighted mean utilization, and shortest paths minimize that mean."""
        length = self._lengths(plan.price)
        paths = self._shortest(length + NOISE * self.mesh.airtime, plan.is_open)
        return min(plan.peak, float(Plan.unsplit(self.mesh, paths).load @ length))

    def variables(self, is_open: NDArray) -> Variables:
        raise NotImplementedError

    def _shares(self, x: NDArray) -> Iterable[tuple[Path, float]]:
        """The paths in a solution over the latest `variables`."""
        raise NotImplementedError

    def _admit(self, is_open: NDArray) -> bool:
        return bool(self.mesh.connected(self.mesh.usable & is_open)[self.mesh.sources].all())

    def _shortest(self, length: NDArray, is_open: NDArray) -> list[Path]:
        return shortest_paths(self.mesh, length, is_open, self.core)

    def _add_columns(self, x: NDArray, price: NDArray, is_open: NDArray) -> bool:
        return False

    def _add_rows(self, utilization: NDArray, candidates: NDArray) -> None:
        links = np.flatnonzero(candidates)
        self._has_row[links[np.argsort(-utilization[links], kind="stable")[:_ROWS_AT_ONCE]]] = True

    def _lengths(self, price: NDArray) -> NDArray:
        """What a unit of traffic on each link adds to the price-weighted utilization."""
        return self.mesh.interferes @ price * self.mesh.airtime

    def _minimize(self, variables: Variables, rows: NDArray) -> tuple[NDArray, NDArray, float]:
        """The solution, the links' prices and the peak, under the rows of some links only."""
        mesh = self.mesh
        utilization = (mesh.interferes[rows] * (mesh.airtime / self._peak_unit)) @ variables.load
        result = linprog(
            np.r_[variables.load.T @ mesh.airtime / self._airtime_unit, _PEAK_WEIGHT],
            A_ub=sparse.hstack([utilization, sparse.csr_array(-np.ones((len(rows), 1)))]),
            b_ub=np.zeros(len(rows)),
            A_eq=sparse.hstack([variables.balance, sparse.csr_array((len(variables.supply), 1))]),
            b_eq=variables.supply,
            method="highs-ipm" if utilization.shape[1] >= _INTERIOR_POINT_FROM else "highs-ds",
            options={"time_limit": self.deadline.left(), "primal_feasibility_tolerance": NOISE},
        )
        if result.status:
            self.deadline.left()
            raise Error(f"HiGHS could not solve the linear program: {result.message}")
        price = np.zeros(len(mesh.links))
        price[rows] = (-result.ineqlin.marginals).clip(0)
        return result.x[:-1], price / (price.sum() or 1), result.x[-1] * self._peak_unit


class ArcProgram(Program):
    """Section IV-A as it stands: a flow on each arc, in units of the mean demand."""

    def variables(self, is_open: NDArray) -> Variables:
        mesh = self.mesh
        self._arcs, self._unit = mesh.arcs(is_open), mesh.demand[mesh.sources].mean()
        count, index = len(self._arcs), np.arange(len(self._arcs))
        leaves, enters = (zero_one(end[self._arcs], index, (mesh.nodes, count)) for end in (mesh.tail, mesh.head))
        others = np.flatnonzero(np.arange(mesh.nodes) != mesh.sink)  # the sink's balance follows from theirs
        load = zero_one(self._arcs // 2, index, (len(mesh.links), count)) * self._unit
        return Variables((leaves - enters)[others], mesh.demand[others] / self._unit, load)

    def _shares(self, x: NDArray) -> Iterable[tuple[Path, float]]:
        flow = np.zeros(len(self.mesh.tail))
        flow[self._arcs] = np.where(x > NOISE, x * self._unit, 0)
        return split_into_paths(self.mesh, flow)


class PathProgram(Program):
    """Section IV-C: each source shares its demand among the paths of a pool."""

    def __init__(self, mesh: Mesh, first: Plan, core: Core, deadline: Deadline, more: Iterable[Path] = ()) -> None:
        super().__init__(mesh, first, core, deadline)
        self._pool = dict.fromkeys([*first.shares, *more])

    def variables(self, is_open: NDArray) -> Variables:
        mesh = self.mesh
        self._paths = self._open_paths(is_open)
        source, count = sources_of(mesh, self._paths), len(self._paths)
        balance = zero_one(np.searchsorted(mesh.sources, source), np.arange(count), (len(mesh.sources), count))
        arcs = crossings(mesh, self._paths).T.tocsr()
        return Variables(balance, np.ones(len(mesh.sources)), ((arcs[::2] + arcs[1::2]) * mesh.demand[source]).tocsr())

    def _open_paths(self, is_open: NDArray) -> list[Path]:
        closed = set(np.flatnonzero(np.repeat(~is_open, 2)).tolist())
        return [path for path in self._pool if closed.isdisjoint(path)]

    def _shares(self, x: NDArray) -> Iterable[tuple[Path, float]]:
        return zip(self._paths, x.tolist(), strict=True)

    def _admit(self, is_open: NDArray) -> bool:
        return len(set(sources_of(self.mesh, self._open_paths(is_open)).tolist())) == len(self.mesh.sources)

    def _shortest(self, length: NDArray, is_open: NDArray) -> list[Path]:
        paths = self._open_paths(is_open)
        longest_first = [paths[index] for index in np.argsort(-(crossings(self.mesh, paths) @ np.repeat(length, 2)))]
        return list(dict(zip(sources_of(self.mesh, longest_first).tolist(), longest_first, strict=True)).values())


class GrowingPathProgram(PathProgram):
    """Section IV-A by column generation: the core adds shortest paths under the rows' prices, until none helps."""

    _shortest = Program._shortest

    def _admit(self, is_open: NDArray) -> bool:
        if connected := Program._admit(self, is_open):
            self._pool.update(dict.fromkeys(self._shortest(self.mesh.airtime, is_open)))
        return connected

    def _add_columns(self, x: NDArray, price: NDArray, is_open: NDArray) -> bool:
        mesh = self.mesh
        length = self._lengths(price) * (_PEAK_WEIGHT / self._peak_unit) + mesh.airtime / self._airtime_unit
        paths, per_arc = self._shortest(length, is_open), np.repeat(length, 2)
        paid = np.bincount(sources_of(mesh, self._paths), x * (crossings(mesh, self._paths) @ per_arc))[mesh.sources]
        shorter = crossings(mesh, paths) @ per_arc < paid * (1 - 1e-11)
        size = len(self._pool)
        self._pool.update((path, None) for path, helps in zip(paths, shorter, strict=True) if helps)
        return len(self._pool) > size


def program_for(mesh: Mesh) -> type[Program]:
    """The faster way to solve Section IV-A's program."""
    amounts = mesh.demand[mesh.sources], mesh.capacity[mesh.usable]
    even = all(values.max() <= _DIRECT_SPREAD * values.min() for values in amounts)
    return ArcProgram if even and len(mesh.links) <= _DIRECT_UP_TO else GrowingPathProgram


def _without_noise(mesh: Mesh, shares: Iterable[tuple[Path, float]]) -> Shares:
    """The shares that are more than rounding, scaled so that each source's add up to 1."""
    kept: Shares = {}
    for path, share in shares:
        if share > NOISE:
            kept[path] = kept.get(path, 0) + share
    source, share = sources_of(mesh, kept), np.array(list(kept.values()))
    return dict(zip(kept, (share / np.bincount(source, share)[source]).tolist(), strict=True))
