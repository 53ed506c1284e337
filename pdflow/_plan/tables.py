"""From the optimum of a plan's network back to the planner's links and sites."""

import math
from typing import Any

import numpy as np

from pdflow._arrays import Floats, Indices, Mask, Numbers
from pdflow._numbers import as_floats
from pdflow._plan.result import Columns, Plan
from pdflow._precision import NEGLIGIBLE, SHORT_DIGITS
from pdflow._routes import decompose
from pdflow._scale import total
from pdflow.problems._planning import Optimum
from pdflow.problems._planning._model import BACKWARD, FORWARD, SHORTAGE, SUPPLY, THROUGHPUT

_NEARLY_ALL = 0.999  # of a demand: if more goes short, the difference has too few digits
_PARTS = {"transport": (FORWARD, BACKWARD), "handling": (THROUGHPUT,), "penalty": (SHORTAGE,)}


def tabulate(optimum: Optimum) -> Plan:
    model, flow, tables = optimum.model, optimum.flow, _Tables(optimum)
    costs = {name: total(model.cost, flow * np.isin(model.kind, kinds)) for name, kinds in _PARTS.items()}
    return Plan(
        status="infeasible" if flow[model.is_forbidden].any() else "optimal",
        value=total(model.cost, flow),
        shortfall=total(flow[model.kind == SHORTAGE]),
        costs=costs,
        links=tables.links(),
        sites=tables.sites(),
        routes=tables.routes(),
        bottlenecks=tables.bottlenecks(),
        shortages=tables.shortages(),
        position=model.sites.position,
    )


class _Limit:
    """What the arcs of some kinds come to, for each of their owners."""

    def __init__(self, optimum: Optimum, owners: int, *kinds: int) -> None:
        model = optimum.model
        arcs = np.flatnonzero(np.isin(model.kind, kinds))
        owner, flow, is_first_kind = model.owner[arcs], optimum.flow[arcs], model.kind[arcs] == kinds[0]

        def add(values: Numbers) -> Numbers:
            np.add.at(sums := np.zeros(owners, values.dtype), owner, values)
            return sums

        net = add(np.where(is_first_kind, flow, -flow))
        blame = optimum.blame[arcs]
        self.flow, self.is_reversed = np.abs(net), (net < 0) | (add(blame * ~is_first_kind) > 0)
        self.cost = add(flow * as_floats(model.cost[arcs]))
        self.capacity = add(np.where(is_first_kind, as_floats(model.capacity[arcs], unlimited=True), 0))
        self.is_full = (np.bincount(owner, minlength=owners) > 0) & (self.flow >= self.capacity * (1 - _slack(flow)))
        self.is_to_blame, self.is_forced = add(np.abs(blame)) > 0, add(blame) < 0
        self.saving: Floats = np.full(owners, np.nan if optimum.saving is None else 0.0)
        self.relief = self.saving.copy()
        if optimum.saving is not None and optimum.relief is not None:
            saving, relief = optimum.saving[arcs], optimum.relief[arcs]
            gains = np.flatnonzero((saving > 0) | (relief > 0))
            for arc in gains[np.lexsort((saving[gains], relief[gains]))].tolist():  # the better direction comes last
                self.saving[owner[arc]], self.relief[owner[arc]] = saving[arc], relief[arc]


def _slack(flow: Numbers) -> float:
    return NEGLIGIBLE / 100 if flow.dtype.kind == "f" else 0


