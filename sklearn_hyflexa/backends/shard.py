"""A matrix whose columns are spread over MPI ranks."""

import copy
import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import assert_all_finite

from sklearn_hyflexa.backends.mpi.fingerprint import fingerprint
from sklearn_hyflexa.backends.mpi.session import Session, current_session, together
from sklearn_hyflexa.designs.genotypes import Genotypes
from sklearn_hyflexa.designs.storage import as_matrix, multiply_stored
from sklearn_hyflexa.typing import Floats, Indices, Matrix


class Origin(NamedTuple):
    """The call of `load_columns` that made a shard, and the shard's place among its siblings."""

    load: bytes
    rank: int
    size: int


class ColumnShard:
    """One rank's columns of a matrix that no rank holds in full.

    Pass it as ``X`` to an estimator with ``backend="mpi"``. The whole matrix is the ranks' shards
    side by side, in the rank order of that backend's communicator. Shards may differ in width,
    dtype and storage, and may have no columns. Making one, or indexing its rows as
    cross-validation does, involves no other rank.

    Parameters
    ----------
    X_local : array-like, sparse matrix or Genotypes of shape (n_samples, n_local_features)
        This rank's columns, with every row. It is not copied.
    feature_names : sequence of str, default=None
        The names of this rank's columns; a data frame's own by default. Those of all ranks become
        an estimator's ``feature_names_in_``.

    Attributes
    ----------
    local : ndarray, sparse matrix or Genotypes of shape (n_samples, n_local_features)
        This rank's columns.
    feature_names : ndarray of shape (n_local_features,) or None
        Their names.

    See Also
    --------
    load_columns : Read a shard from a file.
    """

    ndim = 2
    _origin: Origin | None = None
    _names: NDArray[np.object_] | None = None  # of the whole matrix
    _names_digest = b""  # of every rank's `feature_names`, when `_names` was made of them

    def __init__(self, X_local: Any, *, feature_names: Any = None) -> None:
        # Nothing is checked until the ranks meet, where an error reaches all of them.
        if feature_names is None and isinstance(X_local, Genotypes):
            feature_names = X_local.feature_names
        if feature_names is None:
            feature_names = getattr(X_local, "column_names", getattr(X_local, "columns", None))
        self.feature_names = None if feature_names is None else np.fromiter(feature_names, object)
        is_kept = sparse.issparse(X_local) or isinstance(X_local, Genotypes)
        self.local: Matrix = X_local if is_kept else np.asarray(X_local)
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"feature_names": None, **state})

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
        subset = copy.copy(self)
        subset.local, subset._met_in = local[rows], None
        subset._row_choice = fingerprint([self._row_choice, fingerprint(rows)])
        return subset

    def _meet(self, session: Session) -> Indices:
        """Return where each rank's columns start, then where the last end. Collective."""
        if self._edges is None or self._met_in is not session.identity:
            if self.local.ndim != 2:
                raise ValueError(f"X must be 2-D, but a shard has shape {self.local.shape}.")
            own = (*self.local.shape, self._row_choice, self._origin)
            rows, widths, choices, origins = zip(*session.collect(own), strict=True)
            _require_siblings(origins)
            if len(set(rows)) > 1:
                raise ValueError(f"X must have every row on every rank; its shards have {rows}.")
            if len(set(choices)) > 1:
                raise ValueError(
                    "X was indexed by different rows on different ranks. If they were shuffled, "
                    "give the splitter the same random_state on every rank."
                )
            self._share_names(session)
            self._edges = np.cumsum([0, *widths], dtype=np.intp)
            self._met_in = session.identity
        return self._edges

    def _share_names(self, session: Session) -> None:
        """Learn the names of all columns, unless they are known from an earlier meeting."""
        width = self.local.shape[1]
        if self.feature_names is not None and len(self.feature_names) != width:
            raise ValueError(
                f"A shard has {width} columns, but {len(self.feature_names)} feature_names."
            )
        own = [] if self.feature_names is None else list(self.feature_names)
        report = fingerprint(repr((width, own))), self._names_digest
        digests, known = zip(*session.collect(report), strict=True)
        digest = fingerprint(b"".join(digests))
        if set(known) != {digest}:
            widths, parts = zip(*session.collect((width, own)), strict=True)
            self._names = _usable_names([name for part in parts for name in part], sum(widths))
            self._names_digest = digest

    def _all_names(self) -> NDArray[np.object_] | None:
        """Return the names of the whole matrix's columns, if the ranks have met and have any."""
        if (session := current_session()) and not session.is_divided:
            self._meet(session)
        return None if self._names is None else self._names.copy()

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
            if not isinstance(matrix, Genotypes):
                assert_all_finite(matrix, input_name="X")
            own = coef[:, edges[session.rank] : edges[session.rank + 1]]
            return session.add(multiply_stored(matrix, own))


def _require_siblings(origins: tuple[Origin | None, ...]) -> None:
    """Refuse shards of a file that, side by side, would not be that file's columns."""
    loaded = {rank: origin for rank, origin in enumerate(origins) if origin is not None}
    for rank, origin in loaded.items():
        if (origin.rank, origin.size) != (rank, len(origins)):
            raise ValueError(
                f"X was loaded by rank {origin.rank} of {origin.size}, but is used by rank {rank} "
                f"of {len(origins)}. Give load_columns and MPIBackend the same comm. To join "
                "shards of different files, wrap each anew: ColumnShard(X.local)."
            )
    if len({origin.load for origin in loaded.values()}) > 1:
        raise ValueError(
            "The ranks' shards of X come from different calls of load_columns. Pass the shards of "
            "one call, and give load_columns and MPIBackend the same comm."
        )


def _usable_names(names: list[Any], n_columns: int) -> NDArray[np.object_] | None:
    """Return `names` if they tell all columns apart. As in scikit-learn, only strings count."""
    strings = [str(name) for name in names if isinstance(name, str)]
    if not strings:
        return None
    if len(strings) < n_columns:
        reason = f"only {len(strings)} of its {n_columns} columns are named by strings"
    elif len(set(strings)) < n_columns:
        reason = f"{Counter(strings).most_common(1)[0][0]!r} names more than one column"
    else:
        return np.array(strings, dtype=object)
    warnings.warn(f"The feature names of X are not used, since {reason}.", stacklevel=2)
    return None


def _is_everything(index: object) -> bool:
    return isinstance(index, slice) and index == slice(None)
