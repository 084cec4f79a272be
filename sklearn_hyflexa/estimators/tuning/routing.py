"""Hands the extra arguments of a cross-validated fit to its splitter and its scorer."""

from __future__ import annotations

import inspect
import warnings
from typing import Any, NamedTuple

import numpy as np
from sklearn import get_config
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from sklearn_hyflexa.typing import Floats, Indices


class Routed(NamedTuple):
    """Keyword arguments for the splitter and for the scorer."""

    split: dict[str, Any]
    score: dict[str, Any]

    def score_on(self, rows: Indices, n_samples: int) -> dict[str, Any]:
        """Return the scorer's arguments, cut to `rows` where they have one entry a sample."""
        return {
            name: np.asarray(value)[rows] if np.shape(value)[:1] == (n_samples,) else value
            for name, value in self.score.items()
        }


def resolve_scorer(scoring: Any) -> Any:
    """Return the scorer that `scoring` stands for, or None for the estimator's own loss."""
    if isinstance(scoring, str) and scoring in get_scorer_names():
        return get_scorer(scoring)
    if scoring is None or callable(scoring):
        return scoring
    raise ValueError(
        f"scoring must be None, a callable, or one of sklearn.metrics.get_scorer_names(); "
        f"got {scoring!r}."
    )


def make_router(estimator: Any) -> MetadataRouter:
    """Return the router of a cross-validated estimator."""
    router = MetadataRouter(owner=type(estimator).__name__).add_self_request(estimator)
    if hasattr(estimator.cv, "split"):
        mapping = MethodMapping().add(caller="fit", callee="split")
        router.add(splitter=estimator.cv, method_mapping=mapping)
    if (scorer := resolve_scorer(estimator.scoring)) is not None:
        router.add(scorer=scorer, method_mapping=MethodMapping().add(caller="fit", callee="score"))
    return router


def route(estimator: Any, sample_weight: Floats | None, params: dict[str, Any]) -> Routed:
    """Route by request if metadata routing is on, and otherwise as ``GridSearchCV`` does."""
    weights = {} if sample_weight is None else {"sample_weight": sample_weight}
    if get_config()["enable_metadata_routing"]:
        if not (weights or params):
            return Routed({}, {})
        routed = process_routing(estimator, "fit", **weights, **params)
        return Routed(
            routed.get("splitter", {}).get("split", {}), routed.get("scorer", {}).get("score", {})
        )

    if unknown := sorted(params.keys() - {"groups"}):
        raise ValueError(
            f"Passing {unknown} to fit is only supported if enable_metadata_routing=True; "
            "see sklearn.set_config."
        )
    if weights and callable(estimator.scoring) and not _takes_weights(estimator.scoring):
        message = "scoring takes no sample_weight, so the held-out scores are not weighted."
        warnings.warn(message, stacklevel=3)
        weights = {}
    return Routed(params, weights)


def _takes_weights(scorer: Any) -> bool:
    parameters = inspect.signature(scorer).parameters.values()
    return any(p.name == "sample_weight" or p.kind is p.VAR_KEYWORD for p in parameters)
