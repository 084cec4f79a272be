"""The Lasso and the group lasso."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.estimators.regression import LinearRegressor
from sklearn_hyflexa.losses import Loss, Squared
from sklearn_hyflexa.penalties import L1, Group, Penalty


@document
@dataclass(eq=False, repr=False)
class HyFLEXALasso(LinearRegressor, PenalizedEstimator):
    """The Lasso and the elastic net.

    Minimises, over the coefficients ``w`` and the intercept ``b``::

        mean((y - X @ w - b)^2) / 2
        + alpha * sum_j weights[j] * (l1_ratio * |w_j| + (1 - l1_ratio) * w_j^2 / 2)

    The mean is weighted by `sample_weight`. This is the objective of scikit-learn's ``Lasso`` and
    ``ElasticNet``.

    Parameters
    ----------
    $alpha
    $l1_ratio
    $feature_weights
    $positive
    $relax
    $linear_options
    $solver_options

    Attributes
    ----------
    $regressor_attributes
    $fit_attributes

    See Also
    --------
    HyFLEXALassoCV : The same, with alpha chosen by cross-validation.
    HyFLEXAGroupLasso : Keeps or drops groups of features, or a feature for all targets.

    Notes
    -----
    Each column of a 2-D y is fitted separately, and `n_iter_`, `objective_`, `dual_gap_`,
    `stationarity_` and `history_` then have one entry a target. A `path` sums over the targets.

    Examples
    --------
    >>> from sklearn_hyflexa import HyFLEXALasso
    >>> X, y = [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], [9.5, 16.5, 2.5, 11.5]
    >>> HyFLEXALasso(alpha=1.0).fit(X, y).coef_.round(3).tolist()
    [2.0, -3.0, 0.0]
    """

    alpha: float = 1.0
    _: KW_ONLY
    l1_ratio: float = 1.0
    weights: Any = None
    positive: bool = False

    def _loss(self, data: Data) -> Loss:
        return Squared()

    def _penalty(self, data: Data) -> Penalty:
        return L1(weights=self.weights, l1_ratio=self.l1_ratio)

    def _problems(self, data: Data) -> list[slice]:
        # Under one tolerance for all, a target of small scale would hardly be fitted.
        return [slice(k, k + 1) for k in range(len(data.targets.values))]


@document
@dataclass(eq=False, repr=False)
class HyFLEXAGroupLasso(LinearRegressor, PenalizedEstimator):
    """The group lasso, the sparse group lasso and the multi-task Lasso.

    Minimises, over the coefficients ``w`` and the intercept ``b``::

        mean((y - X @ w - b)^2) / 2
        + alpha * sum_g weights[g] * (l1_ratio * sparse(w_g) + (1 - l1_ratio) * |w_g|_2^2 / 2)

        sparse(w_g) = (1 - within_ratio) * |w_g|_2 + within_ratio * |w_g|_1

    The mean is weighted by `sample_weight`. With a 2-D y the squares are summed over the targets,
    and ``w_g`` holds a group's coefficients for all of them, so that they use the same features.
    With ``groups=None`` that is scikit-learn's ``MultiTaskLasso``.

    Parameters
    ----------
    $alpha
    $groups
    $l1_ratio
    $within_ratio
    $positive
    $relax
    $linear_options
    $solver_options

    Attributes
    ----------
    $regressor_attributes
    $fit_attributes

    See Also
    --------
    HyFLEXAGroupLassoCV : The same, with alpha chosen by cross-validation.
    groups_from_encoder : Group the columns that encode one variable.

    Examples
    --------
    >>> from sklearn_hyflexa import HyFLEXAGroupLasso
    >>> X, y = [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], [9.5, 16.5, 2.5, 11.5]
    >>> HyFLEXAGroupLasso(groups=["a", "a", "b"]).fit(X, y).coef_.round(2).tolist()
    [2.4, -3.2, 0.0]
    """

    alpha: float = 1.0
    _: KW_ONLY
    groups: Any = None
    weights: Any = None
    l1_ratio: float = 1.0
    within_ratio: float = 0.0
    positive: bool = False

    def _loss(self, data: Data) -> Loss:
        return Squared()

    def _penalty(self, data: Data) -> Penalty:
        return Group(
            groups=self.groups,
            weights=self.weights,
            l1_ratio=self.l1_ratio,
            within_ratio=self.within_ratio,
        )
