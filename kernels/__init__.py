"""Private: Numba kernels. Arrays in, arrays out; no Python objects, processes or I/O."""
