"""A linear model's objective along a move."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sklearn_hyflexa.algorithm.problem import Line
from sklearn_hyflexa.losses.predictions import State
from sklearn_hyflexa.precision import NOISE
from sklearn_hyflexa.subproblems.base import Move, Points

if TYPE_CHECKING:
    from sklearn_hyflexa.problems.linear.problem import LinearProblem

# The loss may curve this much more than its model before the model counts as too flat.
_MOST_EXCESS = 4 / 3


class LinearLine(Line):
    """The intercepts move along, as far as the second-order model says."""

    problem: LinearProblem

    def __init__(self, problem: LinearProblem, move: Move) -> None:
        super().__init__(problem, move)
        predictions, second = problem.predictions, problem.predictions.curvature()
        self._change = problem.view.combine(move.blocks, self.direction)
        self._shift = predictions.intercepts.follow_in_place(second, self._change)
        image = predictions.kernel.hessian_product(second, self._change)
        self.curvature = float(np.vdot(self._change, image))
        self._trials: dict[float, State] = {}
        self._was_too_flat = False

    def _state(self, size: float) -> State:
        if size not in self._trials:
            predictions = self.problem.predictions
            z = predictions.state.z + size * self._change
            intercept = predictions.state.intercept + size * self._shift
            self._trials = {size: State(z, *predictions.kernel(z), intercept)}
        return self._trials[size]

    def remainder(self, size: float) -> float:
        value, quadratic = self.problem.smooth_value, size * size * self.curvature / 2
        is_noise = quadratic + size * abs(self.descent) < 100 * NOISE * abs(value)
        if is_noise or self.problem.predictions.is_quadratic:
            return quadratic
        remainder = self._state(size).value - value - size * self.slope
        self._was_too_flat |= not remainder <= _MOST_EXCESS * quadratic
        return remainder

    def follow(self, size: float) -> None:
        predictions = self.problem.predictions
        self.remainder(size)
        predictions.learn(self._was_too_flat)
        self.problem.arrive(predictions.balance(self._state(size)))


class SolvedLine(Line):
    """The line to the first of the `points`, at which a solver has evaluated the objective.

    That solver may have taken many steps, so its `change` is a better guide than F's tangent.
    """

    problem: LinearProblem

    def __init__(self, problem: LinearProblem, move: Move, change: float, points: Points) -> None:
        super().__init__(problem, move)
        self._points = points
        self._partial: LinearLine | None = None
        self.curvature, self.descent = 2 * (change - self.descent), change
        if not change and len(points.alphas) > 1:  # the step must be taken for the others' sake
            self.descent = -np.finfo(np.float64).tiny

    def change(self, size: float) -> float:
        return self.descent if size == 1 else self._part().change(size)

    def remainder(self, size: float) -> float:
        return self._part().remainder(size)

    def follow(self, size: float) -> None:
        self.problem.arrive_at(self._points, 0)

    def take(self, size: float) -> None:
        if size == 1:
            super().take(size)
        else:
            self._part().take(size)

    def _part(self) -> LinearLine:
        """Return the same line, for a step rule that stops on the way."""
        self._partial = self._partial or LinearLine(self.problem, self.move)
        return self._partial
