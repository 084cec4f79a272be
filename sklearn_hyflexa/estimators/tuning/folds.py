"""Splits the data for cross-validation. A fold is posed by weights, so X is never copied."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sklearn_hyflexa.estimators.data import Data, Targets, require_every_class
from sklearn_hyflexa.paths import FoldWeights
from sklearn_hyflexa.typing import Floats, Indices


class Fold(NamedTuple):
    """The rows to fit, and those to score."""

    train: Indices
    test: Indices

    def training_weights(self, targets: Targets) -> Floats:
        """Return every row's weight in this fold's fit: zero for those held out."""
        counts = np.bincount(self.train, minlength=len(targets.y)).astype(np.float64)
        return counts if targets.weights is None else counts * targets.weights

    def weights(self, data: Data) -> FoldWeights:
        """Return every row's weight in the fit, and in the held-out loss."""
        counts = np.bincount(self.test, minlength=len(data.targets.y)).astype(np.float64)
        test = counts if data.sample_weight is None else counts * data.sample_weight
        return FoldWeights(self.training_weights(data.targets), test)


def check_folds(splits: Iterable[tuple[Any, Any]], data: Data) -> list[Fold]:
    """Return a splitter's splits, if each can be fitted and scored."""
    rows = np.arange(len(data.targets.y))
    try:
        folds = [Fold(rows[np.asarray(train)], rows[np.asarray(test)]) for train, test in splits]
    except IndexError as error:
        raise ValueError(f"cv must give non-empty arrays of rows of X: {error}") from error
    if not folds:
        raise ValueError("cv gave no folds. If it is a generator, an earlier fit has used it up.")
    for number, fold in enumerate(folds):
        weights = fold.training_weights(data.targets)
        held_out = (
            np.ones(len(fold.test)) if data.sample_weight is None else data.sample_weight[fold.test]
        )
        if not (weights.any() and held_out.any()):
            raise ValueError(
                f"Fold {number} of cv has no sample_weight to train on, or none to test on."
            )
        advice = "Use a stratified cv, and at least two samples of each class."
        require_every_class(data.targets, weights, f"in the training rows of fold {number}", advice)
    return folds
