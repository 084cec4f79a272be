"""Newton's method on a Hessian from differences of the gradient, for a function of few variables.

Secants learn the flattest directions last, so they can take a long valley for the minimum. This
model sees every direction, each variable on its own scale, for about one gradient a variable.
"""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.precision import NOISE
from sklearn_hyflexa.problems.function.smooth import Smooth
from sklearn_hyflexa.subproblems.base import Move
from sklearn_hyflexa.subproblems.douglas_rachford import DouglasRachford
from sklearn_hyflexa.typing import Floats, Indices

# A difference's second-order term should be this share of F: far above rounding, and still local.
_SECOND_ORDER = 1e-9
# One whose term is this many times less is lengthened, by at most this factor, a few times.
_TOO_SHORT, _MOST_GROWTH, _MOST_TRIES = 1e3, 1e4, 5
# A subproblem is solved to this share of F's size, in its squared distance from optimality.
_ACCURACY = 1e-16


class NewtonModel:
    """Keeps the length of each variable's difference from one point to the next."""

    def __init__(self, smooth: Smooth, term: Term, curvature: float) -> None:
        self._smooth, self._term = smooth, term
        self._diagonal = np.full(term.layout.size, curvature)

    def renew(self, x: Floats, gradient: Floats, size: float) -> None:
        """Find the Hessian at x, where F has about this `size`, and make it positive definite."""
        self._size = size
        rows = np.array([self._row(x, gradient, j) for j in range(len(x))])
        self._diagonal = np.where(rows.diagonal() != 0, np.abs(rows.diagonal()), self._diagonal)
        scales = np.outer(roots := np.sqrt(self._diagonal), roots)
        values, vectors = np.linalg.eigh((rows + rows.T) / 2 / scales)
        self._hessian = (vectors * np.maximum(np.abs(values), NOISE)) @ vectors.T * scales

    def _row(self, x: Floats, gradient: Floats, j: int) -> Floats:
        box, row, wanted = self._term.box, np.zeros(len(x)), _SECOND_ORDER * self._size
        up, down = (np.inf, np.inf) if box is None else (box.upper[j] - x[j], x[j] - box.lower[j])
        length = max((wanted / self._diagonal[j]) ** 0.5, _SECOND_ORDER * abs(x[j]))
        for _ in range(_MOST_TRIES):
            point = x.copy()
            point[j] += min(length, up / 2) if up >= down else -min(length, down / 2)
            if not (step := point[j] - x[j]):
                break
            change = self._smooth.gradient(point) - gradient
            if not np.isfinite(change).all():
                break
            row, quadratic = change / step, abs(step * change[j])
            if _TOO_SHORT * quadratic >= wanted:
                break
            length *= (wanted / max(quadratic, wanted / _MOST_GROWTH**2)) ** 0.5
        return row

    def move(self, blocks: Indices, x: Floats, gradient: Floats) -> Move:
        """Return the minimiser of the model plus G, given these blocks' variables and gradient."""
        layout, variables = self._term.layout, self._term.layout.variables(blocks)
        hessian = self._hessian[np.ix_(variables, variables)]
        if not self._term.alpha and self._term.box is None:
            roots = np.sqrt(hessian.diagonal())
            step = np.linalg.solve(hessian / np.outer(roots, roots), gradient / roots) / roots
            return Move(blocks, x - step)
        term, gradient = self._term.linearise(blocks, x, gradient)
        curvatures = layout.reduce(np.maximum, blocks, hessian.diagonal().copy())
        if not term.is_separable:
            curvatures = np.full(len(blocks), curvatures.max())
        solver = DouglasRachford(term, blocks, x, gradient, curvatures, hessian)
        return solver.solve(x, _ACCURACY * self._size)
