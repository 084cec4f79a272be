"""The design as one problem sees it: scaled, cut into blocks, and lined up as x is."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.designs.base import Design, Summary
from sklearn_hyflexa.penalties.layout import Layout
from sklearn_hyflexa.typing import Floats, Indices


class BlockDesign:
    """Products with the columns of ``A * scales`` that some blocks have."""

    def __init__(self, design: Design, layout: Layout, summary: Summary) -> None:
        self.design, self.layout = design, layout
        self.scales, self.norms = summary.scales, summary.norms

    def correlate(self, blocks: Indices, slopes: Floats) -> Floats:
        """Return the gradient in the blocks' variables, given that in the predictions.

        A stack of `slopes` gives a row for each.
        """
        columns = self.layout.columns(blocks)
        products = self.design.correlate(columns, slopes.reshape(-1, self.design.n_rows))
        return self.line_up(columns, products.reshape(*slopes.shape[:-1], len(columns)))

    def line_up(self, columns: Indices, products: Floats) -> Floats:
        """Turn the design's products with these columns, one row an output, into gradients."""
        is_all = self.layout.order is None and len(columns) == len(self.scales)
        products *= self.scales if is_all else self.scales[columns]
        return products.swapaxes(-1, -2).reshape(*products.shape[:-2], -1)

    def combine(self, blocks: Indices, values: Floats) -> Floats:
        """Return the predictions that these values of the blocks' variables make."""
        coefs = values.reshape(-1, self.layout.width)
        used = values.nonzero()[0] if self.layout.width == 1 else np.flatnonzero(coefs.any(axis=1))
        if not len(used):
            return np.zeros((self.layout.width, self.design.n_rows))
        columns = self.layout.columns(blocks)[used]
        return self.design.combine(columns, coefs[used].T * self.scales[columns])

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
