"""A caller's function as a problem for the loop."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.problem import Line, Measure, Problem
from sklearn_hyflexa.backends.base import Map
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.precision import NOISE, ROUNDING
from sklearn_hyflexa.problems.function.newton import NewtonModel
from sklearn_hyflexa.problems.function.probe import probe_curvature
from sklearn_hyflexa.problems.function.responses import Request
from sklearn_hyflexa.problems.function.secants import Secants
from sklearn_hyflexa.problems.function.smooth import Evaluation, Smooth
from sklearn_hyflexa.subproblems.base import Accuracy, BlockAccuracy, Move
from sklearn_hyflexa.subproblems.fista import fista
from sklearn_hyflexa.typing import Floats, Indices

# Where F soars at the target, a parabola through that value would make the step far too short.
_SHORTEST_GUESS = 1e-2
# An objective whose minimum is zero has no scale there, so it keeps this share of the first slope.
_LEAST_SCALE = 1e-6
# With no more variables than this, a Newton step checks the end of a joint fit. Newton's method
# takes over if that finds more to gain, or after this many secant steps and two a variable.
_FEW_VARIABLES, _SECANT_STEPS = 300, 50
_TRIAL_SIZES = 1.0, 0.25, 0.03


class FunctionProblem(Problem):
    """F is known by its values and its whole gradient. `respond_to` maps block requests."""

    guesses_scales = True

    def __init__(self, smooth: Smooth, term: Term, x: Floats, respond_to: Map) -> None:
        self.smooth, self.term, self.x, self._respond_to = smooth, term, x, respond_to
        start, blocks = smooth.evaluate(x), term.layout.all_blocks
        if start.value == np.inf:
            raise ValueError("fun must be finite at x0.")
        if not np.isfinite(start.gradient).all():
            raise ValueError("jac must be finite at x0.")
        self.smooth_value, self.gradient = start.value, start.gradient
        self.penalty_value = term.value(blocks, x)

        with np.errstate(over="ignore", invalid="ignore"):
            curvature = probe_curvature(smooth, x, self.gradient, term.box)
        self.curvatures = np.full(len(blocks), curvature)
        self.secants = Secants(len(x), curvature)
        slope = term.layout.lengths(blocks, self.gradient).max()
        first_move = curvature * self.respond(blocks, self.curvatures)[1].max()
        # A slope that the bounds hold back says nothing about the way still to go.
        self.steepness = float(first_move if term.box else max(slope, first_move)) / curvature**0.5
        self._awaits_step = self._uses_newton = False
        self._newton: NewtonModel | None = None
        self._n_joint_steps = 0

    def arrive(self, step: Floats, there: Evaluation) -> None:
        """Take note that x has moved by `step`."""
        self.smooth_value, self._awaits_step = there.value, False
        if there.value < np.inf:
            self.secants.learn(step, there.gradient - self.gradient)
            self.gradient = there.gradient

    def refresh(self, blocks: Indices) -> tuple[Indices, Floats]:
        variables = self.term.layout.variables(blocks)
        x, gradient = self.x[variables], self.gradient[variables]
        return blocks, self.term.violations(blocks, x, gradient, self.curvatures[blocks])

    def line(self, move: Move) -> Line:
        return _SampledLine(self, move)

    def solve_jointly(self, blocks: Indices, accuracy: Accuracy) -> Move:
        if has_misled := self._awaits_step:  # the last move was no descent
            self.secants.forget()
        self._awaits_step = True
        term, variables = self.term, self.term.layout.variables(blocks)
        x, gradient = self.x[variables], self.gradient[variables]
        self._n_joint_steps += 1
        is_slow = self._n_joint_steps > _SECANT_STEPS + 2 * len(self.x)
        if len(self.x) <= _FEW_VARIABLES and (self._uses_newton or is_slow) and not has_misled:
            return self._renew_newton().move(blocks, x, gradient)
        hessian = self.secants.model().restrict(variables)
        if not term.alpha and term.box is None:
            return Move(blocks, x - hessian.solve(gradient))
        curvatures = np.full(len(blocks), hessian.scale)
        return fista(term, blocks, x, gradient, curvatures, hessian.__matmul__, accuracy.reduction)

    def best_responses(self, blocks: Indices, taus: Floats, how: BlockAccuracy) -> Floats:
        state = self.x, self.smooth_value, self.gradient
        requests = [
            Request(block, *state, tau, self.secants.scale, how)
            for block, tau in zip(blocks.tolist(), taus.tolist(), strict=True)
        ]
        return np.concatenate(self._respond_to(requests))

    def estimate(self, blocks: Indices) -> Measure:
        # Where F has flattened out, a step sized for the first curvature would be lost in rounding.
        first = float(self.curvatures[0])
        curvature = min(first, self.secants.scale)
        length = self.respond(blocks, np.full(len(blocks), curvature))[1].max(initial=0)
        share, variables = curvature / first, self.term.layout.variables(blocks)
        floor = ROUNDING * (self.steepness + share * self.extent(blocks, self.x[variables]))
        # The slope at a distant start is no yardstick near the end. A quadratic that fell from the
        # present objective to zero would have this one.
        local = (2 * share * abs(self.objective)) ** 0.5
        scale = min(max(local, _LEAST_SCALE * self.steepness), self.steepness)
        return Measure(float(share * first**0.5 * length), scale, floor)

    def measure(self, tol: float) -> Measure:
        self.penalty_value = self.term.value(self.term.layout.all_blocks, self.x)
        measure = super().measure(tol)
        is_checked = self._n_joint_steps and len(self.x) <= _FEW_VARIABLES and tol < np.inf
        if is_checked and measure.meets(tol):
            with np.errstate(over="ignore", invalid="ignore"):
                gain = self._newton_gain()
            if gain > max(tol, NOISE) * self._size():
                self._uses_newton = True
                return measure._replace(error=max(measure.error, (2 * gain) ** 0.5))
        return measure

    def _size(self) -> float:
        return max(abs(self.objective), (_LEAST_SCALE * self.steepness) ** 2) or 1.0

    def _renew_newton(self) -> NewtonModel:
        self._newton = self._newton or NewtonModel(self.smooth, self.term, self.secants.scale)
        self._newton.renew(self.x, self.gradient, self._size())
        return self._newton

    def _newton_gain(self) -> float:
        """Return how far the objective does fall along a Newton step."""
        blocks, newton = self.term.layout.all_blocks, self._newton or self._renew_newton()
        step = newton.move(blocks, self.x, self.gradient).target - self.x
        for size in _TRIAL_SIZES:
            point = self.x + size * step
            point = point if self.term.box is None else np.clip(point, *self.term.box)
            value = self.smooth.evaluate(point).value + self.term.value(blocks, point)
            if value < self.objective:
                return self.objective - value
        return 0.0


class _SampledLine(Line):
    """Calls the function at each size of step that is asked about."""

    problem: FunctionProblem

    def __init__(self, problem: FunctionProblem, move: Move) -> None:
        super().__init__(problem, move)
        self._value, self._origin = problem.smooth_value, problem.x.copy()
        # F may be a small difference of terms as large as its curvature times |x|^2.
        self._noise = NOISE * (abs(self._value) + problem.secants.scale * (problem.x @ problem.x))
        self._trials: dict[float, tuple[Floats, Evaluation]] = {}
        remainder, fall = self.remainder(1.0), abs(self.descent)
        self.curvature = (
            min(2 * remainder, fall / _SHORTEST_GUESS) if remainder < np.inf else 2 * fall
        )

    def _trial(self, size: float) -> tuple[Floats, Evaluation]:
        if size not in self._trials:
            x = self._origin.copy()
            x[self.variables] = self.point(size)
            self._trials = {size: (x, self.problem.smooth.evaluate(x))}
        return self._trials[size]

    def remainder(self, size: float) -> float:
        if not self.direction.any():
            return 0.0
        there = self._trial(size)[1]
        remainder = there.value - self._value - size * self.slope
        if abs(remainder) + size * abs(self.descent) < self._noise:
            # The values have lost their digits, while the gradients keep theirs.
            return (
                size * float((there.gradient[self.variables] - self.gradient) @ self.direction) / 2
            )
        # A step to where F is defined but not smooth would end the fit.
        is_tempting = remainder < -size * self.descent
        return np.inf if is_tempting and not np.isfinite(there.gradient).all() else remainder

    def follow(self, size: float) -> None:
        if self.direction.any():
            x, there = self._trial(size)
            self.problem.arrive(x - self._origin, there)
