"""The forms of sparse columns: the columns themselves, or a Gram matrix summed row by row."""

from __future__ import annotations

from math import inf

import numpy as np
from scipy import sparse

from sklearn_hyflexa.algorithm.linear.forms.base import (
    Form,
    inverse_lengths,
    repays,
    total_curvature,
)
from sklearn_hyflexa.algorithm.linear.forms.whole import Whole, contains, with_likely_columns
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.designs.sparse import SparseDesign
from sklearn_hyflexa.kernels.sparse_curvature import Sparse
from sklearn_hyflexa.kernels.sparse_gram import gram_of_rows
from sklearn_hyflexa.typing import Indices

# The work of a sweep, and of turning columns into rows, for each entry; and that of each product
# of two entries of a row, while the Gram matrix stays in the cache and after.
_SWEEP_COST, _TRANSPOSE_COST, _NEAR_PRODUCT_COST, _FAR_PRODUCT_COST = 14, 30, 3, 10
_CACHED_COLUMNS, _MOST_COLUMNS = 400, 2500
# A Gram matrix is never built if it costs more sweeps than this, each with this fixed cost too.
_MOST_SWEEPS, _SWEEP_OVERHEAD = 300, 1e5


class _Rows:
    """Sorted columns of unit length, stored by rows."""

    def __init__(self, view: View, columns: Indices, local: SparseDesign, places: Indices) -> None:
        self.columns, self._view, self._team = columns, view, local.team
        self._factors = inverse_lengths(view, columns)
        copy = local.compress(places, self._factors, np.ones(local.n_rows))
        parts = tuple(map(np.asarray, (copy.values, copy.rows, copy.starts)))
        rows = sparse.csc_matrix(parts, shape=(local.n_rows, len(columns))).tocsr()
        self._values, self._starts = rows.data, rows.indptr.astype(np.intp)
        self._places = rows.indices.astype(np.int32, copy=False)

    def multiply(self) -> Whole:
        """Return their Hessian at the present curvature."""
        predictions = self._view.predictions
        total = total_curvature(predictions.curvature[0])
        parts = self._values, self._places, self._starts, predictions.curvature[0] / total
        matrix, means = gram_of_rows(*parts, len(self.columns), self._team)
        if predictions.has_intercept:
            matrix -= np.outer(means, means)
        return Whole(self._view, self.columns, matrix, total**0.5 / self._factors)


class SparseForms:
    """For a loss whose outputs all bend alike. Keeps the last Gram matrix while it serves."""

    def __init__(self, view: View, budget: float) -> None:
        self._view, self._budget = view, budget
        self._rows: _Rows | None = None
        self.whole: Whole | None = None

    def form(
        self, columns: Indices, local: SparseDesign, places: Indices, expected_work: float
    ) -> Form | None:
        """Return the Hessian of columns that are at `places` in `local`, if it fits."""
        if self._rows is None or not contains(self._rows.columns, columns):
            self._rows = self.whole = None
            n_entries = local.count_entries(places)
            if 8 * n_entries > self._budget:
                return None
            price = self._gram_price(len(columns), n_entries, local)
            if price == inf or not repays(price, _SWEEP_COST * n_entries, expected_work):
                return Form(self._columns(columns, local, places), n_entries, None, price)
            self._rows = self._transpose(columns, local, places)
        if self.whole is None or not self.whole.serves(columns):
            self.whole = self._rows.multiply()
        return self.whole.form(columns)

    def improve(self) -> None:
        """Make the next form up to date."""
        if not self._view.predictions.is_quadratic:
            self.whole = None

    def _transpose(self, columns: Indices, local: SparseDesign, places: Indices) -> _Rows:
        view = self._view
        if local is view.design:
            wanted = with_likely_columns(view, columns)
            return _Rows(view, wanted, local, wanted)
        order = columns.argsort()
        return _Rows(view, columns[order], local, places[order])

    def _gram_price(self, n_columns: int, n_entries: int, local: SparseDesign) -> float:
        n_bytes = 8 * (local.team.size + 2) * n_columns**2 + 16 * n_entries
        if n_columns > _MOST_COLUMNS or n_bytes > self._budget:
            return inf
        cost = _NEAR_PRODUCT_COST if n_columns <= _CACHED_COLUMNS else _FAR_PRODUCT_COST
        n_products = n_entries * (1 + n_entries / local.n_rows) / 2
        price = _TRANSPOSE_COST * (n_entries + n_columns**2) + cost * n_products
        return price if price <= _MOST_SWEEPS * (_SWEEP_COST * n_entries + _SWEEP_OVERHEAD) else inf

    def _columns(self, columns: Indices, local: SparseDesign, places: Indices) -> Sparse:
        view, curvature = self._view, self._view.predictions.curvature[0]
        total, factors = total_curvature(curvature), inverse_lengths(view, columns)
        copy = local.compress(places, factors, np.sqrt(curvature / total))
        means = copy.sums if view.predictions.has_intercept else np.zeros(len(columns))
        return Sparse(copy, local.n_rows, means, total**0.5 / factors, view.layout.width)
