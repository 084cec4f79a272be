"""Safe screening: finds the blocks that provably rest at zero, without reading their columns.

A dual point is written as a combination of those of the last few scans, plus a remainder e. Its
gradient is then the same combination of theirs, give or take `reach * |e|` by Cauchy-Schwarz.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt

from .block cimport Block, is_zero, violation
from .penalty cimport BlockPenalty
from .vector cimport axpy, dot

cdef enum:
    RANK = 3  # a path is nearly straight, so older scans add little

# A scan that adds less than this share of its length to the newer ones is dropped. The second
# share of a dual point's length covers the rounding errors of those that are kept.
cdef double LEAST_NEWS = 1e-3, ROUNDING = 1e-9
# A block whose slack exceeds this share of its penalty is of no interest to any selection.
cdef double FAR = 0.5


cdef class Screen:
    """Keeps an orthonormal basis of the scanned dual points, and its gradients.

    Dual points are measured after multiplying their rows by `metric`.
    """

    rank = RANK

    cdef const double[::1] reaches, metric
    cdef double[:, ::1] basis, gradients
    cdef Py_ssize_t newest, n_scans

    def __init__(self, reaches, metric, Py_ssize_t n_outputs, Py_ssize_t n_variables):
        self.reaches, self.metric = reaches, metric
        self.basis = np.zeros((RANK, n_outputs * len(metric)))
        self.gradients = np.zeros((RANK, n_variables))

    def remember(self, const double[:, ::1] slopes, const double[::1] gradient):
        """Take note of a scan: the gradient of all blocks at a dual point."""
        cdef Py_ssize_t size = self.basis.shape[1], m = gradient.shape[0], age, other, a, b, j
        cdef double length, overlap
        with nogil:
            self.newest, self.n_scans = (self.newest + RANK - 1) % RANK, self.n_scans + 1
            self.weigh(&slopes[0, 0], &self.basis[self.newest, 0])
            self.gradients[self.newest, :] = gradient
            for age in range(min(RANK, self.n_scans)):
                a = (self.newest + age) % RANK
                for other in range(age):
                    b = (self.newest + other) % RANK
                    overlap = dot(&self.basis[a, 0], &self.basis[b, 0], size)
                    axpy(-overlap, &self.basis[b, 0], &self.basis[a, 0], size)
                    axpy(-overlap, &self.gradients[b, 0], &self.gradients[a, 0], m)
                length = sqrt(dot(&self.basis[a, 0], &self.basis[a, 0], size))
                if not (LEAST_NEWS if age else 1e-150) < length < INFINITY:
                    self.basis[a, :], self.gradients[a, :] = 0, 0
                    continue
                length = 1 / length
                for j in range(size):
                    self.basis[a, j] *= length
                for j in range(m):
                    self.gradients[a, j] *= length

    cdef void weigh(self, const double* slopes, double* out) noexcept nogil:
        cdef Py_ssize_t n = self.metric.shape[0], i, k
        for k in range(self.basis.shape[1] // n):
            for i in range(n):
                out[k * n + i] = slopes[k * n + i] * self.metric[i]

    cdef double project(
        self, const double* slopes, double* shares, double* remainder, bint by_output
    ) noexcept nogil:
        """Write the shares of the basis, and return the remainder's length, or its longest row."""
        cdef Py_ssize_t size = self.basis.shape[1], a, k
        cdef Py_ssize_t n = self.metric.shape[0] if by_output else size
        cdef double square = 0, slack = 0
        self.weigh(slopes, remainder)
        for a in range(RANK):
            shares[a] = dot(remainder, &self.basis[a, 0], size)
            axpy(-shares[a], &self.basis[a, 0], remainder, size)
            slack += ROUNDING * fabs(shares[a])
        for k in range(size // n):
            square = max(dot(remainder + k * n, remainder + k * n, n), square)
        return sqrt(square) + slack

    def suspects(
        self, BlockPenalty penalty, const Py_ssize_t[::1] blocks, const double[::1] x,
        const double[:, :, ::1] slopes, const double[::1] alphas, double doubt,
    ):
        """The blocks that are not zero in x, or may violate their condition at some dual point.

        The bound on the remainder is multiplied by `doubt`; below one, that makes it a guess.
        """
        found = np.empty(blocks.shape[0], np.intp)
        cdef Py_ssize_t[::1] out = found
        cdef Py_ssize_t n_points = alphas.shape[0], count = 0, i, j, t, a, at
        cdef double[:, ::1] shares = np.zeros((n_points + 1, RANK + 1))  # the last row bounds all
        cdef double[::1] estimate = np.empty(1 if x.shape[0] == self.reaches.shape[0] else len(x))
        cdef double[::1] remainder = np.empty(self.basis.shape[1])
        cdef double* most = &shares[n_points, 0]
        cdef double reach, bound
        cdef bint is_suspect, is_plain = x.shape[0] == self.reaches.shape[0]
        cdef Block block
        with nogil:
            for t in range(n_points):
                shares[t, RANK] = doubt * self.project(
                    &slopes[t, 0, 0], &shares[t, 0], &remainder[0], not penalty.group
                )
                for a in range(RANK + 1):
                    shares[t, a] /= alphas[t]
                    most[a] = max(most[a], fabs(shares[t, a])) if alphas[t] else INFINITY
            for i in range(blocks.shape[0]):
                if is_plain:  # the same bound as below, which clears most blocks
                    j = blocks[i]
                    bound = self.reaches[j] * most[RANK]
                    for a in range(RANK):
                        bound += most[a] * fabs(self.gradients[a, j])
                    if x[j] == 0 and bound < (penalty.l1 + penalty.group) * penalty.weights[j]:
                        continue
                block, at = penalty.block_at(blocks[i], 1), penalty.starts[blocks[i]]
                reach, bound = self.reaches[blocks[i]], 0
                for j in range(at, at + block.size):
                    estimate[0] = 0
                    for a in range(RANK):
                        estimate[0] += most[a] * fabs(self.gradients[a, j])
                    bound = bound + estimate[0] ** 2 if block.group else max(estimate[0], bound)
                bound = (sqrt(bound) if block.group else bound) + reach * most[RANK]
                is_suspect = not (is_zero(&x[at], block.size) and bound < INFINITY)
                t = 0 if bound < block.l1 + block.group else n_points
                while t and not is_suspect:
                    t -= 1
                    for j in range(block.size):
                        estimate[j] = 0
                        for a in range(RANK):
                            estimate[j] += shares[t, a] * self.gradients[a, at + j]
                    bound = violation(&block, &x[at], &estimate[0]) + reach * shares[t, RANK]
                    is_suspect = not bound < 0
                out[count] = blocks[i]
                count += is_suspect
        return found[:count]


def restless(
    BlockPenalty penalty, double alpha, const Py_ssize_t[::1] blocks, const double[::1] x,
    const double[::1] gradient,
):
    """The blocks that are, or nearly are, in motion at this alpha, and their violations.

    Here x and the gradient hold all the variables.
    """
    live, violations = np.empty(blocks.shape[0], np.intp), np.empty(blocks.shape[0])
    cdef Py_ssize_t[::1] kept = live
    cdef double[::1] out = violations
    cdef Py_ssize_t i, index, at, count = 0
    cdef bint is_plain = x.shape[0] == penalty.weights.shape[0] and not penalty.bounded
    cdef double excess, strength, sparse = alpha * (penalty.l1 + penalty.group)
    cdef Block block
    with nogil:
        for i in range(blocks.shape[0]):
            index = blocks[i]
            strength = sparse * penalty.weights[index]
            if is_plain and x[index] == 0:
                excess = fabs(gradient[index]) - strength
            else:
                block, at = penalty.block_at(index, alpha), penalty.starts[index]
                excess = violation(&block, &x[at], &gradient[at])
            kept[count], out[count] = index, excess
            count += not excess < -FAR * strength
    return live[:count].copy(), violations[:count].copy()
