"""Hands the extra arguments of a cross-validated fit to its splitter and its scorer."""

from __future__ import annotations

from typing import Any, NamedTuple

from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from sklearn_hyflexa.estimators.tuning.scorers import resolve_scorer


class Routed(NamedTuple):
    """Keyword arguments for the splitter and for the scorer."""

    split: dict[str, Any]
    score: dict[str, Any]


def make_router(estimator: Any) -> MetadataRouter:
    """Return the router of a cross-validated estimator."""
    router = MetadataRouter(owner=type(estimator).__name__).add_self_request(estimator)
    if hasattr(estimator.cv, "split"):
        mapping = MethodMapping().add(caller="fit", callee="split")
        router.add(splitter=estimator.cv, method_mapping=mapping)
    if (scorer := resolve_scorer(estimator.scoring)) is not None:
        router.add(scorer=scorer, method_mapping=MethodMapping().add(caller="fit", callee="score"))
    return router


def route(estimator: Any, own: dict[str, Any], params: dict[str, Any]) -> Routed:
    """Route by request if metadata routing is on, and otherwise as ``GridSearchCV`` does.

    `own` holds the metadata that the fit uses itself.
    """
    if get_config()["enable_metadata_routing"]:
        if not (own or params):
            return Routed({}, {})
        routed = process_routing(estimator, "fit", **own, **params)
        return Routed(
            routed.get("splitter", {}).get("split", {}), routed.get("scorer", {}).get("score", {})
        )

    if unknown := sorted(params.keys() - {"groups"}):
        raise ValueError(
            f"Passing {unknown} to fit is only supported if enable_metadata_routing=True; "
            "see sklearn.set_config."
        )
    return Routed(params, {name: own[name] for name in own.keys() & {"sample_weight"}})
