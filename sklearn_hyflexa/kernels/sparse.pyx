"""A CSC matrix, which is centred after a product is taken and so stays sparse.

That would lose digits where the mean dwarfs the spread, which only a column without zeros can do.
So those are shifted as they are read, like dense ones.
"""

import numpy as np

from libc.stdint cimport int32_t

from .entries cimport Entries, row, scatter, value
from .matrix cimport TASK_ENTRIES, Matrix, Packing, Product
from .team cimport Task, Team
from .vector cimport BUNDLE, address, allocate, array_ops, pieces, release, total

cdef enum:
    COLUMN_COST = 8  # the entries that could be read in the time it takes to turn to a column
    PANEL = 4 * BUNDLE  # vectors that share one read of the entries
    TABLE_ENTRIES = 1 << 18  # but fewer, down to four, if they would have more than this


# A product, cut into tasks of `piece` columns or rows.
cdef struct Job:
    Entries entries
    const Py_ssize_t* starts
    Py_ssize_t n_rows
    const double* means
    Product product
    Py_ssize_t piece
    const double* totals  # of the vectors


cdef class SparseMatrix(Matrix):
    cdef object arrays
    cdef Entries entries
    cdef const Py_ssize_t[::1] starts

    def __init__(self, values, rows, starts, n_rows, Team team):
        Matrix.__init__(self, (n_rows, len(starts) - 1), team)
        self.arrays, self.starts = (values, rows), starts
        self.entries = Entries(
            address(values), address(rows), values.itemsize == 4, rows.itemsize == 4
        )

    def moments(self, const Py_ssize_t[::1] columns, const double[::1] shifts, weights, vector):
        """weights @ D, weights @ D**2 and vector @ D, for the stored entries less their shifts"""
        out, pairs = np.empty((3, columns.shape[0])), np.stack([weights, vector], axis=1)
        cdef Job job = Job(
            self.entries, &self.starts[0], self.n_rows, NULL,
            Product(NULL, columns.shape[0], <double*>address(pairs), 2, <double*>address(out)),
            0, NULL,
        )
        if columns.shape[0]:
            job.means, job.product.columns = &shifts[0], &columns[0]
            with nogil:
                self.spread_columns(column_moments, &job)
        return out

    cdef Job plan(self, Product product) noexcept nogil:
        return Job(self.entries, &self.starts[0], self.n_rows, &self.means[0], product, 0, NULL)

    cdef Py_ssize_t work(self, Product product) noexcept nogil:
        """Judge the cost of reading the columns from a sample of them."""
        cdef Py_ssize_t step = product.n_columns // 64 + 1, count = 0, j
        for j from 0 <= j < product.n_columns by step:
            count += self.count(product.columns[j]) + COLUMN_COST
        return 2 * count * step

    cdef int spread_columns(self, Task task, Job* job) except -1 nogil:
        job.piece = pieces(job.product.n_columns, self.work(job.product) // TASK_ENTRIES + 1)
        return self.team.spread(task, job, pieces(job.product.n_columns, job.piece))

    cdef int correlate_into(self, Product product) except -1 nogil:
        """Several vectors are interleaved, so that one access finds a row's entries of all."""
        cdef Py_ssize_t n = self.n_rows, first, count, width, i, k
        cdef Py_ssize_t most = min(max(TABLE_ENTRIES // n // 4 * 4, 4), PANEL)
        cdef Py_ssize_t panel = pieces(product.n_vectors, pieces(product.n_vectors, most))
        cdef double[PANEL] totals
        cdef double* table
        cdef Job job = self.plan(product)
        job.totals = totals
        for first from 0 <= first < product.n_vectors by panel:
            count = job.product.n_vectors = min(panel, product.n_vectors - first)
            job.product.vectors = product.vectors + first * n
            job.product.out = product.out + first * product.n_columns
            for k in range(count):
                totals[k] = total(job.product.vectors + k * n, n)
            if count == 1 or self.work(product) < 4 * n:
                self.spread_columns(correlate_each, &job)
                continue
            width = 4 * pieces(count, 4)
            table = <double*>allocate(n * width * sizeof(double))
            for i in range(n):
                for k in range(count):
                    table[i * width + k] = job.product.vectors[k * n + i]
            job.product.vectors = table
            self.spread_columns(correlate_interleaved, &job)
            release(table)
        return 0

    cdef int combine_into(self, Product product) except -1 nogil:
        """A task takes one vector. If there are too few, it takes a band of the rows."""
        cdef Job job = self.plan(product)
        cdef Py_ssize_t work = self.work(product), n_bands = 1, task
        if work * product.n_vectors < 2 * TASK_ENTRIES:
            job.piece = self.n_rows
            for task in range(product.n_vectors):
                combine_band(&job, task)
            return 0
        if work > 16 * COLUMN_COST * product.n_columns:  # then a band is quick to find
            n_bands = pieces(self.team.size, product.n_vectors)
        job.piece = pieces(self.n_rows, n_bands)
        return self.team.spread(
            combine_band, &job, product.n_vectors * pieces(self.n_rows, job.piece)
        )

    cdef void pack_into(self, Packing packing) noexcept nogil:
        cdef Py_ssize_t i, j, at, end, column
        cdef double x
        cdef char* out
        for j in range(packing.n_columns):
            column, out = packing.columns[j], packing.out + j * packing.stride
            end = self.starts[column + 1]
            at = seek(self.entries, self.starts[column], end, packing.rows[0])
            for i in range(packing.n_rows):
                while at < end and row(self.entries, at) < packing.rows[i]:
                    at += 1
                x = 0
                if at < end and row(self.entries, at) == packing.rows[i]:
                    x = value(self.entries, at)
                x = (x - self.means[column]) * packing.factors[j] * packing.row_factors[i]
                if packing.single:
                    (<float*>out)[i] = x
                else:
                    (<double*>out)[i] = x

    cdef Py_ssize_t count(self, Py_ssize_t column) noexcept nogil:
        return self.starts[column + 1] - self.starts[column]

    cdef void compress(self, Py_ssize_t column, int32_t* rows, double* values) noexcept nogil:
        cdef Py_ssize_t start = self.starts[column], count = self.count(column), i
        cdef double shift = self.means[column] if count == self.n_rows else 0
        cdef Entries entries = self.entries
        for i in range(count):
            rows[i], values[i] = row(entries, start + i), value(entries, start + i) - shift


# A column's entries, what to take from each, and what is then left to take from all rows.
cdef struct Column:
    Py_ssize_t start, end
    double shift, offset


cdef inline Column column_of(const Job* job, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t column = job.product.columns[j]
    cdef Py_ssize_t start = job.starts[column], end = job.starts[column + 1]
    cdef double shift = job.means[column] if end - start == job.n_rows else 0
    return Column(start, end, shift, job.means[column] - shift)


cdef inline Py_ssize_t seek(
    Entries entries, Py_ssize_t start, Py_ssize_t end, Py_ssize_t wanted
) noexcept nogil:
    """The first entry whose row is at least the one wanted."""
    cdef Py_ssize_t middle
    while start < end:
        middle = (start + end) // 2
        if row(entries, middle) < wanted:
            start = middle + 1
        else:
            end = middle
    return start


cdef void correlate_each(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Job* job = <Job*>data
    cdef Entries entries = job.entries
    cdef Py_ssize_t m = job.product.n_columns, j, k, at
    cdef const double* vector
    cdef double even, odd  # two sums, to hide the latency of an addition
    cdef Column column
    for k in range(job.product.n_vectors):
        vector = job.product.vectors + k * job.n_rows
        for j in range(task * job.piece, min((task + 1) * job.piece, m)):
            column = column_of(job, j)
            even, odd = 0, -column.offset * job.totals[k]
            for at in range(column.start, column.end - 1, 2):
                even += (value(entries, at) - column.shift) * vector[row(entries, at)]
                odd += (value(entries, at + 1) - column.shift) * vector[row(entries, at + 1)]
            if (column.end - column.start) & 1:
                at = column.end - 1
                even += (value(entries, at) - column.shift) * vector[row(entries, at)]
            job.product.out[k * m + j] = even + odd


cdef void correlate_interleaved(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Job* job = <Job*>data
    cdef Entries entries = job.entries
    cdef Py_ssize_t m = job.product.n_columns, j, k
    cdef double[PANEL] sums
    cdef Column column
    for j in range(task * job.piece, min((task + 1) * job.piece, m)):
        column = column_of(job, j)
        array_ops(entries.single).sparse_dots(
            <const char*>entries.values + column.start * (4 if entries.single else 8),
            <const char*>entries.rows + column.start * (4 if entries.narrow else 8),
            entries.narrow, column.end - column.start, column.shift, job.product.vectors,
            pieces(job.product.n_vectors, 4), sums,
        )
        for k in range(job.product.n_vectors):
            job.product.out[k * m + j] = sums[k] - column.offset * job.totals[k]


cdef void column_moments(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Job* job = <Job*>data
    cdef Entries entries = job.entries
    cdef const double* pairs = job.product.vectors  # a row's weight, then its vector entry
    cdef double* out = job.product.out
    cdef Py_ssize_t m = job.product.n_columns, j, at, i
    cdef double x, first, second, product
    cdef Column column
    for j in range(task * job.piece, min((task + 1) * job.piece, m)):
        column, first, second, product = column_of(job, j), 0, 0, 0
        for at in range(column.start, column.end):
            x, i = value(entries, at) - column.shift, 2 * row(entries, at)
            first += x * pairs[i]
            second += x * pairs[i] * x
            product += x * pairs[i + 1]
        out[j], out[m + j], out[2 * m + j] = first, second, product


cdef void combine_band(void* data, Py_ssize_t task) noexcept nogil:
    cdef const Job* job = <Job*>data
    cdef Entries entries = job.entries
    cdef Py_ssize_t m = job.product.n_columns, k = task % job.product.n_vectors, j, at
    cdef Py_ssize_t top = task // job.product.n_vectors * job.piece
    cdef Py_ssize_t bottom = min(top + job.piece, job.n_rows)
    cdef double* sums = job.product.out + k * job.n_rows
    cdef double coef, constant = 0
    cdef Column column
    for j in range(m):
        coef = job.product.vectors[k * m + j]
        if coef != 0:
            column = column_of(job, j)
            constant += coef * column.offset
            if top:
                column.start = seek(entries, column.start, column.end, top)
            if bottom < job.n_rows:
                column.end = seek(entries, column.start, column.end, bottom)
            scatter(entries, column.start, column.end, column.shift, coef, sums)
    for at in range(top, bottom):
        sums[at] -= constant
