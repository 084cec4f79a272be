"""Which columns of a table are features, which is the target, and whose they are."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.readers.base import Options, Ranks, quote
from sklearn_hyflexa.typing import Indices

# Names' likeness is slow to compute, so a misspelling is looked for in narrow tables only.
_MOST_NAMES_TO_SUGGEST_FROM = 10_000
# The entries of a wide sparse matrix are counted in this many bins of neighbouring columns.
_MOST_BINS = 2**16


class Selection:
    """The positions of the `features` and the `target` in a table of `width` columns.

    `labels` are the columns that the format itself sets aside, such as a data frame's index.
    """

    def __init__(
        self,
        width: int,
        names: Sequence[Any] | None,
        options: Options,
        labels: Collection[int] = (),
    ) -> None:
        self._width, self._names = width, None if names is None else list(names)
        self.target = None if options.target is None else self._find("target", options.target)
        is_feature = np.ones(width, bool)
        is_feature[[*labels, *(self._find("exclude", c) for c in options.exclude or [])]] = False
        if self.target is not None:
            is_feature[self.target] = False
        self.features: Indices = np.flatnonzero(is_feature)
        if not len(self.features):
            raise ValueError("it has no columns of features.")

    def own(self, ranks: Ranks) -> Indices:
        """Return the positions of this rank's features."""
        start, stop = ranks.split(len(self.features))[ranks.rank : ranks.rank + 2]
        return self.features[start:stop]

    def names_of(self, columns: Indices) -> list[Any] | None:
        """Return the names of these columns, if the table has names."""
        return None if self._names is None else [self._names[column] for column in columns]

    def describe(self, column: int) -> str:
        """Return a column as a message names it, counting from one."""
        name = "" if self._names is None else self._names[column]
        return f"column {column + 1}" + (f" ({quote(name)})" if name != "" else "")

    def _find(self, argument: str, column: str | int) -> int:
        if not isinstance(column, str):
            if not -self._width <= column < self._width:
                raise ValueError(f"it has {self._width} columns, but {argument} has {column}.")
            return int(column) % self._width
        if self._names is None:
            raise ValueError(
                f"its columns have no names, so {argument} must give a position, not {column!r}."
            )
        count = self._names.count(column)
        if count == 1:
            return self._names.index(column)
        if count:
            raise ValueError(f"{argument} names {column!r}, but {count} columns have that name.")
        names = [str(name) for name in self._names[:_MOST_NAMES_TO_SUGGEST_FROM]]
        close = get_close_matches(column, names)
        hint = ", ".join(map(quote, close or names[:5]))
        raise ValueError(
            f"{argument} names {column!r}, which is not a column. "
            f"{'The nearest are' if close else 'The first are'} {hint}."
        )


class EntryCounts:
    """A histogram of a sparse matrix's entries over its columns, by which to share them out."""

    def __init__(self, n_columns: int) -> None:
        self._n_columns, self._bin_width = n_columns, n_columns // _MOST_BINS + 1
        self._counts = np.zeros(n_columns // self._bin_width + 1)

    def include(self, columns: NDArray[np.signedinteger[Any]]) -> None:
        """Count entries that no other rank counts."""
        self._counts += np.bincount(columns // self._bin_width, minlength=len(self._counts))

    def split(self, ranks: Ranks) -> tuple[Indices, Indices]:
        """Return where each rank's columns start and the last end, and each rank's entries."""
        counts = ranks.add(self._counts).astype(np.intp)
        # A bin costs as much as one column with its entries, and one more for each other column.
        bins = ranks.split(len(counts), counts + self._bin_width - 1)
        edges = np.minimum(bins * self._bin_width, self._n_columns)
        return edges, np.diff(np.r_[0, np.cumsum(counts)][bins])
