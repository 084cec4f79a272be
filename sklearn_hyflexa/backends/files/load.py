"""Opening a file of either format, and telling every rank what is wrong with it."""

import bz2
import gzip
import lzma
import os
import zlib
from collections.abc import Callable
from typing import IO, Any, Literal

import numpy as np

from sklearn_hyflexa.backends.files.npy import read_npy
from sklearn_hyflexa.backends.files.svmlight import read_svmlight
from sklearn_hyflexa.backends.mpi.communicator import Communicator
from sklearn_hyflexa.backends.mpi.session import together
from sklearn_hyflexa.backends.shard import ColumnShard
from sklearn_hyflexa.checks import check_count
from sklearn_hyflexa.typing import Floats

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (ValueError, EOFError, OSError, zlib.error, lzma.LZMAError)


def load_columns(
    path: str | os.PathLike[str],
    *,
    comm: Communicator | None = None,
    n_features: int | None = None,
    zero_based: bool | Literal["auto"] = "auto",
) -> ColumnShard | tuple[ColumnShard, Floats]:
    """Read this rank's share of the columns in a ``.npy`` or an svmlight file.

    Every rank must make the call, and uses memory in proportion to its share. The shares of a
    ``.npy`` file have equal numbers of columns; those of an svmlight file have about equal numbers
    of nonzeros. An error on one rank is raised on all.

    Parameters
    ----------
    path : str or path-like
        A 2-D ``.npy`` file in either order, or an svmlight (LIBSVM) file. Either may be compressed
        with gzip, bzip2 or xz. The format is told from the content.
    comm : mpi4py.MPI.Intracomm, default=None
        The ranks that share the columns; all ranks by default.
    n_features : int, default=None
        The number of columns in the file. Give it when an svmlight file, such as a test set, may
        not mention its last columns.
    zero_based : bool or "auto", default="auto"
        Whether an svmlight file counts columns from zero. "auto" says so if it has an index 0.

    Returns
    -------
    X : ColumnShard
        This rank's columns. For a ``.npy`` file, this is all that is returned.
    y : ndarray of shape (n_samples,)
        The targets of an svmlight file.
    """
    with together(comm) as session:
        _check_options(n_features, zero_based)
        session.require_same(n_features=n_features, zero_based=zero_based)
        targets = None
        with _open(path) as stream:
            try:
                if _is_npy(stream, path):
                    local = read_npy(stream, session, n_features)
                else:
                    local, targets = read_svmlight(stream, session, n_features, zero_based)
            except _DAMAGE as error:
                if session.is_shared(error):
                    raise
                raise ValueError(f"Cannot read {os.fspath(path)}: {error}") from error
        shard = ColumnShard(local)
        shard._meet(session)
    return shard if targets is None else (shard, targets)


def _check_options(n_features: object, zero_based: object) -> None:
    if n_features is not None:
        check_count("n_features", n_features, others="None")
    if zero_based not in (True, False, "auto"):
        raise ValueError(f'zero_based must be True, False or "auto"; got {zero_based!r}.')


def _open(path: str | os.PathLike[str]) -> IO[bytes]:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file; got {path!r}.")
    with open(path, "rb") as stream:
        start = stream.read(max(map(len, _OPENERS)))
    opener = next((_OPENERS[magic] for magic in _OPENERS if start.startswith(magic)), open)
    opened: IO[bytes] = opener(path, "rb")
    return opened


def _is_npy(stream: IO[bytes], path: str | os.PathLike[str]) -> bool:
    start = stream.read(len(np.lib.format.MAGIC_PREFIX))
    stream.seek(0)
    if start.startswith(b"PK\x03\x04"):
        raise ValueError("it is a zip archive, such as .npz; save the matrix with numpy.save.")
    return start == np.lib.format.MAGIC_PREFIX or os.fspath(path).endswith(".npy")
