"""A matrix from ``scipy.sparse.save_npz``.

Its arrays are read in chunks, since ``load_npz`` would put the whole matrix on every rank.
"""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sklearn_hyflexa.readers.base import MOST_LINES, Columns, Options, Ranks, storage_type
from sklearn_hyflexa.readers.npy import StoredArray
from sklearn_hyflexa.readers.selection import EntryCounts
from sklearn_hyflexa.typing import Indices, Matrix

# Entries read at a time: enough to repay NumPy's calls, and small beside any share.
_CHUNK_ENTRIES = 2**16
_BROKEN = "it is a broken sparse matrix: its indices do not fit its shape."


def is_sparse_npz(archive: zipfile.ZipFile) -> bool:
    """Tell whether SciPy wrote this archive."""
    return {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist())


def read_npz(path: Path, options: Options, ranks: Ranks) -> Columns:
    """Return this rank's columns as a CSC matrix."""
    options.allow_only("a sparse .npz file")
    with ExitStack() as stack:
        archive = _Archive(path, stack)
        if archive.format == "csc":
            matrix = _read_columns(archive, ranks)
        elif archive.format in ("csr", "coo"):
            matrix = _read_entries(archive, ranks)
        else:
            whole = sparse.load_npz(path)
            if archive.format == "bsr":
                whole.check_format()
            whole = sparse.csc_matrix(whole, dtype=archive.dtype)
            edges = ranks.split(whole.shape[1], np.diff(whole.indptr))
            matrix = whole[:, edges[ranks.rank] : edges[ranks.rank + 1]]
    return Columns(matrix)


class _Archive:
    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._zip, self._stack = stack.enter_context(zipfile.ZipFile(path)), stack
        name = self.whole("format").item()
        self.format = name.decode() if isinstance(name, bytes) else name
        self.shape = tuple(map(int, self.whole("shape")))
        if len(self.shape) != 2:
            raise ValueError(f"it must hold a 2-D matrix, not one of shape {self.shape}.")
        if max(self.shape) > MOST_LINES:
            raise ValueError(f"its shape {self.shape} is past the limit of {MOST_LINES}.")
        data = self.open("data")
        self.n_entries = data.size
        self.dtype = np.float32 if storage_type(data.dtype) == np.float32 else np.float64

    def open(self, name: str) -> StoredArray:
        if f"{name}.npy" not in self._zip.namelist():
            raise ValueError(f"it is a broken sparse matrix: it lacks the array {name!r}.")
        return StoredArray(self._stack.enter_context(self._zip.open(f"{name}.npy")))

    def whole(self, name: str) -> NDArray[Any]:
        array = self.open(name)
        return array.read(array.size)

    def line_starts(self, n_lines: int) -> Indices:
        starts = self.whole("indptr").astype(np.intp)
        is_sound = len(starts) == n_lines + 1 and starts[0] == 0 and starts[-1] <= self.n_entries
        if not is_sound or (starts[1:] < starts[:-1]).any():
            raise ValueError(_BROKEN)
        return starts

    def chunks(
        self, name: str, start: int, stop: int, limit: int | None = None
    ) -> Iterator[tuple[int, NDArray[Any]]]:
        """Yield some entries of an array, each chunk with its position. Indices have a `limit`."""
        array = self.open(name)
        for _ in array.advance(start):
            yield start, array.read(0)
        for first in range(start, stop, _CHUNK_ENTRIES):
            chunk = array.read(min(_CHUNK_ENTRIES, stop - first))
            if limit is not None and not (
                chunk.dtype.kind in "iu" and chunk.min() >= 0 and chunk.max() < limit
            ):
                raise ValueError(_BROKEN)
            yield first, chunk


def _read_columns(archive: _Archive, ranks: Ranks) -> Matrix:
    """Read a CSC matrix, in which a rank's entries lie together."""
    n_rows, n_columns = archive.shape
    starts = archive.line_starts(n_columns)
    edges = ranks.split(n_columns, np.diff(starts))
    starts = starts[edges[ranks.rank] : edges[ranks.rank + 1] + 1]
    start, stop = int(starts[0]), int(starts[-1])
    rows, values = np.empty(stop - start, np.int32), np.empty(stop - start, archive.dtype)
    for name, out, limit in ("indices", rows, n_rows), ("data", values, None):
        for first, chunk in ranks.watch(archive.chunks(name, start, stop, limit)):
            out[first - start :][: len(chunk)] = chunk
    return sparse.csc_matrix((values, rows, starts - start), (n_rows, len(starts) - 1))


def _read_entries(archive: _Archive, ranks: Ranks) -> Matrix:
    """Read a CSR or COO matrix: one pass counts the columns' entries, and one keeps the rank's."""
    n_rows, n_columns = archive.shape
    if archive.format == "csr":
        starts = archive.line_starts(n_rows)
        name, total = "indices", int(starts[-1])
        all_rows = (
            starts.searchsorted(np.arange(first, min(first + _CHUNK_ENTRIES, total)), "right") - 1
            for first in range(0, total, _CHUNK_ENTRIES)
        )
    else:
        name, total = "col", archive.n_entries
        all_rows = (chunk for _, chunk in archive.chunks("row", 0, total, n_rows))
    counts = EntryCounts(n_columns)
    part = map(int, ranks.split(total)[ranks.rank : ranks.rank + 2])
    for _, chunk in ranks.watch(archive.chunks(name, next(part), next(part), n_columns)):
        counts.include(chunk.astype(np.intp))
    edges, n_entries = counts.split(ranks)

    start, stop = edges[ranks.rank : ranks.rank + 2]
    rows, columns = (np.empty(n_entries[ranks.rank], np.int32) for _ in range(2))
    values, filled = np.empty(len(rows), archive.dtype), 0
    chunks = zip(
        all_rows, archive.chunks(name, 0, total), archive.chunks("data", 0, total), strict=True
    )
    for their_rows, (_, their_columns), (_, their_values) in ranks.watch(chunks):
        own = np.flatnonzero((their_columns >= start) & (their_columns < stop))
        places = slice(filled, filled := filled + len(own))
        rows[places], columns[places] = their_rows[own], their_columns[own] - start
        values[places] = their_values[own]
    return sparse.csc_matrix((values, (rows, columns)), (n_rows, stop - start))
