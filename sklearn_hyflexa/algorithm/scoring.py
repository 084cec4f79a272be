"""Step S.3: bound each block's distance from its best response."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.problem import Problem
from sklearn_hyflexa.algorithm.selection import best_newcomers, intake, union
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.typing import Floats, Indices

# The first pass adds to the first pool at most this share of an intake, and this share of all
# blocks, so that the draw still counts.
_SEEDS_OF_INTAKE, _SEEDS_OF_ALL = 1 / 2, 1 / 4


class Scores(NamedTuple):
    """Blocks, each with its error bound (the paper's E_i). A negative one is a margin to spare."""

    blocks: Indices
    values: Floats


def by_moves(layout: Layout, blocks: Indices, moves: Floats) -> Scores:
    """The paper's score: the length of each block's move to its best response."""
    return Scores(blocks, layout.lengths(blocks, moves))


class Pool:
    """The joint surrogate's score: a block's violation, over the root of its curvature.

    The pool is the draw, the working set, and the blocks that were close to moving when last seen:
    in an earlier pool, in a certificate, or in the first pass over the data.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._layout = problem, problem.term.layout
        self.blocks = self._layout.all_blocks
        self._watched: Indices | None = None
        self._sees_all = False

    def widen(self) -> None:
        """Take all blocks into the next pool, since a certificate has read them anyway."""
        self._sees_all = True

    def score(self, drawn: Indices, working_set: Indices) -> Scores:
        """Form the next pool, and score those of its blocks that are close to moving."""
        n_blocks = self._layout.n_blocks
        if self._sees_all or not self._problem.term.keeps_zeros or len(drawn) == n_blocks:
            self.blocks, self._sees_all = self._layout.all_blocks, False
        elif self._watched is None:
            return self._score_first(drawn, working_set)
        else:
            self.blocks = union(n_blocks, drawn, working_set, self._watched)
        scores = self._survey(self.blocks)
        self._watched = scores.blocks
        return scores

    def _score_first(self, drawn: Indices, working_set: Indices) -> Scores:
        """Add the first pass's strongest blocks, or others would enter in their place."""
        n_blocks, first_pass = self._layout.n_blocks, self._survey(self._layout.all_blocks)
        seeds = _SEEDS_OF_INTAKE * intake(len(working_set), self._problem.least_intake())
        room = int(min(seeds, _SEEDS_OF_ALL * n_blocks)) + len(working_set)
        strongest = first_pass.blocks[best_newcomers(first_pass.values, room)] if room else drawn
        self.blocks = union(n_blocks, drawn, working_set, strongest)
        self._watched = first_pass.blocks
        return self._survey(self.blocks)

    def _survey(self, pool: Indices) -> Scores:
        blocks, violations = self._problem.survey(pool)
        return Scores(blocks, violations / np.sqrt(self._problem.curvatures[blocks]))
