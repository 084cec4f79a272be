"""Searches with any loss and penalty, and their out-of-fold predictions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import (
    KFold,
    PredefinedSplit,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)

from sklearn_hyflexa import (
    HyFLEXAClassifier,
    HyFLEXAClassifierCV,
    HyFLEXALasso,
    HyFLEXALassoCV,
    HyFLEXALogistic,
    HyFLEXALogisticCV,
    HyFLEXARegressor,
    HyFLEXARegressorCV,
)
from sklearn_hyflexa.losses import Huber, Loss
from sklearn_hyflexa.penalties import Group
from tests.estimators.catalogue import SHORT_GRID

pytestmark = SHORT_GRID
ALPHAS, FOLDS = [0.3, 0.1, 0.03], KFold(3)


class LogCosh(Loss):
    def value(self, y, z):
        return np.log(np.cosh(z - y))

    def derivative(self, y, z):
        return np.tanh(z - y)


def huber(y, predicted):
    errors = np.abs(y - predicted)
    return np.where(errors < 1, errors**2 / 2, errors - 0.5).mean()


@pytest.mark.parametrize(
    ("options", "mean_loss"),
    [
        ({"loss": "poisson"}, lambda y, mean: mean_poisson_deviance(y, mean) / 2),
        ({"loss": Huber(1.0), "penalty": Group(3)}, huber),
        ({"loss": LogCosh(), "bounds": (-0.5, 0.5)}, lambda y, z: np.log(np.cosh(y - z)).mean()),
        ({"penalty": "l2_norm", "standardize": True}, lambda y, z: np.mean((y - z) ** 2) / 2),
    ],
    ids=["poisson", "huber", "own", "norm"],
)
def test_a_regressor_is_scored_by_its_own_loss(regression, options, mean_loss):
    X, y = regression[0], np.round(np.exp(regression[1] / 4))
    model = HyFLEXARegressorCV(alphas=ALPHAS, cv=FOLDS, tol=1e-9, **options).fit(X, y)
    singles = [HyFLEXARegressor(alpha, tol=1e-9, **options) for alpha in ALPHAS]

    def score(fitted, X, y):
        return -mean_loss(y, fitted.predict(X))

    expected = np.array([cross_val_score(m, X, y, cv=FOLDS, scoring=score) for m in singles])
    assert_allclose(model.cv_scores_, expected, rtol=1e-3)
    assert_allclose(model.predict(X), singles[expected.mean(axis=1).argmax()].fit(X, y).predict(X))


def test_a_classifier_is_scored_by_its_own_loss(three_classes):
    options = {"loss": "squared_hinge", "penalty": "elastic_net", "tol": 1e-10}
    model = HyFLEXAClassifierCV(alphas=[0.1], cv=FOLDS, **options).fit(*three_classes)

    def score(fitted, X, y):
        margins = (2 * np.eye(3)[y] - 1) * fitted.decision_function(X)
        return -np.sum(np.maximum(1 - margins, 0) ** 2) / len(y)

    single = HyFLEXAClassifier(0.1, **options)
    expected = cross_val_score(single, *three_classes, cv=FOLDS, scoring=score)
    assert_allclose(model.cv_scores_[0], expected, rtol=1e-3)
    assert not hasattr(model, "predict_proba")


@pytest.mark.parametrize(
    ("search", "single", "options", "problem"),
    [
        (HyFLEXALassoCV, HyFLEXALasso, {"l1_ratio": 0.5}, "two_targets"),
        (HyFLEXALassoCV, HyFLEXALasso, {"relax": 0.5}, "regression"),
        (HyFLEXALogisticCV, HyFLEXALogistic, {}, "three_classes"),
        (HyFLEXARegressorCV, HyFLEXARegressor, {"loss": "poisson"}, "three_classes"),
    ],
)
def test_out_of_fold_predictions_are_scikit_learns(request, search, single, options, problem):
    X, y = request.getfixturevalue(problem)
    model = search(alphas=8, cv=FOLDS, store_cv_predictions=True, tol=1e-10, **options).fit(X, y)
    expected = cross_val_predict(single(alpha=model.alpha_, tol=1e-10, **options), X, y, cv=FOLDS)
    assert_allclose(model.cv_predictions_, expected, atol=1e-3)
    assert not hasattr(model.set_params(store_cv_predictions=False).fit(X, y), "cv_predictions_")


def test_they_are_found_below_the_first_grid_too(regression):
    X = regression[0]
    y = X[:, 0] + 1e-5 * np.cos(np.arange(60))
    model = HyFLEXALassoCV(alphas=7, cv=FOLDS, store_cv_predictions=True).fit(X, y)
    assert model.alpha_ < model.alphas_[6]
    errors = np.mean((model.cv_predictions_ - y) ** 2)
    assert errors == pytest.approx(model.mse_path_.mean(axis=1).min(), rel=1e-3)


def test_a_row_that_no_fold_holds_out_has_no_prediction(two_classes):
    X, y = two_classes
    model = HyFLEXALogisticCV(alphas=[0.1], cv=TimeSeriesSplit(2), store_cv_predictions=True)
    predictions = model.fit(X, np.array(["a", "b"])[y]).cv_predictions_
    assert_array_equal([label in ("a", "b") for label in predictions], np.arange(60) >= 20)


def test_a_row_that_several_folds_hold_out_gets_their_mean(regression):
    splits = [list(PredefinedSplit(np.arange(60) % k).split()) for k in (2, 3)]
    model = HyFLEXALassoCV(alphas=[0.1], store_cv_predictions=True, tol=1e-10)
    first, second, both = (
        model.set_params(cv=cv).fit(*regression).cv_predictions_
        for cv in (*splits, splits[0] + splits[1])
    )
    assert_allclose(both, (first + second) / 2, atol=1e-3)
