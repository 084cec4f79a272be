"""A joint surrogate, and a point y that descends on it."""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan
from libc.string cimport memcpy

from .block cimport Block, clip, concave_slope, rise, scalar_response, violation
from .quadratic cimport Hessian, minimise_block
from .vector cimport address

cdef enum:
    VISIT_COST = 120  # a visit to a variable takes as long as reading this many entries
    BLOCK_PASSES = 8  # a block is visited again soon, so it need not be solved well

cdef double BLOCK_ACCURACY = 0.1


cdef class Model:
    """gradient @ d + d @ H @ d / 2 + penalty(y), for d = y - x, over some blocks.

    A block's violation is measured in units of its yardstick.
    """

    def __init__(self, BlockPenalty penalty, blocks, Curvature curvature, x, gradient, yardsticks):
        self.penalty, self.blocks, self.curvature = penalty, blocks, curvature
        self.x, self.gradient, self.yardsticks = x, gradient, yardsticks
        self.n_blocks, self.size = self.blocks.shape[0], self.x.shape[0]

        offsets = np.empty(3 * (self.n_blocks + 1), np.intp)
        self.starts = <Py_ssize_t*>address(offsets)
        self.hessian_starts = self.starts + self.n_blocks + 1
        self.restless = self.hessian_starts + self.n_blocks + 1
        self.starts[0] = self.hessian_starts[0] = 0
        cdef Py_ssize_t i, size
        for i in range(self.n_blocks):
            size = penalty.block(self.blocks[i]).size
            self.starts[i + 1] = self.starts[i] + size
            size //= curvature.span
            self.hessian_starts[i + 1] = self.hessian_starts[i] + size * size

        size = self.size
        vectors = np.empty(5 * size + curvature.image.shape[0] + self.hessian_starts[self.n_blocks])
        self.arrays, self.y = (offsets, vectors), <double*>address(vectors)
        self.trial, self.slope, self.steps = self.y + size, self.y + 2 * size, self.y + 3 * size
        self.scratch, self.saved_image = self.y + 4 * size, self.y + 5 * size
        self.hessians = self.saved_image + curvature.image.shape[0]
        memcpy(self.y, &self.x[0], size * sizeof(double))
        for i in range(self.n_blocks):
            self.hessians[self.hessian_starts[i]] = NAN  # not yet computed

    def point(self):
        """A copy of y."""
        return self.arrays[1][:self.size].copy()

    def jump(self, const double[::1] point):
        """Move y to a point, if the model is lower there."""
        memcpy(self.trial, &point[0], self.size * sizeof(double))
        self.accept_trial()

    def bend(self):
        """d @ H @ d"""
        return self.energy()

    cdef double recentre(self, const double[::1] x, const double[::1] gradient) noexcept:
        """Start afresh from another point, with the same Hessian; return the largest violation."""
        cdef double worst = 0, excess
        cdef Py_ssize_t i
        cdef Block block
        self.x, self.gradient = x, gradient
        memcpy(self.y, &x[0], self.size * sizeof(double))
        self.curvature.settle()
        self.curvature.image[:] = 0
        for i in range(self.n_blocks):
            block = self.penalty.block(self.blocks[i])
            excess = violation(&block, &x[self.starts[i]], &gradient[self.starts[i]])
            worst = INFINITY if isnan(excess) else max(worst, excess / self.yardsticks[i])
        return worst

    cdef double sweep(self, bint everywhere, double idle) noexcept nogil:
        """Minimise over each block in turn, and return the largest violation.

        Blocks whose violation is at most `idle` stay, until a sweep `everywhere` sees them again.
        """
        cdef double worst = 0, excess
        cdef Py_ssize_t i, index, count = self.n_blocks if everywhere else self.n_restless
        self.n_restless = 0
        for index in range(count):
            i = index if everywhere else self.restless[index]
            excess = self.visit(i, idle)
            worst = max(worst, excess)
            if excess > idle:
                self.restless[self.n_restless] = i
                self.n_restless += 1
        self.curvature.work += VISIT_COST * count * self.size / self.n_blocks
        return worst

    cdef double visit(self, Py_ssize_t i, double idle) noexcept nogil:
        cdef Block block = self.penalty.block(self.blocks[i])
        cdef Py_ssize_t at = self.starts[i], first = at, count = block.size, j
        cdef Py_ssize_t span = self.curvature.span
        cdef double* y = self.y + at
        cdef double* slope = self.slope
        cdef double excess, diagonal, updated
        if self.curvature.n_outputs > 1:
            first, count = first // self.curvature.n_outputs, count // self.curvature.n_outputs
        self.curvature.slopes(first, count, slope)
        for j in range(block.size):
            slope[j] += self.gradient[at + j]
        excess = violation(&block, y, slope) / self.yardsticks[i]
        if not excess > idle:
            return excess

        if block.size == 1:
            diagonal = self.hessian(i)[0]
            updated = diagonal * y[0] - slope[0] - concave_slope(&block, y[0])
            updated = scalar_response(&block, 0, updated, diagonal + block.ridge)
            self.steps[0], y[0] = updated - y[0], updated
        else:
            for j in range(block.size):
                slope[j] += concave_slope(&block, y[j])
                self.steps[j] = -y[j]
            minimise_block(
                &block, Hessian(self.hessian(i), block.size // span, span), slope, y, self.scratch,
                BLOCK_ACCURACY, BLOCK_PASSES,
            )
            for j in range(block.size):
                self.steps[j] += y[j]
        self.curvature.move(first, count, self.steps)
        return excess

    cdef const double* hessian(self, Py_ssize_t i) noexcept nogil:
        cdef double* matrix = self.hessians + self.hessian_starts[i]
        cdef Py_ssize_t width = self.curvature.n_outputs
        if isnan(matrix[0]):
            self.curvature.block(
                self.starts[i] // width, (self.starts[i + 1] - self.starts[i]) // width, matrix
            )
        return matrix

    cdef double energy(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.steps[j] = self.y[j] - self.x[j]
        return self.curvature.energy(self.steps, self.scratch)

    cdef void confine_trial(self) noexcept nogil:
        """Keep the trial point in the box, and on y's side of each kink of the penalty."""
        cdef Py_ssize_t i, j
        cdef double* y
        cdef double* trial
        cdef double alignment
        cdef Block block
        for i in range(self.n_blocks):
            block = self.penalty.block(self.blocks[i])
            y, trial, alignment = self.y + self.starts[i], self.trial + self.starts[i], 0
            for j in range(block.size):
                alignment += y[j] * trial[j]
            for j in range(block.size):
                if (block.l1 and not y[j] * trial[j] > 0) or (block.group and not alignment > 0):
                    trial[j] = 0
                trial[j] = clip(&block, j, trial[j])

    cdef bint accept_trial(self) noexcept nogil:
        """Move y to the trial point if the model is lower there."""
        cdef Py_ssize_t image_bytes = self.curvature.image.shape[0] * sizeof(double), i, j
        cdef double change = -self.energy() / 2
        cdef Block block
        for i in range(self.n_blocks):
            block = self.penalty.block(self.blocks[i])
            change += rise(&block, self.y + self.starts[i], self.trial + self.starts[i])
        for j in range(self.size):
            self.steps[j] = self.trial[j] - self.y[j]
            change += self.gradient[j] * self.steps[j]
        self.curvature.settle()
        memcpy(self.saved_image, &self.curvature.image[0], image_bytes)
        self.curvature.move(0, self.curvature.n_columns, self.steps)
        self.curvature.settle()
        self.y, self.trial = self.trial, self.y
        change += self.energy() / 2
        self.y, self.trial = self.trial, self.y
        if change < 0:
            memcpy(self.y, self.trial, self.size * sizeof(double))
        else:
            memcpy(&self.curvature.image[0], self.saved_image, image_bytes)
        return change < 0
