"""The gradient of a linear model, read from X only where screening cannot rule a block out."""

from __future__ import annotations

from collections import deque
from math import inf

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.kernels.loss import invert_weights
from sklearn_hyflexa.kernels.screening import Screen
from sklearn_hyflexa.losses.predictions import Predictions
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.typing import Floats, Indices

# Screening takes as long as reading this many entries for each row, and this many for each block.
# Dense entries are read this many times as fast.
_COST_PER_ROW, _COST_PER_BLOCK, _DENSE_SPEED = 16, 30, 4
# If more than this share of the blocks has to be read anyway, a scan of all serves later ones too.
_MOST_SUSPECTS = 0.4
# A column sees about 1 / sqrt(d) of a change in d dimensions. A guess allows this many times that.
# Real columns are related, so it counts on no more dimensions than the second.
_GUESS, _MOST_DIMENSIONS = 3.0, 2000
# A guess also reads the blocks that would move at this share of alpha, as they soon may.
_NEARLY = 0.9
# On fewer entries screening saves nothing, and a guess would tell weighted rows from repeated ones.
_FEW_ENTRIES = 10_000


class Gradients:
    """`values` has the latest gradient of each block, which is current if it has been read here."""

    def __init__(self, view: BlockDesign, predictions: Predictions, values: Floats) -> None:
        self._view, self._predictions, self.values = view, predictions, values
        self._layout, self._design = view.layout, view.design
        self._read_at, self._now = np.zeros(view.layout.n_blocks, np.int32), 0
        self._are_all_current = True
        self._screen: Screen | None = None
        self._scans: deque[tuple[Floats, Floats]] = deque(maxlen=Screen.rank)
        self._may_screen = self._is_worth_screening(view.layout.n_blocks, inf)
        if self._may_screen:
            self._scans.append((predictions.state.first, values.copy()))

    def outdate(self) -> None:
        """Take note that the predictions have moved."""
        self._now, self._are_all_current = (self._now + 1) % 2**31, False

    def adopt(self, blocks: Indices, values: Floats, is_current: bool = True) -> None:
        """Accept the gradient of some blocks, found by other means, here or close by."""
        self.values[self._layout.variables(blocks)] = values
        self._read_at[blocks] = self._now if is_current else -1
        is_all = len(blocks) == len(self._read_at)
        self._are_all_current = is_current and (self._are_all_current or is_all)

    def adopt_scan(self, slopes: Floats, values: Floats, is_current: bool = True) -> None:
        """Accept the gradient of all blocks at a dual point, from which others can be bounded."""
        self.values[:] = values
        self._read_at[:], self._are_all_current = self._now if is_current else -1, is_current
        if self._screen is not None:
            self._screen.remember(slopes, values)
        elif self._may_screen:
            self._scans.append((slopes.copy(), values))

    def read(self, blocks: Indices) -> None:
        """Make the gradient of these blocks current."""
        if self._are_all_current:
            return
        self._read(blocks, self._are_stale(blocks))

    def _read(self, blocks: Indices, is_stale: NDArray[np.bool_]) -> None:
        n_stale, slopes = np.count_nonzero(is_stale), self._predictions.state.first
        if 2 * n_stale > len(blocks) == self._layout.n_blocks:
            self.adopt_scan(slopes, self._view.correlate(blocks, slopes))
        elif n_stale:
            self.adopt(stale := blocks[is_stale], self._view.correlate(stale, slopes))

    def refresh(self, term: Term, x: Floats, blocks: Indices, is_guess: bool = False) -> Indices:
        """Read those of the blocks that may be in motion, and return all that are current."""
        if self._are_all_current:
            return blocks
        n_blocks, suspects = self._layout.n_blocks, blocks
        if not (n_stale := int(np.count_nonzero(is_stale := self._are_stale(blocks)))):
            return blocks
        if self._is_worth_screening(n_stale):
            alphas, doubt = np.array([term.alpha]), 1.0
            if is_guess:
                dimensions = min(self._design.n_rows, self._design.n_columns, _MOST_DIMENSIONS)
                size = self._layout.n_columns / n_blocks
                deviations = _GUESS + (size**0.5 - 1) / 2  # a group's columns all add to its norm
                alphas, doubt = _NEARLY * alphas, min(deviations / (dimensions * size) ** 0.5, 1.0)
            slopes = self._predictions.state.first[None]
            suspects = self.suspects(term, x, blocks[is_stale], slopes, alphas, doubt)
        if len(suspects) >= n_stale or (
            len(suspects) > _MOST_SUSPECTS * n_blocks and len(blocks) == n_blocks
        ):
            self._read(blocks, is_stale)
            return blocks
        self.read(suspects)
        return blocks[~self._are_stale(blocks)]

    def _are_stale(self, blocks: Indices) -> NDArray[np.bool_]:
        is_all = len(blocks) == len(self._read_at)
        return np.not_equal(self._read_at if is_all else self._read_at[blocks], self._now)

    def suspects(
        self,
        term: Term,
        x: Floats,
        blocks: Indices,
        slopes: Floats,
        alphas: Floats,
        doubt: float = 1,
    ) -> Indices:
        """Return the blocks that are not zero, or might not stay so at these dual points."""
        is_worth_it = self._is_worth_screening(len(blocks), len(alphas))
        if not (is_worth_it and isinstance(term, SeparableTerm)):
            return blocks
        return self._get_screen().suspects(term.kernel, blocks, x, slopes, alphas, doubt)

    def _is_worth_screening(self, n_blocks: int, n_points: float = 1) -> bool:
        design = self._design
        speed = 1 if design.is_sparse else _DENSE_SPEED
        cost = _COST_PER_ROW * design.n_rows + _COST_PER_BLOCK * n_blocks / n_points + _FEW_ENTRIES
        return design.n_entries * n_blocks / self._layout.n_blocks > speed * cost

    def _get_screen(self) -> Screen:
        if self._screen is None:
            layout, norms = self._layout, self._view.block_norms()
            # How far each block's gradient can move, as the loss's derivatives move by one.
            reaches = np.sqrt(norms if layout.is_scalar else norms * np.diff(layout.starts))
            metric = np.sqrt(invert_weights(self._predictions.weights))
            self._screen = Screen(reaches, metric, layout.width, layout.size)
            while self._scans:
                self._screen.remember(*self._scans.popleft())
        return self._screen
