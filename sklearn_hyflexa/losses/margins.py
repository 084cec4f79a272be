"""Losses of the margin ``y * z``, for y in {-1, 1}."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from sklearn_hyflexa.kernels.loss import Entrywise, LossKernel
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.typing import Floats

_TINY = np.finfo(np.float64).tiny


class Logistic(CompiledLoss):
    """The loss ``log(1 + exp(-y * z))``. With more than two classes, the multinomial loss."""

    task = "classification"
    _chi_squared_factor = 1.0  # the gap is a Kullback-Leibler divergence

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        doubt = -y * slope  # the probability of the other class
        inside = np.clip(doubt, _TINY, 1 - 2**-53)
        entropy = inside * np.log(inside) + (1 - inside) * np.log1p(-inside)
        return np.where((doubt >= 0) & (doubt <= 1 + 1e-15), entropy, np.inf)

    def mean(self, z: Floats) -> Floats:
        """Return the probability that y is 1."""
        probabilities: Floats = expit(z)
        return probabilities

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        return Entrywise(targets, weights, "logistic")

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        positive, negative = (targets > 0) @ weights, (targets < 0) @ weights
        if not (positive.all() and negative.all()):
            raise ValueError("y must hold two classes whose weights are not all zero.")
        odds: Floats = np.log(positive / negative)
        return odds


class SquaredHinge(CompiledLoss):
    """The loss ``max(0, 1 - y * z)^2``, of the l2-loss support vector machine."""

    task = "classification"
    _chi_squared_factor = 0.5

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        return np.where(y * slope <= 0, slope * (y + slope / 4), np.inf)

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        return Entrywise(targets, weights, "squared_hinge")

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        return targets @ weights
