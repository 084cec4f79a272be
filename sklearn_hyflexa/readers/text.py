"""Text that the ranks parse in turns, so that each byte is parsed once in the job.

Block k has the lines that start in the k-th stretch of `BLOCK_BYTES`, and goes to rank k modulo the
number of ranks. The ranks parse their blocks, and then hand each other the columns.
"""

from __future__ import annotations

import codecs
import io
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO, Any, TypeVar

from sklearn_hyflexa.readers.base import Ranks
from sklearn_hyflexa.readers.streams import open_content, skip

Block = TypeVar("Block")

# Enough to repay a call of a parser, and little enough for its arrays to stay in the cache.
BLOCK_BYTES = 2**20
# How far to look for the first end of a line, which tells how lines end.
_LONGEST_FIRST_LINE = 2**26
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class BadLine(Exception):
    """A fault in a block. `line` counts from the block's start, and `cause` follows its number."""

    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


class _Recoded(io.RawIOBase):
    """A text stream as bytes."""

    def __init__(self, text: IO[str], encoding: str) -> None:
        self._text, self._encoding, self._rest = text, encoding, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._rest or self._text.read(len(buffer)).encode(self._encoding)
        size = min(len(data), len(buffer))
        buffer[:size], self._rest = data[:size], data[size:]
        return size


@contextmanager
def open_text(path: Path) -> Iterator[IO[bytes]]:
    """Open text as bytes in which ASCII stands for itself and a line ends in a line feed."""
    with open_content(path) as stream:
        head = stream.readline(_LONGEST_FIRST_LINE)
    wide = next((name for mark, name in _WIDE_ENCODINGS.items() if head.startswith(mark)), None)
    if wide is None and b"\0" in head[1:4:2] + head[0:3:2]:  # UTF-16 without its mark
        wide = "utf-16-be" if head[0] == 0 else "utf-16-le"
    with open_content(path) as stream:
        if head.startswith(codecs.BOM_UTF8):
            stream.read(len(codecs.BOM_UTF8))
        if wide or b"\r" in head.rstrip(b"\r\n"):
            # Latin-1 passes every byte through, so only the ends of lines change.
            with io.TextIOWrapper(stream, wide or "latin-1", "replace") as text:
                yield io.BufferedReader(_Recoded(text, "utf-8" if wide else "latin-1"))
        else:
            yield stream


def decode(data: bytes) -> str:
    """Return text that is in UTF-8, or failing that in Windows' Western code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def parse_blocks(
    path: Path, parse: Callable[[bytes], Block], ranks: Ranks, start: int = 0
) -> deque[Block]:
    """Return this rank's blocks of the text from byte `start` on, parsed."""
    parsed: deque[Block] = deque()
    with open_text(path) as stream:
        for found in ranks.watch(_own_blocks(stream, start, ranks)):
            if found is not None:
                offset, data = found
                try:
                    parsed.append(parse(data))
                except BadLine as fault:
                    line = _count_lines(path, offset) + fault.line + 1
                    raise ValueError(f"line {line}, {fault.cause}") from None
    return parsed


def exchange_blocks(
    blocks: deque[Block], cut: Callable[[Block], Sequence[Block]], ranks: Ranks
) -> Iterator[Block]:
    """Yield this rank's piece of every rank's blocks, in the file's order, emptying `blocks`."""
    for _ in range(max(ranks.collect(len(blocks)))):
        pieces: Sequence[Block | None] = cut(blocks.popleft()) if blocks else [None] * ranks.size
        yield from (piece for piece in ranks.exchange(pieces) if piece is not None)


def _own_blocks(stream: IO[bytes], start: int, ranks: Ranks) -> Iterator[tuple[int, bytes] | None]:
    """Yield each block with its offset, and None while passing over the others."""
    yield from skip(stream, start)
    offset = start  # always that of a line
    for first in count(start + ranks.rank * BLOCK_BYTES, ranks.size * BLOCK_BYTES):
        if offset < first:
            yield from skip(stream, first - 1 - offset)
            offset = first - 1 + len(stream.readline())
        data = b""
        if offset < first + BLOCK_BYTES:
            if not (data := stream.read(first + BLOCK_BYTES - offset)):
                return
            if not data.endswith(b"\n"):
                data += stream.readline()
        yield offset, data
        offset += len(data)


def _count_lines(path: Path, n_bytes: int) -> int:
    n_lines = 0
    with open_text(path) as stream:
        while n_bytes and (data := stream.read(min(n_bytes, BLOCK_BYTES))):
            n_lines += data.count(b"\n")
            n_bytes -= len(data)
    return n_lines
