"""What `import networkx` loads, whether or not the backend is used. So it imports nothing."""

_FUNCTIONS = (
    "capacity_scaling",
    "max_flow_min_cost",
    "maximum_flow",
    "maximum_flow_value",
    "min_cost_flow",
    "min_cost_flow_cost",
    "minimum_cut",
    "minimum_cut_value",
    "network_simplex",
)


def describe() -> dict[str, object]:
    return {
        "backend_name": "pdflow",
        "project": "pdflow",
        "package": "pdflow",
        "short_summary": "Compiled minimum cost flow, maximum flow and minimum cut.",
        "functions": {name: {} for name in _FUNCTIONS},
    }
