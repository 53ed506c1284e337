"""The network of a plan.

One more node, the *hub*, supplies all the demand. It reaches each site by an arc for the site's own supply, and by one
for the demand that goes unmet there. A site with a limit or a handling cost is two nodes, joined by an arc for its
throughput: supply and links arrive at the first, and links and demand leave from the second. A link has an arc for
each of its tiers, and as many the other way if it is two-way.
"""

import math
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Mask, Numbers
from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._formats.plan_tables import Links, Sites
from pdflow._formats.tables.numbers import joined_exactly
from pdflow._graphs import reachable
from pdflow._network import Network
from pdflow._numbers import as_floats, is_unlimited, read_numbers, round_off
from pdflow._precision import TOLERANCE
from pdflow._scale import Scale, choose_scale, largest, total
from pdflow._solver import Call
from pdflow._solver.methods.pseudoflow import remove_cycles
from pdflow._solver.passes import frozen
from pdflow._solver.prepare import cost_limit
from pdflow._text import list_some, show
from pdflow.kernels.cut.terminals import INNER, Arcs

FORWARD, BACKWARD, THROUGHPUT, SUPPLY, SHORTAGE = range(5)  # the kinds of arc

_MOST_NAMED = 8
_LAST_BITS = 4e-15  # of all the demand: a smaller flow is round-off, unless some limit is nearly as small
_PATH_MARGIN = 4  # times the greatest cost of a path: the least cost of a shortage that is not allowed
_PRICE_ROUND_OFF = 2.0**-44  # of the range of prices that are floats
_MOST_ROUND_OFF = 0.01  # of the median cost, in savings that are worth giving


class _Part(NamedTuple):
    """Arcs of one kind."""

    owner: Indices  # a link or a site
    tail: Indices
    head: Indices
    cost: Numbers
    capacity: Numbers
    lower: Numbers


