"""A shard from a file or a dataset."""

import os
from collections.abc import Sequence
from typing import Any, Literal

from numpy.typing import NDArray

from sklearn_hyflexa.backends.mpi.communicator import Communicator
from sklearn_hyflexa.backends.mpi.reading import ReadingRanks
from sklearn_hyflexa.backends.mpi.session import together
from sklearn_hyflexa.backends.shard import ColumnShard, Origin
from sklearn_hyflexa.readers.base import Options
from sklearn_hyflexa.readers.formats import read_columns


def load_columns(
    path: Any,
    *,
    comm: Communicator | None = None,
    n_features: int | None = None,
    zero_based: bool | Literal["auto"] = "auto",
    target: str | int | None = None,
    exclude: Sequence[str | int] | None = None,
    feature_names: Sequence[str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | Literal["auto"] = "auto",
    skip_rows: int = 0,
) -> ColumnShard | tuple[ColumnShard, NDArray[Any]]:
    """Read this rank's share of the columns in a file or a dataset.

    Every rank must make the call, and uses memory in proportion to its share. The shares of a
    sparse file have about equal numbers of nonzeros, and the others equal numbers of columns. An
    error on one rank is raised on all. :doc:`/files` describes each format.

    Parameters
    ----------
    path : str, path-like or 2-D array-like
        A ``.npy``, sparse ``.npz``, Parquet, HDF5, CSV or svmlight (LIBSVM) file, the folder of a
        Zarr array, or anything that can be sliced by rows and columns, such as an h5py dataset.
        Text and ``.npy`` files may be compressed.
    comm : mpi4py.MPI.Intracomm, default=None
        The ranks that share the columns; all ranks by default. The same ranks must fit them.
    n_features : int, default=None
        The number of features in the file. Give it when an svmlight file, such as a test set, may
        not mention its last columns.
    zero_based : bool or "auto", default="auto"
        Whether an svmlight file counts columns from zero. "auto" says so if it has an index 0, and
        warns if `n_features` is given and either answer would fit.
    target : str or int, default=None
        The name or position of the column to return as `y`, in a CSV or Parquet file or a dataset.
    exclude : list of str or int, default=None
        Other columns of such a table that are not features.
    feature_names : list of str, default=None
        The names of all the features, in place of any that the file has.
    delimiter : str, default=None
        The character between the cells of a CSV file; by default it is told from the first lines.
    decimal : {".", ","}, default=None
        The decimal mark of a CSV file, likewise.
    header : bool or "auto", default="auto"
        Whether the first row of a CSV file's table has the names of its columns.
    skip_rows : int, default=0
        Lines to pass over at the top of a CSV file. A title is usually recognised without it.

    Returns
    -------
    X : ColumnShard
        This rank's columns, with their names.
    y : ndarray of shape (n_samples,)
        The targets, on every rank. They are returned only for an svmlight file, or with `target`.
    """
    with together(comm) as session:
        options = Options(
            n_features=n_features,
            zero_based=zero_based,
            target=target,
            exclude=exclude,
            feature_names=feature_names,
            delimiter=delimiter,
            decimal=decimal,
            header=header,
            skip_rows=skip_rows,
        )
        session.require_same(**vars(options))
        matrix, names, targets = read_columns(path, options, ReadingRanks(session))
        shard = ColumnShard(matrix, feature_names=names)
        shard._origin = Origin(session.broadcast(os.urandom(16)), session.rank, session.size)
        shard._meet(session)
    return shard if targets is None else (shard, targets)
