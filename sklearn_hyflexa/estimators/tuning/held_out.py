"""Predicts from a whole path on the rows that a fold held out, and scores the predictions."""

from __future__ import annotations

import copy
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from sklearn.utils import _safe_indexing  # public, in spite of its name

from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.linear import LinearEstimator
from sklearn_hyflexa.estimators.prediction import multiply
from sklearn_hyflexa.estimators.tuning.scorers import Scorer
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.paths.posed import Solutions
from sklearn_hyflexa.typing import Floats, Indices

# Alphas are scored together until their coefficients or predictions hold this many numbers (16 MB).
_NUMBERS_AT_ONCE = 2_000_000


class HeldOut:
    """Some `rows` of the data, and a path that was fitted without them.

    Unless `whole` is true, only the columns that the path uses somewhere are taken from X.
    """

    def __init__(self, data: Data, rows: Indices, path: Solutions, whole: bool = False) -> None:
        self._rows, self._intercepts = rows, path.intercepts
        self._offset = None if data.targets.offset is None else data.targets.offset[:, rows]
        self._n_alphas, self._n_outputs = path.intercepts.shape
        # One row for each output of each alpha.
        self._coefs = path.coefs.reshape(path.intercepts.size, -1).tocsr()
        if whole and hasattr(data.given_X, "columns"):
            self._X = _safe_indexing(data.given_X, rows)
        elif whole or not (isinstance(data.X, np.ndarray) or sparse.issparse(data.X)):
            self._X = data.X[rows]
        else:
            used = np.union1d(self._coefs.indices, [0])  # scikit-learn refuses an X of no columns
            self._X = (
                data.X[:, used][rows] if sparse.issparse(data.X) else data.X[np.ix_(rows, used)]
            )
            self._coefs, data = self._coefs[:, used], data._replace(feature_names=None)
        self._data = data

    def linear_scores(self) -> Iterator[Floats]:
        """Yield each alpha's linear scores, one row an output."""
        for coefs, intercepts in self._runs():
            scores = (
                multiply(self._X, coefs).T.reshape(*intercepts.shape, -1) + intercepts[..., None]
            )
            yield from scores if self._offset is None else scores + self._offset

    def mean_losses(self, loss: Loss, weights: Floats) -> Floats:
        """Return each alpha's mean loss under these weights of the rows."""
        targets = np.ascontiguousarray(self._data.targets.values[:, self._rows])
        kernel = loss._kernel(targets, weights / weights.sum())
        return np.array([kernel(np.ascontiguousarray(z))[0] for z in self.linear_scores()])

    def scores(self, estimator: LinearEstimator, scorer: Scorer) -> Floats:
        """Return what `scorer` says of the unfitted `estimator`, given each alpha's solution."""
        scores = []
        for coefs, intercepts in self._runs():
            for coef, intercept in zip(np.split(coefs, len(intercepts)), intercepts, strict=True):
                fitted = copy.copy(estimator)
                fitted.__dict__.update(estimator._predictor_attributes(self._data, coef, intercept))
                # A scorer calls predict(X), with no way to pass an offset.
                fitted._implied_offset = None if self._offset is None else self._offset.T
                scores.append(scorer(fitted, self._X, self._rows))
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
