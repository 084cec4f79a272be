"""The rules that choose a model from its cross-validation scores."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sklearn_hyflexa.typing import Floats


def mean_scores(scores: Floats, weights: Floats) -> Floats:
    """Return the means over the last axis, whose folds have these `weights`."""
    counted = weights > 0
    with np.errstate(invalid="ignore"):
        return np.asarray((scores[..., counted] * weights[counted]).sum(axis=-1) / weights.sum())


def standard_errors(scores: Floats, weights: Floats | None = None) -> Floats:
    """Return the standard errors of those means, as cv.glmnet does; zero for one fold."""
    weights = np.ones(scores.shape[-1]) if weights is None else weights
    with np.errstate(invalid="ignore"):
        variances = mean_scores((scores - mean_scores(scores, weights)[..., None]) ** 2, weights)
    return np.asarray(np.sqrt(variances / max(int(np.count_nonzero(weights)) - 1, 1)))


def best(scores: Floats, weights: Floats) -> tuple[int, int]:
    """Return the candidate and the alpha with the best mean score; of equals, the first."""
    means = mean_scores(scores, weights)
    if np.isnan(means).all():
        raise ValueError("scoring gave NaN for every alpha, in some fold; try another cv.")
    candidate, place = divmod(int(np.nanargmax(means)), means.shape[1])
    return candidate, place


def within_one_standard_error(scores: Floats, weights: Floats) -> tuple[int, int]:
    """Return the best candidate, and its largest alpha that is within one error of its best."""
    candidate, place = best(scores, weights)
    means = mean_scores(scores[candidate], weights)
    is_close = means >= means[place] - standard_errors(scores[candidate, place], weights)
    return candidate, int(is_close.argmax())


def resolve_rule(rule: Any) -> Callable[[Floats, Floats], tuple[int, int]]:
    """Return the function that `rule` names.

    It takes scores by candidate, alpha and fold, and the folds' weights.
    """
    if not isinstance(rule, str) or rule not in ("best", "1se"):
        raise ValueError(f'rule must be "best" or "1se"; got {rule!r}.')
    return best if rule == "best" else within_one_standard_error
