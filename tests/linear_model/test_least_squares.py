"""The Lasso, the elastic net and their searches give what scikit-learn's do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model as theirs
from sklearn.datasets import load_diabetes

from sklearn_hyflexa import linear_model as ours
from tests.linear_model.twins import (
    TIGHT,
    assert_same,
    assert_same_fit,
    fit_both,
    needs_same_release,
    regression,
    weights,
)

pytestmark = needs_same_release
FEW = {"alphas": 8, "cv": 3}
CASES = [
    ("Lasso", None, {"alpha": 0.1}),
    ("Lasso", 1, {"alpha": 0.1, "positive": True}),
    ("Lasso", 3, {"alpha": 0.1, "fit_intercept": False}),
    ("ElasticNet", 3, {"alpha": 0.1}),
    ("ElasticNet", None, {"l1_ratio": 0, "selection": "random", "random_state": 0}),
    ("MultiTaskLasso", 1, {"alpha": 0.1}),
    ("MultiTaskElasticNet", 3, {"alpha": 0.1, "fit_intercept": False}),
    ("LassoCV", None, FEW),
    ("LassoCV", 1, FEW | {"positive": True, "fit_intercept": False}),
    ("LassoCV", None, {"alphas": [2.0, 30.0, 1.0]}),  # whose best is at its end
    ("ElasticNetCV", None, FEW | {"l1_ratio": [0.3, 0.9], "eps": 0.1}),
    ("ElasticNetCV", None, {"alphas": [0.1], "l1_ratio": [0.0, 1.0]}),
    ("MultiTaskLassoCV", 3, FEW),
    ("MultiTaskElasticNetCV", 2, FEW | {"l1_ratio": [0.3, 0.9]}),
]


@pytest.mark.parametrize(("name", "n_targets", "parameters"), CASES)
@pytest.mark.parametrize("is_plain", [True, False], ids=["plain", "sparse and weighted"])
def test_a_fit_equals_scikit_learns(name, n_targets, parameters, is_plain):
    X, y = regression(n_targets)
    X, sample_weight = (X, None) if is_plain else (sparse.csr_array(X * (X > 1)), weights(len(y)))
    our_fit, their_fit = fit_both(name, X, y, sample_weight, **parameters, **TIGHT)
    assert_same_fit(our_fit, their_fit)
    assert_same(our_fit.predict(X), their_fit.predict(X), 1e-4)


@pytest.mark.parametrize(("name", "n_targets"), [("Lasso", None), ("MultiTaskElasticNet", 2)])
@pytest.mark.parametrize("dtype", [np.float32, np.int64])
def test_only_single_precision_is_kept(name, n_targets, dtype):
    X, y = regression(n_targets)
    our_fit, their_fit = fit_both(name, X.astype(dtype), y, alpha=0.1)
    for attribute in ("coef_", "intercept_"):
        assert_same(getattr(our_fit, attribute), getattr(their_fit, attribute), 1e-2)
    assert_same(our_fit.predict(X.astype(dtype)), their_fit.predict(X.astype(dtype)), 1e-2)
    assert type(our_fit.sparse_coef_) is type(their_fit.sparse_coef_)
    assert_array_equal(our_fit.sparse_coef_.toarray(), np.atleast_2d(our_fit.coef_))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_held_out_errors_are_single_only_if_y_is_too(dtype):
    X, y = regression()
    our_fit, their_fit = fit_both("LassoCV", X.astype(np.float32), y.astype(dtype), **FEW)
    assert_same(our_fit.mse_path_, their_fit.mse_path_, 1e-2)


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("l1_ratio", [0.5, 1.0])
def test_tol_gives_no_higher_an_objective(tol, l1_ratio):
    X, y = load_diabetes(return_X_y=True)

    def objective(fit):
        penalty = l1_ratio * np.abs(fit.coef_).sum() + (1 - l1_ratio) * fit.coef_ @ fit.coef_ / 2
        return np.mean((y - fit.predict(X)) ** 2) / 2 + fit.alpha * penalty

    our_fit, their_fit = fit_both("ElasticNet", X, y, alpha=0.01, l1_ratio=l1_ratio, tol=tol)
    assert objective(our_fit) <= objective(their_fit) * (1 + 1e-12)
    assert our_fit.dual_gap_ <= tol * y.var()


@pytest.mark.parametrize("tol", [1e-2, 1e-4])
def test_tol_gives_no_worse_a_path(tol):
    X, y = load_diabetes(return_X_y=True)
    y = y - y.mean()

    def objectives(module, tol):
        alphas, coefs, _ = module.lasso_path(X, y, alphas=20, tol=tol, max_iter=100_000)
        return np.mean((X @ coefs - y[:, None]) ** 2, axis=0) / 2 + alphas * abs(coefs).sum(axis=0)

    least = objectives(theirs, 1e-12)
    assert max(objectives(ours, tol) - least) <= max(objectives(theirs, tol) - least)


def test_a_constant_target_has_the_least_grid():
    X, _ = regression()
    assert_same_fit(*fit_both("LassoCV", X, np.full(len(X), 3.0), alphas=3))


def test_no_penalty_warns_and_gives_least_squares():
    with pytest.warns(UserWarning, match="LinearRegression"):
        fit = ours.Lasso(alpha=0).fit(*regression())
    assert_allclose(fit.coef_, theirs.LinearRegression().fit(*regression()).coef_, atol=1e-4)


def test_a_warm_start_is_used_and_must_fit():
    X, y = regression()
    model = ours.Lasso(alpha=0.01, warm_start=True, tol=1e-7).fit(X[:5], y[:5])
    # Of the many ways to share a coefficient between equal columns, it keeps the one it is given.
    solution = ours.Lasso(alpha=0.01, tol=1e-7).fit(X, y).coef_
    model.coef_ = start = np.r_[0.3 * solution, 0.7 * solution]
    assert_allclose(model.set_params(tol=1e-2).fit(np.c_[X, X], y).coef_, start, atol=1e-4)
    with pytest.raises(ValueError, match="warm_start"):
        model.fit(X, y)


@pytest.mark.parametrize(
    ("name", "n_targets", "arguments"),
    [
        ("lasso_path", None, {"alphas": 6, "positive": True}),
        ("lasso_path", 2, {"alphas": [0.1, 1.0, 0.5], "return_n_iter": True}),
        ("enet_path", 1, {"alphas": 6, "l1_ratio": 0.2, "eps": 0.1}),
    ],
)
def test_a_path_equals_scikit_learns(name, n_targets, arguments):
    results = [
        getattr(m, name)(*regression(n_targets), **arguments, **TIGHT) for m in (ours, theirs)
    ]
    for place, pair in enumerate(zip(*results, strict=True)):
        assert_same(*pair, 1e-5 if place < 3 else None)


def test_a_path_takes_the_deprecated_count_and_refuses_the_unknown():
    with pytest.warns(FutureWarning, match="n_alphas"):
        assert len(ours.enet_path(*regression(), n_alphas=3)[0]) == 3
    for arguments in ({"fit_intercept": True}, {"positive": True}, {"coef_init": np.zeros(6)}):
        with pytest.raises(ValueError, match=next(iter(arguments))):
            ours.lasso_path(*regression(2), **arguments)
