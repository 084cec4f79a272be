"""Fits and scores a path for every candidate model on every fold."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.estimators.callbacks import Task
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.estimators.progress import Bar
from sklearn_hyflexa.estimators.tuning.findings import Findings
from sklearn_hyflexa.estimators.tuning.folds import Fold, fold_weights
from sklearn_hyflexa.estimators.tuning.held_out import HeldOut
from sklearn_hyflexa.estimators.tuning.scorers import Scorer
from sklearn_hyflexa.estimators.tuning.side_by_side import SideBySide
from sklearn_hyflexa.paths import PathFit
from sklearn_hyflexa.paths.posed import Posed, Solutions
from sklearn_hyflexa.paths.relaxed import mix, refit_path
from sklearn_hyflexa.paths.span import Span, default_span, ridge_share
from sklearn_hyflexa.typing import Floats

# No grid is taken further than this below its start, whatever the scores do.
_DEEPEST = 1e-40
# Ridge paths have no zeros, so they are scored whenever this many coefficients have gathered.
_MOST_COEFFICIENTS = 2_000_000


@dataclass
class Trial:
    """One candidate's path on one fold, with the unpenalised refits if it is to be relaxed."""

    path: PathFit
    refits: Solutions | None
    warning: str | None
    verdict: Floats | None = None  # the held-out losses and the scores, by relax and alpha


#: The trials on one stretch of the grids, by candidate and fold.
Trials = dict[tuple[int, int], Trial]


