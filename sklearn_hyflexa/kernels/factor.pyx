"""Nonnegative least squares on many rows of a factor at once."""

import numpy as np

from blas_integer cimport blas_int
from libc.float cimport DBL_MIN
from scipy.linalg.cython_blas cimport dgemv

from .team cimport Job, Team
from .vector cimport pieces

cdef enum:
    LANES = 64  # rows solved side by side, so that each coordinate's update is a vector operation
    TILES_PER_TASK = 8


def solve_rows(
    Team team, double[:, ::1] rows, const double[:, ::1] targets, const double[:, ::1] gram,
    double l1, const double[::1] ridges, Py_ssize_t max_passes, double reduction,
):
    """Descend on w @ gram @ w / 2 + ridge |w|^2 / 2 + (l1 - target) @ w, for each row w >= 0.

    A row's passes of coordinate descent end once they have shrunk by the factor `reduction`.
    Returns the first pass's sum of curvature * change^2, and which rows are left unfinished.
    """
    cdef RowSolver job = RowSolver()
    cdef Py_ssize_t n_tasks = pieces(rows.shape[0], LANES * TILES_PER_TASK)
    job.rows, job.targets, job.gram, job.l1, job.ridges = rows, targets, gram, l1, ridges
    job.max_passes, job.reduction = max_passes, reduction
    job.scratch = np.empty((n_tasks, 2 * rows.shape[1] * LANES))
    job.first_changes = first_changes = np.zeros(n_tasks)
    job.unfinished = unfinished = np.empty(rows.shape[0], np.uint8)
    team.run(job, n_tasks)
    return float(first_changes.sum()), unfinished.view(bool)


cdef class RowSolver(Job):
    cdef double[:, ::1] rows, scratch
    cdef double[::1] first_changes
    cdef unsigned char[::1] unfinished
    cdef const double[:, ::1] targets, gram
    cdef const double[::1] ridges
    cdef double l1, reduction
    cdef Py_ssize_t max_passes

    cdef void run(self, Py_ssize_t task) noexcept nogil:
        cdef Py_ssize_t first = task * LANES * TILES_PER_TASK
        cdef Py_ssize_t stop = min(first + LANES * TILES_PER_TASK, self.rows.shape[0])
        while first < stop:
            self.solve_tile(task, first, <int>min(<Py_ssize_t>LANES, stop - first))
            first += LANES

    cdef void solve_tile(self, Py_ssize_t task, Py_ssize_t first, int count) noexcept nogil:
        cdef Py_ssize_t width = self.rows.shape[1], i, j, done, n_active
        cdef double* values = &self.scratch[task, 0]  # transposed: one line a coordinate
        cdef double* pulls = values + width * LANES
        cdef double active[LANES]
        cdef double changes[LANES]
        cdef double goals[LANES]
        for i in range(count):
            active[i] = 1
            for j in range(width):
                values[j * LANES + i] = self.rows[first + i, j]
                pulls[j * LANES + i] = self.targets[first + i, j] - self.l1
        for done in range(self.max_passes):
            self.sweep(values, pulls, &self.ridges[first], active, changes, count)
            n_active = 0
            for i in range(count):
                if not done:
                    goals[i] = self.reduction * self.reduction * changes[i]
                    self.first_changes[task] += changes[i]
                active[i] = changes[i] > goals[i]
                n_active += changes[i] > goals[i]
            if not n_active:
                break
        for i in range(count):
            self.unfinished[first + i] = active[i] != 0
            for j in range(width):
                self.rows[first + i, j] = values[j * LANES + i]

    cdef void sweep(
        self, double* values, const double* pulls, const double* ridges, const double* active,
        double* changes, int count,
    ) noexcept nogil:
        cdef blas_int width = self.rows.shape[1], n = count, stride = LANES, next_to = 1, i, j
        cdef double one = 1, zero = 0, diagonal, curvature, pull, old, new
        cdef double held[LANES]
        cdef double* line
        for i in range(count):
            changes[i] = 0
        for j in range(width):
            # held = gram[j] @ values
            dgemv(
                "N", &n, &width, &one, values, &stride, <double*>&self.gram[j, 0], &next_to,
                &zero, held, &next_to,
            )
            # Where the curvature is zero the pull is not positive, and the bound stops the move.
            line, diagonal = values + j * LANES, self.gram[j, j] + DBL_MIN
            for i in range(count):
                old, curvature = line[i], diagonal + ridges[i]
                pull = pulls[j * LANES + i] - held[i] - ridges[i] * old
                new = old + active[i] * pull / curvature
                new = new if new > 0 else 0
                changes[i] += curvature * (new - old) * (new - old)
                line[i] = new
