"""Any loss with any penalty."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

from sklearn.utils import Tags

from sklearn_hyflexa.estimators.classification import LinearClassifier
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.estimators.regression import LinearRegressor
from sklearn_hyflexa.losses import Loss, resolve_loss
from sklearn_hyflexa.losses.log_link import LogLinkLoss
from sklearn_hyflexa.penalties import Penalty, resolve_penalty
from sklearn_hyflexa.typing import Floats


@dataclass(eq=False, repr=False, kw_only=True)
class GeneralEstimator(PenalizedEstimator):
    """A linear model whose penalty and bounds are parameters."""

    penalty: str | Penalty = "l1"
    bounds: Any = None

    def _penalty(self, data: Data) -> Penalty:
        return resolve_penalty(self.penalty)

    def _bounds(self) -> Any:
        return self.bounds


class GeneralRegressor(LinearRegressor):
    """A regressor whose loss is a parameter."""

    loss: str | Loss

    def _predict_from(self, scores: Floats) -> Floats:
        return resolve_loss(self.loss).mean(scores)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = _has_log_link(self.loss)
        return tags


class GeneralClassifier(LinearClassifier):
    """A classifier whose loss is a parameter."""

    loss: str | Loss

    def _binary_loss(self) -> Loss:
        return _loss_for("classification", self.loss)


@document
@dataclass(eq=False, repr=False)
class HyFLEXARegressor(GeneralRegressor, GeneralEstimator):
    """Linear regression with any loss, any penalty, and bounds on the coefficients.

    Minimises, over the coefficients ``w`` within `bounds` and the intercept ``b``::

        mean(loss(y, X @ w + b)) + alpha * penalty(w)

    The mean is weighted by `sample_weight`. With a 2-D y the loss is summed over the targets. If
    the loss or the penalty is not convex, the fit ends at a stationary point, and reports
    `stationarity_` in place of `dual_gap_`.

    Parameters
    ----------
    $alpha
    $regression_loss
    $penalty
    $relax
    $linear_options
    $solver_options

    Attributes
    ----------
    $regressor_attributes
    $fit_attributes

    See Also
    --------
    HyFLEXALasso : The squared loss with the l1 penalty.

    Examples
    --------
    MCP leaves large coefficients unshrunk.

    >>> from sklearn_hyflexa import HyFLEXARegressor
    >>> X, y = [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], [9.5, 16.5, 2.5, 11.5]
    >>> HyFLEXARegressor(alpha=0.8, penalty="mcp").fit(X, y).coef_.round(2).tolist()
    [3.0, -4.0, 0.0]
    """

    alpha: float = 1.0
    _: KW_ONLY
    loss: str | Loss = "squared"

    def _loss(self, data: Data) -> Loss:
        return _loss_for("regression", self.loss)

    def _lack(self, data: Data, weights: Floats) -> str | None:
        if (
            self.fit_intercept
            and _has_log_link(self.loss)
            and not (data.targets.values @ weights).all()
        ):
            return "y is all zero in the training rows"
        return None


@document
@dataclass(eq=False, repr=False)
class HyFLEXAClassifier(GeneralClassifier, GeneralEstimator):
    """Linear classification with any loss, any penalty, and bounds on the coefficients.

    With y as -1 or 1, minimises over the coefficients ``w`` in `bounds` and the intercept ``b``::

        mean(loss(y, X @ w + b)) + alpha * penalty(w)

    The mean is weighted by `sample_weight` times `class_weight`. With more than two classes the
    logistic loss becomes the multinomial one; any other is summed over the classes, each against
    the rest. If the penalty is not convex, the fit ends at a stationary point, and reports
    `stationarity_` in place of `dual_gap_`.

    Parameters
    ----------
    alpha : float, default=0.01
        The strength of the penalty, zero or more.
    $classification_loss
    $penalty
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
    HyFLEXALogistic : The logistic loss with the l1 or the group penalty.
    HyFLEXASVC : The squared hinge loss with the l1 penalty.

    Examples
    --------
    >>> from sklearn_hyflexa import HyFLEXAClassifier
    >>> HyFLEXAClassifier(bounds=(-1, 1)).fit([[-1], [1]], [0, 1]).coef_.round(2).tolist()
    [[1.0]]
    """

    alpha: float = 0.01
    _: KW_ONLY
    loss: str | Loss = "logistic"


def _has_log_link(loss: Any) -> bool:
    try:
        return isinstance(resolve_loss(loss), LogLinkLoss)
    except ValueError:  # tags must be readable whatever the parameters; a fit refuses this one
        return False


def _loss_for(task: str, option: Any) -> Loss:
    """Return the loss that `option` names, unless it is meant for the other task."""
    loss = resolve_loss(option)
    if loss.task not in (task, None):
        other = "HyFLEXAClassifier" if task == "regression" else "HyFLEXARegressor"
        raise ValueError(f"loss={option!r} is for {loss.task}, not {task}; use {other}.")
    return loss
