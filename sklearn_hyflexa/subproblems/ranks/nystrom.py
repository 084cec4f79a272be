"""A Nystrom preconditioner (Frangella, Tropp and Udell) for columns that share a few factors.

With A the weighted columns, and Q an orthonormal basis of a few random combinations of them,

    A.T @ A  ~  B.T @ B + D,    B = Q.T @ A,

where D restores the diagonal. It takes three exchanges, and knows how the ranks' columns are
related, which no rank's own Hessian does.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from sklearn_hyflexa.designs.base import Summary
from sklearn_hyflexa.designs.storage import make_design
from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.penalties.separable import SeparableTerm
from sklearn_hyflexa.subproblems.proximal_newton import ChooseHessian
from sklearn_hyflexa.subproblems.ranks.part import ROUGH_ACCURACY, OwnHessian, Part, Rows, Start
from sklearn_hyflexa.typing import Floats, Indices

# Q has at most this many vectors, and neither it nor B more entries than this.
_MOST_VECTORS, _MOST_ENTRIES = 100, 20_000_000
# A descent on it is as accurate as it is itself, up to this.
_BEST_ACCURACY = 1e-4


class Nystrom:
    """B and D for some blocks of a view."""

    def __init__(self, view: BlockDesign, blocks: Indices, rows: Rows) -> None:
        self._view, self._blocks = view, blocks
        design, columns = view.design, view.layout.columns(blocks)
        scales, roots = view.scales[columns], np.sqrt(rows.weights)
        norms = design.norms(columns, rows.weights) * scales**2
        sizes = design.n_rows, len(columns)
        count = min(_MOST_VECTORS, _MOST_ENTRIES // max(sizes) + 1, *sizes)
        mixes = np.random.default_rng(0).standard_normal((count, len(columns)))
        vectors = design.combine(columns, mixes * scales / np.sqrt(np.where(norms > 0, norms, 1)))
        if rows.has_intercept:  # its column comes first, and the others are made orthogonal to it
            vectors = np.vstack([np.ones(design.n_rows), vectors])
        basis = np.linalg.qr((vectors * roots).T)[0].T
        factors = design.correlate(columns, np.ascontiguousarray(basis * roots)) * scales
        self._diagonal = np.maximum(norms - (factors**2).sum(axis=0), 0)
        self._factors = factors[int(rows.has_intercept) :]
        self._norms = self._diagonal + (self._factors**2).sum(axis=0)
        #: The mean share of a column's variance that the factors leave out.
        self.unexplained = float(
            np.mean(self._diagonal / np.where(self._norms > 0, self._norms, 1))
        )

    def part(self, term: SeparableTerm, start: Start, choose: ChooseHessian) -> Part | None:
        """Return all the blocks as one part with this Hessian, or None if that does not fit."""
        n_factors, n_columns = self._factors.shape
        places, ones = np.arange(n_columns), np.ones(n_columns)
        # The Hessian is the Gram matrix of B on top of the root of D.
        entries = np.vstack([self._factors, np.sqrt(self._diagonal)]).T.ravel()
        indices = np.tile(np.arange(n_factors + 1), (n_columns, 1))
        indices[:, -1] += places
        parts = entries, indices.ravel(), np.arange(n_columns + 1) * (n_factors + 1)
        design = make_design(sparse.csc_matrix(parts), self._view.design.team)
        design.centre(np.zeros(n_columns))
        accuracy = min(max(self.unexplained, _BEST_ACCURACY), ROUGH_ACCURACY)
        hessian = OwnHessian(Rows(np.ones(design.n_rows), False), choose, accuracy)
        summary = Summary(design.means, ones, self._norms, design.means)
        if not hessian.pose(BlockDesign(design, term.layout, summary), places):
            return None
        return Part(hessian, self._view, self._blocks, term, start, self._product)

    def _product(self, values: Floats) -> Floats:
        columns = values.reshape(len(self._diagonal), -1)
        product = self._factors.T @ (self._factors @ columns) + self._diagonal[:, None] * columns
        return np.ravel(product)
