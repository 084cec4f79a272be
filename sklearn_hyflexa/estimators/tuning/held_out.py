"""Scores a whole path on the rows that a fold held out."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from sklearn_hyflexa.backends.shard import ColumnShard
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.linear import LinearEstimator
from sklearn_hyflexa.paths import PathFit
from sklearn_hyflexa.typing import Floats, Indices

# Alphas are scored together until their coefficients or predictions hold this many numbers (16 MB).
_NUMBERS_AT_ONCE = 2_000_000


class HeldOut:
    """The held-out `rows` of the data, and the path that was fitted without them.

    Unless `whole` is true, only the columns that the path uses somewhere are taken from X.
    """

    def __init__(self, data: Data, rows: Indices, path: PathFit, whole: bool) -> None:
        self._targets, self._rows, self._intercepts = data.targets, rows, path.intercepts
        self._n_alphas, self._n_outputs = path.intercepts.shape
        # One row for each output of each alpha.
        self._coefs = path.coefs.reshape(path.intercepts.size, -1).tocsr()
        if whole or isinstance(data.X, ColumnShard):
            self._X = data.X[rows]
        else:
            used = np.union1d(self._coefs.indices, [0])  # scikit-learn refuses an X of no columns
            self._X = (
                data.X[:, used][rows] if sparse.issparse(data.X) else data.X[np.ix_(rows, used)]
            )
            self._coefs = self._coefs[:, used]

    def scores(
        self, estimator: LinearEstimator, scorer: Callable[..., float], **arguments: Any
    ) -> Floats:
        """Return what `scorer` says of the unfitted `estimator`, given each alpha's solution."""
        y, data = self._targets.y[self._rows], Data(self._X, self._X, self._targets, None, None)
        scores = []
        for coefs, intercepts in self._runs():
            for coef, intercept in zip(np.split(coefs, len(intercepts)), intercepts, strict=True):
                fitted = copy.copy(estimator)
                fitted.__dict__.update(estimator._predictor_attributes(data, coef, intercept))
                scores.append(scorer(fitted, self._X, y, **arguments))
        return np.array(scores, dtype=np.float64)

    def _runs(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield the dense coefficients and the intercepts of runs of alphas."""
        n_outputs = self._n_outputs
        length = max(
            1, _NUMBERS_AT_ONCE // (n_outputs * max(len(self._rows), self._coefs.shape[1]))
        )
        for first in range(0, self._n_alphas, length):
            coefs = self._coefs[first * n_outputs : (first + length) * n_outputs]
            yield coefs.toarray(), self._intercepts[first : first + length]
