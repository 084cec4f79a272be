# One block's share of the duality gap.
# In the dual, a bound no farther from x than the origin takes the pull that pushes x against it.

from libc.math cimport fabs, sqrt

from .block cimport Block, block_value, shrink, stiffness, subgradient, unblocked


cdef inline double dual_excess(const Block* block, const double* x, const double* g) noexcept nogil:
    """How far the pull of g lies outside the dual ball."""
    cdef double stiff = stiffness(block, x) if block.lower else 0, pull, square = 0, largest = 0
    cdef Py_ssize_t j
    for j in range(block.size):
        pull = unblocked(block, j, x[j], -g[j], subgradient(block, x[j], stiff), fabs(x[j]))
        pull = max(fabs(pull) - block.l1, 0)
        square += pull * pull
        largest = max(largest, pull)
    return sqrt(square) - block.group if block.group else largest


cdef inline double block_gap(
    const Block* block, const double* x, const double* g, double scale
) noexcept nogil:
    cdef double stiff = stiffness(block, x), total = block_value(block, x), pull, taken, square = 0
    cdef Py_ssize_t j
    for j in range(block.size):
        pull = unblocked(block, j, x[j], -g[j], subgradient(block, x[j], stiff), fabs(x[j]))
        taken = -g[j] - pull
        if taken and block.lower:
            total += scale * taken * ((block.upper[j] if taken > 0 else block.lower[j]) - x[j])
        total -= scale * pull * x[j]
        square += shrink(scale * pull, block.l1) ** 2
    if block.ridge:
        total += max(sqrt(square) - block.group, 0) ** 2 / (2 * block.ridge)
    return max(total, 0)


cdef inline double relative_excess(
    const Block* block, const double* x, const double* g
) noexcept nogil:
    """The dual excess as a share of the block's strength; zero if it has none."""
    if (block.size == 1 and fabs(g[0]) <= block.l1) or not block.l1 + block.group > 0:
        return 0
    return dual_excess(block, x, g) / (block.l1 + block.group)
