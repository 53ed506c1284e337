"""`plan` on random tables, against a linear program that is written straight from what the columns mean.

PDFLOW_CASES sets the number of seeds for each kind of number.
"""

import collections
import copy
import itertools
import os

import numpy as np
import pytest
from scipy.optimize import linprog

import pdflow

CASES = int(os.environ.get("PDFLOW_CASES", "25"))
KINDS = {  # the units of costs and of amounts
    "whole": (1, 1),
    "cents": (0.01, 1),
    "tenths": (1, 0.1),
    "irrational": (np.pi, np.e / 10),
}

pytestmark = pytest.mark.filterwarnings("ignore:.*(but no arc|no site has a|has a limit, but)")


def random_tables(seed, money, measure):
    """Small numbers, so that many optima are degenerate."""
    random = np.random.default_rng(seed)

    def maybe(chance, unit, low, high):
        return round(int(random.integers(low, high)) * unit, 14) if random.random() < chance else None

    sites = [
        {
            "Site": f"S{site}",
            "Supply": maybe(0.9 if site < 2 else 0.15, measure, 4, 25),
            "Demand": maybe(0.1 if site < 2 else 0.6, measure, 1, 7),
            "Throughput": maybe(0.25, measure, 2, 12),
            "Handling cost": maybe(0.3, money, 0, 4),
            "Penalty": maybe(0.3, money, 0, 25),
        }
        for site in range(random.integers(3, 8))
    ]
    links = []
    for _ in range(random.integers(3, 22)):
        tail, head = random.choice(len(sites), 2, replace=False)
        link = {
            "From": f"S{tail}",
            "To": f"S{head}",
            "Cost": maybe(1, money, 0, 8),
            "Capacity": maybe(0.7, measure, 0, 7),
        }
        link |= {"Two-way": random.random() < 0.3, "Min": None, "Cost 2": None, "Capacity 2": None}
        if link["Capacity"] is not None and not link["Two-way"]:
            link["Cost"] -= maybe(0.1, money, 1, 9) or 0
            link["Min"] = maybe(0.08, measure, 1, 2) if link["Capacity"] else None
        if link["Capacity"] is not None and random.random() < 0.3:
            link |= {"Cost 2": max(link["Cost"], 0) + maybe(1, money, 0, 5), "Capacity 2": maybe(0.7, measure, 1, 5)}
        links.append(link)
    return links, sites


def by_highs(links, sites):
    """The least shortfall of the demand that has no penalty, and then the least cost. None if there is no plan."""
    columns, rows = [], collections.defaultdict(lambda: collections.defaultdict(float))
    handling = {site["Site"]: site["Handling cost"] or 0 for site in sites}

    def add(cost, most, enters=None, leaves=None, is_owed=False, **others):
        for key, weight in {("balance", enters): 1, ("balance", leaves): -1, **others.get("rows", {})}.items():
            rows[key][len(columns)] += weight
        columns.append((cost, most, is_owed))

    limits = {}
    for number, link in enumerate(links):
        tiers = [(link["Cost"], link["Capacity"])] + [(link["Cost 2"], link["Capacity 2"])] * (
            link["Cost 2"] is not None
        )
        for tier, (cost, most) in enumerate(tiers):
            for tail, head in [(link["From"], link["To"]), (link["To"], link["From"])][: 1 + link["Two-way"]]:
                weights = {("through", head): 1, ("shared", number, tier): 1, ("least", number): -1}
                add(cost + handling[head], None, head, tail, rows=weights)
            limits["shared", number, tier] = most
        limits["least", number] = -(link["Min"] or 0)
    for site in sites:
        name = site["Site"]
        add(handling[name], site["Supply"] or 0, name, rows={("through", name): 1})
        add(site["Penalty"] or 0, site["Demand"] or 0, name, is_owed=site["Penalty"] is None)
        limits["through", name] = site["Throughput"]

    def matrix(keys):
        return np.array([[rows[key][column] for column in range(len(columns))] for key in keys])

    cost, most, is_owed = zip(*columns, strict=True)
    limits = {key: limit for key, limit in limits.items() if limit is not None}
    upper, bound = matrix(limits), list(limits.values())
    equal = matrix([("balance", site["Site"]) for site in sites]), [site["Demand"] or 0 for site in sites]
    bounds = [(0, each) for each in most]
    if not (first := linprog(np.array(is_owed, float), upper, bound, *equal, bounds)).success:
        return None
    return first.fun, linprog(cost, np.vstack([upper, is_owed]), [*bound, first.fun + 1e-10], *equal, bounds).fun


