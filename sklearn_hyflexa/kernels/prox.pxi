# The part of penalty.pyx that takes one block's proximal step.

cdef inline void respond_to_pulls(const Block* block, double curvature, double* y) noexcept nogil:
    """Replace the pulls in y by the minimiser of curvature |w|^2 / 2 - pulls @ w + penalty."""
    cdef Py_ssize_t j
    if block.group and curvature > 0:
        curvature = group_curvature(block, curvature, y)
    for j in range(block.size):
        y[j] = scalar_response(block, j, y[j], curvature)


cdef void respond_unevenly(const Block* block, const double* curvatures, double* y) noexcept nogil:
    """As `respond_to_pulls`, with a curvature for each variable."""
    cdef double low = 1e-300, high = 1e300, stiff = 0, square, w
    cdef Py_ssize_t j, _
    # The group norm acts as a further curvature, group / |w|, whose force rises with it. Bisect
    # its logarithm for the force of the group; at the origin, no curvature is enough.
    for _ in range(64 if block.group else 0):
        stiff, square = sqrt(low) * sqrt(high), 0
        for j in range(block.size):
            w = scalar_response(block, j, y[j], curvatures[j] + block.ridge + stiff)
            square += (stiff * w / block.group) ** 2
        low, high = (low, stiff) if square > 1 else (stiff, high)
    for j in range(block.size):
        w = 0 if block.group and high == 1e300 else y[j]
        y[j] = scalar_response(block, j, w, curvatures[j] + block.ridge + stiff)


cdef double group_curvature(
    const Block* block, double curvature, const double* pulls
) noexcept nogil:
    """curvature + group / |w| at the minimiser w, or zero if that is the origin."""
    cdef double square = 0, low = 0, high = 1, share = 1
    cdef Py_ssize_t j, _
    if not block.lower:
        for j in range(block.size):
            square += shrink(pulls[j], block.l1) ** 2
        return curvature / (1 - block.group / sqrt(square)) if sqrt(square) > block.group else 0
    # With w = response(curvature / share), the force (1 / share - 1) curvature |w| falls as the
    # share grows. Bisect for the share at which it equals the group's.
    for _ in range(60):
        share, square = (low + high) / 2, 0
        for j in range(block.size):
            square += scalar_response(block, j, pulls[j], curvature / share) ** 2
        if (1 / share - 1) * curvature * sqrt(square) > block.group:
            low = share
        else:
            high = share
    return curvature / share if low else 0
