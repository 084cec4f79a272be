"""Fits and scores a path for every candidate model on every fold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.estimators.callbacks import Task
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.estimators.progress import Bar
from sklearn_hyflexa.estimators.tuning.folds import Fold
from sklearn_hyflexa.estimators.tuning.held_out import HeldOut
from sklearn_hyflexa.estimators.tuning.routing import Routed, resolve_scorer
from sklearn_hyflexa.estimators.tuning.side_by_side import SideBySide
from sklearn_hyflexa.paths import PathFit, alpha_grid, fit_paths
from sklearn_hyflexa.typing import Floats


class Findings(NamedTuple):
    """What all the trials gave."""

    alphas: Floats  # (n_candidates, n_alphas)
    losses: Floats  # (n_candidates, n_alphas, n_folds)
    scores: Floats  # likewise
    warning: str | None


@dataclass
class Search:
    """A cross-validation of `candidates`, estimators that differ only in their penalty."""

    candidates: list[PenalizedEstimator]
    data: Data
    folds: list[Fold]
    alphas: int | Floats
    eps: float | None
    scoring: Any
    routed: Routed
    runner: Runner
    n_jobs: int | None

    @property
    def n_trials(self) -> int:
        """The number of paths to fit."""
        return len(self.candidates) * len(self.folds)

    def run(self, bar: Bar | None, task: Task | None) -> Findings:
        """Make every trial, and report each to the bar and the callbacks."""
        paths = self.runner.run(self.data.X, lambda d: self._fit(d, bar, task), self.n_jobs)
        grids = np.array([path.alphas for path in paths[:: len(self.folds)]])
        losses = self._table([path.held_out for path in paths])
        if self.data.targets.classes is None:
            losses *= 2 / len(self.data.targets.values)
        scores = -losses if self.scoring is None else self._table(self._score(paths))
        return Findings(grids, losses, scores, _summarize([path.warning for path in paths]))

    def _fit(self, design: Design, bar: Bar | None, task: Task | None) -> list[PathFit]:
        """Return each candidate's path on each fold."""
        targets, paths = self.data.targets, []
        folds = [fold.weights(self.data) for fold in self.folds]
        for which, candidate in enumerate(self.candidates):
            model, alphas, first = candidate._model(self.data), self.alphas, which * len(folds)
            if isinstance(alphas, int):
                alphas = alpha_grid(
                    design, targets.values, targets.weights, model, alphas, self.eps
                )

            def observe(fold: int, n_done: int, n_total: int, first: int = first) -> None:
                if bar is not None:
                    bar.show_path(first + fold, n_done, n_total)

            numbers = range(first, first + len(folds))
            subtasks = [] if task is None else [task.subtask("fold", n) for n in numbers]
            method, observer = candidate._method(), None if bar is None else observe
            paths += fit_paths(design, targets.values, folds, model, method, alphas, None, observer)
            for subtask in subtasks:
                subtask.end()
        return paths

    def _score(self, paths: list[PathFit]) -> list[Floats]:
        scorer = resolve_scorer(self.scoring)

        def score(number: int) -> Floats:
            which, place = divmod(number, len(self.folds))
            rows = self.folds[place].test
            # A named scorer only predicts, but the caller's own may look at any column.
            held_out = HeldOut(self.data, rows, paths[number], whole=callable(self.scoring))
            arguments = self.routed.score_on(rows, len(self.data.targets.y))
            return held_out.scores(self.candidates[which], scorer, **arguments)

        return SideBySide[Floats](self.runner, self.n_jobs, len(paths)).run(score)

    def _table(self, rows: list[Any]) -> Floats:
        return np.reshape(rows, (len(self.candidates), len(self.folds), -1)).swapaxes(1, 2).copy()


def _summarize(warnings: list[str | None]) -> str | None:
    raised = [text for text in warnings if text is not None]
    if not raised:
        return None
    return f"In {len(raised)} of the {len(warnings)} folds' paths. The first says: {raised[0]}"
