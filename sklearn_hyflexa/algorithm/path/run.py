"""The loss at a run of solutions, which share each pass over their columns."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sklearn_hyflexa.algorithm.linear.predictions import Predictions, State
from sklearn_hyflexa.typing import Floats


class SquaredRun:
    """The squared loss. Each array has one row or entry for each row ``A @ x`` of `products`."""

    def __init__(self, predictions: Predictions, products: Floats) -> None:
        self._residuals = products - predictions.targets
        self.slopes: Floats = self._residuals * predictions.weights
        self.intercepts = np.full(len(products), predictions.intercept)
        self.losses: Floats = np.einsum("ij,ij->i", self.slopes, self._residuals) / 2

    def gaps(self, scales: Floats) -> Floats:
        """Return the loss's share of each gap, at these multiples of the slopes."""
        return (1 - scales) ** 2 * self.losses


class CurvedRun:
    """Any other loss of one output, at the best intercepts."""

    def __init__(self, predictions: Predictions, products: Floats) -> None:
        self._single, self._many = predictions, predictions.side_by_side(products)
        self.slopes, self.intercepts = self._many.state.first, self._many.intercept

    @cached_property
    def losses(self) -> Floats:
        """The loss of each solution."""
        return np.array([self._single.evaluate(z[None]).value for z in self._many.state.z])

    def gaps(self, scales: Floats) -> Floats:
        """Return the loss's share of each gap, at these multiples of the slopes."""
        if not self._many.is_balanced:
            return np.full(len(scales), np.inf)
        z, _, first, second = self._many.state
        states = map(State, z[:, None], self.losses, first[:, None], second[:, None])
        return np.array(list(map(self._single.gap_at, states, scales)))
