"""A dense X whose columns are not contiguous, as in NumPy's default order."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.designs.cache import ColumnCache, DenseStore
from sklearn_hyflexa.designs.dense import DenseDesign, dense_kernel
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices, Matrix

# Beyond this share of the columns, picking them from the rows reads every cache line anyway. An
# X of no more than this many bytes may be cached whole.
_CACHED_SHARE, _FEW_BYTES = 1 / 8, 2**22


class RowMajorDesign(DenseDesign):
    """Keeps the working set's columns contiguous in a cache, so that each is picked only once."""

    def __init__(self, matrix: NDArray[Any], team: Team) -> None:
        super().__init__(matrix, team)
        budget = matrix.nbytes * (1 if matrix.nbytes <= _FEW_BYTES else _CACHED_SHARE)
        store = DenseStore(matrix.shape, matrix.dtype, budget)
        self._cache = ColumnCache(store, budget, partial(_pick, matrix, team), team)

    def centre(self, means: Floats) -> None:
        super().centre(means)
        self._cache.centre(means)

    def correlate(self, columns: Indices, vectors: Floats) -> Floats:
        if found := self._cache.find(columns):
            return found[0].correlate(found[1], vectors)
        return super().correlate(columns, vectors)

    def combine(self, columns: Indices, coefs: Floats) -> Floats:
        if found := self._cache.find(columns):
            return found[0].combine(found[1], coefs)
        return super().combine(columns, coefs)

    def hold(self, columns: Indices) -> tuple[LocalDesign, Indices]:
        return self._cache.hold(columns) or (self, columns)


def _pick(matrix: NDArray[Any], team: Team, columns: Indices) -> list[Matrix]:
    n_rows, n_columns = matrix.shape
    kernel = dense_kernel(matrix, team)
    kernel.centre(np.zeros(n_columns))
    picked = np.empty((len(columns), n_rows), np.result_type(matrix, np.float32))
    kernel.pack(columns, np.ones(len(columns)), np.arange(n_rows), np.ones(n_rows), picked)
    return [picked.T.astype(matrix.dtype, copy=False)]
