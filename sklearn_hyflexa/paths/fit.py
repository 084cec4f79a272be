"""Fits a linear model at a falling sequence of alphas, on each of several folds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.linear.model import LinearModel
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.path.follow import fit_path
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.typing import Floats, Indices


class FoldWeights(NamedTuple):
    """Each row's weight in a fit (None for equal ones), and in its held-out loss, if any."""

    train: Floats | None
    test: Floats | None = None


class PathFit(NamedTuple):
    """One row or entry for each alpha. A row of `coefs` is a flattened (outputs, columns) array."""

    alphas: Floats
    coefs: Any
    intercepts: Floats
    gaps: Floats
    objectives: Floats
    n_iters: Indices
    warning: str | None
    held_out: Floats | None  # the mean loss under the test weights, summed over the outputs


def fit_paths(
    design: Design,
    targets: Floats,
    folds: Sequence[FoldWeights],
    model: LinearModel,
    method: Method,
    alphas: int | Floats,
    eps: float | None = None,
    observer: Callable[[int, int, int], Any] | None = None,
) -> list[PathFit]:
    """Return each fold's path. The observer gets a fold's number, its alphas done, and in all."""
    paths = []
    for number, (train, test) in enumerate(folds):
        observe = observer and partial(observer, number)
        path = fit_path(design, targets, train, model, method, alphas, eps, observe)
        held_out = None
        if test is not None:
            kernel, held_out = model.loss._kernel(targets, test / test.sum()), []
            units = np.where(design.prepare(test, test, False, False).scales > 0, 1.0, 0.0)
            for row, intercept in zip(path.coefs, path.intercepts, strict=True):
                coef = row.toarray().reshape(len(targets), -1) * units
                z = design.combine(np.arange(design.n_columns), coef) + intercept[:, None]
                held_out.append(kernel(z)[0])
        paths.append(PathFit(*path, None if held_out is None else np.array(held_out)))
    return paths
