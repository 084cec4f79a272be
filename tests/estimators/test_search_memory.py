"""A search holds only the folds that it is solving, and its lean forms change no score."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error
from sklearn.model_selection import KFold, ShuffleSplit

from sklearn_hyflexa import HyFLEXALassoCV, HyFLEXALogistic, HyFLEXALogisticCV
from sklearn_hyflexa.estimators.tuning import search
from tests.estimators.catalogue import SHORT_GRID
from tests.oracles import Reference, correlated_regression
from tests.reliability.models import peak_megabytes

pytestmark = SHORT_GRID


def splits(count):
    return ShuffleSplit(count, test_size=0.3, random_state=0)


def peak(cls, X, y, **options):
    return peak_megabytes(lambda: cls(**{"cv": splits(3), "eps": 0.05} | options).fit(X, y))


@pytest.mark.parametrize("cls", [HyFLEXALassoCV, HyFLEXALogisticCV])
@pytest.mark.parametrize("more", [{"cv": splits(12)}, {"alphas": 400}], ids=["folds", "alphas"])
def test_a_wide_search_does_not_grow_with_its_folds_or_alphas(cls, more):
    X, y = correlated_regression(150, 8000)
    X, y = np.asfortranarray(X), (y > 0) * 1.0
    assert peak(cls, X, y, **more) < 1.4 * peak(cls, X, y) < X.nbytes / 1e6


def test_a_tall_search_keeps_no_predictions_of_all_its_alphas():
    X, y = correlated_regression(20_000, 10)
    all_predictions = 100 * y.nbytes / 1e6
    assert peak(HyFLEXALogisticCV, np.asfortranarray(X), y > 0) < all_predictions / 2


def test_ridge_folds_are_scored_before_all_their_coefficients_gather():
    X, y = correlated_regression(24, 20_000)
    options = {"l1_ratio": 0, "alphas": np.geomspace(1e3, 1, 50), "eps": None, "scoring": "r2"}
    all_coefficients = 20 * 50 * X[0].nbytes / 1e6
    assert peak(HyFLEXALassoCV, X, y, cv=splits(20), **options) < all_coefficients / 2


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ridge_folds_that_are_scored_in_rounds_have_scikit_learns_scores(monkeypatch, n_jobs):
    monkeypatch.setattr(search, "_MOST_COEFFICIENTS", 0)
    X, y = correlated_regression(30, 80)
    alphas, scoring = [10, 1, 0.1], "neg_mean_absolute_error"
    model = HyFLEXALassoCV(l1_ratio=0, alphas=alphas, scoring=scoring, tol=1e-10, n_jobs=n_jobs)
    expected = np.empty((3, 5))
    for fold, (train, test) in enumerate(KFold(5).split(X)):
        for row, alpha in enumerate(alphas):
            ridge = Ridge(alpha * len(train)).fit(X[train], y[train])
            expected[row, fold] = -mean_absolute_error(y[test], ridge.predict(X[test]))
    assert_allclose(model.fit(X, y).cv_scores_, expected, rtol=1e-4)


def test_a_row_may_be_in_a_fold_more_often_than_a_byte_can_count():
    X, y = correlated_regression(30, 4)
    train, test = np.r_[np.arange(20), [3] * 300], np.r_[np.arange(20, 30), [25] * 256]
    model = HyFLEXALassoCV(l1_ratio=0, alphas=[0.5], cv=[(train, test)], tol=1e-10).fit(X, y)
    errors = Ridge(0.5 * len(train)).fit(X[train], y[train]).predict(X[test]) - y[test]
    assert model.mse_path_[0, 0] == pytest.approx(np.mean(errors**2), rel=1e-5)


@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
def test_sparse_columns_of_any_fullness_reach_the_optimum(loss):
    """The fuller ones are stored whole in the Hessian."""
    X, y = correlated_regression(400, 600)
    shares = np.r_[[1.0, 0.9, 0.5, 0.35, 0.25] * 4, [0.02] * 580]
    X = X * (np.random.default_rng(0).random(X.shape) < shares)
    y = np.digitize(y, [0] if loss == "logistic" else [-1, 1])
    model = HyFLEXALogistic(alpha=5e-4, tol=1e-8).fit(sparse.csc_array(X), y)
    assert Reference(X, y, 5e-4, loss).kkt_violation(model.coef_, model.intercept_) < 1e-4
