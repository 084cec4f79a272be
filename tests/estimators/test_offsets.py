"""Offsets, in fits, paths, searches, predictions and scores."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from sklearn import config_context
from sklearn.metrics import mean_poisson_deviance, r2_score
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags

from sklearn_hyflexa import (
    HyFLEXALasso,
    HyFLEXALassoCV,
    HyFLEXALogistic,
    HyFLEXALogisticCV,
    HyFLEXARegressor,
    HyFLEXARegressorCV,
)
from sklearn_hyflexa.losses import NegativeBinomial, Tweedie
from tests.estimators.catalogue import ESTIMATORS, SEARCHES, SHORT_GRID, TIGHT

pytestmark = SHORT_GRID
OFFSETS = np.random.default_rng(0).standard_normal((60, 3))
OFFSET = OFFSETS[:, 0]


@pytest.fixture
def counts(regression):
    X, y = regression
    return X, np.random.default_rng(1).poisson(np.exp(y / 5 + OFFSET + 1))


@pytest.mark.parametrize("options", [{}, {"standardize": True, "relax": 0.5}], ids=str)
def test_least_squares_takes_it_from_the_targets(two_targets, sample_weight, options):
    (X, Y), offset = two_targets, 5 * OFFSETS[:, :2]
    for model in HyFLEXALasso(0.1), HyFLEXALassoCV(alphas=6, store_cv_predictions=True):
        model.set_params(tol=TIGHT, **options).fit(X, Y, sample_weight)
        expected, held_out = model.predict(X), getattr(model, "cv_predictions_", None)
        model.fit(X, Y + offset, sample_weight, offset=offset)
        assert_allclose(model.predict(X), expected, atol=1e-4)
        assert_allclose(model.predict(X, offset=offset), expected + offset, atol=1e-4)
        score = model.score(X, Y + offset, offset=offset)
        assert score == pytest.approx(r2_score(Y + offset, expected + offset))
        path, plain = model.path(X, Y + offset, 4, offset=offset), model.path(X, Y, 4)
        assert_allclose(path.alphas, plain.alphas)
        assert_allclose(path.coefs, plain.coefs, atol=1e-4)
    assert_allclose(model.cv_predictions_, held_out + offset, atol=1e-4)


def test_an_exposure_is_a_weight_on_the_rate(counts):
    (X, y), exposure = counts, np.exp(OFFSET)
    model = HyFLEXARegressor(0.1, loss="poisson", tol=TIGHT).fit(X, y, offset=OFFSET)
    rates = HyFLEXARegressor(0.1 / exposure.mean(), loss="poisson", tol=TIGHT)
    expected = exposure * rates.fit(X, y / exposure, exposure).predict(X)
    assert_allclose(model.predict(X, offset=OFFSET), expected, rtol=1e-4)
    residuals = y - exposure * y.sum() / exposure.sum()
    first = model.path(X, y, alphas=2, offset=OFFSET).alphas[0]
    assert first == pytest.approx(np.abs(residuals @ X).max() / 60)


@pytest.mark.parametrize("weights", [None, "no class"])
@pytest.mark.parametrize("problem", ["two_classes", "three_classes"])
def test_a_classifier_meets_the_optimality_conditions(request, problem, weights):
    X, y = request.getfixturevalue(problem)
    offset, weights = OFFSETS if y.max() > 1 else OFFSET, np.where(weights and y == 2, 0.0, 1.0)
    weights = np.broadcast_to(weights, 60)
    model = HyFLEXALogistic(alpha=0.05, tol=TIGHT).fit(X, y, weights, offset=offset)
    scores = X @ model.coef_.T + model.intercept_ + offset.reshape(60, -1)
    assert_allclose(model.decision_function(X, offset=offset), scores.squeeze())
    chances = softmax(scores if y.max() > 1 else np.hstack([0 * scores, scores]), axis=1)
    gradient = (chances - np.eye(y.max() + 1)[y]).T * weights @ X / weights.sum()
    assert np.abs(gradient).max() == pytest.approx(0.05, rel=1e-4)
    assert_allclose(model.predict_proba(X, offset=offset), chances)
    assert_allclose(model.predict_log_proba(X, offset=offset), np.log(chances), atol=1e-12)
    assert_array_equal(model.predict(X, offset=offset), chances.argmax(axis=1))
    assert model.score(X, y, offset=offset) == np.mean(chances.argmax(axis=1) == y)


def own_scorer(model, X, y):
    return -mean_poisson_deviance(y, model.predict(X))


@pytest.mark.parametrize(
    ("scoring", "share"), [(None, 0.5), ("neg_mean_poisson_deviance", 1), (own_scorer, 1)]
)
def test_folds_slice_it_under_any_scorer(counts, scoring, share):
    (X, y), options, expected = counts, {"loss": "poisson", "tol": TIGHT, "relax": 0.3}, []
    for train, test in KFold(3).split(X):
        single = HyFLEXARegressor(0.2, **options).fit(X[train], y[train], offset=OFFSET[train])
        means = single.predict(X[test], offset=OFFSET[test])
        expected.append(-share * mean_poisson_deviance(y[test], means))
    model = HyFLEXARegressorCV(alphas=[0.2], cv=3, scoring=scoring, **options)
    assert_allclose(model.fit(X, y, offset=OFFSET).cv_scores_[0], expected, rtol=1e-4)


def test_a_classifiers_scorer_sees_it(three_classes):
    default, named = (
        HyFLEXALogisticCV(alphas=4, eps=0.1, scoring=scoring).fit(*three_classes, offset=OFFSETS)
        for scoring in (None, "neg_log_loss")
    )
    assert_allclose(default.cv_scores_, named.cv_scores_, rtol=1e-5)


@pytest.mark.parametrize("model", [HyFLEXALasso(0.1), HyFLEXALassoCV(alphas=[0.1], scoring="r2")])
def test_it_is_routed(regression, model):
    X, y = regression
    plain = cross_validate(model.set_params(tol=TIGHT), X, y, cv=2, return_estimator=True)
    with config_context(enable_metadata_routing=True):
        model.set_fit_request(offset=True).set_predict_request(offset=True)
        model.set_score_request(offset=True, sample_weight=False)
        data, params = (X, y + OFFSET), {"offset": OFFSET}
        routed = cross_validate(model, *data, cv=2, params=params)
        predictions = make_pipeline(model).fit(*data, **params).predict(X, **params)
    first = plain["estimator"][0].predict(X[:30]) + OFFSET[:30]
    assert routed["test_score"][0] == pytest.approx(r2_score(data[1][:30], first), abs=1e-5)
    assert_allclose(predictions, model.fit(X, y).predict(X) + OFFSET, atol=1e-4)


@pytest.mark.parametrize("offset", [OFFSET[1:], OFFSETS, OFFSET * np.nan, 1.0, ["a"] * 60])
@pytest.mark.parametrize("cls", ESTIMATORS)
def test_a_bad_offset_is_refused(two_classes, cls, offset):
    model = cls(alphas=[0.1], cv=2) if cls in SEARCHES else cls()
    for call in model.fit, model.path, model.fit(*two_classes).score:
        with pytest.raises(ValueError, match="offset"):
            call(*two_classes, offset=offset)


@pytest.mark.parametrize("cls", [HyFLEXARegressor, HyFLEXARegressorCV])
def test_the_tags_say_which_losses_need_a_positive_target(cls):
    for loss in "poisson", "gamma", Tweedie(1.5), NegativeBinomial(1.0):
        assert get_tags(cls(loss=loss)).target_tags.positive_only
    for loss in "squared", "no such loss":
        assert not get_tags(cls(loss=loss)).target_tags.positive_only
