"""A sparse X, stored by columns."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.kernels.sparse import SparseMatrix
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices


class SparseDesign(LocalDesign):
    """Centres a column after its product is taken, unless it has no zeros."""

    def __init__(self, matrix: Any, team: Team) -> None:
        super().__init__(matrix, team)
        self._starts = matrix.indptr.astype(np.intp)
        self._counts = np.diff(self._starts)
        self._full = np.flatnonzero(self._counts == self.n_rows)
        self.kernel = SparseMatrix(matrix.data, matrix.indices, self._starts, self.n_rows, team)

    def norms(self, columns: Indices, weights: Floats) -> Floats:
        first, second, _ = self.kernel.moments(columns, self.means, weights, weights)
        offsets = self.means[columns] * (self._counts[columns] < self.n_rows)
        squares: Floats = second - offsets * (2 * first - offsets * weights.sum())
        return np.maximum(squares, 0)

    def count_entries(self, columns: Indices) -> int:
        return int(self._counts[columns].sum())

    def _origins(self, row: int) -> Floats:
        origins = np.zeros(self.n_columns)
        origins[self._full] = self.matrix.data[self._starts[self._full] + row]
        return origins

    def _stored_values(self, column: int) -> NDArray[Any]:
        return np.asarray(self.matrix.data[self._starts[column] : self._starts[column + 1]])