def rows_of(table):
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def near(value):
    return pytest.approx(value, abs=1e-6)


def check_adds_up(plan, links):
    moved, on_routes = collections.Counter(), collections.Counter()
    for link, given in zip(rows_of(plan.links), links, strict=True):
        assert {link["from"], link["to"]} == {given["From"], given["To"]}
        assert link["from"] == given["From"] or given["Two-way"]
        assert (
            (given["Min"] or 0) - 1e-9
            <= link["flow"]
            <= (np.inf if link["capacity"] is None else link["capacity"] + 1e-9)
        )
        assert link["cost"] == near(link["flow"] * link["unit_cost"])
        moved[link["from"], link["to"]] += link["flow"]
    for route in rows_of(plan.routes):
        on_routes.update(dict.fromkeys(itertools.pairwise(route["path"]), route["amount"]))
    assert all(moved[pair] == near(on_routes[pair]) for pair in moved | on_routes)
    for site in rows_of(plan.sites):
        arrives, leaves = (sum(flow for pair, flow in moved.items() if pair[end] == site["site"]) for end in (1, 0))
        assert site["throughput"] == near(arrives + site["supplied"]) == leaves + site["delivered"]
    penalties = sum(row["short"] * (row["penalty"] or 0) for row in rows_of(plan.shortages))
    assert plan.value == near(sum(plan.links["cost"]) + sum(plan.sites["cost"]) + penalties) == sum(plan.costs.values())
    assert plan.shortfall == near(sum(plan.sites["demand"]) - sum(plan.sites["delivered"]))


def widened(links, sites, table, row, header, by=1):
    changed = copy.deepcopy((links, sites))
    changed[table][row][header] += by
    return changed


def check_savings(plan, links, sites, owed, cost):
    """Every limit is raised by a unit and solved again, whether or not the plan calls it full."""
    number = {site["Site"]: row for row, site in enumerate(sites)}
    stated = {(each["kind"], each["site"]): each for each in rows_of(plan.bottlenecks)}
    for row, link in enumerate(links):
        if link[header := "Capacity" if link["Cost 2"] is None else "Capacity 2"] is not None:
            assert plan.links["saving"][row] == near(cost - by_highs(*widened(links, sites, 0, row, header))[1])
    for (kind, header), site in itertools.product({"site": "Throughput", "supply": "Supply"}.items(), sites):
        if site[header]:
            less_owed, new_cost = by_highs(*widened(links, sites, 1, number[site["Site"]], header))
            claim = stated.get((kind, site["Site"]), {"saving": 0, "relief": 0})
            assert (claim["relief"], claim["saving"]) == (near(owed - less_owed), near(cost - new_cost))


def check_blame(plan, links, sites, owed):
    """They are a cut: with every other limit lifted, as much goes short."""
    blamed = {(each["kind"], each["site"], each["to"]) for each in rows_of(plan.bottlenecks) if each["to_blame"]}
    ends = {frozenset(each[1:]) for each in blamed}
    links, sites = copy.deepcopy((links, sites))
    for link in links:
        if frozenset([link["From"], link["To"]]) not in ends:
            link["Capacity"] = None if link["Capacity"] is None else link["Capacity"] + 99
    for site, (kind, header) in itertools.product(sites, {"site": "Throughput", "supply": "Supply"}.items()):
        if site[header] and (kind, site["Site"], None) not in blamed:
            site[header] += 99
    assert by_highs(links, sites)[0] == near(owed)


@pytest.mark.parametrize("seed", range(CASES))
@pytest.mark.parametrize("kind", KINDS)
def test_plans_and_savings(kind, seed):
    links, sites = random_tables([seed, len(kind)], *KINDS[kind])
    method = ("auto", "pd", "scaling")[seed % 3]
    if (right := by_highs(links, sites)) is None:
        with pytest.raises(pdflow.InfeasibleError, match="the minimums on 'S"):
            pdflow.plan(links, sites, method=method)
        return
    (owed, cost), plan = right, pdflow.plan(links, sites, method=method)
    assert (plan.status, plan.value) == ("infeasible" if owed > 1e-7 else "optimal", near(cost))
    assert sum(row["short"] for row in rows_of(plan.shortages) if row["penalty"] is None) == near(owed)
    check_adds_up(plan, links)
    check_savings(plan, links, sites, owed, cost)
    if plan.status == "infeasible":
        check_blame(plan, links, sites, owed)
    assert str(plan).startswith("The best plan" if plan.status == "optimal" else "Demand can't be met")
