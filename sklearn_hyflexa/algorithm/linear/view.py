"""The design seen from the solver's side: by blocks, with arrays lined up as x is."""

from __future__ import annotations

from math import sqrt

import numpy as np

from sklearn_hyflexa.algorithm.linear.predictions import Predictions
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.typing import Floats, Indices


class View:
    """Products with the columns of some blocks. `norms` has each column's weighted mean square."""

    def __init__(
        self, design: Design, layout: Layout, predictions: Predictions, norms: Floats
    ) -> None:
        self.design, self.layout, self.predictions, self.norms = design, layout, predictions, norms

    def correlate(self, blocks: Indices, slopes: Floats) -> Floats:
        """Return the gradient in the blocks' variables, given that in the predictions."""
        return self.design.correlate(self.layout.columns(blocks), slopes).T.ravel()

    def combine(self, blocks: Indices, values: Floats) -> Floats:
        """Return the predictions that these values of the blocks' variables make."""
        coefs = values.reshape(-1, self.layout.width)
        used = values.nonzero()[0] if self.layout.width == 1 else np.flatnonzero(coefs.any(axis=1))
        if not len(used):
            return np.zeros((self.layout.width, self.design.n_rows))
        return self.design.combine(self.layout.columns(blocks)[used], coefs[used].T)

    def bend(self, blocks: Indices, values: Floats, second: Floats) -> Floats:
        """Return the first-order change in the loss's slopes as the blocks move by `values`."""
        return self.predictions.bend_with_intercept(second, self.combine(blocks, values))

    def block_norms(self) -> Floats:
        """Return each block's mean norm. One without information gets the least of the others."""
        layout, norms = self.layout, self.norms
        if layout.order is not None:
            norms = norms[layout.order]
        if layout.n_blocks < layout.n_columns:
            norms = np.add.reduceat(norms, layout.starts[:-1]) / np.diff(layout.starts)
        if norms.all():
            return norms
        return np.where(norms > 0, norms, norms[norms > 0].min() if norms.any() else 1.0)

    def dual_length(self, slopes: Floats) -> float:
        """Return the norm of slopes that pairs with the columns' weighted norm."""
        return sqrt(np.vdot(slopes, slopes * self.predictions.inverse_weights))
