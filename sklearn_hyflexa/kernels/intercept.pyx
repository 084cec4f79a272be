"""Keeps a linear model's intercepts at their optimum, which eliminates them from the problem.

The loss's derivatives then sum to zero in each output, as those of a dual point must.
"""

import numpy as np

from libc.math cimport fabs, isfinite, sqrt

from .vector cimport axpy, clear, copy, dot, total

cdef enum:
    MOST_STEPS = 200
    BAND = 512  # rows
    PRODUCTS_TO_SHARE = 1 << 17

# A Newton step that gains less than this share of the loss is taken on the second-order model,
# whose error is then about the power 1.5 of it.
cdef double LAST_STEP = 1e-9
# The share of the loss's curvature bound that is mixed in: a search shortens steps, but cannot
# lengthen them.
cdef double CAUTION = 1e-4
# A step must gain this share of its promise, or is cut to the second share.
cdef double ARMIJO_SHARE = 0.1, CUT = 0.25


cdef class Intercept:
    """The intercepts of one problem. If they are not `fitted`, they stay where they are."""

    def __init__(self, LossKernel loss, bint fitted):
        self.loss, self.is_fitted = loss, fitted
        self.width, self.n_rows = loss.n_outputs, loss.n_rows
        if fitted:
            self.hessian = np.empty((self.width, self.width))
            self.saved, self.scratch = np.empty((2, self.width, self.n_rows))
        self.pulls, self.step = np.zeros((2, self.width))

    def optimise_in_place(
        self, double[:, ::1] z, double value, double[:, ::1] first, double[:, ::1] second,
        double[::1] intercept,
    ):
        """Move to the best intercepts. Return the loss, and whether they were found."""
        cdef Point point = Point(&z[0, 0], &first[0, 0], &second[0, 0], &intercept[0], value)
        with nogil:
            self.optimise(&point)
        self.loss.reraise()
        return point.value, self.is_balanced

    def follow_in_place(self, const double[:, ::1] second, double[:, ::1] change):
        """Add the intercepts' response to a change in z, and return it."""
        self.is_factorised = False
        self.follow(&second[0, 0], &change[0, 0])
        return np.array(self.step)

    cdef void follow(self, const double* second, double* change) noexcept nogil:
        cdef Py_ssize_t n = self.n_rows, i, k
        if self.is_fitted:
            self.loss.multiply(second, change, &self.scratch[0, 0])
            if not (self.is_factorised and self.loss.couples_outputs):  # as `optimise` left it
                self.factorise(second)
            self.newton_step(&self.scratch[0, 0])
            for k in range(self.width):
                for i in range(k * n, (k + 1) * n):
                    change[i] += self.step[k]

    cdef void optimise(self, Point* point) noexcept nogil:
        """Move the point, and note in `is_balanced` whether its derivatives now sum to zero."""
        self.is_balanced = self.descend(point)

    cdef bint descend(self, Point* point) noexcept nogil:
        cdef Py_ssize_t n = self.n_rows, size = self.width * n, i, k, _
        cdef double* scratch
        cdef double gain
        if not self.is_fitted:
            return True
        scratch = &self.scratch[0, 0]
        for _ in range(MOST_STEPS):
            if not isfinite(point.value):
                return False
            self.factorise(point.second)
            gain = self.newton_step(point.first)
            # The model of a loss with flat parts may be wrong however short the step.
            if gain <= LAST_STEP * fabs(point.value) * (1e-4 if self.loss.has_flat_parts else 1):
                for k in range(self.width):
                    for i in range(k * n, (k + 1) * n):
                        scratch[i] = self.step[k]
                self.loss.multiply(point.second, scratch, scratch)
                axpy(1, scratch, point.first, size)
                self.shift(point, point.z)
                axpy(1, &self.step[0], point.intercept, self.width)
                point.value -= gain / 2
                return True
            if self.loss.has_flat_parts:
                self.loss.bound_curvature(point, &self.saved[0, 0])
                for i in range(size):
                    (&self.saved[0, 0])[i] = point.second[i] + CAUTION * (&self.saved[0, 0])[i]
                self.factorise(&self.saved[0, 0])
                self.newton_step(point.first)
            if not self.search(point):
                break
        gain = 0
        for i in range(size):
            gain += fabs(point.first[i])
        return sqrt(dot(&self.pulls[0], &self.pulls[0], self.width)) <= 1e-13 * gain

    cdef bint search(self, Point* point) noexcept nogil:
        """Take as much of the step as lowers the loss, and say whether any does."""
        cdef Py_ssize_t n = self.n_rows, size = self.width * n, k, _
        cdef double value = point.value, promise = dot(&self.pulls[0], &self.step[0], self.width)
        cdef double slope
        copy(&self.saved[0, 0], point.z, size)
        for _ in range(MOST_STEPS):
            if not promise < -1e-16 * fabs(value):
                break
            self.shift(point, &self.saved[0, 0])
            point.value, slope = self.loss.evaluate(point.z, point.first, point.second), 0
            for k in range(self.width):
                slope += self.step[k] * total(point.first + k * n, n)
            # Rounding can hide the gain, but not that the step has found a level place.
            if point.value < value + ARMIJO_SHARE * promise or (
                fabs(slope) < -0.01 * promise and point.value < value - promise
            ):
                axpy(1, &self.step[0], point.intercept, self.width)
                return True
            promise *= CUT
            for k in range(self.width):
                self.step[k] *= CUT
        copy(point.z, &self.saved[0, 0], size)
        point.value = self.loss.evaluate(point.z, point.first, point.second)
        return False

    cdef void shift(self, Point* point, const double* start) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double step
        for k in range(self.width):
            step = self.step[k]
            for i in range(k * self.n_rows, (k + 1) * self.n_rows):
                point.z[i] = start[i] + step

    cdef void factorise(self, const double* second) noexcept nogil:
        self.is_factorised = True
        factorise_intercepts(
            second, &self.loss.inverse_weights[0] if self.loss.couples_outputs else NULL,
            self.width, self.n_rows, &self.hessian[0, 0], self.loss.team,
        )

    cdef double newton_step(self, const double* slopes) noexcept nogil:
        """Find the step that cancels the sums of these slopes; return its product with them."""
        cdef Py_ssize_t k, m
        cdef double gain
        for k in range(self.width):
            self.pulls[k] = total(slopes + k * self.n_rows, self.n_rows)
            self.step[k] = -self.pulls[k]
        solve_lower(&self.hessian[0, 0], self.width, &self.step[0])
        gain = dot(&self.step[0], &self.step[0], self.width)
        for k in range(self.width - 1, -1, -1):
            for m in range(k + 1, self.width):
                self.step[k] -= self.hessian[m, k] * self.step[m]
            self.step[k] /= self.hessian[k, k]
        return gain


