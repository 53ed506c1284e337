"""The core, which solves a `Network` by one of the methods."""

from pdflow._solver.service import Solver as Solver  # older pickles look for it here
