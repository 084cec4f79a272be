"""The proximal weight of the block-by-block surrogates."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.algorithm.problem import Line, Problem
from sklearn_hyflexa.typing import Floats, Indices

# FLEXA's published rule.
_FIRST_FACTOR = 0.5
_FALLS_TO_HALVE = 10
_MOST_CHANGES = 100
# Small draws would spend all the changes in the first epochs, while the curvature is still falling.
# So each change in the second half makes the next run of falls longer, by this factor.
_RUN_GROWTH = 1.2
# A step that gains less than this share of its first-order promise has all but jumped across the
# valley. The objective does fall, but such steps can swing to and fro without end.
_LEAST_GAIN = 0.05


class FixedTau:
    """One weight for all blocks, which never changes."""

    def __init__(self, tau: float) -> None:
        self._tau = tau

    def of(self, blocks: Indices) -> Floats:
        """Return the weight of each block, or of each of the blocks' variables."""
        return np.full(len(blocks), self._tau)

    def in_common_units(self, variables: Indices, moves: Floats) -> Floats:
        """Return the moves of these variables, so that they can be compared."""
        return moves

    def accepts(self, line: Line, size: float) -> bool:
        """Learn from a step, and say whether to take it."""
        return True


class AdaptiveTau(FixedTau):
    """A common factor of each column's own curvature, so that no column's scale matters.

    The factor doubles when a step would not lower the objective, and halves after a run of falls.
    Once the changes are spent it no longer halves, so it settles after finitely many doublings.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(_FIRST_FACTOR)
        self._layout = layout = problem.term.layout
        self._curvatures = problem.fine_curvatures()
        self._is_by_block = len(self._curvatures) == layout.n_blocks
        self._roots = np.sqrt(self._curvatures)
        if self._is_by_block:
            self._roots = layout.repeat(layout.all_blocks, self._roots)
        self._n_falls = self._n_changes = 0
        self._run = float(_FALLS_TO_HALVE)

    def of(self, blocks: Indices) -> Floats:
        places = blocks if self._is_by_block else self._layout.variables(blocks)
        return self._tau * self._curvatures[places]

    def in_common_units(self, variables: Indices, moves: Floats) -> Floats:
        return moves * self._roots[variables]

    def accepts(self, line: Line, size: float) -> bool:
        if not (size and line.descent < 0):
            # The move is rounding error, which a small weight magnifies.
            if self._tau < _FIRST_FACTOR and line.direction.any():
                self._change(2.0)
            return False
        change = line.change(size)
        # A line search always gives a fall, so a step that it cut short counts as a failure.
        was_cut = size < 0.5 and size * line.curvature > -line.descent / 4
        if was_cut or not change < _LEAST_GAIN * size * line.descent:
            self._change(2.0)
        else:
            self._n_falls += 1
            if self._n_falls >= self._run and self._n_changes < _MOST_CHANGES:
                self._change(0.5)
        return change < 0

    def _change(self, factor: float) -> None:
        self._tau *= factor
        self._n_falls = 0
        self._n_changes += 1
        if 2 * self._n_changes > _MOST_CHANGES:
            self._run *= _RUN_GROWTH
