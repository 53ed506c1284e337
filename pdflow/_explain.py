"""Errors for infeasible and unbounded networks, with their certificates, in the user's terms."""

from __future__ import annotations

import numpy as np

from pdflow._arrays import Indices, Mask, Numbers
from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._network import Labels, Network
from pdflow._scale import total
from pdflow._text import name_some, show_exactly


def unbalanced(network: Network, excess: float) -> InfeasibleError:
    """The supplies sum to `excess`, and not to 0."""
    supply, demand = total(network.supply[network.supply > 0]), total(-network.supply[network.supply < 0])
    message = f"the supplies total {show_exactly(supply)} but the demands total {show_exactly(demand)}"
    return InfeasibleError(message, range(network.nodes), abs(excess))


def _mask_of(network: Network, nodes: Indices) -> Mask:
    inside = np.zeros(network.nodes, np.bool_)
    inside[nodes] = True
    return inside


def _crossing(network: Network, nodes: Indices) -> tuple[Indices, Indices]:
    """The arcs that leave the nodes, and those that enter them."""
    inside = _mask_of(network, nodes)
    from_inside, to_inside = inside[network.tail], inside[network.head]
    return np.flatnonzero(from_inside > to_inside), np.flatnonzero(to_inside > from_inside)


def _cut(network: Network, nodes: Indices, ships: bool) -> tuple[Numbers, Numbers, Numbers]:
    """What `nodes` must ship or receive, their lower bounds the other way, and their capacities that way."""
    leaving, entering = _crossing(network, nodes)
    if ships:
        return network.supply[nodes], network.lower[entering], network.capacity[leaving]
    return -network.supply[nodes], network.lower[leaving], network.capacity[entering]


def _left_over(needed: Numbers, forced: Numbers, capacity: Numbers) -> float:
    return total(np.concatenate([needed, forced, -capacity]))


def shortfall(network: Network, nodes: Indices, ships: bool = True) -> float:
    """How much of what `nodes` must ship, or else receive, their arcs can't carry."""
    return _left_over(*_cut(network, nodes, ships))


def stranded(network: Network, nodes: Indices) -> InfeasibleError:
    """The supply of `nodes` can't leave them. Then the others' demand can't be met, so name the smaller set."""
    inside = _mask_of(network, nodes)
    sides = {True: np.flatnonzero(inside), False: np.flatnonzero(~inside)}
    ships = 2 * nodes.size <= network.nodes
    if shortfall(network, sides[ships], ships) <= 0:  # real supplies balance only up to round-off, which may hide it
        ships = not ships
    return blocked(network, sides[ships], ships)


def blocked(network: Network, nodes: Indices, ships: bool) -> InfeasibleError:
    """The arcs of `nodes` can't carry what they must ship, or else receive."""
    needed, least, most = _cut(network, nodes, ships)
    # A negative bound lets flow go, or makes it go, against its arc.
    forced = np.concatenate([least[least > 0], -most[most < 0]])
    capacity = np.concatenate([most[most > 0], -least[least < 0]])
    named = nodes.tolist()
    amount = show_exactly(total(np.concatenate([needed, forced])))
    message = f"{name_some('node', named, Labels(network).node)} must {'ship' if ships else 'receive'} {amount}"
    if total(needed) < 0:
        force, own = show_exactly(total(forced)), show_exactly(-total(needed))
        way, kind = ("in", "demand") if ships else ("out", "supply")
        message += f" (lower bounds force {force} {way}, less a {kind} of {own})"
    elif total(forced):
        message += f" ({show_exactly(total(forced))} of it because of lower bounds)"
    message += f" but {'its' if len(named) == 1 else 'their'} arcs carry {show_exactly(total(capacity))}"
    short = _left_over(needed, forced, capacity)
    if network.names is not None and len(named) + most.size > 2:  # one node's only arc needs no naming
        crossing = _crossing(network, nodes)[not ships].tolist()
        message += f": {show_exactly(short)} short"
        message += f", with {name_some('arc', crossing, Labels(network).arc)} full" * bool(crossing)
    return InfeasibleError(message, named, short)


def unbounded(network: Network, cycle: list[int]) -> UnboundedError:
    """The arcs of `cycle` have a negative total cost, and no limit."""
    arcs, gain = name_some("arc", cycle, Labels(network).arc), show_exactly(-total(network.cost[cycle]))
    return UnboundedError(f"each unit sent round {arcs} lowers the cost by {gain}, and nothing limits that flow", cycle)
