"""Turns the columns' moments into their means and mean squares, and finds the constant ones."""

import numpy as np

from libc.math cimport fabs

# A variance below this share of the mean square that it was computed from is rounding error.
cdef double CONSTANT = 1e-13
# So is a spread below this share of the mean: a few units in the last place.
cdef double DOUBLE_SPREAD = 4e-15, SINGLE_SPREAD = 1.2e-7
# Mean squares outside this range overflow or vanish in the solver's products.
cdef double SMALLEST = 1e-280, LARGEST = 1e280
cdef double HUGE = 1e150  # whose square is still finite


def summarize(const double[::1] origins, const double[:, ::1] moments, bint centre, bint single):
    """Read the sums of a column, its square and its product with a vector, about its origin.

    Returns the fields of a `Summary` in which constant columns have a scale of zero and the others
    of one; the first column that is too large or not finite, or -1; and whether any is too small.
    """
    cdef Py_ssize_t size = origins.shape[0], j
    fields = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    cdef double[::1] means = fields[0], scales = fields[1], norms = fields[2], products = fields[3]
    cdef double spread = SINGLE_SPREAD if single else DOUBLE_SPREAD, first, second, norm, noise
    cdef bint has_small = False
    for j in range(size):
        first, second = moments[0, j] if centre else 0, moments[1, j]
        if not second < LARGEST:
            return fields, j, has_small
        if second <= SMALLEST:
            has_small |= moments[0, j] != 0 or moments[2, j] != 0
        means[j], norm = origins[j] + first, second - first * first
        noise = min(spread * fabs(means[j]), HUGE)
        scales[j] = norm > max(CONSTANT * second + noise * noise, SMALLEST)
        norms[j], products[j] = norm * scales[j], moments[2, j] * scales[j]
    return fields, -1, has_small
