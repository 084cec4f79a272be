"""A linear model that chooses its own alpha."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter
from sklearn.utils.validation import check_is_fitted

from sklearn_hyflexa.backends import runner_for
from sklearn_hyflexa.backends.base import Runner
from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.estimators.base import warn_unconverged
from sklearn_hyflexa.estimators.callbacks import Task, run_with_callbacks
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.linear import LinearEstimator
from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.estimators.tuning.folds import Fold, check_folds
from sklearn_hyflexa.estimators.tuning.routing import Routed, make_router, resolve_scorer, route
from sklearn_hyflexa.estimators.tuning.rules import resolve_rule
from sklearn_hyflexa.estimators.tuning.search import Findings, Search
from sklearn_hyflexa.estimators.validation import check_grid
from sklearn_hyflexa.typing import Floats

if TYPE_CHECKING:
    from typing_extensions import Self


@dataclass(eq=False, repr=False, kw_only=True)
class CrossValidated(LinearEstimator):
    """Scores the paths of the `_single` estimator on folds, then fits it at the chosen alpha."""

    _single: ClassVar[Any]

    alphas: Any = 100
    eps: float | None = None
    l1_ratio: Any = 1.0
    cv: Any = None
    scoring: Any = None
    rule: str = "best"

    @document
    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Choose alpha by cross-validation, then fit the model to all the data.

        Parameters
        ----------
        $X
        $y
        $sample_weight
        **params : dict
            ``groups``, for a splitter such as ``GroupKFold``. With metadata routing on, whatever
            the splitter and the scorer request.

        Returns
        -------
        self
            The fitted estimator.
        """
        runner = runner_for(self.backend)
        with runner.together():
            data = self._check_data(X, y, sample_weight, runner)
            search = self._plan(data, route(self, data.sample_weight, params), runner)
            warnings = run_with_callbacks(
                self, runner, partial(self._conduct, search), data.as_given(), search.n_trials
            )
        warn_unconverged(warnings)
        return self

    @document
    def path(
        self, X: Any, y: Any, alphas: Any = 100, eps: float | None = None, sample_weight: Any = None
    ) -> RegularizationPath:
        """Solve the model on all the data for a decreasing sequence of alphas.

        If `l1_ratio` is a list the estimator must be fitted, and the path is that of `l1_ratio_`.
        Pass ``alphas=model.alphas_`` to follow the alphas that were scored.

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
        l1_ratio = self.l1_ratio
        if np.ndim(l1_ratio):
            check_is_fitted(self)
            l1_ratio = self.l1_ratio_
        return self._candidate(l1_ratio).path(X, y, alphas, eps, sample_weight)

    def get_metadata_routing(self) -> MetadataRouter:
        """Return how `fit` routes metadata to the splitter and the scorer.

        Returns
        -------
        MetadataRouter
            The routing.
        """
        return make_router(self)

    def _candidate(self, l1_ratio: float) -> PenalizedEstimator:
        """Return the single-fit estimator that has this one's parameters."""
        names = {field.name for field in fields(self._single)} & vars(self).keys()
        parameters = {name: getattr(self, name) for name in names} | {"l1_ratio": l1_ratio}
        candidate: PenalizedEstimator = self._single(**parameters)
        return candidate

    def _plan(self, data: Data, routed: Routed, runner: Runner) -> Search:
        resolve_rule(self.rule)  # a mistake is better found now than after the search
        resolve_scorer(self.scoring)
        ratios = list(self.l1_ratio) if np.ndim(self.l1_ratio) else [self.l1_ratio]
        if not ratios:
            raise ValueError("l1_ratio must be a number or a list of them, but is empty.")
        candidates = [self._candidate(check_number("l1_ratio", r, 0, 1, "[]")) for r in ratios]
        alphas, eps = check_grid(self.alphas, self.eps)
        # Convert X once for all folds, except a dense one of which each rank reads only a part.
        if sparse.issparse(data.X) or not runner.is_collective:
            data = data._replace(X=as_matrix(data.X))
        folds = self._folds(data, routed, runner)
        return Search(
            candidates, data, folds, alphas, eps, self.scoring, routed, runner, self.n_jobs
        )

    def _folds(self, data: Data, routed: Routed, runner: Runner) -> list[Fold]:
        y = data.targets.y
        splitter = check_cv(self.cv, y, classifier=is_classifier(self))
        X = data.X if data.feature_names is None else data.given_X
        # An unseeded splitter shuffles differently in each process.
        return check_folds(runner.broadcast(list(splitter.split(X, y, **routed.split))), data)

    def _conduct(self, search: Search, task: Task | None) -> list[str | None]:
        """Search, refit and store; return the warnings."""
        data, runner = search.data, search.runner
        start = self._warm_coef(data)
        with self._progress_bar(runner, search.n_trials) as bar:
            findings = runner.broadcast(search.run(bar, task))  # a scorer may differ in rounding
        which, place = resolve_rule(self.rule)(findings.scores)
        chosen = search.candidates[which].set_params(alpha=float(findings.alphas[which, place]))
        fits = chosen._solve(data, runner, start)
        self._store_fits(data, fits)
        self.alpha_, self.l1_ratio_ = chosen.alpha, chosen.l1_ratio
        self._store_findings(data, findings)
        return [findings.warning, *(fit.outcome.warning for fit in fits)]

    def _store_findings(self, data: Data, findings: Findings) -> None:
        self.alphas_ = self._by_l1_ratio(findings.alphas)
        self.cv_scores_ = self._by_l1_ratio(findings.scores)

    def _by_l1_ratio(self, table: Floats) -> Floats:
        """Drop the candidates' axis unless `l1_ratio` is a list."""
        return table if np.ndim(self.l1_ratio) else table[0]
