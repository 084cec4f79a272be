"""The Hessian as a matrix, for glmnet's "covariance" updates. The image is H @ d itself.

Its lines are multiplied together with the intercepts' lines of ones, which come first. The Schur
complement then eliminates those: H = products - loads.T @ loads.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from .entries cimport Entries, scatter
from .hessian cimport GATHER_COST, PACK_COST
from .intercept cimport solve_lower
from .matrix cimport Packing
from .vector cimport BUNDLE, PADDING, allocate, array_ops, axpy, clear, dot, pieces, release

cdef enum:
    SIDE = 16  # of the squares that are transposed, a cache line or two

# Added to the diagonal in single precision, whose rounding could make the matrix indefinite.
cdef double SINGLE_RIDGE = 1e-6
# A secant that disagrees with the matrix by more than this factor is taken for rounding error.
cdef double MOST_CORRECTION = 10


cdef struct Products:
    void* gram
    Py_ssize_t n_old, n_tasks, n_bytes
    char* parts  # of the tasks but the first, which writes in the matrix itself
    bint has_failed


cdef class Gram(DenseHessian):
    """A subclass multiplies the lines. `factor` is that which Newton steps keep of a face."""

    def __init__(self, *arguments, **options):
        DenseHessian.__init__(self, *arguments, **options)
        self.factor = Cholesky()

    cdef void renew(self, const double* curvature) noexcept nogil:
        DenseHessian.renew(self, curvature)
        self.factor.size, self.is_corrected = 0, False

    cdef int keep(self, const Py_ssize_t[::1] slots) except -1:
        cdef Py_ssize_t n_lines = self.scales.shape[0], count = slots.shape[0], i, j, k
        cdef double[:, ::1] loads = np.empty((self.width, n_lines))
        cdef Py_ssize_t[::1] renamed
        if self.is_corrected and count < n_lines:  # new lines would not fit with the others
            self.is_built, count = False, 0
        for k in range(self.width):
            for i in range(count):
                loads[k, i] = self.loads[k, slots[i]]
        self.loads, self.vectors = loads, np.empty((3, n_lines + self.width))
        self.make_image(n_lines)
        if count < self.n_slots:
            renamed = np.full(self.n_slots, -1, np.intp)
            with nogil:
                for i in range(count):
                    renamed[slots[i]] = i
                    array_ops(self.single).gather(
                        self.stored(slots[i]), &slots[0], count, self.stored(i)
                    )
                for j in range(self.factor.size):
                    if self.factor.labels[j] >= 0:
                        self.factor.labels[j] = renamed[self.factor.labels[j]]
        self.n_slots = self.length = count
        return 0

    cdef int grow(self, Py_ssize_t n_old) except -1 with gil:
        capacity = self.n_slots + (self.n_slots // 3 if n_old else 0)
        old = self.array if n_old else None
        self.make_array(capacity, self.width + capacity)
        if n_old:
            self.array[:n_old, :n_old] = old[:n_old, :n_old]
        return 0

    cdef int extend(self, Py_ssize_t n_old) except -1 nogil:
        cdef Products job
        if self.n_slots > self.capacity:
            self.grow(n_old)
        self.length = self.n_slots
        job.gram, job.n_old, job.has_failed = <void*>self, n_old, False
        job.n_tasks = self.count_tasks(n_old)
        job.n_bytes = (self.n_slots - n_old) * (self.width + self.n_slots)
        job.n_bytes *= 4 if self.single else 8
        job.parts = <char*>allocate((job.n_tasks - 1) * job.n_bytes + 1)
        memset(self.stored(n_old), 0, (self.n_slots - n_old) * self.stride)
        self.matrix.team.count(4 * job.n_tasks - 3)
        self.matrix.team.share(multiply_part, &job, job.n_tasks)
        self.store(n_old, job.parts, job.n_tasks - 1)
        release(job.parts)
        if job.has_failed:
            raise MemoryError("No room to multiply the working set's columns.")
        if self.is_sampled:
            self.mend_diagonal(n_old)
        return 0

    cdef Py_ssize_t count_tasks(self, Py_ssize_t n_old) noexcept nogil:
        return 1

    cdef int multiply(
        self, Py_ssize_t n_old, Py_ssize_t task, Py_ssize_t n_tasks, char* out, Py_ssize_t stride
    ) noexcept nogil:
        """Add one task's share of the rows to the lower triangle, from slot `n_old` on.

        The rows of `out` have `width + n_slots` entries, and start `stride` entries apart. The
        result is zero unless memory ran out.
        """
        return 0

    cdef void store(self, Py_ssize_t n_old, const char* parts, Py_ssize_t n_parts) noexcept nogil:
        cdef Py_ssize_t width = self.width, size = self.n_slots, slot, part, i, j, k
        cdef Py_ssize_t row_bytes = (width + size) * (4 if self.single else 8)
        cdef double* row = &self.vectors[0, 0]
        for slot in range(n_old, size):
            clear(row, width + slot + 1)
            array_ops(self.single).axpy(1, self.stored(slot), 0, row, width + slot + 1)
            for part in range(n_parts):
                array_ops(self.single).axpy(
                    1, parts + (part * (size - n_old) + slot - n_old) * row_bytes, 0, row,
                    width + slot + 1,
                )
            row[width + slot] *= 1 + SINGLE_RIDGE * self.single
            if self.has_intercept:
                solve_lower(&self.intercept_factor[0, 0], width, row)
                for k in range(width):
                    self.loads[k, slot] = row[k]
                    axpy(-row[k], &self.loads[k, 0], row + width, slot + 1)
            self.set_row(slot, row + width, slot + 1)
        for slot from n_old <= slot < size by SIDE:
            for j in range(min(slot + SIDE, size)):
                for i in range(max(slot, j + 1), min(slot + SIDE, size)):
                    if self.single:
                        (<float*>self.stored(j))[i] = (<float*>self.stored(i))[j]
                    else:
                        (<double*>self.stored(j))[i] = (<double*>self.stored(i))[j]

    cdef void set_row(self, Py_ssize_t slot, const double* row, Py_ssize_t count) noexcept nogil:
        cdef char* line = self.stored(slot)
        cdef Py_ssize_t j
        if self.single:
            for j in range(count):
                (<float*>line)[j] = row[j]
        else:
            for j in range(count):
                (<double*>line)[j] = row[j]

    cdef void mend_diagonal(self, Py_ssize_t n_old) noexcept nogil:
        """Give their true diagonal to the lines, such as rare ones, that the sample has missed."""
        cdef Py_ssize_t slot, column, k, top, i, count
        cdef Py_ssize_t[256] rows
        cdef double[256] roots, line
        cdef double true
        for slot in range(n_old, self.n_slots):
            column, k = self.line_at[slot] // self.width, self.line_at[slot] % self.width
            if self.entry(slot, slot) > 0.3 * self.intercept_factor[k, k] ** 2:
                continue
            true = -self.loads[k, slot] ** 2 if self.has_intercept else 0
            for top from 0 <= top < self.n_rows by 256:
                count = min(256, self.n_rows - top)
                for i in range(count):
                    rows[i], roots[i] = top + i, sqrt(self.diagonal[k, top + i] / self.total)
                self.matrix.pack_into(Packing(
                    &self.places[column], &self.factors[column], 1, &rows[0], &roots[0], count,
                    <char*>line, 0, False,
                ))
                true += dot(line, line, count)
            true = max(true, self.entry(slot, slot))
            if self.single:
                (<float*>self.stored(slot))[slot] = true
            else:
                (<double*>self.stored(slot))[slot] = true

    cdef double price(self) noexcept nogil:
        return <double>self.n_selected * self.n_used * (PACK_COST + 0.1 * self.n_selected)

    cdef void correct(self, const double* step, const double* change) noexcept nogil:
        """The BFGS update, where its new factor costs little beside a pass over the rows."""
        cdef Py_ssize_t size = self.n_slots, slot, j
        cdef double* expected = &self.vectors[0, 0]
        cdef double* observed = &self.vectors[1, 0]
        cdef double* row = &self.vectors[2, 0]
        cdef double assumed, actual
        cdef double most = (64 if self.is_sampled else 8) * self.n_rows * self.width
        if self.span > 1 or not self.is_eager or size * size > most:
            return
        for j in range(size):
            row[self.slots[j]] = step[j] * self.scales[j]
            observed[self.slots[j]] = change[j] / self.scales[j]
        for slot in range(size):
            expected[slot] = array_ops(self.single).dot(self.stored(slot), 0, row, size)
        assumed, actual = dot(row, expected, size), dot(row, observed, size)
        if not assumed / MOST_CORRECTION < actual < assumed * MOST_CORRECTION:
            return
        for slot in range(size):
            clear(row, size)
            array_ops(self.single).axpy(1, self.stored(slot), 0, row, size)
            axpy(observed[slot] / actual, observed, row, size)
            axpy(-expected[slot] / assumed, expected, row, size)
            self.set_row(slot, row, size)
        self.factor.size, self.is_corrected = 0, True
        self.version += 1

    cdef void slopes(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        cdef const double* waiting = &self.waiting[0, 0]
        cdef Py_ssize_t j, k, t, slot
        cdef double result
        for j in range(first, first + count):
            slot = self.slots[j]
            for k in range(self.span):
                if self.single:
                    result = (<const float*>self.image_of(k))[slot]
                    for t in range(self.n_waiting):
                        result += waiting[k * BUNDLE + t] * (<float*>self.waiting_lines[t])[slot]
                else:
                    result = (<const double*>self.image_of(k))[slot]
                    for t in range(self.n_waiting):
                        result += waiting[k * BUNDLE + t] * (<double*>self.waiting_lines[t])[slot]
                out[k] = self.scales[j] * self.unit * result
            out += self.span

    cdef void block(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(first, first + count):
            for j in range(first, first + count):
                out[0] = self.scales[i] * self.entry(self.slots[i], self.slots[j]) * self.scales[j]
                out += 1


cdef void multiply_part(void* data, Py_ssize_t task) noexcept nogil:
    cdef Products* job = <Products*>data
    cdef char* out = (<Gram>job.gram).stored(job.n_old)
    cdef Py_ssize_t stride = (<Gram>job.gram).stride // (4 if (<Gram>job.gram).single else 8)
    if task:
        out = job.parts + (task - 1) * job.n_bytes
        stride = (<Gram>job.gram).width + (<Gram>job.gram).n_slots
    if (<Gram>job.gram).multiply(job.n_old, task, job.n_tasks, out, stride):
        job.has_failed = True


include "dense_gram.pxi"
include "sparse_gram.pxi"
