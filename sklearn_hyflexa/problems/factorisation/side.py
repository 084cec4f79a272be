"""One of the two factors of ``X = W @ H``, with the other held still.

The model is symmetric: the rows of W fit the rows of X, and the rows of ``H.T`` its columns. So
both are stored with one row a block and one column a component.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from sklearn_hyflexa.kernels.factor import solve_rows
from sklearn_hyflexa.kernels.team import Team
from sklearn_hyflexa.precision import ROUNDING
from sklearn_hyflexa.problems.factorisation.products import Product
from sklearn_hyflexa.typing import Floats

# Coordinate descent crawls on nearly parallel components. After this many passes over a row, an
# active-set method would have been cheaper.
MOST_PASSES = 300
_MOST_EXCHANGES_PER_COMPONENT = 50


class Side(NamedTuple):
    """A factor's product with X, and its penalty ``l1 * sum(w) + ridge * |w|^2 / 2``."""

    product: Product
    l1: float
    ridge: float
    team: Team

    def descend(
        self,
        rows: Floats,
        targets: Floats,
        gram: Floats,
        passes: int,
        reduction: float = 0.0,
        taus: Floats | float = 0.0,
    ) -> tuple[float, NDArray[np.bool_]]:
        """Improve `rows` in place, given the other factor's `gram` matrix and product, `targets`.

        `taus` add to each row's ridge. For the rest, and the result, see `solve_rows`.
        """
        ridges = np.full(len(rows), self.ridge + taus)
        return solve_rows(self.team, rows, targets, gram, self.l1, ridges, passes, reduction)

    def solve(self, other: Floats, reduction: float) -> Floats:
        """Return the best factor for the `other` one. No row depends on another."""
        targets, gram = self.product(other), other.T @ other
        rows = np.zeros(targets.shape)
        _, unfinished = self.descend(rows, targets, gram, MOST_PASSES, reduction)
        if unfinished.any():
            hessian = gram + self.ridge * np.eye(len(gram))
            rows[unfinished] = _solve_exactly(hessian, targets[unfinished] - self.l1)
        return rows

    def penalty(self, rows: Floats, gram: Floats) -> float:
        """Return the penalty of a factor whose own Gram matrix is `gram`."""
        sparse = self.l1 * rows.sum() if self.l1 else 0.0
        return float(sparse + self.ridge * gram.trace() / 2)


def _solve_exactly(hessian: Floats, pulls: Floats) -> Floats:
    """Minimise ``w @ hessian @ w / 2 - pull @ w`` over ``w >= 0``, for each row of `pulls`."""
    units = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1))
    values, vectors = np.linalg.eigh(hessian / np.outer(units, units))
    roots = np.sqrt(np.maximum(values, ROUNDING * values[-1]))
    matrix, limit = roots[:, None] * vectors.T, _MOST_EXCHANGES_PER_COMPONENT * len(roots)
    rows = [nnls(matrix, target, maxiter=limit)[0] for target in (pulls / units) @ vectors / roots]
    solutions: Floats = np.array(rows) / units
    return solutions
