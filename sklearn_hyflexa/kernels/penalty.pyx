"""Every built-in separable penalty, as one family: see block.pxd.

Each method takes indices of `blocks`, and arrays that hold just their variables, in that order.
"""

import numpy as np

from libc.math cimport fabs, sqrt

from .block cimport (
    Block,
    concave_slope,
    concave_value,
    is_zero,
    length,
    rise,
    scalar_response,
    shrink,
    stiffness,
    subgradient,
    unblocked,
    violation,
)


cdef class BlockPenalty:
    """Block b has the strength `alpha * weights[b]`, of which each term takes its share."""

    def __init__(
        self, starts, weights, bounds, double l1, double group, double ridge, double knee,
        double taper,
    ):
        self.starts, self.weights, self.bounded = starts, weights, bounds is not None
        if self.bounded:
            self.lower, self.upper = bounds
        self.l1, self.group, self.ridge, self.knee, self.taper = l1, group, ridge, knee, taper

    def convex_part(self):
        """The penalty without its concave part."""
        bounds = [self.lower, self.upper] if self.bounded else None
        part = BlockPenalty(
            self.starts, self.weights, bounds, self.l1, self.group, self.ridge, 0, 0
        )
        part.alpha = self.alpha
        return part

    def concave_gradient(self, const Py_ssize_t[::1] blocks, const double[::1] x):
        """The gradient of the concave part."""
        result = np.empty(x.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i, j, at = 0
        cdef Block block
        for i in range(blocks.shape[0]):
            block = self.block(blocks[i])
            for j in range(at, at + block.size):
                out[j] = concave_slope(&block, x[j])
            at += block.size
        return result

    cpdef double value(self, const Py_ssize_t[::1] blocks, const double[::1] x):
        """The sum of the blocks' penalties."""
        cdef Py_ssize_t i, at = 0
        cdef double total = 0
        cdef Block block
        for i in range(blocks.shape[0]):
            block = self.block(blocks[i])
            total += block_value(&block, &x[at])
            at += block.size
        return total

    def change(self, const Py_ssize_t[::1] blocks, const double[::1] x, const double[::1] y):
        """value(y) - value(x), without the cancellation."""
        cdef Py_ssize_t i, at = 0
        cdef double total = 0
        cdef Block block
        for i in range(blocks.shape[0]):
            block = self.block(blocks[i])
            total += rise(&block, &x[at], &y[at])
            at += block.size
        return total

    def violations(self, const Py_ssize_t[::1] blocks, const double[::1] x, const double[::1] g):
        """Each block's distance from optimality; if negative, how far g may move at zero."""
        result = np.empty(blocks.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i, at = 0
        cdef Block block
        with nogil:
            for i in range(blocks.shape[0]):
                block = self.block(blocks[i])
                out[i] = violation(&block, &x[at], &g[at])
                at += block.size
        return result

    def respond(
        self, const Py_ssize_t[::1] blocks, const double[::1] x, const double[::1] g,
        const double[::1] curvatures,
    ):
        """Minimise g @ d + curvature |d|^2 / 2 + penalty(x + d) in each block.

        There is one curvature a block, or one a variable. The concave part is linearised at x.
        Returns x + d, and each block's |d|.
        """
        targets, lengths = np.empty(x.shape[0]), np.empty(blocks.shape[0])
        cdef double[::1] y = targets, moved = lengths
        cdef Py_ssize_t i, j, at = 0
        cdef double square
        cdef Block block
        cdef bint even = curvatures.shape[0] == blocks.shape[0]
        with nogil:
            for i in range(blocks.shape[0]):
                block = self.block(blocks[i])
                for j in range(at, at + block.size):
                    y[j] = curvatures[i if even else j] * x[j] - g[j] - concave_slope(&block, x[j])
                if even:
                    respond_to_pulls(&block, curvatures[i] + block.ridge, &y[at])
                else:
                    respond_unevenly(&block, &curvatures[at], &y[at])
                square = 0
                for j in range(at, at + block.size):
                    square += (y[j] - x[j]) ** 2
                moved[i] = sqrt(square)
                at += block.size
        return targets, lengths

    cpdef double feasible_scale(
        self, const Py_ssize_t[::1] blocks, const double[::1] x, const double[::1] g
    ):
        """A factor, at most one, that brings g inside the dual ball of each penalised block."""
        cdef Py_ssize_t i, at = 0
        cdef double worst = 0, excess
        cdef Block block
        with nogil:
            for i in range(blocks.shape[0]):
                block = self.block(blocks[i])
                if block.size > 1 or fabs(g[at]) > block.l1:
                    excess = dual_excess(&block, &x[at], &g[at])
                    if excess > 0 and block.l1 + block.group > 0:
                        worst = max(worst, excess / (block.l1 + block.group))
                at += block.size
        return 1 / (1 + worst)

    cpdef double gap(
        self, const Py_ssize_t[::1] blocks, const double[::1] x, const double[::1] g, double scale
    ):
        """Bound penalty(x) + conjugate(-scale g) + scale g @ x from above.

        Without a ridge, `scale` must be feasible, and g balanced on the unpenalised blocks.
        """
        cdef Py_ssize_t i, at = 0
        cdef double total = 0
        cdef Block block
        with nogil:
            for i in range(blocks.shape[0]):
                block = self.block(blocks[i])
                if block.ridge or not is_zero(&x[at], block.size):
                    total += block_gap(&block, &x[at], &g[at], scale)
                at += block.size
        return total

    def along_path(
        self, const double[::1] alphas, const Py_ssize_t[::1] blocks,
        const double[:, ::1] solutions, const Py_ssize_t[::1] suspects,
        const Py_ssize_t[::1] places, const double[:, ::1] gradients,
    ):
        """The value, feasible scale and gap at each alpha, for solutions on `blocks`.

        The gradients cover the `suspects`, among whose variables the solutions' are at `places`.
        """
        result = np.empty((3, alphas.shape[0]))
        cdef double[:, ::1] out = result
        cdef double[::1] x = np.zeros(gradients.shape[1]), g = np.empty(places.shape[0])
        cdef double alpha = self.alpha
        cdef Py_ssize_t i, j
        for i in range(alphas.shape[0]):
            self.alpha = alphas[i]
            for j in range(places.shape[0]):
                x[places[j]], g[j] = solutions[i, j], gradients[i, places[j]]
            out[0, i] = self.value(blocks, solutions[i])
            if self.ridge:
                out[1, i], out[2, i] = 1, self.gap(suspects, x, gradients[i], 1)
            else:
                out[1, i] = self.feasible_scale(suspects, x, gradients[i])
                out[2, i] = self.gap(blocks, solutions[i], g, out[1, i])
        self.alpha = alpha
        return result


cdef double block_value(const Block* block, const double* x) noexcept nogil:
    cdef double radius = length(x, block.size) if block.group or block.ridge else 0
    cdef double total = radius * (block.group + block.ridge * radius / 2)
    cdef Py_ssize_t j
    for j in range(block.size):
        total += block.l1 * fabs(x[j]) + (concave_value(block, x[j]) if block.taper else 0)
    return total


include "prox.pxi"
include "duality.pxi"
