"""Every built-in separable penalty, as one family: see block.pxd.

Each method takes indices of `blocks`, and arrays that hold just their variables, in that order.
"""

import numpy as np

from libc.math cimport fabs, sqrt

from .block cimport (
    Block,
    block_value,
    concave_slope,
    is_zero,
    rise,
    scalar_response,
    shrink,
    stiffness,
    subgradient,
    violation,
)
from .duality cimport block_gap, relative_excess


cdef class BlockPenalty:
    """Block b has the strength `alpha * weights[b]`, of which each term takes its share."""

    def __init__(
        self, starts, weights, bounds, double l1, double group, double ridge, double knee,
        double taper,
    ):
        self.starts, self.weights, self.bounded = starts, weights, bounds is not None
        if self.bounded:
            self.lower, self.upper = bounds
        self.l1, self.group, self.ridge, self.knee, self.taper = l1, group, ridge, knee, taper

    def convex_part(self):
        """The penalty without its concave part."""
        bounds = [self.lower, self.upper] if self.bounded else None
        part = BlockPenalty(
            self.starts, self.weights, bounds, self.l1, self.group, self.ridge, 0, 0
        )
        part.alpha = self.alpha
        return part

    def restrict(self, const Py_ssize_t[::1] blocks, variables, bint split):
        """The penalty of these blocks alone. To `split` makes each variable a block."""
        cdef Py_ssize_t count = len(variables) if split else blocks.shape[0], i, size, at = 0, _
        cdef Py_ssize_t[::1] starts = np.zeros(count + 1, np.intp)
        cdef double[::1] weights = np.empty(count)
        for i in range(blocks.shape[0]):
            size = self.starts[blocks[i] + 1] - self.starts[blocks[i]]
            for _ in range(size if split else 1):
                starts[at + 1] = starts[at] + (1 if split else size)
                weights[at] = self.weights[blocks[i]]
                at += 1
        bounds = None
        if self.bounded:
            bounds = np.asarray(self.lower)[variables], np.asarray(self.upper)[variables]
        part = BlockPenalty(
            starts, weights, bounds, self.l1, self.group, self.ridge, self.knee, self.taper
        )
        part.alpha = self.alpha
        return part

    def concave_gradient(self, const Py_ssize_t[::1] blocks, const double[::1] x):
        """The gradient of the concave part."""
        result = np.empty(x.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i, j, at = 0
        cdef Block block
        for i in range(blocks.shape[0]):
            block = self.block(blocks[i])
            for j in range(at, at + block.size):
                out[j] = concave_slope(&block, x[j])
            at += block.size
        return result

    def value(self, const Py_ssize_t[::1] blocks, const double[::1] x):
        """The sum of the blocks' penalties."""
        cdef Py_ssize_t i, at = 0
        cdef double total = 0
        cdef Block block
        for i in range(blocks.shape[0]):
            block = self.block(blocks[i])
            total += block_value(&block, &x[at])
            at += block.size
        return total

    def change(self, const Py_ssize_t[::1] blocks, const double[::1] x, const double[::1] y):
        """value(y) - value(x), without the cancellation."""
        cdef Py_ssize_t i, at = 0
        cdef double total = 0
        cdef Block block
        for i in range(blocks.shape[0]):
            block = self.block(blocks[i])
            total += rise(&block, &x[at], &y[at])
            at += block.size
        return total

    def violations(self, const Py_ssize_t[::1] blocks, const double[::1] x, const double[::1] g):
        """Each block's distance from optimality; if negative, how far g may move at zero."""
        result = np.empty(blocks.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i, at = 0
        cdef Block block
        with nogil:
            for i in range(blocks.shape[0]):
                block = self.block(blocks[i])
                out[i] = violation(&block, &x[at], &g[at])
                at += block.size
        return result

    def respond(
        self, const Py_ssize_t[::1] blocks, const double[::1] x, const double[::1] g,
        const double[::1] curvatures,
    ):
        """Minimise g @ d + curvature |d|^2 / 2 + penalty(x + d) in each block.

        There is one curvature a block, or one a variable. The concave part is linearised at x.
        Returns x + d, and each block's |d|.
        """
        targets, lengths = np.empty(x.shape[0]), np.empty(blocks.shape[0])
        cdef double[::1] y = targets, moved = lengths
        cdef Py_ssize_t i, j, at = 0
        cdef double square
        cdef Block block
        cdef bint even = curvatures.shape[0] == blocks.shape[0]
        with nogil:
            for i in range(blocks.shape[0]):
                block = self.block(blocks[i])
                for j in range(at, at + block.size):
                    y[j] = curvatures[i if even else j] * x[j] - g[j] - concave_slope(&block, x[j])
                if even:
                    respond_to_pulls(&block, curvatures[i] + block.ridge, &y[at])
                else:
                    respond_unevenly(&block, &curvatures[at], &y[at])
                square = 0
                for j in range(at, at + block.size):
                    square += (y[j] - x[j]) ** 2
                moved[i] = sqrt(square)
                at += block.size
        return targets, lengths

    def subgradient(self, const Py_ssize_t[::1] blocks, const double[::1] x):
        """The smallest subgradient of the convex part, bounds aside."""
        result = np.empty(x.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i, j, at = 0
        cdef double stiff
        cdef Block block
        for i in range(blocks.shape[0]):
            block = self.block(blocks[i])
            stiff = stiffness(&block, &x[at])
            for j in range(at, at + block.size):
                out[j] = subgradient(&block, x[j], stiff)
            at += block.size
        return result

    def gaps(
        self, const Py_ssize_t[::1] blocks, const double[::1] alphas, const double[:, ::1] x,
        const double[:, ::1] g,
    ):
        """Four numbers for each alpha, with its row of x and of g.

        They are the penalty; a factor s <= 1 that brings g inside the dual ball of each penalised
        block; a bound on penalty(x) + conjugate(-s g) + s g @ x; and with a ridge, the same for
        s = 1. g must be balanced on the unpenalised blocks.
        """
        result = np.zeros((4, alphas.shape[0]))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t t, i, at
        cdef double worst
        cdef Block block
        with nogil:
            for t in range(alphas.shape[0]):
                at, worst = 0, 0
                for i in range(blocks.shape[0]):
                    block = self.block_at(blocks[i], alphas[t])
                    worst = max(worst, relative_excess(&block, &x[t, at], &g[t, at]))
                    at += block.size
                at, out[1, t] = 0, 1 / (1 + worst)
                for i in range(blocks.shape[0]):
                    block = self.block_at(blocks[i], alphas[t])
                    if block.size == 1 and x[t, at] == 0 and fabs(g[t, at]) <= block.l1:
                        at += 1
                        continue
                    if block.ridge or not is_zero(&x[t, at], block.size):
                        out[0, t] += block_value(&block, &x[t, at])
                        out[2, t] += block_gap(&block, &x[t, at], &g[t, at], out[1, t])
                    if self.ridge:
                        out[3, t] += block_gap(&block, &x[t, at], &g[t, at], 1)
                    at += block.size
        return result


include "prox.pxi"
