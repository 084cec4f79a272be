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
from sklearn_hyflexa.subproblems.basis import Basis, hessian_in_basis, orthonormal_basis
from sklearn_hyflexa.typing import Floats, Indices

# A gradient this small, beside the loss's derivatives, is balanced up to rounding.
_BALANCED = 1e-13
# One that misses its goal by this share has not met it, whatever the basis says.
_MISSED = 1e-11
# Coupled derivatives are differences of probabilities, with the errors of at least this length.
_LEAST_LENGTH = 1e-2
# The multiply-adds that the basis may cost. Beyond them, conjugate gradients find the step.
_MOST_PRODUCTS = 5e8
_MOST_ROUNDS, _MOST_STEPS, _KEPT_DIRECTIONS = 5, 2000, 100


class Duals(NamedTuple):
    """Dual points, with `allowances` for what rounding errors could hide of each gap.

    If they balance `free` blocks, `gradients` has theirs, or NaN where a bound holds a variable.
    """

    slopes: Floats
    allowances: Floats
    free: FreeBlocks | None = None
    gradients: Floats | None = None


class FreeBlocks:
    """The `blocks` of one problem that are unpenalised, or as good as that."""

    def __init__(self, view: BlockDesign, predictions: Predictions, blocks: Indices) -> None:
        self._view, self._predictions, self.blocks = view, predictions, blocks
        self._layout, self._columns = view.layout, view.layout.columns(blocks)
        self.variables = view.layout.variables(blocks)
        self._norms = np.repeat(view.norms[self._columns], view.layout.width)
        self._bases: dict[bytes, Basis] = {}

    def duals(
        self, term: Term, points: Points, start: Floats, x: Floats, held: NDArray[np.bool_]
    ) -> Duals:
        """Balance the dual points `start`, of points whose free variables are `x`.

        The variables that are `held` by a bound are left to it, while they push against it.
        """
        goals = np.zeros(x.shape)
        if term.alpha and x.any():
            unit = term.at(1.0)
            goals -= points.alphas[:, None] * [unit.subgradient(self.blocks, row) for row in x]
        duals = self._aim(points, start, goals, x, held)
        if goals.any() and (is_lost := np.isinf(duals.allowances)).any():
            # Dependent columns and coupled outputs cannot have every gradient, but can have zero.
            goals[is_lost] = 0
            duals = self._aim(points, start, goals, x, held)
        return duals

    def _aim(
        self, points: Points, start: Floats, goals: Floats, x: Floats, held: NDArray[np.bool_]
    ) -> Duals:
        """Return dual points at which the variables that no bound holds have these gradients."""
        slopes, allowances = start.copy(), np.zeros(len(x))
        signs = np.sign(self._view.correlate(self.blocks, slopes)) if held.any() else None
        for _ in range(_MOST_ROUNDS):
            for mask in np.unique(held, axis=0) if signs is not None else held[:1]:
                is_alike = (held == mask).all(axis=1)
                rows = slice(None) if is_alike.all() else is_alike  # which spares copies
                second = points.second[rows] if len(points.second) > 1 else points.second
                problem = slopes[rows], second, goals[rows], x[rows], ~mask
                slopes[rows], allowances[rows] = self._balance(*problem)
            if signs is None:
                break
            is_let_go = held & (self._view.correlate(self.blocks, slopes) * signs < 0)
            if not is_let_go.any():
                break
            held = held & ~is_let_go
        else:
            allowances[:] = np.inf
        misses = np.abs(self._view.correlate(self.blocks, slopes) - goals) * ~held
        limits = _MISSED * np.outer(self._lengths(start), self._norms**0.5)
        allowances[(misses > limits).any(axis=1)] = np.inf
        allowances += (misses * np.abs(x)).sum(axis=1)
        return Duals(slopes, allowances, self, np.where(held, np.nan, goals))

    def _lengths(self, slopes: Floats) -> Floats:
        lengths: Floats = np.sqrt((slopes * slopes @ self._predictions.inverse_weights).sum(axis=1))
        return np.maximum(lengths, _LEAST_LENGTH * self._predictions.kernel.couples_outputs)

    def basis(self, is_used: NDArray[np.bool_]) -> Basis | None:
        """Return a basis of the columns that are used, if that is affordable."""
        view, predictions, columns = self._view, self._predictions, self._columns[is_used]
        n_rows, order = view.design.n_rows, len(columns) * self._layout.width
        if n_rows * order * min(order, n_rows) + order**3 > _MOST_PRODUCTS:
            return None
        if (key := is_used.tobytes()) not in self._bases:
            self._bases = {key: orthonormal_basis(view, predictions, columns)}
        return self._bases[key]

    def _balance(
        self,
        slopes: Floats,
        second: Floats,
        goals: Floats,
        x: Floats,
        is_used: NDArray[np.bool_],
    ) -> tuple[Floats, Floats]:
        """Return slopes that give the used variables their goals as gradient, and allowances."""
        width, predictions = self._layout.width, self._predictions
        by_column = is_used.reshape(-1, width)
        is_even = (by_column == by_column[:, :1]).all()
        if not is_used.any():
            return slopes, np.zeros(len(slopes))
        lengths = self._lengths(slopes)
        allowed = _BALANCED * lengths
        if not is_even or (basis := self.basis(by_column[:, 0])) is None:
            allowances = [
                self._balance_iteratively(slope, second[row % len(second)], goal, is_used, least)
                for row, (slope, goal, least) in enumerate(zip(slopes, goals, allowed, strict=True))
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
            if hessians is None:
                hessians = np.array([hessian_in_basis(predictions, vectors, own) for own in second])
            errors[~is_off] = 0
            step = np.linalg.solve(hessians, errors.reshape(len(errors), -1, 1))
            steps += (step := step.reshape(errors.shape))
            changes = step @ vectors
            changes *= second
            if predictions.kernel.couples_outputs:
                changes -= second * (changes.sum(axis=1) * predictions.inverse_weights)[:, None]
            slopes += changes
        # The basis is exact for columns that are off by rounding, which large coefficients magnify.
        optima = x[:, is_used].reshape(shape).swapaxes(1, 2) + steps @ coefs
        extents = (np.abs(optima) @ self._view.norms[self._columns[by_column[:, 0]]] ** 0.5).sum(1)
        return slopes, np.where(is_off, np.inf, 2 * EPSILON * extents * lengths)

    def _balance_iteratively(
        self,
        slopes: Floats,
        second: Floats,
        goal: Floats,
        is_used: NDArray[np.bool_],
        allowed: float,
    ) -> float:
        """Balance one point in place, by products with X, and return its allowance."""
        view, blocks, norms = self._view, self.blocks, self._norms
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
