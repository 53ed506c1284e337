"""The core. A problem makes a `Call` by `new_call`, takes its turn, and has `solve_network` solve each network.

Older pickles look for `Solver` and `solve` under this package's name.
"""

from pdflow._solver.call import Call, Progress
from pdflow._solver.core import solve_network
from pdflow._solver.service import Solver, new_call, solve

__all__ = ["Call", "Progress", "Solver", "new_call", "solve", "solve_network"]
