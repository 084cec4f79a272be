"""The relaxed fit, against least squares and the conditions for a minimum on the support."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import nnls
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_val_score

from sklearn_hyflexa import (
    HyFLEXAGroupLasso,
    HyFLEXALasso,
    HyFLEXALassoCV,
    HyFLEXALogistic,
    HyFLEXALogisticCV,
    HyFLEXARegressor,
)
from tests.estimators.catalogue import SHORT_GRID, TIGHT


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("relax", [0.25, 1])
@pytest.mark.parametrize(
    "model",
    [
        HyFLEXALasso(0.4, l1_ratio=0.8, standardize=True),
        HyFLEXAGroupLasso(0.5, groups=2),
        HyFLEXARegressor(0.3, penalty="scad"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_it_mixes_the_fit_with_least_squares(two_targets, sample_weight, model, relax, store):
    X, Y = two_targets
    plain = clone(model).set_params(tol=1e-10).fit(store(X), Y, sample_weight)
    relaxed = clone(plain).set_params(relax=relax).fit(store(X), Y, sample_weight)
    assert_array_equal(relaxed.coef_ != 0, plain.coef_ != 0)
    assert_array_equal(relaxed.objective_, plain.objective_)
    for target, used in enumerate(plain.coef_ != 0):
        assert 0 < used.sum() < 12
        refit = LinearRegression().fit(X[:, used], Y[:, target], sample_weight).predict(X[:, used])
        expected = (1 - relax) * plain.predict(X)[:, target] + relax * refit
        assert_allclose(relaxed.predict(X)[:, target], expected, atol=1e-4)


def test_the_refit_keeps_the_bounds(regression):
    X, y = regression
    model = HyFLEXALasso(0.01, positive=True, l1_ratio=0, fit_intercept=False, tol=TIGHT)
    used = model.fit(X, y).coef_ > 0
    coef = model.set_params(relax=1).fit(X, y).coef_
    assert_allclose(coef[used], nnls(X[:, used], y)[0], atol=1e-4)


@pytest.mark.parametrize("groups", [None, 1])
@pytest.mark.parametrize("problem", ["two_classes", "three_classes"])
def test_a_logistic_refit_has_no_gradient_on_the_support(request, problem, groups):
    X, y = request.getfixturevalue(problem)
    model = HyFLEXALogistic(alpha=0.1, groups=groups, tol=TIGHT)
    support = model.fit(X, y).coef_ != 0
    model.set_params(relax=1).fit(X, y)
    residuals = (model.predict_proba(X) - np.eye(y.max() + 1)[y])[:, -len(support) :]
    assert_array_equal(model.coef_ != 0, support)
    assert_allclose((residuals.T @ X)[support], 0, atol=1e-4)
    assert_allclose(residuals.sum(axis=0), 0, atol=1e-4)


def test_a_relaxed_path_holds_the_relaxed_fits(regression):
    model = HyFLEXALasso(relax=0.7, tol=TIGHT)
    path = model.path(*regression, alphas=12, eps=0.02)
    for alpha, coef, intercept in zip(path.alphas, path.coefs, path.intercepts, strict=True):
        model.set_params(alpha=alpha).fit(*regression)
        assert_allclose([*coef, intercept], [*model.coef_, model.intercept_], atol=1e-4)


@SHORT_GRID
@pytest.mark.parametrize(
    ("search", "single", "problem", "scoring", "oracle"),
    [
        (HyFLEXALassoCV, HyFLEXALasso, "regression", None, "neg_mean_squared_error"),
        (HyFLEXALassoCV, HyFLEXALasso, "regression", "r2", "r2"),
        (HyFLEXALogisticCV, HyFLEXALogistic, "two_classes", None, "neg_log_loss"),
    ],
)
def test_a_search_chooses_relax_too(request, search, single, problem, scoring, oracle):
    X, y = request.getfixturevalue(problem)
    alphas, relaxes, options = [0.2, 0.12], [0, 1, 0.5], {"cv": KFold(3), "scoring": oracle}
    singles = [[single(alpha=a, relax=r, tol=TIGHT) for a in alphas] for r in relaxes]
    table = np.array([[cross_val_score(m, X, y, **options) for m in row] for row in singles])
    step, place = np.unravel_index(table.mean(axis=2).argmax(), (3, 2))

    model = search(alphas=alphas, relax=relaxes, cv=KFold(3), scoring=scoring, tol=TIGHT).fit(X, y)
    assert (model.relax_, model.alpha_) == (relaxes[step], alphas[place])
    assert model.relax_ > 0
    assert_allclose(model.cv_scores_, table[step], atol=1e-4)
    assert_array_equal(model.coef_, singles[step][place].fit(X, y).coef_)
    assert_allclose(model.path(X, y, [model.alpha_]).coefs, np.atleast_2d(model.coef_), atol=1e-4)


@pytest.mark.parametrize("relax", [-0.1, 2, [], [0, 2], "yes", None], ids=str)
@pytest.mark.parametrize("cls", [HyFLEXALasso, HyFLEXALassoCV])
def test_a_bad_relax_is_refused(regression, cls, relax):
    with pytest.raises(ValueError, match="relax"):
        cls(relax=relax).fit(*regression)
