"""Finds the solutions at a run of alphas, on one working set and one Hessian."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.joint import GOAL_SHARE, yardsticks
from sklearn_hyflexa.algorithm.linear.forms.base import Form
from sklearn_hyflexa.algorithm.linear.problem import LinearProblem
from sklearn_hyflexa.algorithm.linear.together import most_work
from sklearn_hyflexa.algorithm.path.inspection import Anchor
from sklearn_hyflexa.kernels.descent import Descent
from sklearn_hyflexa.kernels.model import Model
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.typing import Floats, Indices

# The residuals of a longer run bow too far for its certificate to skip any block.
LONGEST_RUN = 32


def work_allowed(form: Form) -> float:
    """Return the work after which a run gives up, or had better buy a Gram matrix."""
    return min(most_work(form), 2 * form.price)


class Tracer:
    """Follows the joint surrogate, which for the squared loss is exact however far it goes."""

    def __init__(self, problem: LinearProblem, tol: float) -> None:
        assert isinstance(problem.term, SeparableTerm)
        self._problem, self._penalty = problem, problem.term.kernel
        self._goal = GOAL_SHARE * tol
        self._work = 0.0  # that the next run is expected to take
        #: The most alphas that the next run should have.
        self.longest = LONGEST_RUN
        problem.together.hessian.reach(tol)

    def trace(self, anchor: Anchor, velocity: Floats, alphas: Floats, blocks: Indices) -> Floats:
        """Return the blocks' variables at the first few alphas, one row an alpha.

        `velocity` estimates the derivative of x in alpha, at the anchor.
        """
        if (posed := self._pose(anchor, alphas, blocks)) is None:
            return np.empty((0, 0))
        descent, form = posed
        variables = self._problem.layout.variables(blocks)
        solutions = descent.walk(alphas, velocity[variables], self._goal, work_allowed(form))
        self._work = max(self._work, 2 * descent.work)  # a Gram matrix serves later runs too
        return solutions

    def _pose(self, anchor: Anchor, alphas: Floats, blocks: Indices) -> tuple[Descent, Form] | None:
        """Return a descent from the anchor, and its Hessian, if that fits in memory."""
        problem, penalty = self._problem, self._penalty
        if (form := problem.together.hessian.form(blocks, self._work)) is None:
            return None
        penalty.alpha = alphas[-1]
        units, variables = yardsticks(problem, blocks), problem.layout.variables(blocks)
        penalty.alpha, x, gradient = anchor.alpha, anchor.x[variables], anchor.gradient[variables]
        model = Model(penalty, blocks, form.curvature, x, gradient, units)
        return Descent(model, form.factor), form
