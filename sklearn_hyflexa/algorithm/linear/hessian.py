"""Chooses the form of a joint surrogate's Hessian.

A surrogate needs the right gradient and strong convexity, nothing more. So its Hessian may be in
single precision, from a sample of the rows, or out of date; when that misleads, it is improved.
"""

from __future__ import annotations

from math import inf

from sklearn_hyflexa.algorithm.linear.forms.base import Form
from sklearn_hyflexa.algorithm.linear.forms.coupled import CoupledForms
from sklearn_hyflexa.algorithm.linear.forms.dense import DenseForms
from sklearn_hyflexa.algorithm.linear.forms.sparse import SparseForms
from sklearn_hyflexa.algorithm.linear.forms.tall import TallForms
from sklearn_hyflexa.algorithm.linear.forms.whole import Whole
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.designs.sparse import SparseDesign
from sklearn_hyflexa.typing import Indices

# A form may take this many bytes, or this share of X's if that is more.
_LEAST_BUDGET, _BUDGET_SHARE = 2**30, 0.25
# The kernels keep the Hessian of each block, which is too much for a wider one.
_WIDEST_BLOCK = 1000
# A Hessian that misjudges a move's curvature by more than this factor is improved.
_MOST_MISJUDGED = 2.0
# Sparse columns are made dense if this share of their entries is stored, or they have so few.
_DENSE_SHARE, _FEW_ENTRIES = 0.3, 50_000


class Hessian:
    """The Hessian of one fit or path, whose working set changes."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._budget = max(_LEAST_BUDGET, _BUDGET_SHARE * 8 * view.design.n_entries)
        self._dense, self._sparse = DenseForms(view, self._budget), SparseForms(view, self._budget)
        self._tall, self._coupled = TallForms(view, self._budget), CoupledForms(view, self._budget)
        self._last: DenseForms | TallForms | SparseForms | CoupledForms | None = None

    @property
    def is_sampled(self) -> bool:
        """Whether the last form saw only some of the rows."""
        return self._last is self._tall and self._tall.is_sampled

    def reach(self, tol: float) -> None:
        """Make every form accurate enough to reach `tol` without a fresh gradient."""
        self._tall.reach(tol)
        self._dense.reach(tol)

    def form(self, blocks: Indices, expected_work: float = inf) -> Form | None:
        """Return the Hessian of these blocks, or None if no form of it fits in memory.

        `expected_work` is what sweeps over the columns themselves would take.
        """
        view, layout = self._view, self._view.layout
        columns = layout.columns(blocks)
        if self._has_wide_blocks(blocks) or (held := view.design.hold(columns)) is None:
            return None
        local, places = held
        n_cells = local.n_rows * len(columns)
        is_thin = n_cells > max(local.count_entries(places) / _DENSE_SHARE, _FEW_ENTRIES)
        if layout.width > 1 and not view.predictions.is_quadratic:
            self._last = self._coupled
            return self._coupled.form(columns, local, places, expected_work)
        if is_thin and isinstance(local, SparseDesign):
            self._last = self._sparse
            return self._sparse.form(columns, local, places, expected_work)
        if self._tall.suits(len(columns)):
            self._last = self._tall
            return self._tall.form(columns, local, places)
        self._last = self._dense
        return self._dense.form(columns, local, places, expected_work)

    @property
    def correctable(self) -> Whole | None:
        """The last form's matrix, if what each step shows can be written into it."""
        if isinstance(self._last, TallForms | SparseForms) and self._view.layout.width == 1:
            return self._last.whole
        return None

    def audit(self, assumed: float, actual: float) -> None:
        """Improve the Hessian if it misjudged the curvature along a move."""
        is_fair = assumed / _MOST_MISJUDGED <= actual <= assumed * _MOST_MISJUDGED
        if self._last is not None and not is_fair:
            self._last.improve()

    def _has_wide_blocks(self, blocks: Indices) -> bool:
        layout = self._view.layout
        if layout.is_scalar:
            return False
        orders = layout.sizes(blocks) // (
            layout.width if self._view.predictions.is_quadratic else 1
        )
        return bool(orders.max() > _WIDEST_BLOCK or 8 * int(orders @ orders) > self._budget)
