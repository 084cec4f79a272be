"""Solves a restricted problem by the proximal Newton method, at each of a run of alphas.

Each step minimises a quadratic surrogate by coordinate descent, and ends with a line search. The
next alpha starts from a predictor: x and its gradient are extrapolated together, which
reads no column. If the surrogate is the loss itself, nothing is evaluated until the run ends.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log

from .block cimport Block, concave_slope, is_zero, violation
from .descent cimport CoordinateDescent
from .hessian cimport Hessian
from .loss cimport Point
from .restricted cimport Restricted
from .run cimport Run
from .surrogate cimport Surrogate
from .vector cimport address, axpy, clear, copy, dot

cdef enum:
    MOST_HALVINGS = 60
    PATIENCE = 3  # steps in a row that may gain nothing

# Each solve lowers the violation by this factor at least, and aims at this share of its target.
cdef double LEAST_GAIN = 0.3, AIM = 0.6
# One solve in single precision cannot lower it by more than this.
cdef double SINGLE_GAIN = 1e-4
# Alphas that are spaced so unevenly as to magnify errors by more than this predict nothing.
cdef double MOST_SPREAD = 10
# A block at zero gets into the Hessian once its violation is within this many units.
cdef double NEAR = 0.1
# A change of the objective below this share of it is rounding error.
cdef double NOISE = 1e-12
cdef double ARMIJO_SHARE = 0.01
# The Hessian is renewed once this share of the rows' curvature has changed, and improved if it
# misjudges a step's curvature by this factor.
cdef double MOST_DRIFT = 0.3, MOST_MISJUDGED = 2
# Even a fresh Hessian often needs a second step, so only this share of one is held against it.
cdef double SECOND_STEP = 0.25
# Where second derivatives can vanish, a share of their bound is mixed in. It rises by this factor
# after a step on which the loss curved more than its model, and otherwise falls.
cdef double CAUTION_FACTOR = 4, LEAST_CAUTION = 1e-12
# A step that gains this share of the objective is still far from the solution.
cdef double LARGE_GAIN = 0.01
# Steps gain momentum once one leaves this share of the violation, as when the surrogate ignores
# how Cox's loss couples the rows. They lose it when one is cut short.
cdef double SLOW_RATE = 0.5


cdef class ProximalNewton:
    """Keeps what it has learnt of one problem from one working set to the next."""

    cdef bint is_quadratic
    cdef double caution
    cdef double error_per_violation
    cdef double regret  # the work of the corrector steps since the Hessian was renewed
    cdef double work_ahead  # that of the steps to come at this alpha, if they are slow
    cdef double[2] rates  # by which the last corrector, and the last predictor, cut the violation
    cdef bint is_fresh, has_misled, trusts_concavity
    cdef readonly double descent_work

    cdef Restricted problem
    cdef Hessian hessian
    cdef CoordinateDescent descent
    cdef Surrogate model
    cdef bint is_exact, is_selected, is_first
    cdef Py_ssize_t size, n_entries, max_steps
    cdef double work, last_descent_work, gain, pearson
    cdef Point point, trial
    cdef double* x
    cdef double* g
    cdef double* y
    cdef double* centre_x
    cdef double* centre_g
    cdef double* history  # x and the gradient at the last alpha but one, and at the one before
    cdef double* previous  # x and the gradient before the last step
    cdef double* surprises  # what the intercepts did beyond their model, at the last prediction
    cdef double* change
    cdef double* curvature  # only if the loss has flat parts

    def __init__(self, bint is_quadratic):
        self.is_quadratic, self.caution, self.error_per_violation = is_quadratic, 1, 1
        self.rates[0] = self.rates[1] = LEAST_GAIN
        self.trusts_concavity = True

    def solve(
        self, Run run, Hessian hessian, const double[::1] x, const double[::1] gradient, state,
        const double[::1] alphas, history, double tol, double reduction, Py_ssize_t max_steps,
        double max_work, double max_descent_work,
    ):
        """Descend from x until the error is `tol`, or the violation has shrunk by `reduction`.

        `state` holds z, the loss, its derivatives and the intercepts at x. The `alphas` end with
        the run's. Any before them are solved, the last by x; `history` then has x and the gradient
        at the two before that, latest first. The run ends early after an alpha that is not solved,
        or once the work is spent. Returns the change in the first objective, and the run's arrays.
        """
        cdef Restricted problem = run.problem
        cdef Py_ssize_t width = problem.width, n = run.n_entries, t = len(alphas) - run.capacity
        self.problem, self.hessian, self.size, self.n_entries = problem, hessian, problem.size, n
        self.max_steps = max_steps
        self.descent = CoordinateDescent(problem.penalty, hessian)
        self.model, self.is_selected, self.work = self.descent.model, False, 0

        memory = np.empty(11 * self.size + (1 + problem.loss.has_flat_parts) * n + 3 * width)
        states = np.empty((3, width, problem.n_rows)), np.empty((3, width, problem.n_rows))
        self.lay_out(<double*>address(memory), states, x, gradient, state)
        if history is not None:
            copy(self.history, <double*>address(history), 4 * self.size)
        cdef const double* first_z = self.point.z
        cdef double change = 0
        cdef bint is_solved = True
        try:
            with nogil:
                if not hessian.is_built:
                    self.renew()
                self.is_exact = self.is_quadratic and not hessian.is_sampled
                while run.count < run.capacity and is_solved and self.work < max_work:
                    problem.set_alpha(alphas[t])
                    self.is_first = run.count == 0
                    is_solved = self.solve_at(
                        self.extrapolate(&alphas[0], t), tol, reduction, run.capacity == 1,
                        min(max_descent_work, self.descent.work + max_work),
                    )
                    change = self.gain if self.is_first else change
                    if not self.is_exact:
                        run.note(run.count, &self.point, self.pearson)
                    run.add(self.x, self.g)
                    t += 1
                if self.is_exact:
                    run.evaluate(&self.point)
            self.descent_work = self.descent.work
        finally:
            self.problem = self.hessian = self.descent = self.model = None
        return change, run.arrays(states[self.point.z != first_z])

    cdef int lay_out(
        self, double* memory, states, const double[::1] x, const double[::1] g, state
    ) except -1:
        cdef Py_ssize_t size = self.size, n = self.n_entries, width = self.problem.width
        cdef double* point = <double*>address(states[0])
        cdef double* trial = <double*>address(states[1])
        self.x, self.g, self.y = memory, memory + size, memory + 2 * size
        self.centre_x, self.centre_g = memory + 3 * size, memory + 4 * size
        self.history, self.previous = memory + 5 * size, memory + 9 * size
        self.surprises = memory + 11 * size
        clear(self.history, 6 * size + width)
        memory = self.surprises + width
        self.point = Point(point, point + n, point + 2 * n, memory, state[1])
        self.trial = Point(trial, trial + n, trial + 2 * n, memory + width, 0)
        self.change, self.curvature = memory + 2 * width, memory + 2 * width + n
        copy(self.x, &x[0], size)
        copy(self.g, &g[0], size)
        copy(self.point.z, <double*>address(state[0]), n)
        copy(self.point.first, <double*>address(state[2]), n)
        copy(self.point.second, <double*>address(state[3]), n)
        copy(self.point.intercept, <double*>address(state[4]), width)
        self.problem.intercept.is_factorised, self.problem.intercept.is_balanced = False, state[5]
        self.pearson = self.problem.pearson(&self.point)
        return 0

    cdef int solve_at(
        self, bint is_predicted, double tol, double reduction, bint must_move,
        double max_descent_work,
    ) except -1 nogil:
        """Solve at one alpha, and say whether that succeeded."""
        cdef Py_ssize_t n_steps, n_idle = 0, n_slow = 0
        cdef double before, enough, least, least_objective, size = 1, work, goal, rest
        cdef bint is_reached, is_slow
        self.gain = 0
        self.measure()
        least = self.problem.violation
        enough = reduction * least
        for n_steps in range(self.max_steps + 1):
            before, work = self.problem.violation, self.work
            is_reached = self.problem.error <= tol or before <= enough
            if not before > 0 or (is_reached and size == 1 and not must_move):
                return True
            if self.descent.work >= max_descent_work or n_idle == PATIENCE or before == INFINITY:
                return False
            if n_steps == self.max_steps:
                return False
            goal = self.goal(tol, enough, is_predicted)
            rest = max(tol / self.problem.error, enough / before, DBL_EPSILON)
            self.work_ahead = self.problem.pass_work * log(rest) / log(LEAST_GAIN)
            is_predicted = is_predicted or self.add_momentum(n_slow / (n_slow + 3.0))
            self.descend(goal, is_predicted, max_descent_work)
            least_objective = self.problem.objective
            size = self.step_exactly() if self.is_exact else self.search(is_predicted)
            self.measure()

            is_slow = n_slow or (n_steps and self.problem.violation > SLOW_RATE * before)
            if size and not n_slow:
                self.rates[is_predicted] = min(self.problem.violation / before, LEAST_GAIN)
            if self.problem.violation > 0 and 0 < self.problem.error < 1:
                self.error_per_violation = self.problem.error / self.problem.violation
            self.regret += (self.work - work) * (1 if n_steps > 1 else SECOND_STEP * n_steps)
            least_objective -= NOISE * fabs(least_objective)
            if self.problem.violation < 0.9 * least or self.problem.objective < least_objective:
                n_idle, least = 0, min(least, self.problem.violation)
            else:
                n_idle += 1
            n_slow = n_slow + 1 if is_slow and size == 1 and not self.is_exact else 0
            is_predicted = must_move = False
        return False

    cdef bint extrapolate(self, const double* alphas, Py_ssize_t t) noexcept nogil:
        """Centre the next surrogate ahead on the path, if the last solutions show the way.

        A least-squares path is piecewise linear in alpha. The others are smoother in its log.
        """
        cdef Py_ssize_t size = self.size, order = min(t, 2 if self.is_quadratic else 3), i, j
        cdef double[4] knots
        cdef double[3] shares = [0, 0, 0]
        cdef double spread = 0
        for i in range(order + 1):
            knots[i] = alphas[t - i] if self.is_quadratic else log(alphas[t - i])
        for i in range(1, order + 1):  # Lagrange's polynomials
            shares[i - 1] = 1
            for j in range(1, order + 1):
                shares[i - 1] *= (knots[0] - knots[j]) / (knots[i] - knots[j]) if j != i else 1
            spread += fabs(shares[i - 1])
        for j in range(2 * size):  # x and the gradient lie side by side
            self.centre_x[j] = (
                shares[0] * self.x[j] + shares[1] * self.history[j]
                + shares[2] * self.history[2 * size + j]
            )
            self.history[2 * size + j], self.history[j] = self.history[j], self.x[j]
        return order > 1 and spread < MOST_SPREAD and not self.problem.penalty.taper

    cdef bint add_momentum(self, double share) noexcept nogil:
        """Centre the next surrogate this share of the last step ahead, as Nesterov does."""
        cdef Py_ssize_t j
        if self.problem.penalty.taper:
            share = 0
        for j in range(2 * self.size):  # x and the gradient lie side by side
            self.centre_x[j] = self.x[j] + (share * (self.x[j] - self.previous[j]) if share else 0)
            self.previous[j] = self.x[j]
        return share > 0

    cdef inline void measure(self) noexcept nogil:
        self.problem.measure(self.x, self.g, self.point.value, self.pearson)

    cdef double goal(self, double tol, double enough, bint is_predicted) noexcept nogil:
        """The violation to which a surrogate is solved: no lower than a step on it can reach."""
        cdef double now = self.problem.violation
        cdef double goal = AIM * max(tol / self.error_per_violation, enough)
        cdef double share = min(self.last_descent_work / self.problem.pass_work, 1)
        if not self.is_exact:  # the cheaper it is beside a pass, the less it should leave to do
            goal *= 0.1 + 0.5 * share
            goal = max(goal, share * LEAST_GAIN * self.rates[is_predicted] * now)
        if self.hessian.single:
            goal = max(goal, SINGLE_GAIN * now)
        return min(goal, LEAST_GAIN * now)

    cdef int descend(self, double goal, bint is_predicted, double max_work) except -1 nogil:
        """Minimise the surrogate at the centre, and write its solution to y."""
        cdef double work = self.descent.work, taper = self.problem.penalty.taper
        cdef Py_ssize_t i, j
        cdef Block block
        if self.is_exact:  # all lines are stored at first, so that the gradient can follow on all
            self.select(not (is_predicted and self.is_selected))
        else:
            self.review_hessian()
            self.select(self.hessian.is_eager)
        if taper and not self.trusts_concavity:  # its tangent lies above the concave part
            for i in range(self.problem.n_blocks):
                block = self.problem.penalty.block(i)
                for j in range(self.problem.penalty.starts[i], self.problem.penalty.starts[i + 1]):
                    self.centre_g[j] += concave_slope(&block, self.x[j])
            self.problem.penalty.taper = 0
        self.model.centre(self.centre_x, self.centre_g, &self.problem.units[0])
        if is_predicted:
            self.model.start_from(self.x)
        self.descent.descend(max(goal, self.model.resolution()), max_work)
        self.problem.penalty.taper = taper
        copy(self.y, self.x, self.size)
        self.model.write_point(self.y)
        self.last_descent_work = self.descent.work - work
        self.work += self.last_descent_work
        return 0

    cdef int select(self, bint takes_all) except -1 nogil:
        """Give the surrogate the blocks that may move in this step."""
        cdef Py_ssize_t i, at, count = 0
        cdef const double* x
        cdef Block block
        for i in range(self.problem.n_blocks):
            block, at = self.problem.penalty.block(i), self.problem.penalty.starts[i]
            self.model.blocks[count], x = i, self.x + at
            count += (
                takes_all
                or not (is_zero(x, block.size) and is_zero(self.centre_x + at, block.size))
                or violation(&block, x, self.centre_g + at) > -NEAR * self.problem.units[i]
            )
        self.is_selected = True
        return self.model.select(count)

    cdef const double* current_curvature(self) noexcept nogil:
        cdef Py_ssize_t i
        if not self.problem.loss.has_flat_parts:
            return self.point.second
        self.problem.loss.bound_curvature(&self.point, self.curvature)
        for i in range(self.n_entries):
            self.curvature[i] = self.point.second[i] + self.caution * (
                self.curvature[i] - self.point.second[i]
            )
        return self.curvature

    cdef void renew(self) noexcept nogil:
        self.hessian.renew(self.current_curvature())
        self.is_fresh, self.has_misled, self.regret = True, False, 0

    cdef void review_hessian(self) noexcept nogil:
        """Renew the Hessian once keeping it has cost as much; refine it if renewal cannot help."""
        cdef double drift = self.hessian.drift(self.current_curvature())
        cdef double price = self.hessian.price() if self.is_selected else INFINITY
        cdef bint is_at_fault = self.has_misled and self.is_fresh
        cdef bint is_slow = self.rates[0] >= LEAST_GAIN and self.regret > 0
        is_slow = is_slow and max(self.regret, self.work_ahead) > 4 * price
        if is_at_fault or (self.is_quadratic and is_slow):
            self.hessian.refine()
        self.is_fresh = drift == 0
        if not self.hessian.is_built or drift > MOST_DRIFT:
            self.renew()
        elif drift > 0 and (self.has_misled or (self.regret > price and drift > 1e-3)):
            self.renew()
        self.has_misled = False

    cdef double step_exactly(self) except -1 nogil:
        """Move to y, where the surrogate tells the gradient and the loss."""
        cdef double change = 0
        cdef Py_ssize_t j
        self.model.follow_gradient(self.centre_g)
        for j in range(self.size):
            change += (self.g[j] + self.centre_g[j]) * (self.y[j] - self.x[j]) / 2
        if self.is_first:
            self.gain += change + self.problem.penalty_rise(self.x, self.y)
        self.point.value = max(self.point.value + change, 0)
        self.pearson = 2 * self.point.value
        copy(self.x, self.y, self.size)
        copy(self.g, self.centre_g, self.size)
        return 1

    cdef double search(self, bint is_predicted) except -1 nogil:
        """Move as far towards y as lowers the objective, and return that share of the way."""
        cdef Py_ssize_t n = self.n_entries, width = self.problem.width, i, j, k, _
        cdef double* step = self.centre_x
        cdef const double* curvature = self.current_curvature()
        cdef double size = 1, slope, rise, change = 0, quadratic, ratio, noise, shift
        self.problem.predict(self.y, 1, Point(self.change, NULL, NULL, self.point.intercept, 0))
        axpy(-1, self.point.z, self.change, n)
        self.problem.intercept.follow(curvature, self.change)
        for k in range(width if self.problem.intercept.is_fitted else 0):
            self.problem.intercept.step[k] += is_predicted * self.surprises[k]
            for i in range(k * n // width, (k + 1) * n // width if is_predicted else 0):
                self.change[i] += self.surprises[k]
        self.problem.loss.multiply(curvature, self.change, self.trial.first)
        quadratic = dot(self.change, self.trial.first, n)
        for j in range(self.size):
            step[j] = self.y[j] - self.x[j]
        slope, rise = dot(self.g, step, self.size), self.problem.penalty_rise(self.x, self.y)
        noise = NOISE * fabs(self.problem.objective) + 100 * DBL_EPSILON * (
            dot(self.point.first, self.point.first, n) * dot(self.point.z, self.point.z, n)
        ) ** 0.5
        if quadratic > noise and not is_predicted:
            ratio = self.model.energy() / quadratic
            self.has_misled = not 1 / MOST_MISJUDGED < ratio < MOST_MISJUDGED
        self.work += self.problem.pass_work

        for _ in range(1 if is_predicted else MOST_HALVINGS):
            for i in range(n):
                self.trial.z[i] = self.point.z[i] + size * self.change[i]
            self.trial.value = self.problem.loss.evaluate(
                self.trial.z, self.trial.first, self.trial.second
            )
            change = self.trial.value - self.point.value + rise
            if size == 1:
                self.learn_caution(change - rise - slope <= 2 * quadratic / 3 + noise)
            if change <= ARMIJO_SHARE * min(size * slope + rise, 0) + noise:
                break
            size /= 2
            for j in range(self.size):
                self.y[j] = self.x[j] + size * step[j]
            rise = self.problem.penalty_rise(self.x, self.y)
        else:
            self.trusts_concavity = False
            return 0
        self.trusts_concavity = size == 1
        for i in range(width):
            shift = self.problem.intercept.step[i] if self.problem.intercept.is_fitted else 0
            self.trial.intercept[i] = self.point.intercept[i] + size * shift
        self.gain += change if change < -noise else min(size * slope + rise, 0) / 2
        self.point, self.trial = self.trial, self.point
        axpy(-1.0 * is_predicted, self.point.intercept, self.surprises, width)
        self.problem.intercept.optimise(&self.point)
        axpy(is_predicted, self.point.intercept, self.surprises, width)
        if -change > LARGE_GAIN * fabs(self.problem.objective) and not is_predicted:
            self.rescale()
        self.problem.correlate(self.point.first, 1, self.centre_g)
        for j in range(self.size):
            step[j], self.x[j] = self.y[j] - self.x[j], self.y[j]
            self.y[j], self.g[j] = self.centre_g[j] - self.g[j], self.centre_g[j]
        # A secant tells of the present curvature if the step was short, or that is constant.
        if self.is_quadratic or noise < -change < LARGE_GAIN * fabs(self.problem.objective):
            self.hessian.correct(step, self.y)
        self.pearson = self.problem.pearson(&self.point)
        return size

    cdef inline void learn_caution(self, bint was_fair) noexcept nogil:
        self.caution *= 1 / CAUTION_FACTOR if was_fair else CAUTION_FACTOR
        self.caution = min(max(self.caution, LEAST_CAUTION), 1)

    cdef void rescale(self) noexcept nogil:
        """Multiply y by about the best factor above one, which reads no column.

        A loss such as the logistic flattens as the predictions grow, so Newton steps from afar fall
        short, and mostly along the coefficients themselves. So does this one, hence its factor.
        """
        cdef Py_ssize_t n = self.n_entries, n_rows = self.problem.n_rows, i, j, k
        cdef double* longer = self.centre_g
        cdef double slope, quadratic, size, change
        if self.is_quadratic or self.problem.penalty.taper or self.problem.penalty.bounded:
            return
        for k in range(self.problem.width):
            for i in range(k * n_rows, (k + 1) * n_rows):
                self.change[i] = self.point.z[i] - self.point.intercept[k]
        if self.problem.offset is not None:
            axpy(-1, &self.problem.offset[0, 0], self.change, n)
        self.problem.intercept.follow(self.point.second, self.change)
        self.problem.loss.multiply(self.point.second, self.change, self.trial.first)
        for j in range(self.size):
            longer[j] = 1.03 * self.y[j]
        slope = dot(self.point.first, self.change, n)
        slope += self.problem.penalty_rise(self.y, longer) / 0.03
        quadratic = dot(self.change, self.trial.first, n)
        if not -slope > 0.03 * quadratic > 0:
            return
        size = min(-1.4 * slope / quadratic, 2)
        for i in range(n):
            self.trial.z[i] = self.point.z[i] + size * self.change[i]
        for j in range(self.size):
            longer[j] = self.y[j] + size * self.y[j]
        self.trial.value = self.problem.loss.evaluate(
            self.trial.z, self.trial.first, self.trial.second
        )
        change = self.trial.value - self.point.value + self.problem.penalty_rise(self.y, longer)
        if change < 0:
            for k in range(self.problem.width):
                self.trial.intercept[k] = size * self.problem.intercept.step[k]
                self.trial.intercept[k] += self.point.intercept[k]
            copy(self.y, longer, self.size)
            self.point, self.trial, self.gain = self.trial, self.point, self.gain + change
            self.problem.intercept.optimise(&self.point)
