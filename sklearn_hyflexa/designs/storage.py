"""Brings X into a form that the kernels can read, copying it only if they cannot."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from sklearn_hyflexa.designs.dense import READABLE, DenseDesign, dense_kernel
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.designs.packed import PackedCalls, PackedDesign
from sklearn_hyflexa.designs.row_major import RowMajorDesign
from sklearn_hyflexa.designs.sparse import SparseDesign
from sklearn_hyflexa.kernels.structure import Structure, inspect_structure
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Matrix

_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_FEW_ENTRIES = 10_000  # are read quickly in any order
# BLAS, and the working copy of sparse columns, count rows in 32 bits.
_MOST_ROWS = 2**31 - 1


def make_design(matrix: Matrix, team: Team) -> LocalDesign:
    """Return the design of a matrix that `as_matrix` returned."""
    if isinstance(matrix, PackedCalls):
        return PackedDesign(matrix, team)
    if not isinstance(matrix, np.ndarray):
        return SparseDesign(matrix, team)
    is_quick = matrix.strides[0] == matrix.itemsize or matrix.size <= _FEW_ENTRIES
    return (DenseDesign if is_quick else RowMajorDesign)(matrix, team)


def as_matrix(X: Any) -> Matrix:
    """Return X as a readable array, packed calls, or a CSC matrix with sorted, distinct indices."""
    if X.shape[0] > _MOST_ROWS:
        raise ValueError(f"X has {X.shape[0]} rows, more than the limit of {_MOST_ROWS}.")
    if sparse.issparse(X):
        return _as_csc(X)
    if isinstance(X, PackedCalls):
        return X
    array = np.asarray(X)
    if array.dtype not in READABLE:
        return array.astype(np.float64, order="F")
    if not array.flags.aligned or any(stride % array.itemsize for stride in array.strides):
        return array.copy(order="F")
    return array


def multiply_stored(X: Matrix, coef: Floats) -> Floats:
    """Return ``X @ coef.T``, without converting all of X to float64."""
    if isinstance(X, np.ndarray) and X.itemsize == 1 and X.dtype in READABLE:
        kernel, support = dense_kernel(X, Team()), np.flatnonzero(coef.any(axis=0))
        kernel.centre(np.zeros(X.shape[1]))
        return kernel.combine(support, np.ascontiguousarray(coef[:, support], np.float64)).T
    is_by_columns = isinstance(X, np.ndarray) or (sparse.issparse(X) and X.format == "csc")
    if is_by_columns and X.dtype != coef.dtype:
        support = np.flatnonzero(coef.any(axis=0))
        X, coef = X[:, support], coef[:, support]
    return np.asarray(X @ coef.T)


def _as_csc(X: Any) -> Matrix:
    # SciPy's conversions trust the indices too, so those are checked first.
    canonical = check_indices(X)
    matrix = X.tocsc()
    if matrix.dtype not in _FLOATS:
        matrix = matrix.astype(np.float64)
    parts = (matrix.data, matrix.indices)
    if matrix is X and not (
        canonical and all(p.flags.c_contiguous and p.flags.aligned for p in parts)
    ):
        matrix = X.copy()
    if not canonical:
        matrix.has_canonical_format = matrix.has_sorted_indices = False
        matrix.sum_duplicates()
    return matrix


def check_indices(X: Any) -> bool:
    """Refuse indices out of range, and say whether they are known to be sorted and distinct."""
    if X.format in ("csc", "csr"):
        n_lines, length = X.shape[::-1] if X.format == "csc" else X.shape
        structure = Structure.BROKEN
        if len(X.indptr) == n_lines + 1 and X.indptr[-1] <= min(len(X.data), len(X.indices)):
            kind = np.int32 if X.indices.itemsize < 8 else np.int64
            indices = np.require(X.indices, kind, ["C", "A"])
            structure = inspect_structure(indices, X.indptr.astype(np.intp), length)
        if structure != Structure.BROKEN:
            # Transposing sorts the indices, but it keeps duplicates.
            return structure == Structure.CANONICAL
    elif X.format != "coo":
        return check_indices(X.tocoo())
    elif all(
        not index.size or (index.min() >= 0 and index.max() < size)
        for index, size in zip((X.row, X.col), X.shape, strict=True)
    ):
        return False
    raise ValueError(f"X is a broken sparse matrix: its indices do not fit its shape {X.shape}.")
