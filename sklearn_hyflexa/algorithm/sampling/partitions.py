"""Samplings that cut the blocks into fixed parts, and draw one part."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from sklearn_hyflexa.algorithm.sampling.base import (
    Sampling,
    Spreadable,
    read_fraction,
)
from sklearn_hyflexa.typing import Floats, Indices


class Nonoverlapping(Spreadable):
    """Cut the blocks into equal runs, and draw one run, each being equally likely.

    Parameters
    ----------
    fraction : float in (0, 1], default=None
        The share of the blocks in a draw (c_S). There are ``round(1 / fraction)`` runs, so a
        fraction above 2/3 draws every block. None takes the estimator's `block_fraction`.
    per_worker : bool, default=False
        Cut each worker's blocks into runs, and draw the same run from all workers, as the paper's
        experiments do.
    """

    def _n_runs(self, n_blocks: int) -> int:
        return round(min(1 / read_fraction(self.fraction), n_blocks))

    def draw(self, n_blocks: int, rng: Generator) -> Indices:
        """Draw one sorted set of blocks."""
        n_runs = self._n_runs(n_blocks)
        return np.arange(*_run_bounds(n_blocks, n_runs, _below(n_runs, rng)), dtype=np.intp)

    def probabilities(self, n_blocks: int) -> Floats:
        """Return each block's chance of being in a draw."""
        return np.full(n_blocks, 1 / self._n_runs(n_blocks))

    def _draw_per_worker(self, owned: list[Indices], rng: Generator) -> list[Indices]:
        n_runs = self._n_runs(sum(map(len, owned)))
        run = _below(n_runs, rng)
        return [blocks[slice(*_run_bounds(len(blocks), n_runs, run))] for blocks in owned]


class Sequential(Sampling):
    """Draw one block, each being equally likely."""

    def draw(self, n_blocks: int, rng: Generator) -> Indices:
        """Draw one block."""
        return np.array([_below(n_blocks, rng)], np.intp)

    def probabilities(self, n_blocks: int) -> Floats:
        """Return each block's chance of being in a draw."""
        return np.full(n_blocks, 1 / n_blocks)


class Full(Sampling):
    """Draw every block: with a block-by-block surrogate, this is the deterministic FLEXA."""

    def draw(self, n_blocks: int, rng: Generator) -> Indices:
        """Return all the blocks."""
        return np.arange(n_blocks, dtype=np.intp)

    def probabilities(self, n_blocks: int) -> Floats:
        """Return each block's chance of being in a draw, which is one."""
        return np.ones(n_blocks)


def _below(n: int, rng: Generator) -> int:
    """Return a random integer below `n`, several times faster than ``rng.integers`` does."""
    return int(rng.random() * n)


def _run_bounds(n_blocks: int, n_runs: int, run: int) -> tuple[int, int]:
    return run * n_blocks // n_runs, (run + 1) * n_blocks // n_runs
