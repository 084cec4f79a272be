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
from sklearn_hyflexa.backends.mpi.dealing import deal
from sklearn_hyflexa.backends.mpi.peers import Peers
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.designs.dense import DenseDesign
from sklearn_hyflexa.designs.sparse import SparseDesign
from sklearn_hyflexa.paths.folds import FoldWeights
from sklearn_hyflexa.paths.grid import make_grid
from sklearn_hyflexa.paths.path import Path
from sklearn_hyflexa.paths.result import PathFit
from sklearn_hyflexa.problems.linear.batch import LinearBatch
from sklearn_hyflexa.problems.linear.model import LinearModel, Shared, pose
from sklearn_hyflexa.typing import Floats, Indices

# A fold holds about this many numbers for each row and column. A thread takes more than one fold,
# so that they share scans, while theirs are less than this share of X's entries.
_NUMBERS_PER_LINE, _SHARE_OF_X = 24, 1 / 32
# But no more than the first; or the second, where a scan may wait for a disk or for other ranks.
_MOST_FOLDS_A_THREAD = 2, 10

#: Takes a fold's number, and how many of its alphas are done, of how many. True stops all paths.
PathObserver = Callable[[int, int, int], Any]
_Progress = tuple[int, int, int]
_Report = Callable[[list[_Progress]], bool]


def follow_paths(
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
    """Return each fold's path, from zero or from its coefficients in `starts`.

    A number of `alphas` gives each fold its own grid. A path ends before the first alpha with more
    than `max_features` columns in use. With `ends_only` it keeps only its last coefficients and
    intercepts. Under MPI the folds are dealt out to the ranks.
    """
    watch = None if observer is None else _Watch(observer)
    options = max_features, starts, ends_only, bool(watch)
    task = _Paths(targets, folds, model, method, alphas, eps, offset, *options)
    # mypy does not see that a named tuple can be callable.
    fits: dict[int, PathFit] = deal(design, task, len(folds), watch)  # type: ignore[arg-type]
    rest = [number for number in range(len(folds)) if number not in fits]
    fits.update(zip(rest, task.fit(design, rest, watch) if rest else [], strict=True))
    return [fits[number] for number in range(len(folds))]


class _Watch:
    """Hands progress to an observer, and says whether that has ever asked to stop."""

    def __init__(self, observer: PathObserver) -> None:
        self._observer, self._is_stopped = observer, False

    def __call__(self, progress: list[_Progress]) -> bool:
        self._is_stopped = self._is_stopped or any(self._observer(*own) is True for own in progress)
        return self._is_stopped


class _Paths(NamedTuple):
    """All that it takes to fit any of the folds, in a form that can be sent to another rank."""

    targets: Floats
    folds: Sequence[FoldWeights]
    model: LinearModel
    method: Method
    alphas: int | Floats
    eps: float | None
    offset: Floats | None
    max_features: int | None
    starts: Sequence[Floats] | None
    ends_only: bool
    is_watched: bool

    def __call__(self, design: Design, numbers: Sequence[int], peers: Peers[Any]) -> list[PathFit]:
        """Fit the folds that were dealt to this rank."""
        return self.fit(design, numbers, peers.report if self.is_watched else None, peers)

    def fit(
        self,
        design: Design,
        numbers: Sequence[int],
        report: _Report | None,
        peers: Peers[Any] | None = None,
    ) -> list[PathFit]:
        fits: list[PathFit] = []
        shared: Shared | None = None
        is_stopped = False
        for part in np.array_split(numbers, -(-len(numbers) // self._batch_size(design))):
            paths: dict[int, Path] = {}
            for number in part.tolist():
                paths[number] = self._pose(design, number, shared)
                # With one centring, a fold's path does not depend on which batch it is in.
                shared = paths[number].shared if self.method.surrogate._batches else None
            if not is_stopped:
                is_stopped = _follow(paths, design, peers, report)
            fits.extend(path.result() for path in paths.values())
        return fits

    def _batch_size(self, design: Design) -> int:
        if not self.method.surrogate._batches:
            return 1
        each = _NUMBERS_PER_LINE * (design.n_rows + design.n_columns) * len(self.targets)
        most = _MOST_FOLDS_A_THREAD[not isinstance(design, DenseDesign | SparseDesign)]
        return design.team.size * max(min(int(_SHARE_OF_X * design.n_entries / each), most), 1)

    def _pose(self, design: Design, number: int, shared: Shared | None) -> Path:
        fold = self.folds[number]
        posed = pose(design, self.targets, fold.train, self.offset, self.model, shared)
        if isinstance(self.alphas, int | Integral):
            grid = make_grid(posed.problem, int(self.alphas), self.eps)
        else:
            grid = np.ascontiguousarray(self.alphas, dtype=np.float64)
        if self.starts is not None:
            posed.problem.set_alpha(grid[0])
            posed.start_from(self.starts[number])
        return Path(posed, self.method, grid, fold.test, self.max_features, self.ends_only)


def _follow(
    paths: dict[int, Path], design: Design, peers: Peers[Any] | None, report: _Report | None
) -> bool:
    """Run one batch, and say whether an observer has stopped it."""
    run(batch := _PathBatch(paths, design, peers, report))
    return batch.is_stopped


class _PathBatch(LinearBatch):
    """Reports on the paths' progress, from the calling thread."""

    def __init__(
        self,
        paths: dict[int, Path],
        design: Design,
        peers: Peers[Any] | None,
        report: _Report | None,
    ) -> None:
        members: list[Member] = list(filter(None, (path.next_member() for path in paths.values())))
        super().__init__(members, design, peers)
        self._paths, self._report = paths, report
        self._n_alphas = max(path.n_alphas for path in paths.values())
        self._reported = dict.fromkeys(paths, 0)
        self.is_stopped = False

    def record(self, drawn: list[Indices], selected: list[Selection], sizes: list[float]) -> None:
        super().record(drawn, selected, sizes)
        if self._report is not None:
            before, self._reported = self._reported, {n: p.n_done for n, p in self._paths.items()}
            news = [
                (n, now, self._n_alphas) for n, now in self._reported.items() if now > before[n]
            ]
            if news and self._report(news):
                self.members, self.is_stopped = [], True
