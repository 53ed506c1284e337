"""Exact minimum cost flow by serial and parallel primal-dual methods.

Only the names in `__all__`, and in that of each module in `pdflow.problems`, are public.
They load on first use, so that importing pdflow does not import Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pdflow._batch import solve_many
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
    from pdflow._formats.network_tables import from_sparse, from_tables
    from pdflow._formats.solution_file import read_solution, write_solution
    from pdflow._generate import generate
    from pdflow._network import Network
    from pdflow._solution import Partial, Solution, Stats, WorkerStats
    from pdflow._solver import Solver, solve
    from pdflow._stress.run import StressReport, stress
    from pdflow._verify import verify
    from pdflow.problems.assignment import Assignment, assignment
    from pdflow.problems.cdma import Detection, detect_bits
    from pdflow.problems.expansion import Expansion, expand_network
    from pdflow.problems.knapsack import Selection, quadratic_knapsack
    from pdflow.problems.limits import cheapest_max_flow, solve_with_limits
    from pdflow.problems.max_flow import MaxFlow, max_flow
    from pdflow.problems.mesh import Routing, route_mesh
    from pdflow.problems.transport import Transport, transport

__version__ = "0.1.0"

__all__ = [
    "Assignment",
    "Detection",
    "Error",
    "Expansion",
    "InfeasibleError",
    "InputError",
    "MaxFlow",
    "Network",
    "Partial",
    "Routing",
    "Selection",
    "Solution",
    "Solver",
    "Stats",
    "StressReport",
    "TimeLimitError",
    "Transport",
    "UnboundedError",
    "VerificationError",
    "WorkerError",
    "WorkerStats",
    "assignment",
    "cheapest_max_flow",
    "detect_bits",
    "expand_network",
    "from_sparse",
    "from_tables",
    "generate",
    "max_flow",
    "quadratic_knapsack",
    "read",
    "read_solution",
    "route_mesh",
    "solve",
    "solve_many",
    "solve_with_limits",
    "stress",
    "transport",
    "verify",
    "write",
    "write_solution",
]

_EXPORTS = {
    "_batch": ("solve_many",),
    "_errors": (
        "Error",
        "InfeasibleError",
        "InputError",
        "TimeLimitError",
        "UnboundedError",
        "VerificationError",
        "WorkerError",
    ),
    "_formats.dimacs": ("read", "write"),
    "_formats.network_tables": ("from_sparse", "from_tables"),
    "_formats.solution_file": ("read_solution", "write_solution"),
    "_generate": ("generate",),
    "_network": ("Network",),
    "_solution": ("Partial", "Solution", "Stats", "WorkerStats"),
    "_solver": ("Solver", "solve"),
    "_stress.run": ("StressReport", "stress"),
    "_verify": ("verify",),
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


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pdflow' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"pdflow.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
