"""A linear model's predictions z and the loss there, with the intercepts kept at their optimum."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sklearn_hyflexa.kernels.held_out import HeldOutLoss
from sklearn_hyflexa.kernels.intercept import Intercept
from sklearn_hyflexa.kernels.loss import invert_weights
from sklearn_hyflexa.losses.base import Loss
from sklearn_hyflexa.losses.residuals import Squared
from sklearn_hyflexa.typing import Floats

# Where second derivatives can vanish, a share of their bound is mixed in. It rises by this factor
# after a step on which the loss curved more than its model, and otherwise falls.
_CAUTION_FACTOR, _LEAST_CAUTION = 4.0, 1e-12


class State(NamedTuple):
    """Predictions, one row an output, with the weighted loss and its derivatives there."""

    z: Floats
    value: float
    first: Floats
    second: Floats
    intercept: Floats  # which z includes
    is_balanced: bool = False  # whether the first derivatives sum to zero, as a dual point's must


class Predictions:
    """Follows ``z = A @ x + offset + intercept``, from x = 0. The `weights` sum to one.

    The squared loss takes the offset and the mean out of its targets; that mean is the `origin`
    of the intercepts. If the columns are centred by the same weights, they then never move.
    """

    #: The loss on a fold's test rows, if these are a fold's predictions.
    held_out: HeldOutLoss | None = None

    def __init__(
        self,
        loss: Loss,
        targets: Floats,
        weights: Floats,
        offset: Floats | None,
        has_intercept: bool,
        owns_centring: bool = True,
    ) -> None:
        self.is_quadratic, self.has_intercept = isinstance(loss, Squared), has_intercept
        self.origin = intercept = np.zeros(len(targets))
        if self.is_quadratic and offset is not None:
            targets, offset = targets - offset, None
        if self.is_quadratic and has_intercept:
            self.origin = loss._first_intercept(targets, weights)
            targets = targets - self.origin[:, None]
            drift = targets @ weights  # what rounding left of a large mean
            self.origin += drift
            targets -= drift[:, None]
        self.loss, self.targets, self.weights, self.offset = loss, targets, weights, offset
        self.kernel = loss._kernel(targets, weights)
        if has_intercept and not self.is_quadratic:
            if offset is None:
                intercept = loss._first_intercept(targets, weights)
            else:
                intercept = loss._first_intercept_beside(offset, targets, weights)
        moves = has_intercept and not (self.is_quadratic and owns_centring)
        self.intercepts, self._caution = Intercept(self.kernel, moves), 1.0
        self.state = self.balance(self.evaluate(np.zeros(targets.shape), intercept))
        if not np.isfinite(self.state.value):
            culprit = "y" if offset is None else "y or offset"
            raise ValueError(f"The loss is not finite at the start; {culprit} may be too large.")

    @cached_property
    def inverse_weights(self) -> Floats:
        """One over each row's weight; zero for a row without any, whose derivatives are zero."""
        return invert_weights(self.weights)

    def curvature(self) -> Floats:
        """Return the second derivatives that a surrogate should use."""
        state = self.state
        if not self.kernel.has_flat_parts:
            return state.second
        bound = self.kernel.curvature_bound(state.z, state.second)
        return state.second + self._caution * (bound - state.second)

    def learn(self, was_too_flat: bool) -> None:
        """Trust the second derivatives less, or more, after a step that tested them."""
        factor = _CAUTION_FACTOR if was_too_flat else 1 / _CAUTION_FACTOR
        self._caution = min(max(self._caution * factor, _LEAST_CAUTION), 1.0)

    def evaluate(self, product: Floats, intercept: Floats) -> State:
        """Return the state at ``product = A @ x``, and at these intercepts."""
        z = product + intercept[:, None]
        if self.offset is not None:
            z += self.offset
        return State(z, *self.kernel(z), intercept)

    def balance(self, state: State) -> State:
        """Return the state at the best intercepts. The arrays of the given one are used up."""
        z, value, first, second, intercept, _ = state
        intercept = intercept.copy()
        value, is_balanced = self.intercepts.optimise_in_place(z, value, first, second, intercept)
        return State(z, value, first, second, intercept, is_balanced)

    def hessian_product(self, second: Floats, change: Floats) -> Floats:
        """Return the change in the derivatives once the intercepts have followed a change in z."""
        if self.intercepts.is_fitted:
            change = change.copy()
            self.intercepts.follow_in_place(second, change)
        return self.kernel.hessian_product(second, change)
