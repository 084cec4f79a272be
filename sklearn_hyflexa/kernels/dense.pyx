"""Products with chosen columns of a dense matrix, each less its entry of `shifts`.

Loops in steps are written `for ... from ... by`: without the GIL, `range` takes no named step.
"""

import numpy as np

from .team cimport Job, Team
from .vector cimport TILE, ArrayOps, address, array_ops, pieces

cdef enum:
    TASK_ENTRIES = 1 << 16  # enough work to hide the cost of claiming a task
    STRIPE = 2048  # the length of a vector that stays in the first-level cache
    PACKED_ROWS = 64  # rows whose cache lines are all in use at once, when a matrix is transposed


cdef class Dense:
    cdef object matrix
    cdef Team team
    cdef char* data
    cdef Py_ssize_t n_rows, n_columns, row_stride, column_stride, itemsize

    def __init__(self, matrix, Team team):
        self.matrix, self.team, self.data = matrix, team, address(matrix)
        self.n_rows, self.n_columns = matrix.shape
        self.row_stride, self.column_stride = matrix.strides
        self.itemsize = matrix.itemsize

    def pack(self, columns, shifts, factors, rows, row_factors, out):
        """out[:] = (row_factors[:, None] * (X - shifts)[rows][:, columns] * factors).T"""
        cdef Pack job = Pack(self, columns, shifts)
        job.factors, job.row_factors, job.n_rows = factors, row_factors, len(row_factors)
        job.rows, job.all_rows = rows, rows is None
        job.packed, job.packed_stride, job.packed_size = address(out), out.strides[0], out.itemsize
        if self.row_stride == self.itemsize:
            job.launch(max(1, TASK_ENTRIES // job.n_rows), job.n_rows)
        else:
            job.launch(STRIPE, PACKED_ROWS)


cdef class Tiles(Job):
    """Cuts the chosen columns into rectangles, one a task."""

    cdef Dense matrix
    cdef const ArrayOps* ops
    cdef const Py_ssize_t[::1] columns
    cdef const double[::1] shifts, weights
    cdef const double[:, ::1] vectors
    cdef double[:, ::1] out
    cdef Py_ssize_t n_rows, width, height

    def __init__(self, Dense matrix, columns, shifts):
        self.matrix, self.columns, self.shifts = matrix, columns, shifts
        self.ops, self.n_rows = array_ops(matrix.itemsize == 4), matrix.n_rows

    cdef launch(self, Py_ssize_t width, Py_ssize_t height):
        self.width, self.height = max(width, 1), max(height, 1)
        cdef Py_ssize_t across = pieces(self.columns.shape[0], self.width)
        self.matrix.team.run(self, across * pieces(self.n_rows, self.height))

    cdef void run(self, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t across = pieces(self.columns.shape[0], self.width)
        cdef Py_ssize_t left = task % across * self.width, top = task // across * self.height
        self.visit(
            left,
            min(left + self.width, self.columns.shape[0]),
            top,
            min(self.height, self.n_rows - top),
        )

    cdef void visit(
        self, Py_ssize_t left, Py_ssize_t right, Py_ssize_t top, Py_ssize_t n
    ) noexcept nogil:
        pass

    cdef inline char* entry(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        return self.matrix.data + row * self.matrix.row_stride + column * self.matrix.column_stride

    cdef inline int locate(
        self, Py_ssize_t j, Py_ssize_t right, Py_ssize_t top, const void** x, double* shift
    ) noexcept nogil:
        """Point at the tile of columns from j, repeating the last; return how many are real."""
        cdef Py_ssize_t t, column
        for t in range(TILE):
            column = self.columns[min(j + t, right - 1)]
            x[t], shift[t] = self.entry(top, column), self.shifts[column]
        return min(TILE, right - j)


cdef class Pack(Tiles):
    cdef const double[::1] factors, row_factors
    cdef const Py_ssize_t[::1] rows
    cdef bint all_rows
    cdef char* packed
    cdef Py_ssize_t packed_stride, packed_size

    cdef void visit(
        self, Py_ssize_t left, Py_ssize_t right, Py_ssize_t top, Py_ssize_t n
    ) noexcept nogil:
        cdef const Py_ssize_t* rows = NULL
        cdef Py_ssize_t j
        if not self.all_rows:
            rows = &self.rows[top]
        for j in range(left, right):
            self.ops.pack(
                self.entry(top if self.all_rows else 0, self.columns[j]),
                self.matrix.row_stride // self.matrix.itemsize,
                rows,
                self.shifts[self.columns[j]],
                self.factors[j],
                &self.row_factors[top],
                n,
                self.packed + j * self.packed_stride + top * self.packed_size,
                self.packed_size == 4,
            )


include "column_major.pxi"
include "row_major.pxi"