cdef struct Ties:
    const double* second
    const double* inverse_weights
    Py_ssize_t width, n
    double* hessian


cdef void subtract_ties(void* data, Py_ssize_t task) noexcept nogil:
    """Fill in one row of the coupled outputs' Hessian, up to the diagonal."""
    cdef Ties* job = <Ties*>data
    cdef Py_ssize_t k = job.width - 1 - task, n = job.n, top, count, i, m
    cdef double[BAND] shares
    for top from 0 <= top < n by BAND:
        count = min(BAND, n - top)
        for i in range(count):
            shares[i] = job.second[k * n + top + i] * job.inverse_weights[top + i]
        for m in range(k):
            job.hessian[k * job.width + m] -= dot(shares, job.second + m * n + top, count)


cdef void factorise_intercepts(
    const double* second, const double* inverse_weights, Py_ssize_t width, Py_ssize_t n,
    double* factor, Team team,
) noexcept nogil:
    """Write the lower Cholesky factor of the Hessian in the intercepts, made invertible.

    Outputs that are coupled bring their `inverse_weights`. Their Hessian is a graph's Laplacian,
    so its diagonal is a sum in which nothing cancels.
    """
    cdef Py_ssize_t i, k, m
    cdef double tie, mean = 0, pivot
    cdef Ties job = Ties(second, inverse_weights, width, n, factor)
    clear(factor, width * width)
    if inverse_weights and team is not None and width * width * n > PRODUCTS_TO_SHARE:
        team.share(subtract_ties, &job, width - 1)
    elif inverse_weights:
        for k in range(width - 1):
            subtract_ties(&job, k)
    for k in range(width):
        factor[k * width + k] = 0 if inverse_weights else total(second + k * n, n)
        for m in range(k):
            tie = -factor[k * width + m]
            factor[k * width + k] += tie
            factor[m * width + m] += tie
            mean += 2 * tie / (width * width)
    for k in range(width):  # `mean` gives curvature to the shift of all classes, which is free
        pivot = 1e-14 * (factor[k * width + k] + mean) + 1e-300
        for m in range(k + 1):
            tie = factor[k * width + m] + mean
            for i in range(m):
                tie -= factor[k * width + i] * factor[m * width + i]
            factor[k * width + m] = tie / factor[m * width + m] if m < k else sqrt(max(tie, pivot))


cdef void solve_lower(const double* factor, Py_ssize_t width, double* vector) noexcept nogil:
    """vector = inv(factor) @ vector"""
    cdef Py_ssize_t k, m
    for k in range(width):
        for m in range(k):
            vector[k] -= factor[k * width + m] * vector[m]
        vector[k] /= factor[k * width + k]
