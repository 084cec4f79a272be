"""Reads what the displays show from an estimator, or from a pipeline that ends in one."""

from __future__ import annotations

import inspect
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.estimators.tuning.rules import best, within_one_standard_error
from sklearn_hyflexa.typing import Floats


def split_pipeline(estimator: Any) -> tuple[list[Pipeline], Any]:
    """Return the pipelines of transformers that come before the model, and the model."""
    heads = []
    while isinstance(estimator, Pipeline):
        if len(estimator) > 1:
            heads.append(estimator[:-1])
        estimator = estimator[-1]
    return heads, estimator


def fitted_model(estimator: Any, attribute: str) -> Any:
    """Return the model, if it is fitted and of a kind that has this attribute."""
    _, model = split_pipeline(estimator)
    check_is_fitted(model)
    if not hasattr(model, attribute):
        raise ValueError(f"estimator must have {attribute}; a {type(model).__name__} has none.")
    return model


def compute_path(estimator: Any, X: Any, y: Any, **arguments: Any) -> RegularizationPath:
    """Return the model's path. An unfitted pipeline's transformers are fitted as copies."""
    heads, model = split_pipeline(estimator)
    if not inspect.ismethod(getattr(model, "path", None)):
        raise ValueError(f"estimator must be a HyFLEXA linear model; got a {type(model).__name__}.")
    is_fitted, names = hasattr(model, "coef_"), None
    for head in heads:
        if is_fitted:
            X = head.transform(X)
        else:
            head = clone(head)
            X = head.fit_transform(X, y)
        given, names = names, None
        with suppress(AttributeError):  # not every transformer names its output
            names = head.get_feature_names_out(given)
    path: RegularizationPath = model.path(X, y, **arguments)
    return path if names is None else replace(path, feature_names=names)


def scored_alphas(search: Any) -> Floats:
    """Return the alphas that a fitted search scored with the `l1_ratio` that it chose."""
    which, _ = best(np.array(search.cv_scores_, ndmin=3), search.fold_weights_)
    return np.asarray(np.atleast_2d(search.alphas_)[which])


def notable_alphas(search: Any) -> dict[str, float]:
    """Return a fitted search's best alpha, and the largest within one standard error of it."""
    grids, scores = np.atleast_2d(search.alphas_), np.array(search.cv_scores_, ndmin=3)
    rules = {"best": best, "1 s.e.": within_one_standard_error}
    return {name: float(grids[rule(scores, search.fold_weights_)]) for name, rule in rules.items()}
