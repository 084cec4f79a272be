"""Minimises a joint surrogate: sweeps, extrapolation, and Newton steps once they would pay."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy, memset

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
from .cholesky cimport Cholesky
from .curvature cimport Gram
from .model cimport Model

include "anderson.pxi"
include "newton.pxi"

# A violation below this share of the goal is not worth a move.
cdef double IDLE = 0.03
# An entry of the factor, in double precision, takes as long to read as this many of a sweep's.
cdef double NEWTON_COST = 2
# A step under way may spend this many times its credit on dropping variables, rather than stop.
cdef double OVERDRAFT = 4


cdef class Descent:
    """Descends on a model. Newton steps need its Gram form, one output, and a factor to keep.

    They get as much work as the sweeps have had, so neither can waste more than half the time.
    """

    cdef Model model
    cdef Anderson anderson
    cdef Newton newton
    cdef double credit
    cdef readonly double work

    def __init__(self, Model model, Cholesky factor):
        self.model, self.anderson = model, Anderson(model)
        if factor is not None:
            factor.reserve(model.size)
            self.newton = Newton(model, factor)

    def solve(self, double accuracy, double max_work):
        """Descend until no violation exceeds `accuracy`, and say whether that was reached."""
        cdef bint reached
        with nogil:
            reached = self.descend(accuracy, max_work)
        return reached

    def walk(self, const double[::1] alphas, const double[::1] velocity, accuracy, max_work):
        """Return the solution at each alpha, as far as the work lasts.

        `velocity` estimates the derivative of the solution in alpha, to predict the first one.
        """
        solutions = np.empty((alphas.shape[0], self.model.size))
        cdef double[:, ::1] out = solutions
        cdef double[::1] rate = np.array(velocity), last = self.model.point()
        cdef double goal = accuracy, limit = max_work, step
        cdef Py_ssize_t done = 0, j
        with nogil:
            while done < alphas.shape[0]:
                step = alphas[done] - self.model.penalty.alpha
                self.model.penalty.alpha = alphas[done]
                for j in range(self.model.size):
                    self.model.trial[j] = last[j] + step * rate[j]
                self.model.confine_trial()
                self.model.accept_trial()
                if not self.descend(goal, limit):
                    break
                for j in range(self.model.size):
                    out[done, j] = self.model.y[j]
                    if step:
                        rate[j] = (out[done, j] - last[j]) / step
                    last[j] = out[done, j]
                done += 1
        return solutions[:done]

    def correct(
        self, const double[::1] alphas, double[:, ::1] points, const double[:, ::1] gradients,
        double reduction, double accuracy, double max_work,
    ):
        """Descend from each point, where the gradient is given, until its violation has shrunk.

        The points move in place. Returns the violations that they had; infinity if work ran out.
        """
        result = np.empty(alphas.shape[0])
        cdef double[::1] violations = result
        cdef Py_ssize_t i
        for i in range(alphas.shape[0]):
            self.model.penalty.alpha = alphas[i]
            violations[i] = self.model.recentre(points[i].copy(), gradients[i])
            if accuracy < violations[i] < INFINITY:
                with nogil:
                    if not self.descend(max(reduction * violations[i], accuracy / 2), max_work):
                        violations[i] = INFINITY
                memcpy(&points[i, 0], self.model.y, self.model.size * sizeof(double))
        return result

    cdef bint descend(self, double accuracy, double max_work) noexcept nogil:
        cdef bint everywhere = True, accurate
        self.anderson.restart()
        while self.work < max_work:
            accurate = not self.model.sweep(everywhere, IDLE * accuracy) > accuracy
            self.account()
            if accurate and everywhere:
                return True
            everywhere = accurate  # blocks at rest are visited only now and then
            if accurate:
                self.anderson.restart()
            elif self.newton is not None and self.try_newton():
                everywhere = True
                self.anderson.restart()
            elif self.anderson.record():
                self.anderson.extrapolate()
                everywhere = True
                self.anderson.restart()
        return False

    cdef void account(self) noexcept nogil:
        cdef double work = self.model.curvature.work
        self.model.curvature.work = 0
        self.work += work
        self.credit += work

    cdef bint try_newton(self) noexcept nogil:
        cdef double cost = NEWTON_COST * self.newton.survey()
        if cost > self.credit or not self.newton.n_free:
            return False
        cost += NEWTON_COST * self.newton.step(OVERDRAFT * self.credit / NEWTON_COST)
        self.credit -= cost
        self.work += cost
        return True
