"""Fits and scores a path for every candidate model on every fold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sklearn_hyflexa.algorithm.path.follow import PathFit, alpha_grid, fit_path
from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.estimators.callbacks import Task
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.estimators.progress import Bar
from sklearn_hyflexa.estimators.tuning.folds import Fold
from sklearn_hyflexa.estimators.tuning.held_out import HeldOut, log_losses, squared_errors
from sklearn_hyflexa.estimators.tuning.routing import Routed, resolve_scorer
from sklearn_hyflexa.estimators.tuning.side_by_side import SideBySide
from sklearn_hyflexa.typing import Floats


class Trial(NamedTuple):
    """What one path on one fold gave, one entry an alpha."""

    losses: Floats
    scores: Floats
    warning: str | None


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
        grids = self._grids()
        # Methods are made in advance, as they may draw seeds from one generator.
        methods = [candidate._method() for candidate in self.candidates]
        pool: SideBySide[Trial] = SideBySide(self.runner, self.n_jobs, self.n_trials)

        def make_trial(number: int) -> Trial:
            which, place = divmod(number, len(self.folds))
            candidate, fold, targets = self.candidates[which], self.folds[place], self.data.targets
            problem = targets.values, fold.training_weights(targets), candidate._model(self.data)

            def observe(n_done: int, n_total: int) -> None:
                pool.check()
                if bar is not None:
                    bar.show_path(number, n_done, n_total)

            def solve(design: Design) -> PathFit:
                return fit_path(design, *problem, methods[which], grids[which], observer=observe)

            subtask = None if task is None else task.subtask("fold", number)
            path = self.runner.run(self.data.X, solve, pool.threads_each)
            trial = self._judge(candidate, fold, path)
            if subtask is not None:
                subtask.end()
            return trial

        losses, scores, warnings = zip(*pool.run(make_trial), strict=True)
        return Findings(grids, self._table(losses), self._table(scores), _summarize(warnings))

    def _grids(self) -> Floats:
        """Return each candidate's alphas, which all the folds share."""
        if not isinstance(count := self.alphas, int):
            return np.tile(self.alphas, (len(self.candidates), 1))
        values, weights = self.data.targets.values, self.data.targets.weights
        models = [candidate._model(self.data) for candidate in self.candidates]

        def make(design: Design) -> Floats:
            return np.array(
                [alpha_grid(design, values, weights, m, count, self.eps) for m in models]
            )

        return self.runner.run(self.data.X, make, self.n_jobs)

    def _judge(self, candidate: PenalizedEstimator, fold: Fold, path: PathFit) -> Trial:
        # A named scorer only predicts, but the caller's own may look at any column.
        held_out = HeldOut(self.data, fold.test, path, whole=callable(self.scoring))
        is_regression = self.data.targets.classes is None
        losses = held_out.mean_losses(squared_errors if is_regression else log_losses)
        if self.scoring is None:
            return Trial(losses, -losses, path.warning)
        arguments = self.routed.score_on(fold.test, len(self.data.targets.y))
        scores = held_out.scores(candidate, resolve_scorer(self.scoring), **arguments)
        return Trial(losses, scores, path.warning)

    def _table(self, rows: tuple[Floats, ...]) -> Floats:
        return np.reshape(rows, (len(self.candidates), len(self.folds), -1)).swapaxes(1, 2).copy()


def _summarize(warnings: tuple[str | None, ...]) -> str | None:
    raised = [text for text in warnings if text is not None]
    if not raised:
        return None
    return f"In {len(raised)} of the {len(warnings)} folds' paths. The first says: {raised[0]}"
