"""What the least-squares estimators share, whether alpha is given or searched for."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from sklearn_hyflexa.estimators.validation import check_response, check_sample_weight
from sklearn_hyflexa.linear_model.base import DropIn, result_dtype
from sklearn_hyflexa.linear_model.parameters import check_shape
from sklearn_hyflexa.linear_model.problem import Problem
from sklearn_hyflexa.losses import Squared
from sklearn_hyflexa.typing import Floats


def read_response(y: Any, n_samples: int) -> tuple[Floats, bool]:
    """Return y with one row a target, and whether it came with two dimensions."""
    targets = np.array(check_response(y, n_samples).T, order="C", ndmin=2)
    return targets, np.asarray(y).ndim == 2


class Regressor(RegressorMixin, DropIn):
    """Least squares with the elastic net, on each target apart or on all of them together."""

    _is_multitask: ClassVar[bool] = False

    def predict(self, X: Any) -> Any:
        """Return ``X @ coef_.T + intercept_``."""
        return self._linear_scores(X)

    def _pose(self, X: Any, y: Any, sample_weight: Any) -> tuple[Problem, bool]:
        """Return the problem, and whether y has two dimensions."""
        X = self._begin_fit(X, y)
        n_samples, n_features = X.shape
        check_shape("precompute", getattr(self, "precompute", None), (n_features, n_features))
        targets, is_2d = read_response(y, n_samples)
        if self._is_multitask and not is_2d:
            single = type(self).__name__.removeprefix("MultiTask")
            raise ValueError(f"y must have a column for each task. For a 1-D y, use {single}.")
        is_uniform = isinstance(sample_weight, Real)
        problem = Problem(
            X=X,
            targets=targets,
            weights=None if is_uniform else check_sample_weight(sample_weight, n_samples),
            loss=Squared(),
            fit_intercept=self.fit_intercept,
            tol=self.tol,
            max_iter=self.max_iter,
            positive=getattr(self, "positive", False),
            is_multitask=self._is_multitask,
            n_jobs=getattr(self, "n_jobs", None),
        )
        return problem, is_2d

    def _solve(
        self, problem: Problem, alpha: float, l1_ratio: float, is_2d: bool, start: Floats | None
    ) -> None:
        """Fit at one alpha, and store the result in scikit-learn's shapes and types."""
        if self._is_multitask or len(problem.targets) == 1:
            fits = [problem.fit(alpha, l1_ratio, start)]
        else:
            starts = [None] * len(problem.targets) if start is None else start[:, None]
            fits = [
                replace(problem, targets=target[None]).fit(alpha, l1_ratio, first)
                for target, first in zip(problem.targets, starts, strict=True)
            ]
        dtype = result_dtype(problem.X)
        coef = np.concatenate([fit.coef for fit in fits], dtype=dtype)
        intercept = np.concatenate([fit.intercept for fit in fits], dtype=dtype)
        gaps = np.array([fit.outcome.gap for fit in fits], dtype=dtype)
        n_iters = [int(fit.outcome.n_iter) for fit in fits]

        self.coef_ = coef if self._is_multitask or len(coef) > 1 else coef[0]
        self.intercept_ = (intercept if is_2d else intercept[0]) if self.fit_intercept else 0.0
        self.dual_gap_ = gaps if len(fits) > 1 else gaps[0]
        if self._is_multitask:
            self.dual_gap_ = float(self.dual_gap_)
        self.n_iter_ = n_iters if len(fits) > 1 else n_iters[0]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = self._is_multitask
        tags.target_tags.single_output = not self._is_multitask
        return tags
