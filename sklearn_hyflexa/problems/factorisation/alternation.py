"""The joint surrogate of a factorisation: F itself, descended on by turns in W and in H."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sklearn_hyflexa.precision import ROUNDING
from sklearn_hyflexa.problems.factorisation.side import Side
from sklearn_hyflexa.typing import Floats, Indices

# The loop's own work in an iteration costs a few sweeps, which this many repay.
_MOST_SWEEPS = 30
# A second and a third pass over a factor cost far less than the product with X before the first.
_PASSES = 3
# Momentum grows while the objective falls. A rise cuts it, and lowers its ceiling for a while.
_FIRST_MOMENTUM, _GROWTH, _CEILING_GROWTH, _CUT = 0.5, 1.05, 1.01, 1.5
_BALANCING_STEPS = 5


class Alternation:
    """Coordinate descent on each factor in turn, with momentum under an objective guard."""

    def __init__(self, sides: Sequence[Side], norm: float) -> None:
        self._sides = sides
        self._noise = ROUNDING * norm**2
        self._momentum, self._ceiling = _FIRST_MOMENTUM, 1.0

    def descend(
        self, factors: Sequence[Floats], resting: Sequence[Indices], reduction: float, goal: float
    ) -> tuple[Floats, Floats]:
        """Return factors with a lower objective, whose `resting` rows are still zero.

        The sweeps end once their length has shrunk by the factor `reduction`, or to `goal`.
        """
        left_side, right_side = self._sides
        best = left, right = left_ahead, right_ahead = self._balance(*factors)
        least = last = np.inf
        momentum = 0.0  # so that the first sweep is sure to descend
        for sweep in range(_MOST_SWEEPS):
            new_left, targets = left_ahead.copy(), left_side.product(right_ahead)
            change, _ = left_side.descend(new_left, targets, right_ahead.T @ right_ahead, _PASSES)
            new_left[resting[0]] = 0
            left_ahead = _extrapolate(left, new_left, momentum)

            new_right, targets = right_ahead.copy(), right_side.product(left_ahead)
            gram = left_ahead.T @ left_ahead
            change += right_side.descend(new_right, targets, gram, _PASSES)[0]
            new_right[resting[1]] = 0

            value = self._objective(left_ahead, gram, new_right, targets)
            if value <= least + self._noise:
                best, least = (left_ahead, new_right), value
            goal = goal if sweep else max(goal, reduction * change**0.5)
            if not change > goal**2:
                break
            momentum = self._next_momentum(value - last, momentum)
            right_ahead = _extrapolate(right, new_right, momentum)
            left, right, last = new_left, new_right, value
        return best

    def _objective(self, left: Floats, left_gram: Floats, right: Floats, targets: Floats) -> float:
        """Return the objective less ``|X|^2 / 2``, given ``targets = X.T @ left``."""
        right_gram = right.T @ right
        misfit = float(np.vdot(left_gram, right_gram) / 2 - np.vdot(right, targets))
        left_side, right_side = self._sides
        return misfit + left_side.penalty(left, left_gram) + right_side.penalty(right, right_gram)

    def _next_momentum(self, rise: float, used: float) -> float:
        if rise > self._noise and used:
            self._momentum, self._ceiling = used / _CUT, used
        elif rise < -self._noise:
            self._momentum = min(_GROWTH * self._momentum, self._ceiling)
            self._ceiling = min(_CEILING_GROWTH * self._ceiling, 1.0)
            return self._momentum
        return 0.0

    def _balance(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """Move scale between each component's factors, where only the penalty can tell.

        Alternating steps cross this valley, and so creep along it.
        """
        if not all(side.l1 + side.ridge for side in self._sides):
            return left, right
        # The penalty is `terms * scale**powers`, summed: a convex function of the scale's log.
        powers = np.array([[1], [2], [-1], [-2]])
        terms = np.array(
            [
                term
                for side, rows in zip(self._sides, (left, right), strict=True)
                for term in (side.l1 * rows.sum(axis=0), side.ridge * (rows**2).sum(axis=0) / 2)
            ]
        )
        scales, alive = np.ones(left.shape[1]), terms[:2].any(axis=0) & terms[2:].any(axis=0)
        for _ in range(_BALANCING_STEPS):
            slopes = powers * terms[:, alive] * scales[alive] ** powers
            scales[alive] *= np.exp(-slopes.sum(axis=0) / (powers * slopes).sum(axis=0))
        return left * scales, right / scales


def _extrapolate(old: Floats, new: Floats, momentum: float) -> Floats:
    if not momentum:
        return new
    ahead = new - old
    ahead *= momentum
    ahead += new
    return np.maximum(ahead, 0, out=ahead)
