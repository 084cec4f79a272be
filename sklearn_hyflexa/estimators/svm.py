"""The sparse linear support vector machine."""

from __future__ import annotations

from dataclasses import dataclass

from sklearn_hyflexa.estimators.classification import LinearClassifier, alpha_from_C
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.linear import SparsePenaltyMixin
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.losses import Loss, SquaredHinge
from sklearn_hyflexa.penalties import L1, Penalty


@document
@dataclass(eq=False, repr=False)
class HyFLEXASVC(SparsePenaltyMixin, LinearClassifier, PenalizedEstimator):
    """The l2-loss linear support vector machine with an l1 penalty.

    With y as -1 or 1, finds the coefficients ``w`` and the intercept ``b`` that minimise::

        C * sum(max(0, 1 - y * (X @ w + b))^2) + |w|_1

    The sum is weighted by `sample_weight` times `class_weight`. With more than two classes, each
    is told from the rest. This is scikit-learn's ``LinearSVC(penalty="l1")``, except that the
    intercept is not penalised.

    Parameters
    ----------
    C : float, default=1.0
        The inverse strength of the penalty, above zero.
    $class_weight
    $relax
    $linear_options
    $solver_options

    Attributes
    ----------
    $classifier_attributes
    $fit_attributes

    See Also
    --------
    HyFLEXAClassifier : The same loss with other penalties.

    Notes
    -----
    `objective_`, `dual_gap_` and `path` are in the same terms as for the other estimators: the mean
    loss plus ``alpha * |w|_1``, where ``alpha = 1 / (C * sum of the samples' weights)``.

    Examples
    --------
    >>> from sklearn_hyflexa import HyFLEXASVC
    >>> HyFLEXASVC(C=1.0).fit([[-1], [1]], [0, 1]).coef_.round(2).tolist()
    [[0.75]]
    """

    C: float = 1.0

    def _binary_loss(self) -> Loss:
        return SquaredHinge()

    def _penalty(self, data: Data) -> Penalty:
        return L1()

    def _bounds(self) -> None:
        return None

    def _alpha(self, data: Data) -> float:
        return alpha_from_C(self.C, data.targets)
