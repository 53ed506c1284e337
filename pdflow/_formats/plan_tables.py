"""A planner's tables of links and sites, or grid of costs, as arrays. docs/plan.md describes their columns."""

import math
import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Floats, Indices, Mask, Numbers
from pdflow._errors import InputError
from pdflow._formats.grid import Grid, find_grid, read_grid, refuse_unlabelled_margins
from pdflow._formats.network_layouts import LINKS, SITES, TIERS
from pdflow._formats.network_tables import UsedNames, warn_of_doubtful_cost
from pdflow._formats.node_names import number_nodes, warn_of_misspellings
from pdflow._formats.node_tables import NodeTables, read_node_tables
from pdflow._formats.tables.cells import Table
from pdflow._formats.tables.coded import Coded
from pdflow._formats.tables.columns import advice_to_name, words
from pdflow._formats.tables.numbers import as_printed, difference, joined_exactly, side_by_side
from pdflow._formats.tables.reading import Reading, Source, open_source


class Links(NamedTuple):
    tail: Indices
    head: Indices
    cost: Numbers  # (links, tiers): inf where a tier is not on offer. A link's prices don't fall
    capacity: Numbers  # (links, tiers): what each tier carries, or inf
    lower: Numbers  # (links, tiers): a link's minimum falls on its first tiers
    two_way: Mask


class Sites(NamedTuple):
    names: list[Hashable]
    supply: Numbers  # the most, or inf
    demand: Numbers
    throughput: Numbers  # the most, or inf
    handling: Numbers  # the cost of each unit of throughput
    penalty: Numbers  # for each unit of unmet demand, or inf if all must be met
    position: Floats | None  # (sites, 2), if every site has one


def read_plan(arcs: Any, nodes: Any, reading: Reading, penalty: float) -> tuple[Links, Sites]:
    """`penalty` is for the sites that state none."""
    reading.expect(LINKS, SITES)
    source = open_source(arcs, LINKS.name)
    has_links = reading.fitting(source, LINKS)
    if not has_links and (planned := _from_grid(source, nodes, reading, penalty)):
        links, sites, listed = planned
    else:
        if not has_links:
            refuse_unlabelled_margins(source)
        table = reading.table(source, LINKS)
        tails, heads = table.names("tail"), table.names("head")
        given = read_node_tables(reading, nodes, SITES, source, known=UsedNames(tails, heads))
        names, (_, tail, head) = number_nodes(Coded.distinct(given.names), tails, heads)
        links, sites, listed = _links(table, tail, head), _sites(given, names, penalty), len(given.names)
        _require_amounts(given, sites, source)
        round_trip = 2 * links.cost[:, 0] + sites.handling[tail] + sites.handling[head]
        cause = "a trip there and back on this two-way link would earn money: give each direction a row"
        table.require(~links.two_way | (round_trip >= 0), cause)
        _warn_of_idle_limits(links, sites)
    has_amount = (sites.supply != 0) | (sites.demand != 0)
    warn_of_misspellings(sites.names, links.tail, links.head, has_amount, listed)
    return links, sites


def _warn_of_idle_limits(links: Links, sites: Sites) -> None:
    """A planner may have meant a plant's capacity as its supply."""
    is_fed = sites.supply != 0
    is_fed[links.head] = is_fed[links.tail[links.two_way]] = True
    if (idle := np.intersect1d(np.flatnonzero(~is_fed & (sites.throughput != math.inf)), links.tail)).size:
        cause = "has a limit, but no supply and no link to it; if the limit is its supply, head that column Supply"
        warnings.warn(f"{sites.names[idle[0]]!r} {cause}", stacklevel=4)


def _links(table: Table, tail: Indices, head: Indices) -> Links:
    warn_of_doubtful_cost(table)
    costs, capacities = [table.numbers("cost", infinite=True)], [table.amounts("capacity", math.inf, infinite=True)]
    for cost, capacity in TIERS[1:]:
        if cost in table or capacity in table:
            _add_tier(table, cost, capacity, costs, capacities)
    cost_by_tier, capacity_by_tier = (
        side_by_side(list(map(as_printed, each)), len(table)) for each in (costs, capacities)
    )
    lower, two_way = table.amounts("lower", 0), table.flags("two_way")
    table.require(~two_way | (lower == 0), "a two-way link can't have a minimum: give each direction a row")
    table.require(~two_way | (costs[0] >= 0), "a two-way link can't have a negative cost: give each direction a row")
    least = _spread(table, lower, np.where(cost_by_tier == math.inf, 0, capacity_by_tier))
    return Links(tail=tail, head=head, cost=cost_by_tier, capacity=capacity_by_tier, lower=least, two_way=two_way)


def _spread(table: Table, lower: Numbers, capacity: Numbers) -> Numbers:
    parts = []
    for tier in capacity.T:
        parts.append(part := np.minimum(lower, tier) if lower.any() else lower)
        lower = difference(lower, part)
    table.require(lower == 0, f"the number under {table.header('lower')} is more than the link can carry")
    return side_by_side(parts, len(table))


def _add_tier(
    table: Table, cost_role: str, capacity_role: str, costs: list[Numbers], capacities: list[Numbers]
) -> None:
    """A tier's capacity is what it adds to the earlier ones'. An empty cost offers nothing."""
    cost, capacity = table.numbers(cost_role, math.inf, True), table.amounts(capacity_role, math.inf, True)
    is_offered, price = cost != math.inf, f"the price under {table.header(cost_role)}"
    has_amount = ~table.is_blank(capacity_role) & (capacity != 0)
    table.require(
        ~has_amount | ~table.is_blank(cost_role), f"{table.header(capacity_role)} has an amount, but no price"
    )
    table.require(~is_offered | (costs[-1] != math.inf), f"{price} follows a tier that has none")
    table.require(
        ~is_offered | (capacities[-1] != math.inf), f"{price} would never apply: the tier before has no limit"
    )
    table.require(cost >= costs[-1], f"{price} is below the one before; prices may rise with volume, but not fall")
    costs.append(cost)
    capacities.append(capacity)


