"""A dense X whose columns are not contiguous, as in NumPy's default order."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.designs.dense import DenseDesign
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.designs.slots import Slots
from sklearn_hyflexa.kernels.rearrange import keep_rows
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices

# Beyond this share of the columns, picking them from the rows reads every cache line anyway.
_SHELF_SHARE = 1 / 8
_ENTRIES_IN_CACHE = 200_000  # so few are read quickly in any order
_GROWTH = 3  # room that is never written takes no memory, and each move to more is a copy


class RowMajorDesign(DenseDesign):
    """Keeps the working set's columns on a shelf, contiguous, so that each is picked only once."""

    def __init__(self, matrix: NDArray[Any], team: Team) -> None:
        super().__init__(matrix, team)
        self._room = int(_SHELF_SHARE * self.n_columns) if matrix.size > _ENTRIES_IN_CACHE else 0
        self._storage = np.empty((0, self.n_rows), matrix.dtype)
        self._slots = Slots(self.n_columns)
        self._shelf: DenseDesign | None = None

    def transform(self, means: Floats, scales: Floats) -> None:
        super().transform(means, scales)
        if self._shelf is not None:
            self._shelf.transform(means[self._slots.columns], scales[self._slots.columns])

    def correlate(self, columns: Indices, vectors: Floats) -> Floats:
        if self._shelf and (places := self._slots.find(columns)) is not None:
            return self._shelf.correlate(places, vectors)
        return super().correlate(columns, vectors)

    def combine(self, columns: Indices, coefs: Floats) -> Floats:
        if self._shelf and (places := self._slots.find(columns)) is not None:
            return self._shelf.combine(places, coefs)
        return super().combine(columns, coefs)

    def hold(self, columns: Indices) -> tuple[LocalDesign, Indices]:
        if not 0 < len(columns) <= self._room:
            return self, columns
        slots = self._slots
        if len(new := columns[slots.of[columns] < 0]):
            if len(slots) + len(new) > self._room:
                kept = np.sort(slots.of[columns])[len(new) :]
                keep_rows(self._storage, kept)
                slots.keep(kept)
            self._add(np.sort(new))
        assert self._shelf is not None
        return self._shelf, slots.of[columns]

    def _add(self, new: Indices) -> None:
        n_old, size = len(self._slots), len(self._slots) + len(new)
        if size > len(self._storage):
            old = self._storage[:n_old]
            self._storage = np.empty((min(_GROWTH * size, self._room), self.n_rows), old.dtype)
            self._storage[:n_old] = old
        shifts, factors = np.zeros(self.n_columns), np.ones(len(new))
        added = self._storage[n_old:size]
        self._kernel.pack(new, shifts, factors, None, np.ones(self.n_rows), added)
        self._slots.add(new)
        self._shelf = DenseDesign(self._storage[:size].T, self.team)
        self.transform(self.means, self.scales)
