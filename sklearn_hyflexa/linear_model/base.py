"""What the drop-in estimators share: the checks of their input, and the linear predictor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_hyflexa.backends import ColumnShard
from sklearn_hyflexa.estimators.prediction import check_entries
from sklearn_hyflexa.estimators.validation import check_features, check_matrix, feature_names_of
from sklearn_hyflexa.linear_model.parameters import RULES, Rule, check_parameters
from sklearn_hyflexa.typing import Floats


class DropIn(BaseEstimator):
    """A linear model. Its subclasses are dataclasses, whose fields are in scikit-learn's order."""

    _rules: ClassVar[Mapping[str, Rule]] = RULES

    def _begin_fit(self, X: Any, y: Any) -> Any:
        """Check the parameters, record X's features, and return it as a matrix."""
        name = type(self).__name__
        check_parameters(name, vars(self), self._rules)
        if y is None:
            raise ValueError(f"{name} requires y to be passed, but the target y is None.")
        matrix = check_local_matrix(X)
        self.n_features_in_ = matrix.shape[1]
        self.__dict__.pop("feature_names_in_", None)
        if (names := feature_names_of(X)) is not None:
            self.feature_names_in_ = names
        return matrix

    def _warm_coef(self, n_outputs: int) -> Floats | None:
        """Return a copy of the last fit's coefficients, one row an output, if they are wanted."""
        if not (self.warm_start and hasattr(self, "coef_")):
            return None
        dense = self.coef_.toarray() if sparse.issparse(self.coef_) else self.coef_
        coef = np.array(dense, dtype=np.float64, order="C", ndmin=2)
        if coef.shape != (shape := (n_outputs, self.n_features_in_)):
            raise ValueError(f"warm_start needs a coef_ of shape {shape}; it has {coef.shape}.")
        return coef

    def _linear_scores(self, X: Any) -> Any:
        """Return ``X @ coef_.T + intercept_``."""
        check_is_fitted(self)
        matrix = check_local_matrix(X)
        check_features(self, X, matrix)
        product = check_entries(matrix) @ self.coef_.T
        return (product.toarray() if sparse.issparse(product) else product) + self.intercept_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def check_local_matrix(X: Any) -> Any:
    """Return X as an array or a sparse matrix. The solver checks its entries."""
    if isinstance(X, ColumnShard):
        raise ValueError('X is a ColumnShard, which needs a HyFLEXA estimator with backend="mpi".')
    return check_matrix(X)


def result_dtype(X: Any) -> type[np.floating[Any]]:
    """Return the type of the results: single precision only if the data have it."""
    return np.float32 if X.dtype == np.float32 else np.float64


def as_sparse(coef: Any) -> Any:
    """Return coefficients in the sparse class that scikit-learn is configured to give."""
    wants_array = get_config().get("sparse_interface") == "sparray"
    return (sparse.csr_array if wants_array else sparse.csr_matrix)(coef)
