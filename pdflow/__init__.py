"""Fast, exact minimum cost flow, serial and parallel, and the problems built on it.

Only the names in `__all__`, and in that of `pdflow.compat` and of each module in `pdflow.problems`, are public.
They load on first use, so that importing pdflow does not import Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # "as" tells type checkers that a name is public
    from pdflow._errors import Error as Error
    from pdflow._errors import InfeasibleError as InfeasibleError
    from pdflow._errors import InputError as InputError
    from pdflow._errors import TimeLimitError as TimeLimitError
    from pdflow._errors import UnboundedError as UnboundedError
    from pdflow._errors import VerificationError as VerificationError
    from pdflow._errors import WorkerError as WorkerError
    from pdflow._formats.dimacs import read as read
    from pdflow._formats.dimacs import write as write
    from pdflow._formats.network_tables import from_tables as from_tables
    from pdflow._formats.solution_file import read_solution as read_solution
    from pdflow._formats.solution_file import write_solution as write_solution
    from pdflow._formats.sparse import from_sparse as from_sparse
    from pdflow._generate import generate as generate
    from pdflow._network import Network as Network
    from pdflow._pictures.flow import draw as draw
    from pdflow._plan import plan as plan
    from pdflow._plan.result import Plan as Plan
    from pdflow._precompile import precompile as precompile
    from pdflow._routes import FlowRoute as FlowRoute
    from pdflow._routes import routes as routes
    from pdflow._solution import Partial as Partial
    from pdflow._solution import Solution as Solution
    from pdflow._solution import Stats as Stats
    from pdflow._solution import WorkerStats as WorkerStats
    from pdflow._solver import Solver as Solver
    from pdflow._solver import solve as solve
    from pdflow._solver.batch import solve_many as solve_many
    from pdflow._speedup.timing import SpeedupRow as SpeedupRow
    from pdflow._speedup.timing import speedup as speedup
    from pdflow._stress.run import StressReport as StressReport
    from pdflow._stress.run import stress as stress
    from pdflow._verify import verify as verify
    from pdflow.problems.assignment import Assignment as Assignment
    from pdflow.problems.assignment import assignment as assignment
    from pdflow.problems.cdma import Detection as Detection
    from pdflow.problems.cdma import detect_bits as detect_bits
    from pdflow.problems.expansion import Expansion as Expansion
    from pdflow.problems.expansion import expand_network as expand_network
    from pdflow.problems.knapsack import Selection as Selection
    from pdflow.problems.knapsack import quadratic_knapsack as quadratic_knapsack
    from pdflow.problems.limits import cheapest_max_flow as cheapest_max_flow
    from pdflow.problems.limits import solve_with_limits as solve_with_limits
    from pdflow.problems.max_flow import MaxFlow as MaxFlow
    from pdflow.problems.max_flow import max_flow as max_flow
    from pdflow.problems.mesh import Routing as Routing
    from pdflow.problems.mesh import route_mesh as route_mesh
    from pdflow.problems.transport import Transport as Transport
    from pdflow.problems.transport import transport as transport

__version__ = "0.1.0"

_EXPORTS = {
    "_solver.batch": ("solve_many",),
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
    "_formats.network_tables": ("from_tables",),
    "_formats.sparse": ("from_sparse",),
    "_formats.solution_file": ("read_solution", "write_solution"),
    "_generate": ("generate",),
    "_network": ("Network",),
    "_pictures.flow": ("draw",),
    "_plan": ("plan",),
    "_plan.result": ("Plan",),
    "_routes": ("FlowRoute", "routes"),
    "_precompile": ("precompile",),
    "_solution": ("Partial", "Solution", "Stats", "WorkerStats"),
    "_solver": ("Solver", "solve"),
    "_speedup.timing": ("SpeedupRow", "speedup"),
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
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name == "compat":
        return importlib.import_module("pdflow.compat")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pdflow' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"pdflow.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
