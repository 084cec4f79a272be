"""Splits the data for cross-validation. A fold is posed by weights, so X is never copied."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.paths.folds import FoldWeights, count_rows, weigh
from sklearn_hyflexa.typing import Floats, Indices


class Fold(NamedTuple):
    """One split of the rows."""

    test: Indices
    weights: FoldWeights  # zero outside the training rows, and outside those that are scored
    present: NDArray[np.bool_] | None  # the classes that it can learn, if not all
    can_fit: bool
    size: float  # its weight among the folds, which is zero if it cannot be scored


def check_folds(
    splits: Iterable[tuple[Any, Any]], data: Data, lack: Callable[[Floats], str | None]
) -> tuple[list[Fold], list[str]]:
    """Return a splitter's splits as folds, and warnings about those that fall short.

    ``lack(weights)`` says what keeps a model from being fitted with these weights, if anything.
    """
    rows, folds = np.arange(len(data.targets.y)), []
    faults: dict[str, list[int]] = {}
    for number, split in enumerate(splits):
        try:
            train, test = (rows[np.asarray(side)] for side in split)
        except IndexError as error:
            raise ValueError(f"cv must give non-empty arrays of rows of X: {error}") from error
        fold, fault = _make_fold(train, test, data, lack)
        folds.append(fold)
        if fault is not None:
            faults.setdefault(fault, []).append(number)
    if not folds:
        raise ValueError("cv gave no folds. If it is a generator, an earlier fit has used it up.")
    notes = [
        f"{fault} in fold {', '.join(map(str, where))} of cv" for fault, where in faults.items()
    ]
    if not any(fold.size for fold in folds):
        raise ValueError(f"No fold can be scored. {'. '.join(notes)}.")
    advice = "What a fold cannot learn or test is left out of the held-out loss."
    return folds, [f"{'. '.join(notes)}. {advice}"] if notes else []


def fold_weights(folds: list[Fold], data: Data) -> Floats:
    """Return how much each fold counts: its share of the held-out sample weight."""
    sizes = np.array([fold.size for fold in folds])
    # Folds that are as even as the rows allow count the same, as they do in scikit-learn.
    rows = np.ones(1) if data.sample_weight is None else data.sample_weight
    if rows.min() == rows.max() and np.ptp(sizes[sizes > 0]) < 1.5 * rows[0]:
        sizes = np.sign(sizes)
    return np.asarray(sizes / sizes.sum())


def _make_fold(
    train: Indices, test: Indices, data: Data, lack: Callable[[Floats], str | None]
) -> tuple[Fold, str | None]:
    targets, fault = data.targets, None
    trained, tested = count_rows(train, len(targets.y)), count_rows(test, len(targets.y))
    fitted = weigh(trained, targets.weights)
    if unlearnt := targets.weightless(fitted):
        tested[np.isin(targets.y, unlearnt)] = 0
        if lost := [c for c in unlearnt if c not in targets.weightless(targets.weights)]:
            fault = f"The class {', '.join(map(repr, lost))} has no weight in the training rows"
    scored = weigh(tested, data.sample_weight)
    lacking = lack(fitted) if fitted.any() else "There is no sample_weight to train on"
    if lacking is not None:
        fault = fault if fault and fitted.any() else lacking
    elif not scored.any():
        fault = fault or "There is no sample_weight to test on"
    size = 0.0 if lacking else float(scored.sum())
    present = targets.present(fitted) if unlearnt else None
    weights = FoldWeights(trained, tested if size else None, (targets.weights, data.sample_weight))
    return Fold(test, weights, present, lacking is None, size), fault