def _sites(given: NodeTables, names: list[Hashable], penalty: float) -> Sites:
    row_of = {name: row for row, name in enumerate(given.names)}
    rows = np.array([row_of.get(name, -1) for name in names], np.int64)

    def column(role: str, default: float, infinite: bool = False, signed: bool = False) -> Numbers:
        values = as_printed(given.numbers(role, default, infinite, signed))
        if values.dtype == object and not all(isinstance(each, int) or math.isinf(each) for each in values):
            values = values.astype(float)  # beside a fraction, a long integer is solved as a float anyway
        return joined_exactly([values.astype(np.int64) if values.dtype.kind == "u" else values, np.array([default])])[
            rows
        ]

    supply, demand = column("supply", 0, infinite=True, signed=True), column("demand", 0, signed=True)
    position = None
    if "x" in given and "y" in given:
        position = np.column_stack([column(axis, math.nan, signed=True) for axis in "xy"]).astype(float)
        position = _on_a_map(position, names, given)
    return Sites(
        names=names,
        supply=np.maximum(supply, 0) - np.minimum(demand, 0),
        demand=np.maximum(demand, 0) - np.minimum(supply, 0),
        throughput=column("throughput", math.inf, infinite=True),
        handling=column("handling", 0, signed=True),
        penalty=column("penalty", penalty, infinite=True),
        position=position,
    )


def _on_a_map(position: Floats, names: list[Hashable], given: NodeTables) -> Floats | None:
    if not names or (is_missing := np.isnan(position).any(axis=1)).all():
        return None
    if is_missing.any():
        warnings.warn(f"{names[is_missing.argmax()]!r} has no coordinates, so a picture will be no map", stacklevel=5)
        return None
    if any(words(table.headers.get("y", "")).startswith("lat") for table in given.tables):
        position[:, 0] *= np.cos(np.radians(position[:, 1].mean()))  # a degree of longitude is shorter
    return position


def _require_amounts(given: NodeTables, sites: Sites, source: Source) -> None:
    if not given.tables:
        raise InputError(f"{source.name} has links, but nothing gives supplies and demands: add --nodes, or nodes=")
    given.require_amounts()
    for role, amounts in (("supply", sites.supply), ("demand", sites.demand)):
        if given.names and not amounts.any():
            if role not in given:
                raise InputError(f"{given.tables[0].name}: no site has a {role}; {advice_to_name(role)}")
            warnings.warn(f"{given.tables[0].name}: no site has a {role}", stacklevel=4)


def _from_grid(source: Source, nodes: Any, reading: Reading, penalty: float) -> tuple[Links, Sites, int] | None:
    """And how many sites are listed. None if the source holds no grid."""
    if not (found := find_grid(source)) and nodes is None and len((source.book or source).sheets) < 2:
        return None
    for each in found:  # its header may have a site and a supply, as a table of sites has
        reading.note(each.sheet, {"cost": "a grid"}, [])
    given = read_node_tables(reading, nodes, SITES, source, known=None)
    if not (found := found or find_grid(source, set(given.names))):
        return None
    reading.only_sheet(source, [each.sheet for each in found], "grid")
    grid = read_grid(reading, found[0])
    rows, columns = np.nonzero(grid.cost != math.inf)
    cost = grid.cost[rows, columns]
    if grid.supply is None:
        edges = map(Coded.distinct, (given.names, grid.origins, grid.destinations))
        names, (_, origins, destinations) = number_nodes(*edges)
        sites = _sites(given, names, penalty)
        _require_amounts(given, sites, source)
        is_link = (tail := origins[rows]) != (head := destinations[columns])
        return _plain_links(tail[is_link], head[is_link], cost[is_link]), sites, len(given.names)
    sites = _sites_of_margins(grid, given, penalty)
    return _plain_links(rows, len(grid.origins) + columns, cost), sites, len(sites.names)


def _sites_of_margins(grid: Grid, given: NodeTables, penalty: float) -> Sites:
    """Nothing passes through a site of a transport table, so a name on both its edges is two sites."""
    assert grid.supply is not None and grid.demand is not None
    for table in given.tables:
        if "supply" in table or "demand" in table:
            raise InputError(f"{table.name} has supplies or demands, and so has the grid: keep one of the two")
    names = grid.origins + grid.destinations
    if strangers := set(given.names).difference(names):
        warnings.warn(f"{given.tables[0].name}: {min(map(repr, strangers))} is not in the grid", stacklevel=4)
    supply = np.append(grid.supply, np.zeros(grid.demand.size, np.int64))
    sites, origins = _sites(given, names, penalty), set(grid.origins)
    is_twin = np.array([False] * len(origins) + [name in origins for name in grid.destinations], np.bool_)
    return sites._replace(
        supply=supply,
        demand=np.append([0] * grid.supply.size, grid.demand),
        throughput=np.where(is_twin, math.inf, sites.throughput),  # a limit and a cost are the origin's alone
        handling=np.where(is_twin, 0, sites.handling),
    )


def _plain_links(tail: Indices, head: Indices, cost: Numbers) -> Links:
    return Links(
        tail=tail,
        head=head,
        cost=cost[:, None],
        capacity=np.full((tail.size, 1), math.inf),
        lower=np.zeros((tail.size, 1), np.int64),
        two_way=np.zeros(tail.size, np.bool_),
    )
