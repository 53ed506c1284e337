"""The linear program of Waharte, Farzan and Boutaba's Section IV: minimize α, the peak of the open links' utilizations.

The variables are either the arcs' flows (`ArcProgram`, `GrowingArcProgram`) or the paths' shares (`PathProgram`).
Each link has a row. The rows are dense and few of them bind, so one is added only once a solution has violated it.

Many routings share the least peak, most of them with needless detours and cycles. The objective therefore adds the
total airtime, with a weight so small that it only breaks ties. A link's *toll* is what a unit of traffic adds to that.

Every round but the last adds a row or an arc, so there are O(links) rounds. Each is one run of HiGHS's dual simplex,
which has no polynomial bound.
"""

import dataclasses
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pdflow._arrays import Floats, Indices, Mask
from pdflow._errors import Error
from pdflow._graphs import zero_one
from pdflow._solver import Call
from pdflow.problems.mesh._model import Mesh
from pdflow.problems.mesh._paths import (
    NOISE,
    Path,
    Shares,
    crossings,
    flow_of,
    shortest_paths,
    sources_of,
    split_into_paths,
)

# `python -m bench mesh` measures these.
_ROWS_AT_ONCE = 60  # the most that one round adds
_DIRECT_UP_TO = 900  # links; a larger mesh is solved by column generation

# These decide accuracy rather than speed. The same benchmark checks that the lower bound proves each answer.
TOLERANCE = 1e-7  # utilizations that differ by less than this share count as equal
_PEAK_WEIGHT = 1e7  # against the total airtime, each in units of its value in the first routing
_LEAST_TOLL = 1e-5  # for the mean demand: HiGHS would take a cheaper cycle to be free
_LEAST_GAIN = 1e-12  # of the objective: arcs that would save less are not added
_LIGHT_TOLL_RATE = 1e-13  # the weight of the tolls in the first try at a lower bound


@dataclasses.dataclass(frozen=True)
class Plan:
    """A routing that uses only the open links. The arrays have an entry for each link."""

    shares: Shares
    is_open: Mask
    load: Floats
    utilization: Floats
    price: Floats  # the rows' duals, which add up to 1

    @classmethod
    def of(cls, mesh: Mesh, shares: Shares, is_open: Mask, price: Floats) -> "Plan":
        load = flow_of(mesh, shares).sum(axis=1)
        return cls(shares=shares, is_open=is_open, load=load, utilization=mesh.utilization(load), price=price)

    @classmethod
    def unsplit(cls, mesh: Mesh, paths: Iterable[Path]) -> "Plan":
        """Each source sends everything over its one path."""
        return cls.of(mesh, dict.fromkeys(paths, 1.0), np.ones(len(mesh.links), bool), np.zeros(len(mesh.links)))

    @property
    def peak(self) -> float:
        """The greatest utilization of an open link."""
        return float(self.utilization[self.is_open].max(initial=0))

    @property
    def active_peak(self) -> float:
        """The greatest utilization of a link with traffic."""
        return float(self.utilization[self.load > 0].max(initial=0))


class Variables(NamedTuple):
    """The routings are the `x >= 0` with `balance @ x == supply`, and `load @ x` is their links' loads."""

    balance: sparse.csr_array
    supply: Floats
    load: sparse.csr_array


