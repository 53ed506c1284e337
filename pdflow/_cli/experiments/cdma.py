"""Figure 3 of Tan, Motani and Lim: the number of edges in their Network-A and in the conventional Network-C."""

import math
from collections.abc import Sequence

from pdflow._checks import read_count
from pdflow.problems.cdma._networks import edge_counts

_ROWS = 10
_MOST_USERS = 10**6


def edge_table(users: int) -> dict[str, Sequence[int]]:
    """The two networks' sizes, in even steps up to `users`."""
    users = read_count(users, "users", most=_MOST_USERS)
    step = math.ceil(users / _ROWS)
    counts = [*range(step, users, step), users]
    halved, conventional = zip(*map(edge_counts, counts), strict=True)
    return {"users": counts, "network_a": halved, "network_c": conventional}
