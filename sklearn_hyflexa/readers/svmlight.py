"""An svmlight (LIBSVM) file, whose lines are ``target index:value index:value ...``.

A block is parsed as an array of characters, in which those on either side of a number tell its
role. That is faster than scikit-learn's parser, which makes an object of every number.
"""

from __future__ import annotations

import re
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sklearn_hyflexa.readers.base import MOST_LINES, Columns, Options, Ranks, quote
from sklearn_hyflexa.readers.selection import EntryCounts
from sklearn_hyflexa.readers.text import BadLine, decode, exchange_blocks, parse_blocks
from sklearn_hyflexa.typing import Floats, Indices

_COMMENT = re.compile(rb"#[^\r\n]*")
_QUERY_ID = re.compile(rb"qid:\S+")
_SPACE, _COLON, _LINE_FEED, _RETURN, _ZERO = b" :\n\r0"
_MOST_DIGITS = 9  # that always fit in 32 bits
_MALFORMED = "is not of the form 'target index:value index:value ...'"


class _Rows(NamedTuple):
    targets: Floats
    lengths: Indices
    indices: NDArray[np.int32]
    values: Floats


def read_svmlight(path: Path, options: Options, ranks: Ranks) -> Columns:
    """Return this rank's columns as a CSC matrix, and the targets."""
    options.allow_only("an svmlight file", "zero_based")
    blocks = parse_blocks(path, _parse, ranks)
    own = [(int(b.indices.min()), int(b.indices.max())) for b in blocks if len(b.indices)]
    extremes = [index for part in ranks.collect(own) for pair in part for index in pair]
    if not extremes:
        raise ValueError("it has no entries of the form index:value.")
    base, n_columns = _index_range(min(extremes), max(extremes), options, path)
    counts = EntryCounts(n_columns)
    for block in ranks.watch(blocks):
        np.subtract(block.indices, base, out=block.indices)
        counts.include(block.indices)
    edges, n_entries = counts.split(ranks)

    indices, values = np.empty(n_entries[ranks.rank], np.int32), np.empty(n_entries[ranks.rank])
    targets, lengths, filled = [], [np.zeros(1, np.intp)], 0
    for piece in exchange_blocks(blocks, partial(_cut, edges), ranks):
        places = slice(filled, filled := filled + len(piece.values))
        indices[places], values[places] = piece.indices, piece.values
        targets.append(piece.targets)
        lengths.append(piece.lengths)
    starts = np.concatenate(lengths).cumsum()
    shape = len(starts) - 1, edges[ranks.rank + 1] - edges[ranks.rank]
    matrix = sparse.csr_matrix((values, indices, starts), shape).tocsc()
    return Columns(matrix, targets=np.concatenate(targets))


def _index_range(lowest: int, highest: int, options: Options, path: Path) -> tuple[int, int]:
    """Return the index of the first column, and the number of columns."""
    zero_based, n_features = options.zero_based, options.n_features
    if lowest == 0 and not zero_based:
        raise ValueError("it has an index 0, but zero_based is False.")
    base = 0 if (lowest == 0 if zero_based == "auto" else zero_based) else 1
    if n_features is None:
        return base, highest + 1 - base
    if n_features < highest + 1 - base:
        raise ValueError(f"it has {highest + 1 - base} columns, but n_features is {n_features}.")
    if n_features > MOST_LINES:
        raise ValueError(f"n_features is {n_features}, past the limit of {MOST_LINES}.")
    if zero_based == "auto" and base == 1 and highest < n_features:
        warnings.warn(
            f"{path} has neither an index 0 nor an index {n_features}, so its columns may count "
            "from zero or from one. They are taken to count from one. Pass zero_based=True or "
            "False, the same for every file of a data set.",
            stacklevel=5,
        )
    return base, n_features


def _cut(edges: Indices, block: _Rows) -> list[_Rows]:
    """Return each rank's columns of these rows."""
    if len(edges) == 2:
        return [block]
    n_rows = len(block.targets)
    # A stable sort of narrow integers is a radix sort.
    owners = edges[1:].searchsorted(block.indices, "right").astype(np.min_scalar_type(len(edges)))
    order = owners.argsort(kind="stable")
    rows = np.repeat(np.arange(n_rows), block.lengths)
    parts = np.split(order, np.bincount(owners, minlength=len(edges) - 1).cumsum()[:-1])
    return [
        _Rows(
            block.targets,
            np.bincount(rows[part], minlength=n_rows),
            block.indices[part] - np.int32(first),
            block.values[part],
        )
        for first, part in zip(edges[:-1], parts, strict=True)
    ]