class Program:
    """A program that can be solved again with other links closed. A closed link has no traffic and no row."""

    def __init__(self, mesh: Mesh, first: Plan, call: Call) -> None:
        self.mesh, self.call = mesh, call
        self._first = first
        self._mean_demand = mesh.demand[mesh.sources].mean()
        self._toll = (mesh.airtime / (first.load @ mesh.airtime or 1)).clip(_LEAST_TOLL / self._mean_demand)
        self._has_row = np.zeros(len(mesh.links), bool)

    def solve(self, is_open: Mask) -> Plan | None:
        """The routing with the least peak, or None if the open links leave a source without a path."""
        if not self._admit(is_open):
            return None
        if not (self._has_row & is_open).any():
            self._add_rows(self._first.utilization, is_open)
        while True:
            variables = self.variables(is_open)
            x, price, peak = self._minimize(variables, np.flatnonzero(self._has_row & is_open))
            utilization = self.mesh.utilization(variables.load @ x)
            violated = is_open & ~self._has_row & (utilization > peak * (1 + NOISE))
            self._add_rows(utilization, violated)
            if not self._add_columns(x, price, is_open) and not violated.any():
                return Plan.of(self.mesh, _without_noise(self.mesh, self._shares(x, price, is_open)), is_open, price)

    def lower_bound(self, plan: Plan) -> float:
        """No peak is below the price-weighted mean utilization, and shortest paths minimize that mean."""
        if plan.peak == 0:
            return 0.0
        mesh, weight = self.mesh, self._weights(plan.price)
        # A link of tiny capacity can have no weight, and shortest paths over it would give a poor bound. So the tolls
        # are added to the weights. The bound stays valid because it subtracts the most that a routing as good as the
        # plan could pay in tolls.
        most_load = np.minimum(mesh.demand.sum(), plan.peak * mesh.capacity)

        def bound(rate: float) -> float:
            toll = self._toll * (rate * self._first.peak)
            load = Plan.unsplit(mesh, self._shortest(weight + toll, plan.is_open)).load
            return float(load @ (weight + toll) - most_load @ toll)

        if (best := bound(_LIGHT_TOLL_RATE)) < plan.peak * (1 - TOLERANCE):
            best = max(best, bound(1 / _PEAK_WEIGHT))
        return min(plan.peak, best)

    def variables(self, is_open: Mask) -> Variables:
        """The program's columns, over the open links."""
        raise NotImplementedError

    def _shares(self, x: Floats, price: Floats, is_open: Mask) -> Iterable[tuple[Path, float]]:
        """The paths in a solution over the latest `variables`."""
        raise NotImplementedError

    def _admit(self, is_open: Mask) -> bool:
        """Whether every source has a path over the open links. If so, the columns now include one for each."""
        return bool(self.mesh.connected(self.mesh.usable & is_open)[self.mesh.sources].all())

    def _shortest(self, length: Floats, is_open: Mask) -> list[Path]:
        return shortest_paths(self.mesh, length, is_open, self.call)

    def _add_columns(self, x: Floats, price: Floats, is_open: Mask) -> bool:
        """Add columns that would improve the solution `x`, and say whether there were any."""
        return False

    def _add_rows(self, utilization: Floats, candidates: Mask) -> None:
        """Add the rows of the candidates with the greatest utilization."""
        links = np.flatnonzero(candidates)
        self._has_row[links[np.argsort(-utilization[links], kind="stable")[:_ROWS_AT_ONCE]]] = True

    def _weights(self, price: Floats) -> Floats:
        """What a unit of traffic on each link adds to the price-weighted utilization."""
        return self.mesh.interferes @ price * self.mesh.airtime

    def _lengths(self, price: Floats) -> Floats:
        """What a unit of traffic on each link adds to the objective, at these prices."""
        return self._weights(price) * (_PEAK_WEIGHT / self._first.peak) + self._toll

    def _minimize(self, variables: Variables, rows: Indices) -> tuple[Floats, Floats, float]:
        """The solution, the links' prices and the peak, under the rows of some links only."""
        mesh = self.mesh
        utilization = (mesh.interferes[rows] * (mesh.airtime / self._first.peak)) @ variables.load
        self.call.raise_if_late()
        result = linprog(
            np.r_[variables.load.T @ self._toll, _PEAK_WEIGHT],
            A_ub=sparse.hstack([utilization, sparse.csr_array(-np.ones((len(rows), 1)))]),
            b_ub=np.zeros(len(rows)),
            A_eq=sparse.hstack([variables.balance, sparse.csr_array((len(variables.supply), 1))]),
            b_eq=variables.supply,
            method="highs-ds",  # with so few dense rows, it beats the interior point method
            options={"time_limit": self.call.seconds_left, "primal_feasibility_tolerance": NOISE},
        )
        if result.status:
            self.call.raise_if_late()
            raise Error(f"HiGHS could not solve the linear program: {result.message}")
        price = np.zeros(len(mesh.links))
        price[rows] = (-result.ineqlin.marginals).clip(0)
        return result.x[:-1], price / (price.sum() or 1), result.x[-1] * self._first.peak


