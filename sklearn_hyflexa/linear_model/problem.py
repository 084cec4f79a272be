"""Poses scikit-learn's objectives to our solver, and translates its tolerance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_hyflexa.algorithm.method import Method
from sklearn_hyflexa.algorithm.outcome import Observer
from sklearn_hyflexa.backends import runner_for
from sklearn_hyflexa.backends.base import Result
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.estimators.progress import progress_bar
from sklearn_hyflexa.linear_model.parameters import warn
from sklearn_hyflexa.linear_model.threads import count_threads
from sklearn_hyflexa.losses import Loss, Squared
from sklearn_hyflexa.paths import FoldWeights, LinearFit, LinearModel, PathFit
from sklearn_hyflexa.paths.posed import Posed
from sklearn_hyflexa.penalties import L1, Group
from sklearn_hyflexa.typing import Floats

RUNNER = runner_for("joblib")
# A relative gap below this is rounding error, and no cause for a warning.
_ROUNDING = 1e-14


@dataclass(kw_only=True)
class Problem:
    """Minimise the weighted mean loss of ``X @ w + b``, plus alpha times the elastic net."""

    X: Any
    targets: Floats  # one row an output
    weights: Floats | None
    loss: Loss
    fit_intercept: bool
    tol: float  # scikit-learn's
    max_iter: int | None
    positive: bool = False
    is_multitask: bool = False  # whether a feature is kept or dropped for all outputs at once
    n_jobs: int | None = None

    def fit(
        self,
        alpha: float,
        l1_ratio: float,
        start: Floats | None = None,
        observer: Observer | None = None,
    ) -> LinearFit:
        """Solve at one alpha, from zero or from the coefficients `start`."""
        solve = self._posed(l1_ratio, self._ridge_gap(alpha, l1_ratio)).fit
        fit = self._run(lambda design: solve(design, self.weights, alpha, start, observer))
        self._warn_if_short(fit.outcome.warning, fit.outcome.gap)
        return fit

    def paths(
        self, folds: Sequence[FoldWeights], alphas: Floats, l1_ratio: float, verbose: int
    ) -> list[PathFit]:
        """Solve each fold at each of the falling `alphas`."""
        # Without a ridge the gap is of the first order in the gradient, and so need not be squared.
        # That saves little in one fit, but two thirds of a multi-task path.
        is_lasso = l1_ratio == 1 and isinstance(self.loss, Squared)
        posed = self._posed(l1_ratio, self.tol / 10 if is_lasso else None)
        with progress_bar("Path", verbose, RUNNER, len(folds)) as bar:
            observer = None if bar is None else bar.show_path
            paths = self._run(
                lambda design: posed.paths(design, folds, alphas, None, observer), len(folds)
            )
        for path in paths:
            self._warn_if_short(path.warning, path.gaps.max())
            path.coefs, path.intercepts = posed.solutions(path)
        return paths

    def grids(self, count: int, eps: float, l1_ratios: Floats) -> Floats:
        """Return, for each ratio, alphas from the least that keeps no feature to `eps` times it."""
        if not l1_ratios.all():
            raise ValueError(
                "With l1_ratio=0 no alpha drops every feature, so pass a list of alphas."
            )
        (largest,) = self._run(lambda design: self._posed(1.0).grid(design, self.weights, 1, 1.0))
        if largest <= (least := np.finfo(np.float64).resolution):  # nothing to explain in y
            return np.full((len(l1_ratios), count), least)
        steps = np.sort(eps ** np.linspace(0, 1, count))[::-1]
        return np.outer(largest / l1_ratios, steps)

    def allowed_gap(self) -> float:
        """Return the duality gap above which scikit-learn would warn.

        For the log-loss, where it has no gap and which is about one at most, that is `tol` itself.
        """
        tol = max(self.tol, _ROUNDING)
        if not isinstance(self.loss, Squared):
            return tol
        y = self.targets.T
        centre = np.average(y, axis=0, weights=self.weights) if self.fit_intercept else 0.0
        return tol * float(np.average((y - centre) ** 2, axis=0, weights=self.weights).sum())

    def _ridge_gap(self, alpha: float, l1_ratio: float) -> float | None:
        """For ridge logistic regression, return a relative gap that puts the gradient within `tol`.

        The gap is ``|gradient|^2 / (2 * alpha)``, and the objective at most ``log(n_classes)``.
        """
        if l1_ratio or not alpha or isinstance(self.loss, Squared):
            return None
        tol = min(self.tol, 0.1)
        gap = tol**2 / (2 * alpha * log(max(len(self.targets), 2)))
        return min(max(gap, tol**2), tol / 10)

    def _run(self, task: Callable[[Design], Result], n_folds: int = 1) -> Result:
        return RUNNER.run(self.X, task, count_threads(self.n_jobs, n_folds * self.X.size))

    def _posed(self, l1_ratio: float, gap: float | None = None) -> Posed:
        """Return the problem, to be solved to this relative gap, or by default to ``tol**2``."""
        penalty = (Group if self.is_multitask else L1)(l1_ratio=l1_ratio)
        bounds = (0.0, None) if self.positive else None
        model = LinearModel(self.loss, penalty, bounds, bool(self.fit_intercept))
        # scikit-learn's tol bounds a step or a gradient, and the gap goes as the square of those.
        tol = min(self.tol, 0.1) ** 2 if gap is None else gap
        method = Method.from_options(
            sampling="auto",
            block_fraction=0.5,
            greediness="auto",
            surrogate="joint",
            step="line_search",
            tol=tol,
            max_iter=self.max_iter,
            seed=0,  # scikit-learn's fits repeat without a random_state
        )
        return Posed(self.targets, None, model, method)

    def _warn_if_short(self, solver_warning: str | None, gap: float) -> None:
        if solver_warning is not None and not gap <= (allowed := self.allowed_gap()):
            warn(
                f"Objective did not converge. The duality gap is {gap:.3e}, and tol allows "
                f"{allowed:.3e}. Raise max_iter, which is {self.max_iter}, or tol.",
                ConvergenceWarning,
            )
