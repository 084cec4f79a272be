"""A dense X, in any memory order."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.kernels.dense import ColumnMajor, RowMajor
from sklearn_hyflexa.kernels.integers import IntegerColumnMajor, IntegerRowMajor
from sklearn_hyflexa.kernels.team import Team

#: The types of entry that the kernels read in place.
READABLE = tuple(map(np.dtype, (np.float64, np.float32, np.int8, np.uint8, np.bool_)))


def dense_kernel(matrix: NDArray[Any], team: Team) -> ColumnMajor | RowMajor:
    """Return the kernel for this array's type and memory order."""
    is_by_columns = matrix.strides[0] == matrix.itemsize
    if matrix.itemsize == 1:
        return (IntegerColumnMajor if is_by_columns else IntegerRowMajor)(matrix, team)
    return (ColumnMajor if is_by_columns else RowMajor)(matrix, team)


class DenseDesign(LocalDesign):
    """Subtracts each mean as it reads the column, so that centring loses no digits."""

    def __init__(self, matrix: NDArray[Any], team: Team) -> None:
        super().__init__(matrix, team)
        self.kernel = dense_kernel(matrix, team)
