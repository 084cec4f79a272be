"""Logistic regression, with C and the l1 ratio chosen by cross-validation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from sklearn.metrics import get_scorer
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping

from sklearn_hyflexa.checks import check_flag
from sklearn_hyflexa.estimators.validation import check_sample_weight
from sklearn_hyflexa.linear_model.classification import (
    LOGISTIC_RULES,
    Classifier,
    alpha_for,
    name_penalty,
    with_every_class,
)
from sklearn_hyflexa.linear_model.folds import make_router, route, split, weights_on
from sklearn_hyflexa.linear_model.parameters import (
    Rule,
    array_or,
    check_numbers,
    count_or_array,
    is_array,
    one_of,
    share,
    warn,
)
from sklearn_hyflexa.linear_model.problem import Problem
from sklearn_hyflexa.linear_model.scoring import Scoring, check_scoring
from sklearn_hyflexa.paths import FoldWeights
from sklearn_hyflexa.typing import Floats, Indices

if TYPE_CHECKING:
    from typing_extensions import Self

_CHANGING_DEFAULTS = {
    "l1_ratios": "The default value for l1_ratios will change in scikit-learn: pass (0,).",
    "scoring": "The default value of the parameter 'scoring' will change in scikit-learn: "
    "pass 'accuracy' to keep it.",
    "use_legacy_attributes": "The fitted attributes of LogisticRegressionCV take other shapes "
    "once scikit-learn's default for use_legacy_attributes is False: pass True to keep them.",
}


@dataclass(eq=False, repr=False, kw_only=True)
class LogisticRegressionCV(Classifier):
    """Takes the place of ``sklearn.linear_model.LogisticRegressionCV``.

    It is a `LogisticRegression` that chooses its C, and its ratio among the `l1_ratios`.
    """

    _rules: ClassVar[dict[str, Rule]] = {
        **LOGISTIC_RULES,
        "Cs": count_or_array,
        "l1_ratios": array_or(one_of("warn", None)),
        "penalty": one_of("l1", "l2", "elasticnet", "deprecated"),
        "scoring": check_scoring,
        "use_legacy_attributes": one_of("warn", otherwise=check_flag),
    }
    __metadata_request__score: ClassVar = {"sample_weight": UNUSED}  # it is the scorer's

    Cs: Any = 10
    l1_ratios: Any = "warn"
    fit_intercept: bool = True
    cv: Any = None
    dual: bool = False
    penalty: str = "deprecated"
    scoring: Any = "warn"
    solver: str = "lbfgs"
    tol: float = 1e-4
    max_iter: int = 100
    class_weight: Any = None
    n_jobs: int | None = None
    verbose: int = 0
    refit: bool = True
    intercept_scaling: float = 1.0
    random_state: Any = None
    use_legacy_attributes: Any = "warn"

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Score each C and ratio on each fold, and keep the best.

        With metadata routing on, `params` go to the splitter and the scorer.
        """
        X = self._begin_fit(X, y)
        sample_weight = check_sample_weight(sample_weight, X.shape[0])
        split_params, score_params = route(self, "fit", sample_weight, params)
        self._warn_of_changes()
        ratios, Cs = self._resolve_ratios(), self._resolve_Cs()
        problem, places = self._pose(X, y, sample_weight)
        problem.n_jobs = self.n_jobs
        if isinstance(self.class_weight, dict) and self.class_weight.keys() - set(self.classes_):
            raise ValueError(f"class_weight has keys that are not in the classes {self.classes_}.")
        folds = split(self, X, self.classes_[places], split_params)

        coefs, intercepts, n_iters = self._search(problem, places, folds, ratios, Cs)
        scoring = Scoring(self, X, places, sample_weight, score_params)
        scores = np.array(
            [scoring.on(test, coefs[k], intercepts[k], Cs) for k, (_, test) in enumerate(folds)]
        )
        C, ratio = self._choose(problem, coefs, intercepts, scores, ratios, Cs)
        if self.fit_intercept:
            coefs = np.concatenate([coefs, intercepts[..., None]], axis=-1)
        self.Cs_, self.C_, self.l1_ratio_ = Cs, C, ratio
        self.l1_ratios_ = np.asarray(self.l1_ratios if is_array(self.l1_ratios) else [None])
        self.coefs_paths_, self.scores_, self.n_iter_ = coefs, scores, n_iters
        if self.use_legacy_attributes:
            self._use_legacy_layout()
        return self

    def score(self, X: Any, y: Any, sample_weight: Any = None, **score_params: Any) -> Any:
        """Return what `scoring` says of the model, which by default is its accuracy."""
        _, arguments = route(self, "score", sample_weight, score_params)
        return self._scorer()(self, X, y, **arguments)

    def get_metadata_routing(self) -> MetadataRouter:
        """Return how `fit` and `score` route metadata to the splitter and the scorer."""
        mapping = MethodMapping().add(caller="fit", callee="score")
        mapping.add(caller="score", callee="score")
        return make_router(self).add(scorer=self._scorer(), method_mapping=mapping)

    def _scorer(self) -> Any:
        return get_scorer("accuracy" if self.scoring in ("warn", None) else self.scoring)

    def _warn_of_changes(self) -> None:
        for name, message in _CHANGING_DEFAULTS.items():
            if isinstance(value := getattr(self, name), str) and value == "warn":
                warn(message, FutureWarning)
        if self.penalty != "deprecated":
            warn("'penalty' was deprecated in scikit-learn 1.8: use l1_ratios.", FutureWarning)
        elif self.l1_ratios is None:
            warn("'l1_ratios=None' was deprecated in scikit-learn 1.8: use (0,).", FutureWarning)

    def _resolve_ratios(self) -> Floats:
        """Return the l1 ratios, which the deprecated `penalty` overrides."""
        is_given = is_array(self.l1_ratios)
        ratios = check_numbers("l1_ratios", self.l1_ratios, share) if is_given else np.zeros(1)
        self._check_solver(name_penalty(ratios) if self.penalty == "deprecated" else self.penalty)
        if self.penalty == "elasticnet" and not is_given:
            raise ValueError("penalty='elasticnet' needs l1_ratios.")
        if self.penalty in ("l1", "l2"):
            if is_given:
                warn("l1_ratios parameter is only used with penalty='elasticnet'.")
            ratios[:] = self.penalty == "l1"
        return ratios

    def _resolve_Cs(self) -> Floats:
        if is_array(self.Cs):
            return check_numbers("Cs", self.Cs, LOGISTIC_RULES["C"])
        return np.logspace(-4, 4, self.Cs)

    def _search(
        self,
        problem: Problem,
        places: Indices,
        folds: list[tuple[Indices, Indices]],
        ratios: Floats,
        Cs: Floats,
    ) -> tuple[Floats, Floats, Any]:
        """Return the coefficients, intercepts and iterations, by fold, ratio and C."""
        trains = [weights_on(train, problem.weights, len(places)) for train, _ in folds]
        totals, order = np.sum(trains, axis=1), np.argsort(Cs)
        shape = len(folds), len(ratios), len(Cs), len(problem.targets)
        coefs, intercepts = np.empty((*shape, self.n_features_in_)), np.empty(shape)
        n_iters = np.empty(shape[:3], dtype=np.int32)
        # C weighs a sum of losses, so only folds of equal weight share their alphas, and a batch.
        for total in np.unique(totals):
            (members,), alphas = np.nonzero(totals == total), 1 / Cs[order] / total
            batch = [FoldWeights(with_every_class(trains[k], places)) for k in members]
            for which, ratio in enumerate(ratios):
                paths = problem.paths(batch, alphas, ratio, self.verbose)
                for k, path in zip(members, paths, strict=True):
                    coef, at = path.coefs.toarray().reshape(*shape[2:], -1), (k, which, order)
                    coefs[at], intercepts[at] = self._read(coef, path.intercepts)
                    n_iters[at] = path.n_iters
        return coefs, intercepts, n_iters

    def _choose(
        self,
        problem: Problem,
        coefs: Floats,
        intercepts: Floats,
        scores: Floats,
        ratios: Floats,
        Cs: Floats,
    ) -> tuple[float, float]:
        """Set `coef_` and `intercept_`, and return C and the ratio. Ties go to the earlier C."""
        table = scores.swapaxes(1, 2).reshape(len(scores), -1)
        best = table.sum(axis=0, keepdims=True) if self.refit else table
        place, which = np.divmod(best.argmax(axis=1), len(ratios))
        C, ratio = float(Cs[place].mean()), float(ratios[which].mean())
        if self.refit:
            fit = problem.fit(alpha_for(C, problem), ratio)
            self.coef_, self.intercept_ = self._read(fit.coef, fit.intercept)
        else:
            at = np.arange(len(scores)), which, place
            self.coef_, self.intercept_ = coefs[at].mean(axis=0), intercepts[at].mean(axis=0)
        return C, ratio

    def _use_legacy_layout(self) -> None:
        """Index the results by class, fold, C and, if `l1_ratios` is given, ratio."""
        labels = self.classes_[-len(self.coef_) :]
        kept = slice(None) if is_array(self.l1_ratios) else 0
        coefs, scores, n_iters = (
            table.swapaxes(1, 2)[:, :, kept]
            for table in (self.coefs_paths_, self.scores_, self.n_iter_)
        )
        is_unset = self.refit and not is_array(self.l1_ratios)
        self.__dict__.update(
            C_=np.full(len(labels), self.C_),
            l1_ratio_=np.full(len(labels), None if is_unset else self.l1_ratio_),
            coefs_paths_=dict(zip(labels, np.moveaxis(coefs, -2, 0), strict=True)),
            scores_={label: scores.copy() for label in labels},
            n_iter_=n_iters[None],
        )
