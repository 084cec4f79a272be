"""The loss of counts."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from sklearn_hyflexa.kernels.loss import Entrywise, LossKernel
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.typing import Floats


class Poisson(CompiledLoss):
    """Half the Poisson deviance, ``exp(z) - y * z + y * log(y) - y``, for ``y >= 0``."""

    task = "regression"

    def value(self, y: Floats, z: Floats) -> Floats:
        return super().value(y, z) + _constant(y)

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        rate = np.maximum(y + slope, 0)
        return np.where(y + slope >= -1e-15 * y, xlogy(rate, rate) - xlogy(y, y) - slope, np.inf)

    def mean(self, z: Floats) -> Floats:
        """Return the expected count, ``exp(z)``."""
        return np.exp(z)

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        if targets.min() < 0:
            raise ValueError("y must not be negative for the Poisson loss.")
        constant = (_constant(targets) @ weights).sum()
        return Entrywise(targets, weights, "poisson", constant=constant)

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        means = targets @ weights
        if not means.all():
            raise ValueError("y must not be all zero for the Poisson loss with an intercept.")
        return np.log(means)


def _constant(y: Floats) -> Floats:
    """Return the part of the loss that does not depend on z, which the kernel leaves out."""
    part: Floats = xlogy(y, y) - y
    return part
