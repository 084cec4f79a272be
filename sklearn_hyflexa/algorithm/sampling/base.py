"""What a sampling must define, and the checks on its parameters."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from sklearn_hyflexa.checks import check_flag, check_number
from sklearn_hyflexa.strategy import Strategy
from sklearn_hyflexa.typing import Floats, Indices

# The estimators' default `block_fraction`, for a sampling used outside an estimator.
_DEFAULT_FRACTION = 0.5


class Plan(NamedTuple):
    """A sampling made ready for one problem. `share` is the least chance that a block has."""

    draw: Callable[[Generator], Indices]
    share: float


class Sampling(Strategy):
    """Base class of the rules that draw a set of blocks at each iteration.

    To write your own, define `draw` and `probabilities`; any object with those two methods will
    do. If it has an attribute ``fraction`` that is None, the fit uses a copy in which that is the
    estimator's `block_fraction`.
    """

    def draw(self, n_blocks: int, rng: Generator) -> Indices:
        """Draw one set of blocks.

        Parameters
        ----------
        n_blocks : int
            The number of blocks.
        rng : numpy.random.Generator
            The only source of randomness to use.

        Returns
        -------
        ndarray of int
            Indices in ``range(n_blocks)``, possibly none. Order and repeats do not matter.
        """
        raise NotImplementedError(f"{type(self).__name__} must define draw(n_blocks, rng).")

    def probabilities(self, n_blocks: int) -> Floats:
        """Return each block's chance of being in a draw.

        Parameters
        ----------
        n_blocks : int
            The number of blocks.

        Returns
        -------
        ndarray of shape (n_blocks,)
            Numbers in (0, 1].
        """
        raise NotImplementedError(f"{type(self).__name__} must define probabilities(n_blocks).")

    def _check(self) -> None:
        """Raise a ValueError that names a bad parameter."""

    def _plan(self, curvatures: Floats, owners: Callable[[], Indices]) -> Plan:
        n_blocks = len(curvatures)
        return Plan(partial(self.draw, n_blocks), float(self.probabilities(n_blocks).min()))


class Spreadable(Sampling):
    """A rule that gives all blocks the same chance, and so can treat all workers alike."""

    def __init__(self, fraction: float | None = None, *, per_worker: bool = False) -> None:
        self.fraction = fraction
        self.per_worker = per_worker

    def _check(self) -> None:
        read_fraction(self.fraction)
        check_flag("per_worker of sampling", self.per_worker)

    def _draw_per_worker(self, owned: list[Indices], rng: Generator) -> list[Indices]:
        """Return the blocks drawn from each worker, given those it owns."""
        raise NotImplementedError

    def _plan(self, curvatures: Floats, owners: Callable[[], Indices]) -> Plan:
        plan = super()._plan(curvatures, owners)
        if not self.per_worker:
            return plan
        owner = owners()
        owned = [np.flatnonzero(owner == worker) for worker in np.unique(owner)]

        def draw(rng: Generator) -> Indices:
            blocks = np.concatenate(self._draw_per_worker(owned, rng))
            blocks.sort(kind="stable")  # merges sorted runs in linear time
            return blocks

        return plan._replace(draw=draw)


def check_chances(values: ArrayLike, n_blocks: int) -> Floats:
    """Return one probability a block, or refuse a sampling that is not proper."""
    chances = np.asarray(values, dtype=np.float64)
    if chances.shape != (n_blocks,):
        raise ValueError(
            f"sampling must give one probability to each of the {n_blocks} blocks; "
            f"got shape {chances.shape}."
        )
    improper = np.flatnonzero(~((chances > 0) & (chances <= 1)))
    if improper.size:
        raise ValueError(
            "sampling must give every block a chance, a probability in (0, 1]; "
            f"block {improper[0]} has {chances[improper[0]]}."
        )
    return chances


def read_weights(values: ArrayLike | None, name: str) -> Floats:
    """Return relative chances as an array."""
    message = f"{name} must hold finite, non-negative numbers in one dimension, not all zero."
    try:
        weights = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(message) from error
    if weights.ndim != 1 or not weights.any() or not np.all((weights >= 0) & (weights < np.inf)):
        raise ValueError(message)
    return weights


def read_fraction(fraction: float | None) -> float:
    """Return the share of the blocks in a draw."""
    if fraction is None:
        return _DEFAULT_FRACTION
    return check_number("The fraction of sampling", fraction, 0, 1, "(]")
