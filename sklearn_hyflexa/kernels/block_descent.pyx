"""Minimises a quadratic plus the convex penalty over one block, with its Hessian at hand."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from .block cimport (
    clip,
    highest,
    is_zero,
    length,
    lowest,
    scalar_response,
    shrink,
    stiffness,
    unblocked,
)


cdef void minimise_block(
    const Block* block, BlockHessian hessian, double* slope, double* w, double* scratch,
    double accuracy, int max_passes,
) noexcept nogil:
    """Improve w, where the quadratic's gradient is `slope`, which is overwritten.

    Stop once a pass moves `accuracy` times as far as the first. `scratch` has the block's size.
    """
    cdef double* product = scratch  # hessian @ w
    cdef double* origin_slope = slope
    cdef double moved, first = 0
    cdef Py_ssize_t j, n_passes
    if hessian.order == 1 and not block.lower and hessian.matrix[0] > 0:
        shrink_group(block, hessian.matrix[0], slope, w)
        return
    multiply(hessian, w, product)
    for j in range(block.size):
        origin_slope[j] -= product[j]
    if block.group and not leave_origin(block, hessian, origin_slope, w, product):
        return
    for n_passes in range(max_passes):
        moved = sweep(block, hessian, origin_slope, w, product)
        if block.group:
            rescale(block, origin_slope, w, product)
        if n_passes == 0:
            first = moved
        if not moved > accuracy * accuracy * first:
            break


cdef inline void shrink_group(
    const Block* block, double curvature, const double* slope, double* w
) noexcept nogil:
    """The closed form for a Hessian that is a multiple of the identity."""
    cdef double square = 0
    cdef Py_ssize_t j
    for j in range(block.size):
        w[j] = shrink(curvature * w[j] - slope[j], block.l1)
        square += w[j] * w[j]
    cdef double factor = max(1 - block.group / sqrt(square), 0) if square else 0
    factor /= curvature + block.ridge
    for j in range(block.size):
        w[j] = factor * w[j] + 0.0


cdef inline void add_column(
    BlockHessian hessian, Py_ssize_t i, Py_ssize_t output, double factor, double* product
) noexcept nogil:
    cdef const double* column = hessian.matrix + i * hessian.order
    cdef Py_ssize_t row
    if hessian.span == 1:
        for row in range(hessian.order):
            product[row] += factor * column[row]
    else:
        for row in range(hessian.order):
            product[row * hessian.span + output] += factor * column[row]


cdef void multiply(BlockHessian hessian, const double* w, double* product) noexcept nogil:
    cdef Py_ssize_t i, k
    memset(product, 0, hessian.order * hessian.span * sizeof(double))
    for i in range(hessian.order):
        for k in range(hessian.span):
            add_column(hessian, i, k, w[i * hessian.span + k], product)


cdef bint leave_origin(
    const Block* block, BlockHessian hessian, const double* origin_slope, double* w, double* product
) noexcept nogil:
    """Put w at the origin if that is optimal. If not, make sure it is elsewhere, and say so."""
    cdef Py_ssize_t j
    cdef bint reachable = True
    cdef double square = 0
    for j in range(block.size):
        reachable &= clip(block, j, 0) == 0
        square += shrink(unblocked(block, j, 0, -origin_slope[j], 0, 0), block.l1) ** 2
    if reachable and square <= block.group * block.group:
        memset(w, 0, block.size * sizeof(double))
        return False
    if is_zero(w, block.size):
        for j in range(block.size):
            w[j] = shrink(unblocked(block, j, 0, -origin_slope[j], 0, 0), block.l1)
            w[j] /= sqrt(square)  # or the products below could overflow
        multiply(hessian, w, product)
        if not rescale(block, origin_slope, w, product):
            memset(w, 0, block.size * sizeof(double))
            return False
    return True


cdef double sweep(
    const Block* block, BlockHessian hessian, const double* origin_slope, double* w, double* product
) noexcept nogil:
    """Update each variable, with the group norm replaced by a quadratic that touches it at w."""
    cdef double stiff = stiffness(block, w), diagonal, updated, moved = 0
    cdef Py_ssize_t i, j, k
    for i in range(hessian.order):
        diagonal = hessian.matrix[i * (hessian.order + 1)]
        for k in range(hessian.span):
            j = i * hessian.span + k
            updated = scalar_response(
                block, j, diagonal * w[j] - origin_slope[j] - product[j], diagonal + stiff
            )
            if updated != w[j]:
                add_column(hessian, i, k, updated - w[j], product)
                moved += (diagonal + stiff) * (updated - w[j]) ** 2
                w[j] = updated
    return moved


cdef bint rescale(
    const Block* block, const double* origin_slope, double* w, double* product
) noexcept nogil:
    """Move to the best positive multiple of w, if there is one: sweeps change its length slowly."""
    cdef double radius = length(w, block.size), least = 0, most = INFINITY, factor
    cdef double gain = -block.group * radius, curvature = block.ridge * radius * radius
    cdef Py_ssize_t j
    for j in range(block.size):
        gain -= origin_slope[j] * w[j] + block.l1 * fabs(w[j])
        curvature += w[j] * product[j]
        if block.lower and w[j]:
            least = max(least, (lowest(block, j) if w[j] > 0 else highest(block, j)) / w[j])
            most = min(most, (highest(block, j) if w[j] > 0 else lowest(block, j)) / w[j])
    if not (gain > 0 and curvature > 0):
        return False
    factor = min(max(gain / curvature, least), most)
    for j in range(block.size):
        w[j] = clip(block, j, factor * w[j])
        product[j] *= factor
    return True
