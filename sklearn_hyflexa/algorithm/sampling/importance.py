"""The sampling that gives each block a chance of its own."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from sklearn_hyflexa.algorithm.sampling.base import (
    Plan,
    Sampling,
    check_chances,
    read_fraction,
    read_weights,
)
from sklearn_hyflexa.algorithm.sampling.subsets import (
    BiasedCoins,
    proportional_chances,
)
from sklearn_hyflexa.typing import Floats, Indices

# Importance counts a block's curvature as at least this share of the mean. A flat block may
# belong to the solution, and the fit lasts as long as its rarest block takes to be drawn.
_CURVATURE_FLOOR = 0.1


class Importance(Sampling):
    """Draw each block with a probability of its own, independently of the others.

    The probabilities are in proportion to `weights`, except that none exceeds one.

    Parameters
    ----------
    weights : array-like of shape (n_blocks,), default=None
        Positive relative chances. None takes the curvature of each block, raised where it is
        below a tenth of the mean; outside a fit, it takes equal weights.
    fraction : float in (0, 1], default=None
        The mean of the probabilities (c_S): give ``mean(weights)`` to use the weights as they
        are. None takes the estimator's `block_fraction`.
    """

    def __init__(self, weights: ArrayLike | None = None, fraction: float | None = None) -> None:
        self.weights = weights
        self.fraction = fraction

    def draw(self, n_blocks: int, rng: Generator) -> Indices:
        """Draw one sorted set of blocks."""
        return BiasedCoins(self.probabilities(n_blocks)).flip(rng)

    def probabilities(self, n_blocks: int) -> Floats:
        """Return each block's chance of being in a draw."""
        return self._chances(np.ones(n_blocks))

    def _check(self) -> None:
        read_fraction(self.fraction)
        if self.weights is not None:
            read_weights(self.weights, "sampling")

    def _plan(self, curvatures: Floats, owners: Callable[[], Indices]) -> Plan:
        chances = self._chances(curvatures)
        return Plan(BiasedCoins(chances).flip, float(chances.min()))

    def _chances(self, curvatures: Floats) -> Floats:
        n_blocks = len(curvatures)
        if self.weights is not None:
            weights = read_weights(self.weights, "sampling")
            weights = check_chances(weights / weights.max(), n_blocks)
        elif 0 < (mean := curvatures.mean()) < np.inf:
            weights = np.maximum(curvatures / mean, _CURVATURE_FLOOR)
        else:
            weights = np.ones(n_blocks)
        return proportional_chances(weights, read_fraction(self.fraction) * n_blocks)
