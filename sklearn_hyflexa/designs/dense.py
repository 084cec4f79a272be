"""A dense X, in any memory order."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.kernels.dense import ColumnMajor, RowMajor
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices


class DenseDesign(LocalDesign):
    """Subtracts each mean as it reads the column, so that centring loses no digits."""

    def __init__(self, matrix: NDArray[Any], team: Team) -> None:
        super().__init__(matrix, team)
        layout = ColumnMajor if matrix.strides[0] == matrix.itemsize else RowMajor
        self.kernel = layout(matrix, team)

    def norms(self, columns: Indices, weights: Floats) -> Floats:
        squares: Floats = self.kernel.moments(columns, self.means, weights, weights)[1]
        return squares

    def count_entries(self, columns: Indices) -> int:
        return self.n_rows * len(columns)

    def _origins(self, row: int) -> Floats:
        return np.array(self.matrix[row], dtype=np.float64)

    def _stored_values(self, column: int) -> NDArray[Any]:
        return self.matrix[:, column]
