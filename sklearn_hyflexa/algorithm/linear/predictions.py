"""The predictions, the loss and its derivatives, with the intercept always at its optimum."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.losses import Loss, Squared
from sklearn_hyflexa.typing import Floats

# A Newton step of the intercept that gains less than this share of the loss is not evaluated.
_LAST_STEP = 1e-13
_MOST_INTERCEPT_STEPS, _MOST_RESIZINGS = 200, 200
# Where second derivatives can vanish, a share of the loss's cautious curvature is mixed in. It
# rises after a step on which the loss bent more than its model, and else falls.
_LEAST_CAUTION, _CAUTION_FACTOR = 1e-12, 4.0
# The share mixed in for the intercept, whose search can shorten a step but not lengthen it.
_INTERCEPT_CAUTION = 1e-4
# A step of the intercept must gain this share of its promise, or is cut to the second share.
_ARMIJO_SHARE, _CUT = 0.1, 0.25
# It also stands if it leaves at most this share of the pull, and changes the curvature by no more.
_MODEL_ERROR = 0.01
_WEIGHTLESS = 1e-300  # a smaller weight may have no finite inverse


class State(NamedTuple):
    """Predictions, one row an output, with the weighted loss and its derivatives there."""

    z: Floats
    value: float
    first: Floats
    second: Floats


class Predictions:
    """Follows the predictions of any loss. The `weights` sum to one."""

    is_quadratic = False

    def __init__(self, loss: Loss, targets: Floats, weights: Floats, fit_intercept: bool) -> None:
        self.loss, self.targets, self.weights = loss, targets, weights
        #: Whether the model has an intercept, and whether it moves with the coefficients.
        self.has_intercept = self.moves_intercept = fit_intercept
        self.kernel = loss._kernel(targets, weights)
        self.intercept = np.zeros(len(targets))
        if fit_intercept:
            self.intercept = loss._first_intercept(targets, weights)
        self._caution = 1.0
        self.reset(np.zeros(targets.shape))

    @cached_property
    def inverse_weights(self) -> Floats:
        """One over each row's weight; zero for a row without any, whose derivatives are zero."""
        return 1 / np.where(self.weights > _WEIGHTLESS, self.weights, np.inf)

    @property
    def is_smooth(self) -> bool:
        """Whether the second derivatives change so gently that they can be trusted as they are."""
        return self.curvature is self.state.second

    def evaluate(self, z: Floats) -> State:
        """Return the state at other predictions."""
        return State(z, *self.kernel(z))

    def reset(self, product: Floats) -> None:
        """Start from ``X @ coef``, given without the intercept."""
        self.adopt(self.evaluate(product + self.intercept[:, None]))

    def adopt(self, state: State) -> None:
        """Move to a state, and from there to the best intercept."""
        self.state = state
        #: Whether the first derivatives sum to zero, as those of a dual point must.
        self.is_balanced = not self.moves_intercept or self._optimise_intercept()
        state = self.state
        cautious = self.loss._cautious_curvature(self.targets, self.weights, state.z, state.second)
        #: The second derivatives that a joint surrogate uses.
        self.curvature = state.second
        if cautious is not None:
            self.curvature = state.second + self._caution * (cautious - state.second)

    def learn(self, was_too_flat: bool) -> None:
        """Trust the second derivatives less, or more, after a step that tested them."""
        factor = _CAUTION_FACTOR if was_too_flat else 1 / _CAUTION_FACTOR
        self._caution = min(max(self._caution * factor, _LEAST_CAUTION), 1.0)

    def bend(self, second: Floats, change: Floats) -> Floats:
        """Return the product of each row's Hessian, given by `second`, with a change in z."""
        product: Floats = second * change
        if self.kernel.couples_outputs:
            product -= second * (product.sum(axis=0) * self.inverse_weights)
        return product

    def intercept_hessian(self, second: Floats) -> Floats:
        """Return the Hessian in the intercept, made invertible along any direction that is flat."""
        totals = second.sum(axis=1)
        hessian = np.diag(totals)
        if self.kernel.couples_outputs:
            hessian += totals.mean() / len(totals) - (second * self.inverse_weights) @ second.T
        invertible: Floats = hessian + np.diag(1e-13 * totals + 1e-300)
        return invertible

    def intercept_step(self, second: Floats, slopes: Floats) -> Floats:
        """Return the Newton step of the intercept that cancels the sums of these slopes."""
        if self.kernel.couples_outputs:
            return np.asarray(-np.linalg.solve(self.intercept_hessian(second), slopes.sum(axis=1)))
        step: Floats = -slopes.sum(axis=1) / (second.sum(axis=1) + 1e-300)
        return step

    def with_intercept(self, second: Floats, change: Floats) -> tuple[Floats, Floats]:
        """Return a change in z once the intercept has followed it, and the intercept's change."""
        if not self.moves_intercept:
            return change, np.zeros(len(change))
        shift = self.intercept_step(second, self.bend(second, change))
        return change + shift[:, None], shift

    def bend_with_intercept(self, second: Floats, change: Floats) -> Floats:
        """Like `bend`, once the intercept has followed the change."""
        return self.bend(second, self.with_intercept(second, change)[0])

    def gap(self, scale: float, slopes: Floats | None = None) -> float:
        """Return the loss's share of the gap at `scale` times the slopes, or derivatives."""
        return self.gap_at(self.state, scale, slopes) if self.is_balanced else np.inf

    def gap_at(self, state: State, scale: float, slopes: Floats | None = None) -> float:
        """Like `gap`, at any state whose intercept is at its optimum."""
        z, value, first, second = state
        gap = self.loss._scaling_gap(value, first, second, scale) if slopes is None else None
        if gap is None:
            dual_point = scale * (first if slopes is None else slopes)
            gap = self.loss._gap(self.targets, self.weights, z, value, dual_point)
        return max(gap, 0.0) if gap == gap else np.inf

    def side_by_side(self, products: Floats) -> Predictions:
        """Return the predictions of several models of this one output, each as an output."""
        many = copy(self)
        many.targets = np.repeat(self.targets, len(products), axis=0)
        many.kernel = self.loss._kernel(many.targets, self.weights)
        changes = products - (self.state.z - self.intercept)
        many.intercept = self.intercept + self.with_intercept(self.curvature, changes)[1]
        many.reset(products)
        return many

    def _optimise_intercept(self) -> bool:
        for _ in range(_MOST_INTERCEPT_STEPS):
            z, value, first, second = self.state
            if not np.isfinite(value):
                return False
            pulls, step = first.sum(axis=1), self.intercept_step(second, first)
            if (gain := -float(pulls @ step)) <= _LAST_STEP * abs(value):
                change = step[:, None]
                first = first + self.bend(second, change)
                self.state = State(z + change, value - gain / 2, first, second)
                self.intercept = self.intercept + step
                return True
            cautious = self.loss._cautious_curvature(self.targets, self.weights, z, second)
            if cautious is not None:
                step = self.intercept_step(second + _INTERCEPT_CAUTION * cautious, first)
            if not self._search_intercept(step):
                return bool((np.abs(pulls) <= 1e-13 * np.abs(first).sum(axis=1)).all())
        return False

    def _search_intercept(self, step: Floats) -> bool:
        z, value, first, _ = start = self.state
        promise = float(first.sum(axis=1) @ step)
        for _ in range(_MOST_RESIZINGS):
            if not promise < -1e-16 * abs(value):
                break
            trial = self.evaluate(z + step[:, None])
            if trial.value < value + _ARMIJO_SHARE * promise or _went_as_modelled(start, trial):
                self.state, self.intercept = trial, self.intercept + step
                return True
            step, promise = _CUT * step, _CUT * promise
        return False


