"""Choosing the reader for a source, and naming the source in what goes wrong."""

from __future__ import annotations

import hashlib
import lzma
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from sklearn_hyflexa.readers.arrays import read_array, read_hdf5, read_zarr
from sklearn_hyflexa.readers.base import Columns, Options, Ranks, quote
from sklearn_hyflexa.readers.csv.rows import CSV_OPTIONS, read_csv
from sklearn_hyflexa.readers.npy import read_npy
from sklearn_hyflexa.readers.npz import is_sparse_npz, read_npz
from sklearn_hyflexa.readers.parquet import read_parquet
from sklearn_hyflexa.readers.streams import ZIP_MAGIC, only_member, open_content
from sklearn_hyflexa.readers.svmlight import read_svmlight
from sklearn_hyflexa.readers.text import open_text

Reader: TypeAlias = Callable[[Path, Options, Ranks], Columns]

_BINARY_READERS: dict[bytes, Reader] = {
    np.lib.format.MAGIC_PREFIX: read_npy,
    b"PAR1": read_parquet,
    b"\x89HDF\r\n\x1a\n": read_hdf5,
}
_ZARR_MARKERS = "zarr.json", ".zarray", ".zgroup"
_SVMLIGHT_LINE = re.compile(rb"^[ \t]*[-+.\deE]+[ \t]+(qid:\S+[ \t]+)?\d+:[-+.\deE]+(\s|$)", re.M)
_HEAD_BYTES = 2**16
_LONGEST_CAUSE = 300
_DAMAGE = ValueError, EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile


def read_columns(source: Any, options: Options, ranks: Ranks) -> Columns:
    """Return this rank's columns of a file or an array, which every rank must pass."""
    is_file = isinstance(source, str | os.PathLike)
    if not (is_file or (hasattr(source, "shape") and hasattr(source, "__getitem__"))):
        raise ValueError(
            f"path must be the name of a file, or a 2-D array that can be sliced; "
            f"got {quote(source)}."
        )
    try:
        if is_file:
            path = Path(os.fsdecode(source))
            if not ranks.agree(_identify(path)):
                raise ValueError("it differs between ranks, which must all read the same file.")
            columns = _choose(path, options)(path, options, ranks)
        else:
            columns = read_array(source, options, ranks)
        return _apply_options(columns, options, ranks)
    except (FileNotFoundError, PermissionError):
        raise
    except _DAMAGE as error:
        if ranks.is_shared(error):
            raise
        name = os.fsdecode(source) if is_file else f"the {type(source).__name__}"
        raise ValueError(f"Cannot read {name}: {str(error)[:_LONGEST_CAUSE]}") from error


def _identify(path: Path) -> str:
    """Return a file's size and a digest of its two ends. Its name may differ between ranks."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        return "folder"
    if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for a writer
        raise ValueError(
            "it is a pipe or a device, not a regular file that each rank can read for itself. "
            "Save the data to a file."
        )
    with open(path, "rb") as stream:
        head = stream.read(_HEAD_BYTES)
        stream.seek(max(status.st_size - _HEAD_BYTES, 0))
        return f"{status.st_size} {hashlib.sha256(head + stream.read()).hexdigest()}"


def _choose(path: Path, options: Options) -> Reader:
    if path.is_dir():
        if not any((path / marker).exists() for marker in _ZARR_MARKERS):
            raise ValueError("it is a folder, and not that of a Zarr array.")
        return read_zarr
    suffixes = path.suffixes
    with open(path, "rb") as stream:
        raw = stream.read(_HEAD_BYTES)
    if raw.startswith(ZIP_MAGIC):
        if not zipfile.is_zipfile(path):
            raise ValueError("it is a truncated or damaged zip archive.")
        with zipfile.ZipFile(path) as archive:
            if is_sparse_npz(archive):
                return read_npz
            suffixes += Path(only_member(archive)).suffixes
    with open_content(path) as content:
        head = content.read(_HEAD_BYTES)
    for magic, reader in _BINARY_READERS.items():
        if head.startswith(magic):
            if reader is not read_npy and head != raw:
                raise ValueError("it is a Parquet or HDF5 file in an archive. Unpack it.")
            return reader
    if path.suffix == ".npy":
        return read_npy
    return _choose_for_text(path, {suffix.lower() for suffix in suffixes}, options)


def _choose_for_text(path: Path, suffixes: set[str], options: Options) -> Reader:
    with open_text(path) as stream:
        head = stream.read(_HEAD_BYTES)
    if b"\0" in head:
        raise ValueError(
            "it is damaged, or in none of the formats .npy, sparse .npz, Parquet, HDF5, Zarr, CSV "
            "and svmlight."
        )
    if options.delimiter is None and _SVMLIGHT_LINE.search(head):
        return read_svmlight
    is_table = suffixes & {".csv", ".tsv", ".tab"} or set(options.given()) & set(CSV_OPTIONS)
    # Many svmlight files are named so too, and one with a fault should be told of it.
    may_be_table = suffixes & {".txt", ".dat"} and not re.search(rb"\s\d+:\S+\s+\d+:", head)
    return read_csv if is_table or may_be_table else read_svmlight


def _apply_options(columns: Columns, options: Options, ranks: Ranks) -> Columns:
    """Apply the options that every format has."""
    widths = ranks.collect(columns.matrix.shape[1])
    if options.n_features not in (None, sum(widths)):
        raise ValueError(f"it has {sum(widths)} columns, but n_features is {options.n_features}.")
    if (names := options.feature_names) is None:
        return columns
    if len(names) != sum(widths):
        raise ValueError(f"it has {sum(widths)} columns, but feature_names has {len(names)}.")
    first = sum(widths[: ranks.rank])
    return columns._replace(names=names[first : first + widths[ranks.rank]])
