"""What the designs in this process's memory have in common."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.designs.base import Design, Summary
from sklearn_hyflexa.kernels.calls import PackedMatrix
from sklearn_hyflexa.kernels.dense import ColumnMajor, RowMajor
from sklearn_hyflexa.kernels.sparse import SparseMatrix
from sklearn_hyflexa.kernels.summary import summarize
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.typing import Floats, Indices, Matrix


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
        summary, has_small = self._unscaled_summary(weights, vector, centre)
        # A tiny column may count as constant beside ordinary ones, unless it is to be scaled up.
        if has_small and (standardize or not summary.scales.any()):
            raise ValueError("Input X holds values too small to square in float64; rescale it.")
        if not standardize:
            return summary
        # A constant column that is not centred is left as it is.
        variances = (summary if centre else self._unscaled_summary(weights, weights, True)[0]).norms
        means, scales, norms, products = summary
        scales /= np.sqrt(np.where(variances > 0, variances, 1))
        return Summary(means, scales, norms * scales * scales, products * scales)

    def _unscaled_summary(
        self, weights: Floats, vector: Floats, centre: bool
    ) -> tuple[Summary, bool]:
        """Return the summary, and whether any column is too small to square."""
        origins, moments = self._moments(centre, weights, vector)
        is_single = self.matrix.dtype == np.float32
        fields, too_large, has_small = summarize(origins, moments, centre, is_single)
        if too_large >= 0:
            raise ValueError(self._diagnose(too_large))
        return Summary(*fields), has_small

    def _moments(self, centre: bool, weights: Floats, vector: Floats) -> tuple[Floats, Floats]:
        """Return the origins, and the kernel's moments about them.

        Measuring from a value of the column itself keeps the digits of a small variance.
        """
        origins = self._origins(int(weights.argmax())) if centre else np.zeros(self.n_columns)
        return origins, self.kernel.moments(np.arange(self.n_columns), origins, weights, vector)

    def _diagnose(self, suspect: int) -> str:
        values, column = self._stored_values(suspect), self.first_column + suspect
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
