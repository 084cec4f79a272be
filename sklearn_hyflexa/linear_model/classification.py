"""What the two logistic estimators share."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse, special
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags, compute_class_weight
from sklearn.utils.validation import check_is_fitted

from sklearn_hyflexa.checks import check_number
from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.estimators.callbacks import CallbackSupportMixin
from sklearn_hyflexa.estimators.validation import check_labels
from sklearn_hyflexa.linear_model.base import DropIn, as_sparse, result_dtype
from sklearn_hyflexa.linear_model.parameters import (
    RULES,
    Rule,
    instance_of,
    one_of,
    positive_number,
    share,
)
from sklearn_hyflexa.linear_model.problem import Problem
from sklearn_hyflexa.losses import Logistic
from sklearn_hyflexa.losses.multinomial import Multinomial
from sklearn_hyflexa.typing import Floats, Indices

if TYPE_CHECKING:
    from typing_extensions import Self

# The penalties that each of scikit-learn's solvers takes. None is no penalty.
_PENALTIES: dict[str, tuple[str | None, ...]] = {
    **dict.fromkeys(["lbfgs", "newton-cg", "newton-cholesky", "sag"], ("l2", None)),
    "liblinear": ("l1", "l2"),
    "saga": ("l1", "l2", "elasticnet", None),
}
# The share of the weight that a class gets if it has none, which keeps its intercept finite.
_ABSENT_CLASS = 1e-9

LOGISTIC_RULES: dict[str, Rule] = {
    **RULES,
    "C": partial(check_number, ends="(]"),
    "class_weight": one_of("balanced", None, otherwise=instance_of(dict, '"balanced" or a dict')),
    "intercept_scaling": positive_number,
    "l1_ratio": one_of(None, otherwise=share),
    "penalty": one_of("l1", "l2", "elasticnet", None, "deprecated"),
    "solver": one_of(*_PENALTIES),
}


class Classifier(CallbackSupportMixin, ClassifierMixin, DropIn):
    """Logistic regression: binary for two classes, and multinomial for more."""

    def decision_function(self, X: Any) -> Any:
        """Return each class's score, or for two classes that of ``classes_[1]`` alone."""
        scores = self._linear_scores(X)
        return scores[:, 0] if scores.shape[1:] == (1,) else scores

    def predict(self, X: Any) -> Any:
        """Return the likeliest class."""
        places = class_scores(self.decision_function(X)).argmax(axis=1)
        return self.classes_[places]

    def predict_proba(self, X: Any) -> Any:
        """Return each class's probability, in the order of `classes_`."""
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return special.expit(np.column_stack([-scores, scores]))
        return special.softmax(scores, axis=1)

    def predict_log_proba(self, X: Any) -> Any:
        """Return the logarithm of each class's probability."""
        return special.log_softmax(class_scores(self.decision_function(X)), axis=1)

    def sparsify(self) -> Self:
        """Store `coef_` as a sparse matrix, and return the estimator."""
        check_is_fitted(self)
        self.coef_: Any = as_sparse(self.coef_)
        return self

    def densify(self) -> Self:
        """Store `coef_` as an array, and return the estimator."""
        check_is_fitted(self)
        if sparse.issparse(self.coef_):
            self.coef_ = self.coef_.toarray()
        return self

    def _check_solver(self, penalty: str | None) -> None:
        """Refuse what scikit-learn's solver would, so that code which runs here runs there."""
        if penalty not in (allowed := _PENALTIES[self.solver]):
            raise ValueError(
                f"solver={self.solver!r} takes the penalties {allowed}, but l1_ratio, C or penalty "
                f"ask for {penalty!r}. solver='saga' takes them all."
            )
        if self.dual and (self.solver, penalty) != ("liblinear", "l2"):
            raise ValueError("dual=True needs solver='liblinear' and the l2 penalty.")

    @property
    def _penalises_intercept(self) -> bool:
        return bool(self.solver == "liblinear" and self.fit_intercept)

    def _pose(self, X: Any, y: Any, sample_weight: Floats | None) -> tuple[Problem, Indices]:
        """Set `classes_`. Return the problem, and each sample's place among the classes."""
        classes, places = check_labels(y, X.shape[0])
        is_binary = len(classes) == 2
        if self.solver == "liblinear" and not is_binary:
            raise ValueError(
                "Only binary classification is supported by solver='liblinear'. Choose another "
                "solver, or use OneVsRestClassifier."
            )
        weights = sample_weight
        if self.class_weight is not None:
            factors = self._class_weights(classes, places, sample_weight)[places]
            weights = factors if weights is None else factors * weights
            if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
                raise ValueError("class_weight must be finite, nonnegative and not all zero.")
        X = as_matrix(X)
        if self._penalises_intercept:  # as the coefficient of one more, constant, column
            column = np.full((X.shape[0], 1), self.intercept_scaling, result_dtype(X))
            X = sparse.hstack([X, column], "csc") if sparse.issparse(X) else np.hstack([X, column])
        is_member = places == np.arange(len(classes))[:, None]
        problem = Problem(
            X=X,
            targets=2.0 * is_member[1:] - 1 if is_binary else is_member.astype(np.float64),
            weights=None if weights is None else with_every_class(weights, places),
            loss=Logistic() if is_binary else Multinomial(),
            fit_intercept=self.fit_intercept and not self._penalises_intercept,
            tol=self.tol,
            max_iter=self.max_iter,
        )
        self.classes_ = classes
        return problem, places

    def _class_weights(self, classes: Any, places: Indices, weights: Floats | None) -> Any:
        if self.class_weight == "balanced":  # scikit-learn 1.6 cannot balance weighted samples
            totals = np.bincount(places, weights)
            return np.divide(totals.mean(), totals, out=np.zeros(len(totals)), where=totals > 0)
        return compute_class_weight(self.class_weight, classes=classes, y=classes)

    def _read(self, coef: Floats, intercept: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients and the intercepts, one of which may have been a coefficient."""
        if self._penalises_intercept:
            return coef[..., :-1], self.intercept_scaling * coef[..., -1]
        return coef, intercept

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.solver != "liblinear"
        return tags


def name_penalty(l1_ratios: Any) -> str:
    """Return the name of the simplest penalty that has all of these ratios."""
    ratios = set(l1_ratios)
    return "l2" if ratios == {0} else "l1" if ratios == {1} else "elasticnet"


def alpha_for(C: float, problem: Problem) -> float:
    """Return the alpha that balances the mean loss as `C` balances the summed loss."""
    return 1 / C / float(problem.X.shape[0] if problem.weights is None else problem.weights.sum())


def class_scores(scores: Any) -> Any:
    """Return one score a class, from `decision_function`'s. The first of two classes scores 0."""
    return np.column_stack([np.zeros_like(scores), scores]) if scores.ndim == 1 else scores


def with_every_class(weights: Floats, places: Indices) -> Floats:
    """Return the weights, with a trace for each class that has none, such as one a fold lacks."""
    totals = np.bincount(places, weights)
    if totals.all():
        return weights
    traces = _ABSENT_CLASS * totals.sum() / np.bincount(places)
    return np.where(totals[places] > 0, weights, traces[places])
