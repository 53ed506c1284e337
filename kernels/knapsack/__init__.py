"""The quadratic knapsack's bounds, heuristics and searches."""
