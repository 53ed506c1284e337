"""The constants of the one rule for real numbers, which docs/guide.md states. Every layer may import them.

They decide accuracy rather than speed, so no benchmark measures them. tests/reals has the hard cases.
"""

TOLERANCE = 1e-9  # the relative error allowed in an answer
NEGLIGIBLE = TOLERANCE / 10  # so far within the tolerance that several such errors can add up

SHORT_DIGITS = 15  # decimals of up to so many digits are all different floats
SHORT = 10**SHORT_DIGITS
MOST_PLACES = 22  # 10.0**22 is the last power of ten that a float holds exactly

PENALTY_GAP = 1e4  # if a cost that is paid is this many times the next, it and all above it are penalties
FEWEST_UNITS = 1e4  # in any rounded cost that is paid, unless it is 0
