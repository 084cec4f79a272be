"""Checks on survival times, events and strata."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.estimators.data import Targets
from sklearn_hyflexa.estimators.validation import check_response
from sklearn_hyflexa.losses.survival import Timeline
from sklearn_hyflexa.typing import Floats, Indices

_FORMS = (
    "y must have the columns (time, event) or (entry, time, event), or be a structured array of a "
    "boolean field and a time field"
)


def check_survival(y: Any, n_samples: int, weights: Floats | None, strata: Any) -> Targets:
    """Return the targets, whose values mark the events."""
    is_structured = isinstance(y, np.ndarray) and y.dtype.names is not None
    columns = check_response(_columns_of(y) if is_structured else y, n_samples)
    if columns.shape[1:] not in ((2,), (3,)):
        raise ValueError(f"{_FORMS}; got the shape {columns.shape}.")
    time, events = columns[:, -2], columns[:, -1]
    entry = columns[:, 0] if columns.shape[1] == 3 else None
    if len(strays := events[(events != 0) & (events != 1)]):
        raise ValueError(
            f"The last column of y must be 1 for an event and 0 for a censored time, but holds "
            f"{strays[0]:g}."
        )
    if (least := columns[:, :-1].min()) < 0:
        raise ValueError(f"The times in y must not be negative, but one is {least:g}.")
    if entry is not None and len(late := np.flatnonzero(entry >= time)):
        raise ValueError(
            f"Each entry in y must be before its exit time, but row {late[0]} enters at "
            f"{entry[late[0]]:g} and exits at {time[late[0]]:g}."
        )
    labels = check_strata(strata, n_samples)
    timeline = Timeline.of(entry, time, None if labels is None else _number(labels))
    values = np.array(events, order="C", ndmin=2)
    return Targets(y if is_structured else columns, values, weights, None, None, timeline, labels)


def check_strata(strata: Any, n_samples: int) -> NDArray[Any] | None:
    """Return one label a sample, none of them missing."""
    if strata is None:
        return None
    labels = np.asarray(strata)
    labels = labels[:, 0] if labels.shape[1:] == (1,) else labels
    if labels.shape != (n_samples,):
        raise ValueError(
            f"strata must have one label for each of the {n_samples} samples; got the shape "
            f"{labels.shape}."
        )
    try:
        is_missing = ((labels != labels) | (labels == np.array(None))).any()
    except TypeError:  # pandas's NA is neither equal nor unequal to itself
        is_missing = True
    if is_missing:
        raise ValueError("strata must not hold missing values.")
    return labels


def find_strata(labels: NDArray[Any], known: NDArray[Any]) -> Indices:
    """Return each label's place among the `known` ones."""
    places = {label: place for place, label in enumerate(known.tolist())}
    try:
        return np.array([places[label] for label in labels.tolist()], np.intp)
    except KeyError as error:
        raise ValueError(f"strata holds {error}, which the model was not fitted with.") from None


def check_times(times: Any) -> Floats:
    """Return the times at which to predict."""
    try:
        values = np.array(times, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise ValueError(f"times must be numbers; got {times!r}.") from error
    if values.ndim != 1 or not (values >= 0).all():
        raise ValueError(f"times must be a flat list, none negative or NaN; got {times!r}.")
    return values


def _columns_of(y: NDArray[Any]) -> NDArray[Any]:
    names = sorted(y.dtype.names or (), key=lambda name: y.dtype[name].kind == "b")
    kinds = [y.dtype[name].kind for name in names]
    if y.ndim != 1 or len(names) != 2 or kinds[0] not in "iuf" or kinds[1] != "b":
        raise ValueError(f"{_FORMS}; got the fields {y.dtype}.")
    return np.column_stack([y[name] for name in names])


def _number(labels: NDArray[Any]) -> Indices:
    try:
        return np.unique(labels, return_inverse=True)[1]
    except TypeError as error:
        raise ValueError(f"strata must hold labels of one type. {error}") from error
