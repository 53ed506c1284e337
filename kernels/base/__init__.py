"""What all kernels share: how they compile, the prepared problem, and the residual network."""
