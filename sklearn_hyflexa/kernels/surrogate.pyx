"""A quadratic surrogate of some blocks, and a point y that descends on it block by block.

It is gradient @ d + d @ H @ d / 2 + penalty(y), for d = y - x.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, copysign, fabs, isnan, sqrt

from .block cimport Block, clip, concave_slope, rise, scalar_response, shrink, violation
from .block_descent cimport BlockHessian, minimise_block
from .vector cimport address, axpy, copy

cdef enum:
    VISIT_COST = 100  # a visit to a variable takes as long as reading this many entries
    BLOCK_PASSES = 8  # a block is visited again soon, so it need not be solved well

cdef double BLOCK_ACCURACY = 0.1


cdef class Surrogate:
    """The penalty and the Hessian are those of a working set, of which it takes some `blocks`.

    Its own arrays hold just their variables. Its methods take arrays of the whole working set.
    """

    def __init__(self, BlockPenalty penalty, Hessian hessian):
        cdef Py_ssize_t n_blocks = penalty.starts.shape[0] - 1, size = penalty.starts[n_blocks]
        cdef Py_ssize_t i, order
        indices = np.zeros(4 * (n_blocks + 1) + size, np.intp)
        self.blocks = <Py_ssize_t*>address(indices)
        self.starts, self.block_starts = self.blocks + n_blocks + 1, self.blocks + 2 * n_blocks + 2
        self.restless, self.lines = self.blocks + 3 * n_blocks + 3, self.blocks + 4 * n_blocks + 4
        for i in range(n_blocks):
            order = penalty.starts[i + 1] - penalty.starts[i]
            order = order // hessian.span if hessian.span > 1 else order
            self.block_starts[i + 1] = self.block_starts[i] + order * order
        numbers = np.empty(8 * size + hessian.image.shape[0] + self.block_starts[n_blocks])
        self.penalty, self.hessian, self.arrays = penalty, hessian, (indices, numbers)
        self.version = -1
        self.x = <double*>address(numbers)
        self.gradient, self.y, self.trial = self.x + size, self.x + 2 * size, self.x + 3 * size
        self.slope, self.steps = self.y + 2 * size, self.y + 3 * size
        self.scratch = self.y + 4 * size
        self.inverse_units, self.saved_image = self.y + 5 * size, self.y + 6 * size
        self.block_hessians = self.saved_image + hessian.image.shape[0]

    cdef int select(self, Py_ssize_t n_blocks) except -1 nogil:
        """Take the first entries of `blocks`, which the caller has written, at the present H."""
        cdef Py_ssize_t span = self.hessian.span, n_lines = 0, i, line, first, stop
        if self.version != self.hessian.version:
            self.version = self.hessian.version
            for i in range(self.penalty.weights.shape[0]):
                self.block_hessians[self.block_starts[i]] = NAN  # not yet computed
        self.n_blocks = n_blocks
        for i in range(n_blocks):
            first = self.penalty.starts[self.blocks[i]]
            stop = self.penalty.starts[self.blocks[i] + 1]
            self.starts[i + 1] = self.starts[i] + stop - first
            if span > 1:
                first, stop = first // span, stop // span
            for line in range(first, stop):
                self.lines[n_lines] = line
                n_lines += 1
        self.size = self.starts[n_blocks]
        return self.hessian.select(self.lines, n_lines)

    cdef void centre(self, const double* x, const double* g, const double* units) noexcept nogil:
        """Start from x, where the gradient is g. A block's violation is measured in its unit."""
        cdef Py_ssize_t i, j, shift
        for i in range(self.n_blocks):
            self.inverse_units[i] = 1 / units[self.blocks[i]]
            shift = self.penalty.starts[self.blocks[i]] - self.starts[i]
            for j in range(self.starts[i], self.starts[i + 1]):
                self.x[j], self.y[j], self.gradient[j] = x[j + shift], x[j + shift], g[j + shift]
        cdef Py_ssize_t span = self.hessian.span
        cdef double size = 1e-150, scale
        for i in range(self.hessian.n_selected):
            scale = self.hessian.scales[i]
            for j in range(i * span, (i + 1) * span):
                size = max(size, fabs(self.gradient[j]) / scale, fabs(self.x[j]) * scale)
        self.hessian.restart(size)

    cdef void start_from(self, const double* signs) noexcept nogil:
        """Bring an extrapolated y into the box, and to the side of each kink that `signs` is on."""
        cdef Py_ssize_t i, j, shift
        copy(self.trial, self.x, self.size)
        for i in range(self.n_blocks):
            shift = self.penalty.starts[self.blocks[i]] - self.starts[i]
            for j in range(self.starts[i], self.starts[i + 1]):
                self.y[j] = signs[j + shift]
        self.confine_trial()
        for j in range(self.size):
            self.y[j], self.steps[j] = self.trial[j], self.trial[j] - self.x[j]
        self.hessian.move(0, self.hessian.n_selected, self.steps)

    cdef void write_point(self, double* out) noexcept nogil:
        cdef Py_ssize_t i, j, shift
        for i in range(self.n_blocks):
            shift = self.penalty.starts[self.blocks[i]] - self.starts[i]
            for j in range(self.starts[i], self.starts[i + 1]):
                out[j + shift] = self.y[j]

    cdef int follow_gradient(self, double* g) except -1 nogil:
        """Move the gradient of all blocks from x to y. The next surrogate must `select` anew."""
        cdef Py_ssize_t size = self.penalty.starts[self.penalty.weights.shape[0]], j
        cdef Py_ssize_t n_lines = size // self.hessian.span
        self.hessian.settle()
        for j in range(n_lines):
            self.lines[j] = j
        self.hessian.select(self.lines, n_lines)
        self.hessian.slopes(0, n_lines, self.slope)
        axpy(1, self.slope, g, size)
        return 0

    cdef double resolution(self) noexcept nogil:
        """The violation that the rounding of x and its gradient can leave."""
        cdef Py_ssize_t span = self.hessian.span, i, j
        cdef double largest = 0, scale
        for i in range(self.n_blocks):
            for j in range(self.starts[i], self.starts[i + 1]):
                scale = self.hessian.scales[j // span if span > 1 else j]
                scale = fabs(self.x[j]) * scale * scale + fabs(self.gradient[j])
                largest = max(largest, scale * self.inverse_units[i])
        return 4 * DBL_EPSILON * largest

    cdef double sweep(self, bint everywhere, double idle) noexcept nogil:
        """Minimise over each block in turn, and return the largest violation.

        Blocks whose violation is at most `idle` stay, until a sweep `everywhere` sees them again.
        """
        cdef double worst = 0, excess
        cdef Py_ssize_t i, index, count = self.n_blocks if everywhere else self.n_restless
        cdef bint is_plain = self.size == self.n_blocks and not (
            self.penalty.bounded or self.penalty.taper
        )
        cdef bint is_row = self.size == self.n_blocks * self.hessian.span and not (
            self.penalty.bounded or self.penalty.taper or self.penalty.l1
        )
        self.n_restless = 0
        for index in range(count):
            i = index if everywhere else self.restless[index]
            if is_plain:
                excess = self.visit_scalar(i, idle)
            else:
                excess = self.visit_row(i, idle) if is_row else self.visit(i, idle)
            worst = max(worst, excess)
            if excess > idle:
                self.restless[self.n_restless] = i
                self.n_restless += 1
        self.hessian.work += VISIT_COST * count * self.size / (self.n_blocks + 1.0)
        return worst

    cdef double visit_scalar(self, Py_ssize_t i, double idle) noexcept nogil:
        """What `visit` does to one variable under the elastic net, in fewer instructions."""
        cdef double strength = self.penalty.alpha * self.penalty.weights[self.blocks[i]]
        cdef double l1 = strength * (self.penalty.l1 + self.penalty.group), y = self.y[i]
        cdef double ridge = strength * self.penalty.ridge, slope, excess, diagonal
        self.hessian.slopes(i, 1, &slope)
        slope += self.gradient[i]
        excess = fabs(slope + copysign(l1, y) + ridge * y) if y else fabs(slope) - l1
        excess *= self.inverse_units[i]
        if excess > idle:
            diagonal = self.block_hessian(i)[0]
            ridge = 1 / (diagonal + ridge) if diagonal + ridge > 0 else 0
            self.y[i] = shrink(diagonal * y - slope, l1) * ridge + 0.0
            y = self.y[i] - y
            self.hessian.move(i, 1, &y)
        return excess

    cdef double visit_row(self, Py_ssize_t i, double idle) noexcept nogil:
        """The same for one column's coefficients in all outputs, under the group lasso."""
        cdef double strength = self.penalty.alpha * self.penalty.weights[self.blocks[i]]
        cdef double group = strength * self.penalty.group, ridge = strength * self.penalty.ridge
        cdef double square = 0, stiff, excess, diagonal, shrunk
        cdef Py_ssize_t span = self.hessian.span, k
        cdef double* y = self.y + i * span
        cdef double* slope = self.slope
        self.hessian.slopes(i, 1, slope)
        for k in range(span):
            slope[k] += self.gradient[i * span + k]
            square += y[k] * y[k]
        stiff, excess = ridge + group / sqrt(square) if square else 0, 0
        for k in range(span):
            excess += (slope[k] + stiff * y[k]) * (slope[k] + stiff * y[k])
        excess = (sqrt(excess) - (0 if square else group)) * self.inverse_units[i]
        if not excess > idle:
            return excess
        diagonal, square = self.block_hessian(i)[0], 0
        for k in range(span):
            slope[k] = diagonal * y[k] - slope[k]
            square += slope[k] * slope[k]
        shrunk = 1 - group / sqrt(square) if square else 0
        shrunk = shrunk / (diagonal + ridge) if shrunk > 0 and diagonal + ridge > 0 else 0
        for k in range(span):
            self.steps[k], y[k] = shrunk * slope[k] - y[k], shrunk * slope[k] + 0.0
        self.hessian.move(i, 1, self.steps)
        return excess

    cdef double visit(self, Py_ssize_t i, double idle) noexcept nogil:
        cdef Block block = self.penalty.block(self.blocks[i])
        cdef Py_ssize_t at = self.starts[i], first = at, count = block.size, j
        cdef Py_ssize_t span = self.hessian.span
        cdef double* y = self.y + at
        cdef double* slope = self.slope
        cdef double excess, diagonal, updated
        if span > 1:
            first, count = first // span, count // span
        self.hessian.slopes(first, count, slope)
        for j in range(block.size):
            slope[j] += self.gradient[at + j]
        excess = violation(&block, y, slope) * self.inverse_units[i]
        if not excess > idle:
            return excess

        if block.size == 1:
            diagonal = self.block_hessian(i)[0]
            updated = diagonal * y[0] - slope[0] - concave_slope(&block, y[0])
            updated = scalar_response(&block, 0, updated, diagonal + block.ridge)
            self.steps[0], y[0] = updated - y[0], updated
        else:
            for j in range(block.size):
                slope[j] += concave_slope(&block, y[j])
                self.steps[j] = -y[j]
            minimise_block(
                &block, BlockHessian(self.block_hessian(i), count, span), slope, y, self.scratch,
                BLOCK_ACCURACY, BLOCK_PASSES,
            )
            for j in range(block.size):
                self.steps[j] += y[j]
        self.hessian.move(first, count, self.steps)
        return excess

    cdef inline const double* block_hessian(self, Py_ssize_t i) noexcept nogil:
        cdef double* matrix = self.block_hessians + self.block_starts[self.blocks[i]]
        cdef Py_ssize_t width = self.hessian.span
        if isnan(matrix[0]):
            self.hessian.block(
                self.starts[i] // width, (self.starts[i + 1] - self.starts[i]) // width, matrix
            )
        return matrix

    cdef double energy(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.steps[j] = self.y[j] - self.x[j]
        return self.hessian.energy(self.steps, self.scratch)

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
        self.hessian.settle()
        copy(self.saved_image, &self.hessian.image[0], self.hessian.image_size)
        return self.move_to_trial(self.y, self.energy(), self.saved_image)

    cdef bint move_to_trial(
        self, const double* shown, double energy, const double* image
    ) noexcept nogil:
        """The same, if the Hessian's image is of the point `shown`. y has this energy and image."""
        cdef double change = -energy / 2
        cdef Py_ssize_t i, j
        cdef Block block
        for i in range(self.n_blocks):
            block = self.penalty.block(self.blocks[i])
            change += rise(&block, self.y + self.starts[i], self.trial + self.starts[i])
        for j in range(self.size):
            self.steps[j] = self.trial[j] - shown[j]
            change += self.gradient[j] * (self.trial[j] - self.y[j])
        self.hessian.move(0, self.hessian.n_selected, self.steps)
        self.hessian.settle()
        self.y, self.trial = self.trial, self.y
        change += self.energy() / 2
        self.y, self.trial = self.trial, self.y
        if change < 0:
            copy(self.y, self.trial, self.size)
        else:
            copy(&self.hessian.image[0], image, self.hessian.image_size)
        return change < 0
