"""The steps of the dual network simplex."""
