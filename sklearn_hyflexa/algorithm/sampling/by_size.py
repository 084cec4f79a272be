"""Samplings under which all sets of one size are equally likely."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from sklearn_hyflexa.algorithm.sampling.base import (
    Spreadable,
    read_fraction,
    read_weights,
)
from sklearn_hyflexa.algorithm.sampling.subsets import (
    random_subset,
)
from sklearn_hyflexa.typing import Floats, Indices


class _BySize(Spreadable):
    """A rule that draws a size, and then any set of that size with equal probability."""

    def _draw_size(self, n_blocks: int, rng: Generator) -> int:
        raise NotImplementedError

    def _mean_size(self, n_blocks: int) -> float:
        return read_fraction(self.fraction) * n_blocks

    def draw(self, n_blocks: int, rng: Generator) -> Indices:
        """Draw one sorted set of blocks."""
        return random_subset(n_blocks, self._draw_size(n_blocks, rng), rng)

    def probabilities(self, n_blocks: int) -> Floats:
        """Return each block's chance of being in a draw."""
        return np.full(n_blocks, self._mean_size(n_blocks) / n_blocks)

    def _draw_per_worker(self, owned: list[Indices], rng: Generator) -> list[Indices]:
        edges = np.cumsum([0, *map(len, owned)])
        n_blocks = int(edges[-1])
        # Rounding all the quotas at one random offset keeps their sum, and the mean of each.
        size, offset = self._draw_size(n_blocks, rng), rng.integers(n_blocks)
        quotas = np.diff((size * edges + offset) // n_blocks)
        return [
            blocks[random_subset(len(blocks), int(quota), rng)]
            for blocks, quota in zip(owned, quotas, strict=True)
        ]


class Uniform(_BySize):
    """Draw each block with the same probability, independently of the others.

    Parameters
    ----------
    fraction : float in (0, 1], default=None
        That probability (c_S). None takes the estimator's `block_fraction`.
    per_worker : bool, default=False
        Share each draw among the workers, in proportion to the blocks they own.
    """

    def _draw_size(self, n_blocks: int, rng: Generator) -> int:
        return int(rng.binomial(n_blocks, read_fraction(self.fraction)))


class Nice(_BySize):
    """Draw a fixed number of blocks, every set of that size being equally likely.

    Parameters
    ----------
    fraction : float in (0, 1], default=None
        The share of the blocks in a draw (c_S), rounded to a whole number of at least one block.
        None takes the estimator's `block_fraction`.
    per_worker : bool, default=False
        Share each draw among the workers, in proportion to the blocks they own.
    """

    def _mean_size(self, n_blocks: int) -> int:
        return max(1, round(read_fraction(self.fraction) * n_blocks))

    def _draw_size(self, n_blocks: int, rng: Generator) -> int:
        return self._mean_size(n_blocks)


class DoublyUniform(_BySize):
    """Draw a random number of blocks, every set of that size being equally likely.

    Parameters
    ----------
    fraction : float in (0, 1], default=None
        The mean share of the blocks in a draw (c_S). Sizes are spread evenly around the mean, as
        widely as fits between one block and all. None takes the estimator's `block_fraction`.
    size_weights : array-like, default=None
        In place of `fraction`, the relative chances of drawing 1, 2, 3, ... blocks (the paper's
        q_j). A size above the number of blocks draws them all.
    per_worker : bool, default=False
        Share each draw among the workers, in proportion to the blocks they own.
    """

    def __init__(
        self,
        fraction: float | None = None,
        *,
        size_weights: ArrayLike | None = None,
        per_worker: bool = False,
    ) -> None:
        super().__init__(fraction, per_worker=per_worker)
        self.size_weights = size_weights

    def _check(self) -> None:
        super()._check()
        if self.size_weights is not None:
            self._size_chances()
            if self.fraction is not None:
                raise ValueError("sampling takes either fraction or size_weights, not both.")

    def _size_chances(self) -> Floats:
        weights = read_weights(self.size_weights, "size_weights of sampling")
        chances: Floats = weights / weights.sum()
        return chances

    def _mean_size(self, n_blocks: int) -> float:
        if self.size_weights is None:
            return max(1.0, read_fraction(self.fraction) * n_blocks)
        chances = self._size_chances()
        return float(chances @ np.minimum(np.arange(1, len(chances) + 1), n_blocks))

    def _draw_size(self, n_blocks: int, rng: Generator) -> int:
        if self.size_weights is not None:
            chances = self._size_chances()
            return min(1 + int(rng.choice(len(chances), p=chances)), n_blocks)
        mean = self._mean_size(n_blocks)
        reach = min(mean - 1, n_blocks - mean)
        size = mean + reach * (2 * rng.random() - 1)
        return min(int(size + rng.random()), n_blocks)  # random rounding keeps the mean
