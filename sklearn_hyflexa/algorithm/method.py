"""A caller's choices for the loop, checked and resolved."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.sampling import Sampling
from sklearn_hyflexa.algorithm.sampling.drawing import resolve_sampling
from sklearn_hyflexa.algorithm.steps import Step, resolve_step
from sklearn_hyflexa.algorithm.surrogates import Surrogate, resolve_surrogate
from sklearn_hyflexa.checks import check_count, check_number


class Method(NamedTuple):
    """How to solve, whatever the problem. None leaves a choice to the surrogate."""

    sampling: Sampling
    greediness: float | None
    surrogate: Surrogate
    step: Step
    tol: float
    max_iter: int | None
    seed: int | None

    @classmethod
    def from_options(
        cls,
        *,
        sampling: Any,
        block_fraction: float,
        greediness: Any,
        surrogate: Any,
        step: Any,
        tol: float,
        max_iter: int | None,
        seed: int | None,
    ) -> Method:
        """Read an estimator's options, and raise a ValueError that names a bad one."""
        chosen = resolve_surrogate(surrogate)
        is_auto = isinstance(greediness, str) and greediness == "auto"
        return cls(
            resolve_sampling(sampling, block_fraction, chosen._auto_sampling),
            None if is_auto else check_number("greediness", greediness, 0, 1, "[]"),
            chosen,
            resolve_step(step),
            check_number("tol", tol),
            None if max_iter is None else check_count("max_iter", max_iter, others="None"),
            seed,
        )

    def rng(self) -> np.random.Generator:
        """Return a new source of randomness."""
        return np.random.default_rng(self.seed)
