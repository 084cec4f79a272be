"""The caller's data, checked and in the form that the solver takes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.losses.survival import Timeline
from sklearn_hyflexa.typing import Floats


class Targets(NamedTuple):
    """What a model is fitted to."""

    y: NDArray[Any]  # in the caller's terms, for splitters and scorers
    values: Floats  # one row an output, as the loss reads them
    weights: Floats | None  # sample weights times class weights
    classes: NDArray[Any] | None = None
    offset: Floats | None = None  # of the shape of `values`
    timeline: Timeline | None = None  # of survival times, whose `values` mark the events
    strata: NDArray[Any] | None = None  # their labels

    @property
    def total_weight(self) -> float:
        """The sum of the weights, which is the number of samples if there are none."""
        return float(len(self.y) if self.weights is None else self.weights.sum())

    def weightless(self, weights: Floats | None) -> list[Any]:
        """Return the classes that have none of these weights of the rows."""
        if self.classes is None or weights is None:
            return []
        # A member's value is 1, and of two classes the first's is -1.
        signs = self.values if len(self.values) > 1 else self.values * [[-1], [1]]
        labels: list[Any] = self.classes[(signs > 0) @ weights == 0].tolist()
        return labels

    def present(self, weights: Floats | None) -> NDArray[np.bool_] | None:
        """Return which classes have some of these weights, or None if all do."""
        absent = self.weightless(weights)
        return ~np.isin(self.classes, absent) if absent and self.classes is not None else None


class Data(NamedTuple):
    """The arguments of one call to `fit` or `path`."""

    X: Any  # an array, a sparse matrix or a ColumnShard
    given_X: Any  # perhaps a frame, for the caller's splitter and callbacks
    targets: Targets
    sample_weight: Floats | None
    feature_names: NDArray[np.object_] | None

    def metadata(self) -> dict[str, Any]:
        """Return the arguments beside X and y that were given."""
        metadata = {} if self.sample_weight is None else {"sample_weight": self.sample_weight}
        if (offset := self.targets.offset) is not None:
            metadata["offset"] = offset[0] if len(offset) == 1 else offset.T
        if self.targets.strata is not None:
            metadata["strata"] = self.targets.strata
        return metadata

    def as_given(self) -> dict[str, Any]:
        """Return the arguments in the form that callbacks take."""
        return {"X": self.given_X, "y": self.targets.y, "metadata": self.metadata()}