def _parse(data: bytes) -> _Rows:
    """Return the rows in a block, or find its first bad line by bisection."""
    try:
        return _parse_lines(data)
    except ValueError as error:
        cause = str(error)
    lines, first = data.split(b"\n"), 0
    while half := len(lines) // 2:
        try:
            _parse_lines(b"\n".join(lines[:half]))
        except ValueError:
            lines = lines[:half]
        else:
            lines, first = lines[half:], first + half
    try:
        _parse_lines(lines[0])
    except ValueError as error:
        cause = str(error)
    if cause == _MALFORMED and b":" not in lines[0]:
        cause += ". If the file is a table, name it *.csv or give its delimiter"
    raise BadLine(first, f"{quote(decode(lines[0]).strip())}, {cause}.")


def _parse_lines(data: bytes) -> _Rows:
    if b"#" in data:
        data = _COMMENT.sub(b"", data)
    if b"q" in data:
        data = _QUERY_ID.sub(b"", data)
    characters = np.frombuffer(bytearray(b"\n" + data + b"\n"), np.uint8)
    is_colon = characters == _COLON
    is_gap = is_colon | (characters <= _SPACE)
    changes = np.flatnonzero(is_gap[1:] != is_gap[:-1])
    before, last = changes[::2], changes[1::2]  # of each number
    is_value, is_index = is_colon[before], is_colon[last + 1]
    is_first = np.zeros(len(before) + 1, bool)
    line_ends = np.flatnonzero((characters == _LINE_FEED) | (characters == _RETURN))
    is_first[before.searchsorted(line_ends)] = True
    is_first = is_first[:-1]
    has_one_role = is_first.view(np.uint8) + is_index + is_value == 1
    n_pairs = np.count_nonzero(is_colon)
    if not (
        has_one_role.all() and n_pairs == np.count_nonzero(is_index) == np.count_nonzero(is_value)
    ):
        raise ValueError(_MALFORMED)

    places, firsts = np.flatnonzero(is_index), np.flatnonzero(is_first)
    characters[last[places] + 1] = _SPACE
    numbers, is_left = np.empty(len(before)), np.ones(len(before), bool)
    # Most numbers are indices or single digits, for which a general conversion is far too slow.
    for group in (places, np.flatnonzero((last - before == 1) & ~is_index)):
        numbers[group], is_left[group] = _take_integers(characters, before[group], last[group])
    rest = np.flatnonzero(is_left)
    numbers[rest] = _convert(characters.tobytes(), len(rest))
    if not np.isfinite(numbers).all():
        raise ValueError("has a value that is NaN or infinite")
    indices = numbers[places]
    if (highest := indices.max(initial=0)) >= MOST_LINES:
        raise ValueError(f"has the index {highest:.15g}, past the limit of {MOST_LINES - 1}")
    if indices.min(initial=0) < 0 or (indices != np.rint(indices)).any():
        raise ValueError("has an index that is negative or not whole")
    if ((indices[1:] <= indices[:-1]) & ~is_first[places[1:] - 1]).any():
        raise ValueError("has indices that do not increase")
    lengths = np.diff(firsts, append=len(numbers)) // 2
    return _Rows(numbers[firsts], lengths, indices.astype(np.int32), numbers[places + 1])


def _take_integers(
    characters: NDArray[np.uint8], before: Indices, last: Indices
) -> tuple[NDArray[np.int32], bool]:
    """Return the numbers at these places and blank them out, if all are plain integers.

    The flag is true if they are not, and were left for `_convert`.
    """
    integers = np.zeros(len(last), np.int32)
    longest = int((last - before).max(initial=0))
    if longest > _MOST_DIGITS:
        return integers, True
    places = [np.maximum(last - shift, before) for shift in reversed(range(longest))]
    for place in places:
        digits = characters.take(place) - np.uint8(_ZERO)
        digits *= place > before
        if digits.max() > 9:
            return integers, True
        integers *= 10
        integers += digits
    for place in places:
        characters[place] = _SPACE
    return integers, False


def _convert(data: bytes, count: int) -> Floats:
    """Return the `count` numbers in `data`."""
    with warnings.catch_warnings():
        # Before 2.3, NumPy warns of a bad number and stops. It then misses the closing zero.
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            numbers = np.fromstring(data + b" 0", sep=" ")
        except ValueError:
            raise ValueError(_MALFORMED) from None
    if len(numbers) != count + 1:
        raise ValueError(_MALFORMED)
    return numbers[:-1]
