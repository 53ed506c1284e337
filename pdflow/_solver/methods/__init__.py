"""A driver for each method. It allocates the arrays, and polls between bounded calls of the kernels."""
