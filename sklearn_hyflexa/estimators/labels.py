"""Lines up what is given by column name, such as a pandas Series, with the columns of a frame."""

from __future__ import annotations

import copy
from collections import Counter
from typing import Any

import numpy as np

from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.groups import resolve_groups
from sklearn_hyflexa.penalties import Group, Penalty
from sklearn_hyflexa.penalties.base import SeparablePenalty


def align_penalty(penalty: Penalty, data: Data) -> Penalty:
    """Return the penalty with its groups and weights in the order of X's columns."""
    if not isinstance(penalty, SeparablePenalty):
        return penalty
    is_grouped = isinstance(penalty, Group) and penalty.groups is not None
    if not (is_grouped or _is_labelled(penalty.weights)):
        return penalty
    penalty, names, owner = copy.copy(penalty), _column_labels(data), "the columns of X"
    if isinstance(penalty, Group):
        groups = _align("groups", penalty.groups, names, owner)
        penalty.groups = resolve_groups(groups, data.feature_names)
        if is_grouped and _is_labelled(penalty.weights):
            names, owner = _group_labels(penalty, data.X.shape[1], names), "the groups"
    penalty.weights = _align("weights", penalty.weights, names, owner)
    return penalty


def align_bounds(bounds: Any, data: Data) -> Any:
    """Return the bounds with each side in the order of X's columns."""
    if not isinstance(bounds, tuple | list) or not any(map(_is_labelled, bounds)):
        return bounds
    names = _column_labels(data)
    return tuple(_align("bounds", side, names, "the columns of X") for side in bounds)


def _is_labelled(values: Any) -> bool:
    return hasattr(values, "iloc")


def _column_labels(data: Data) -> list[Any] | None:
    names = getattr(data.given_X, "columns", data.feature_names)
    return None if names is None else list(names)


def _group_labels(penalty: Group, n_columns: int, names: list[Any] | None) -> list[Any] | None:
    """Return a label for each group in the order of the weights, if the groups have labels."""
    layout, groups = penalty._layout(n_columns, 1), penalty.groups
    if not hasattr(groups, "__len__"):
        return names if layout.n_blocks == n_columns else None
    labels = list(groups)
    if len(labels) != n_columns or isinstance(labels[0], list | np.ndarray | range | set):
        return None
    return [labels[column] for column in layout.columns(layout.all_blocks)[layout.starts[:-1]]]


def _align(argument: str, values: Any, names: list[Any] | None, owner: str) -> Any:
    """Reorder the last axis of a Series or a frame. Mere row numbers leave it as it is."""
    if not _is_labelled(values):
        return values
    labels, array = list(values.axes[-1]), values.to_numpy()
    if names is None or labels == names:
        return array
    if Counter(labels) == Counter(set(names)) == Counter(names):
        places = {label: place for place, label in enumerate(labels)}
        return array[..., [places[name] for name in names]]
    if not any(isinstance(label, str) for label in labels):
        return array
    spare, missing = Counter(labels) - Counter(names), Counter(names) - Counter(labels)
    raise ValueError(
        f"The labels of {argument} must be those of {owner}, once each. "
        f"It has {list(spare)[:5]} to spare, and lacks {list(missing)[:5]}."
    )
