"""Errors for infeasible and unbounded networks, with their certificates, in the user's terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._network import Labels, Network
from pdflow._scale import total

if TYPE_CHECKING:  # the NetworkX backend imports this, and must not load Numba
    from pdflow.kernels.base.jit import Array

_MOST_NAMED = 8


def name_some(noun: str, indices: Sequence[int], label: Callable[[int], str]) -> str:
    """Such as "nodes 1, 2 and 3", or "no node"."""
    if not indices:
        return f"no {noun}"
    names = [label(index) for index in indices[:_MOST_NAMED]]
    if len(indices) == 1:
        return f"{noun} {names[0]}"
    last = f"{len(indices) - _MOST_NAMED:,} more" if len(indices) > _MOST_NAMED else names.pop()
    return f"{noun}s {', '.join(names)} and {last}"


def _show(number: float) -> str:
    return str(number + 0).removesuffix(".0")  # adding 0 turns -0.0 into 0.0


def unbalanced(network: Network, excess: float) -> InfeasibleError:
    supply, demand = total(network.supply[network.supply > 0]), total(-network.supply[network.supply < 0])
    message = f"the supplies total {_show(supply)} but the demands total {_show(demand)}"
    return InfeasibleError(message, range(network.nodes), abs(excess))


def _cut(network: Network, nodes: Array, ships: bool) -> tuple[Array, Array, Array]:
    """What `nodes` must ship or receive, their lower bounds the other way, and their capacities that way."""
    inside = np.zeros(network.nodes, np.bool_)
    inside[nodes] = True
    from_inside, to_inside = inside[network.tail], inside[network.head]
    leaving, entering = from_inside & ~to_inside, to_inside & ~from_inside
    if ships:
        return network.supply[nodes], network.lower[entering], network.capacity[leaving]
    return -network.supply[nodes], network.lower[leaving], network.capacity[entering]


def shortfall(network: Network, nodes: Array, ships: bool = True) -> float:
    """How much of what `nodes` must ship, or else receive, their arcs can't carry."""
    needed, forced, room = _cut(network, nodes, ships)
    return total(np.concatenate([needed, forced, -room]))


def stranded(network: Network, nodes: Array) -> InfeasibleError:
    """The supply of `nodes` can't leave them. Equally the others' demand can't be met: name whichever are fewer."""
    sides = {True: np.sort(nodes), False: np.setdiff1d(np.arange(network.nodes), nodes, assume_unique=True)}
    ships = 2 * nodes.size <= network.nodes
    if shortfall(network, sides[ships], ships) <= 0:  # real supplies balance only up to round-off, which may hide it
        ships = not ships
    return blocked(network, sides[ships], ships)


def blocked(network: Network, nodes: Array, ships: bool) -> InfeasibleError:
    needed, forced, room = _cut(network, nodes, ships)
    named = nodes.tolist()
    amount = _show(total(np.concatenate([needed, forced])))
    message = f"{name_some('node', named, Labels(network).node)} must {'ship' if ships else 'receive'} {amount}"
    if total(forced):
        message += f" ({_show(total(forced))} of it because of lower bounds)"
    message += f" but {'its' if len(named) == 1 else 'their'} arcs carry {_show(total(room))}"
    return InfeasibleError(message, named, shortfall(network, nodes, ships))


def unbounded(network: Network, cycle: list[int]) -> UnboundedError:
    arcs, gain = name_some("arc", cycle, Labels(network).arc), _show(-total(network.cost[cycle]))
    return UnboundedError(f"each unit sent round {arcs} lowers the cost by {gain}, and nothing limits that flow", cycle)
