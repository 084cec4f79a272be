"""Calls a scikit-learn scorer on the rows of a fold."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn import metrics

from sklearn_hyflexa.estimators.data import Targets
from sklearn_hyflexa.typing import Indices

# These infer the classes from the rows that they score, unless told: a fold may lack a rare one.
_NEED_LABELS = {
    "neg_log_loss": ("log_loss", "predict_proba"),
    "neg_brier_score": ("brier_score_loss", "predict_proba"),
    "d2_log_loss_score": ("d2_log_loss_score", "predict_proba"),
    "d2_brier_score": ("d2_brier_score", "predict_proba"),
    "top_k_accuracy": ("top_k_accuracy_score", ("decision_function", "predict_proba")),
}


def resolve_scorer(scoring: Any) -> Any:
    """Return the scorer that `scoring` stands for, or None for the estimator's own loss."""
    if isinstance(scoring, str) and scoring in metrics.get_scorer_names():
        return metrics.get_scorer(scoring)
    if scoring is None or callable(scoring):
        return scoring
    raise ValueError(
        f"scoring must be None, a callable, or one of sklearn.metrics.get_scorer_names(); "
        f"got {scoring!r}."
    )


class Scorer:
    """The scorer that `scoring` stands for, with the targets and the `arguments` of all rows."""

    def __init__(self, scoring: Any, targets: Targets, arguments: dict[str, Any]) -> None:
        self._scorer, self._arguments = resolve_scorer(scoring), arguments
        self._y, self._classes = targets.y, targets.classes
        #: A named scorer only predicts, but the caller's own may look at any column.
        self.reads_columns = callable(scoring)
        self.ignored_weights = False
        if self.reads_columns or self._classes is None:
            return
        if 1 not in self._classes.tolist():  # which named scorers take for the positive label
            self._y, self._classes = (
                self._classes.searchsorted(self._y),
                np.arange(len(self._classes)),
            )
        # Brier's score of two classes needs no labels, and takes none in scikit-learn 1.6.
        if scoring in _NEED_LABELS and (scoring, len(self._classes)) != ("neg_brier_score", 2):
            name, method = _NEED_LABELS[scoring]
            self._scorer = metrics.make_scorer(
                getattr(metrics, name),
                response_method=method,
                greater_is_better=not scoring.startswith("neg_"),
                labels=self._classes,
            )

    def __call__(self, fitted: Any, X: Any, rows: Indices) -> float:
        """Return the score of a throwaway estimator on these `rows`, which X holds."""
        if self._classes is not None:
            fitted.classes_ = self._classes
        arguments = {
            name: np.asarray(value)[rows] if np.shape(value)[:1] == (len(self._y),) else value
            for name, value in self._arguments.items()
        }
        try:
            return float(self._scorer(fitted, X, self._y[rows], **arguments))
        except TypeError as error:
            # A scorer does not say in public whether its metric takes weights.
            if "sample_weight" not in arguments or "'sample_weight'" not in str(error):
                raise
        self.ignored_weights = True
        del arguments["sample_weight"]
        return float(self._scorer(fitted, X, self._y[rows], **arguments))
