"""The products of X, and of its transpose, with a factor."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.kernels.sparse_product import multiply_rows
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices, Matrix

# Copying out more than this share of the rows takes longer than multiplying them all.
_FEW_ROWS = 0.1


class Product(Protocol):
    """Multiplies by a matrix M, which is X or its transpose."""

    def __call__(self, factor: Floats, rows: Indices | None = None) -> Floats:
        """Return ``M[rows] @ factor``, or ``M @ factor``."""


def products_of(design: Design) -> tuple[Product, Product]:
    """Return the products with X and with its transpose, for a design that is not centred."""
    if isinstance(design, LocalDesign):
        matrix = design.matrix if sparse.issparse(design.matrix) else np.asarray(design.matrix)
        matrix = matrix.astype(np.float64, copy=False)
        kind = _Dense if isinstance(matrix, np.ndarray) else _Sparse
        return kind(matrix, design.team), kind(matrix.T, design.team)
    columns = np.arange(design.n_columns)

    def by_rows(factor: Floats, rows: Indices | None = None) -> Floats:
        product = design.combine(columns, factor.T.copy()).T.copy()
        return product if rows is None else product[rows]

    def by_columns(factor: Floats, rows: Indices | None = None) -> Floats:
        return design.correlate(columns if rows is None else rows, factor.T.copy()).T.copy()

    return by_rows, by_columns


class _Dense:
    """Gives each thread one slab of the rows."""

    def __init__(self, matrix: Matrix, team: Team) -> None:
        self._matrix, self._team = matrix, team
        edges = np.arange(team.size + 1) * len(matrix) // team.size
        self._slabs = [slice(*ends) for ends in pairwise(edges)]

    def __call__(self, factor: Floats, rows: Indices | None = None) -> Floats:
        matrix = self._matrix
        if rows is not None and len(rows) < len(matrix):
            is_few = len(rows) < _FEW_ROWS * len(matrix)
            return np.asarray(matrix[rows] @ factor if is_few else self(factor)[rows])
        product = np.empty((len(matrix), factor.shape[1]))
        self._team.map(lambda slab: np.matmul(matrix[slab], factor, product[slab]), self._slabs)
        return product


class _Sparse:
    """Holds the matrix by rows, so that each row of a product is one thread's own."""

    def __init__(self, matrix: Any, team: Team) -> None:
        by_rows = matrix.tocsr()
        self._parts = by_rows.data, by_rows.indices.astype(np.intp), by_rows.indptr.astype(np.intp)
        self._team, self._all_rows = team, np.arange(matrix.shape[0])

    def __call__(self, factor: Floats, rows: Indices | None = None) -> Floats:
        rows = self._all_rows if rows is None else rows
        return multiply_rows(self._team, *self._parts, rows, np.ascontiguousarray(factor))
