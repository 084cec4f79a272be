"""Minimises a quadratic surrogate by coordinate descent.

Anderson extrapolation speeds up the sweeps. With a Gram matrix, Newton steps on the current face
finish what sweeps would take too long over.
"""

import numpy as np

from libc.math cimport NAN, fabs
from libc.string cimport memcpy

from .block cimport (
    Block,
    clip,
    concave_slope,
    highest,
    is_zero,
    length,
    lowest,
    stiffness,
    subgradient,
)
from .hessian cimport Hessian
from .penalty cimport BlockPenalty
from .vector cimport copy, dot

include "anderson.pxi"
include "face_newton.pxi"

cdef enum:
    # Blocks at rest are visited once in this many sweeps. A long descent extrapolates only then.
    PERIOD = 3

# A violation below this share of the goal is not worth a move.
cdef double IDLE = 0.03
# An entry of the factor, in double precision, takes as long to read as this many of a sweep's.
cdef double NEWTON_COST = 2
# A step under way may spend this many times its credit on dropping variables, rather than stop.
cdef double OVERDRAFT = 4


cdef class CoordinateDescent:
    """Newton steps get as much work as the sweeps have had, so neither can waste most of it."""

    def __init__(self, BlockPenalty penalty, Hessian hessian):
        capacity = penalty.starts[penalty.starts.shape[0] - 1]
        self.model = Surrogate(penalty, hessian)
        self.anderson = Anderson(self.model, capacity)
        if isinstance(hessian, Gram) and hessian.span == 1:
            self.newton = FaceNewton(self.model, capacity)

    def minimise(
        self, const double[::1] x, const double[::1] gradient, const double[::1] units,
        double goal, double max_work,
    ):
        """Descend from x on all blocks, until no violation exceeds `goal` of its block's unit."""
        result = np.empty(x.shape[0])
        cdef double[::1] y = result
        cdef Py_ssize_t i
        with nogil:
            if not self.model.hessian.n_selected:
                for i in range(units.shape[0]):
                    self.model.blocks[i] = i
                self.model.select(units.shape[0])
            self.model.centre(&x[0], &gradient[0], &units[0])
            self.descend(goal, self.work + max_work)
            self.model.write_point(&y[0])
        return result

    cdef int descend(self, double goal, double max_work) except -1 nogil:
        """Return whether the goal was reached before all `work` so far came to `max_work`."""
        cdef bint everywhere = True, is_accurate
        self.anderson.restart()
        while True:
            is_accurate = not self.model.sweep(everywhere, IDLE * goal) > goal
            self.account()
            if is_accurate and everywhere:
                return True
            if self.work >= max_work:
                return False
            if is_accurate or (self.newton is not None and self.try_newton()):
                self.anderson.restart()
            else:
                self.anderson.record()
                if self.anderson.count < MEMORY or self.anderson.count % PERIOD == 0:
                    self.anderson.extrapolate()
            everywhere = self.anderson.count % PERIOD == 0

    cdef void account(self) noexcept nogil:
        cdef double work = self.model.hessian.work
        self.model.hessian.work = 0
        self.work += work
        self.credit += work

    cdef int try_newton(self) except -1 nogil:
        if self.credit < 0.9 * self.price:  # a survey costs as much as a short sweep
            return False
        cdef double cost = NEWTON_COST * self.newton.survey()
        self.price = cost * (cost > self.credit)
        if cost > self.credit or not self.newton.n_free:
            return False
        if self.newton.n_free > self.newton.factor.capacity:
            if self.newton.factor.stamp != self.newton.stamp():  # then it is not worth a copy
                self.newton.factor.size = 0
            self.newton.factor.reserve(self.newton.n_free)
        cost += NEWTON_COST * self.newton.step(OVERDRAFT * self.credit / NEWTON_COST)
        self.credit -= cost
        self.work += cost
        return True
