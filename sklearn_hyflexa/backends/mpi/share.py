"""One rank's part of a distributed design, and what another rank may ask of it."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from sklearn_hyflexa.designs.base import Summary
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.designs.packed import PackedCalls
from sklearn_hyflexa.designs.storage import make_design
from sklearn_hyflexa.typing import Floats, Indices, Matrix


class ColumnSet:
    """Increasing column numbers, sent as a list or as one bit a column, whichever is shorter."""

    def __init__(self, columns: Indices, n_columns: int) -> None:
        self._is_bits = 8 * columns.nbytes > n_columns
        self._data: Any = columns
        if self._is_bits:
            marks = np.zeros(n_columns, bool)
            marks[columns] = True
            self._data = np.packbits(marks)

    def between(self, start: int, stop: int) -> Indices:
        """Return the columns in this range, counted from its start."""
        if self._is_bits:
            bits = np.unpackbits(self._data[start // 8 : stop // 8 + 1])
            return np.flatnonzero(bits[start % 8 :][: stop - start])
        columns: Indices = self._data[slice(*self._data.searchsorted([start, stop]))]
        return columns - start


class Share:
    """The design of the columns from `first` on. Each method answers for this rank's columns.

    `whole` is all of X, if the caller gave that to every rank.
    """

    def __init__(self, design: LocalDesign, first: int, whole: Any = None) -> None:
        self.whole = whole
        self.design, self.first, self.stop = design, first, first + design.n_columns
        design.first_column = first
        #: What a solver keeps on this rank between requests, until the next `prepare`.
        self.workspace: Any = None

    def __copy__(self) -> Share:
        """Return a share of the same storage, with means and a workspace of its own."""
        return Share(make_design(self.design.matrix, self.design.team), self.first)

    def describe(self) -> tuple[Indices | None, np.dtype[Any] | None]:
        """Return each column's number of entries if sparse, and their type unless packed."""
        matrix: Any = self.design.matrix
        if isinstance(matrix, PackedCalls):
            return None, None
        return np.diff(matrix.indptr) if sparse.issparse(matrix) else None, matrix.dtype

    def summarize(self, adopt: bool, *arguments: Any) -> Summary:
        """Return the design's summary, and perhaps `adopt` its means."""
        self.workspace = None
        if not self.design.n_columns:
            return Summary(*np.empty((4, 0)))
        return (self.design.prepare if adopt else self.design.summarize)(*arguments)

    def correlate(self, columns: ColumnSet, vectors: Floats) -> Floats:
        own = columns.between(self.first, self.stop)
        return self.design.correlate(own, vectors) if len(own) else np.empty((len(vectors), 0))

    def combine(self, columns: Indices, coefs: Floats) -> Floats:
        is_own = (columns >= self.first) & (columns < self.stop)
        if not is_own.any():
            return np.zeros((len(coefs), self.design.n_rows))
        return self.design.combine(columns[is_own] - self.first, coefs[:, is_own])

    def norms(self, columns: ColumnSet, weights: Floats) -> Floats:
        own = columns.between(self.first, self.stop)
        return self.design.norms(own, weights) if len(own) else np.empty(0)

    def extract(self, columns: ColumnSet) -> Floats:
        own = columns.between(self.first, self.stop)
        return self.design.extract(own) if len(own) else np.empty((0, self.design.n_rows))

    def stored(self, columns: ColumnSet) -> Matrix:
        """Return the columns as they are stored, neither centred nor scaled."""
        own, matrix = columns.between(self.first, self.stop), self.design.matrix
        is_all = isinstance(matrix, np.ndarray) and len(own) == self.design.n_columns
        return matrix if is_all else matrix[:, own]
