"""Anything 2-D that can be sliced: an HDF5 or Zarr dataset, a memory map, a data frame."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise, product
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sklearn_hyflexa.readers.base import (
    Columns,
    Options,
    Ranks,
    import_optional,
    quote,
    storage_type,
)
from sklearn_hyflexa.readers.selection import Selection
from sklearn_hyflexa.typing import Indices

# Entries read at a time: enough to repay a call of the library, and small beside any share.
_TILE_ENTRIES = 2**20
# The ranks compare this many rows and columns, which catches each passing an array of its own.
_CORNER = 8


def read_hdf5(path: Path, options: Options, ranks: Ranks) -> Columns:
    """Read the only 2-D dataset in an HDF5 file."""
    h5py = import_optional("h5py", "an HDF5 file", "h5py")
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        names = [name for name in names if getattr(file[name], "ndim", None) == 2]
        if len(names) != 1:
            raise ValueError(
                f"it has {len(names)} 2-D datasets, {quote(', '.join(names))}. Open it with h5py, "
                "and pass the one to read."
            )
        return read_array(file[names[0]], options, ranks)


def read_zarr(path: Path, options: Options, ranks: Ranks) -> Columns:
    """Read the array in a Zarr folder."""
    array = import_optional("zarr", "a Zarr array", "zarr").open(str(path), mode="r")
    if not hasattr(array, "shape"):
        raise ValueError("it is a Zarr group. Pass the array to read, or its folder.")
    return read_array(array, options, ranks)


def read_array(array: Any, options: Options, ranks: Ranks) -> Columns:
    """Return this rank's columns, read in tiles of the form ``array[a:b, c:d]``."""
    options.allow_only("an array", "target", "exclude")
    shape = tuple(array.shape)
    if len(shape) != 2 or not all(isinstance(length, Integral) for length in shape):
        raise ValueError(f"it must be a 2-D array, not one of shape {shape}.")
    n_rows, width = map(int, shape)
    selection = Selection(width, _names(array, width), options)
    cells = array.tocsc() if sparse.issparse(array) else getattr(array, "iloc", array)
    start, stop, _ = next(_runs(selection.features[:_CORNER], _CORNER * width))
    try:
        corner = cells[: min(_CORNER, n_rows), start:stop]
    except (TypeError, IndexError, KeyError) as error:
        raise ValueError(f"it cannot be sliced by rows and columns ({error}).") from error
    if not ranks.agree([shape, _dense(corner).astype(str)]):
        raise ValueError(
            "it differs between ranks. Give every rank the same array, or wrap each rank's own "
            "columns in a ColumnShard."
        )
    own = selection.own(ranks)
    if sparse.issparse(corner):
        parts = [cells[:, start:stop] for start, stop, _ in ranks.watch(_runs(own, width))]
        matrix = sparse.csc_matrix(sparse.hstack(parts) if parts else (n_rows, 0))
        matrix = matrix.astype(np.result_type(storage_type(corner.dtype), np.float32))
    else:
        dtype: Any = getattr(array, "dtype", None)
        is_typed = isinstance(dtype, np.dtype) and dtype.kind != "O"
        matrix = np.empty((n_rows, len(own)), storage_type(dtype) if is_typed else float, "F")
        height, breadth = _tile_shape(array, n_rows, len(own))
        tiles = product(_runs(own, breadth), range(0, n_rows, height))
        for (start, stop, place), top in ranks.watch(tiles):
            rows = slice(top, min(top + height, n_rows))
            tile = _numbers(_dense(cells[rows, start:stop]), top, start, selection)
            matrix[rows, place : place + stop - start] = tile
    targets = None
    if selection.target is not None:
        targets = _dense(cells[:, selection.target : selection.target + 1])[:, 0].copy()
    return Columns(matrix, selection.names_of(own), targets)


def _names(array: Any, width: int) -> list[Any] | None:
    """Return a frame's column names, or those in a dataset's attribute ``feature_names``."""
    names = getattr(array, "columns", None)
    if names is None and (names := getattr(array, "attrs", {}).get("feature_names")) is None:
        return None
    if isinstance(names, str | bytes) or np.shape(names) != (width,):
        raise ValueError(f"it has {width} columns, but not a list of as many feature_names.")
    return [name.decode() if isinstance(name, bytes) else name for name in names]


def _tile_shape(array: Any, n_rows: int, n_columns: int) -> tuple[int, int]:
    """Return a shape of whole chunks, so that no chunk is decompressed twice."""
    chunks = getattr(array, "chunks", None)
    if isinstance(chunks, tuple) and all(isinstance(length, Integral) for length in chunks):
        height, breadth = chunks
    elif np.isfortran(array) if isinstance(array, np.ndarray) else hasattr(array, "columns"):
        height, breadth = max(n_rows, 1), 1
    else:
        height, breadth = 1, 1
    breadth *= max(min(_TILE_ENTRIES // (height * breadth), -(-n_columns // breadth)), 1)
    return height * max(_TILE_ENTRIES // (height * breadth), 1), breadth


def _runs(columns: Indices, breadth: int) -> Iterator[tuple[int, int, int]]:
    """Yield the start, stop and place of each run of neighbours, cut at multiples of `breadth`."""
    is_start = (np.diff(columns, prepend=-2) > 1) | (columns % breadth == 0)
    for place, end in pairwise([*np.flatnonzero(is_start).tolist(), len(columns)]):
        yield int(columns[place]), int(columns[end - 1]) + 1, place


def _dense(tile: Any) -> NDArray[Any]:
    if np.ma.is_masked(tile):
        return np.asarray(np.ma.filled(tile.astype(np.float64), np.nan))
    return np.asarray(tile.toarray() if sparse.issparse(tile) else tile)


def _numbers(tile: NDArray[Any], top: int, left: int, selection: Selection) -> NDArray[Any]:
    """Return a tile as real numbers, or name a cell that is none."""
    if tile.dtype.kind in "biuf":
        return tile
    for (row, column), cell in np.ndenumerate(tile):
        if not isinstance(cell, float | int | Real | Decimal | np.bool_):
            raise ValueError(
                f"row {top + row + 1}, {selection.describe(left + column)}, has {quote(cell)}, "
                "which is not a real number. Name such a column in target or exclude."
            )
    return tile.astype(np.float64)
