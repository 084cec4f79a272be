"""A ``.npy`` file.

A memory map would be shorter, but for a row-major file it makes most pages resident on every rank.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.readers.base import Columns, Options, Ranks, storage_type
from sklearn_hyflexa.readers.streams import is_plain, open_content, skip

# Short lines are read together up to this size: enough to repay a system call.
_READ_BYTES = 2**18


class StoredArray:
    """An array in the ``.npy`` format, which is read from front to back."""

    def __init__(self, stream: IO[bytes]) -> None:
        npy: Any = np.lib.format
        try:
            is_first_version = npy.read_magic(stream) == (1, 0)
            read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            self.shape, self.is_column_major, self.dtype = read(stream)
        except ValueError as error:
            raise ValueError("its .npy header is truncated or damaged.") from error
        self.size = math.prod(self.shape)
        self._stream, self._position = stream, 0
        if is_plain(stream) and not self.dtype.hasobject:
            n_bytes = os.fstat(stream.fileno()).st_size - stream.tell()
            if n_bytes < (promised := self.size * self.dtype.itemsize):
                raise ValueError(f"it is truncated: it has {n_bytes} of {promised} bytes of data.")

    def read(self, count: int) -> NDArray[Any]:
        """Return the next `count` entries."""
        data = self._stream.read(count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise ValueError("it is truncated: its header promises more data.")
        self._position += count
        return np.frombuffer(data, self.dtype)

    def advance(self, position: int) -> Iterator[None]:
        """Move forward to an entry, yielding between steps."""
        yield from skip(self._stream, (position - self._position) * self.dtype.itemsize)
        self._position = position

    def fill(self, window: NDArray[Any], first: int, line_length: int) -> Iterator[None]:
        """Read line i of `window` from entry ``first + i * line_length`` on, yielding at times."""
        if window.size == 0:
            return
        lines_at_once = max(_READ_BYTES // (line_length * self.dtype.itemsize), 1)
        strides = line_length * self.dtype.itemsize, self.dtype.itemsize
        for line in range(0, len(window), lines_at_once):
            piece = window[line : line + lines_at_once]
            yield from self.advance(first + line * line_length)
            entries = self.read((len(piece) - 1) * line_length + window.shape[1])
            piece[:] = np.ndarray(piece.shape, self.dtype, entries, strides=strides)
            yield

    def finish(self) -> Iterator[None]:
        """Go on to the end, where a compressed stream verifies its checksum."""
        yield from self.advance(self.size + 1)


def read_npy(path: Path, options: Options, ranks: Ranks) -> Columns:
    """Return this rank's columns, in the file's memory order."""
    options.allow_only("a .npy file")
    with open_content(path) as stream:
        array = StoredArray(stream)
        if len(array.shape) != 2:
            raise ValueError(f"it must hold a 2-D array, not one of shape {array.shape}.")
        n_rows, n_columns = array.shape
        start, stop = map(int, ranks.split(n_columns)[ranks.rank : ranks.rank + 2])
        shape, dtype = (n_rows, stop - start), storage_type(array.dtype)
        if array.is_column_major:
            matrix = np.empty(shape, dtype, order="F")
            ranks.complete(array.fill(matrix.T, start * n_rows, n_rows))
        else:
            matrix = np.empty(shape, dtype)
            ranks.complete(array.fill(matrix, start, n_columns))
        ranks.complete(array.finish() if ranks.rank == ranks.size - 1 else ())
    return Columns(matrix)
