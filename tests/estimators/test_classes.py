"""Classes that are rare or have no weight, and the centring of a multinomial model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.ensemble import BaggingClassifier
from sklearn.model_selection import KFold, TimeSeriesSplit

from sklearn_hyflexa import (
    HyFLEXAClassifier,
    HyFLEXAClassifierCV,
    HyFLEXALassoCV,
    HyFLEXALogistic,
    HyFLEXALogisticCV,
    HyFLEXARegressorCV,
    HyFLEXASVC,
)
from sklearn_hyflexa.penalties import L1, MCP
from tests.estimators.catalogue import SHORT_GRID, TIGHT

pytestmark = SHORT_GRID

X, Y = load_iris(return_X_y=True)
CLASSIFIERS = [
    HyFLEXALogistic(),
    HyFLEXASVC(),
    HyFLEXAClassifier(penalty="group"),
    HyFLEXALogisticCV(alphas=[0.1, 0.01], cv=2),
    HyFLEXAClassifierCV(loss="squared_hinge", alphas=[0.1, 0.01], cv=2),
]
each_classifier = pytest.mark.parametrize("model", CLASSIFIERS, ids=lambda m: type(m).__name__)


@each_classifier
@pytest.mark.parametrize("by_class", [False, True])
def test_a_class_without_weight_is_kept_and_never_predicted(model, by_class):
    model = clone(model).set_params(class_weight={2: 0} if by_class else None)
    model.fit(X, Y, None if by_class else Y != 2)
    assert_array_equal(model.classes_, [0, 1, 2])
    assert_array_equal(model.predict(X[:100]), Y[:100])
    far = np.vstack([X, 1e4 * X, -1e4 * X])
    assert 2 not in model.predict(far)
    assert not hasattr(model, "predict_proba") or model.predict_proba(far)[:, 2].max() < 1e-15


@pytest.mark.parametrize(
    "options",
    [{}, {"class_weight": "balanced"}, {"l1_ratio": 0.5, "fit_intercept": False}],
    ids=str,
)
def test_the_other_classes_are_fitted_as_if_it_were_not_there(three_classes, options):
    X, y = three_classes
    more_X, more_y, weights = np.vstack([X, X[:5]]), np.append(y, [-1] * 5), np.arange(65) < 60
    model = HyFLEXALogistic(tol=TIGHT, **options)
    expected, path = model.fit(X, y).predict_proba(X), model.path(X, y, 3, 0.1)
    assert_allclose(model.fit(more_X, more_y, weights).predict_proba(X)[:, 1:], expected, atol=1e-5)
    longer = model.path(more_X, more_y, 3, 0.1, weights)
    assert_allclose(longer.coefs[:, 1:], path.coefs, atol=1e-4)
    assert_allclose(longer.intercepts[:, 1:], path.intercepts, atol=1e-4)


def test_each_class_keeps_its_own_bounds_beside_one_without_weight():
    upper = np.array([[-0.5], [0.1], [0.2]])
    model = HyFLEXAClassifier(bounds=(None, upper), warm_start=True).fit(X, Y).fit(X, Y, Y != 0)
    assert model.coef_[2].max() == 0.2
    assert (model.coef_ <= upper).all()


@each_classifier
@pytest.mark.filterwarnings("ignore:The class", "ignore:The least populated")
def test_bagging_copes_with_a_rare_class(model):
    bag = BaggingClassifier(model, n_estimators=6, random_state=0).fit(X[:102], Y[:102])
    assert any(len({*Y[rows]}) == 2 for rows in bag.estimators_samples_)
    assert bag.score(X[:100], Y[:100]) == 1


@pytest.mark.parametrize("scoring", [None, "neg_log_loss", "accuracy"])
@pytest.mark.parametrize(
    ("rows", "cv", "rare"),
    [
        (np.arange(101), KFold(3, shuffle=True, random_state=0), "'c'"),
        (np.arange(51), KFold(3, shuffle=True, random_state=0), "'b'"),
        (np.arange(150), TimeSeriesSplit(4), "'b', 'c'"),
    ],
    ids=["one row", "one row of two classes", "time series"],
)
def test_a_fold_that_lacks_a_class_is_scored_with_a_warning(rows, cv, rare, scoring):
    labels = np.array(["a", "b", "c"])[Y[rows]]
    with pytest.warns(UserWarning, match=f"class {rare} has no weight"):
        model = HyFLEXALogisticCV(alphas=8, cv=cv, scoring=scoring).fit(X[rows], labels)
    assert np.isfinite(model.cv_scores_).all()
    assert model.score(X[rows], labels) > 0.6


def test_such_a_fold_is_scored_on_the_classes_that_it_knows():
    train, test = np.arange(0, 100, 2), np.arange(1, 150, 2)
    with pytest.warns(UserWarning, match="class 2 has no weight in the training rows in fold 0"):
        model = HyFLEXALogisticCV(alphas=[0.05], cv=[(train, test)], tol=TIGHT).fit(X, Y)
    binary = HyFLEXALogistic(alpha=0.05, tol=TIGHT).fit(X[train], Y[train])
    expected = binary.predict_log_proba(X[test[:50]])[np.arange(50), Y[test[:50]]].mean()
    assert model.cv_scores_[0, 0] == pytest.approx(expected, rel=1e-4)


def test_a_fold_with_nothing_to_test_on_does_not_count(regression):
    weights = np.arange(60) >= 12
    with pytest.warns(UserWarning, match="no sample_weight to test on in fold 0"):
        model = HyFLEXALassoCV(alphas=9, tol=TIGHT).fit(*regression, weights)
    rest = HyFLEXALassoCV(alphas=9, cv=4, tol=TIGHT).fit(*(part[12:] for part in regression))
    assert_allclose(model.mse_path_.mean(axis=1), rest.mse_path_.mean(axis=1), rtol=1e-4)


def test_nor_does_one_without_counts_to_train_on(regression):
    with pytest.warns(UserWarning, match="all zero in the training rows in fold 0"):
        model = HyFLEXARegressorCV(loss="poisson", alphas=[0.1], cv=3)
        model.fit(regression[0], np.arange(60) < 10)
    assert model.fold_weights_.tolist() == [0, 0.5, 0.5]


def counted(first, second):
    """One column of zeros and ones, with these counts of the classes at each."""
    y = np.repeat([0, 1, 2, 0, 1, 2], [*first, *second])
    return np.repeat([0.0, 1.0], [sum(first), sum(second)])[:, None], y


@pytest.mark.parametrize(
    "model",
    [
        HyFLEXALogistic(alpha=0),
        HyFLEXALogistic(alpha=0.1, weights=[0]),
        HyFLEXALogistic(alpha=0.1, weights=[0], groups=1, standardize=True),
        HyFLEXAClassifier(0.1, penalty=MCP(weights=[0])),
    ],
    ids=["no alpha", "no weight", "group", "mcp"],
)
def test_unpenalised_coefficients_sum_to_zero_over_the_classes(model):
    data, expected = counted([3, 2, 1], [1, 2, 3]), np.log([1 / 3, 1, 3])
    model.set_params(tol=1e-9)
    assert_allclose(model.fit(*data).coef_[:, 0], expected, atol=1e-4)
    path = model.path(*data, alphas=[1, model.alpha])
    assert_allclose(path.coefs[1, :, 0], expected, atol=1e-4)
    assert_allclose(path.intercepts[1], np.log([3, 2, 1]) - np.log(6) / 3, atol=1e-4)


def test_centring_stops_at_the_bounds():
    model = HyFLEXAClassifier(0, penalty=L1(), bounds=(-0.5, None), tol=TIGHT)
    coef = model.fit(*counted([3, 2, 1], [1, 2, 3])).coef_[:, 0]
    assert_allclose(coef, np.log([1, 3, 9]) - 0.5, atol=1e-4)


def test_intercepts_sum_to_zero_over_the_classes():
    data, expected = counted([3, 2, 1], [1, 1, 5]), [0.364, 0.049, -0.413]
    model = HyFLEXALogistic(alpha=0.02, tol=TIGHT)
    assert_allclose(model.fit(*data).intercept_, expected, atol=1e-3)
    assert_allclose(model.path(*data, alphas=[0.02]).intercepts[0], expected, atol=1e-3)
