"""The estimators, with alpha chosen by cross-validation."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import Any

from sklearn_hyflexa.estimators.classification import LinearClassifier
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.general import (
    GeneralClassifier,
    GeneralRegressor,
    HyFLEXAClassifier,
    HyFLEXARegressor,
)
from sklearn_hyflexa.estimators.lasso import HyFLEXAGroupLasso, HyFLEXALasso
from sklearn_hyflexa.estimators.linear import SparsePenaltyMixin
from sklearn_hyflexa.estimators.logistic import HyFLEXALogistic
from sklearn_hyflexa.estimators.regression import LinearRegressor
from sklearn_hyflexa.estimators.tuning.base import CrossValidated
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.penalties import Penalty
from sklearn_hyflexa.typing import Floats


class CrossValidatedRegressor(LinearRegressor, CrossValidated):
    """A cross-validated least-squares model, which keeps its held-out errors."""

    def _store_scores(self, data: Data, losses: Floats, scores: Floats) -> None:
        # The loss is half the squared error, summed over the targets.
        self.mse_path_ = losses * (2 / len(data.targets.values))
        self.cv_scores_ = -self.mse_path_ if self.scoring is None else scores


@document
@dataclass(eq=False, repr=False, kw_only=True)
class HyFLEXALassoCV(CrossValidatedRegressor):
    """The Lasso and the elastic net, with alpha chosen by cross-validation.

    Minimises the objective of `HyFLEXALasso`::

        mean((y - X @ w - b)^2) / 2
        + alpha * sum_j weights[j] * (l1_ratio * |w_j| + (1 - l1_ratio) * w_j^2 / 2)

    The columns of a 2-D y share one alpha.

    $search_summary

    Parameters
    ----------
    $search_grid
    $l1_ratios
    $search
    $feature_weights
    $positive
    $linear_options
    $solver_options

    Attributes
    ----------
    $search_attributes
    $l1_ratio_
    $mse_path_
    $regressor_attributes
    $fit_attributes

    See Also
    --------
    sklearn_hyflexa.plot.CrossValidationDisplay : Plot the scores against alpha.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_hyflexa import HyFLEXALassoCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> round(HyFLEXALassoCV().fit(X, y).score(X, y), 2)
    0.52
    """

    _single = HyFLEXALasso

    l1_ratio: Any = 1.0
    weights: Any = None
    positive: bool = False


@document
@dataclass(eq=False, repr=False, kw_only=True)
class HyFLEXAGroupLassoCV(CrossValidatedRegressor):
    """The group lasso, with alpha chosen by cross-validation.

    Minimises the objective of `HyFLEXAGroupLasso`::

        mean((y - X @ w - b)^2) / 2
        + alpha * sum_g weights[g] * (l1_ratio * sparse(w_g) + (1 - l1_ratio) * |w_g|_2^2 / 2)

        sparse(w_g) = (1 - within_ratio) * |w_g|_2 + within_ratio * |w_g|_1

    $search_summary

    Parameters
    ----------
    $search_grid
    $l1_ratios
    $search
    $groups
    $within_ratio
    $positive
    $linear_options
    $solver_options

    Attributes
    ----------
    $search_attributes
    $l1_ratio_
    $mse_path_
    $regressor_attributes
    $fit_attributes

    See Also
    --------
    sklearn_hyflexa.plot.CrossValidationDisplay : Plot the scores against alpha.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_hyflexa import HyFLEXAGroupLassoCV
    >>> model = HyFLEXAGroupLassoCV(groups=2, alphas=20).fit(*load_diabetes(return_X_y=True))
    >>> model.mse_path_.shape
    (20, 5)
    """

    _single = HyFLEXAGroupLasso

    l1_ratio: Any = 1.0
    groups: Any = None
    weights: Any = None
    within_ratio: float = 0.0
    positive: bool = False


@document
@dataclass(eq=False, repr=False, kw_only=True)
class HyFLEXALogisticCV(SparsePenaltyMixin, LinearClassifier, CrossValidated):
    """Sparse logistic regression, with alpha chosen by cross-validation.

    Minimises the objective of `HyFLEXALogistic`::

        mean(log_loss(y, X @ w + b))
        + alpha * sum_g weights[g] * (l1_ratio * |w_g|_2 + (1 - l1_ratio) * |w_g|_2^2 / 2)

    `class_weight` weighs the fits, but not the held-out scores.

    $search_summary

    Parameters
    ----------
    $search_grid
    $l1_ratios
    $search
    $groups
    $class_weight
    $positive
    $linear_options
    $solver_options

    Attributes
    ----------
    C_ : float
        The `C` that stands for `alpha_` on all the data.
    $search_attributes
    $l1_ratio_
    $classifier_attributes
    $fit_attributes

    See Also
    --------
    sklearn_hyflexa.plot.CrossValidationDisplay : Plot the scores against alpha.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_hyflexa import HyFLEXALogisticCV
    >>> X, y = load_wine(return_X_y=True)
    >>> HyFLEXALogisticCV(alphas=20, standardize=True).fit(X, y).coef_.shape
    (3, 13)
    """

    _single = HyFLEXALogistic

    l1_ratio: Any = 1.0
    groups: Any = None
    weights: Any = None
    positive: bool = False

    def _store_scores(self, data: Data, losses: Floats, scores: Floats) -> None:
        super()._store_scores(data, losses, scores)
        self.C_ = 1 / self.alpha_ / data.targets.total_weight if self.alpha_ else inf


@document
@dataclass(eq=False, repr=False, kw_only=True)
class HyFLEXARegressorCV(GeneralRegressor, CrossValidated):
    """Linear regression with any loss and any penalty, with alpha chosen by cross-validation.

    Minimises the objective of `HyFLEXARegressor`::

        mean(loss(y, X @ w + b)) + alpha * penalty(w)

    $search_summary

    Parameters
    ----------
    $search_grid
    $search
    $regression_loss
    $penalty
    $linear_options
    $solver_options

    Attributes
    ----------
    $search_attributes
    $regressor_attributes
    $fit_attributes

    See Also
    --------
    sklearn_hyflexa.plot.CrossValidationDisplay : Plot the scores against alpha.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_hyflexa import HyFLEXARegressorCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> round(HyFLEXARegressorCV(loss="poisson").fit(X, y).score(X, y), 1)
    0.5
    """

    _single = HyFLEXARegressor

    loss: str | Loss = "squared"
    penalty: str | Penalty = "l1"
    bounds: Any = None


@document
@dataclass(eq=False, repr=False, kw_only=True)
class HyFLEXAClassifierCV(GeneralClassifier, CrossValidated):
    """Linear classification with any loss and any penalty, with alpha chosen by cross-validation.

    Minimises the objective of `HyFLEXAClassifier`::

        mean(loss(y, X @ w + b)) + alpha * penalty(w)

    `class_weight` weighs the fits, but not the held-out scores.

    $search_summary

    Parameters
    ----------
    $search_grid
    $search
    $classification_loss
    $penalty
    $class_weight
    $linear_options
    $solver_options

    Attributes
    ----------
    $search_attributes
    $classifier_attributes
    $fit_attributes

    See Also
    --------
    sklearn_hyflexa.plot.CrossValidationDisplay : Plot the scores against alpha.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_hyflexa import HyFLEXAClassifierCV
    >>> X, y = load_wine(return_X_y=True)
    >>> model = HyFLEXAClassifierCV(loss="squared_hinge", alphas=20, standardize=True)
    >>> model.fit(X, y).score(X, y) > 0.98
    True
    """

    _single = HyFLEXAClassifier

    loss: str | Loss = "logistic"
    penalty: str | Penalty = "l1"
    bounds: Any = None
