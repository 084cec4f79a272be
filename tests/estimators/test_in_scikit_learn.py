"""The estimators inside scikit-learn's meta-estimators, and under its named scorers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import (
    BaggingClassifier,
    BaggingRegressor,
    StackingClassifier,
    StackingRegressor,
)
from sklearn.feature_selection import RFECV, SelectFromModel
from sklearn.inspection import permutation_importance
from sklearn.metrics import get_scorer_names
from sklearn.model_selection import KFold, cross_val_score
from sklearn.multiclass import OneVsRestClassifier
from sklearn.preprocessing import StandardScaler, scale

import sklearn_hyflexa as hyflexa
from tests.estimators.catalogue import ESTIMATORS, SEARCHES, SHORT_GRID, TIGHT

pytestmark = SHORT_GRID
pd = pytest.importorskip("pandas")

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.standard_normal((90, 3)), columns=["noise", "signal", "other"])
RESPONSE = 3 * X["signal"] + 0.3 * RNG.standard_normal(90)
LABELS = pd.Series(np.array(["low", "mid", "top"])[np.digitize(RESPONSE, [-2, 2])])
WEIGHTS = RNG.integers(1, 4, size=90)


def pose(cls):
    model = cls(alphas=[0.1, 0.02], cv=2) if cls in SEARCHES else cls()
    if is_classifier(model):
        return model, LABELS
    return (model if cls in SEARCHES else model.set_params(alpha=0.1)), RESPONSE


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_ensembles_and_wrappers_predict_well(cls):
    model, y = pose(cls)
    if is_classifier(model):
        wrappers = [
            BaggingClassifier(model, n_estimators=2, random_state=0),
            StackingClassifier([("only", model)], cv=2),
            CalibratedClassifierCV(model, cv=2),
        ]
        assert OneVsRestClassifier(model).fit(X, y).score(X, y) > 0.7
    else:
        wrappers = [
            BaggingRegressor(model, n_estimators=2, random_state=0),
            StackingRegressor([("only", model)], cv=2),
            TransformedTargetRegressor(model, transformer=StandardScaler()),
        ]
    for wrapper in wrappers:
        assert wrapper.fit(X, y, sample_weight=WEIGHTS).score(X, y) > 0.7


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_selectors_and_importances_find_the_signal(cls):
    model, y = pose(cls)
    assert "signal" in RFECV(model, step=2, cv=2).fit(X, y).get_feature_names_out()
    selector = SelectFromModel(model).fit(X, y, sample_weight=WEIGHTS)
    fitted = selector.estimator_
    assert_array_equal(selector.get_support(), np.atleast_2d(fitted.coef_).any(axis=0))
    found = permutation_importance(fitted, X, y, n_repeats=1, sample_weight=WEIGHTS, random_state=0)
    assert found.importances_mean.argmax() == 1


@pytest.mark.parametrize(
    "model",
    [hyflexa.HyFLEXALogistic(), hyflexa.HyFLEXASVC(), hyflexa.HyFLEXALogisticCV(alphas=[0.002])],
    ids=lambda model: type(model).__name__,
)
def test_select_from_model_keeps_small_coefficients(model):
    X, y = load_breast_cancer(return_X_y=True)
    selector = SelectFromModel(model).fit(scale(X), y)
    sizes = np.abs(selector.estimator_.coef_[0])
    assert sizes[sizes > 0].min() < sizes.mean()
    assert_array_equal(selector.get_support(), sizes > 0)


def test_but_a_ridge_is_cut_at_its_mean():
    selector = SelectFromModel(hyflexa.HyFLEXALogistic(l1_ratio=0)).fit(X, LABELS)
    assert selector.get_feature_names_out().tolist() == ["signal"]


REGRESSION = [
    name
    for name in get_scorer_names()
    if name.endswith(("error", "deviance", "r2", "variance", "error_score")) and name != "max_error"
]
OF_TWO = [
    n for n in get_scorer_names() if n not in REGRESSION and not n.endswith(("samples", "error"))
]
OF_THREE = ["neg_log_loss", "roc_auc_ovr", "f1_macro", "balanced_accuracy", "top_k_accuracy"]


@pytest.mark.filterwarnings("ignore:'k'.*perfect score")
@pytest.mark.parametrize(
    ("scoring", "n_classes"),
    [*((n, 0) for n in REGRESSION), *((n, 2) for n in OF_TWO), *((n, 3) for n in OF_THREE)],
)
def test_a_named_scorer_gives_what_it_does_for_plain_arrays_and_numbers(scoring, n_classes):
    search, single = hyflexa.HyFLEXALassoCV, hyflexa.HyFLEXALasso
    y = numbers = RESPONSE + 20
    if n_classes:
        search, single = hyflexa.HyFLEXALogisticCV, hyflexa.HyFLEXALogistic
        numbers = np.digitize(RESPONSE + 4 * np.cos(np.arange(90)), [0, 2][: n_classes - 1])
        y = np.array(["no", "yes", "yes!"])[numbers]
    model = search(alphas=[0.05], cv=KFold(2), scoring=scoring, tol=TIGHT).fit(X, y)
    plain = single(alpha=0.05, tol=TIGHT)
    expected = cross_val_score(plain, X.to_numpy(), numbers, cv=KFold(2), scoring=scoring)
    assert_allclose(model.cv_scores_[0], expected, atol=1e-4)


def test_a_named_scorer_without_weights_is_used_with_a_warning():
    model = hyflexa.HyFLEXALassoCV(alphas=[0.1], cv=2, scoring="neg_max_error", tol=TIGHT)
    with pytest.warns(UserWarning, match="not weighted"):
        model.fit(X, RESPONSE, WEIGHTS)
    half = hyflexa.HyFLEXALasso(0.1, tol=TIGHT).fit(X[45:], RESPONSE[45:], WEIGHTS[45:])
    errors = half.predict(X[:45]) - RESPONSE[:45]
    assert model.cv_scores_[0, 0] == pytest.approx(-np.abs(errors).max(), abs=1e-4)


def test_a_fold_that_a_scorer_cannot_score_does_not_count():
    def unless_first(model, X, y):
        return np.nan if 0 in X.index else model.score(X, y)

    model = hyflexa.HyFLEXALassoCV(alphas=5, cv=3, scoring=unless_first)
    with pytest.warns(UserWarning, match=r"NaN in the folds \[0\]"):
        assert clone(model).fit(X, RESPONSE).fold_weights_.tolist() == [0, 0.5, 0.5]
