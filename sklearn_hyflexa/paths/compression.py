"""Follows paths on a smaller X that poses the same problems, where one exists.

Least squares sees its rows only through their first and second moments, so a tall X gives way to a
few rows that have the same ones. A ridge penalty keeps the coefficients in the span of the rows, so
a wide X gives way to its coordinates in that span. The engine then runs as on any other data. Both
go through a Gram matrix, whose rounding errors are added to the gaps; where they would matter, X is
used as it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.designs.local import LocalDesign
from sklearn_hyflexa.paths.few_columns import follow_on_few_columns
from sklearn_hyflexa.paths.few_rows import follow_on_few_rows
from sklearn_hyflexa.paths.fit import PathObserver, follow_paths
from sklearn_hyflexa.paths.folds import FoldWeights
from sklearn_hyflexa.paths.result import PathFit
from sklearn_hyflexa.problems.linear.model import LinearModel
from sklearn_hyflexa.typing import Floats


def fit_paths(
    design: Design,
    targets: Floats,
    folds: Sequence[FoldWeights],
    model: LinearModel,
    method: Method,
    alphas: int | Floats,
    eps: float | None = None,
    observer: PathObserver | None = None,
    *,
    offset: Floats | None = None,
    max_features: int | None = None,
    starts: Sequence[Floats] | None = None,
    ends_only: bool = False,
) -> list[PathFit]:
    """Return each fold's path, as `follow_paths` does."""
    follow = partial(follow_paths, method=method, alphas=alphas, eps=eps, observer=observer)
    follow_as_asked = partial(follow, max_features=max_features, starts=starts)
    paths = None
    if isinstance(design, LocalDesign) and method.surrogate._batches:
        problem = design, targets, offset, folds, model, alphas, method.tol
        paths = follow_on_few_rows(*problem, follow_as_asked)
        if paths is None and max_features is None:
            paths = follow_on_few_columns(*problem, eps, follow, ends_only)
    return paths or follow_as_asked(
        design, targets, folds, model, offset=offset, ends_only=ends_only
    )
