"""Sparse Cox regression."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from sklearn_hyflexa.estimators.base import warn_unconverged
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.estimators.survival import SurvivalModel
from sklearn_hyflexa.paths.cox import PosedCox
from sklearn_hyflexa.penalties import L1, Group, Penalty
from sklearn_hyflexa.typing import Floats

if TYPE_CHECKING:
    from typing_extensions import Self


@document
@dataclass(eq=False, repr=False)
class HyFLEXACox(SurvivalModel, PenalizedEstimator):
    """Cox's proportional hazards model with an l1, elastic net or group penalty.

    Minimises, over the coefficients ``w``::

        -log_partial_likelihood(y, X @ w) / sum(sample_weight)
        + alpha * sum_g weights[g] * (l1_ratio * |w_g|_2 + (1 - l1_ratio) * |w_g|_2^2 / 2)

    There is no intercept. A fit ends on a duality gap; or, if any feature is unpenalised, at a
    stationary point.

    Parameters
    ----------
    $alpha
    $l1_ratio
    $groups
    $ties
    $positive
    $relax
    $standardize_and_warm_start
    $solver_options

    Attributes
    ----------
    $survival_attributes
    $fit_attributes

    See Also
    --------
    HyFLEXACoxCV : The same, with alpha chosen by cross-validation.
    sklearn_hyflexa.plot.SurvivalDisplay : Plot the predicted survival curves.

    Examples
    --------
    >>> from sklearn_hyflexa import HyFLEXACox
    >>> X, y = [[2], [0], [1], [-1]], [[3, 1], [5, 1], [8, 1], [9, 0]]
    >>> model = HyFLEXACox(alpha=0.1).fit(X, y)
    >>> round(model.score(X, y), 2)
    0.83
    >>> model.predict_survival_function([[0]], times=[1, 6]).round(1).tolist()
    [[1.0, 0.7]]
    """

    alpha: float = 1.0
    _: KW_ONLY
    l1_ratio: float = 1.0
    groups: Any = None
    weights: Any = None
    positive: bool = False

    @document
    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, strata: Any = None, offset: Any = None
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X
        $survival_y
        $strata
        $offset

        Returns
        -------
        self
            The fitted estimator.
        """
        warn_unconverged(self._fit(X, y, sample_weight, offset, strata=strata))
        return self

    @document
    def path(
        self,
        X: Any,
        y: Any,
        alphas: Any = 100,
        eps: float | None = None,
        sample_weight: Any = None,
        *,
        strata: Any = None,
        offset: Any = None,
        max_features: int | None = None,
    ) -> RegularizationPath:
        """Solve the model for a decreasing sequence of alphas, leaving the estimator as it is.

        Parameters
        ----------
        $X
        $survival_y
        $grid
        $strata
        $offset
        $max_features

        Returns
        -------
        RegularizationPath
            The alphas, and the coefficients and duality gap at each. The intercepts are zero.
        """
        path, warning = self._path(
            X, y, alphas, eps, sample_weight, offset, max_features, strata=strata
        )
        warn_unconverged([warning])
        return path

    def _penalty(self, data: Data) -> Penalty:
        if self.groups is None:
            return L1(weights=self.weights, l1_ratio=self.l1_ratio)
        return Group(groups=self.groups, weights=self.weights, l1_ratio=self.l1_ratio)

    def _objective_constant(self, data: Data) -> float:
        return self._loss(data).saturated_value(data.targets.values)

    def _lack(self, data: Data, weights: Floats) -> str | None:
        return None if data.targets.values[0] @ weights else "There is no event to train on"

    def _pose(self, data: Data) -> PosedCox:
        return PosedCox(*super()._pose(data))
