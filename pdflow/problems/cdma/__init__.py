"""Maximum likelihood detection of synchronous CDMA users by minimum cuts.

Reference: Tan, Motani and Lim, "A note on polynomial-complexity optimal multiuser detection for non-orthogonal CDMA".
Cost: for K users, one minimum cut for each symbol, on O(K) nodes and O(K^2) arcs. If no choice of signs makes all the
cross-correlations non-positive, the problem is NP-hard in general, and a search with a work limit follows the cut.
"""

from pdflow.problems.cdma._codes import gold_codes, m_sequence_codes, random_codes
from pdflow.problems.cdma._detect import Detection, detect_bits
from pdflow.problems.cdma._networks import CutNetwork, edge_counts, network_a, network_c
from pdflow.problems.cdma._simulate import ErrorRates, bit_error_rates, transmit

__all__ = [
    "CutNetwork",
    "Detection",
    "ErrorRates",
    "bit_error_rates",
    "detect_bits",
    "edge_counts",
    "gold_codes",
    "m_sequence_codes",
    "network_a",
    "network_c",
    "random_codes",
    "transmit",
]
