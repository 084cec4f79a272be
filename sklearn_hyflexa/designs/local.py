"""What the designs in this process's memory have in common."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.designs.base import Design, Summary
from sklearn_hyflexa.kernels.calls import PackedMatrix
from sklearn_hyflexa.kernels.dense import ColumnMajor, RowMajor
from sklearn_hyflexa.kernels.sparse import SparseMatrix
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices, Matrix

# A variance below this share of the mean square that it was computed from is rounding error.
_CONSTANT = 1e-13
# So is a spread below this share of the mean: a few units in the last place.
_DOUBLE_SPREAD, _SINGLE_SPREAD = 4e-15, 1.2e-7
# Mean squares outside this range overflow or vanish in the solver's products.
_SMALLEST, _LARGEST = 1e-280, 1e280
_HUGE = 1e150  # whose square is still finite


class LocalDesign(Design):
    """A design whose operations run on the threads of `team`."""

    is_local = True
    means: Floats
    kernel: ColumnMajor | RowMajor | SparseMatrix | PackedMatrix
    first_column = 0  # the caller's number for column 0, if this is a part of X

    def __init__(self, matrix: Matrix, team: Team) -> None:
        self.matrix = matrix
        self.team = team
        self.n_rows, self.n_columns = matrix.shape
        self.n_entries = matrix.size

    def centre(self, means: Floats) -> None:
        """Adopt means that are already known, in place of `prepare`."""
        self.means = means
        self.kernel.centre(means)

    def prepare(self, weights: Floats, vector: Floats, centre: bool, standardize: bool) -> Summary:
        summary = self.summarize(weights, vector, centre, standardize)
        self.centre(summary.means)
        return summary

    def summarize(
        self, weights: Floats, vector: Floats, centre: bool, standardize: bool
    ) -> Summary:
        origins, (first, second, products) = self._moments(centre, weights, vector)
        if not second.max(initial=0) < _LARGEST:
            raise ValueError(self._diagnose(np.flatnonzero(~(second < _LARGEST))))

        means = origins + first if centre else origins
        norms = second - first * first if centre else second
        alive = norms > np.maximum(self._rounding(means, second), _SMALLEST)
        # A tiny column may count as constant beside ordinary ones, unless it is to be scaled up.
        is_any_needed = standardize or not alive.any()
        if is_any_needed and np.any((second <= _SMALLEST) & ((first != 0) | (products != 0))):
            raise ValueError("Input X holds values too small to square in float64; rescale it.")
        scales = alive.astype(np.float64)
        if standardize:
            variances = norms if centre else self._variances(weights)
            scales /= np.sqrt(np.where(alive, variances, 1))
        return Summary(means, scales, norms * scales * scales, products * scales)

    def _moments(self, centre: bool, weights: Floats, vector: Floats) -> tuple[Floats, Floats]:
        """Return the origins, and the kernel's moments about them.

        Measuring from a value of the column itself keeps the digits of a small variance.
        """
        origins = self._origins(int(weights.argmax())) if centre else np.zeros(self.n_columns)
        return origins, self.kernel.moments(np.arange(self.n_columns), origins, weights, vector)

    def _variances(self, weights: Floats) -> Floats:
        """Return the variances of uncentred columns; one for a constant, which is left as it is."""
        origins, (first, second, _) = self._moments(True, weights, weights)
        variances = second - first * first
        return np.where(variances > self._rounding(origins, second), variances, 1.0)

    def _rounding(self, means: Floats, squares: Floats) -> Floats:
        """Return the variances that the data's own rounding, and that of `squares`, can make."""
        spread = _SINGLE_SPREAD if self.matrix.dtype == np.float32 else _DOUBLE_SPREAD
        variances: Floats = _CONSTANT * squares + np.minimum(spread * abs(means), _HUGE) ** 2
        return variances

    def _diagnose(self, suspects: Indices) -> str:
        values, column = self._stored_values(int(suspects[0])), self.first_column + suspects[0]
        if np.isnan(values).any():
            return f"Input X contains NaN, in column {column}."
        if np.isinf(values).any():
            return f"Input X contains infinity, in column {column}."
        return "Input X holds values too large to square in float64; rescale it."

    def correlate(self, columns: Indices, vectors: Floats) -> Floats:
        return self.kernel.correlate(columns, vectors)

    def combine(self, columns: Indices, coefs: Floats) -> Floats:
        return self.kernel.combine(columns, np.ascontiguousarray(coefs))

    def norms(self, columns: Indices, weights: Floats) -> Floats:
        squares: Floats = self.kernel.moments(columns, self.means, weights, weights)[1]
        return squares

    def count_entries(self, columns: Indices) -> int:
        return self.n_rows * len(columns)

    def extract(self, columns: Indices) -> Floats:
        out, ones = np.empty((len(columns), self.n_rows)), np.ones(self.n_rows)
        self.kernel.pack(columns, np.ones(len(columns)), np.arange(self.n_rows), ones, out)
        return out

    def hold(self, columns: Indices) -> tuple[LocalDesign, Indices]:
        return self, columns

    def owners(self) -> Indices:
        return np.arange(self.n_columns) * self.team.size // self.n_columns

    def _origins(self, row: int) -> Floats:
        """Return a value of each column, if possible the one in `row`, to measure it from."""
        return np.array(self.matrix[row], dtype=np.float64)

    def _stored_values(self, column: int) -> NDArray[Any]:
        return np.asarray(self.matrix[:, column])
