"""Exact minimum cost flow by serial and parallel primal-dual methods.

Only the names in `__all__` are public. They load on first use, so that importing pdflow does not import Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pdflow._errors import (
        Error,
        InfeasibleError,
        InputError,
        TimeLimitError,
        UnboundedError,
        VerificationError,
        WorkerError,
    )
    from pdflow._formats.dimacs import read, write
    from pdflow._formats.solution_file import read_solution, write_solution
    from pdflow._generate import generate
    from pdflow._network import Network
    from pdflow._solution import Partial, Solution, Stats, WorkerStats
    from pdflow._solver import Solver, solve
    from pdflow._verify import verify

__version__ = "0.1.0"

_EXPORTS = {
    "_formats.dimacs": ("read", "write"),
    "_errors": (
        "Error",
        "InfeasibleError",
        "InputError",
        "TimeLimitError",
        "UnboundedError",
        "VerificationError",
        "WorkerError",
    ),
    "_generate": ("generate",),
    "_network": ("Network",),
    "_solution": ("Partial", "Solution", "Stats", "WorkerStats"),
    "_formats.solution_file": ("read_solution", "write_solution"),
    "_solver": ("Solver", "solve"),
    "_verify": ("verify",),
    "_batch": ("solve_many",),
    "_stress.run": ("StressReport", "stress"),
    "_formats.network_tables": ("from_sparse", "from_tables"),
    "problems.assignment": ("Assignment", "assignment"),
    "problems.cdma": ("Detection", "detect_bits"),
    "problems.expansion": ("Expansion", "expand_network"),
    "problems.knapsack": ("Selection", "quadratic_knapsack"),
    "problems.limits": ("cheapest_max_flow", "solve_with_limits"),
    "problems.max_flow": ("MaxFlow", "max_flow"),
    "problems.mesh": ("Routing", "route_mesh"),
    "problems.transport": ("Transport", "transport"),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pdflow' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"pdflow.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
