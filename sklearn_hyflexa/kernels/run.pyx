"""What a solver keeps of its solutions at a run of alphas.

The predictions and their derivatives are as long as the rows, so they are kept for the first alpha,
and for the others only as far as the certificate will read them.
"""

import numpy as np

from libc.math cimport NAN

from .vector cimport address, allocate, copy, release

cdef enum:
    PANEL = 12  # solutions that share a pass over the columns, unless all their slopes are kept


cdef class Run:
    """Has room for `capacity` alphas. It may keep each one's first derivatives, or whole state."""

    def __init__(
        self, Restricted problem, Py_ssize_t capacity, bint keeps_slopes, bint keeps_states
    ):
        self.problem, self.capacity = problem, capacity
        self.n_entries = problem.width * problem.n_rows
        self.n_slopes = capacity if keeps_slopes or keeps_states else 1
        self.n_others = capacity if keeps_states else 1
        self.solutions = np.empty((2, capacity, problem.size))
        self.figures = np.empty((4, capacity))
        self.intercepts = np.empty((capacity, problem.width))
        self.slopes = np.empty((self.n_slopes, problem.width, problem.n_rows))
        self.others = np.empty((2, self.n_others, problem.width, problem.n_rows))
        self.x, self.numbers = <double*>address(self.solutions), <double*>address(self.figures)
        self.gradients = self.x + capacity * problem.size
        self.states.z = <double*>address(self.others)
        self.states.first = <double*>address(self.slopes)
        self.states.second = self.states.z + self.n_others * self.n_entries
        self.states.intercept = <double*>address(self.intercepts)

    cdef void add(self, const double* x, const double* gradient) noexcept nogil:
        """Append a solution, whose state is left to `note` or `evaluate`."""
        copy(self.x + self.count * self.problem.size, x, self.problem.size)
        copy(self.gradients + self.count * self.problem.size, gradient, self.problem.size)
        self.count += 1

    cdef int note(self, Py_ssize_t t, const Point* point, double pearson) except -1 nogil:
        """Take what is wanted of the state at solution t."""
        cdef Py_ssize_t n = self.n_entries, width = self.problem.width
        if t < self.n_slopes:
            copy(self.states.first + t * n, point.first, n)
        if t < self.n_others:
            copy(self.states.z + t * n, point.z, n)
            copy(self.states.second + t * n, point.second, n)
        copy(self.states.intercept + t * width, point.intercept, width)
        self.numbers[t], self.numbers[self.capacity + t] = point.value, pearson
        self.numbers[2 * self.capacity + t] = self.problem.intercept.is_balanced
        self.numbers[3 * self.capacity + t] = (
            NAN if self.problem.held_out is None else self.problem.held_out.evaluate(point.z)
        )
        return 0

    cdef int evaluate(self, Point* point) except -1 nogil:
        """Find the squared loss's state and gradient at each solution, ending in `point`."""
        cdef Py_ssize_t n = self.n_entries, size = self.problem.size, first, count, t
        cdef Py_ssize_t height = self.count if self.count <= self.n_slopes else PANEL
        cdef Py_ssize_t width = self.problem.width
        cdef Py_ssize_t n_spare = n * height * (self.count > self.n_slopes)
        cdef double* start = <double*>allocate((width + n_spare) * sizeof(double))
        cdef double* panel = start + width if n_spare else self.states.first
        copy(start, point.intercept, width)
        try:
            for first from 0 <= first < self.count by height:
                count = min(height, self.count - first)
                self.problem.predict(
                    self.x + first * size, count, Point(panel, NULL, NULL, start, 0)
                )
                for t in range(count):  # each row of the panel turns from z into the slopes
                    copy(point.z, panel + t * n, n)
                    copy(point.intercept, start, width)
                    point.value = self.problem.loss.evaluate(point.z, point.first, point.second)
                    self.problem.intercept.optimise(point)
                    self.note(first + t, point, 2 * point.value)
                    if n_spare:
                        copy(panel + t * n, point.first, n)
                self.problem.correlate(panel, count, self.gradients + first * size)
        finally:
            release(start)
        return 0

    cdef tuple arrays(self, last):
        """The fields of `subproblems.base.Points`, from x on."""
        cdef Py_ssize_t t = self.count
        self.problem.loss.reraise()
        if self.problem.held_out is not None:
            self.problem.held_out.reraise()
        return (
            self.solutions[0, :t], self.solutions[1, :t], self.others[0, :t], self.figures[0, :t],
            self.slopes[:t], self.others[1, :t], self.intercepts[:t], self.figures[1, :t],
            self.figures[2, :t], self.figures[3, :t], last if t > 1 else None,
        )
