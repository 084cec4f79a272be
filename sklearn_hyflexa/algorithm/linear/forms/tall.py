"""The Gram matrix of columns that are long beside their number, summed over bands of rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.algorithm.linear.forms.base import (
    SINGLE_RIDGE,
    SINGLE_TOL,
    SLIGHT_DRIFT,
    Form,
    has_drifted,
    inverse_lengths,
    total_curvature,
)
from sklearn_hyflexa.algorithm.linear.forms.whole import Whole, with_likely_columns
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.typing import Floats, Indices

# With this many rows for each column, the Hessian is right to within about a half.
_ROWS_PER_COLUMN, _LEAST_ROWS = 16, 2400
# A Gram matrix takes as long as this many passes over its rows, and one more for so many columns.
_PASSES, _COLUMNS_PER_PASS = 1.5, 30
# The passes over all rows that it may cost: if it is soon renewed; and if it serves the whole fit.
_PASSES_IF_RENEWED, _PASSES_IF_KEPT = 0.5, 2
# An exact Hessian saves about a dozen passes, which pay for it up to this many columns; on a path,
# for more.
_EXACT_COLUMNS, _PATH_COLUMNS = 150, 1000
_RUN = 16  # consecutive rows that are sampled together, since memory is read in lines
_BAND_ENTRIES = 1 << 20  # stay in the last-level cache
_FEW_PRODUCTS = 1e6  # cost little in double precision
_TRUSTED = 1.4  # a sampled diagonal entry is trusted while it is within this factor of one
_MORE_CARE = 4  # a sample that misled grows by this factor, which halves its error
_BYTES_PER_PAIR = 50  # of the matrix, its factor and their copies


class TallForms:
    """Holds no copy of the columns, and reads a sample of the rows unless all would pay."""

    def __init__(self, view: View, budget: float) -> None:
        self._view, self._budget = view, budget
        self.whole: Whole | None = None
        self._care = 1.0  # the factor on the size of a sample
        self._is_double = self._is_exact = self.is_sampled = False

    def reach(self, tol: float) -> None:
        """Make every form accurate enough to reach `tol` without a fresh gradient."""
        self._is_exact, self._is_double, self.whole = True, tol < SINGLE_TOL, None

    def suits(self, n_columns: int) -> bool:
        """Say whether a working set of this size is tall."""
        design = self._view.design
        if self._is_exact:  # too dear to renew as the working set grows, so it takes all columns
            n_columns = design.n_columns
        return (
            design.n_rows >= _ROWS_PER_COLUMN * n_columns
            and _BYTES_PER_PAIR * n_columns**2 <= self._budget
            and not (self._is_exact and n_columns > _PATH_COLUMNS)
        )

    def form(self, columns: Indices, local: Design, places: Indices) -> Form:
        """Return the Hessian of columns that are at `places` in `local`."""
        if self.whole is None or not self.whole.serves(columns):
            view = self._view
            wanted = with_likely_columns(view, columns)
            if self._is_exact or self._wants_exact(view.design.n_columns, len(columns)):
                wanted = np.arange(view.design.n_columns)
            if (held := view.design.hold(wanted)) is None:
                wanted, held = np.sort(columns), (local, places[columns.argsort()])
            self.whole = self._multiply(wanted, *held)
        return self.whole.form(columns)

    def improve(self) -> None:
        """Make the next form more accurate, in the cheapest way that is left."""
        if self.whole is None or has_drifted(self._view, self.whole.curvature, SLIGHT_DRIFT):
            self.whole = None
        elif self.is_sampled:
            self._care, self.whole = _MORE_CARE * self._care, None
        elif not self._is_double:
            self._is_double, self.whole = True, None
        elif has_drifted(self._view, self.whole.curvature, 0):  # in the few rows of a rare column
            self.whole = None

    def _wants_exact(self, n_columns: int, n_used: int) -> bool:
        is_quadratic = self._view.predictions.is_quadratic
        return is_quadratic and n_columns <= min(_EXACT_COLUMNS, 2 * n_used)

    def _choose_rows(self, n_columns: int) -> Indices:
        n_rows, is_kept = self._view.design.n_rows, self._view.predictions.is_quadratic
        passes = _PASSES_IF_KEPT if is_kept else _PASSES_IF_RENEWED
        affordable = n_rows * passes / (_PASSES + n_columns / _COLUMNS_PER_PASS)
        count = self._care * max(affordable, _ROWS_PER_COLUMN * n_columns, _LEAST_ROWS)
        is_exact = self._is_exact or self._wants_exact(self._view.design.n_columns, n_columns)
        return np.arange(n_rows) if is_exact or 2 * count > n_rows else _sample(n_rows, int(count))

    def _multiply(self, columns: Indices, local: Design, places: Indices) -> Whole:
        view, rows = self._view, self._choose_rows(len(columns))
        self.is_sampled = len(rows) < local.n_rows
        curvature, factors = view.predictions.curvature[0], inverse_lengths(view, columns)
        total, used = total_curvature(curvature), curvature[rows]
        roots = np.sqrt(used / (used.sum() or 1.0))
        is_double = self._is_double or len(rows) * len(columns) ** 2 < _FEW_PRODUCTS

        height = min(_BAND_ENTRIES // (len(columns) + 1) | 15, len(rows) - 1) + 1
        storage = np.empty((len(columns) + 1, height), np.float64 if is_double else np.float32)
        n_parts = local.team.size if storage.size * len(storage) > 8 * _FEW_PRODUCTS else 1
        sums = np.zeros((len(storage), len(storage)))
        for top in range(0, len(rows), height):
            within = slice(top, top + height)
            band = storage[:, : len(rows[within])]
            local.pack(places, factors, rows[within], roots[within], band[:-1])
            band[-1] = roots[within]  # the intercept's column
            parts = np.array_split(band, n_parts, axis=1) if n_parts > 1 else [band]
            for products in local.team.map(_square, parts):
                sums += products

        matrix, means = sums[:-1, :-1], sums[-1, :-1]
        diagonal = sums.reshape(-1)[: -1 : len(sums) + 1]
        diagonal *= 1 if is_double else 1 + SINGLE_RIDGE
        if view.predictions.moves_intercept:
            matrix -= np.outer(means, means)
        if self.is_sampled and len(doubtful := _misjudged(diagonal)):
            true = local.norms(places[doubtful], curvature) * factors[doubtful] ** 2 / total
            _restore_diagonal(matrix, doubtful, true)
        return Whole(view, columns, matrix, total**0.5 / factors)


def _square(band: NDArray[Any]) -> NDArray[Any]:
    products: NDArray[Any] = band @ band.T
    return products


def _sample(n_rows: int, count: int) -> Indices:
    """Return about `count` rows: a random run from each stretch of data that may be sorted."""
    n_runs = count // _RUN
    edges = np.arange(n_runs + 1) * (n_rows // _RUN) // n_runs
    # Any sample gives the same answer, so a fixed seed keeps every fit repeatable.
    offsets = np.random.default_rng(count).integers(np.diff(edges))
    rows: Indices = ((edges[:-1] + offsets)[:, None] * _RUN + np.arange(_RUN)).ravel()
    return rows


def _misjudged(diagonal: Floats) -> Indices:
    return ((diagonal > _TRUSTED) | (diagonal < 1 / _TRUSTED)).nonzero()[0]


def _restore_diagonal(matrix: Floats, slots: Indices, true: Floats) -> None:
    """Give their true diagonal to columns, such as rare ones, and keep the matrix definite."""
    factors = np.sqrt(true / np.maximum(matrix[slots, slots], true + 1e-30))
    matrix[slots] *= factors[:, None]
    matrix[:, slots] *= factors
    matrix[slots, slots] = true
