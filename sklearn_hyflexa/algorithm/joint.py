"""The fast default: the support and the best newcomers are solved together."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.problem import EPSILON, NOISE, Line, Measure, Move, Problem
from sklearn_hyflexa.algorithm.schedule import Schedule
from sklearn_hyflexa.algorithm.scoring import Pool, Scores
from sklearn_hyflexa.algorithm.selection import best_newcomers, greedy, intake
from sklearn_hyflexa.algorithm.solver import Solver
from sklearn_hyflexa.typing import Floats, Indices

# The gap is about twice the largest relative violation, times the penalty.
GOAL_SHARE = 0.3
# How far one solve lowers the violation: while the working set is still wrong; once it is nearly
# right, on an approximate model; and on an exact one. Each solve gains the last factor at least.
_WHILE_GROWING, _IF_APPROXIMATE, _IF_EXACT, _AT_LEAST = 0.15, 0.1, 1e-6, 0.3
# The working set is nearly right when no more than this share of it, and a few, have yet to enter.
_NEARLY_RIGHT, _FEW = 0.05, 2
# A step that promises this share of the objective is still far from the solution.
_LARGE_GAIN = 0.01
# A block whose penalty is below the first share of its natural gradient counts as unpenalised. Its
# violation is measured against the second share.
_UNPENALISED, _FREE_YARDSTICK = 1e-9, 1e-2


def yardsticks(problem: Problem, blocks: Indices) -> Floats:
    """Return the violation at which each block's share of the gap would equal the objective."""
    strengths = problem.term.strengths(blocks)
    natural = np.sqrt(problem.curvatures[blocks]) * (problem.steepness or 1.0)
    return np.where(strengths > _UNPENALISED * natural, strengths, _FREE_YARDSTICK * natural)


class JointSolver(Solver):
    """Keeps a working set: the support, and the newcomers that score best."""

    max_iter = 10_000
    patience = 10

    def __init__(self, problem: Problem, greediness: float | None, tol: float) -> None:
        self._problem, self._greediness = problem, greediness
        self._layout, self._least_intake = problem.term.layout, problem.least_intake()
        self._pool, self._schedule = Pool(problem), Schedule(problem, tol)
        self._selected = self._layout.support(problem.x)
        self._may_be_trapped = False

    def score(self, drawn: Indices) -> Scores:
        self._n_drawn = len(drawn)
        return self._pool.score(drawn, self._selected)

    def select(self, scores: Scores) -> Indices:
        term, support = self._problem.term, self._layout.support(self._problem.x)
        chosen = np.zeros(len(scores.blocks), bool)
        chosen[scores.blocks.searchsorted(support)] = True
        outsiders = (~chosen).nonzero()[0]
        values = scores.values[outsiders]
        self._n_support, self._n_entering = len(support), int(np.count_nonzero(values > 0))
        if not term.keeps_zeros or self._may_be_trapped:
            chosen[:] = True
        elif self._greediness is not None:
            chosen[outsiders] = greedy(values, self._greediness)
        elif term.is_separable:
            room = intake(len(support), self._least_intake)
            chosen[outsiders[best_newcomers(values, room)]] = True
        else:  # blocks may be able to leave zero only all together
            chosen[:] = True
        self._selected, self._scores = scores.blocks[chosen], scores.values[chosen]
        return self._pool.blocks if self._greediness == 0 else self._selected

    def solve(self, selected: Indices) -> Line:
        problem, selected = self._problem, self._selected  # without those that are far from moving
        units = yardsticks(problem, selected)
        start = float((self._scores * self._pool.roots[selected] / units).max(initial=0))
        if not start > 0:
            return problem.line(Move(selected, problem.x[self._layout.variables(selected)]))
        goal = max(GOAL_SHARE * self._schedule.aim, self._reduction(start) * start)
        goal = min(goal, _AT_LEAST * start)
        return problem.line(problem.solve_jointly(selected, units, start, goal))

    def _reduction(self, start: float) -> float:
        if self._n_entering > (_NEARLY_RIGHT * self._n_support + _FEW if self._n_support else 0):
            return _WHILE_GROWING
        if self._problem.is_quadratic and self._n_support:
            return _IF_EXACT
        return min(_IF_APPROXIMATE, float(start**0.5))  # Newton's method gains ever more

    def step(self, line: Line, size: float) -> float:
        # With no proximal weight to adapt, a step rule that overshoots is cut short instead.
        while size and not line.change(size) <= 0:
            size = size / 2 if size > EPSILON else 0.0
        if size:
            line.take(size)
        if size == 1 and -line.descent > _LARGE_GAIN * abs(self._problem.objective):
            self._problem.extend()
        self.leaves_remnants = size != 1
        # Where the selected blocks are at rest, the others may be able to leave zero only together.
        is_idle = not (size and line.descent < -NOISE * abs(self._problem.objective))
        self._may_be_trapped = is_idle and not self._problem.term.is_separable
        return size

    def wants_certificate(self) -> bool:
        is_due = self._schedule.is_due(self._n_drawn, self._selected, self._n_entering > 0)
        self.estimated_error = self._schedule.estimated_error
        if is_due:
            self._pool.widen()
        return is_due

    def wants_to_polish(self, measure: Measure) -> bool:
        return self._schedule.wants_to_polish(measure)
