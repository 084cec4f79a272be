"""Scores the logistic models of one fold on its test rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse, special
from sklearn.metrics import get_scorer, get_scorer_names

from sklearn_hyflexa.linear_model.logistic import LogisticRegression
from sklearn_hyflexa.typing import Floats, Indices


def check_scoring(name: str, value: Any) -> None:
    """Refuse what is neither a scorer nor the name of one."""
    is_name = isinstance(value, str) and (value == "warn" or value in get_scorer_names())
    if not (is_name or value is None or callable(value)):
        raise ValueError(f"{name} must be None, a callable or a scorer's name; got {value!r}.")


class Scoring:
    """Applies a search's `scoring`. `places` are the samples' places among its classes."""

    def __init__(
        self, search: Any, X: Any, places: Indices, weights: Floats | None, params: dict[str, Any]
    ) -> None:
        self._X, self._places = X.tocsr() if sparse.issparse(X) else X, places
        self._examples = np.unique(places, return_index=True)[1]  # a row of each class
        self._scoring, self._params = search.scoring, params
        if search.scoring in ("warn", None):  # which is weighted whatever the routing
            self._scoring = "accuracy"
            self._params = {} if weights is None else {"sample_weight": weights}
        self._model = LogisticRegression(solver=search.solver)
        # With numbers for labels, a named scorer takes the second of two classes as positive.
        is_named = isinstance(self._scoring, str)
        self._model.classes_ = np.arange(len(search.classes_)) if is_named else search.classes_

    def on(self, rows: Indices, coefs: Floats, intercepts: Floats, Cs: Floats) -> Floats:
        """Return the scores on these rows, by ratio and C, as the first two axes of `coefs` are."""
        rows, params = self._test_set(rows)
        X, places = self._X[rows], self._places[rows]
        if self._scoring in ("accuracy", "neg_log_loss"):  # the usual two, for all models at once
            linear = (X @ coefs.reshape(intercepts.size, -1).T).reshape(-1, *intercepts.shape)
            values = self._by_sample(linear + intercepts, places[:, None, None])
            return np.asarray(np.average(values, axis=0, weights=params.get("sample_weight")))
        scorer, model, scores = get_scorer(self._scoring), self._model, np.empty(coefs.shape[:2])
        for at in np.ndindex(scores.shape):
            model.__dict__.update(C=Cs[at[1]], coef_=coefs[at], intercept_=intercepts[at])
            scores[at] = scorer(model, X, model.classes_[places], **params)
        return scores

    def _test_set(self, rows: Indices) -> tuple[Indices, dict[str, Any]]:
        """Return the rows to score, and the scorer's arguments for them."""
        params = {
            name: np.asarray(value)[rows] if np.shape(value)[:1] == self._places.shape else value
            for name, value in self._params.items()
        }
        absent = np.delete(self._examples, self._places[rows])
        if len(absent) and isinstance(self._scoring, str):
            # A metric reads the classes off y, so each one that is absent joins with no weight.
            weights = params.get("sample_weight", np.ones(len(rows)))
            params["sample_weight"] = np.append(weights, np.zeros(len(absent)))
            rows = np.append(rows, absent)
        return rows, params

    def _by_sample(self, linear: Floats, places: Indices) -> Any:
        """Return each sample's score under each model. The last axis of `linear` is the outputs."""
        if linear.shape[-1] == 1:
            linear = np.concatenate([np.zeros_like(linear), linear], axis=-1)
        if self._scoring == "accuracy":
            return linear.argmax(axis=-1) == places
        logs = np.take_along_axis(special.log_softmax(linear, axis=-1), places[..., None], axis=-1)
        return np.maximum(logs[..., 0], np.log(np.finfo(np.float64).eps))  # as log_loss clips
