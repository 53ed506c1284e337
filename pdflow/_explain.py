"""Errors for infeasible and unbounded networks, with their certificates, in the user's terms."""

from collections.abc import Sequence

import numpy as np

from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._network import Network
from pdflow.kernels.jit import Array

_MOST_NAMED = 8


def _name(noun: str, indices: Sequence[int], network: Network) -> str:
    names = [str(index + network._first_label) for index in indices[:_MOST_NAMED]]
    if len(indices) == 1:
        return f"{noun} {names[0]}"
    last = f"{len(indices) - _MOST_NAMED:,} more" if len(indices) > _MOST_NAMED else names.pop()
    return f"{noun}s {', '.join(names)} and {last}"


def _total(values: Array) -> int:
    return sum(values.tolist())


def unbalanced(network: Network, excess: int) -> InfeasibleError:
    supply = _total(network.supply[network.supply > 0])
    message = f"the supplies total {supply} but the demands total {supply - excess}"
    return InfeasibleError(message, range(network.nodes), abs(excess))


def stranded(network: Network, nodes: Array) -> InfeasibleError:
    """The supply of `nodes` can't leave them. Equally the others' demand can't be met: name whichever are fewer."""
    inside = np.zeros(network.nodes, np.bool_)
    inside[nodes] = True
    from_inside, to_inside = inside[network.tail], inside[network.head]
    needed = _total(network.supply[inside])
    room, forced = _total(network.capacity[from_inside & ~to_inside]), _total(network.lower[to_inside & ~from_inside])
    ships = 2 * nodes.size <= network.nodes
    named = np.flatnonzero(inside == ships).tolist()
    message = f"{_name('node', named, network)} must {'ship' if ships else 'receive'} {needed + forced}"
    if forced:
        message += f" ({forced} of it because of lower bounds)"
    message += f" but {'its' if len(named) == 1 else 'their'} arcs carry {room}"
    return InfeasibleError(message, named, needed + forced - room)


def unbounded(network: Network, cycle: list[int]) -> UnboundedError:
    arcs, gain = _name("arc", cycle, network), -_total(network.cost[cycle])
    return UnboundedError(f"each unit sent round {arcs} lowers the cost by {gain}, and nothing limits that flow", cycle)
