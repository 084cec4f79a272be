"""Makes dual points feasible on the unpenalised blocks, whose gradient no scaling can remove.

The loss's derivatives are changed as a Newton step of those blocks would change them. That step is
found in an orthonormal basis of their columns and the intercept's: on nearly dependent columns, a
tiny gradient in the coefficients themselves proves nothing.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.hessians.block_design import BlockDesign
from sklearn_hyflexa.losses.predictions import Predictions
from sklearn_hyflexa.penalties.term import Term
from sklearn_hyflexa.precision import EPSILON
from sklearn_hyflexa.subproblems.base import Points
from sklearn_hyflexa.typing import Floats, Indices

# A gradient this small, beside that at the origin, is balanced up to rounding.
_BALANCED = 1e-13
# A direction that the columns span by less than this share of their length is rounding error.
_DEPENDENT = 3e-15
# The multiply-adds that the basis may cost. Beyond them, conjugate gradients find the step.
_MOST_PRODUCTS = 5e8
_MOST_ROUNDS, _MOST_STEPS, _KEPT_DIRECTIONS = 5, 2000, 100


class Basis(NamedTuple):
    """Rows that are orthonormal under the weights; `coefs @ columns` makes them, but for a constant."""

    vectors: Floats
    coefs: Floats


class Duals(NamedTuple):
    """Dual points, and the gradient that the free variables have there, or NaN if a bound holds one.

    `allowances` are what the basis's rounding errors could hide of each gap.
    """

    slopes: Floats
    gradients: Floats
    allowances: Floats


class FreeBlocks:
    """The `blocks` of one problem that are unpenalised, or as good as that."""

    def __init__(self, view: BlockDesign, predictions: Predictions, blocks: Indices) -> None:
        self._view, self._predictions, self.blocks = view, predictions, blocks
        self._layout, self._columns = view.layout, view.layout.columns(blocks)
        self.variables = view.layout.variables(blocks)
        self._bases: dict[bytes, Basis] = {}

    def duals(
        self, term: Term, points: Points, x: Floats, held: NDArray[np.bool_], scale: float
    ) -> Duals:
        """Balance the points, whose free variables are `x`, to rounding on this `scale` of slopes.

        The variables that are `held` by a bound are left to it, while they push against it.
        """
        goals = np.zeros(x.shape)
        if term.alpha and x.any():
            unit = term.at(1.0)
            goals -= points.alphas[:, None] * [unit.subgradient(self.blocks, row) for row in x]
        slopes, allowances = points.first.copy(), np.zeros(len(x))
        signs = np.sign(self._view.correlate(self.blocks, slopes)) if held.any() else None
        for _ in range(_MOST_ROUNDS):
            for mask in np.unique(held, axis=0) if signs is not None else held[:1]:
                rows = np.flatnonzero((held == mask).all(axis=1))
                second = points.second[rows if len(points.second) > 1 else [0]]
                problem = slopes[rows], second, goals[rows], x[rows], ~mask, _BALANCED * scale
                slopes[rows], allowances[rows] = self._balance(*problem)
            if signs is None:
                break
            is_let_go = held & (self._view.correlate(self.blocks, slopes) * signs < 0)
            if not is_let_go.any():
                break
            held = held & ~is_let_go
        else:
            allowances[:] = np.inf
        return Duals(slopes, np.where(held, np.nan, goals), allowances)

    def basis(self, is_used: NDArray[np.bool_]) -> Basis | None:
        """Return a basis of the columns that are used, if that is affordable."""
        view, predictions, columns = self._view, self._predictions, self._columns[is_used]
        n_rows, order = view.design.n_rows, len(columns) * self._layout.width
        if n_rows * order * min(order, n_rows) + order**3 > _MOST_PRODUCTS:
            return None
        if (key := is_used.tobytes()) not in self._bases:
            norms, roots = view.norms[columns], np.sqrt(predictions.weights)
            factors = np.where(norms > 0, norms, np.inf) ** -0.5
            lines = view.design.extract(columns) * (view.scales[columns] * factors)[:, None]
            if predictions.has_intercept:
                lines -= (lines @ predictions.weights)[:, None]
                lines = np.concatenate([lines, np.ones((1, n_rows))])
            mixtures, sizes, vectors = np.linalg.svd(lines * roots, full_matrices=False)
            is_kept = sizes > _DEPENDENT * max(len(lines), 1) ** 0.5 * sizes.max(initial=0)
            coefs = (mixtures[: len(columns), is_kept] / sizes[is_kept]).T * factors
            vectors = vectors[is_kept] * np.sqrt(predictions.inverse_weights)
            self._bases = {key: Basis(vectors, coefs)}
        return self._bases[key]

    def _balance(
        self,
        slopes: Floats,
        second: Floats,
        goals: Floats,
        x: Floats,
        is_used: NDArray[np.bool_],
        allowed: float,
    ) -> tuple[Floats, Floats]:
        """Return slopes at which the used variables have their goals as gradient, and allowances."""
        width, predictions = self._layout.width, self._predictions
        by_column = is_used.reshape(-1, width)
        is_even = (by_column == by_column[:, :1]).all()
        if not is_used.any():
            return slopes, np.zeros(len(slopes))
        if not is_even or (basis := self.basis(by_column[:, 0])) is None:
            allowances = [
                self._balance_iteratively(slope, second[row % len(second)], goal, is_used, allowed)
                for row, (slope, goal) in enumerate(zip(slopes, goals, strict=True))
            ]
            return slopes, np.array(allowances)

        vectors, coefs = basis
        shape = (len(slopes), -1, width)
        wanted = goals[:, is_used].reshape(shape).swapaxes(1, 2) @ coefs.T
        steps, hessians = np.zeros(wanted.shape), None
        for _ in range(_MOST_ROUNDS):
            errors = wanted - slopes @ vectors.T
            is_off = ~(np.abs(errors).max(axis=(1, 2), initial=0) <= allowed)
            if not is_off.any():
                break
            hessians = self._hessians(vectors, second) if hessians is None else hessians
            errors[~is_off] = 0
            step = np.linalg.solve(hessians, errors.reshape(len(errors), -1, 1))
            steps += (step := step.reshape(errors.shape))
            changes = second * (step @ vectors)
            if predictions.kernel.couples_outputs:
                changes -= second * (changes.sum(axis=1) * predictions.inverse_weights)[:, None]
            slopes += changes
        # The basis is exact for columns that are off by rounding, which large coefficients magnify.
        optima = x[:, is_used].reshape(shape).swapaxes(1, 2) + steps @ coefs
        extents = (np.abs(optima) @ self._view.norms[self._columns[by_column[:, 0]]] ** 0.5).sum(1)
        lengths = np.sqrt((slopes * slopes @ predictions.inverse_weights).sum(axis=1))
        return slopes, np.where(is_off, np.inf, 2 * EPSILON * extents * lengths)

    def _hessians(self, vectors: Floats, second: Floats) -> Floats:
        """Return each point's Hessian in the basis, by output and then by vector, made invertible."""
        n_points, width, _ = second.shape
        size, predictions = len(vectors), self._predictions
        hessians = np.zeros((n_points, width, size, width, size))
        for point, curvature in enumerate(second):
            lines = curvature[:, None] * vectors
            if predictions.kernel.couples_outputs:
                ties = lines.reshape(width * size, -1) * np.sqrt(predictions.inverse_weights)
                hessians[point] -= (ties @ ties.T).reshape(hessians.shape[1:])
            for output, block in enumerate(lines @ vectors.T):
                hessians[point, output, :, output] += block
        ridges = 4 * EPSILON * second.sum(axis=(1, 2)) + 1e-300
        square = hessians.reshape(n_points, width * size, -1)
        invertible: Floats = square + ridges[:, None, None] * np.eye(width * size)
        return invertible

    def _balance_iteratively(
        self, slopes: Floats, second: Floats, goal: Floats, is_used: NDArray[np.bool_], allowed: float
    ) -> float:  # fmt: skip
        """Balance one point in place, by products with X, and return its allowance."""
        view, blocks = self._view, self.blocks
        norms = np.repeat(view.norms[self._columns], self._layout.width)
        metric, allowed = np.where(norms > 0, norms, 1.0), allowed**2 * len(norms)

        def change(step: Floats) -> Floats:
            return self._predictions.hessian_product(second, view.combine(blocks, step))

        def product(step: Floats) -> Floats:
            return view.correlate(blocks, change(step)) * is_used

        for _ in range(_MOST_ROUNDS):
            error = (goal - view.correlate(blocks, slopes)) * is_used
            if error @ (error / metric) <= allowed:
                return 0.0
            slopes += change(_conjugate_gradients(product, error, metric, allowed / 4))
        return np.inf


def _conjugate_gradients(
    product: Callable[[Floats], Floats], residual: Floats, metric: Floats, allowed: float
) -> Floats:
    """Solve ``product(step) = residual``. Old directions are kept, or rounding would stall it."""
    step = np.zeros(len(residual))
    kept: deque[tuple[Floats, Floats]] = deque(maxlen=_KEPT_DIRECTIONS)
    for _ in range(min(2 * len(step) + 10, _MOST_STEPS)):
        direction = residual / metric
        if not residual @ direction > allowed:
            break
        for old, old_image in kept:
            direction -= (old_image @ direction) * old
        image = product(direction)
        if not (curvature := direction @ image) > 1e-20 * (direction @ (metric * direction)):
            break
        size = (residual @ direction) / curvature
        step, residual = step + size * direction, residual - size * image
        kept.append((direction, image / curvature))
    return step
