"""OR-Tools' two flow classes, with its method names and statuses. docs/migrating.md says what differs.

from pdflow.compat import min_cost_flow  # in place of: from ortools.graph.python import min_cost_flow
"""

from pdflow.compat import max_flow, min_cost_flow
from pdflow.compat.max_flow import SimpleMaxFlow
from pdflow.compat.min_cost_flow import SimpleMinCostFlow

__all__ = ["SimpleMaxFlow", "SimpleMinCostFlow", "max_flow", "min_cost_flow"]
