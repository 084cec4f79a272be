"""A dense copy of the working set's columns, weighted by the rows' curvature."""

from __future__ import annotations

from typing import Any

import numpy as np

from sklearn_hyflexa.algorithm.linear.forms.base import inverse_lengths, total_curvature
from sklearn_hyflexa.algorithm.linear.view import View
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.designs.slots import Slots
from sklearn_hyflexa.kernels.rearrange import keep_rows, project_out
from sklearn_hyflexa.typing import Floats, Indices

# Columns that have left the working set stay, in case they return, until they are this share of it.
_MOST_IDLE, _ALWAYS_IDLE = 0.25, 50


class WorkingCopy:
    """Row `slot` of `array` is a column of about unit length, centred as the intercept would."""

    def __init__(self, view: View, dtype: Any) -> None:
        self.view, self.n_rows = view, view.design.n_rows
        self.curvature = view.predictions.curvature[0]
        self.total = total_curvature(self.curvature)
        self._row_factors = np.sqrt(self.curvature / self.total)
        self._storage = self.array = np.empty((0, self.n_rows), dtype)
        self._slots = Slots(view.design.n_columns)
        #: Of each slot: how many columns were packed before it. They rise, whatever is dropped.
        self.serials, self._n_packed = np.empty(0, np.intp), 0

    def scales(self, columns: Indices) -> Floats:
        """Return the factors that turn the stored columns into those of the Hessian's root."""
        scales: Floats = self.total**0.5 / inverse_lengths(self.view, columns)
        return scales

    def include(self, columns: Indices, local: Design, places: Indices) -> Indices:
        """Return the slots of these columns, which are at `places` in `local`."""
        slots = self._slots.of[columns]
        is_new = slots < 0
        if not (n_new := int(np.count_nonzero(is_new))):
            return slots
        if len(self._slots) + n_new > (1 + _MOST_IDLE) * len(columns) + _ALWAYS_IDLE:
            self._keep(np.sort(slots[~is_new]))
        new, n_old = columns[is_new], len(self._slots)
        if n_old + n_new > len(self._storage):
            capacity = min(2 * (n_old + n_new) if n_old else n_new, self.view.design.n_columns)
            self._storage = np.empty((capacity, self.n_rows), self.array.dtype)
            self._storage[:n_old] = self.array
        self.array = self._storage[: n_old + n_new]
        self.serials = np.concatenate([self.serials, self._n_packed + np.arange(n_new)])
        self._n_packed += n_new
        self._slots.add(new)

        added, factors = self.array[n_old:], inverse_lengths(self.view, new)
        local.pack(places[is_new], factors, None, self._row_factors, added)
        if self.view.predictions.moves_intercept:
            unit = self._row_factors.astype(added.dtype)
            project_out(added, added @ unit, unit)
        return self._slots.of[columns]

    def _keep(self, slots: Indices) -> None:
        self._slots.keep(slots)
        keep_rows(self.array, slots)
        self.array, self.serials = self._storage[: len(slots)], self.serials[slots]
