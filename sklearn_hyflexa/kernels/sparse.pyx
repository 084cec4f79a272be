"""Products with chosen columns of a CSC matrix, whose stored entries are less their `shifts`."""

import numpy as np

from .entries cimport Entries, row, value
from .team cimport Job, Team
from .vector cimport address, array_ops, pieces

cdef enum:
    TASK_ENTRIES = 1 << 15  # enough work to hide the cost of claiming a task


cdef class Compressed:
    """A single-precision working copy of some columns.

    `sums` holds each column's product with the row factors, and `squares` its squared norm.
    """


cdef class SparseColumns:
    cdef object arrays
    cdef Entries entries
    cdef const Py_ssize_t[::1] starts
    cdef Py_ssize_t n_rows
    cdef Team team

    def __init__(self, values, rows, starts, n_rows, Team team):
        self.arrays, self.starts, self.n_rows, self.team = (values, rows), starts, n_rows, team
        self.entries = Entries(
            address(values), address(rows), values.itemsize == 4, rows.itemsize == 4
        )

    def correlate(self, columns, shifts, offsets, scales, vectors):
        """vectors @ ((X - offsets) * scales)[:, columns]"""
        cdef Correlate job = Correlate(self, columns, shifts)
        out = np.empty((len(vectors), len(columns)))
        job.offsets, job.factors, job.totals = offsets, scales, vectors.sum(axis=1)
        job.vectors, job.out = vectors, out
        job.launch(job.n_tasks())
        return out

    def moments(self, columns, shifts, weights, vector):
        """weights @ D, weights @ D**2 and vector @ D, for D = X[:, columns]"""
        cdef Bands job = Moments(self, columns, shifts)
        out = np.empty((3, len(columns)))
        job.vectors, job.out = np.stack([weights, vector], axis=1), out
        job.launch(job.n_tasks())
        return out

    def combine(self, columns, shifts, coefs):
        """coefs @ X[:, columns].T"""
        cdef Bands job = Combine(self, columns, shifts)
        slots = np.zeros((min(self.team.size, job.n_tasks()), len(coefs), self.n_rows))
        job.vectors, job.out = np.ascontiguousarray(coefs), slots.reshape(-1, self.n_rows)
        job.launch(len(slots))
        return slots[0] if len(slots) == 1 else slots.sum(axis=0)

    def pack(self, columns, means, factors, rows, row_factors, out):
        """out[:] = (row_factors[:, None] * (X - means)[rows][:, columns] * factors).T"""
        cdef Pack job = Pack(self, columns, means)
        job.factors, job.row_factors = factors, row_factors
        job.rows = np.arange(self.n_rows) if rows is None else rows
        job.packed, job.stride, job.single = address(out), out.strides[0], out.itemsize == 4
        job.out = np.zeros((self.team.size, self.n_rows))
        job.launch(self.team.size)

    def compress(self, columns, shifts, factors, row_factors, starts):
        """row_factors[:, None] * X[:, columns] * factors, with its columns at `starts`"""
        cdef Compress job = Compress(self, columns, shifts)
        cdef Compressed copy = Compressed()
        size = starts[len(columns)]
        job.values, job.rows = np.empty(size, np.float32), np.empty(size, np.int32)
        job.starts, job.factors, job.row_factors = starts, factors, row_factors
        out = np.empty((2, len(columns)))
        job.out = out
        job.launch(job.n_tasks())
        copy.values, copy.rows, copy.starts = job.values, job.rows, starts
        copy.sums, copy.squares = out
        return copy


