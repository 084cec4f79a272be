"""Dealing out the columns of a matrix that every rank has."""

from typing import Any

import numpy as np
from scipy import sparse

from sklearn_hyflexa.backends.mpi.partition import balanced_edges, even_edges
from sklearn_hyflexa.backends.mpi.session import Session
from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.typing import Floats, Indices, Matrix

# Ranks compare all of a matrix up to this size. Of a larger one, which may be on disk, they
# compare this many rows and columns.
_ENTRIES_TO_COMPARE, _LINES_TO_COMPARE = 2**20, 32
# One rank may have in single precision what another has in double.
_TOLERANCE = 1e-6


def own_columns(X: Any, session: Session) -> tuple[Indices, Matrix]:
    """Return where each rank's columns start, and this rank's columns. Collective."""
    if is_sparse := sparse.issparse(X):
        X = as_matrix(X)
        edges = balanced_edges(np.diff(X.indptr), session.size)
    else:
        edges = even_edges(X.shape[1], session.size)
    edges, is_sparse = session.broadcast((edges, is_sparse))  # storage may differ between ranks
    _require_copies(X, is_sparse, session)
    start, stop = edges[session.rank : session.rank + 2]
    if start == stop:
        return edges, np.empty((X.shape[0], 0))
    return edges, X if stop - start == X.shape[1] and is_sparse else as_matrix(X[:, start:stop])


def _require_copies(X: Matrix, is_sparse: bool, session: Session) -> None:
    """Catch, above all, a rank's own columns that were passed as if they were the whole matrix."""
    n_rows, n_columns = X.shape
    if n_rows * n_columns > _ENTRIES_TO_COMPARE:
        rows = slice(None) if is_sparse else _some(n_rows)  # a few rows would show only zeros
        X = X[:, _some(n_columns)][rows]
    with np.errstate(over="ignore", invalid="ignore"):
        own, sizes = _signature(X)
        leaders = session.broadcast(own)
        is_finite = np.isfinite(own)
        is_same = np.array_equal(is_finite, np.isfinite(leaders)) and np.all(
            abs(own - leaders) <= _TOLERANCE * sizes, where=is_finite
        )
    if not is_same:
        raise ValueError(
            f"X differs between MPI ranks 0 and {session.rank}. Give every rank the same X, or "
            "wrap each rank's own columns in a ColumnShard."
        )


def _some(count: int) -> slice:
    return slice(None, None, max(count // _LINES_TO_COMPARE, 1))


def _signature(X: Matrix) -> tuple[Floats, Floats]:
    """Return a random combination of the rows, and that of their sizes, which bounds its error.

    It changes with a sign, and with the order of the rows or of the columns.
    """
    entries = X.astype(np.float64) if sparse.issparse(X) else np.asarray(X, np.float64)
    weights = np.random.default_rng(0).uniform(-1, 1, X.shape[0])
    weights += np.sign(weights)  # so that every row counts
    return entries.T @ weights, abs(entries).T @ abs(weights)