class Model:
    """Its arrays are by arc. `cost` is in the user's money, and 0 where it `is_forbidden`."""

    def __init__(self, links: Links, sites: Sites) -> None:
        self.links, self.sites, count = links, sites, len(sites.names)
        split = np.flatnonzero((sites.throughput != math.inf) | (sites.handling != 0))
        self._exit, self._hub = np.arange(count), count + split.size
        self._exit[split] = count + np.arange(split.size)
        sources, sinks = np.flatnonzero(sites.supply), np.flatnonzero(sites.demand)
        parts = [
            self._link_arcs(np.ones(links.tail.size, np.bool_), links.tail, links.head),
            self._link_arcs(links.two_way, links.head, links.tail),
            _site_arcs(split, split, self._exit[split], sites.handling, sites.throughput),
            _site_arcs(sources, np.full_like(sources, self._hub), sources, np.zeros(count, np.int64), sites.supply),
            _site_arcs(sinks, np.full_like(sinks, self._hub), self._exit[sinks], sites.penalty, sites.demand),
        ]
        self.kind = np.repeat(np.arange(len(parts)), [part.owner.size for part in parts])
        self.owner, self.tail, self.head, cost, capacity, self.lower = map(_joined, zip(*parts, strict=True))
        cost = read_numbers(cost, "cost", lambda _: "a cost", unlimited=True)
        self.capacity = read_numbers(capacity, "capacity", lambda _: "a capacity", unlimited=True)
        self.is_forbidden = is_unlimited(cost)
        self.cost = np.where(self.is_forbidden, 0, cost)
        # More capacity on a link goes to its last tier.
        is_last = np.append((self.owner[1:] != self.owner[:-1]) | (self.kind[1:] != self.kind[:-1]), True)
        self.can_grow = is_last[: self.kind.size] & (self.kind != SHORTAGE)
        # Whole costs give exact prices, and so exact savings.
        scale = choose_scale(self.cost, limit=cost_limit(self._hub + 1))
        self._scale = scale if scale.exact else Scale()
        self._units = scale.to_integers(self.cost) if scale.exact else self.cost
        size, is_shortage = np.abs(self._units, dtype=float), self.kind == SHORTAGE
        self._ordinary = np.sort(size[~is_shortage & (size > 0)])
        longest_path = self._ordinary[-self._hub - 1 :].sum() + 2 * size[is_shortage].max(initial=0)  # by the hub once
        self.shortage_cost = 2.0 ** math.frexp(min(_PATH_MARGIN * longest_path, 2.0**1000))[1]

    def _link_arcs(self, chosen: Mask, tail: Indices, head: Indices) -> _Part:
        links = self.links
        link, tier = np.nonzero((links.cost != math.inf) & chosen[:, None])
        cost, capacity, lower = (each[link, tier] for each in (links.cost, links.capacity, links.lower))
        return _Part(link, self._exit[tail[link]], head[link], cost=cost, capacity=capacity, lower=lower)

    def network(self, may_go_short: bool) -> Network:
        """Demand that has no penalty can go short only if it `may`, and then at `shortage_cost`."""
        supply = np.zeros(self._hub + 1, self.sites.demand.dtype)
        supply[self._exit], supply[self._hub] = -self.sites.demand, total(self.sites.demand)
        if not may_go_short:
            capacity = np.where(self.is_forbidden, 0, self.capacity)
            return Network(self.tail, self.head, _fitting(self._units, supply.size), supply, capacity, self.lower)
        units = _fitting(self._units, supply.size, self.shortage_cost)
        cost = np.where(self.is_forbidden, units.dtype.type(self.shortage_cost), units)
        return Network(self.tail, self.head, cost, supply, self.capacity, self.lower)

    def to_money(self, saving: Numbers, price: Numbers) -> Numbers | None:
        """Savings without the round-off of the prices that they came from. None if that is too large to leave any."""
        money = self._scale.to_floats(saving)
        if price.dtype.kind == "f" and (error := _PRICE_ROUND_OFF * float(np.ptp(price))):
            if self._ordinary.size and error > _MOST_ROUND_OFF * np.median(self._ordinary):
                return None
            money = money.round(min(-math.ceil(math.log10(self._scale.to_floats(np.array(error)))), 290))
        return money + 0  # which turns -0.0 into 0.0

    def tidied(self, flow: Numbers, call: Call) -> Numbers:
        """An optimal flow without amounts that are round-off, and with nothing going round at no cost."""
        flow = flow.copy()
        if flow.dtype.kind == "f":
            noise = round_off(self.sites.demand) * as_floats(self.capacity, unlimited=True)
            flow[(self.kind == SHORTAGE) & (flow <= noise)] = 0
            least = as_floats(self.capacity, unlimited=True).min(initial=math.inf, where=self.capacity > 0)
            flow[(flow < min(_LAST_BITS * total(self.sites.demand), TOLERANCE * least)) & (self.lower == 0)] = 0
        free = np.flatnonzero((self.cost == 0) & (self.kind <= THROUGHPUT) & (self.lower == 0) & (flow > 0))
        scale = choose_scale(flow[free], limit=2**61)
        before, role = scale.to_integers(flow[free]), frozen(np.full(self._hub, INNER, np.uint8))
        after = before.copy()
        tail, head = frozen(self.tail[free]), frozen(self.head[free])
        remove_cycles(Arcs(tail=tail, head=head, capacity=frozen(before), role=role), after, call)
        changed = np.flatnonzero(after != before)
        flow[free[changed]] = scale.to_floats(after[changed]) if flow.dtype.kind == "f" else after[changed]
        return flow

    def is_cut_off(self) -> Mask:
        """For each site, whether no links lead to it from any supply, whatever their capacities."""
        usable = self.kind != SHORTAGE
        return ~np.isin(self._exit, reachable(self.tail[usable], self.head[usable], self._hub + 1, self._hub))

    def name_links(self, arcs: Indices) -> str:
        links, names = self.links, self.sites.names
        owners = list(dict.fromkeys(self.owner[arcs][self.kind[arcs] <= BACKWARD].tolist()))
        return list_some(owners, lambda at: f"{names[links.tail[at]]!r} -> {names[links.head[at]]!r}", _MOST_NAMED)

    def unkept_minimums(self, error: InfeasibleError) -> InfeasibleError:
        """Any demand may go short, so only the links' minimums can cause it."""
        inside = np.isin(np.arange(self._hub + 1), error.nodes)
        forced = np.flatnonzero((self.lower > 0) & (inside[self.tail] != inside[self.head]))
        apart = inside != inside[self._hub]
        sites = np.flatnonzero(apart[self._exit] | apart[: self._exit.size])
        excess = f"{show(error.shortfall)} more than the sites can ship or take"
        return InfeasibleError(
            f"the minimums on {self.name_links(forced)} are {excess}", sites.tolist(), error.shortfall
        )

    def endless_gain(self, error: UnboundedError) -> UnboundedError:
        cycle = np.array(error.cycle)
        gain = show(-total(self.cost[cycle]))
        cause = f"each unit sent round {self.name_links(cycle)} lowers the cost by {gain}, and nothing limits that flow"
        return UnboundedError(cause, self.owner[cycle][self.kind[cycle] <= BACKWARD].tolist())


def _site_arcs(sites: Indices, tail: Indices, head: Indices, cost: Numbers, capacity: Numbers) -> _Part:
    return _Part(sites, tail, head, cost=cost[sites], capacity=capacity[sites], lower=np.zeros_like(sites))


def _joined(parts: tuple[Numbers, ...]) -> Numbers:
    return joined_exactly([part for part in parts if part.size] or parts)


def _fitting(cost: Numbers, nodes: int, greatest: float = 0) -> Numbers:
    """The core takes costs beyond its limit only as floats."""
    return cost.astype(float) if max(greatest, largest(cost)) >= cost_limit(nodes) else cost
