"""Exact minimum cost flow by serial and parallel primal-dual methods.

Only the names in `__all__` are public. They load on first use, so that importing pdflow does not import Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pdflow._dimacs import read, write
    from pdflow._errors import (
        Error,
        InfeasibleError,
        InputError,
        TimeLimitError,
        UnboundedError,
        VerificationError,
        WorkerError,
    )
    from pdflow._generate import generate
    from pdflow._network import Network
    from pdflow._solution import Partial, Solution, Stats, WorkerStats
    from pdflow._solution_file import read_solution, write_solution
    from pdflow._solver import Solver, solve
    from pdflow._verify import verify

__version__ = "0.1.0"

__all__ = [
    "Error",
    "InfeasibleError",
    "InputError",
    "Network",
    "Partial",
    "Solution",
    "Solver",
    "Stats",
    "TimeLimitError",
    "UnboundedError",
    "VerificationError",
    "WorkerError",
    "WorkerStats",
    "generate",
    "read",
    "read_solution",
    "solve",
    "verify",
    "write",
    "write_solution",
]

# Those that need no Numba come first.
_MODULES = ("_errors", "_solution", "_network", "_verify", "_generate", "_dimacs", "_solution_file", "_solver")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if found := getattr(importlib.import_module(f"pdflow.{module}"), name, None):
                globals()[name] = found
                return found
    raise AttributeError(f"module 'pdflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
