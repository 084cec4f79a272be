"""A = X - means, as operations on chosen columns. A subclass reads one kind of storage in place.

The solvers call the C methods, without the GIL and from several threads at once.
"""

import numpy as np

from .vector cimport address, pieces


cdef struct PackingJob:
    void* matrix
    Packing whole
    Py_ssize_t width, height


cdef class Matrix:
    def __init__(self, shape, Team team):
        self.n_rows, self.n_columns = shape
        self.team = team

    def centre(self, means):
        """Subtract these means from now on."""
        self.means = means

    def correlate(self, const Py_ssize_t[::1] columns, const double[:, ::1] vectors):
        """vectors @ A[:, columns]"""
        out = np.empty((vectors.shape[0], columns.shape[0]))
        cdef double* sums = <double*>address(out)
        if columns.shape[0] and vectors.shape[0]:
            with nogil:
                self.correlate_into(
                    Product(&columns[0], columns.shape[0], &vectors[0, 0], vectors.shape[0], sums)
                )
        return out

    def combine(self, const Py_ssize_t[::1] columns, const double[:, ::1] coefs):
        """coefs @ A[:, columns].T"""
        out = np.zeros((coefs.shape[0], self.n_rows))
        cdef double* sums = <double*>address(out)
        if columns.shape[0] and coefs.shape[0]:
            with nogil:
                self.combine_into(
                    Product(&columns[0], columns.shape[0], &coefs[0, 0], coefs.shape[0], sums)
                )
        return out

    def pack(
        self, const Py_ssize_t[::1] columns, const double[::1] factors, const Py_ssize_t[::1] rows,
        const double[::1] row_factors, out,
    ):
        """out[:] = (row_factors[:, None] * A[rows][:, columns] * factors).T, for rising rows"""
        if not out.size:
            return
        cdef PackingJob job = PackingJob(
            <void*>self,
            Packing(
                &columns[0], &factors[0], columns.shape[0], &rows[0], &row_factors[0],
                rows.shape[0], address(out), out.strides[0], out.itemsize == 4,
            ),
            64,
            TASK_ENTRIES // 64,
        )
        with nogil:
            self.team.spread(
                pack_tile, &job,
                pieces(columns.shape[0], job.width) * pieces(rows.shape[0], job.height),
            )

    cdef int correlate_into(self, Product product) except -1 nogil:
        """out = vectors @ A[:, columns]"""
        return 0

    cdef int combine_into(self, Product product) except -1 nogil:
        """out += vectors @ A[:, columns].T"""
        return 0

    cdef void pack_into(self, Packing packing) noexcept nogil:
        """Copy some rows of some columns, on the calling thread."""

    cdef Py_ssize_t count(self, Py_ssize_t column) noexcept nogil:
        """The number of entries that a column stores."""
        return self.n_rows

    cdef void compress(self, Py_ssize_t column, int32_t* rows, double* values) noexcept nogil:
        """Write the entries that a column stores: those of A, up to a constant in all rows."""


cdef void pack_tile(void* data, Py_ssize_t task) noexcept nogil:
    cdef PackingJob* job = <PackingJob*>data
    cdef Packing tile = job.whole
    cdef Py_ssize_t across = pieces(tile.n_columns, job.width)
    cdef Py_ssize_t left = task % across * job.width, top = task // across * job.height
    tile.columns += left
    tile.factors += left
    tile.rows += top
    tile.row_factors += top
    tile.n_columns = min(job.width, tile.n_columns - left)
    tile.n_rows = min(job.height, tile.n_rows - top)
    tile.out += left * tile.stride + top * (4 if tile.single else 8)
    (<Matrix>job.matrix).pack_into(tile)
