"""A linear model whose alpha is given: one fit, or a path of them."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from sklearn_hyflexa.backends import runner_for
from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.checks import check_flag, check_number
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.estimators.base import warn_unconverged
from sklearn_hyflexa.estimators.callbacks import Task, run_with_callbacks
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.linear import LinearEstimator
from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.estimators.progress import Bar, fit_observer
from sklearn_hyflexa.estimators.validation import check_grid
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.paths import (
    FoldWeights,
    LinearFit,
    LinearModel,
    PathFit,
    fit_linear,
    fit_paths,
)
from sklearn_hyflexa.penalties import Penalty
from sklearn_hyflexa.typing import Floats

if TYPE_CHECKING:
    from typing_extensions import Self


class PenalizedEstimator(LinearEstimator):
    """Minimises a mean loss plus alpha times a penalty. A subclass says which."""

    def _loss(self, data: Data) -> Loss:
        raise NotImplementedError

    def _penalty(self, data: Data) -> Penalty:
        raise NotImplementedError

    def _bounds(self) -> Any:
        return (0.0, None) if check_flag("positive", self.positive) else None

    def _alpha(self, data: Data) -> float:
        return check_number("alpha", self.alpha)

    def _problems(self, data: Data) -> list[slice]:
        """Return the sets of outputs that are fitted apart from each other."""
        return [slice(None)]

    @document
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X
        $y
        $sample_weight

        Returns
        -------
        self
            The fitted estimator.
        """
        runner = runner_for(self.backend)
        with runner.together():
            data = self._check_data(X, y, sample_weight, runner)
            with self._progress_bar(runner, len(self._problems(data))) as bar:

                def solve(task: Task | None) -> list[LinearFit]:
                    fits = self._solve(data, runner, self._warm_coef(data), bar, task)
                    self._store_fits(data, fits)
                    return fits

                fits = run_with_callbacks(self, runner, solve, data.as_given())
        warn_unconverged(fit.outcome.warning for fit in fits)
        return self

    @document
    def path(
        self, X: Any, y: Any, alphas: Any = 100, eps: float | None = None, sample_weight: Any = None
    ) -> RegularizationPath:
        """Solve the model for a decreasing sequence of alphas, leaving the estimator as it is.

        This is far faster than as many fits. The alphas take the place of the estimator's own
        `alpha` or `C`.

        Parameters
        ----------
        $X
        $y
        $grid
        $sample_weight

        Returns
        -------
        RegularizationPath
            The alphas, and the coefficients, intercept and duality gap at each.
        """
        runner = runner_for(self.backend)
        with runner.together():
            data = self._check_data(X, y, sample_weight, runner)
            alphas, eps = check_grid(alphas, eps)
            runner.require_same(alphas=alphas, eps=eps)
            with self._progress_bar(runner) as bar:
                observer = None if bar is None else bar.show_path
                targets, model, method = data.targets, self._model(data), self._method()

                def solve(design: Design) -> PathFit:
                    folds = [FoldWeights(targets.weights)]
                    return fit_paths(
                        design, targets.values, folds, model, method, alphas, eps, observer
                    )[0]

                fit = runner.run(data.X, solve, self.n_jobs)
        warn_unconverged([fit.warning])
        return RegularizationPath(
            alphas=fit.alphas,
            sparse_coefs=fit.coefs,
            intercepts=fit.intercepts[:, 0] if fit.intercepts.shape[1] == 1 else fit.intercepts,
            dual_gaps=fit.gaps,
            objectives=fit.objectives,
            n_iters=fit.n_iters,
            feature_names=data.feature_names,
        )

    def _model(self, data: Data) -> LinearModel:
        return LinearModel(
            self._loss(data),
            self._penalty(data),
            self._bounds(),
            check_flag("fit_intercept", self.fit_intercept),
            check_flag("standardize", self.standardize),
        )

    def _solve(
        self,
        data: Data,
        runner: Runner,
        start: Floats | None,
        bar: Bar | None = None,
        task: Task | None = None,
    ) -> list[LinearFit]:
        """Return one fit for each of the `_problems`."""
        model, method, alpha = self._model(data), self._method(), self._alpha(data)
        values, weights, parts = data.targets.values, data.targets.weights, self._problems(data)
        # Until the last output has been fitted, there is nothing to predict with.
        describe = partial(self._predictor_attributes, data) if len(parts) == 1 else None

        def solve_part(design: Design, part: int) -> LinearFit:
            targets, first = values[parts[part]], None if start is None else start[parts[part]]
            observer = fit_observer(bar, task, describe, part)
            return fit_linear(design, targets, weights, model, method, alpha, first, observer)

        def solve(design: Design) -> list[LinearFit]:
            return [solve_part(design, part) for part in range(len(parts))]

        return runner.run(data.X, solve, self.n_jobs)
