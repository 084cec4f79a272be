"""Turns an estimator's `sampling` option into the draws of one fit."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from sklearn_hyflexa.algorithm.sampling import (
    DoublyUniform,
    Full,
    Importance,
    Nice,
    Nonoverlapping,
    Sampling,
    Sequential,
    Uniform,
)
from sklearn_hyflexa.algorithm.sampling.base import Plan, check_chances
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.typing import Floats, Indices

_BY_NAME: dict[str, type[Sampling]] = {
    "nice": Nice,
    "nonoverlapping": Nonoverlapping,
    "uniform": Uniform,
    "doubly_uniform": DoublyUniform,
    "sequential": Sequential,
    "full": Full,
    "importance": Importance,
}
_OUR_METHODS = {(rule.draw, rule.probabilities) for rule in _BY_NAME.values()}


def resolve_sampling(option: Any, block_fraction: float, auto: str) -> Sampling:
    """Return the sampling that an estimator's options ask for, leaving `option` unchanged."""
    block_fraction = check_number("block_fraction", block_fraction, 0, 1, "(]")
    sampling: Any
    if isinstance(option, str) and (name := auto if option == "auto" else option) in _BY_NAME:
        sampling = _BY_NAME[name]()
    else:
        sampling = _read_object(option)
    if getattr(sampling, "fraction", False) is None:
        sampling = copy.copy(sampling) if sampling is option else sampling
        sampling.fraction = block_fraction
    resolved: Sampling = sampling
    return resolved


def _read_object(option: Any) -> Any:
    if isinstance(option, type):
        raise ValueError(f"sampling must be an instance, not the class {option.__name__}.")
    if hasattr(option, "draw") and hasattr(option, "probabilities"):
        sampling = option
    elif not isinstance(option, str) and hasattr(option, "__len__"):
        sampling = Importance(option)
    else:
        raise ValueError(
            f"sampling must be one of {['auto', *_BY_NAME]}, one probability a block, or an object "
            f"with draw(n_blocks, rng) and probabilities(n_blocks); got {option!r}."
        )
    if isinstance(sampling, Sampling):
        sampling._check()
    return sampling


class Drawer:
    """The draws of one fit: each call returns sorted, distinct block indices, possibly none.

    `share` is the smallest chance that any block has of being drawn. `owners` (each block's
    worker) and `rng` are called only if they are needed, which keeps a tiny fit fast.
    """

    def __init__(
        self,
        sampling: Sampling,
        all_blocks: Indices,
        curvatures: Floats,
        owners: Callable[[], Indices],
        rng: Callable[[], Generator],
    ) -> None:
        n_blocks = len(curvatures)
        self._draw: Callable[[], Indices]
        if type(sampling) is Full or n_blocks == 0:
            everything = all_blocks.view()
            everything.flags.writeable = False
            self._draw, self.share = lambda: everything, 1.0
            return
        if _is_ours(sampling):
            plan = sampling._plan(curvatures, owners)
        else:
            plan = _checked_plan(sampling, n_blocks)
        self._draw, self.share = partial(plan.draw, rng()), plan.share

    def __call__(self) -> Indices:
        """Return the next draw."""
        return self._draw()


def _is_ours(sampling: object) -> bool:
    if not isinstance(sampling, Sampling):
        return False
    return (type(sampling).draw, type(sampling).probabilities) in _OUR_METHODS


def _checked_plan(sampling: Sampling, n_blocks: int) -> Plan:
    """Plan a caller's sampling, whose draws go on to compiled loops that check nothing."""
    chances = check_chances(sampling.probabilities(n_blocks), n_blocks)

    def draw(rng: Generator) -> Indices:
        drawn = np.asarray(sampling.draw(n_blocks, rng))
        if drawn.ndim != 1 or (drawn.size and drawn.dtype.kind not in "iu"):
            raise ValueError(f"sampling must draw a 1-D array of integers; got {drawn!r}.")
        blocks = np.unique(drawn)
        if blocks.size and not (blocks[0] >= 0 and blocks[-1] < n_blocks):
            raise ValueError(f"sampling must draw blocks in [0, {n_blocks}); got {drawn!r}.")
        return blocks.astype(np.intp, copy=False)

    return Plan(draw, float(chances.min()))
