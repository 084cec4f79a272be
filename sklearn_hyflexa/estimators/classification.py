"""What makes a linear model a classifier."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.metaestimators import available_if

from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.estimators.data import Data, Targets
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.linear import LinearEstimator
from sklearn_hyflexa.estimators.validation import check_labels
from sklearn_hyflexa.losses import Logistic, Loss
from sklearn_hyflexa.losses.multinomial import Multinomial
from sklearn_hyflexa.typing import Floats, Indices


@dataclass(eq=False, repr=False, kw_only=True)
class LinearClassifier(ClassifierMixin, LinearEstimator):
    """A linear model with one score for two classes, and one score a class for more."""

    class_weight: Mapping[Any, float] | str | None = None

    @document
    def decision_function(self, X: Any, *, offset: Any = None) -> Floats:
        """Return the linear scores.

        Parameters
        ----------
        $X
        $offset

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            Each class's score. With two classes, a positive score stands for ``classes_[1]``.
        """
        return self._linear_scores(X, offset)

    @document
    def predict(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """Predict the class.

        Parameters
        ----------
        $X
        $offset

        Returns
        -------
        ndarray of shape (n_samples,)
            The class with the highest score.
        """
        return self._predict_from(self._linear_scores(X, offset))

    @available_if(lambda self: self._is_logistic())
    @document
    def predict_proba(self, X: Any, *, offset: Any = None) -> Floats:
        """Return each class's probability. Only the logistic loss gives these.

        Parameters
        ----------
        $X
        $offset

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The probabilities, in the order of `classes_`.
        """
        return np.asarray(special.softmax(_by_class(self._linear_scores(X, offset)), axis=1))

    @available_if(lambda self: self._is_logistic())
    @document
    def predict_log_proba(self, X: Any, *, offset: Any = None) -> Floats:
        """Return the logarithm of each class's probability, even where that underflows.

        Parameters
        ----------
        $X
        $offset

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The logarithms, in the order of `classes_`.
        """
        return np.asarray(special.log_softmax(_by_class(self._linear_scores(X, offset)), axis=1))

    @document
    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """Return the accuracy of the predictions.

        Parameters
        ----------
        $X
        $y
        $sample_weight
        $offset

        Returns
        -------
        float
            The share of the samples whose class is predicted.
        """
        return float(accuracy_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))

    def _predict_from(self, scores: Floats) -> NDArray[Any]:
        return np.asarray(self.classes_[_by_class(scores).argmax(axis=1)])

    def _binary_loss(self) -> Loss:
        """Return the loss that tells two classes apart."""
        return Logistic()

    def _is_logistic(self) -> bool:
        return type(self._binary_loss()) is Logistic

    def _loss(self, data: Data) -> Loss:
        is_multinomial = len(data.targets.values) > 1 and self._is_logistic()
        return Multinomial() if is_multinomial else self._binary_loss()

    def _encode(self, y: Any, n_samples: int, sample_weight: Floats | None) -> Targets:
        classes, places = check_labels(y, n_samples)
        if len(classes) == 2:
            values = 2.0 * places[None] - 1.0
        else:
            is_member = places == np.arange(len(classes))[:, None]
            values = np.where(is_member, 1.0, 0.0 if self._is_logistic() else -1.0)

        weights = sample_weight
        if self.class_weight is not None:
            factors = _class_factors(self.class_weight, classes, places, sample_weight)[places]
            weights = factors if sample_weight is None else factors * sample_weight
        targets = Targets(classes[places], values, weights, classes)
        if len(classes) - len(absent := targets.weightless(weights)) < 2:
            raise ValueError(
                f"At least two classes must have weight, but the class {absent[0]!r} has none. "
                "Change sample_weight or class_weight."
            )
        return targets


def alpha_from_C(C: Any, targets: Targets) -> float:
    """Return the alpha at which the mean loss is balanced as `C` balances the summed loss."""
    return 1.0 / check_number("C", C, ends="(]") / targets.total_weight


def _by_class(scores: Floats) -> Floats:
    """Return one score a class. The first of two classes scores zero."""
    return np.column_stack([np.zeros_like(scores), scores]) if scores.ndim == 1 else scores


def _class_factors(
    class_weight: Any, classes: NDArray[Any], places: Indices, sample_weight: Floats | None
) -> Floats:
    """Return each class's weight. scikit-learn 1.6 cannot balance weighted samples."""
    if isinstance(class_weight, str) and class_weight == "balanced":
        totals = np.bincount(places, sample_weight)
        return np.asarray(totals[totals > 0].mean() / np.where(totals > 0, totals, np.inf))
    if not isinstance(class_weight, Mapping):
        raise ValueError(f'class_weight must be None, "balanced" or a dict; got {class_weight!r}.')
    labels = classes.tolist()
    # A spare key is harmless, as in a fold that lacks a class, unless it may be a misspelt one.
    spare = [label for label in class_weight if label not in labels]
    if spare and any(label not in class_weight for label in labels):
        raise ValueError(f"class_weight names {spare}, but the classes in y are {labels}.")
    return np.array([check_number("class_weight", class_weight.get(c, 1.0)) for c in labels])
