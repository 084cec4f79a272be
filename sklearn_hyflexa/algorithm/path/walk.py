"""Walks a run of alphas on one working set, and then certifies them all in one pass over X."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.joint import GOAL_SHARE, yardsticks
from sklearn_hyflexa.algorithm.linear.problem import LinearProblem
from sklearn_hyflexa.algorithm.linear.together import MOST_WORK
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.path.inspection import Anchor, Inspector
from sklearn_hyflexa.algorithm.selection import best_newcomers, intake, union
from sklearn_hyflexa.algorithm.steps import LineSearch
from sklearn_hyflexa.algorithm.surrogates import Joint
from sklearn_hyflexa.kernels.descent import Descent
from sklearn_hyflexa.kernels.model import Model
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.typing import Floats, Indices

# A run's residuals and gradients hold at most this many numbers.
_MOST_ENTRIES = 1_000_000
# A run doubles after a success, up to where its residuals bow too far to skip any block.
_FIRST_RUN, _LONGEST_RUN = 12, 32
# A run does the work of several iterations at each alpha, so a lower cap rules it out.
_ITERATIONS_IN_A_RUN = 20
# Tighter tolerances than this need the loop's correction of rounding errors.
_TIGHTEST_TOL = 1e-11
# A run that missed a block is tried again with it, this often, before the loop takes over.
_ATTEMPTS = 3


class Stretch(NamedTuple):
    """Solutions at consecutive alphas: the values of some `variables`, with all others zero."""

    variables: Indices
    solutions: Floats
    intercepts: Floats
    gaps: Floats
    objectives: Floats
    n_iters: Indices
    warning: str | None = None


class Walk:
    """For the squared loss, where the joint surrogate stays exact however far it is followed.

    Each certificate scores every block, so the next working set needs no draw. It is chosen from
    the gradient that a straight continuation of the path would reach.
    """

    def __init__(self, problem: LinearProblem, tol: float) -> None:
        assert isinstance(problem.term, SeparableTerm)
        self._problem, self._penalty, self._tol = problem, problem.term.kernel, tol
        self._layout, self._least_intake = problem.layout, problem.least_intake()
        self._inspector = Inspector(problem, tol)
        design = problem.view.design
        self._longest = min(_LONGEST_RUN, _MOST_ENTRIES // (design.n_rows + design.n_columns) + 2)
        self._length = min(_FIRST_RUN, self._longest)
        # The derivatives in alpha, of x and of the gradient.
        self._velocity, self._drift = np.zeros((2, self._layout.size))
        self._work = 0.0  # that the next run is expected to take
        self._missed = np.empty(0, np.intp)
        self._anchor: Anchor | None = None  # None while the problem itself is ahead
        problem.together.hessian.reach(tol)

    @staticmethod
    def suits(problem: LinearProblem, method: Method, alphas: Floats) -> bool:
        """Say whether a walk does what the method would."""
        term = problem.term
        return (
            isinstance(method.surrogate, Joint)
            and isinstance(method.step, LineSearch)
            and method.greediness is None
            and method.tol >= _TIGHTEST_TOL
            and (method.max_iter is None or method.max_iter >= _ITERATIONS_IN_A_RUN)
            and problem.predictions.is_quadratic
            and problem.layout.width == 1
            and term.is_separable
            and term.is_convex
            and len(alphas) > 2
            and alphas[-1] > 0
            and not len(problem.free)
        )

    def advance(self, alphas: Floats) -> Stretch | None:
        """Return certified solutions at the first few alphas; None if the loop must find one."""
        anchor = self._anchor or self._inspector.anchor_of_problem()
        for _ in range(_ATTEMPTS):
            run, blocks = self._plan(anchor, alphas)
            solutions = self._solve(anchor, run, blocks)
            if not len(solutions):
                break
            run = run[: len(solutions)]
            verdict = self._inspector.inspect(anchor, run, blocks, solutions)
            count, self._missed = len(verdict.gaps), verdict.missed[: self._room(blocks)]
            grown = min(2 * count + 2, self._longest)
            self._length = grown if count == len(run) else max(count, 2 * self._length // 3, 1)
            if verdict.anchor is not None:
                variables = self._layout.variables(blocks)
                self._learn(anchor, verdict.anchor, run[:count], variables, solutions[:count])
                intercepts = np.full((count, 1), self._problem.predictions.intercept)
                n_iters = np.ones(count, np.intp)
                return Stretch(
                    variables,
                    solutions[:count],
                    intercepts,
                    verdict.gaps,
                    verdict.objectives,
                    n_iters,
                )
            if not len(self._missed):
                break
        if self._anchor is not None:
            self._problem.place(anchor.x)
            self._problem.adopt_gradient(anchor.gradient)
        self._anchor = None
        return None

    def _room(self, support: Indices) -> int:
        return intake(len(support), self._least_intake)

    def _plan(self, anchor: Anchor, alphas: Floats) -> tuple[Floats, Indices]:
        """Return a run that is short enough for one intake of newcomers, and its working set."""
        layout, penalty = self._layout, self._penalty
        support = layout.support(anchor.x)
        room, length = self._room(support), min(self._length, len(alphas))
        while True:
            penalty.alpha = alphas[length - 1]
            gradient = anchor.gradient + (penalty.alpha - anchor.alpha) * self._drift
            violations = penalty.violations(layout.all_blocks, anchor.x, gradient)
            violations[support] = -np.inf
            if length == 1 or np.count_nonzero(violations > 0) <= room:
                break
            length = 2 * length // 3
        scores = np.maximum(violations, np.minimum(anchor.violations, 0)) / self._problem.reaches
        scores[support] = -np.inf
        newcomers = layout.all_blocks[best_newcomers(scores, room)]
        return alphas[:length], union(layout.n_blocks, support, newcomers, self._missed)

    def _solve(self, anchor: Anchor, alphas: Floats, blocks: Indices) -> Floats:
        problem, penalty, variables = self._problem, self._penalty, self._layout.variables(blocks)
        if (form := problem.together.hessian.form(blocks, self._work)) is None:
            return np.empty((0, 0))
        units = yardsticks(problem, blocks)  # at the run's last alpha, where the plan left it
        penalty.alpha, x, gradient = anchor.alpha, anchor.x[variables], anchor.gradient[variables]
        descent = Descent(Model(penalty, blocks, form.curvature, x, gradient, units), form.factor)
        goal, max_work = GOAL_SHARE * self._tol, min(MOST_WORK, 2 * form.price)
        solutions = descent.walk(alphas, self._velocity[variables], goal, max_work)
        self._work = max(self._work, 2 * descent.work)
        return solutions

    def _learn(
        self, old: Anchor, new: Anchor, alphas: Floats, variables: Indices, solutions: Floats
    ) -> None:
        """Move to a new anchor, and estimate the path's direction there."""
        if len(alphas) > 1 and (step := alphas[-1] - alphas[-2]):
            self._velocity[:] = 0
            self._velocity[variables] = (solutions[-1] - solutions[-2]) / step
        if step := new.alpha - old.alpha:
            self._drift = (new.gradient - old.gradient) / step
        self._anchor = new
