"""Logistic regression at a given C."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_hyflexa.checks import check_count
from sklearn_hyflexa.estimators.callbacks import Task, run_with_callbacks
from sklearn_hyflexa.estimators.prediction import check_entries
from sklearn_hyflexa.estimators.progress import fit_observer, progress_bar
from sklearn_hyflexa.estimators.validation import check_sample_weight
from sklearn_hyflexa.linear_model.base import result_dtype
from sklearn_hyflexa.linear_model.classification import (
    LOGISTIC_RULES,
    Classifier,
    alpha_for,
    name_penalty,
)
from sklearn_hyflexa.linear_model.parameters import Rule, warn
from sklearn_hyflexa.linear_model.problem import RUNNER
from sklearn_hyflexa.typing import Floats

if TYPE_CHECKING:
    from typing_extensions import Self


@dataclass(eq=False, repr=False)
class LogisticRegression(Classifier):
    """Takes the place of ``sklearn.linear_model.LogisticRegression``.

    Minimises, over the coefficients ``w`` and the intercept ``b``::

        C * sum(log_loss(y, X @ w + b)) + l1_ratio * |w|_1 + (1 - l1_ratio) * |w|_2^2 / 2

    With ``solver="liblinear"``, ``b / intercept_scaling`` is penalised as one more coefficient.
    Otherwise `solver` has no effect, and nor have `dual`, `random_state` and `n_jobs`.
    """

    _rules: ClassVar[dict[str, Rule]] = {
        **LOGISTIC_RULES,
        "max_iter": partial(check_count, least=0),
    }

    penalty: str | None = "deprecated"
    _: KW_ONLY
    C: float = 1.0
    l1_ratio: float | None = 0.0
    dual: bool = False
    tol: float = 1e-4
    fit_intercept: bool = True
    intercept_scaling: float = 1
    class_weight: Any = None
    random_state: Any = None
    solver: str = "lbfgs"
    max_iter: int = 100
    verbose: int = 0
    warm_start: bool = False
    n_jobs: int | None = None

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model."""
        X = self._begin_fit(X, y)
        C, l1_ratio = self._resolve_penalty()
        if self.n_jobs is not None:
            warn("'n_jobs' has no effect here, and scikit-learn deprecates it.", FutureWarning)
        sample_weight = check_sample_weight(sample_weight, X.shape[0])
        problem, _ = self._pose(X, y, sample_weight)
        alpha = alpha_for(C, problem)
        start = None if self.solver == "liblinear" else self._warm_coef(len(problem.targets))

        def describe(coef: Floats, intercept: Floats) -> dict[str, Any]:
            coef, intercept = self._read(coef, intercept)
            dtype = np.float64 if self.solver == "liblinear" else result_dtype(X)
            return {"coef_": coef.astype(dtype), "intercept_": intercept.astype(dtype)}

        if self.max_iter == 0:
            check_entries(X)  # as the solver would
            warn("Objective did not converge. max_iter=0 allows no step.", ConvergenceWarning)
            if start is None:
                zeros = np.zeros((len(problem.targets), problem.X.shape[1]))
                self.__dict__.update(describe(zeros, zeros[:, 0]))
            self.n_iter_ = np.zeros(1, dtype=np.int32)
            return self

        def solve(task: Task | None) -> None:
            with progress_bar(type(self).__name__, self.verbose, RUNNER) as bar:
                fit = problem.fit(alpha, l1_ratio, start, fit_observer(bar, task, describe))
            self.__dict__.update(describe(fit.coef, fit.intercept))
            self.n_iter_ = np.array([fit.outcome.n_iter], dtype=np.int32)

        metadata = {} if sample_weight is None else {"sample_weight": sample_weight}
        run_with_callbacks(self, RUNNER, solve, {"X": X, "y": y, "metadata": metadata})
        return self

    def _resolve_penalty(self) -> tuple[float, float]:
        """Return C and the l1 ratio, which the deprecated `penalty` overrides."""
        penalty, ratio = self.penalty, self.l1_ratio
        if penalty == "deprecated":
            if ratio is None:
                warn("'l1_ratio=None' was deprecated in scikit-learn 1.8: use 0.", FutureWarning)
            self._check_solver(None if np.isinf(self.C) else name_penalty([ratio or 0]))
            return self.C, ratio or 0.0

        warn("'penalty' was deprecated in scikit-learn 1.8: use l1_ratio and C.", FutureWarning)
        self._check_solver(penalty)
        if penalty == "elasticnet":
            if ratio is None:
                raise ValueError("penalty='elasticnet' needs an l1_ratio.")
            return self.C, ratio
        if penalty is None:
            if self.C != 1 or (ratio or 0) % 1:
                warn("Setting penalty=None will ignore the C and the l1_ratio that you passed.")
            return np.inf, 0.0
        implied = float(penalty == "l1")
        if ratio is not None and 0 < ratio < 1:
            warn(f"l1_ratio parameter is only used when penalty is 'elasticnet', not {penalty!r}.")
        elif ratio != implied:
            warn(f"Inconsistent values: penalty={penalty} with l1_ratio={ratio}, which is ignored.")
        return self.C, implied