@dataclass
class Search:
    """A cross-validation of `candidates`, estimators that differ only in their penalty."""

    candidates: list[PenalizedEstimator]
    relaxes: list[float]
    data: Data
    folds: list[Fold]
    runner: Runner
    n_jobs: int | None
    scorer: Scorer | None
    keeps_paths: bool  # for `linear_scores`
    alphas: int | Floats
    eps: float | None
    stretches: list[Trials] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.posed = [candidate._pose(self.data) for candidate in self.candidates]
        self.n_trials = len(self.candidates) * len(self.folds)
        self.has_own_grid = isinstance(self.alphas, int) and self.eps is None

    def run(self, bar: Bar | None, task: Task | None) -> Findings:
        """Make every trial, and go on down a default grid while that may do better."""

        def begin(design: Design) -> tuple[list[Span], tuple[Trials, bool]]:
            spans = [self._span(design, posed) for posed in self.posed]
            return spans, self._fit(np.array([span.alphas for span in spans]), bar, task, design)

        spans, (trials, is_stopped) = self.runner.run(self.data.X, begin, self.n_jobs)
        findings = self._tabulate(np.array([span.alphas for span in spans]), trials)
        if is_stopped:
            return findings._replace(is_stopped=True)
        while self.has_own_grid and not _is_deepest(findings.alphas):
            if (grids := findings.further_alphas(spans, self.posed)) is None:
                break
            trials, _ = self.runner.run(
                self.data.X, partial(self._fit, grids, None, None), self.n_jobs
            )
            findings = findings.extend(self._tabulate(grids, trials))
        return findings

    def notes(self, findings: Findings) -> list[str]:
        """Return warnings on what may have kept the search from the best model."""
        notes = []
        if self.scorer is not None and self.scorer.ignored_weights:
            notes.append("scoring takes no sample_weight, so the held-out scores are not weighted.")
        if findings.is_stopped:
            return notes
        if lost := np.flatnonzero((findings.weights == 0) & (findings.sizes > 0)).tolist():
            notes.append(f"scoring gave NaN in the folds {lost} of cv, so they do not count.")
        is_open = not self.has_own_grid or _is_deepest(findings.alphas)
        if is_open and (note := findings.cut_off(self._null_alpha)):
            notes.append(note)
        return notes

    def _null_alpha(self, which: int) -> float:
        """Return the alpha from which a candidate's model is null, or nearly so."""
        posed, weights = self.posed[which], self.data.targets.weights
        span = partial(default_span, posed=posed, weights=weights, count=2)
        return float(self.runner.run(self.data.X, span, self.n_jobs).alphas[0])

    def linear_scores(self, which: int, relax: float, place: int) -> Floats:
        """Return each row's mean linear scores in the folds that held it out; NaN if none did."""
        stretch, place = self._locate(place)
        trials = self.stretches[stretch]
        totals, counts = (
            np.zeros(self.data.targets.values.shape),
            np.zeros(len(self.data.targets.y)),
        )
        for number, fold in enumerate(self.folds):
            if (which, number) in trials:
                path = self._solutions(which, number, trials[which, number], relax)
                chosen = Solutions(path.coefs[[place]], path.intercepts[[place]])
                totals[:, fold.test] += next(HeldOut(self.data, fold.test, chosen).linear_scores())
                counts[fold.test] += 1
        return np.asarray(totals / np.where(counts > 0, counts, np.nan)).T

    def convergence_warning(self, place: int) -> str | None:
        """Return one warning for the paths that fell short, but not for stretches below `place`."""
        stretches = self.stretches[: self._locate(place)[0] + 1]
        raised = {key: t.warning for part in stretches for key, t in part.items() if t.warning}
        if not raised:
            return None
        first = next(iter(raised.values()))
        return f"In {len(raised)} of the {self.n_trials} folds' paths. The first says: {first}"

    def _locate(self, place: int) -> tuple[int, int]:
        """Return the stretch that holds the alpha at `place`, and its place in that."""
        lengths = [len(next(iter(trials.values())).path.alphas) for trials in self.stretches]
        stretch = int(np.searchsorted(np.cumsum(lengths), place, side="right"))
        return stretch, place - sum(lengths[:stretch])

    def _span(self, design: Design, posed: Posed) -> Span:
        weights = self.data.targets.weights
        if not isinstance(self.alphas, int):
            return Span(self.alphas)
        if self.eps is None:
            return default_span(design, posed, weights, self.alphas)
        return Span(posed.grid(design, weights, self.alphas, self.eps))

    def _fit(
        self, grids: Floats, bar: Bar | None, task: Task | None, design: Design
    ) -> tuple[Trials, bool]:
        """Return the trials at these alphas, and whether a callback has cut them short."""
        trials: Trials = {}
        ends_only = not (self.keeps_paths or self.scorer or any(self.relaxes))
        for which, alphas in enumerate(grids):
            most = self._most_folds(which, len(alphas), design.n_columns, ends_only)
            for batch in self._batches(most, is_watched=task is not None):
                parts = [which * len(self.folds) + number for number in batch]
                subtask = None if task is None else task.subtask("fold", parts[0])
                posed = self.posed[which]._replace(present=self.folds[batch[0]].present)
                weights = [self.folds[number].weights for number in batch]
                observer = None if bar is None else partial(_show, bar, parts)
                above = [done[which, n].path for done in self.stretches[-1:] for n in batch]
                paths = posed.paths(
                    design, weights, alphas, observer=observer, above=above, ends_only=ends_only
                )
                for number, own, path in zip(batch, weights, paths, strict=True):
                    refits, warning = None, None
                    if any(self.relaxes):
                        refits, warning = refit_path(
                            design, posed, own.train, posed.solutions(path)
                        )
                    trials[which, number] = Trial(path, refits, path.warning or warning)
                if most < len(self.folds):
                    self._judge(trials)
                is_scored = any(self.folds[number].size for _, number in trials)
                if subtask is not None and subtask.end() and is_scored:
                    return trials, True
        return trials, False

    def _most_folds(self, which: int, n_alphas: int, n_columns: int, ends_only: bool) -> int:
        """Return how many folds' paths may wait to be scored. Under MPI all must."""
        posed = self.posed[which]
        is_ridge = ridge_share(posed.model.penalty) == 1
        if ends_only or self.keeps_paths or self.runner.is_collective or not is_ridge:
            return len(self.folds)
        return max(_MOST_COEFFICIENTS // (n_alphas * n_columns * len(posed.targets)), 2)

    def _batches(self, most: int, is_watched: bool) -> list[list[int]]:
        """Return the folds to fit together: up to `most` that have the same classes.

        Callbacks hear of each fold as it ends, and may stop the rest, so they get them one by one.
        """
        batches: dict[object, list[int]] = {}
        for number, fold in enumerate(self.folds):
            if fold.can_fit:
                classes = None if fold.present is None else fold.present.tobytes()
                batches.setdefault(number if is_watched else classes, []).append(number)
        return [own[at : at + most] for own in batches.values() for at in range(0, len(own), most)]

    def _tabulate(self, grids: Floats, trials: Trials) -> Findings:
        """Keep the trials of a stretch, and return their held-out losses and scores."""
        self._judge(trials)
        self.stretches.append(trials)
        shape = len(grids), len(self.relaxes), grids.shape[1], len(self.folds)
        losses, scores, objectives = np.full((3, *shape), np.nan)
        for (which, number), trial in trials.items():
            if trial.verdict is not None:
                cell = which, ..., number
                losses[cell], scores[cell] = trial.verdict
                objectives[cell] = trial.path.objectives
        findings = Findings(grids, losses, scores, objectives, fold_weights(self.folds, self.data))
        return self.runner.broadcast(findings)  # the ranks may differ in rounding

    def _judge(self, trials: Trials) -> None:
        """Give each trial that can be scored its verdict, and free what only that needed."""
        keys = [key for key, t in trials.items() if t.verdict is None and self.folds[key[1]].size]

        def judge(item: int) -> None:
            trial = trials[keys[item]]
            figures = [self._score(*keys[item], trial, relax) for relax in self.relaxes]
            trial.verdict = np.array(figures).swapaxes(0, 1)
            if not self.keeps_paths and (self.scorer or trial.refits):
                trial.path.keep_only_end()
                trial.refits = None

        n_jobs = 1 if self.scorer is None else self.n_jobs
        SideBySide[None](self.runner, n_jobs, len(keys)).run(judge)

    def _score(self, which: int, number: int, trial: Trial, relax: float) -> tuple[Floats, Floats]:
        """Return a trial's held-out losses and its scores."""
        fold, losses = self.folds[number], trial.path.held_out
        if not relax and self.scorer is None:  # the coefficients are costly to gather
            return losses, -losses
        path = self._solutions(which, number, trial, relax)
        if relax:
            losses = self._mean_losses(which, fold, path)
        if self.scorer is None:
            return losses, -losses
        held_out = HeldOut(self.data, fold.test, path, self.scorer.reads_columns)
        return losses, held_out.scores(self.candidates[which], self.scorer)

    def _solutions(self, which: int, number: int, trial: Trial, relax: float) -> Solutions:
        path = self.posed[which]._replace(present=self.folds[number].present).solutions(trial.path)
        return mix(path, trial.refits, relax) if relax and trial.refits is not None else path

    def _mean_losses(self, which: int, fold: Fold, path: Solutions) -> Floats:
        train, test, loss = fold.weights.train, fold.weights.test, self.posed[which].model.loss
        assert train is not None and test is not None
        if loss._couples_rows:
            score = loss._held_out(self.data.targets.values, train, test)
            everywhere = HeldOut(self.data, np.arange(len(test)), path).linear_scores()
            return np.concatenate([score(np.ascontiguousarray(z[None])) for z in everywhere])
        rows = np.flatnonzero(test)
        return HeldOut(self.data, rows, path).mean_losses(loss, test[rows])


def _is_deepest(grids: Floats) -> bool:
    return bool((grids[:, -1] < _DEEPEST * grids[:, 0]).any())


def _show(bar: Bar, parts: list[int], fold: int, n_done: int, n_total: int) -> None:
    bar.show_path(parts[fold], n_done, n_total)
