"""Hessians kept as a dense array, in which moving a line adds a multiple of its row to the image.

Here is the one that stores weighted columns, for glmnet's "naive" updates. gram.pyx has the other.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from .hessian cimport PACK_COST
from .intercept cimport factorise_intercepts
from .matrix cimport TASK_ENTRIES, Packing
from .vector cimport address, array_ops, dot, pieces

cdef enum:
    CACHE_LINE = 64  # bytes
    RUN = 16  # consecutive rows that are sampled together, since memory is read in lines
    MORE_CARE = 4  # a sample that misled grows by this factor, which halves its error


cdef class DenseHessian(Hessian):
    """Reads about `sample_size` of the rows, each with a chance in proportion to its curvature.

    Moves wait until there is a bundle of them, which share one pass over the image. That is in
    the array's precision, and in multiples of `unit`, which keeps it within range.
    """

    def __init__(self, *arguments, bint single, double sample_size):
        Hessian.__init__(self, *arguments)
        self.single, self.sample_size = single, sample_size
        self.rows, self.roots = np.empty(self.n_rows, np.intp), np.empty((self.width, self.n_rows))
        self.row_scratch = np.empty(self.n_rows) if self.is_coupled else self.roots[self.width - 1]
        self.waiting = np.empty((self.span, BUNDLE))
        self.ties = np.empty((self.width, self.n_rows)) if self.is_coupled else self.roots

    cdef bint refine(self) noexcept nogil:
        if self.is_sampled:
            self.sample_size *= MORE_CARE
        elif self.single:
            self.single, self.capacity = False, 0
        else:
            return False
        self.is_built, self.n_slots = False, 0
        return True

    cdef void renew(self, const double* curvature) noexcept nogil:
        Hessian.renew(self, curvature)
        self.choose_rows()

    cdef void choose_rows(self) noexcept nogil:
        """Set the `rows`, the `roots` of their diagonal curvature, and their `ties`.

        Row i's Hessian has ``roots[:, i]**2`` on its diagonal, and ``-outer(ties, ties)`` off it.
        """
        cdef Py_ssize_t n = self.n_rows, count = 0, i, k
        cdef double rate = self.sample_size / (self.total * self.width), chance, weight
        cdef double* scratch = &self.row_scratch[0]
        self.is_sampled = 2 * self.sample_size < n
        for i in range(n):
            chance = 0
            for k in range(self.width):
                chance += self.diagonal[k, i]
            if chance > 0:
                chance = min(rate * chance, 1) if self.is_sampled else 1
                if chance == 1 or uniform(i // RUN) < chance:
                    self.rows[count], scratch[count] = i, 1 / (chance * self.total)
                    count += 1
        if not count:
            self.rows[0], scratch[0], count = 0, 0, 1
        self.n_used = count
        for k in range(self.width):
            for i in range(count):
                self.roots[k, i] = sqrt(self.diagonal[k, self.rows[i]] * scratch[i])
            for i in range(count if self.is_coupled else 0):
                weight = self.inverse_weights[self.rows[i]] * scratch[i]
                (&self.ties[0, 0])[k * count + i] = self.curvature[k, self.rows[i]] * sqrt(weight)
        if self.is_coupled:
            for i in range(count):
                scratch[i] = 1
            factorise_intercepts(
                &self.ties[0, 0], scratch, self.width, count, &self.intercept_factor[0, 0],
                self.matrix.team,
            )
            return
        self.intercept_factor[:, :] = 0
        for k in range(self.width):
            weight = dot(&self.roots[k, 0], &self.roots[k, 0], count)
            self.intercept_factor[k, k] = sqrt(weight + 1e-300)

    cdef int make_image(self, Py_ssize_t length) except -1:
        self.image = aligned_rows(self.span, length, False).reshape(-1)
        return 0

    cdef int make_array(self, Py_ssize_t capacity, Py_ssize_t length) except -1:
        self.array, self.capacity = None, 0  # which frees it first, unless the caller holds it
        self.array = aligned_rows(capacity, length, self.single)
        self.data, self.capacity, self.stride = address(self.array), capacity, self.array.strides[0]
        return 0

    cdef void move(self, Py_ssize_t first, Py_ssize_t count, const double* steps) noexcept nogil:
        cdef double* waiting = &self.waiting[0, 0]
        cdef Py_ssize_t span = self.span, j, k
        cdef double scale
        cdef bint moves
        for j in range(first, first + count):
            moves, scale = False, self.scales[j] * self.inverse_unit
            for k in range(span):
                waiting[k * BUNDLE + self.n_waiting] = steps[k] * scale
                moves |= steps[k] != 0
            steps += span
            self.waiting_lines[self.n_waiting] = self.stored(self.slots[j])
            self.n_waiting += moves
            if self.n_waiting == BUNDLE:
                self.flush()

    cdef void flush(self) noexcept nogil:
        cdef Py_ssize_t k
        if self.n_waiting:
            for k in range(self.span):
                self.ops.rough_mix(
                    &self.waiting[k, 0], self.waiting_lines, self.n_waiting, self.image_of(k),
                    self.length,
                )
            self.work += self.n_waiting * self.span * self.length * (1 if self.single else 2)
            self.n_waiting = 0

    cdef void settle(self) noexcept nogil:
        self.flush()

    cdef void restart(self, double unit) noexcept nogil:
        self.n_waiting, self.unit, self.inverse_unit = 0, unit, 1 / unit
        self.ops, self.has_single_image = array_ops(self.single), self.single
        self.image_stride = row_bytes(self.length, self.single)
        self.image_size = self.span * self.image_stride // sizeof(double)
        Hessian.restart(self, unit)


cdef inline Py_ssize_t row_bytes(Py_ssize_t length, bint single) noexcept nogil:
    """Whole cache lines, in an odd number, lest rows share their places in the cache."""
    return CACHE_LINE * (pieces(length * (4 if single else 8), CACHE_LINE) | 1)


cdef aligned_rows(Py_ssize_t count, Py_ssize_t length, bint single):
    """An empty array whose rows, of at least this length, each start a cache line."""
    cdef Py_ssize_t stride = row_bytes(length, single), item = 4 if single else 8
    memory = np.empty(count * stride + CACHE_LINE, np.uint8)
    cdef Py_ssize_t start = -<size_t>address(memory) % CACHE_LINE
    return np.ndarray((count, stride // item), np.float32 if single else np.float64, memory, start)


cdef inline double uniform(uint64_t key) noexcept nogil:
    """A fixed hash onto [0, 1). Any sample gives the same answer, and this one repeats."""
    key = (key + 1) * 0x9e3779b97f4a7c15ULL
    key = (key ^ key >> 31) * 0xbf58476d1ce4e5b9ULL
    return ((key ^ key >> 29) >> 11) / 9007199254740992.0


cdef struct Extension:
    void* hessian
    Py_ssize_t first, piece


cdef class DenseColumns(DenseHessian):
    """H = B @ B.T, for outputs that share their curvature. The image is d @ B."""

    cdef int keep(self, const Py_ssize_t[::1] slots) except -1:
        cdef Py_ssize_t i
        for i in range(slots.shape[0]):
            if slots[i] != i:
                memcpy(self.stored(i), self.stored(slots[i]), self.stride)
        self.n_slots = slots.shape[0]
        return self.make_image(self.n_rows)

    cdef double price(self) noexcept nogil:
        return 2.0 * PACK_COST * self.n_selected * self.n_used

    cdef int grow(self, Py_ssize_t n_old) except -1 with gil:
        old = self.array if n_old else None
        self.make_array(self.n_slots + self.n_slots // 2 if n_old else self.n_slots, self.n_rows)
        if n_old:
            self.array[:n_old] = old[:n_old]
        return 0

    cdef int extend(self, Py_ssize_t n_old) except -1 nogil:
        cdef Extension job = Extension(<void*>self, n_old, 16 + TASK_ENTRIES // self.n_used)
        cdef Py_ssize_t item = 4 if self.single else 8
        if self.n_slots > self.capacity:
            self.grow(n_old)
        self.length = CACHE_LINE // item * pieces(self.n_used * item, CACHE_LINE)  # ends in zeros
        return self.matrix.team.spread(pack_lines, &job, pieces(self.n_slots - n_old, job.piece))

    cdef void pack(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Store weighted columns, and centre them as the intercept would."""
        cdef const double* roots = &self.roots[0, 0]
        cdef Py_ssize_t n = self.n_used, item = 4 if self.single else 8, slot, column, i
        cdef double mean
        cdef char* line
        for slot in range(first, stop):
            column, line = self.line_at[slot], self.stored(slot)
            self.matrix.pack_into(Packing(
                &self.places[column], &self.factors[column], 1, &self.rows[0], roots, n, line, 0,
                self.single,
            ))
            memset(line + n * item, 0, (self.length - n) * item)
            if self.has_intercept:
                mean = array_ops(self.single).dot(line, 0, roots, n)
                mean /= self.intercept_factor[0, 0] * self.intercept_factor[0, 0]
                if self.single:
                    for i in range(n):
                        (<float*>line)[i] -= <float>(mean * roots[i])
                else:
                    array_ops(False).axpy(-mean, roots, 0, <double*>line, n)

    cdef void project(
        self, Py_ssize_t first, Py_ssize_t count, const void* vector, double unit, double* out,
        Py_ssize_t stride,
    ) noexcept nogil:
        """out[::stride] = B[first : first + count] @ (unit * vector)"""
        cdef const void* lines[BUNDLE]
        cdef double[BUNDLE] sums
        cdef Py_ssize_t stop = first + count, t, size
        while first < stop:
            size = min(stop - first, BUNDLE - 1)
            for t in range(size + 1):
                lines[t] = self.stored(self.slots[min(first + t, self.n_selected - 1)])
            self.ops.rough_dots(lines, size, vector, lines[size], self.length, sums)
            for t in range(size):
                out[t * stride] = self.scales[first + t] * unit * sums[t]
            first += size
            out += size * stride

    cdef void slopes(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        """Several lines share each read of an output's image, or several images that of a line."""
        cdef const void* images[BUNDLE]
        cdef Py_ssize_t j, k, t, size
        self.flush()
        self.work += count * self.span * self.length * (1 if self.single else 2)
        if count >= self.span:
            for k in range(self.span):
                self.project(first, count, self.image_of(k), self.unit, out + k, self.span)
            return
        for j in range(first, first + count):
            for k from 0 <= k < self.span by BUNDLE - 1:
                size = min(self.span - k, BUNDLE - 1)
                for t in range(size):
                    images[t] = self.image_of(k + t)
                self.ops.rough_dots(
                    images, size, self.stored(self.slots[j]),
                    self.stored(self.slots[min(j + 1, self.n_selected - 1)]), self.length, out + k,
                )
            for k in range(self.span):
                out[k] *= self.scales[j] * self.unit
            out += self.span

    cdef void block(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(count):
            self.project(
                first, i + 1, self.stored(self.slots[first + i]), self.scales[first + i],
                out + i * count, 1,
            )
            for j in range(i):
                out[j * count + i] = out[i * count + j]

    cdef double energy(self, const double* d, double* scratch) noexcept nogil:
        cdef double result = 0, square
        cdef const void* image
        cdef Py_ssize_t k
        self.flush()
        for k in range(self.span):
            image = self.image_of(k)
            self.ops.rough_dots(&image, 1, image, image, self.length, &square)
            result += square * self.unit * self.unit
        return result


cdef void pack_lines(void* data, Py_ssize_t task) noexcept nogil:
    cdef Extension* job = <Extension*>data
    cdef Py_ssize_t first = job.first + task * job.piece
    (<DenseColumns>job.hessian).pack(
        first, min(first + job.piece, (<DenseColumns>job.hessian).n_slots)
    )
