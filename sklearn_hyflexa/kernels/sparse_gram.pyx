"""The Gram matrix of sparse columns, as a sum over the rows of their outer products."""

import numpy as np

from libc.stdint cimport int32_t

from .team cimport Job, Team
from .vector cimport pieces

cdef enum:
    TASK_ENTRIES = 1 << 14  # enough work to repay a task's own matrix


def gram_of_rows(values, columns, starts, weights, Py_ssize_t size, Team team):
    """C.T @ diag(weights) @ C and weights @ C, for a CSR matrix C with sorted indices."""
    cdef Products job = Products()
    cdef Py_ssize_t n_tasks = min(
        team.size, pieces(len(values) + 1, TASK_ENTRIES + size * size // 8)
    )
    products, sums = np.zeros((n_tasks, size, size)), np.zeros((n_tasks, size))
    job.values, job.columns, job.starts, job.weights = values, columns, starts, weights
    job.products, job.sums = products, sums
    team.run(job, n_tasks)
    job.gather()
    return products[0], sums.sum(axis=0)


cdef class Products(Job):
    """Each task adds up the lower triangle for its own share of the rows."""

    cdef const float[::1] values
    cdef const int32_t[::1] columns
    cdef const Py_ssize_t[::1] starts
    cdef const double[::1] weights
    cdef double[:, :, ::1] products
    cdef double[:, ::1] sums

    cdef void run(self, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t n_rows = self.weights.shape[0], n_tasks = self.sums.shape[0]
        cdef Py_ssize_t row, i, j, start
        cdef const float* values = &self.values[0]
        cdef const int32_t* columns = &self.columns[0]
        cdef double* line
        cdef double weighted
        for row in range(task * n_rows // n_tasks, (task + 1) * n_rows // n_tasks):
            start = self.starts[row]
            for i in range(start, self.starts[row + 1]):
                line, weighted = &self.products[task, columns[i], 0], self.weights[row] * values[i]
                self.sums[task, columns[i]] += weighted
                for j in range(start, i + 1):
                    line[columns[j]] += weighted * values[j]

    cdef void gather(self) noexcept:
        """Leave the whole symmetric sum in the first task's matrix."""
        cdef Py_ssize_t task, i, j
        for i in range(self.sums.shape[1]):
            for task in range(1, self.sums.shape[0]):
                for j in range(i + 1):
                    self.products[0, i, j] += self.products[task, i, j]
            for j in range(i):
                self.products[0, j, i] = self.products[0, i, j]