cdef class Bands(Job):
    """Cuts the chosen columns into runs, one a task."""

    cdef SparseColumns matrix
    cdef const Py_ssize_t[::1] columns
    cdef const double[::1] shifts, factors, row_factors
    cdef const double[:, ::1] vectors
    cdef double[:, ::1] out
    cdef Py_ssize_t width

    def __init__(self, SparseColumns matrix, columns, shifts):
        self.matrix, self.columns, self.shifts = matrix, columns, shifts

    cdef Py_ssize_t n_tasks(self) noexcept:
        """Judge the work from a sample of the columns."""
        cdef Py_ssize_t j = 0, step = self.columns.shape[0] // 64 + 1, count = 0, column
        while j < self.columns.shape[0]:
            column = self.columns[j]
            count += self.matrix.starts[column + 1] - self.matrix.starts[column] + 8
            j += step
        return count * step // TASK_ENTRIES + 1

    cdef launch(self, Py_ssize_t n_tasks):
        self.width = max(1, pieces(self.columns.shape[0], n_tasks))
        self.matrix.team.run(self, pieces(self.columns.shape[0], self.width))

    cdef void run(self, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t j, column
        for j in range(task * self.width, min((task + 1) * self.width, self.columns.shape[0])):
            column = self.columns[j]
            self.visit(
                task, j, self.matrix.starts[column], self.matrix.starts[column + 1],
                self.shifts[column],
            )

    cdef void visit(
        self, Py_ssize_t task, Py_ssize_t j, Py_ssize_t start, Py_ssize_t end, double shift
    ) noexcept nogil:
        pass


cdef class Correlate(Bands):
    cdef const double[::1] offsets, totals

    cdef void visit(
        self, Py_ssize_t task, Py_ssize_t j, Py_ssize_t start, Py_ssize_t end, double shift
    ) noexcept nogil:
        cdef Entries entries = self.matrix.entries
        cdef Py_ssize_t k, at, column = self.columns[j]
        cdef const double* vector
        cdef double even, odd  # two sums, to hide the latency of an addition
        for k in range(self.vectors.shape[0]):
            vector, even, odd = &self.vectors[k, 0], 0, -self.offsets[column] * self.totals[k]
            for at in range(start, end - 1, 2):
                even += (value(entries, at) - shift) * vector[row(entries, at)]
                odd += (value(entries, at + 1) - shift) * vector[row(entries, at + 1)]
            if (end - start) & 1:
                even += (value(entries, end - 1) - shift) * vector[row(entries, end - 1)]
            self.out[k, j] = (even + odd) * self.factors[column]


cdef class Moments(Bands):
    cdef void visit(
        self, Py_ssize_t task, Py_ssize_t j, Py_ssize_t start, Py_ssize_t end, double shift
    ) noexcept nogil:
        cdef Entries entries = self.matrix.entries
        cdef double x, first = 0, second = 0, product = 0
        cdef const double* pairs = &self.vectors[0, 0]  # a row's weight, then its vector entry
        cdef Py_ssize_t at, i
        for at in range(start, end):
            x, i = value(entries, at) - shift, 2 * row(entries, at)
            first += x * pairs[i]
            second += x * pairs[i] * x
            product += x * pairs[i + 1]
        self.out[0, j], self.out[1, j], self.out[2, j] = first, second, product


cdef class Combine(Bands):
    cdef void visit(
        self, Py_ssize_t task, Py_ssize_t j, Py_ssize_t start, Py_ssize_t end, double shift
    ) noexcept nogil:
        cdef Entries entries = self.matrix.entries
        cdef Py_ssize_t k, at
        cdef double coef
        cdef double* sums
        for k in range(self.vectors.shape[0]):
            coef, sums = self.vectors[k, j], &self.out[task * self.vectors.shape[0] + k, 0]
            if coef != 0:
                for at in range(start, end):
                    sums[row(entries, at)] += coef * (value(entries, at) - shift)


cdef class Pack(Bands):
    cdef const Py_ssize_t[::1] rows
    cdef char* packed
    cdef Py_ssize_t stride
    cdef bint single

    cdef void visit(
        self, Py_ssize_t task, Py_ssize_t j, Py_ssize_t start, Py_ssize_t end, double shift
    ) noexcept nogil:
        cdef Entries entries = self.matrix.entries
        cdef double* dense = &self.out[task, 0]
        cdef Py_ssize_t at
        for at in range(start, end):
            dense[row(entries, at)] = value(entries, at)
        array_ops(False).pack(
            dense, 1, &self.rows[0], shift, self.factors[j], &self.row_factors[0],
            self.rows.shape[0], self.packed + j * self.stride, self.single,
        )
        for at in range(start, end):
            dense[row(entries, at)] = 0


cdef class Compress(Bands):
    cdef float[::1] values
    cdef int32_t[::1] rows
    cdef const Py_ssize_t[::1] starts

    cdef void visit(
        self, Py_ssize_t task, Py_ssize_t j, Py_ssize_t start, Py_ssize_t end, double shift
    ) noexcept nogil:
        cdef Entries entries = self.matrix.entries
        cdef Py_ssize_t at, i, distance = self.starts[j] - start
        cdef double factor = self.factors[j], total = 0, square = 0
        cdef float x
        for at in range(start, end):
            i = row(entries, at)
            x = (value(entries, at) - shift) * factor * self.row_factors[i]
            self.values[at + distance], self.rows[at + distance] = x, i
            total += x * self.row_factors[i]
            square += <double>x * x
        self.out[0, j], self.out[1, j] = total, square
