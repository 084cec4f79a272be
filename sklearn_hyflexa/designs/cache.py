"""The one cache of columns: a copy of the working sets, for a design that cannot read them fast.

Those of a row-major X become contiguous in it. Under MPI it is where rank 0 gathers them.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from sklearn_hyflexa.designs.dense import READABLE, DenseDesign
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.designs.packed import PackedDesign, join_columns
from sklearn_hyflexa.designs.sparse import SparseDesign
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices, Matrix

# Columns are fetched in batches of about this size, so that their source needs little room.
_BATCH_BYTES = 2**24
# Dense storage grows by this factor.
_GROWTH = 1.5


def _batches(items: Indices, n_bytes: int) -> list[Indices]:
    """Deal out columns, so that each batch draws on all ranks alike."""
    n_batches = min(n_bytes // _BATCH_BYTES + 1, len(items))
    return [items[first::n_batches] for first in range(n_batches)]


class DenseStore:
    """Dense columns, with room for more."""

    design = DenseDesign

    def __init__(self, shape: tuple[int, int], dtype: np.dtype[Any], budget: float) -> None:
        n_rows, n_columns = shape
        dtype = dtype if dtype in READABLE else np.dtype(np.float64)  # as int8 with uint8 makes
        self.sizes = np.broadcast_to(n_rows * dtype.itemsize, n_columns)  # of each column, in bytes
        self._most_columns = int(min(budget / self.sizes[0], n_columns))
        self._storage = self.matrix = np.empty((n_rows, 0), dtype, order="F")

    @property
    def room(self) -> float:
        """The bytes that it can hold without growing."""
        return self._storage.nbytes

    def append(self, pieces: list[Matrix]) -> None:
        """Add these matrices' columns at the end."""
        n_rows, n_old = self.matrix.shape
        width = n_old + sum(piece.shape[1] for piece in pieces)
        if width > self._storage.shape[1]:
            capacity = max(min(int(_GROWTH * width), self._most_columns), width)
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

    design, room = SparseDesign, inf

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


class PackedStore:
    """Genotype calls, at two bits each. The few covariates among them are not counted apart."""

    design: Any = PackedDesign
    room = inf

    def __init__(self, shape: tuple[int, int]) -> None:
        n_rows, n_columns = shape
        self.sizes = np.broadcast_to((n_rows + 3) // 4, n_columns)
        self.matrix: Any = None

    def append(self, pieces: list[Any]) -> None:
        """Add these matrices' columns at the end."""
        self.matrix = join_columns(pieces if self.matrix is None else [self.matrix, *pieces])

    def keep(self, places: Indices) -> None:
        """Drop all columns but those at these increasing places."""
        if self.matrix is not None:
            self.matrix = self.matrix[:, places]


Store = DenseStore | SparseStore | PackedStore


class ColumnCache:
    """At most `budget` bytes of columns. `fetch` brings increasing ones, in one or more pieces."""

    def __init__(
        self,
        store: Store,
        budget: float,
        fetch: Callable[[Indices], list[Matrix]],
        team: Team,
    ) -> None:
        self._store, self._budget, self._fetch, self._team = store, budget, fetch, team
        self._columns = np.empty(0, np.intp)  # at each place
        self._places = np.full(len(store.sizes), -1, np.intp)  # of each column
        self._design: LocalDesign | None = None

    def centre(self, means: Floats) -> None:
        """Adopt the means of the whole matrix's columns."""
        self._means = means
        if self._design is not None:
            self._design.centre(means[self._columns])

    def find(self, columns: Indices) -> tuple[LocalDesign, Indices] | None:
        """Return a design that has these columns, and their places in it, if all are here."""
        if self._design is None or len(columns) > len(self._columns):
            return None
        places = self._places[columns]
        return (self._design, places) if places.min(initial=0) >= 0 else None

    def hold(self, columns: Indices) -> tuple[LocalDesign, Indices] | None:
        """Like `find`, but fetch the missing columns if the budget allows."""
        sizes, places = self._store.sizes, self._places[columns]
        if len(new := np.sort(columns[places < 0])):
            if sizes[columns].sum() > self._budget:
                return None
            self._design = None
            if sizes[self._columns].sum() + sizes[new].sum() > min(self._budget, self._store.room):
                kept = np.sort(places[places >= 0])
                self._store.keep(kept)
                self._places[self._columns] = -1
                self._list(self._columns[kept])
            for batch in _batches(new, sizes[new].sum()):
                self._store.append([piece for piece in self._fetch(batch) if piece.shape[1]])
                self._list(np.concatenate([self._columns, batch]))
            self._design = self._store.design(self._store.matrix, self._team)
            self.centre(self._means)
        return self.find(columns)

    def _list(self, columns: Indices) -> None:
        self._columns, self._places[columns] = columns, np.arange(len(columns))
