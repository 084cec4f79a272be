"""Losses of the residual ``r = y - z``."""

from __future__ import annotations

import numpy as np

from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.kernels.loss import Entrywise, LossKernel
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.typing import Floats


class Squared(CompiledLoss):
    """The loss ``(y - z)^2 / 2``."""

    task = "regression"
    _chi_squared_factor = 0.5

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        return slope * (y + slope / 2)

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        return Entrywise(targets, weights, "squared")

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        origins = targets[:, weights.argmax()]  # so that the mean of a constant is exact
        return origins + (targets - origins[:, None]) @ weights


class Huber(CompiledLoss):
    """The loss ``r^2 / 2`` for ``|r| <= delta``, and ``delta * (|r| - delta / 2)`` beyond.

    Parameters
    ----------
    delta : float, default=1.35
        The size of residual ``r = y - z`` beyond which a row counts as an outlier, in y's units.
    """

    task = "regression"

    def __init__(self, delta: float = 1.35) -> None:
        self.delta = delta

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        within = np.abs(slope) <= self.delta * (1 + 1e-14)  # a weight was divided out of `slope`
        return np.where(within, slope * (y + slope / 2), np.inf)

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        return Entrywise(targets, weights, "huber", check_number("delta", self.delta, ends="()"))

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        return _median(targets, weights)


class Cauchy(CompiledLoss):
    """The nonconvex loss ``scale^2 / 2 * log(1 + (r / scale)^2)``, which ignores far outliers.

    Parameters
    ----------
    scale : float, default=1.0
        The size of residual ``r = y - z`` that pulls hardest on the fit, in y's units.
    """

    task = "regression"

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = scale

    def second_derivative(self, y: Floats, z: Floats) -> Floats:
        ratio = ((y - z) / self.scale) ** 2
        return (1 - ratio) / (1 + ratio) ** 2

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        return Entrywise(targets, weights, "cauchy", check_number("scale", self.scale, ends="()"))

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        return _median(targets, weights)


def _median(targets: Floats, weights: Floats) -> Floats:
    order = np.argsort(targets, axis=1)
    # A tie at one half goes the same way whether a row is weighted or repeated.
    middle = (np.cumsum(weights[order], axis=1) < 0.5 - 1e-12).sum(axis=1)
    outputs = np.arange(len(targets))
    medians: Floats = targets[outputs, order[outputs, middle]]
    return medians
