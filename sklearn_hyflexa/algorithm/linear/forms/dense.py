"""The forms of a dense working copy: the columns themselves, or their Gram matrix."""

from __future__ import annotations

from math import inf

import numpy as np

from sklearn_hyflexa.algorithm.linear.forms.base import (
    PRODUCT_COST,
    SINGLE_TOL,
    SLIGHT_DRIFT,
    Form,
    has_drifted,
    repays,
)
from sklearn_hyflexa.algorithm.linear.forms.gram import GramMatrix
from sklearn_hyflexa.algorithm.linear.forms.working_copy import WorkingCopy
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.kernels.curvature import Gram, Packed
from sklearn_hyflexa.typing import Indices

# With no more rows than this, double precision costs little, and spares ill-conditioned problems.
_FEW_ROWS = 300
# The Gram matrix and its factor, with room to grow, take this many bytes for each pair of columns.
_BYTES_PER_PAIR = 20
# A sweep reads a row of the Gram matrix for each nonzero variable. Without groups, those are no
# more than the rows. So it is built for up to twice the rows, or with groups once, and these many.
_SPARE_COLUMNS, _SPARE_GROUPED_COLUMNS = 500, 1000
# Groups with clearly more columns than rows are swept faster without a Gram matrix. They get one,
# for the Newton steps that it allows, only after this many sweeps.
_CLEARLY_MORE, _SWEEPS_IN_VAIN = 100, 500


class DenseForms:
    """Keeps the working copy from one iteration, and one alpha, to the next."""

    def __init__(self, view: View, budget: float) -> None:
        self._view, self._budget = view, budget
        self._is_double = view.design.n_rows <= _FEW_ROWS
        self._copy: WorkingCopy | None = None
        self._gram: GramMatrix | None = None

    def reach(self, tol: float) -> None:
        """Make every form accurate enough to reach `tol` without a fresh gradient."""
        if tol < SINGLE_TOL:
            self._is_double, self._copy = True, None

    def form(
        self, columns: Indices, local: Design, places: Indices, expected_work: float
    ) -> Form | None:
        """Return the Hessian of columns that are at `places` in `local`, if it fits."""
        if (copy := self._working_copy(len(columns))) is None:
            return None
        slots, scales = copy.include(columns, local, places), copy.scales(columns)
        width, price = self._view.layout.width, self._gram_price(copy, len(columns))
        if price == inf or not repays(price, 2 * copy.array.size, expected_work):
            return Form(Packed(copy.array, slots, scales, width), copy.array.size, None, price)
        gram = self._gram = self._gram or GramMatrix(copy)
        matrix = gram.update(local.team)
        factor = gram.factor if width == 1 else None
        return Form(Gram(matrix, slots, scales, width), matrix.size, factor)

    def _working_copy(self, n_columns: int) -> WorkingCopy | None:
        view, copy = self._view, self._copy
        dtype = np.dtype(np.float64 if self._is_double else np.float32)
        if dtype.itemsize * view.design.n_rows * n_columns > self._budget:
            self._copy = self._gram = None
        elif copy is None or has_drifted(view, copy.curvature):
            self._copy, self._gram = WorkingCopy(view, dtype), None
        return self._copy

    def _gram_price(self, copy: WorkingCopy, n_columns: int) -> float:
        layout = self._view.layout
        has_groups = layout.n_blocks < layout.n_columns
        spare = _SPARE_GROUPED_COLUMNS if has_groups else copy.n_rows + _SPARE_COLUMNS
        if n_columns > copy.n_rows + spare or _BYTES_PER_PAIR * n_columns**2 > self._budget:
            self._gram = None
            return inf
        n_known = 0 if self._gram is None else self._gram.count_known()
        n_pairs = (len(copy.array) ** 2 - n_known**2) / 2
        price = PRODUCT_COST * n_pairs * copy.n_rows * copy.array.itemsize / 4
        if has_groups and n_columns > copy.n_rows + _CLEARLY_MORE:
            price += _SWEEPS_IN_VAIN * 2 * copy.array.size
        return price

    def improve(self) -> None:
        """Make the next form more accurate, in the cheapest way that is left."""
        if (copy := self._copy) is None:
            return
        if has_drifted(self._view, copy.curvature, SLIGHT_DRIFT):
            self._copy = None
        elif not self._is_double:
            self._is_double, self._copy = True, None
        elif has_drifted(self._view, copy.curvature, 0):  # in the few rows of a rare column
            self._copy = None
