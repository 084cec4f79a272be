"""The caller's data, checked and in the form that the solver takes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_hyflexa.typing import Floats


class Targets(NamedTuple):
    """What a model is fitted to."""

    y: NDArray[Any]  # in the caller's terms, for splitters and scorers
    values: Floats  # one row an output, as the loss reads them
    weights: Floats | None  # sample weights times class weights
    classes: NDArray[Any] | None = None

    @property
    def total_weight(self) -> float:
        """The sum of the weights, which is the number of samples if there are none."""
        return float(len(self.y) if self.weights is None else self.weights.sum())


class Data(NamedTuple):
    """The arguments of one call to `fit` or `path`."""

    X: Any  # an array, a sparse matrix or a ColumnShard
    given_X: Any  # perhaps a frame, for the caller's splitter and callbacks
    targets: Targets
    sample_weight: Floats | None
    feature_names: NDArray[np.object_] | None

    def as_given(self) -> dict[str, Any]:
        """Return the arguments in the form that callbacks take."""
        metadata = {} if self.sample_weight is None else {"sample_weight": self.sample_weight}
        return {"X": self.given_X, "y": self.targets.y, "metadata": metadata}


def require_every_class(targets: Targets, weights: Floats, where: str, advice: str) -> None:
    """Refuse weights that leave a class with nothing: its intercept would be infinite."""
    if targets.classes is None:
        return
    missing = np.setdiff1d(targets.classes, targets.y[weights > 0])
    if len(missing):
        raise ValueError(f"The class {missing.tolist()[0]!r} has no weight {where}. {advice}")
