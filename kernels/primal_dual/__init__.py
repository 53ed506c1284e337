"""The steps of the primal-dual method, named as in the paper that the whole package follows.

D. P. Bertsekas and D. A. Castañón, "Parallel Primal-Dual Methods for the Minimum Cost Flow Problem" (1993).
"""
