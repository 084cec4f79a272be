"""Certifies the solutions at a run of alphas, for about the cost of one scan of X.

Between the run's ends the residual is nearly a straight line. A block with slack at both ends
therefore has slack all along, less what the residual's bow could use up, and need not be read.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.linear.problem import LinearProblem
from sklearn_hyflexa.algorithm.path.run import CurvedRun, SquaredRun
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.typing import Floats, Indices

# If more than this share of the blocks would have to be read anyway, all are read at once.
_MOST_SUSPECTS = 0.3


class Anchor(NamedTuple):
    """A point of the path, with the loss's slopes, and every block's gradient and violation."""

    alpha: float
    x: Floats
    slopes: Floats
    gradient: Floats
    violations: Floats


class Verdict(NamedTuple):
    """The certified start of a run, its last point, and the blocks that the rest was missing."""

    gaps: Floats
    objectives: Floats
    intercepts: Floats
    anchor: Anchor | None
    missed: Indices


class Inspector:
    """Computes each gap in double precision from X itself, whatever found the solution."""

    def __init__(self, problem: LinearProblem, tol: float) -> None:
        assert isinstance(problem.term, SeparableTerm)
        self._problem, self._penalty, self._tol = problem, problem.term.kernel, tol
        self._layout, self._design = problem.layout, problem.view.design

    def anchor_of_problem(self) -> Anchor:
        """Return the point that the problem is at."""
        problem = self._problem
        problem.refresh_all()
        slopes = problem.predictions.state.first[0]
        return self._anchor(self._penalty.alpha, problem.x, slopes, problem.gradient)

    def inspect(self, start: Anchor, alphas: Floats, blocks: Indices, solutions: Floats) -> Verdict:
        """Judge solutions that are zero outside `blocks`, which cover the support at the start."""
        layout, predictions = self._layout, self._problem.predictions
        variables = layout.variables(blocks)
        kind = SquaredRun if predictions.is_quadratic else CurvedRun
        run = kind(predictions, self._design.combine(layout.columns(blocks), solutions))
        slopes = run.slopes

        def anchor_at(index: int, gradient: Floats | None) -> Anchor:
            x = np.zeros(layout.size)
            x[variables] = solutions[index]
            return self._anchor(alphas[index], x, slopes[index], gradient)

        suspects, end = layout.all_blocks, None
        margins = self._bow(start, alphas, slopes) * self._problem.reaches
        if len(alphas) > 2 and (start.violations > -margins).mean() < _MOST_SUSPECTS:
            end = anchor_at(-1, None)
            is_suspect = np.maximum(start.violations, end.violations) >= -margins
            is_suspect[blocks] = True
            suspects = is_suspect.nonzero()[0]
        gradients = self._design.correlate(layout.columns(suspects), slopes)
        places = layout.variables(suspects).searchsorted(variables)
        penalties, scales, gaps = self._penalty.along_path(
            alphas, blocks, solutions, suspects, places, gradients
        )
        gaps += run.gaps(scales)
        objectives = run.losses + penalties
        allowed = np.maximum(self._tol * objectives, self._problem.floor(0.0))
        is_certified = (gaps <= allowed) & np.isfinite(objectives)

        count, missed = len(alphas), blocks[:0]
        if not is_certified.all():
            count = int(is_certified.argmin())
            missed = self._missed(alphas[count:], blocks, suspects, gradients[count:])
        if count and (end is None or count < len(alphas)):
            end = anchor_at(count - 1, gradients[count - 1].copy() if end is None else None)
        intercepts = run.intercepts[:count, None]
        return Verdict(gaps[:count], objectives[:count], intercepts, end if count else None, missed)

    def _anchor(self, alpha: float, x: Floats, slopes: Floats, gradient: Floats | None) -> Anchor:
        blocks, self._penalty.alpha = self._layout.all_blocks, alpha
        if gradient is None:
            gradient = self._problem.view.correlate(blocks, slopes[None])
        return Anchor(alpha, x, slopes, gradient, self._penalty.violations(blocks, x, gradient))

    def _bow(self, start: Anchor, alphas: Floats, slopes: Floats) -> float:
        """Return the farthest that the slopes stray from the straight line between the ends."""
        if not start.alpha >= alphas[0] > alphas[-1]:
            return np.inf
        shares = (start.alpha - alphas) / (start.alpha - alphas[-1])
        strays = slopes - start.slopes - shares[:, None] * (slopes[-1] - start.slopes)
        squares = (strays * strays) @ self._problem.predictions.inverse_weights
        return float(squares.max() ** 0.5)

    def _missed(
        self, alphas: Floats, blocks: Indices, suspects: Indices, gradients: Floats
    ) -> Indices:
        """Return the blocks outside the working set that should have moved, the earliest first."""
        zeros, missed = np.zeros(gradients.shape[1]), []
        is_new = np.ones(len(suspects), bool)
        is_new[suspects.searchsorted(blocks)] = False
        for index in sorted({0, len(alphas) // 2, len(alphas) - 1}):
            self._penalty.alpha = alphas[index]
            violates = self._penalty.violations(suspects, zeros, gradients[index]) > 0
            missed.append(suspects[violates & is_new])
            is_new &= ~violates
        return np.concatenate(missed)
