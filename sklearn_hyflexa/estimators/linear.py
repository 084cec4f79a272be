"""What every linear model shares, however its alpha is chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_hyflexa.backends import runner_for
from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.backends.shard import ColumnShard
from sklearn_hyflexa.checks import check_flag
from sklearn_hyflexa.estimators.base import BaseHyFLEXA
from sklearn_hyflexa.estimators.data import Data, Targets
from sklearn_hyflexa.estimators.prediction import check_entries, multiply
from sklearn_hyflexa.estimators.validation import (
    check_matrix,
    check_offset,
    check_sample_weight,
    feature_names_of,
    naming_columns,
)
from sklearn_hyflexa.paths import LinearFit
from sklearn_hyflexa.typing import Floats


@dataclass(eq=False, repr=False, kw_only=True)
class LinearEstimator(BaseHyFLEXA):
    """Checks the data, stores a solution, and predicts from it."""

    fit_intercept: bool = True
    standardize: bool = False
    warm_start: bool = False
    relax: Any = 0.0

    # The offset of predictions that are given none. A search sets it for its scorer.
    _implied_offset = cast("Floats | None", None)

    def _encode(self, y: Any, n_samples: int, sample_weight: Floats | None) -> Targets:
        """Check y, and return it as the loss reads it."""
        raise NotImplementedError

    def _predict_from(self, scores: Floats) -> NDArray[Any]:
        """Return the predictions that linear scores stand for."""
        return scores

    def _coefficient_attributes(self, coef: Floats, intercept: Floats) -> dict[str, Any]:
        """Return `coef_` and `intercept_`, from arrays with one row an output."""
        return {"coef_": coef, "intercept_": intercept}

    def _check_data(
        self, X: Any, y: Any, sample_weight: Any, runner: Runner, offset: Any = None, **extra: Any
    ) -> Data:
        """Check the arguments of a fit. The `extra` ones are a subclass's own, for `_encode`."""
        if y is None:
            name = type(self).__name__
            raise ValueError(f"{name} requires y to be passed, but the target y is None.")
        matrix, names = self._check_matrix(X, runner), feature_names_of(X)
        n_samples = matrix.shape[0]
        sample_weight = check_sample_weight(sample_weight, n_samples)
        targets = self._encode(y, n_samples, sample_weight, **extra)
        if offset is not None:
            offset = check_offset(offset, n_samples, len(targets.values))
            targets = targets._replace(offset=offset)
        self._require_agreement(
            runner, X=matrix.shape, y=targets.y, sample_weight=sample_weight, offset=offset, **extra
        )
        return Data(matrix, X, targets, sample_weight, names)

    def _warm_coef(self, data: Data) -> Floats | None:
        """Return a copy of the last fit's coefficients, if they are wanted and of use."""
        if not (check_flag("warm_start", self.warm_start) and hasattr(self, "coef_")):
            return None
        coef = np.array(self.coef_, dtype=np.float64, order="C", ndmin=2)
        fits = coef.shape == (len(data.targets.values), data.X.shape[1]) and np.isfinite(coef).all()
        return coef if fits else None

    def _predictor_attributes(self, data: Data, coef: Floats, intercept: Floats) -> dict[str, Any]:
        """Return the attributes that a prediction needs."""
        attributes = self._coefficient_attributes(coef, intercept)
        attributes["n_features_in_"] = coef.shape[1]
        if data.feature_names is not None:
            attributes["feature_names_in_"] = data.feature_names
        if data.targets.classes is not None:
            attributes["classes_"] = data.targets.classes
        return attributes

    def _store_fits(self, data: Data, fits: Sequence[LinearFit]) -> None:
        """Keep the result of one fit, or of one for each output."""
        coefs, intercepts, outcomes = zip(*fits, strict=True)
        coef, intercept = np.concatenate(coefs), np.concatenate(intercepts)
        self._store(self._predictor_attributes(data, coef, intercept), outcomes)

    def _linear_scores(self, X: Any, offset: Any = None) -> Floats:
        """Return ``X @ coef_.T + intercept_ + offset``, as a 1-D array if there is one output."""
        check_is_fitted(self)
        coef = np.atleast_2d(self.coef_)
        if isinstance(X, ColumnShard):
            with runner_for(self.backend).together():
                self._check_features(X, X)
                scores = multiply(X, coef)
        else:
            matrix = check_matrix(X)
            self._check_features(X, matrix)
            with naming_columns(getattr(self, "feature_names_in_", None)):
                scores = multiply(check_entries(matrix), coef)
        scores += getattr(self, "intercept_", 0.0)
        offset = self._implied_offset if offset is None else offset
        if (rows := check_offset(offset, *scores.shape)) is not None:
            scores += rows.T
        return scores[:, 0] if len(coef) == 1 else scores

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class SparsePenaltyMixin:
    """For estimators whose name and parameters do not tell scikit-learn that they are sparse."""

    @property
    def penalty(self) -> str:
        """Either "l1" or, for a ridge, "l2". By it ``SelectFromModel`` keeps the whole support."""
        ratios = getattr(self, "l1_ratio", 1.0)
        return "l1" if np.any(getattr(self, "l1_ratio_", ratios)) else "l2"
