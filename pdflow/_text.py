"""Text for people."""

from collections.abc import Callable, Sequence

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
