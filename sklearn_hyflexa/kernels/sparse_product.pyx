"""The product of a sparse matrix's rows with a dense factor."""

import numpy as np

from libc.string cimport memcpy

from .team cimport Job, Team
from .vector cimport pieces

cdef enum:
    ROWS_PER_TASK = 128  # enough work to hide the cost of claiming a task


def multiply_rows(
    Team team, const double[::1] data, const Py_ssize_t[::1] indices, const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] rows, const double[:, ::1] factor,
):
    """csr_array((data, indices, starts))[rows] @ factor"""
    cdef RowProduct job = RowProduct()
    job.data, job.indices, job.starts, job.rows, job.factor = data, indices, starts, rows, factor
    job.out = product = np.zeros((rows.shape[0], factor.shape[1]))
    team.run(job, pieces(rows.shape[0], ROWS_PER_TASK))
    return product


cdef class RowProduct(Job):
    cdef const double[::1] data
    cdef const Py_ssize_t[::1] indices, starts, rows
    cdef const double[:, ::1] factor
    cdef double[:, ::1] out

    cdef void run(self, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t i, start, count
        for i in range(task * ROWS_PER_TASK, min((task + 1) * ROWS_PER_TASK, self.rows.shape[0])):
            start = self.starts[self.rows[i]]
            count = self.starts[self.rows[i] + 1] - start
            if count:
                combine_lines(
                    &self.data[start], &self.indices[start], count, &self.factor[0, 0],
                    self.factor.shape[1], &self.out[i, 0],
                )


cdef inline void combine_lines(
    const double* weights, const Py_ssize_t* lines, Py_ssize_t count, const double* factor,
    Py_ssize_t width, double* out,
) noexcept nogil:
    """out = weights @ factor[lines], four columns at a time so that the sums stay in registers."""
    cdef Py_ssize_t i, j, first = 0
    cdef double sums[4]
    cdef const double* line
    while width >= 4 and first < width:
        first = min(first, width - 4)  # the last four may overlap those before
        sums[:] = [0, 0, 0, 0]
        for i in range(count):
            line = factor + lines[i] * width + first
            for j in range(4):
                sums[j] += weights[i] * line[j]
        memcpy(out + first, sums, sizeof(sums))
        first += 4
    for j in range(first, width):
        for i in range(count):
            out[j] += weights[i] * factor[lines[i] * width + j]
