"""The product of new data and fitted coefficients."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import assert_all_finite

from sklearn_hyflexa.backends.shard import ColumnShard
from sklearn_hyflexa.designs import Genotypes
from sklearn_hyflexa.designs.storage import check_indices, multiply_stored
from sklearn_hyflexa.typing import Floats


def check_entries(X: Any) -> Any:
    """Return X in a form that can be multiplied, if its entries are finite and in their place."""
    if isinstance(X, Genotypes):
        return X
    if sparse.issparse(X):
        check_indices(X)
        X = X if X.format in ("csr", "csc") else X.tocsr()
    try:
        assert_all_finite(X, input_name="X")
    except ValueError:
        entries = sparse.coo_array(
            X if sparse.issparse(X) else np.where(np.isfinite(X), 0.0, X).astype(float)
        )
        place = np.flatnonzero(~np.isfinite(entries.data))[0]
        kind = "NaN" if np.isnan(entries.data[place]) else "infinity"
        raise ValueError(f"Input X contains {kind}, in column {entries.col[place]}.") from None
    return X


def multiply(X: Any, coef: Floats) -> Floats:
    """Return ``X @ coef.T``."""
    return X._product(coef) if isinstance(X, ColumnShard) else multiply_stored(X, coef)
