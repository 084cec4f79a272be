"""Fits a linear model at a falling sequence of alphas, on each of several folds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.batch import Member
from sklearn_hyflexa.algorithm.loop import run
from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.solver import Selection
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.paths.grid import make_grid
from sklearn_hyflexa.paths.path import Path, PathFit
from sklearn_hyflexa.problems.linear.batch import LinearBatch
from sklearn_hyflexa.problems.linear.model import LinearModel, Posed, pose
from sklearn_hyflexa.typing import Floats, Indices

# A batch has this many folds, or one a thread. More would add little but memory.
_FOLDS_IN_A_BATCH = 10
# The predictions of a batch's runs hold at most this many numbers.
_MOST_PREDICTIONS = 1_000_000

#: Takes a fold's number, and how many of its alphas are done, of how many. True stops all paths.
PathObserver = Callable[[int, int, int], Any]


class FoldWeights(NamedTuple):
    """Each row's weight in a fit (None for equal ones), and in its held-out loss, if any."""

    train: Floats | None
    test: Floats | None = None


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
) -> list[PathFit]:
    """Return each fold's path, from zero or from its coefficients in `starts`.

    A number of `alphas` gives each fold its own grid. A path ends before the first alpha with more
    than `max_features` columns in use.
    """
    size = max(_FOLDS_IN_A_BATCH, design.team.size) if method.surrogate._batches else 1
    fits: list[PathFit] = []
    is_stopped = False
    for numbers in np.array_split(np.arange(len(folds)), -(-len(folds) // size)):
        longest = _MOST_PREDICTIONS // (len(numbers) * targets.size) + 2
        first: Posed | None = None
        paths = {}
        for number in numbers.tolist():
            posed = pose(design, targets, folds[number].train, offset, model, first)
            first = first or posed
            if isinstance(alphas, int | Integral):
                grid = make_grid(posed.problem, int(alphas), eps)
            else:
                grid = np.ascontiguousarray(alphas, dtype=np.float64)
            if starts is not None:
                posed.problem.set_alpha(grid[0])
                posed.start_from(starts[number])
            paths[number] = Path(posed, method, grid, folds[number].test, longest, max_features)
        if not is_stopped:
            batch = _PathBatch(paths, design, observer, len(grid))
            run(batch)
            is_stopped = batch.is_stopped
        fits += [path.result() for path in paths.values()]
    return fits


class _PathBatch(LinearBatch):
    """Reports on the paths' progress, from the calling thread."""

    def __init__(
        self, paths: dict[int, Path], design: Design, observer: PathObserver | None, n_alphas: int
    ) -> None:
        members: list[Member] = list(filter(None, (path.next_member() for path in paths.values())))
        super().__init__(members, design)
        self._paths, self._observer, self._n_alphas = paths, observer, n_alphas
        self._reported = dict.fromkeys(paths, 0)
        self.is_stopped = False

    def record(self, drawn: list[Indices], selected: list[Selection], sizes: list[float]) -> None:
        super().record(drawn, selected, sizes)
        for number, path in self._paths.items():
            if self._observer is not None and path.n_done > self._reported[number]:
                self._reported[number] = path.n_done
                if self._observer(number, path.n_done, self._n_alphas) is True:
                    self.members, self.is_stopped = [], True
