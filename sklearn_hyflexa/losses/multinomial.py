"""The logistic loss of more than two classes."""

from __future__ import annotations

import numpy as np
from scipy.special import softmax, xlogy

from sklearn_hyflexa.kernels.loss import LossKernel, Softmax
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.typing import Floats


class Multinomial(CompiledLoss):
    """The loss ``logsumexp(z) - y @ z``. Its arrays have one row a class, and y is one-hot."""

    task = "classification"
    _chi_squared_factor = 1.0  # the gap is a Kullback-Leibler divergence

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        chances = np.maximum(y + slope, 0)
        return np.where(y + slope >= -1e-15, xlogy(chances, chances), np.inf)

    def mean(self, z: Floats) -> Floats:
        """Return the probability of each class."""
        probabilities: Floats = softmax(z, axis=0)
        return probabilities

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        return Softmax(targets, weights)

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        shares = targets @ weights
        if not shares.all():
            raise ValueError("y has a class whose weights are all zero.")
        logs: Floats = np.log(shares)
        logs -= logs.mean()
        return logs
