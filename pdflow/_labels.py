"""pandas objects carry labels, and reading two of them by position could pair the wrong values in silence."""

from typing import Any

from pdflow._errors import InputError


def labels_of(values: Any, axis: int = 0) -> Any:
    """The index of a Series, or of a frame along an axis; or None."""
    return values.axes[axis] if hasattr(values, "iloc") and axis < values.ndim else None


def aligned(values: Any, labels: Any, name: str, other: str, axis: int = 0) -> Any:
    """`values` in the order of `labels`, which are those of the argument `other`. Either may have no labels.

    Raises InputError if the two can't be matched one to one.
    """
    if not _disagree(own := labels_of(values, axis), labels):
        return values
    if _are_positions(own) or _are_positions(labels) or not (own.is_unique and _are_the_same_set(own, labels)):
        raise _refusal(name, own, other, labels)
    return values.take(own.get_indexer(labels), axis=axis % values.ndim)


def check_same_labels(**arguments: Any) -> None:
    """For arguments with a value for each arc, which keep their order in the answer."""
    labelled = [(name, values.index) for name, values in arguments.items() if hasattr(values, "iloc")]
    for at, (name, own) in enumerate(labelled):
        for other, labels in labelled[:at]:
            if _disagree(own, labels):
                raise _refusal(name, own, other, labels)


def _disagree(own: Any, labels: Any) -> bool:
    """Labels that only count the rows agree with any others but those same numbers in another order.

    Lengths that differ are left for the reader of the values, which has a better message.
    """
    if own is None or labels is None or len(own) != len(labels) or _are_equal(own, labels):
        return False
    return _are_the_same_set(own, labels) or not (_are_positions(own) or _are_positions(labels))


def _are_equal(own: Any, labels: Any) -> bool:
    return own.equals(labels) or list(own) == list(labels)  # the first is quick, and lets nan equal nan


def _are_positions(labels: Any) -> bool:
    return list(labels) == list(range(len(labels)))


def _are_the_same_set(own: Any, labels: Any) -> bool:
    return set(own) == set(labels)


def _refusal(name: str, own: Any, other: str, labels: Any) -> InputError:
    place, (mine, theirs) = next(
        (at, pair) for at, pair in enumerate(zip(own, labels, strict=True)) if pair[0] != pair[1]
    )
    return InputError(
        f"{name} has the label {mine!r} at position {place}, where {other} has {theirs!r}: "
        "give them the same labels in the same order, or use .to_numpy() to go by position"
    )
