"""The paper's method: each selected block is solved apart from the others."""

from __future__ import annotations

from math import ceil
from typing import Protocol

import numpy as np

from sklearn_hyflexa.algorithm.problem import Line, Problem
from sklearn_hyflexa.algorithm.scoring import Scores, by_moves
from sklearn_hyflexa.algorithm.selection import greedy
from sklearn_hyflexa.algorithm.solver import Selection, Solver
from sklearn_hyflexa.algorithm.tau import FixedTau
from sklearn_hyflexa.precision import NOISE
from sklearn_hyflexa.subproblems.base import Move
from sklearn_hyflexa.typing import Floats, Indices

# A certificate reads every block. It is due once the draws have read this many times as much.
_SCANS_TO_CERTIFY = 4
# In an epoch, even the rarest block is drawn once on average. These many may pass without any
# progress, and these many in all. The last cap bounds the history's memory.
_IDLE_EPOCHS, _MOST_EPOCHS, _MOST_ITERATIONS = 400, 100_000, 10_000_000
# Step S.4 asks for errors in proportion to the step size, so that their sum stays finite.
_ACCURACY = 1e-8


class BlockModel(Protocol):
    """A model of F in each block."""

    def _respond(self, problem: Problem, blocks: Indices, taus: Floats, accuracy: float) -> Floats:
        """Return each block's best response (the paper's x hat)."""

    def _bound(self, tau: float, curvature: float) -> float:
        """Return the model's curvature, given that of F."""


class BlockwiseSolver(Solver):
    """Scores a block by the length of its move to its best response."""

    def __init__(
        self, problem: Problem, model: BlockModel, tau: FixedTau, greediness: float, share: float
    ) -> None:
        self._problem, self._model, self._tau = problem, model, tau
        self._greediness, self._share = greediness, share
        self._layout = problem.term.layout
        self._targets = problem.x.copy()  # valid for the blocks just scored
        self._accuracy = _ACCURACY
        self._n_steps = self._n_drawn = 0  # since the last certificate
        self._drawn = self._layout.all_blocks[:0]  # in this iteration
        self._no_move = problem.line(Move(self._drawn, problem.x[:0]))
        self.max_iter = ceil(min(_MOST_EPOCHS / share, _MOST_ITERATIONS))

    def score(self, drawn: Indices) -> Scores:
        """Score only the blocks that are not at rest: the others would not move."""
        self._drawn = drawn
        blocks, violations = self._problem.refresh(drawn)
        restless = blocks[violations > 0]
        if not len(restless):
            return Scores(restless, violations[:0])
        variables, taus = self._layout.variables(restless), self._tau.of(restless)
        targets = self._model._respond(self._problem, restless, taus, self._accuracy)
        self._targets[variables] = targets
        moves = self._tau.in_common_units(variables, targets - self._problem.x[variables])
        return by_moves(self._layout, restless, moves)

    def select(self, scores: Scores) -> Selection:
        if not self._greediness:
            return Selection(len(self._drawn), scores)
        if len(scores.blocks) > 1:
            is_chosen = greedy(scores.values, self._greediness)
            scores = Scores(scores.blocks[is_chosen], scores.values[is_chosen])
        return Selection(len(scores.blocks), scores)

    def solve(self, selected: Selection) -> Line:
        if not len(movers := selected.movers.blocks):
            return self._no_move
        return self._problem.line(Move(movers, self._targets[self._layout.variables(movers)]))

    def step(self, line: Line, size: float) -> float:
        if line is self._no_move:
            return size
        if not (self._tau.accepts(line, size) and size):
            return 0.0
        line.take(size)
        self._accuracy = _ACCURACY * size
        return size

    def wants_certificate(self) -> bool:
        self._n_steps += 1
        self._n_drawn += len(self._drawn)
        if self._n_drawn < _SCANS_TO_CERTIFY * self._layout.n_blocks:
            return False
        self.patience = ceil(_IDLE_EPOCHS / (self._share * self._n_steps))
        self._n_steps = self._n_drawn = 0
        return True


class CoupledSolver(BlockwiseSolver):
    """For a penalty that is not separable, where a block may be unable to move on its own.

    The selected blocks take their part of a proximal step on all of x, for which the blocks not
    drawn lend their last gradient. Where that is no descent, every block takes the step.
    """

    def score(self, drawn: Indices) -> Scores:
        self._drawn = drawn
        self._problem.refresh(drawn)
        return Scores(drawn, self._step_everywhere()[drawn])

    def _step_everywhere(self) -> Floats:
        """Find the targets of all blocks, which share one weight; return the moves' lengths."""
        blocks = self._layout.all_blocks
        tau, curvature = self._tau.of(blocks).max(), self._problem.curvatures.max()
        self._weight = self._model._bound(float(tau), float(curvature))
        self._targets, lengths = self._problem.respond(blocks, np.full(len(blocks), self._weight))
        return lengths

    def solve(self, selected: Selection) -> Line:
        problem, blocks = self._problem, self._layout.all_blocks
        variables, target = self._layout.variables(selected.movers.blocks), problem.x.copy()
        target[variables] = self._targets[variables]
        line = problem.line(Move(blocks, target))
        # The whole step's descent is at least `weight * |direction|^2`.
        needed = self._weight * float(line.direction @ line.direction) / 2
        if line.descent < -max(needed, NOISE * problem.penalty_value):
            return line
        problem.refresh(blocks)
        lengths = self._step_everywhere()
        return problem.line(Move(blocks, self._targets, self._weight * float(lengths @ lengths)))
