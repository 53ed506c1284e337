"""The steps of the network simplex."""
