"""A linear model's problem on a working set, with all other variables held at zero.

Its predictions are A @ (scales * x) + offset + intercept, computed in double precision from X.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isnan

from .block cimport Block, block_value, is_zero, rise, violation
from .duality cimport block_gap, relative_excess
from .hessian cimport GATHER_COST
from .matrix cimport Product
from .vector cimport allocate, release

cdef enum:
    DENSE_COST = 3  # the work of a pass for each entry of X
    LOSS_COST = 60  # and for each entry of z

# A block without a sparse penalty measures its violation in at most this share of its natural one.
cdef double FREE_UNIT = 1e-2
# With a ridge the gap goes as the square of the violation, and below this so does the least error.
cdef double LINEAR_DOWN_TO = 1e-4


cdef class Restricted:
    """A block's entry of `naturals` is the size of gradient that it might have at the origin.

    The penalty of a block that `is_free` is too weak to bring a gradient inside its dual ball. The
    error is never below `strictness` times the largest violation.
    """

    def __init__(
        self, Matrix matrix, places, scales, LossKernel loss, HeldOutLoss held_out,
        Intercept intercept, offset, BlockPenalty penalty, naturals, is_free, has_gap, strictness,
    ):
        self.matrix, self.places, self.scales, self.offset = matrix, places, scales, offset
        self.loss, self.held_out, self.intercept, self.penalty = loss, held_out, intercept, penalty
        self.naturals, self.is_free, self.has_gap = naturals, is_free, has_gap
        self.strictness = strictness
        self.width, self.n_rows = loss.n_outputs, loss.n_rows
        self.n_blocks, self.size = self.naturals.shape[0], self.places.shape[0] * self.width
        self.units, self.restless = np.empty(self.n_blocks), np.empty(self.n_blocks, np.intp)
        cdef Py_ssize_t j, count
        self.pass_work = LOSS_COST * self.width * self.n_rows
        for j in range(self.places.shape[0]):
            count = matrix.count(self.places[j])
            count *= DENSE_COST if count == self.n_rows else GATHER_COST
            self.pass_work += count * (1.5 + self.width / 2.0)

    cdef int predict(self, const double* x, Py_ssize_t count, Point point) except -1 nogil:
        """Write z at each of `count` consecutive x, for the same intercepts."""
        cdef Py_ssize_t width = self.width, m = self.places.shape[0], n = self.n_rows, t, j, k, i
        cdef double* coefs = <double*>allocate(count * self.size * sizeof(double))
        cdef double* z
        for t in range(count):
            for k in range(width):
                for j in range(m):
                    coefs[(t * width + k) * m + j] = x[(t * m + j) * width + k] * self.scales[j]
                z = point.z + (t * width + k) * n
                if self.offset is None:
                    for i in range(n):
                        z[i] = point.intercept[k]
                else:
                    for i in range(n):
                        z[i] = point.intercept[k] + self.offset[k, i]
        self.matrix.combine_into(Product(&self.places[0], m, coefs, count * width, point.z))
        release(coefs)
        return 0

    cdef int correlate(self, const double* first, Py_ssize_t count, double* out) except -1 nogil:
        """Write the gradient in x, for each of `count` consecutive gradients in z."""
        cdef Py_ssize_t width = self.width, m = self.places.shape[0], t, j, k
        cdef double* sums = <double*>allocate(count * self.size * sizeof(double))
        self.matrix.correlate_into(Product(&self.places[0], m, first, count * width, sums))
        for t in range(count):
            for k in range(width):
                for j in range(m):
                    out[(t * m + j) * width + k] = sums[(t * width + k) * m + j] * self.scales[j]
        release(sums)
        return 0

    cdef void set_alpha(self, double alpha) noexcept nogil:
        """Set the strength of the penalty, and the unit of each block's violation.

        A violation of one unit would make the gap about as large as the objective.
        """
        cdef double share = FREE_UNIT if self.has_gap else 1
        cdef double sparse = alpha * (self.penalty.l1 + self.penalty.group) * self.has_gap
        cdef Py_ssize_t i
        self.penalty.alpha = alpha
        for i in range(self.n_blocks):
            self.units[i] = 0 if self.is_free[i] else sparse * self.penalty.weights[i]
            if 0 < self.units[i] < share * self.naturals[i]:
                share = self.units[i] / self.naturals[i]
        for i in range(self.n_blocks):
            self.units[i] = self.units[i] or share * self.naturals[i]

    cdef double penalty_rise(self, const double* x, const double* y) noexcept nogil:
        """penalty(y) - penalty(x)"""
        cdef double result = 0
        cdef Py_ssize_t i, at
        cdef Block block
        for i in range(self.n_blocks):
            at = self.penalty.starts[i]
            if x[at] != y[at] or self.size > self.n_blocks:
                block = self.penalty.block(i)
                result += rise(&block, x + at, y + at)
        return result

    cdef double pearson(self, const Point* point) noexcept nogil:
        """Pearson's statistic, which tells how the loss's share of the gap grows."""
        cdef double even = 0, odd = 0
        cdef const double* first = point.first
        cdef Py_ssize_t size = self.width * self.n_rows, i
        for i in range(size // 2):
            even += first[2 * i] * first[2 * i] / (point.second[2 * i] + 1e-300)
            odd += first[2 * i + 1] * first[2 * i + 1] / (point.second[2 * i + 1] + 1e-300)
        return even + odd + size % 2 * first[size - 1] ** 2 / (point.second[size - 1] + 1e-300)

    cdef void measure(
        self, const double* x, const double* g, double value, double pearson
    ) noexcept nogil:
        """Find the objective, the largest violation, and the error in the units of `tol`.

        The error foresees the certificate, which it cannot replace: it is of the working set only.
        """
        cdef double excess, worst = 0, worst_free = 0, scale, gap = 0, ridge_gap = 0, penalty = 0
        cdef double least
        cdef Py_ssize_t i, at
        cdef Block block
        cdef Py_ssize_t* restless = &self.restless[0]
        cdef Py_ssize_t count = 0, index
        cdef bint is_scalar = self.size == self.n_blocks
        cdef double sparse = self.penalty.alpha * (self.penalty.l1 + self.penalty.group)
        for i in range(self.n_blocks):  # a variable that rests at zero adds nothing
            restless[count] = i
            count += not is_scalar or (
                (x[i] != 0) | (not fabs(g[i]) <= sparse * self.penalty.weights[i])
            )
        self.violation = 0
        for index in range(count):
            i = restless[index]
            block, at = self.penalty.block(i), self.penalty.starts[i]
            excess = violation(&block, x + at, g + at) / self.units[i]
            self.violation = INFINITY if isnan(excess) else max(self.violation, excess)
            if self.is_free[i]:
                worst_free = max(worst_free, excess)
            elif excess > 0:
                worst = max(worst, relative_excess(&block, x + at, g + at))
        scale = 1 / (1 + worst + worst_free)
        for index in range(count):
            i = restless[index]
            block, at = self.penalty.block(i), self.penalty.starts[i]
            if block.ridge or not is_zero(x + at, block.size):
                penalty += block_value(&block, x + at)
                if not self.is_free[i]:
                    gap += block_gap(&block, x + at, g + at, scale)
                    ridge_gap += block_gap(&block, x + at, g + at, 1) if block.ridge else 0
        self.objective = value + penalty
        gap += (1 - scale) * min(abs(value), (1 - scale) * pearson)
        if self.penalty.ridge:
            gap = min(gap, ridge_gap + worst_free * worst_free * abs(self.objective))
        self.error = self.violation
        if self.has_gap:
            least = self.strictness * self.violation
            least *= min(least / LINEAR_DOWN_TO, 1) if self.penalty.ridge else 1
            self.error = max(gap / (abs(self.objective) + 1e-300), least)
