"""A matrix whose columns are spread over MPI ranks."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import assert_all_finite

from sklearn_hyflexa.backends.mpi.fingerprint import fingerprint
from sklearn_hyflexa.backends.mpi.session import Session, current_session, together
from sklearn_hyflexa.designs.storage import as_matrix, multiply_stored
from sklearn_hyflexa.typing import Floats, Indices, Matrix


class ColumnShard:
    """One rank's columns of a matrix that no rank holds in full.

    Pass it as ``X`` to an estimator with ``backend="mpi"``. The whole matrix is the ranks' shards
    side by side, in the rank order of that backend's communicator. Shards may differ in width,
    dtype and storage, and may have no columns. Making one, or indexing its rows as
    cross-validation does, involves no other rank.

    Parameters
    ----------
    X_local : array-like or sparse matrix of shape (n_samples, n_local_features)
        This rank's columns, with every row. It is not copied.

    Attributes
    ----------
    local : ndarray or sparse matrix of shape (n_samples, n_local_features)
        This rank's columns.

    See Also
    --------
    load_columns : Read a shard from a file.
    """

    ndim = 2

    def __init__(self, X_local: Any) -> None:
        self.local: Matrix = X_local if sparse.issparse(X_local) else np.asarray(X_local)
        self._row_choice = b""  # a digest of the indexing that led to these rows
        self._edges: Indices | None = None
        self._met_in: object = None

    @property
    def shape(self) -> tuple[int, int | None]:
        """Rows and columns of the whole matrix.

        The number of columns is None until the ranks have met over this shard, in `load_columns`,
        a fit or a prediction.
        """
        if session := current_session():
            self._meet(session)
        return len(self), None if self._edges is None else int(self._edges[-1])

    def __len__(self) -> int:
        return int(self.local.shape[0])

    def __repr__(self) -> str:
        return f"<ColumnShard with a local matrix of shape {self.local.shape}>"

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        raise ValueError(
            "X is a ColumnShard, which is only this rank's part of a matrix. Pass it straight to "
            'an estimator with backend="mpi", or use its `local` attribute.'
        )

    def __getitem__(self, key: Any) -> "ColumnShard":
        """Return the shard of some rows, which must be the same ones on every rank."""
        rows, *columns = key if isinstance(key, tuple) else (key,)
        if any(part is not Ellipsis and not _is_everything(part) for part in columns):
            raise IndexError("A ColumnShard can be indexed by rows only.")
        rows = np.atleast_1d(np.arange(len(self))[rows])
        local = as_matrix(self.local) if sparse.issparse(self.local) else self.local
        subset = ColumnShard(local[rows])
        subset._row_choice = fingerprint([self._row_choice, fingerprint(rows)])
        subset._edges = self._edges
        return subset

    def _meet(self, session: Session) -> Indices:
        """Return where each rank's columns start, then where the last end. Collective."""
        if self._edges is None or self._met_in is not session.identity:
            if self.local.ndim != 2:
                raise ValueError(f"X must be 2-D, but a shard has shape {self.local.shape}.")
            rows, widths, choices = zip(
                *session.collect((*self.local.shape, self._row_choice)), strict=True
            )
            if len(set(rows)) > 1:
                raise ValueError(f"X must have every row on every rank; its shards have {rows}.")
            if len(set(choices)) > 1:
                raise ValueError(
                    "X was indexed by different rows on different ranks. If they were shuffled, "
                    "give the splitter the same random_state on every rank."
                )
            self._edges = np.cumsum([0, *widths], dtype=np.intp)
            self._met_in = session.identity
        return self._edges

    def _matrix(self) -> Matrix:
        """Return this rank's columns in a form that the kernels can read."""
        if self.local.shape[1] == 0:
            return np.empty(self.local.shape)
        if self.local.dtype.kind not in "biufO":
            raise ValueError(f"X must hold real numbers, but a shard has dtype {self.local.dtype}.")
        return as_matrix(self.local)

    def _product(self, coef: Floats) -> Floats:
        """Return ``X @ coef.T`` on every rank. Collective."""
        outer = current_session()
        with together(outer and outer.comm) as session:
            edges = self._meet(session)
            if edges[-1] != coef.shape[1]:
                raise ValueError(
                    f"X has {edges[-1]} features over all ranks, but {coef.shape[1]} are expected."
                )
            matrix = self._matrix()
            assert_all_finite(matrix, input_name="X")
            own = coef[:, edges[session.rank] : edges[session.rank + 1]]
            return session.add(multiply_stored(matrix, own))


def _is_everything(index: object) -> bool:
    return isinstance(index, slice) and index == slice(None)
