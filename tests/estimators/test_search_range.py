"""A search finds the best alpha wherever it lies, or says that its grid has cut that off."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_breast_cancer, load_diabetes, load_wine, make_regression
from sklearn.linear_model import lars_path
from sklearn.model_selection import KFold, cross_val_score
from sklearn.preprocessing import scale

from sklearn_hyflexa import (
    HyFLEXAGroupLassoCV,
    HyFLEXALasso,
    HyFLEXALassoCV,
    HyFLEXALogisticCV,
    HyFLEXARegressorCV,
)
from sklearn_hyflexa.penalties import Penalty
from tests.estimators.catalogue import SHORT_GRID

FOLDS = KFold(3)
SCALES = {
    "even": lambda rng, p: np.ones(p),
    "small": lambda rng, p: np.full(p, 1e-4),
    "mixed": lambda rng, p: 10 ** rng.uniform(-2, 2, p),
    "large noise": lambda rng, p: np.append(np.ones(p - 1), 1e5),
    "large signal": lambda rng, p: np.append(1e5, np.ones(p - 1)),
}


def draw(seed, shape, scales, noise, common=0):
    rng = np.random.default_rng(seed)
    Z = rng.standard_normal(shape) + common * rng.standard_normal((shape[0], 1))
    y = Z[:, :4] @ [2, -1, 1, 0.5] + noise * rng.standard_normal(len(Z))
    return Z * SCALES[scales](rng, shape[1]), y


def ridge_coefs(X, y, alphas):
    left, values, right = np.linalg.svd(X, full_matrices=False)
    return (values / (values**2 + len(y) * alphas[:, None]) * (y @ left)) @ right


def lasso_coefs(X, y, alphas):
    unit = 1e6 / np.abs(y @ X).min()  # LARS stops at an alpha that is small in absolute terms
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it complains once it interpolates
        knots, _, coefs = lars_path(X, y * unit, method="lasso")
    return np.array([np.interp(-alphas * unit, -knots, row) for row in coefs]).T / unit


def least_error(solve, X, y):
    """The least cross-validated error over thirty powers of ten."""
    errors = []
    for train, test in FOLDS.split(X):
        centred, response = X - X[train].mean(axis=0), y - y[train].mean()
        coefs = solve(centred[train], response[train], np.logspace(15, -15, 301))
        errors.append(np.mean((coefs @ centred[test].T - response[test]) ** 2, axis=1))
    return np.mean(errors, axis=0).min()


@pytest.mark.parametrize("noise", [0.01, 1])
@pytest.mark.parametrize("scales", SCALES)
@pytest.mark.parametrize("shape", [(90, 10), (45, 50)], ids=["tall", "wide"])
@pytest.mark.parametrize(
    ("l1_ratio", "solve"), [(1, lasso_coefs), (0, ridge_coefs)], ids=["lasso", "ridge"]
)
def test_the_default_grid_does_as_well_as_a_far_wider_one(l1_ratio, solve, shape, scales, noise):
    X, y = draw(0, shape, scales, noise)
    model = HyFLEXALassoCV(l1_ratio=l1_ratio, cv=FOLDS).fit(X, y)
    assert model.mse_path_.mean(axis=1).min() < 1.05 * least_error(solve, X, y)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scales", ["even", "large noise", "large signal"])
def test_a_level_stretch_after_a_common_factor_is_not_the_end(scales, seed):
    X, y = draw(seed, (45, 50), scales, 0.1, common=10)
    model = HyFLEXALassoCV(cv=FOLDS).fit(X, y)
    assert model.mse_path_.mean(axis=1).min() < 1.05 * least_error(lasso_coefs, X, y)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("l1_ratio", [0, 1e-12, 1e-3, 0.05, 0.5])
def test_neither_the_ratio_nor_the_unit_of_y_spoils_the_search(l1_ratio, unit):
    X, y = draw(1, (90, 10), "even", 1)
    model = HyFLEXALassoCV(l1_ratio=l1_ratio, alphas=30, cv=FOLDS).fit(X, y * unit)
    assert model.mse_path_.mean(axis=1).min() < 1.05 * unit**2 * least_error(ridge_coefs, X, y)


@pytest.mark.parametrize("cls", [HyFLEXALassoCV, HyFLEXAGroupLassoCV])
def test_a_ridge_on_diabetes_scores_as_scikit_learns(cls):
    scores = cross_val_score(cls(l1_ratio=0), *load_diabetes(return_X_y=True), cv=3)
    assert scores.mean() == pytest.approx(0.49, abs=0.005)


def test_a_ridge_path_runs_from_almost_nothing_to_least_squares():
    X, y = draw(0, (90, 10), "small", 1)
    sizes = np.linalg.norm(HyFLEXALasso(l1_ratio=0).path(X, y, alphas=5).coefs, axis=1)
    least_squares = np.linalg.lstsq(X - X.mean(axis=0), y, rcond=None)[0]
    assert_allclose(sizes[[0, -1]] / np.linalg.norm(least_squares), [0, 1], atol=0.03)


def test_a_logistic_ridge_finds_its_range():
    X, y = load_breast_cancer(return_X_y=True)
    model = HyFLEXALogisticCV(l1_ratio=0, alphas=30).fit(scale(X), y)
    assert -model.cv_scores_.mean(axis=1).max() == pytest.approx(0.078, abs=0.002)


@pytest.mark.parametrize(("scoring", "least"), [(None, -0.096), ("accuracy", 0.95)])
def test_one_large_column_does_not_end_a_logistic_search(scoring, least):
    model = HyFLEXALogisticCV(alphas=13, scoring=scoring).fit(*load_wine(return_X_y=True))
    assert model.cv_scores_.mean(axis=1).max() > least


@pytest.fixture
def quiet():
    return make_regression(600, 200, n_informative=10, noise=1, random_state=0)


def test_a_search_goes_on_while_its_last_alpha_is_the_best(quiet):
    X, y = quiet
    model = HyFLEXALassoCV().fit(X[:100], y[:100])
    assert np.mean((model.predict(X[100:]) - y[100:]) ** 2) == pytest.approx(1.49, abs=0.05)
    assert_allclose(model.alphas_[:100], HyFLEXALasso().path(X[:100], y[:100]).alphas)
    assert model.mse_path_.shape == (len(model.alphas_), 5)


def test_a_longer_grid_keeps_the_tables_whole(quiet):
    X, y = (part[:100] for part in quiet)
    model = HyFLEXALassoCV(alphas=10, l1_ratio=[0, 1], tol=1e-8).fit(X, y)
    assert model.alphas_.shape[1] > 10
    assert (np.diff(model.alphas_) < 0).all()
    given = HyFLEXALassoCV(alphas=model.alphas_[1], tol=1e-8).fit(X, y)
    assert_allclose(model.mse_path_[1], given.mse_path_, rtol=1e-2)


@pytest.mark.parametrize(
    "grid",
    [{"alphas": 3, "eps": 0.01}, {"alphas": [30, 10, 3]}, {"alphas": [30, 10, 3], "scoring": "r2"}],
)
def test_the_callers_grid_is_obeyed_with_a_warning(quiet, grid):
    with pytest.warns(UserWarning, match="smallest alpha") as caught:
        model = HyFLEXALassoCV(**grid).fit(quiet[0][:100], quiet[1][:100])
    assert caught[0].filename == __file__
    assert len(model.alphas_) == 3
    assert model.alpha_ == model.alphas_[-1]


@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_a_grid_that_starts_too_low_is_pointed_out(l1_ratio):
    with pytest.warns(UserWarning, match="largest alpha"):
        HyFLEXALassoCV(alphas=[0.03, 0.01], l1_ratio=l1_ratio).fit(*draw(0, (45, 30), "even", 3))


def test_a_grid_whose_best_model_is_the_null_one_is_not(regression):
    y = np.random.default_rng(0).standard_normal(60)
    model = HyFLEXALassoCV(alphas=5, eps=0.01).fit(regression[0], y)
    assert model.alpha_ == model.alphas_[0]


class Ridge(Penalty):
    """Has no dual norm, and so no alpha at which it gives zero."""

    def value(self, coef):
        return np.sum(coef**2) / 2

    def prox(self, coef, step):
        return coef / (1 + step)


@pytest.mark.parametrize("unit", [1e-4, 1e3])
def test_a_users_penalty_gets_a_grid_too(unit):
    X, y = draw(0, (45, 10), "even", 3)
    model = HyFLEXARegressorCV(penalty=Ridge(), alphas=12, cv=FOLDS).fit(X, y * unit)
    best = -2 * model.cv_scores_.mean(axis=1).max() / unit**2
    assert best == pytest.approx(least_error(ridge_coefs, X, y), rel=0.02)


@pytest.mark.parametrize("rule", ["best", "1se"])
def test_folds_count_by_their_weight(regression, rule):
    X, y = regression
    weights, y = np.repeat([1e-6, 1, 2, 1, 3], 12), y + 30 * X[:, 3] * (np.arange(60) < 12)
    model = HyFLEXALassoCV(alphas=40, rule=rule).fit(X, y, weights)
    shares = weights[::12] / weights[::12].sum()
    means = model.mse_path_ @ shares
    error = np.sqrt((model.mse_path_[means.argmin()] - means.min()) ** 2 @ shares / 4)
    assert_allclose(model.fold_weights_, shares)
    assert model.alpha_ == model.alphas_[means <= means.min() + error * (rule == "1se")].max()
    assert model.score(X, y, weights) > 0.8


@SHORT_GRID
def test_folds_as_even_as_the_rows_allow_count_the_same(regression):
    model = HyFLEXALassoCV(alphas=[1, 0.1], cv=8)
    assert_array_equal(model.fit(*regression).fold_weights_, 1 / 8)
    rows = np.arange(60)
    model.set_params(cv=[(rows[15:], rows[:15]), (rows[:15], rows[15:])])
    assert_allclose(model.fit(*regression).fold_weights_, [0.25, 0.75])


def test_too_many_alphas_are_refused_at_once(regression):
    with pytest.raises(ValueError, match=r"alphas.*at most 100000"):
        HyFLEXALassoCV(alphas=10**9).fit(*regression)
    with pytest.raises(ValueError, match=r"alphas.*at most 100000"):
        HyFLEXALasso().path(*regression, alphas=10**9)
