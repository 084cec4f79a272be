"""Some blocks of a problem, in a form that can be sent to the ranks that own them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.penalties.term import Box
from sklearn_hyflexa.typing import Floats, Indices

#: The owner of a block whose columns lie on several ranks.
STRADDLING = -1


class OwnedBlocks:
    """The columns and the penalty of `blocks`. Rank r has the columns from ``edges[r]`` on."""

    def __init__(self, term: SeparableTerm, blocks: Indices, edges: Indices) -> None:
        layout, variables = term.layout, term.layout.variables(blocks)
        self._columns, self._width = layout.columns(blocks), layout.width
        self._sizes = layout.sizes(blocks) // layout.width
        self._shares, self._alpha, self._weights = term.shares, term.alpha, term.weights[blocks]
        self._box = term.box and Box(*(side[variables] for side in term.box))

        # A rank is known by its first column, which is all that its `Share` knows of it.
        ranks = edges[edges.searchsorted(self._columns, "right") - 1]
        starts = np.cumsum(self._sizes) - self._sizes
        lowest, highest = np.minimum.reduceat(ranks, starts), np.maximum.reduceat(ranks, starts)
        self.owners = np.where(lowest == highest, lowest, STRADDLING)

    def columns(self, chosen: NDArray[np.bool_]) -> Indices:
        """Return the columns of the chosen blocks."""
        return self._columns[np.repeat(chosen, self._sizes)]

    def variables(self, chosen: NDArray[np.bool_]) -> Indices:
        """Return the places of the chosen blocks' variables among those of all."""
        return np.flatnonzero(np.repeat(chosen, self._sizes * self._width))

    def term(self, chosen: NDArray[np.bool_], places: Indices) -> SeparableTerm:
        """Return the penalty of the chosen blocks alone, whose columns are at `places`."""
        starts = np.concatenate([[0], np.cumsum(self._sizes[chosen])])
        box = self._box and Box(*(side[self.variables(chosen)] for side in self._box))
        layout = Layout(places, starts, self._width)
        term = SeparableTerm(layout, self._shares, self._weights[chosen], box)
        term.alpha = self._alpha
        return term

    def join(self, answers: Iterable[tuple[int, Floats]]) -> Floats:
        """Return the variables of all blocks, given those of each owner along the last axis."""
        # A rank without columns starts where the next one does.
        parts = [(owner, own) for owner, own in answers if own.size]
        owners = np.repeat(self.owners, self._sizes * self._width)
        values = np.empty((*parts[0][1].shape[:-1], len(owners)) if parts else 0)
        for owner, own in parts:
            values[..., owners == owner] = own
        return values
