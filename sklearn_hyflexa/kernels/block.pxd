# One block's penalty: l1 |x|_1 + group |x|_2 + ridge |x|^2 / 2 - concave(x), inside a box.
# The concave part is smooth. Its slope rises from `knee` at the rate `taper` until it cancels l1.

from libc.math cimport INFINITY, copysign, fabs, sqrt


cdef struct Block:
    Py_ssize_t size
    double l1, group, ridge, knee, taper
    const double* lower  # both NULL without a box
    const double* upper


cdef inline double shrink(double value, double threshold) noexcept nogil:
    return copysign(max(fabs(value) - threshold, 0), value)


cdef inline double lowest(const Block* block, Py_ssize_t j) noexcept nogil:
    return block.lower[j] if block.lower else -INFINITY


cdef inline double highest(const Block* block, Py_ssize_t j) noexcept nogil:
    return block.upper[j] if block.upper else INFINITY


cdef inline double clip(const Block* block, Py_ssize_t j, double value) noexcept nogil:
    return min(max(value, block.lower[j]), block.upper[j]) if block.lower else value


cdef inline bint is_zero(const double* x, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(size):
        if x[j] != 0:
            return False
    return True


cdef inline double length(const double* x, Py_ssize_t size) noexcept nogil:
    cdef double square = 0
    cdef Py_ssize_t j
    for j in range(size):
        square += x[j] * x[j]
    return sqrt(square)


cdef inline double concave_slope(const Block* block, double x) noexcept nogil:
    """What the concave part adds to the gradient."""
    if block.taper == 0:
        return 0
    return -copysign(min(max(fabs(x) - block.knee, 0) * block.taper, block.l1), x)


cdef inline double concave_value(const Block* block, double x) noexcept nogil:
    cdef double slope = fabs(concave_slope(block, x))
    return slope * (slope / (2 * block.taper) + block.knee - fabs(x))


cdef inline double block_value(const Block* block, const double* x) noexcept nogil:
    cdef double radius = length(x, block.size) if block.group or block.ridge else 0
    cdef double total = radius * (block.group + block.ridge * radius / 2)
    cdef Py_ssize_t j
    for j in range(block.size):
        total += block.l1 * fabs(x[j]) + (concave_value(block, x[j]) if block.taper else 0)
    return total


cdef inline double stiffness(const Block* block, const double* x) noexcept nogil:
    """The factor of x in the gradient of the group and ridge terms."""
    cdef double radius = length(x, block.size) if block.group else 0
    return block.ridge + (block.group / radius if radius else 0)


cdef inline double subgradient(const Block* block, double x, double stiff) noexcept nogil:
    """An entry of the smallest subgradient of the convex part."""
    return copysign(block.l1, x) + stiff * x if x else 0


cdef inline double unblocked(
    const Block* block, Py_ssize_t j, double x, double pull, double balance, double reach
) noexcept nogil:
    """What is left of a pull once a bound within `reach` of x has taken all beyond `balance`."""
    if block.lower:
        if (block.upper[j] - x if pull > balance else x - block.lower[j]) <= reach:
            return balance
    return pull


cdef inline double violation(const Block* block, const double* x, const double* g) noexcept nogil:
    """The distance from -g to the subdifferential; if negative, the slack of a block at zero."""
    cdef double pull, balance, square = 0, largest = 0, stiff
    cdef Py_ssize_t j
    if block.size == 1 and x[0] == 0:
        return fabs(unblocked(block, 0, 0, -g[0], 0, 0)) - block.l1
    if is_zero(x, block.size):
        for j in range(block.size):
            pull = fabs(unblocked(block, j, 0, -g[j], 0, 0))
            square += max(pull - block.l1, 0) ** 2
            largest = max(largest, pull)
        return (sqrt(square) if square else largest - block.l1) - block.group
    stiff = stiffness(block, x)
    for j in range(block.size):
        balance = subgradient(block, x[j], stiff)
        pull = unblocked(block, j, x[j], -g[j] - concave_slope(block, x[j]), balance, 0)
        square += (pull - balance if x[j] else shrink(pull, block.l1)) ** 2
    return sqrt(square)


cdef inline double rise(const Block* block, const double* x, const double* y) noexcept nogil:
    """penalty(y) - penalty(x), accurate however close they are."""
    cdef double absolute = 0, squares = 0, total = 0
    cdef Py_ssize_t j
    for j in range(block.size):
        absolute += fabs(y[j]) - fabs(x[j])
        squares += (y[j] - x[j]) * (y[j] + x[j])
        if block.taper and fabs(y[j] - x[j]) < 1e-6 * fabs(x[j]):
            total += concave_slope(block, (x[j] + y[j]) / 2) * (y[j] - x[j])
        elif block.taper:
            total += concave_value(block, y[j]) - concave_value(block, x[j])
    if block.group and squares:
        total += block.group * squares / (length(x, block.size) + length(y, block.size))
    return total + block.l1 * absolute + (block.ridge * squares / 2 if block.ridge else 0)


cdef inline double scalar_response(
    const Block* block, Py_ssize_t j, double pull, double curvature
) noexcept nogil:
    """Minimise curvature w^2 / 2 - pull w + l1 |w| in the box. Without curvature, go to zero."""
    return clip(block, j, shrink(pull, block.l1) / curvature if curvature > 0 else 0) + 0.0
