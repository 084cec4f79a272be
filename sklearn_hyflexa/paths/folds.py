"""A fold, as weights of the rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.typing import Floats, Indices


class FoldWeights:
    """Each row's weight in a fit (None for equal ones), and in its held-out loss, if any.

    A side's weights are formed when they are read, from what is given for it and its entry of
    `factors`. Folds share those, so with `count_rows` a waiting fold takes two bytes a row.
    """

    def __init__(
        self,
        train: NDArray[Any] | None,
        test: NDArray[Any] | None = None,
        factors: tuple[Floats | None, Floats | None] = (None, None),
    ) -> None:
        self._train, self._test, self._factors = train, test, factors

    @property
    def train(self) -> Floats | None:
        """The weights in the fit."""
        return None if self._train is None else weigh(self._train, self._factors[0])

    @property
    def test(self) -> Floats | None:
        """The weights in the held-out loss."""
        return None if self._test is None else weigh(self._test, self._factors[1])


def count_rows(rows: Indices, n_rows: int) -> NDArray[Any]:
    """Return how often each row is among `rows`, in the smallest type that holds that."""
    counts = np.bincount(rows, minlength=n_rows)
    return counts.astype(np.min_scalar_type(counts.max()))


def weigh(counts: NDArray[Any], weights: Floats | None) -> Floats:
    """Return the weights of rows that are each taken so many times."""
    return np.asarray(counts if weights is None else counts * weights, dtype=np.float64)
