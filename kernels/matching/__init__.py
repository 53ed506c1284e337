"""Assignment by shortest augmenting paths, in one call from a matrix to its answer."""
