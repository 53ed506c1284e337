"""`pdflow.stress`: the parallel methods under hostile timing."""