class _Tables:
    def __init__(self, optimum: Optimum) -> None:
        self._model, self._links, self._sites = optimum.model, optimum.model.links, optimum.model.sites
        self._names = np.fromiter(self._sites.names, object, count := len(self._sites.names))
        self._link = _Limit(optimum, self._links.tail.size, FORWARD, BACKWARD)
        self._site, self._supply, self._shortage = (_Limit(optimum, count, k) for k in (THROUGHPUT, SUPPLY, SHORTAGE))
        ends = self._links.tail, self._links.head
        self._tail, self._head = np.where(self._link.is_reversed, ends[::-1], ends)

    def links(self) -> Columns:
        link = self._link
        return _listed(
            {
                "from": self._names[self._tail],
                "to": self._names[self._head],
                "flow": link.flow,
                "unit_cost": self._unit_costs(),
                "cost": link.cost,
                "capacity": link.capacity,
                "full": link.is_full,
                "saving": link.saving,
            }
        )

    def _unit_costs(self) -> Floats:
        """The mean over a link's tiers, or the first tier's if it is idle."""
        link, first = self._link, self._links.cost[:, 0].astype(float)
        return np.divide(link.cost, link.flow, out=first, where=link.flow > self._links.capacity[:, 0])

    def sites(self) -> Columns:
        handled = self._supply.flow.copy()
        np.add.at(handled, self._head, self._link.flow)
        kept, demand, short = handled.copy(), self._sites.demand, self._shortage.flow
        np.subtract.at(kept, self._tail, self._link.flow)
        delivered = np.where(short > _NEARLY_ALL * demand, kept * (short != demand), _less(demand, short))
        return _listed(
            {
                "site": self._names,
                "supply": _limits(self._sites.supply),
                "supplied": self._supply.flow,
                "demand": self._sites.demand,
                "delivered": delivered,
                "throughput": handled,
                "limit": _limits(self._sites.throughput),
                "cost": self._site.cost,
                "full": self._site.is_full,
                "saving": self._site.saving,
            }
        )

    def routes(self) -> Columns:
        found = decompose(self._tail, self._head, self._link.flow)
        on_link, at_site = self._unit_costs().tolist(), self._sites.handling.tolist()
        unit_cost = np.array(
            [
                math.fsum(
                    [*map(on_link.__getitem__, each.arcs), *map(at_site.__getitem__, each.nodes[each.is_cycle :])]
                )
                for each in found
            ]
        )
        paths = [[self._sites.names[node] for node in route.nodes] for route in found]
        amount = np.array([route.amount for route in found])
        ends = {"origin": [path[0] for path in paths], "destination": [path[-1] for path in paths]}
        return ends | _listed({"amount": amount, "unit_cost": unit_cost, "cost": amount * unit_cost}) | {"path": paths}

    def bottlenecks(self) -> Columns:
        """Those that are to blame come first, and then those whose next unit is worth most."""
        limits = {"link": self._link, "site": self._site, "supply": self._supply}
        rows = {kind: np.flatnonzero(each.is_full | each.is_to_blame) for kind, each in limits.items()}

        def gather(attribute: str) -> Numbers:
            return np.concatenate([getattr(each, attribute)[rows[kind]] for kind, each in limits.items()])

        kinds = np.repeat(np.array(list(rows), object), list(map(len, rows.values())))
        columns = {
            "kind": np.where(gather("is_forced"), "minimum", kinds),
            "site": self._names[np.concatenate([self._tail[rows["link"]], rows["site"], rows["supply"]])],
            "to": np.append(self._names[self._head[rows["link"]]], [None] * (kinds.size - rows["link"].size)),
            "limit": gather("flow"),
            "saving": gather("saving"),
            "relief": gather("relief"),
            "to_blame": gather("is_to_blame"),
        }
        order = np.lexsort((-columns["saving"], -columns["relief"], ~columns["to_blame"]))
        return _listed({header: column[order] for header, column in columns.items()})

    def shortages(self) -> Columns:
        short, sites = self._shortage.flow, self._sites
        rows = np.argsort(-short, kind="stable")[: np.count_nonzero(short)]
        columns = {"site": self._names, "demand": sites.demand, "short": short, "penalty": _limits(sites.penalty)}
        columns["cut_off"] = self._model.is_cut_off() if rows.size else short != 0
        return _listed({header: column[rows] for header, column in columns.items()})


def _limits(values: Numbers) -> Numbers:
    """Long integers are held beside `inf` as objects, which `_listed` leaves as they are."""
    return np.where(values == math.inf, None, values) if values.dtype == object else values  # type: ignore[call-overload]


def _less(whole: Numbers, part: Numbers) -> Numbers:
    """The difference of floats, to the digits that the `whole` has."""
    if (rest := whole - part).dtype.kind == "f":
        for row in np.flatnonzero(part).tolist():
            rest[row] = round(float(rest[row]), SHORT_DIGITS - 1 - math.floor(math.log10(whole[row])))
    return rest


def _listed(columns: dict[str, Numbers | Mask | Indices]) -> Columns:
    """Whole floats become integers, and the others lose their last digit's round-off. No limit is None."""

    def tidy(value: float) -> Any:
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 2**53 else float(f"{value:.{SHORT_DIGITS}g}")

    def to_list(values: Numbers) -> list[Any]:
        if values.dtype.kind != "f":
            return values.tolist()
        distinct, codes = np.unique(values, return_inverse=True)
        return np.array(list(map(tidy, distinct.tolist())), object)[codes].tolist()

    return {header: to_list(column) for header, column in columns.items()}
