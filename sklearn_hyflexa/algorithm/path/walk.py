"""Walks a run of alphas on one working set, and then certifies them all in one pass over X."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.linear.problem import LinearProblem
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.path.correction import CorrectingTracer
from sklearn_hyflexa.algorithm.path.inspection import Anchor, Inspector
from sklearn_hyflexa.algorithm.path.trace import Tracer
from sklearn_hyflexa.algorithm.selection import best_newcomers, intake, union
from sklearn_hyflexa.algorithm.steps import LineSearch
from sklearn_hyflexa.algorithm.surrogates import Joint
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.typing import Floats, Indices

# A run's residuals and gradients hold at most this many numbers.
_MOST_ENTRIES = 1_000_000
# The first run has this many alphas, and each success doubles that.
_FIRST_RUN = 12
# A run does the work of several iterations at each alpha, so a lower cap rules it out.
_ITERATIONS_IN_A_RUN = 20
# Tighter tolerances than this need the loop's correction of rounding errors.
_TIGHTEST_TOL = 1e-11
# A run that missed a block is tried again with it, this often, before the loop takes over.
_ATTEMPTS = 3
# After this many failures, the loop gets twice as many alphas to itself with each further one.
_FORGIVEN = 2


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
    """Plans each run, has it traced and inspected, and learns the path's direction from it.

    Each certificate scores every block, so the next working set needs no draw. It is chosen from
    the gradient that a straight continuation of the path would reach.
    """

    def __init__(self, problem: LinearProblem, tol: float) -> None:
        assert isinstance(problem.term, SeparableTerm)
        self._problem, self._penalty = problem, problem.term.kernel
        self._layout, self._least_intake = problem.layout, problem.least_intake()
        self._inspector = Inspector(problem, tol)
        kind = Tracer if problem.predictions.is_quadratic else CorrectingTracer
        self._tracer = kind(problem, tol)
        design = problem.view.design
        self._longest = _MOST_ENTRIES // (design.n_rows + design.n_columns) + 2
        self._length = _FIRST_RUN
        # The derivatives in alpha, of x and of the gradient.
        self._velocity, self._drift = np.zeros((2, self._layout.size))
        self._missed = np.empty(0, np.intp)
        self._anchor: Anchor | None = None  # None while the problem itself is ahead
        self._n_failures = self._rest = 0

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
            and (problem.predictions.is_quadratic or CorrectingTracer.suits(problem))
            and problem.layout.width == 1
            and term.is_separable
            and term.is_convex
            and len(alphas) > 2
            and alphas[-1] > 0
            and not len(problem.free)
        )

    def advance(self, alphas: Floats) -> Stretch | None:
        """Return certified solutions at the first few alphas; None if the loop must find one."""
        if self._rest:
            self._rest -= 1
            return None
        anchor = self._anchor or self._inspector.anchor_of_problem()
        for _ in range(_ATTEMPTS):
            self._length = min(self._length, self._longest, self._tracer.longest)
            run, blocks = self._plan(anchor, alphas)
            solutions = self._tracer.trace(anchor, self._velocity, run, blocks)
            if not len(solutions):
                break
            run = run[: len(solutions)]
            verdict = self._inspector.inspect(anchor, run, blocks, solutions)
            count, self._missed = len(verdict.gaps), verdict.missed[: self._room(blocks)]
            shrunk = max(count, 2 * self._length // 3, 1)
            self._length = 2 * count + 2 if count == len(run) else shrunk
            if verdict.anchor is not None:
                variables = self._layout.variables(blocks)
                self._learn(anchor, verdict.anchor, run[:count], variables, solutions[:count])
                n_iters = np.ones(count, np.intp)
                return Stretch(
                    variables,
                    solutions[:count],
                    verdict.intercepts,
                    verdict.gaps,
                    verdict.objectives,
                    n_iters,
                )
            if not len(self._missed):
                break
        if self._problem.x is not anchor.x:
            self._problem.place(anchor.x)
            self._problem.adopt_gradient(anchor.gradient)
        self._anchor, self._rest = None, int(2 ** (self._n_failures - _FORGIVEN))
        self._n_failures += 1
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
