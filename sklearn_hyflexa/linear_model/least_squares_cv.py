"""The Lasso and the elastic net, with alpha chosen by cross-validation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.metadata_routing import MetadataRouter

from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.linear_model.base import result_dtype
from sklearn_hyflexa.linear_model.folds import make_router, route, split, weights_on
from sklearn_hyflexa.linear_model.parameters import (
    RULES,
    Rule,
    array_or,
    check_numbers,
    is_array,
    share,
    warn,
)
from sklearn_hyflexa.linear_model.path import enet_path, lasso_path, make_grids
from sklearn_hyflexa.linear_model.problem import Problem
from sklearn_hyflexa.linear_model.regression import Regressor
from sklearn_hyflexa.paths import FoldWeights
from sklearn_hyflexa.typing import Floats

if TYPE_CHECKING:
    from typing_extensions import Self


class _SearchedAlpha(Regressor):
    _rules: ClassVar[dict[str, Rule]] = {**RULES, "l1_ratio": array_or(share)}

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Find the alpha of least held-out squared error, and fit all the data at it.

        With metadata routing on, `params` go to the splitter.
        """
        split_params, _ = route(self, "fit", sample_weight, params)
        problem, is_2d = self._pose(X, y, sample_weight)
        if is_2d and not self._is_multitask:
            if len(problem.targets) > 1:
                raise ValueError(f"y has several columns: use MultiTask{type(self).__name__}.")
            warn("y is a column vector, and is read as a 1-D array.", DataConversionWarning)
        problem.X = as_matrix(problem.X)  # once for the grid, the search and the last fit
        folds = self._folds(problem, split_params)
        ratios = check_numbers("l1_ratio", np.atleast_1d(getattr(self, "l1_ratio", 1.0)), share)
        grids = make_grids(problem, self.alphas, self.eps, ratios)
        errors = np.array(
            [self._errors(problem, folds, *pair) for pair in zip(grids, ratios, strict=True)]
        )
        which, place = divmod(int(errors.mean(axis=2).argmin()), grids.shape[1])

        self._solve(problem, grids[which, place], ratios[which], self._is_multitask, None)
        self.alpha_ = grids[which, place]
        dtype = np.result_type(result_dtype(problem.X), result_dtype(np.asarray(y)))
        self.mse_path_ = errors.squeeze().astype(dtype)
        self.alphas_ = grids[0] if len(grids) == 1 or is_array(self.alphas) else grids
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = ratios[which]
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        """Return how `fit` routes metadata to the splitter."""
        return make_router(self)

    def _folds(self, problem: Problem, split_params: dict[str, Any]) -> list[FoldWeights]:
        y = problem.targets.T if self._is_multitask else problem.targets[0]
        side = partial(weights_on, weights=problem.weights, n_samples=len(y))
        folds = split(self, problem.X, y, split_params)
        return [FoldWeights(side(train), side(test)) for train, test in folds]

    def _errors(
        self, problem: Problem, folds: list[FoldWeights], alphas: Floats, l1_ratio: float
    ) -> Floats:
        """Return the held-out squared errors, averaged over the tasks, by alpha and fold."""
        paths = problem.paths(folds, alphas, l1_ratio, self.verbose)
        losses: Floats = np.array([path.held_out for path in paths]).T
        return losses * (2 / len(problem.targets))


@dataclass(eq=False, repr=False, kw_only=True)
class LassoCV(_SearchedAlpha):
    """Takes the place of ``sklearn.linear_model.LassoCV``: a `Lasso` that chooses its alpha."""

    path = staticmethod(lasso_path)

    eps: float = 1e-3
    alphas: Any = 100
    fit_intercept: bool = True
    precompute: Any = "auto"
    max_iter: int = 1000
    tol: float = 1e-4
    copy_X: bool = True
    cv: Any = None
    verbose: int = False
    n_jobs: int | None = None
    positive: bool = False
    random_state: Any = None
    selection: str = "cyclic"


@dataclass(eq=False, repr=False, kw_only=True)
class ElasticNetCV(_SearchedAlpha):
    """Takes the place of ``sklearn.linear_model.ElasticNetCV``.

    It is an `ElasticNet` that chooses its alpha, and its `l1_ratio` if that is a list.
    """

    path = staticmethod(enet_path)

    l1_ratio: Any = 0.5
    eps: float = 1e-3
    alphas: Any = 100
    fit_intercept: bool = True
    precompute: Any = "auto"
    max_iter: int = 1000
    tol: float = 1e-4
    cv: Any = None
    copy_X: bool = True
    verbose: int = 0
    n_jobs: int | None = None
    positive: bool = False
    random_state: Any = None
    selection: str = "cyclic"


@dataclass(eq=False, repr=False, kw_only=True)
class MultiTaskLassoCV(_SearchedAlpha):
    """Takes the place of ``sklearn.linear_model.MultiTaskLassoCV``.

    It is a `MultiTaskLasso` that chooses its alpha.
    """

    _is_multitask = True
    path = staticmethod(lasso_path)

    eps: float = 1e-3
    alphas: Any = 100
    fit_intercept: bool = True
    max_iter: int = 1000
    tol: float = 1e-4
    copy_X: bool = True
    cv: Any = None
    verbose: int = False
    n_jobs: int | None = None
    random_state: Any = None
    selection: str = "cyclic"


@dataclass(eq=False, repr=False, kw_only=True)
class MultiTaskElasticNetCV(_SearchedAlpha):
    """Takes the place of ``sklearn.linear_model.MultiTaskElasticNetCV``.

    It is a `MultiTaskElasticNet` that chooses its alpha, and its `l1_ratio` if that is a list.
    """

    _is_multitask = True
    path = staticmethod(enet_path)

    l1_ratio: Any = 0.5
    eps: float = 1e-3
    alphas: Any = 100
    fit_intercept: bool = True
    max_iter: int = 1000
    tol: float = 1e-4
    cv: Any = None
    copy_X: bool = True
    verbose: int = 0
    n_jobs: int | None = None
    random_state: Any = None
    selection: str = "cyclic"
