"""The Lasso and the elastic net at a given alpha, for one task or several."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from sklearn.utils import Tags, metadata_routing

from sklearn_hyflexa.checks import check_count, check_flag
from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.linear_model.base import as_sparse
from sklearn_hyflexa.linear_model.parameters import RULES, Rule, array_or, one_of, warn
from sklearn_hyflexa.linear_model.path import enet_path
from sklearn_hyflexa.linear_model.problem import Problem
from sklearn_hyflexa.linear_model.regression import Regressor

if TYPE_CHECKING:
    from typing_extensions import Self


class _GivenAlpha(Regressor):
    _rules: ClassVar[dict[str, Rule]] = {
        **RULES,
        "max_iter": one_of(None, otherwise=check_count),
        "precompute": array_or(check_flag),
    }

    path = staticmethod(enet_path)

    @property
    def sparse_coef_(self) -> Any:
        """`coef_` as a sparse matrix, with one row a target."""
        return as_sparse(np.atleast_2d(self.coef_))

    def _fit(self, X: Any, y: Any, sample_weight: Any) -> Problem:
        problem, is_2d = self._pose(X, y, sample_weight)
        problem.X = as_matrix(problem.X)  # once for all the targets
        start = self._warm_coef(len(problem.targets))
        self._solve(problem, self.alpha, self.l1_ratio, is_2d, start)
        return problem

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class _SingleTask(_GivenAlpha):
    __metadata_request__fit: ClassVar = {"check_input": metadata_routing.UNUSED}

    def fit(self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True) -> Self:
        """Fit each column of y apart. The input is checked whatever `check_input` says."""
        self._fit(X, y, sample_weight)
        if self.alpha == 0:
            warn("With alpha=0, this algorithm has no penalty to apply. Use LinearRegression.")
        return self


class _MultiTask(_GivenAlpha):
    _is_multitask = True

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the columns of y together."""
        problem = self._fit(X, y, sample_weight)
        self.eps_ = problem.allowed_gap() * problem.X.shape[0]
        return self


@dataclass(eq=False, repr=False)
class ElasticNet(_SingleTask):
    """Takes the place of ``sklearn.linear_model.ElasticNet``.

    Minimises, over the coefficients ``w`` and the intercept ``b``::

        mean((y - X @ w - b)^2) / 2 + alpha * (l1_ratio * |w|_1 + (1 - l1_ratio) * |w|_2^2 / 2)

    `precompute`, `copy_X`, `random_state` and `selection` have no effect.
    """

    alpha: float = 1.0
    _: KW_ONLY
    l1_ratio: float = 0.5
    fit_intercept: bool = True
    precompute: Any = False
    max_iter: int | None = 1000
    copy_X: bool = True
    tol: float = 1e-4
    warm_start: bool = False
    positive: bool = False
    random_state: Any = None
    selection: str = "cyclic"


@dataclass(eq=False, repr=False)
class Lasso(_SingleTask):
    """Takes the place of ``sklearn.linear_model.Lasso``: an `ElasticNet` with ``l1_ratio=1``."""

    l1_ratio: ClassVar[float] = 1.0

    alpha: float = 1.0
    _: KW_ONLY
    fit_intercept: bool = True
    precompute: Any = False
    copy_X: bool = True
    max_iter: int | None = 1000
    tol: float = 1e-4
    warm_start: bool = False
    positive: bool = False
    random_state: Any = None
    selection: str = "cyclic"


@dataclass(eq=False, repr=False)
class MultiTaskElasticNet(_MultiTask):
    """Takes the place of ``sklearn.linear_model.MultiTaskElasticNet``.

    With ``W_j`` for the coefficients of feature ``j`` in all the tasks, it minimises::

        mean(|y - X @ W - b|_2^2) / 2
        + alpha * sum_j (l1_ratio * |W_j|_2 + (1 - l1_ratio) * |W_j|_2^2 / 2)

    `copy_X`, `random_state` and `selection` have no effect.
    """

    alpha: float = 1.0
    _: KW_ONLY
    l1_ratio: float = 0.5
    fit_intercept: bool = True
    copy_X: bool = True
    max_iter: int | None = 1000
    tol: float = 1e-4
    warm_start: bool = False
    random_state: Any = None
    selection: str = "cyclic"


@dataclass(eq=False, repr=False)
class MultiTaskLasso(_MultiTask):
    """Takes the place of ``sklearn.linear_model.MultiTaskLasso``.

    It is a `MultiTaskElasticNet` with ``l1_ratio=1``.
    """

    l1_ratio: ClassVar[float] = 1.0

    alpha: float = 1.0
    _: KW_ONLY
    fit_intercept: bool = True
    copy_X: bool = True
    max_iter: int | None = 1000
    tol: float = 1e-4
    warm_start: bool = False
    random_state: Any = None
    selection: str = "cyclic"
