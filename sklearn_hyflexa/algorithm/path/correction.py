"""Traces a run of a loss that is not quadratic: first on its surrogate, then on the loss itself.

The solutions take quasi-Newton steps side by side, on one Hessian and with exact gradients. So a
round reads the working set twice for the whole run, where the loop would for each alpha.
"""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.linear.problem import LinearProblem
from sklearn_hyflexa.algorithm.path.inspection import Anchor
from sklearn_hyflexa.algorithm.path.run import CurvedRun
from sklearn_hyflexa.algorithm.path.trace import LONGEST_RUN, Tracer, work_allowed
from sklearn_hyflexa.kernels.descent import Descent
from sklearn_hyflexa.typing import Floats, Indices

# The surrogate is off by more than this violation, so it is not solved any better.
_FIRST_GOAL = 3e-3
# A round should leave this share of the violation. Its descent aims no lower, and runs are kept
# short enough for their Hessian to give it.
_RATE = 0.15
# A solution is given up, with all after it, if a round leaves this share, or after these rounds.
_TOO_SLOW, _MOST_ROUNDS = 0.7, 20
# The length of a run changes by at most this share, and a shorter one would save nothing.
_MOST_CHANGE, _SHORTEST_RUN = 0.5, 3
# A round evaluates the loss at every row, which repays only if a row has so many entries, or there
# are so few rows that the loop's overhead is most of its time.
_LONG_ROW, _FEW_ROWS = 1000, 3000
# With a smaller share of entries stored, the loop's Hessian is cheap enough to keep it ahead.
_DENSE_SHARE = 0.3


class CorrectingTracer(Tracer):
    """For a smooth loss of one output. It moves the problem, to the middle of each run."""

    def __init__(self, problem: LinearProblem, tol: float) -> None:
        super().__init__(problem, tol)
        self._first_loss = problem.smooth_value

    @staticmethod
    def suits(problem: LinearProblem) -> bool:
        """Say whether this is likely to be faster than the loop."""
        design = problem.view.design
        row_length = design.n_entries / design.n_rows
        return (
            problem.predictions.is_smooth
            and row_length >= _DENSE_SHARE * design.n_columns
            and (row_length >= _LONG_ROW or design.n_rows <= _FEW_ROWS)
        )

    def trace(self, anchor: Anchor, velocity: Floats, alphas: Floats, blocks: Indices) -> Floats:
        problem, middle = self._problem, alphas[(len(alphas) - 1) // 2]
        problem.place(anchor.x + (middle - anchor.alpha) * velocity)
        if not problem.smooth_value <= self._first_loss:  # along a path the loss can only fall
            problem.place(anchor.x)
        if (posed := self._pose(anchor, alphas, blocks)) is None:
            return np.empty((0, 0))
        descent, form = posed
        max_work = work_allowed(form)
        goal, variables = max(self._goal, _FIRST_GOAL), problem.layout.variables(blocks)
        solutions = descent.walk(alphas, velocity[variables], goal, max_work)
        count = self._correct(descent, alphas, blocks, solutions, 2 * max_work)
        # Sweeps over the columns themselves would have read this much.
        self._work = descent.work * max(problem.view.design.n_rows * len(variables) / form.size, 1)
        return solutions[:count]

    def _correct(
        self, descent: Descent, alphas: Floats, blocks: Indices, solutions: Floats, max_work: float
    ) -> int:
        """Improve the solutions in place, and return how many in a row have reached the goal."""
        view, goal = self._problem.view, self._goal
        columns = view.layout.columns(blocks)
        design, columns = view.design.hold(columns) or (view.design, columns)
        count, pending = len(solutions), np.arange(len(solutions))
        last, slowest = np.full(count, np.inf), 0.0
        for n_rounds in range(_MOST_ROUNDS):
            if not len(pending):
                break
            points = solutions[pending]
            slopes = CurvedRun(view.predictions, design.combine(columns, points)).slopes
            gradients = design.correlate(columns, slopes)
            violations = descent.correct(alphas[pending], points, gradients, _RATE, goal, max_work)
            rates = violations / last[pending]
            solutions[pending], last[pending] = points, violations
            if n_rounds == 1:
                slowest = float(np.fmin(rates, 1).max())
            if len(lost := pending[~((rates < _TOO_SLOW) | (violations <= goal))]):
                count = int(lost[0])
            # The certificate will tell whether this round has gained as much as the last one did.
            left = violations * np.maximum(rates, _RATE) if n_rounds else violations
            pending = pending[(left > goal) & (pending < count)]
        self._resize(len(alphas), slowest)
        return int(pending[0]) if len(pending) else count

    def _resize(self, length: int, rate: float) -> None:
        """Choose the next run's length; the rate is about proportional to it."""
        factor = max(_RATE / max(rate, _RATE / (1 + _MOST_CHANGE)), 1 - _MOST_CHANGE)
        self.longest = min(max(round(factor * length), _SHORTEST_RUN), LONGEST_RUN)
