"""A sparse X, stored by columns."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.kernels.sparse import SparseColumns
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices


class SparseDesign(LocalDesign):
    """Centres a column after its product is taken, which keeps it sparse.

    That would lose digits where the mean dwarfs the spread, which only a column without zeros can
    do. So those are shifted as they are read, like dense ones.
    """

    _kernel: SparseColumns

    def __init__(self, matrix: Any, team: Team) -> None:
        super().__init__(matrix, team)
        self._starts = matrix.indptr.astype(np.intp)
        self._counts = np.diff(self._starts)
        self._full = np.flatnonzero(self._counts == self.n_rows)
        self._kernel = SparseColumns(matrix.data, matrix.indices, self._starts, self.n_rows, team)

    def transform(self, means: Floats, scales: Floats) -> None:
        super().transform(means, scales)
        self._shifts = np.zeros(self.n_columns)
        self._shifts[self._full] = means[self._full]
        self._offsets = means - self._shifts

    def correlate(self, columns: Indices, vectors: Floats) -> Floats:
        return self._kernel.correlate(columns, self._shifts, self._offsets, self.scales, vectors)

    def combine(self, columns: Indices, coefs: Floats) -> Floats:
        coefs = coefs * self.scales[columns]
        sums = self._kernel.combine(columns, self._shifts, coefs)
        sums -= (coefs @ self._offsets[columns])[:, None]
        return sums

    def norms(self, columns: Indices, weights: Floats) -> Floats:
        first, second, _ = self._kernel.moments(columns, self._shifts, weights, weights)
        offsets = self._offsets[columns]
        squares: Floats = second - offsets * (2 * first - offsets * weights.sum())
        return np.maximum(squares, 0) * self.scales[columns] ** 2

    def compress(self, columns: Indices, factors: Floats, row_factors: Floats) -> Any:
        """Like `pack`, but sparse: up to a multiple of `row_factors` in each column."""
        starts = np.zeros(len(columns) + 1, np.intp)
        np.cumsum(self._counts[columns], out=starts[1:])
        factors = factors * self.scales[columns]
        return self._kernel.compress(columns, self._shifts, factors, row_factors, starts)

    def count_entries(self, columns: Indices) -> int:
        return int(self._counts[columns].sum())

    def _origins(self, row: int) -> Floats:
        origins = np.zeros(self.n_columns)
        origins[self._full] = self.matrix.data[self._starts[self._full] + row]
        return origins

    def _stored_values(self, column: int) -> NDArray[Any]:
        return np.asarray(self.matrix.data[self._starts[column] : self._starts[column + 1]])
