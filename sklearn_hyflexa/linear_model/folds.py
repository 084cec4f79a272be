"""Splits the rows for a search, and routes metadata to its splitter and its scorer."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from sklearn_hyflexa.paths.folds import count_rows, weigh
from sklearn_hyflexa.typing import Floats, Indices


def make_router(estimator: Any) -> MetadataRouter:
    """Return a router that feeds the estimator's own `fit` and its splitter."""
    router = MetadataRouter(owner=type(estimator).__name__).add_self_request(estimator)
    if hasattr(estimator.cv, "split"):
        mapping = MethodMapping().add(caller="fit", callee="split")
        router.add(splitter=estimator.cv, method_mapping=mapping)
    return router


def route(
    estimator: Any, method: str, sample_weight: Any, params: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keyword arguments of the splitter, and those of the scorer."""
    weights = {} if sample_weight is None else {"sample_weight": sample_weight}
    if not get_config()["enable_metadata_routing"]:
        if params:
            raise ValueError(
                f"Passing {sorted(params)} to {type(estimator).__name__}.{method} is only "
                "supported if enable_metadata_routing=True; see sklearn.set_config."
            )
        return {}, weights
    if not (weights or params):
        return {}, {}
    routed = process_routing(estimator, method, **weights, **params)
    return routed.get("splitter", {}).get("split", {}), routed.get("scorer", {}).get("score", {})


def split(estimator: Any, X: Any, y: Any, params: dict[str, Any]) -> list[tuple[Indices, Indices]]:
    """Return the training rows and the test rows of each fold of the estimator's `cv`."""
    splitter, rows = (
        check_cv(estimator.cv, y, classifier=is_classifier(estimator)),
        np.arange(len(y)),
    )
    folds = [(rows[train], rows[test]) for train, test in splitter.split(X, y, **params)]
    if not folds:
        raise ValueError("cv gave no folds. If it is a generator, an earlier fit has used it up.")
    return folds


def weights_on(rows: Indices, weights: Floats | None, n_samples: int) -> Floats:
    """Return each sample's weight in one side of a fold, which is zero outside its `rows`."""
    kept = weigh(count_rows(rows, n_samples), weights)
    if not kept.any():
        raise ValueError("A fold of cv has no sample_weight to train on, or none to test on.")
    return kept
