"""Rank 0's copy of the columns that have been selected, so that each is sent only once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from sklearn_hyflexa.designs.base import Summary
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.designs.slots import Slots
from sklearn_hyflexa.designs.storage import make_design
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Indices, Matrix

# Columns travel in batches of about this size, so that no rank needs much room to send them.
_BATCH_BYTES = 2**24
# Dense storage grows by this factor. Room that is never written takes no memory.
_GROWTH = 16


def batches(items: Indices, n_bytes: int) -> list[Indices]:
    """Deal out items that go by rank, so that each batch draws on all ranks alike."""
    n_batches = min(n_bytes // _BATCH_BYTES + 1, len(items))
    return [items[first::n_batches] for first in range(n_batches)]


class DenseStore:
    """Dense columns, with room for more."""

    def __init__(self, shape: tuple[int, int], dtype: np.dtype[Any], budget: float) -> None:
        n_rows, n_columns = shape
        self.sizes = np.broadcast_to(n_rows * dtype.itemsize, n_columns)  # of each column, in bytes
        self._most_columns = int(min(budget / self.sizes[0], n_columns))
        self._storage = self.matrix = np.empty((n_rows, 0), dtype, order="F")

    def append(self, pieces: list[Matrix]) -> None:
        """Add these matrices' columns at the end."""
        n_rows, n_old = self.matrix.shape
        width = n_old + sum(piece.shape[1] for piece in pieces)
        if width > self._storage.shape[1]:
            capacity = max(min(_GROWTH * width, self._most_columns), width)
            self._storage = np.empty((n_rows, capacity), self.matrix.dtype, order="F")
            self._storage[:, :n_old] = self.matrix
        self.matrix = self._storage[:, :width]
        np.concatenate(pieces, axis=1, out=self.matrix[:, n_old:])

    def keep(self, places: Indices) -> None:
        """Drop all columns but those at these increasing places."""
        for new, old in enumerate(places):  # one by one, since a second copy may not fit
            self._storage[:, new] = self._storage[:, old]
        self.matrix = self._storage[:, : len(places)]


class SparseStore:
    """Sparse columns, of which the whole matrix's have `counts` entries."""

    def __init__(self, n_rows: int, counts: Indices, dtype: np.dtype[Any]) -> None:
        self.sizes = counts * (dtype.itemsize + 4) + 4  # with 32-bit indices
        self.matrix = sparse.csc_matrix((n_rows, 0), dtype=dtype)

    def append(self, pieces: list[Matrix]) -> None:
        """Add these matrices' columns at the end."""
        blocks = [self.matrix, *map(sparse.csc_matrix, pieces)]
        self.matrix = sparse.hstack(blocks, "csc", self.matrix.dtype)

    def keep(self, places: Indices) -> None:
        """Drop all columns but those at these increasing places."""
        self.matrix = self.matrix[:, places]


class Gathered:
    """At most `budget` bytes of columns. `fetch` brings increasing ones, in a piece a rank."""

    def __init__(
        self,
        store: DenseStore | SparseStore,
        budget: float,
        fetch: Callable[[Indices], list[Matrix]],
        team: Team,
    ) -> None:
        self._store, self._budget, self._fetch, self._team = store, budget, fetch, team
        self._slots = Slots(len(store.sizes))
        self._design: LocalDesign | None = None

    def transform(self, summary: Summary) -> None:
        """Adopt the means and scales of the whole matrix's columns."""
        self._summary, self._design = summary, None

    def has_room(self, columns: Indices) -> bool:
        """Say whether these columns fit in the budget."""
        return bool(self._store.sizes[columns].sum() <= self._budget)

    def find(self, columns: Indices) -> tuple[LocalDesign, Indices] | None:
        """Return a design that has these columns, and their places in it, if all are here."""
        if (places := self._slots.find(columns)) is None:
            return None
        if self._design is None:
            self._design = make_design(self._store.matrix, self._team)
            means, scales = self._summary.means, self._summary.scales
            self._design.transform(means[self._slots.columns], scales[self._slots.columns])
        return self._design, places

    def hold(self, columns: Indices) -> tuple[LocalDesign, Indices] | None:
        """Like `find`, but fetch the missing columns if the budget allows."""
        if not self.has_room(columns):
            return None
        sizes, places = self._store.sizes, self._slots.of[columns]
        if len(new := np.sort(columns[places < 0])):
            self._design = None
            if sizes[self._slots.columns].sum() + sizes[new].sum() > self._budget:
                kept = np.sort(places[places >= 0])
                self._store.keep(kept)
                self._slots.keep(kept)
            for batch in batches(new, sizes[new].sum()):
                self._store.append([piece for piece in self._fetch(batch) if piece.shape[1]])
                self._slots.add(batch)
        return self.find(columns)
