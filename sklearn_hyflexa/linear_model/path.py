"""The paths of the Lasso and the elastic net, without an intercept."""

from __future__ import annotations

from typing import Any

import numpy as np

from sklearn_hyflexa.checks import check_count, check_flag
from sklearn_hyflexa.designs.storage import as_matrix
from sklearn_hyflexa.linear_model.base import check_local_matrix, result_dtype
from sklearn_hyflexa.linear_model.parameters import (
    RULES,
    check_numbers,
    check_parameters,
    check_shape,
    count_or_array,
    is_array,
    one_of,
    warn,
)
from sklearn_hyflexa.linear_model.problem import Problem
from sklearn_hyflexa.linear_model.regression import read_response
from sklearn_hyflexa.losses import Squared
from sklearn_hyflexa.paths import FoldWeights
from sklearn_hyflexa.typing import Floats

_RULES = {
    **RULES,
    **dict.fromkeys(["check_input", "do_screening", "return_n_iter"], check_flag),
    "alphas": one_of("warn", None, otherwise=count_or_array),
    "n_alphas": one_of("deprecated", otherwise=check_count),
}
_PARAMS = {"do_screening", "max_iter", "random_state", "selection", "tol"}


def enet_path(
    X: Any,
    y: Any,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: Any = "deprecated",
    alphas: Any = "warn",
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    **params: Any,
) -> tuple[Any, ...]:
    """Takes the place of ``sklearn.linear_model.enet_path``.

    It solves an `ElasticNet`, or for a 2-D y a `MultiTaskElasticNet`, at each alpha and without an
    intercept. `params` may hold `tol` and `max_iter`. `precompute`, `Xy`, `copy_X`, `coef_init`
    and `check_input` have no effect.

    Returns
    -------
    alphas : ndarray of shape (n_alphas,)
        The alphas, in decreasing order.
    coefs : ndarray of shape (n_features, n_alphas) or (n_targets, n_features, n_alphas)
        The coefficients.
    dual_gaps : ndarray of shape (n_alphas,)
        Bounds on how far each objective is above its minimum.
    n_iters : list of int
        The iterations spent on each alpha; only if `return_n_iter` is true.
    """
    check_parameters("the path", locals() | params, _RULES)
    if unknown := sorted(params.keys() - _PARAMS):
        raise ValueError(f"Unexpected parameters in params: {unknown}. Known: {sorted(_PARAMS)}.")
    X = check_local_matrix(X)
    n_samples, n_features = X.shape
    targets, is_2d = read_response(y, n_samples)
    if is_2d and positive:
        raise ValueError("positive=True needs a 1-D y.")
    shape = (len(targets), n_features) if is_2d else (n_features,)
    check_shape("precompute", precompute, (n_features, n_features))
    check_shape("Xy", Xy, shape[::-1])
    check_shape("coef_init", coef_init, shape)

    problem = Problem(
        X=as_matrix(X),
        targets=targets,
        weights=None,
        loss=Squared(),
        fit_intercept=False,
        tol=params.get("tol", 1e-4),
        max_iter=params.get("max_iter", 1000),
        positive=positive,
        is_multitask=is_2d,
    )
    (grid,) = make_grids(problem, _resolve_alphas(alphas, n_alphas), eps, np.array([l1_ratio]))
    (path,) = problem.paths([FoldWeights(None)], grid, l1_ratio, verbose)
    coefs = path.coefs.toarray().astype(result_dtype(X), copy=False).T.reshape(*shape, -1)
    result = grid, coefs, path.gaps
    return (*result, path.n_iters.tolist()) if return_n_iter else result


def lasso_path(
    X: Any,
    y: Any,
    *,
    eps: float = 1e-3,
    n_alphas: Any = "deprecated",
    alphas: Any = "warn",
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    **params: Any,
) -> tuple[Any, ...]:
    """Takes the place of ``sklearn.linear_model.lasso_path``: `enet_path` with ``l1_ratio=1``."""
    arguments = {name: value for name, value in locals().items() if name != "params"}
    return enet_path(**arguments, l1_ratio=1.0, **params)


def make_grids(problem: Problem, alphas: Any, eps: float, l1_ratios: Floats) -> Floats:
    """Return a row of falling alphas for each ratio, from a list of alphas or their number."""
    if not is_array(alphas):
        return problem.grids(alphas, eps, l1_ratios)
    return np.tile(np.sort(check_numbers("alphas", alphas))[::-1], (len(l1_ratios), 1))


def _resolve_alphas(alphas: Any, n_alphas: Any) -> Any:
    """Return the alphas, or their number, from either of scikit-learn's spellings."""
    has_count = not isinstance(n_alphas, str)
    if has_count:
        warn(
            "'n_alphas' was deprecated in 1.9 and will be removed in 1.11 of scikit-learn.",
            FutureWarning,
        )
    if alphas is None:
        warn(
            "'alphas=None' is deprecated and will be removed in 1.11 of scikit-learn.",
            FutureWarning,
        )
    if alphas is None or isinstance(alphas, str):
        return n_alphas if has_count else 100
    return alphas
