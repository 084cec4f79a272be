"""The default: a working-set method. The support and the best newcomers are solved together."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.problem import Line, Measure, Problem
from sklearn_hyflexa.algorithm.schedule import Schedule
from sklearn_hyflexa.algorithm.scoring import Pool, Scores
from sklearn_hyflexa.algorithm.selection import best_newcomers, greedy, intake
from sklearn_hyflexa.algorithm.solver import Selection, Solver
from sklearn_hyflexa.precision import EPSILON, NOISE
from sklearn_hyflexa.subproblems.base import Accuracy, Move
from sklearn_hyflexa.typing import Indices

# How far one solve lowers the violation: while the working set is still wrong, and afterwards.
_WHILE_GROWING, _ONCE_SETTLED = 0.15, 0.1
# The working set has settled when no more than this share of it, and a few, have yet to enter.
_SETTLED, _FEW = 0.05, 2
# A working set with this share of the blocks takes the rest, which spares an iteration. Once it
# has had them all, the second share is enough, since they are paid for.
_NEARLY_ALL = 0.9, 0.5
# The most Newton steps on one working set, after which the loop has a look.
_MOST_STEPS = 40


def is_capped(max_iter: int | None) -> bool:
    """Say whether a caller allows so few iterations that each should be a single Newton step."""
    return max_iter is not None and max_iter < _MOST_STEPS


class JointSolver(Solver):
    """Keeps a working set: the support, and the newcomers that score best."""

    max_iter = 10_000
    patience = 10

    def __init__(
        self, problem: Problem, greediness: float | None, tol: float, max_iter: int | None
    ) -> None:
        self._max_steps = 1 if is_capped(max_iter) else _MOST_STEPS
        self._problem, self._greediness = problem, greediness
        self._layout, self._least_intake = problem.term.layout, problem.least_intake()
        self._pool, self._schedule = Pool(problem), Schedule(problem, tol)
        self._working_set = self._layout.support(problem.x)
        self._may_be_trapped = False

    def score(self, drawn: Indices) -> Scores:
        self._n_drawn = len(drawn)
        return self._pool.score(drawn, self._working_set)

    def select(self, scores: Scores) -> Selection:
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
            if self._should_take_rest(int(np.count_nonzero(chosen))):
                values = np.zeros(self._layout.n_blocks)
                values[scores.blocks] = scores.values
                scores, chosen = Scores(self._layout.all_blocks, values), np.ones(len(values), bool)
        else:  # blocks may be able to leave zero only all together
            chosen[:] = True
        self._working_set = scores.blocks[chosen]
        count = len(self._pool.blocks if self._greediness == 0 else self._working_set)
        return Selection(count, Scores(self._working_set, scores.values[chosen]))

    def _should_take_rest(self, n_chosen: int) -> bool:
        problem, n_blocks = self._problem, self._layout.n_blocks
        is_most = n_chosen > _NEARLY_ALL[len(self._working_set) == n_blocks] * n_blocks
        is_cheap = problem.is_solved_whole or (is_most and problem.reuses_working_set)
        return is_cheap and n_chosen < self._n_drawn == n_blocks

    def solve(self, selected: Selection) -> Line:
        problem, (blocks, scores) = self._problem, selected.movers
        worst = float(scores.max(initial=0))
        if not (worst > 0 or (problem.looks_ahead and len(blocks))):
            return problem.line(Move(blocks, problem.x[self._layout.variables(blocks)]))
        has_all = len(blocks) == self._layout.n_blocks and self._max_steps > 1
        is_settled = has_all or self._n_entering <= (
            _SETTLED * self._n_support + _FEW if self._n_support else 0
        )
        reduction = _WHILE_GROWING
        if is_settled and worst > 0:  # Newton's method gains ever more
            reduction = min(_ONCE_SETTLED, (worst / (problem.steepness or worst)) ** 0.5 * 10)
        accuracy = Accuracy(reduction, self._schedule.aim, is_settled, self._max_steps)
        return problem.line(problem.solve_jointly(blocks, accuracy))

    def step(self, line: Line, size: float) -> float:
        # With no proximal weight to adapt, a step rule that overshoots is cut short instead.
        while size and not line.change(size) <= 0:
            size = size / 2 if size > EPSILON else 0.0
        if size:
            line.take(size)
        self.stops_short = size != 1
        # Where the selected blocks are at rest, the others may be able to leave zero only together.
        is_idle = not (size and line.descent < -NOISE * abs(self._problem.objective))
        self._may_be_trapped = is_idle and not self._problem.term.is_separable
        return size

    def wants_certificate(self) -> bool:
        is_due = self._schedule.is_due(self._n_drawn, self._working_set, self._n_entering > 0)
        self.estimated_error = self._schedule.estimated_error
        if is_due:
            self._pool.widen()
        return is_due

    def wants_to_polish(self, measure: Measure) -> bool:
        return self._schedule.wants_to_polish(measure)