class ArcProgram(Program):
    """Section IV-A as it stands: a flow on each arc, in units of the mean demand."""

    def variables(self, is_open: Mask) -> Variables:
        mesh = self.mesh
        self._arcs = self._open_arcs(is_open)
        count, index = len(self._arcs), np.arange(len(self._arcs))
        leaves, enters = (zero_one(end[self._arcs], index, (mesh.nodes, count)) for end in (mesh.tail, mesh.head))
        others = np.flatnonzero(np.arange(mesh.nodes) != mesh.sink)  # the sink's balance follows from theirs
        load = zero_one(self._arcs // 2, index, (len(mesh.links), count)) * self._mean_demand
        return Variables(balance=(leaves - enters)[others], supply=mesh.demand[others] / self._mean_demand, load=load)

    def _shares(self, x: Floats, price: Floats, is_open: Mask) -> Iterable[tuple[Path, float]]:
        flow = np.zeros(len(self.mesh.tail))
        flow[self._arcs] = np.where(x > NOISE, x * self._mean_demand, 0)
        shares = list(split_into_paths(self.mesh, flow))
        served = np.isin(self.mesh.sources, sources_of(self.mesh, [path for path, _ in shares]))
        if not served.all():  # some demands are so small that HiGHS took them for 0
            paths = self._shortest(self._lengths(price), is_open)
            shares += [(paths[index], 1.0) for index in np.flatnonzero(~served)]
        return shares

    def _open_arcs(self, is_open: Mask) -> Indices:
        return self.mesh.arcs(is_open)


class GrowingArcProgram(ArcProgram):
    """Column generation: an arc is added once it lies on a source's shortest path under the rows' prices."""

    def __init__(self, mesh: Mesh, first: Plan, call: Call) -> None:
        super().__init__(mesh, first, call)
        self._pool = np.zeros(len(mesh.tail), bool)

    def _open_arcs(self, is_open: Mask) -> Indices:
        arcs = self.mesh.arcs(is_open)
        return arcs[self._pool[arcs]]

    def _admit(self, is_open: Mask) -> bool:
        if connected := super()._admit(is_open):
            self._pool[list(chain(*self._shortest(self.mesh.airtime, is_open)))] = True
        return connected

    def _add_columns(self, x: Floats, price: Floats, is_open: Mask) -> bool:
        length = self._lengths(price)
        flow = flow_of(self.mesh, dict.fromkeys(self._shortest(length, is_open), 1.0))
        new = (flow.ravel() > 0) & ~self._pool
        if (length @ flow).sum() >= length[self._arcs // 2] @ x * self._mean_demand * (1 - _LEAST_GAIN):
            return False
        self._pool |= new
        return bool(new.any())


class PathProgram(Program):
    """Section IV-C: each source shares its demand among given paths."""

    def __init__(self, mesh: Mesh, first: Plan, call: Call, pool: Iterable[Path]) -> None:
        super().__init__(mesh, first, call)
        self._pool = list(pool)

    def variables(self, is_open: Mask) -> Variables:
        mesh = self.mesh
        self._paths = self._open_paths(is_open)
        source, count = sources_of(mesh, self._paths), len(self._paths)
        balance = zero_one(np.searchsorted(mesh.sources, source), np.arange(count), (len(mesh.sources), count))
        arcs = crossings(mesh, self._paths).T.tocsr()
        load = ((arcs[::2] + arcs[1::2]) * mesh.demand[source]).tocsr()
        return Variables(balance=balance, supply=np.ones(len(mesh.sources)), load=load)

    def _open_paths(self, is_open: Mask) -> list[Path]:
        closed = set(np.flatnonzero(np.repeat(~is_open, 2)).tolist())
        return [path for path in self._pool if closed.isdisjoint(path)]

    def _shares(self, x: Floats, price: Floats, is_open: Mask) -> Iterable[tuple[Path, float]]:
        return zip(self._paths, x.tolist(), strict=True)

    def _admit(self, is_open: Mask) -> bool:
        return len(set(sources_of(self.mesh, self._open_paths(is_open)).tolist())) == len(self.mesh.sources)

    def _shortest(self, length: Floats, is_open: Mask) -> list[Path]:
        paths = self._open_paths(is_open)
        longest_first = [paths[index] for index in np.argsort(-(crossings(self.mesh, paths) @ np.repeat(length, 2)))]
        return list(dict(zip(sources_of(self.mesh, longest_first).tolist(), longest_first, strict=True)).values())


def program_for(mesh: Mesh) -> type[ArcProgram]:
    """The faster way to solve Section IV-A's program."""
    return ArcProgram if len(mesh.links) <= _DIRECT_UP_TO else GrowingArcProgram


def _without_noise(mesh: Mesh, shares: Iterable[tuple[Path, float]]) -> Shares:
    """The shares that are more than round-off, scaled so that each source's add up to 1."""
    kept: Shares = {}
    for path, share in shares:
        if share > NOISE:
            kept[path] = kept.get(path, 0) + share
    source, part = sources_of(mesh, kept), np.array(list(kept.values()))
    return dict(zip(kept, (part / np.bincount(source, part)[source]).tolist(), strict=True))
