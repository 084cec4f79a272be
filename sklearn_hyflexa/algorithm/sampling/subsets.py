"""Random subsets of ``range(n)``, sorted, at a cost in proportion to their size."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from sklearn_hyflexa.typing import Floats, Indices

# Picking one index and sorting it into place costs about as much as flipping this many coins.
_COINS_PER_PICK = 32
# Below this size, the extra NumPy calls of the coin method cost more than all the picks.
_FEW_PICKS = 500


def random_subset(n: int, size: int, rng: Generator) -> Indices:
    """Return `size` sorted indices below `n`, every such set being equally likely."""
    if size <= max(_FEW_PICKS, n // _COINS_PER_PICK):
        picks = rng.choice(n, size, replace=False, shuffle=False).astype(np.intp, copy=False)
        picks.sort()
        return picks
    # One random byte an index gives nearly the right count, and needs no sort. Neither the coins
    # nor the correction favours any index, so all sets stay equally likely.
    chosen = np.frombuffer(rng.bytes(n), dtype=np.uint8) < min(round(256 * size / n), 255)
    surplus = int(np.count_nonzero(chosen)) - size
    too_many = np.flatnonzero(chosen if surplus > 0 else ~chosen)
    chosen[rng.choice(too_many, abs(surplus), replace=False, shuffle=False)] = surplus < 0
    return np.flatnonzero(chosen)


def proportional_chances(weights: Floats, total: float) -> Floats:
    """Return ``minimum(scale * weights, 1)``, with the scale at which it sums to `total`.

    The weights must be positive.
    """
    weights = weights / weights.max()
    ascending = np.sort(weights)
    # Capping the k largest leaves `total - k` to the rest. Any k but the right one overstates
    # the sum, and so understates the scale.
    n_capped = np.arange(len(weights))[::-1]
    enough = n_capped < total
    scale = np.max((total - n_capped[enough]) / np.cumsum(ascending)[enough])
    chances: Floats = np.minimum(scale * weights, 1.0)
    return chances


class BiasedCoins:
    """Subsets that hold index ``i`` with probability ``chances[i]``, independently."""

    def __init__(self, chances: Floats) -> None:
        self._chances = chances
        # A Poisson count with mean -log(1 - chance) is positive with exactly that chance.
        self._cumulative_rates = np.cumsum(-np.log1p(-np.minimum(chances, np.nextafter(1, 0))))

    def flip(self, rng: Generator) -> Indices:
        """Return one subset."""
        n, rate = len(self._chances), self._cumulative_rates[-1]
        if rate * _COINS_PER_PICK > n:
            return np.flatnonzero(rng.random(n) < self._chances)
        arrivals = rate * rng.random(rng.poisson(rate))
        return np.unique(self._cumulative_rates.searchsorted(arrivals))
