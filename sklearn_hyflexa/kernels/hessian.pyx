"""The Hessian H = A.T @ W @ A of a surrogate on a working set, with the intercepts eliminated.

W is the loss's Hessian in the predictions, as it was at the last `renew`. If it is the same in
all outputs, a *line* of H is a column of A, which `span` variables share. Otherwise it is one
variable: line `column * width + output`. A line gets a *slot* in the storage when it is first
selected, and is stored at about unit length, which fits single precision.

Coordinate descent moves a displacement d, from zero. A subclass follows it through an `image`,
from which entries of H @ d are cheap to read.
"""

import numpy as np

from libc.math cimport fabs, sqrt

from .vector cimport BUNDLE, array_ops, clear, copy, total


cdef class Hessian:
    """An eager Hessian stores the whole working set at once; others only the lines that move.

    Outputs that are coupled, as in the multinomial loss, bring the rows' `inverse_weights`.
    """

    def __init__(self, n_rows, width, span, has_intercept, inverse_weights, is_eager):
        self.n_rows, self.width, self.span = n_rows, width, span
        self.has_intercept, self.is_eager = has_intercept, is_eager
        self.inverse_weights, self.is_coupled = inverse_weights, inverse_weights is not None
        self.curvature = self.diagonal = np.empty((width, n_rows))
        if self.is_coupled:
            self.diagonal = np.empty((width, n_rows))
        self.intercept_factor = np.empty((width, width))

    def pose(self, Matrix matrix, const Py_ssize_t[::1] names, places, factors, lengths):
        """Turn to a working set, and keep the stored lines that it has.

        Its columns have rising `names`, are at `places` in the matrix, get unit length from the
        `factors`, and have these `lengths` in the variables' units.
        """
        cdef Py_ssize_t n_lines = names.shape[0] * self.width, slot, name, low, high, n_kept = 0
        cdef Py_ssize_t[:, ::1] tables = np.full((4, max(n_lines, 1)), -1, np.intp)
        for slot in range(self.n_slots):
            name, low, high = self.names[self.line_at[slot] // self.width], 0, names.shape[0]
            while low < high:
                if names[(low + high) // 2] < name:
                    low = (low + high) // 2 + 1
                else:
                    high = (low + high) // 2
            if low < names.shape[0] and names[low] == name:
                tables[1, n_kept] = low * self.width + self.line_at[slot] % self.width
                tables[0, tables[1, n_kept]], tables[2, n_kept] = n_kept, slot
                n_kept += 1
        self.matrix, self.names, self.places = matrix, names, places
        self.factors, self.lengths, self.scales = factors, lengths, np.empty(n_lines)
        self.slot_of, self.line_at, self.slots = tables[0], tables[1], tables[3]
        self.keep(tables[2, :n_kept])
        self.n_selected = 0

    def renew_at(self, const double[:, ::1] curvature):
        """Start afresh from these second derivatives."""
        self.renew(&curvature[0, 0])

    def improve(self):
        """Be more accurate from now on, if that is possible."""
        self.refine()

    cdef void renew(self, const double* curvature) noexcept nogil:
        cdef Py_ssize_t n = self.n_rows, i, k, top
        cdef double rest, own
        copy(&self.curvature[0, 0], curvature, self.width * n)
        for i in range(n if self.is_coupled else 0):  # p * (1 - p), without the cancellation
            top, rest = 0, 0
            for k in range(1, self.width):
                rest += min(curvature[k * n + i], curvature[top * n + i])
                top = k if curvature[k * n + i] > curvature[top * n + i] else top
            for k in range(self.width):
                own = curvature[k * n + i]
                self.diagonal[k, i] = (
                    own * self.inverse_weights[i] * (rest + (curvature[top * n + i] - own))
                )
        self.total = total(&self.diagonal[0, 0], self.width * n) / self.width or 1e-300
        self.slot_of[:] = -1
        self.n_slots, self.n_selected, self.is_built = 0, 0, True
        self.version += 1

    cdef double drift(self, const double* curvature) noexcept nogil:
        """The share of the rows' curvature that has changed since the last renewal."""
        cdef const double* stored = &self.curvature[0, 0]
        cdef double even = 0, odd = 0
        cdef Py_ssize_t size = self.width * self.n_rows, i
        for i in range(size // 2):
            even += fabs(curvature[2 * i] - stored[2 * i])
            odd += fabs(curvature[2 * i + 1] - stored[2 * i + 1])
        even += fabs(curvature[size - 1] - stored[size - 1]) * (size % 2)
        return (even + odd) / (self.total * self.width)

    cdef int select(self, const Py_ssize_t* lines, Py_ssize_t count) except -1 nogil:
        """Make H that of these lines, in this order."""
        cdef Py_ssize_t n_old = self.n_slots, i, column
        cdef double root = sqrt(self.total)
        for i in range(count):
            if self.slot_of[lines[i]] < 0:
                self.slot_of[lines[i]], self.line_at[self.n_slots] = self.n_slots, lines[i]
                self.n_slots += 1
            self.slots[i] = self.slot_of[lines[i]]
            column = lines[i] // self.width if self.width > 1 else lines[i]
            self.scales[i] = root * self.lengths[column]
        self.n_selected = count
        if self.n_slots > n_old:
            self.extend(n_old)
        return 0

    cdef void restart(self, double unit) noexcept nogil:
        """Make d zero. Its entries, times their `scales`, are expected to be about `unit`."""
        clear(&self.image[0], self.image_size)

    # How a subclass stores its lines.

    cdef int keep(self, const Py_ssize_t[::1] slots) except -1:
        """Move these rising slots to the front, and drop the others. By default, drop all."""
        self.slot_of[:] = -1
        self.n_slots = 0
        return 0

    cdef int extend(self, Py_ssize_t n_old) except -1 nogil:
        """Store the lines in the slots from `n_old` on."""
        return 0

    cdef double price(self) noexcept nogil:
        """The work of storing the selected lines anew."""
        return 0

    cdef bint refine(self) noexcept nogil:
        """Be more accurate from the next renewal on, and say whether that is possible."""
        return False

    cdef void correct(self, const double* step, const double* change) noexcept nogil:
        """Learn, if that is cheap, that a step of all variables changed the gradient so."""

    # What coordinate descent asks of a run of selected lines.

    cdef void slopes(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        """Write their entries of H @ d."""

    cdef void move(self, Py_ssize_t first, Py_ssize_t count, const double* steps) noexcept nogil:
        """Add steps to their entries of d."""

    cdef void block(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        """Write their diagonal block of H."""

    cdef double energy(self, const double* d, double* scratch) noexcept nogil:
        """d @ H @ d"""
        cdef Py_ssize_t j
        cdef double result = 0
        self.slopes(0, self.n_selected, scratch)
        for j in range(self.n_selected * self.span):
            result += d[j] * scratch[j]
        return result

    cdef void settle(self) noexcept nogil:
        """Bring the image up to date, for a reader other than this class."""

    cdef void mix_images(
        self, const double* shares, const double* images, Py_ssize_t count, Py_ssize_t own
    ) noexcept nogil:
        """Make the image a mixture of consecutive copies, of which number `own` is the present."""
        cdef const void* lines[BUNDLE]
        cdef double[BUNDLE] factors
        cdef Py_ssize_t first, k, size
        for first from 0 <= first < count by BUNDLE:
            size = min(BUNDLE, count - first)
            for k in range(size):
                lines[k] = images + (first + k) * self.image.shape[0]
                factors[k] = shares[first + k] - (first + k == own)
            array_ops(self.has_single_image).rough_mix(
                factors, lines, size, &self.image[0], self.image_size << self.has_single_image
            )