def _went_as_modelled(start: State, end: State) -> bool:
    """Judge a Newton step of the intercept by derivatives, since rounding can hide its gain."""
    pulls, bends = np.abs(start.first.sum(axis=1)).max(), start.second.sum()
    return bool(
        np.abs(end.first.sum(axis=1)).max() < _MODEL_ERROR * pulls
        and abs(end.second.sum() - bends) < _MODEL_ERROR * bends
    )


class SquaredPredictions(Predictions):
    """The squared loss, whose intercept is gone once targets and columns are centred."""

    is_quadratic = True

    def __init__(self, loss: Loss, targets: Floats, weights: Floats, fit_intercept: bool) -> None:
        self.intercept = np.zeros(len(targets))
        if fit_intercept:
            self.intercept = loss._first_intercept(targets, weights)
            targets = targets - self.intercept[:, None]
            drift = targets @ weights  # what rounding left of a large mean
            self.intercept += drift
            targets -= drift[:, None]
        self.loss, self.targets, self.weights = loss, targets, weights
        self.has_intercept, self.moves_intercept = fit_intercept, False
        self.kernel = loss._kernel(targets, weights)
        self.reset(np.zeros(targets.shape))
        self.curvature = self.state.second

    def reset(self, product: Floats) -> None:
        self.state = self.evaluate(product)

    def adopt(self, state: State) -> None:
        self.state = state

    def gap(self, scale: float, slopes: Floats | None = None) -> float:
        if slopes is None:
            return (1 - scale) ** 2 * self.state.value
        return float(((self.state.first - scale * slopes) ** 2 @ self.inverse_weights).sum()) / 2


def predictions_for(loss: Loss, targets: Floats, weights: Floats, intercept: bool) -> Predictions:
    """Return the predictions of a model whose coefficients are zero."""
    kind = SquaredPredictions if isinstance(loss, Squared) else Predictions
    predictions = kind(loss, targets, weights, intercept)
    if not np.isfinite(predictions.state.value):
        raise ValueError("The loss is not finite at the start; y may be too large, so rescale it.")
    return predictions
