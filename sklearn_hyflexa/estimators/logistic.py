"""Sparse logistic regression."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

from sklearn_hyflexa.estimators.classification import LinearClassifier, alpha_from_C
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.linear import SparsePenaltyMixin
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.penalties import L1, Group, Penalty


@document
@dataclass(eq=False, repr=False)
class HyFLEXALogistic(SparsePenaltyMixin, LinearClassifier, PenalizedEstimator):
    """Binary and multinomial logistic regression with an l1, elastic net or group penalty.

    Minimises, over the coefficients ``w`` and the intercept ``b``::

        mean(log_loss(y, X @ w + b))
        + alpha * sum_g weights[g] * (l1_ratio * |w_g|_2 + (1 - l1_ratio) * |w_g|_2^2 / 2)

    For two classes, with y as -1 or 1, ``log_loss(y, z) = log(1 + exp(-y * z))``. For more it is
    ``log(sum_k exp(z_k)) - z_y``. The mean is weighted by `sample_weight` times `class_weight`.

    With ``groups=None`` each ``w_g`` is one coefficient, which gives the l1 penalty. Otherwise it
    holds a group's coefficients for all classes: ``groups=1`` drops a feature for all at once.

    Parameters
    ----------
    C : float, default=1.0
        The inverse strength of the penalty, as in scikit-learn's ``LogisticRegression``:
        ``alpha = 1 / (C * sum of the samples' weights)``.
    alpha : float, default=None
        The strength of the penalty. If given, it takes the place of `C`.
    $l1_ratio
    $groups
    $class_weight
    $positive
    $relax
    $linear_options
    $solver_options

    Attributes
    ----------
    $classifier_attributes
    $fit_attributes

    See Also
    --------
    HyFLEXALogisticCV : The same, with alpha chosen by cross-validation.
    HyFLEXAClassifier : Other losses and penalties.

    Examples
    --------
    >>> from sklearn_hyflexa import HyFLEXALogistic
    >>> model = HyFLEXALogistic(C=5).fit([[-1], [1]], ["no", "yes"])
    >>> model.predict_proba([[1]]).round(2).tolist()
    [[0.1, 0.9]]
    """

    C: float = 1.0
    _: KW_ONLY
    alpha: float | None = None
    l1_ratio: float = 1.0
    groups: Any = None
    weights: Any = None
    positive: bool = False

    def _alpha(self, data: Data) -> float:
        return alpha_from_C(self.C, data.targets) if self.alpha is None else super()._alpha(data)

    def _penalty(self, data: Data) -> Penalty:
        if self.groups is None:
            return L1(weights=self.weights, l1_ratio=self.l1_ratio)
        return Group(groups=self.groups, weights=self.weights, l1_ratio=self.l1_ratio)
