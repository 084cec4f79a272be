"""A linear model that chooses its own alpha."""

from __future__ import annotations

import warnings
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
from sklearn_hyflexa.checks import check_flag
from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.estimators.base import warn_unconverged
from sklearn_hyflexa.estimators.callbacks import Task, run_with_callbacks
from sklearn_hyflexa.estimators.data import Data
from sklearn_hyflexa.estimators.docstrings import document
from sklearn_hyflexa.estimators.linear import LinearEstimator
from sklearn_hyflexa.estimators.path import RegularizationPath
from sklearn_hyflexa.estimators.penalized import PenalizedEstimator
from sklearn_hyflexa.estimators.tuning.folds import check_folds
from sklearn_hyflexa.estimators.tuning.routing import make_router, route
from sklearn_hyflexa.estimators.tuning.rules import resolve_rule
from sklearn_hyflexa.estimators.tuning.scorers import Scorer
from sklearn_hyflexa.estimators.tuning.search import Search
from sklearn_hyflexa.estimators.validation import check_grid, check_shares, naming_columns
from sklearn_hyflexa.typing import Floats

if TYPE_CHECKING:
    from typing_extensions import Self


@dataclass(eq=False, repr=False, kw_only=True)
class CrossValidated(LinearEstimator):
    """Scores the paths of the `_single` estimator on folds, then fits it at the chosen alpha.

    If a subclass has the parameter `l1_ratio`, that may be a list to search too.
    """

    _single: ClassVar[Any]

    alphas: Any = 100
    eps: float | None = None
    cv: Any = None
    scoring: Any = None
    rule: str = "best"
    store_cv_predictions: bool = False

    @document
    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, **params: Any
    ) -> Self:
        """Choose alpha by cross-validation, then fit the model to all the data.

        Parameters
        ----------
        $X
        $y
        $sample_weight
        $offset
        **params : dict
            ``groups``, for a splitter such as ``GroupKFold``. With metadata routing on, whatever
            the splitter and the scorer request.

        Returns
        -------
        self
            The fitted estimator.
        """
        unconverged, notes = self._search(X, y, sample_weight, offset, params)
        warn_unconverged(unconverged)
        for note in notes:
            warnings.warn(note, stacklevel=2)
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
        """Solve the model on all the data for a decreasing sequence of alphas.

        If `l1_ratio` or `relax` is a list the estimator must be fitted, and the path is that of
        the value it chose. Pass ``alphas=model.alphas_`` to follow the alphas that were scored.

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
        return self._chosen().path(
            X, y, alphas, eps, sample_weight, offset=offset, max_features=max_features
        )

    def get_metadata_routing(self) -> MetadataRouter:
        """Return how `fit` routes metadata to the splitter and the scorer.

        Returns
        -------
        MetadataRouter
            The routing.
        """
        return make_router(self)

    def _candidate(self, **choices: Any) -> PenalizedEstimator:
        """Return the single-fit estimator that has this one's parameters, but for `choices`."""
        names = {field.name for field in fields(self._single)} & vars(self).keys()
        candidate: PenalizedEstimator = self._single(
            **{name: getattr(self, name) for name in names} | choices
        )
        return candidate

    def _chosen(self) -> PenalizedEstimator:
        """Return the single-fit estimator, with the value that was chosen from each list."""
        lists = [name for name in ("l1_ratio", "relax") if np.ndim(getattr(self, name, 0))]
        if lists:
            check_is_fitted(self)
        return self._candidate(**{name: getattr(self, f"{name}_") for name in lists})

    def _search(
        self, X: Any, y: Any, sample_weight: Any, offset: Any, params: dict[str, Any], **extra: Any
    ) -> tuple[list[str | None], list[str]]:
        """Fit the estimator, and return the solver's warnings and the search's own."""
        runner = runner_for(self.backend)
        with runner.together():
            data = self._check_data(X, y, sample_weight, runner, offset, **extra)
            search, notes = self._plan(data, params, runner)
            conduct = partial(self._conduct, search, notes)
            with naming_columns(data.feature_names):
                return run_with_callbacks(self, runner, conduct, data.as_given(), search.n_trials)

    def _plan(self, data: Data, params: dict[str, Any], runner: Runner) -> tuple[Search, list[str]]:
        """Check the parameters and split the rows. Return the search, and warnings on its folds."""
        resolve_rule(self.rule)  # a mistake is better found now than after the search
        check_flag("store_cv_predictions", self.store_cv_predictions)
        routed = route(self, data.metadata(), params)
        scorer = None if self.scoring is None else Scorer(self.scoring, data.targets, routed.score)
        candidates = [self._candidate()]
        if hasattr(self, "l1_ratio"):
            ratios = check_shares("l1_ratio", self.l1_ratio)
            candidates = [self._candidate(l1_ratio=ratio) for ratio in ratios]
        relaxes, grid = check_shares("relax", self.relax), check_grid(self.alphas, self.eps)
        # Convert X once for all folds, except a dense one of which each rank reads only a part.
        if sparse.issparse(data.X) or not runner.is_collective:
            data = data._replace(X=as_matrix(data.X))

        y = data.targets.y
        splitter = check_cv(self.cv, y, classifier=is_classifier(self))
        X = data.given_X if hasattr(data.given_X, "columns") else data.X
        # An unseeded splitter shuffles differently in each process.
        splits = runner.broadcast(list(splitter.split(X, y, **routed.split)))
        folds, notes = check_folds(splits, data, partial(candidates[0]._lack, data))
        how = runner, self.n_jobs, scorer, self.store_cv_predictions
        return Search(candidates, relaxes, data, folds, *how, *grid), notes

    def _conduct(
        self, search: Search, notes: list[str], task: Task | None
    ) -> tuple[list[str | None], list[str]]:
        """Search, refit and store. Return the solver's warnings, and the others after `notes`."""
        data, runner = search.data, search.runner
        start = self._warm_coef(data)
        with self._progress_bar(runner, search.n_trials) as bar:
            findings = search.run(bar, task)
        which, step, place = findings.choose(self.rule)
        chosen = search.candidates[which]
        chosen.alpha, chosen.relax = float(findings.alphas[which, place]), search.relaxes[step]
        fits = chosen._solve(data, runner, start)
        notes = notes + search.notes(findings)

        self._store_fits(data, fits)
        self.alpha_, self.relax_, self.fold_weights_ = chosen.alpha, chosen.relax, findings.weights
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = chosen.l1_ratio
        self.alphas_ = self._by_l1_ratio(findings.alphas)
        losses, scores = (self._by_l1_ratio(findings.filled(t[:, step])) for t in findings[1:3])
        self._store_scores(data, losses, scores)
        self.__dict__.pop("cv_predictions_", None)
        if self.store_cv_predictions:
            linear_scores = search.linear_scores(which, chosen.relax, place)
            self.cv_predictions_ = self._out_of_fold(linear_scores)
        return [search.convergence_warning(place), *(fit.outcome.warning for fit in fits)], notes

    def _store_scores(self, data: Data, losses: Floats, scores: Floats) -> None:
        """Keep the scores. The `losses` are the held-out means of the model's own loss."""
        self.cv_scores_ = scores

    def _out_of_fold(self, linear_scores: Floats) -> Any:
        """Return the predictions for linear scores of one column an output, some perhaps NaN."""
        is_missing = np.isnan(linear_scores[:, 0])
        known = np.nan_to_num(linear_scores)
        predictions = self._predict_from(known[:, 0] if known.shape[1] == 1 else known)
        if is_missing.any():
            predictions = predictions.astype(float if predictions.dtype.kind in "iuf" else object)
            predictions[is_missing] = np.nan
        return predictions

    def _by_l1_ratio(self, table: Floats) -> Floats:
        """Drop the candidates' axis unless `l1_ratio` is a list."""
        return table if np.ndim(getattr(self, "l1_ratio", 0)) else table[0]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "cv_scores_" in state and "relax_" not in state:  # from version 0.1
            n_folds = self.cv_scores_.shape[-1]
            self.relax_, self.fold_weights_ = 0.0, np.full(n_folds, 1 / n_folds)
