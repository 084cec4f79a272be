"""The rules that choose a model from its cross-validation scores."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sklearn_hyflexa.typing import Floats


def standard_errors(scores: Floats) -> Floats:
    """Return the standard errors of the means over the last axis; zero if it has one fold."""
    n_folds = scores.shape[-1]
    return np.asarray(scores.std(axis=-1) / np.sqrt(max(n_folds - 1, 1)))


def best(scores: Floats) -> tuple[int, int]:
    """Return the candidate and the alpha with the best mean score; of equals, the first."""
    means = scores.mean(axis=-1)
    if np.isnan(means).all():
        raise ValueError("scoring gave NaN for every alpha, in some fold; try another cv.")
    candidate, place = divmod(int(np.nanargmax(means)), means.shape[1])
    return candidate, place


def within_one_standard_error(scores: Floats) -> tuple[int, int]:
    """Return the best candidate, and its largest alpha that is within one error of its best."""
    candidate, place = best(scores)
    means = scores[candidate].mean(axis=-1)
    is_close = means >= means[place] - standard_errors(scores[candidate, place])
    return candidate, int(is_close.argmax())


def resolve_rule(rule: Any) -> Callable[[Floats], tuple[int, int]]:
    """Return the function that `rule` names. It takes scores by candidate, alpha and fold."""
    if not isinstance(rule, str) or rule not in ("best", "1se"):
        raise ValueError(f'rule must be "best" or "1se"; got {rule!r}.')
    return best if rule == "best" else within_one_standard_error
