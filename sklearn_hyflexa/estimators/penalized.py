"""A linear model whose alpha is given: one fit, or a path of them."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from sklearn_hyflexa.backends import runner_for
from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.checks import check_count, check_flag, check_number
from sklearn_hyflexa.designs.base import Design
from sklearn_hyflexa.estimators.base import warn_unconverged
from sklearn_hyflexa.estimators.callbacks import Task, run_with_callbacks
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.labels import align_bounds, align_penalty
from sklearn_hyflexa.estimators.linear import LinearEstimator
from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.estimators.progress import Bar, fit_observer
from sklearn_hyflexa.estimators.validation import check_grid, naming_columns
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.paths import (
    FoldWeights,
    LinearFit,
    LinearModel,
)
from sklearn_hyflexa.paths.posed import Posed
from sklearn_hyflexa.paths.relaxed import mix, refit_path, relax_fit
from sklearn_hyflexa.paths.span import default_span, is_mostly_ridge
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

    def _objective_constant(self, data: Data) -> float:
        """Return what the documented objective has beyond a path's."""
        return 0.0

    def _problems(self, data: Data) -> list[slice]:
        """Return the sets of outputs that are fitted apart from each other."""
        return [slice(None)]

    def _lack(self, data: Data, weights: Floats) -> str | None:
        """Say what keeps the model from being fitted to rows with these weights, if anything."""
        targets = data.targets
        if (
            targets.classes is not None
            and len(targets.classes) - len(targets.weightless(weights)) < 2
        ):
            return "Only one class has any weight"
        return None

    @document
    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X
        $y
        $sample_weight
        $offset

        Returns
        -------
        self
            The fitted estimator.
        """
        warn_unconverged(self._fit(X, y, sample_weight, offset))
        return self

    @document
    def path(
        self,
        X: Any,
        y: Any,
        alphas: Any = 100,
        eps: float | None = None,
        sample_weight: Any = None,
        *,
        offset: Any = None,
        max_features: int | None = None,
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
        $offset
        $max_features

        Returns
        -------
        RegularizationPath
            The alphas, and the coefficients, intercept and duality gap at each.
        """
        path, warning = self._path(X, y, alphas, eps, sample_weight, offset, max_features)
        warn_unconverged([warning])
        return path

    def _fit(
        self, X: Any, y: Any, sample_weight: Any, offset: Any, **extra: Any
    ) -> list[str | None]:
        """Fit the estimator, and return the solver's warnings."""
        runner = runner_for(self.backend)
        with runner.together():
            data = self._check_data(X, y, sample_weight, runner, offset, **extra)
            with self._progress_bar(runner, len(self._problems(data))) as bar:

                def solve(task: Task | None) -> list[LinearFit]:
                    fits = self._solve(data, runner, self._warm_coef(data), bar, task)
                    self._store_fits(data, fits)
                    return fits

                with naming_columns(data.feature_names):
                    fits = run_with_callbacks(self, runner, solve, data.as_given())
        return [fit.outcome.warning for fit in fits]

    def _path(
        self,
        X: Any,
        y: Any,
        alphas: Any,
        eps: Any,
        sample_weight: Any,
        offset: Any,
        max_features: Any,
        **extra: Any,
    ) -> tuple[RegularizationPath, str | None]:
        """Return the path, and the solver's warning."""
        runner = runner_for(self.backend)
        with runner.together():
            data = self._check_data(X, y, sample_weight, runner, offset, **extra)
            alphas, eps = check_grid(alphas, eps)
            if max_features is not None:
                max_features = check_count("max_features", max_features, 0, "None")
            runner.require_same(alphas=alphas, eps=eps, max_features=max_features)
            posed, relax, weights = self._pose(data), self._relax(), data.targets.weights

            def solve(bar: Bar | None, design: Design) -> tuple[RegularizationPath, str | None]:
                grid, observer = alphas, None if bar is None else bar.show_path
                if isinstance(alphas, int) and eps is None and is_mostly_ridge(posed.model.penalty):
                    grid = default_span(design, posed, weights, alphas).alphas
                (fit,) = posed.paths(
                    design, [FoldWeights(weights)], grid, eps, observer, max_features
                )
                solutions, warning = posed.solutions(fit), None
                if relax:
                    refits, warning = refit_path(design, posed, weights, solutions)
                    solutions = mix(solutions, refits, relax)
                coefs, intercepts = solutions
                path = RegularizationPath(
                    alphas=fit.alphas,
                    sparse_coefs=coefs,
                    intercepts=intercepts[:, 0] if intercepts.shape[1] == 1 else intercepts,
                    dual_gaps=fit.gaps,
                    objectives=fit.objectives + self._objective_constant(data),
                    n_iters=fit.n_iters,
                    feature_names=data.feature_names,
                )
                return path, fit.warning or warning

            with self._progress_bar(runner) as bar, naming_columns(data.feature_names):
                return runner.run(data.X, partial(solve, bar), self.n_jobs)

    def _relax(self) -> float:
        return check_number("relax", self.relax, 0, 1, "[]")

    def _pose(self, data: Data) -> Posed:
        model = LinearModel(
            self._loss(data),
            align_penalty(self._penalty(data), data),
            align_bounds(self._bounds(), data),
            check_flag("fit_intercept", self.fit_intercept),
            check_flag("standardize", self.standardize),
        )
        targets = data.targets
        present = targets.present(targets.weights)
        return Posed(targets.values, targets.offset, model, self._method(), present)

    def _solve(
        self,
        data: Data,
        runner: Runner,
        start: Floats | None,
        bar: Bar | None = None,
        task: Task | None = None,
    ) -> list[LinearFit]:
        """Return one fit for each of the `_problems`."""
        whole, alpha, relax = self._pose(data), self._alpha(data), self._relax()
        weights, parts = data.targets.weights, self._problems(data)
        # Until the last output has been fitted, there is nothing to predict with.
        describe = partial(self._predictor_attributes, data) if len(parts) == 1 else None

        def solve_part(design: Design, part: int) -> LinearFit:
            posed = whole if len(parts) == 1 else whole.outputs(parts[part])
            first = None if start is None else start[parts[part]]
            fit = posed.fit(design, weights, alpha, first, fit_observer(bar, task, describe, part))
            return relax_fit(design, posed, weights, fit, relax)

        def solve(design: Design) -> list[LinearFit]:
            return [solve_part(design, part) for part in range(len(parts))]

        return runner.run(data.X, solve, self.n_jobs)
