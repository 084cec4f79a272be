"""A file's content as a stream of bytes, whatever its compression."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from sklearn_hyflexa.readers.base import import_optional, quote

ZIP_MAGIC = b"PK\x03\x04"
_SKIP_BYTES = 2**20


@contextmanager
def _open_zip(path: Path) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(only_member(archive)) as stream:
        yield stream


def _open_zstandard(path: Path) -> IO[bytes]:
    arrow = import_optional("pyarrow", "a Zstandard file", "'sklearn_hyflexa[arrow]'")
    return io.BufferedReader(arrow.input_stream(str(path), compression="zstd"))


_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstandard,
    ZIP_MAGIC: _open_zip,
}


@contextmanager
def open_content(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, and undo its compression. Only `skip` may be used to move in the stream."""
    with open(path, "rb") as stream:
        start = stream.read(max(map(len, _OPENERS)))
        opener = next((_OPENERS[magic] for magic in _OPENERS if start.startswith(magic)), None)
        if opener is None:
            stream.seek(0)
            yield stream
        else:
            with opener(path) as content:
                yield content


def only_member(archive: zipfile.ZipFile) -> str:
    """Return the name of the one file in an archive, apart from what macOS adds."""
    names = [
        name
        for name in archive.namelist()
        if not name.endswith(("/", ".DS_Store")) and not name.startswith("__MACOSX/")
    ]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise ValueError("it is a workbook or a document. Save the sheet as CSV.")
    if len(names) != 1:
        raise ValueError(
            f"it is a zip archive of {len(names)} files, {quote(', '.join(names))}. It must hold "
            "one table, or a matrix from scipy.sparse.save_npz."
        )
    return names[0]


def is_plain(stream: IO[bytes]) -> bool:
    """Tell whether `stream` reads a file as it is, so that seeking costs nothing."""
    return isinstance(getattr(stream, "raw", None), io.FileIO)


def skip(stream: IO[bytes], n_bytes: int) -> Iterator[None]:
    """Move forward, yielding between steps, since what is compressed has to be read."""
    if is_plain(stream):
        stream.seek(n_bytes, io.SEEK_CUR)
        return
    while n_bytes > 0 and (data := stream.read(min(n_bytes, _SKIP_BYTES))):
        n_bytes -= len(data)
        yield
