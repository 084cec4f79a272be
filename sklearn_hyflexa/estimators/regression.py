"""What makes a linear model a regressor."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score

from sklearn_hyflexa.estimators.data import Targets
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.linear import LinearEstimator
from sklearn_hyflexa.estimators.validation import check_response
from sklearn_hyflexa.typing import Floats


class LinearRegressor(MultiOutputMixin, RegressorMixin, LinearEstimator):
    """A linear model of one response or of several."""

    @document
    def predict(self, X: Any, *, offset: Any = None) -> Floats:
        """Predict the response.

        Parameters
        ----------
        $X
        $offset

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
            The predictions.
        """
        return self._predict_from(self._linear_scores(X, offset))

    @document
    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """Return the coefficient of determination of the predictions.

        Parameters
        ----------
        $X
        $y
        $sample_weight
        $offset

        Returns
        -------
        float
            R^2, averaged over the targets.
        """
        return float(r2_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))

    def _encode(self, y: Any, n_samples: int, sample_weight: Floats | None) -> Targets:
        response = check_response(y, n_samples)
        return Targets(response, np.array(response.T, order="C", ndmin=2), sample_weight)

    def _coefficient_attributes(self, coef: Floats, intercept: Floats) -> dict[str, Any]:
        if len(coef) == 1:
            return {"coef_": coef[0], "intercept_": intercept[0]}
        return super()._coefficient_attributes(coef, intercept)
