"""A dense matrix of float32 or float64, whose entries are centred as they are read.

Loops in steps are written `for ... from ... by`: without the GIL, `range` takes no named step.
"""

import numpy as np

from libc.stdint cimport int32_t

from .matrix cimport TASK_ENTRIES, Matrix, Packing, Product
from .team cimport Team
from .vector cimport MIX, TILE, ArrayOps, address, allocate, array_ops, clear, pieces, release

cdef enum:
    STRIPE = 1024  # the length of a tile's lines that stays in the first-level cache
    PANEL = 16  # vectors that meet a tile of lines in one call
    PACKED_ROWS = 64  # rows whose cache lines are all in use at once, when a matrix is transposed


cdef struct Storage:
    const char* data
    Py_ssize_t n_rows, row_stride, column_stride, itemsize
    const ArrayOps* ops


# A product, cut into tasks of `width` columns and `height` rows.
cdef struct Tiling:
    Storage storage
    Product product
    const double* shifts
    const double* weights
    Py_ssize_t width, height


cdef struct Tile:
    Py_ssize_t left, right, top, bottom


cdef inline Py_ssize_t count_tiles(const Tiling* job) noexcept nogil:
    return pieces(job.product.n_columns, job.width) * pieces(job.storage.n_rows, job.height)


cdef inline Tile tile_of(const Tiling* job, Py_ssize_t task) noexcept nogil:
    cdef Py_ssize_t across = pieces(job.product.n_columns, job.width)
    cdef Py_ssize_t left = task % across * job.width, top = task // across * job.height
    return Tile(
        left, min(left + job.width, job.product.n_columns),
        top, min(top + job.height, job.storage.n_rows),
    )


cdef inline const char* entry(
    const Storage* storage, Py_ssize_t row, Py_ssize_t column
) noexcept nogil:
    return storage.data + row * storage.row_stride + column * storage.column_stride


cdef class Dense(Matrix):
    cdef object array
    cdef Storage storage

    def __init__(self, array, Team team):
        Matrix.__init__(self, array.shape, team)
        self.array = array
        self.storage = Storage(
            address(array), self.n_rows, array.strides[0], array.strides[1], array.itemsize,
            array_ops(array.itemsize == 4),
        )

    def moments(
        self, const Py_ssize_t[::1] columns, const double[::1] shifts, const double[::1] weights,
        const double[::1] vector,
    ):
        """weights @ D, weights @ D**2 and vector @ D, for D = (X - shifts)[:, columns]"""
        out = np.empty((3, columns.shape[0]))
        cdef double* sums = <double*>address(out)
        if columns.shape[0]:
            with nogil:
                self.sum_down(
                    Product(&columns[0], columns.shape[0], &vector[0], 3, sums), &shifts[0],
                    &weights[0],
                )
        return out

    cdef int correlate_into(self, Product product) except -1 nogil:
        return self.sum_down(product, &self.means[0], NULL)

    cdef int sum_down(
        self, Product product, const double* shifts, const double* weights
    ) except -1 nogil:
        """Find the products with the vectors; or if there are weights, the moments."""
        return 0

    cdef void pack_into(self, Packing packing) noexcept nogil:
        cdef Py_ssize_t step = self.storage.row_stride // self.storage.itemsize, top, j, n, column
        cdef Py_ssize_t height = packing.n_rows if step == 1 else PACKED_ROWS
        cdef const Py_ssize_t* rows
        cdef Py_ssize_t top_row
        for top from 0 <= top < packing.n_rows by height:
            rows, n = packing.rows + top, min(height, packing.n_rows - top)
            top_row = 0
            if rows[n - 1] - rows[0] == n - 1:  # they are consecutive
                top_row, rows = rows[0], NULL
            for j in range(packing.n_columns):
                column = packing.columns[j]
                self.storage.ops.pack(
                    entry(&self.storage, top_row, column), step, rows, self.means[column],
                    packing.factors[j], packing.row_factors + top, n,
                    packing.out + j * packing.stride + top * (4 if packing.single else 8),
                    packing.single,
                )

    cdef void compress(self, Py_ssize_t column, int32_t* rows, double* values) noexcept nogil:
        cdef Py_ssize_t i
        cdef const char* x
        for i in range(self.n_rows):
            x, rows[i] = entry(&self.storage, i, column), i
            values[i] = (<float*>x)[0] if self.storage.itemsize == 4 else (<double*>x)[0]
            values[i] -= self.means[column]


include "column_major.pxi"
include "row_major.pxi"
