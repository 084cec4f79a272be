"""Half the unit deviances of generalised linear models whose mean is ``mu = exp(z)``."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.kernels.loss import Entrywise, LossKernel
from sklearn_hyflexa.losses.base import CompiledLoss
from sklearn_hyflexa.typing import Floats

# Each halves the bracket, of z from -700 to 700, in which a loss has a given slope.
_BISECTIONS = 64


class LogLinkLoss(CompiledLoss):
    """A loss of targets that are not negative."""

    task = "regression"
    _chi_squared_factor = 1.0  # each gap is a sum of Kullback-Leibler divergences

    def mean(self, z: Floats) -> Floats:
        """Return the expected value, ``exp(z)``."""
        return np.exp(z)

    def _check_targets(self, targets: Floats, may_be_zero: bool = True) -> None:
        least = targets.min()
        if least < 0 or not (least or may_be_zero):
            rule = "not be negative" if may_be_zero else "be positive"
            raise ValueError(f"y must {rule} for the loss {self!r}, but holds {least:g}.")

    def _first_intercept(self, targets: Floats, weights: Floats) -> Floats:
        means = targets @ weights
        if not means.all():
            raise ValueError(f"y must not be all zero for the loss {self!r} with an intercept.")
        return np.log(means)

    def _first_intercept_beside(self, offset: Floats, targets: Floats, weights: Floats) -> Floats:
        """Return the best intercept for a variance in proportion to a power of the mean."""
        self._first_intercept(targets, weights)  # which refuses targets that have none
        power = self._power()
        observed = _log_sums(weights * targets, (1 - power) * offset)
        return observed - _log_sums(weights, (2 - power) * offset)

    def _power(self) -> float:
        return 1.0


def _log_sums(factors: Floats, exponents: Floats) -> Floats:
    """Return ``log(sum(factors * exp(exponents)))`` for each output, without overflow."""
    exponents = np.where(factors > 0, exponents, -np.inf)
    tops = exponents.max(axis=1)
    sums: Floats = tops + np.log((factors * np.exp(exponents - tops[:, None])).sum(axis=1))
    return sums


class Gamma(LogLinkLoss):
    """Half the Gamma deviance, ``log(mu / y) + y / mu - 1``, for ``y > 0`` and ``mu = exp(z)``."""

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        ratio = np.maximum(1 - slope, 0)  # y / mu
        return np.where(slope <= 1 + 1e-15, xlogy(ratio, ratio) + slope * (1 + np.log(y)), np.inf)

    def _power(self) -> float:
        return 2.0

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        self._check_targets(targets, may_be_zero=False)
        return Entrywise(targets, weights, "gamma")


class Tweedie(LogLinkLoss):
    """Half the Tweedie deviance, for a variance in proportion to ``mu^power`` and ``mu = exp(z)``.

    For the power p, that is ``mu^(2-p) / (2-p) - y * mu^(1-p) / (1-p) + y^(2-p) / ((1-p) (2-p))``.

    Parameters
    ----------
    power : float, default=1.5
        At least 1, which gives the Poisson loss. Below 2, y may be zero, as a policy's claims are.
        From 2, the Gamma loss, y must be positive. Above 2 the loss is not convex, and a fit ends
        at a stationary point.
    """

    def __init__(self, power: float = 1.5) -> None:
        self.power = power

    def second_derivative(self, y: Floats, z: Floats) -> Floats:
        a = 2 - self._power()
        return a * np.exp(a * z) + (1 - a) * y * np.exp((a - 1) * z)

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        if (power := self._power()) > 2:
            raise NotImplementedError("Tweedie is not convex for a power above 2.")
        y, slope = np.broadcast_arrays(y, slope)
        low, high = np.full(y.shape, -700.0), np.full(y.shape, 700.0)
        for _ in range(_BISECTIONS):
            z = (low + high) / 2
            is_below = self.derivative(y, z) < slope
            low, high = np.where(is_below, z, low), np.where(is_below, high, z)
        least = -y if power == 1 else np.where(y > 0, -np.inf, 0)
        is_slope = (slope >= least * (1 + 1e-15)) & ((power < 2) | (slope <= 1 + 1e-15))
        return np.where(is_slope, slope * z - self.value(y, z), np.inf)

    @property
    def _has_dual(self) -> bool:
        return self._power() <= 2

    def _power(self) -> float:
        return check_number("power", self.power, 1)

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        power = self._power()
        self._check_targets(targets, may_be_zero=power < 2)
        name = {1.0: "poisson", 2.0: "gamma"}.get(power, "tweedie")
        return Entrywise(targets, weights, name, power)


class NegativeBinomial(LogLinkLoss):
    """Half the negative binomial deviance, for counts ``y >= 0`` and ``mu = exp(z)``.

    That is ``y * log(y / mu) - (y + 1 / alpha) * log((1 + alpha * y) / (1 + alpha * mu))``.

    Parameters
    ----------
    alpha : float, default=1.0
        The dispersion, above zero: the variance is ``mu + alpha * mu^2``. It is not estimated.
    """

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = alpha

    def conjugate(self, y: Floats, slope: Floats) -> Floats:
        size = 1 / self._dispersion()
        count, rest = np.maximum(y + slope, 0), np.maximum(size - slope, 0)
        entropy = xlogy(count, count) - xlogy(y, y) + xlogy(rest, rest / size)
        is_slope = (y + slope >= -1e-15 * y) & (slope <= size * (1 + 1e-15))
        return np.where(is_slope, entropy, np.inf)

    def _dispersion(self) -> float:
        return check_number("The alpha of NegativeBinomial", self.alpha, ends="()")

    def _kernel(self, targets: Floats, weights: Floats) -> LossKernel:
        self._check_targets(targets)
        return Entrywise(targets, weights, "negative_binomial", self._dispersion())
