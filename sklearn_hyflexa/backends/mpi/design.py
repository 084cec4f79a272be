"""The whole matrix as one rank sees it: an operation is served by the owners of its columns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sklearn_hyflexa.backends.mpi.collectives import Collectives
from sklearn_hyflexa.backends.mpi.peers import Peers
from sklearn_hyflexa.backends.mpi.share import ColumnSet, Share
from sklearn_hyflexa.designs.base import Design, Summary
from sklearn_hyflexa.designs.cache import ColumnCache, DenseStore, PackedStore, SparseStore, Store
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.designs.storage import make_design
from sklearn_hyflexa.typing import Floats, Indices, Matrix


class DistributedDesign(Design):
    """Rank r has the columns from ``edges[r]`` to ``edges[r + 1]``; `local` has this rank's.

    Working sets are gathered here, and an operation on them then involves no other rank.
    """

    def __init__(
        self,
        collectives: Collectives[Share] | Peers[Share],
        edges: Indices,
        local: LocalDesign,
        budget: float,
    ) -> None:
        self.collectives, self.edges, self.team = collectives, edges, local.team
        self.n_rows, self.n_columns = local.n_rows, int(edges[-1])
        self._store = self._survey(budget)
        self.n_entries = int(self._counts.sum())
        self.budget, self.fits_whole = budget, bool(self._store.sizes.sum() <= budget)
        self._gathered = ColumnCache(self._store, budget, self._fetch, self.team)

    def _survey(self, budget: float) -> Store:
        """Count each column's entries, and return a store that suits every rank's columns."""
        descriptions = zip(
            self.collectives.gather(Share.describe), np.diff(self.edges), strict=True
        )
        parts = [(counts, dtype, width) for (counts, dtype), width in descriptions if width]
        dtype = np.result_type(*{dtype for _, dtype, _ in parts})
        if all(counts is None for counts, _, _ in parts):
            self._counts = np.broadcast_to(self.n_rows, self.n_columns)
            if all(own is None for _, own, _ in parts):
                return PackedStore((self.n_rows, self.n_columns))
            return DenseStore((self.n_rows, self.n_columns), dtype, budget)
        self._counts = np.concatenate(
            [
                np.full(width, self.n_rows) if counts is None else counts
                for counts, _, width in parts
            ],
            dtype=np.intp,
        )
        return SparseStore(self.n_rows, self._counts, dtype)

    def replicate(self) -> LocalDesign:
        """Return a design of all columns in this process, to use in place of this one."""
        pieces = self._fetch(np.arange(self.n_columns))
        self._store.append([piece for piece in pieces if piece.shape[1]])
        return make_design(self._store.matrix, self.team)

    def summarize(
        self, weights: Floats, vector: Floats, centre: bool, standardize: bool
    ) -> Summary:
        return self._summary(False, weights, vector, centre, standardize)

    def prepare(self, weights: Floats, vector: Floats, centre: bool, standardize: bool) -> Summary:
        summary = self._summary(True, weights, vector, centre, standardize)
        self._gathered.centre(summary.means)
        return summary

    def _summary(self, *arguments: Any) -> Summary:
        parts = self.collectives.gather(Share.summarize, *arguments)
        return Summary(*map(np.concatenate, zip(*parts, strict=True)))

    def correlate(self, columns: Indices, vectors: Floats) -> Floats:
        if found := self._find(columns):
            return found[0].correlate(found[1], vectors)
        return self._collect(Share.correlate, columns, vectors, axis=1)

    def combine(self, columns: Indices, coefs: Floats) -> Floats:
        if found := self._find(columns):
            return found[0].combine(found[1], coefs)
        return self.collectives.add((len(coefs), self.n_rows), Share.combine, columns, coefs)

    def norms(self, columns: Indices, weights: Floats) -> Floats:
        if found := self._find(columns):
            return found[0].norms(found[1], weights)
        return self._collect(Share.norms, columns, weights)

    def extract(self, columns: Indices) -> Floats:
        if held := self.hold(columns):
            return held[0].extract(held[1])
        return self._collect(Share.extract, columns)

    def count_entries(self, columns: Indices) -> int:
        return int(self._counts[columns].sum())

    def hold(self, columns: Indices) -> tuple[LocalDesign, Indices] | None:
        self.collectives.keep_in_touch()
        return self._gathered.hold(columns)

    def owners(self) -> Indices:
        return np.repeat(np.arange(self.collectives.size), np.diff(self.edges))

    def _find(self, columns: Indices) -> tuple[LocalDesign, Indices] | None:
        self.collectives.keep_in_touch()
        return self._gathered.find(columns)

    def _fetch(self, columns: Indices) -> list[Matrix]:
        return self.collectives.gather(Share.stored, ColumnSet(columns, self.n_columns))

    def _collect(
        self, method: Callable[..., Floats], columns: Indices, *arguments: Any, axis: int = 0
    ) -> Floats:
        """Join the ranks' answers, which have an entry along `axis` for each column."""
        is_sorted = bool((columns[1:] > columns[:-1]).all())
        increasing = columns if is_sorted else np.sort(columns)
        parts = self.collectives.gather(method, ColumnSet(increasing, self.n_columns), *arguments)
        joined: Floats = np.concatenate(parts, axis)
        return joined if is_sorted else joined.take(increasing.searchsorted(columns), axis)
