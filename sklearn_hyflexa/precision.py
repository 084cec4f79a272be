"""The sizes of rounding errors in double precision."""

import numpy as np

EPSILON = float(np.finfo(np.float64).eps)
# Rounding error in a sum of many terms, as a share of their size.
ROUNDING = 32 * EPSILON
# A difference of two values that is below this share of them has too few digits to act on.
NOISE = 1e-12
