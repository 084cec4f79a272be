"""The cross-validated estimators, against scikit-learn's and against a plain grid search."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNetCV, LassoCV, MultiTaskLassoCV
from sklearn.metrics import get_scorer
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    LeaveOneOut,
    ShuffleSplit,
    TimeSeriesSplit,
)
from sklearn.pipeline import make_pipeline

from sklearn_hyflexa import (
    HyFLEXAGroupLassoCV,
    HyFLEXALasso,
    HyFLEXALassoCV,
    HyFLEXALogistic,
    HyFLEXALogisticCV,
)
from sklearn_hyflexa.estimators.tuning import held_out
from tests.estimators.catalogue import SHORT_GRID, TIGHT

pytestmark = SHORT_GRID

ALPHAS = [0.3, 0.1, 0.03, 0.01]


def grid_search_scores(model, X, y, scoring):
    results = GridSearchCV(model, {"alpha": ALPHAS}, scoring=scoring, cv=3).fit(X, y).cv_results_
    return np.column_stack([results[f"split{fold}_test_score"] for fold in range(3)])


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_lasso_picks_what_scikit_learn_picks(regression, sample_weight, store, weighted):
    X, y = regression
    weights = sample_weight if weighted else None
    ours = HyFLEXALassoCV(alphas=15, tol=TIGHT).fit(store(X), y, weights)
    theirs = LassoCV(alphas=ours.alphas_, tol=TIGHT, max_iter=10**5).fit(
        X, y, sample_weight=weights
    )
    assert ours.alpha_ == theirs.alpha_
    assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-4)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    assert_array_equal(ours.cv_scores_, -ours.mse_path_)


@pytest.mark.parametrize(
    "cv",
    [
        LeaveOneOut(),
        TimeSeriesSplit(2),
        ShuffleSplit(3, random_state=0),
        [(np.arange(40).repeat(2)[5:], np.arange(40, 60))],
    ],
    ids=["one out", "time series", "shuffled", "repeated rows"],
)
def test_any_splitter_gives_scikit_learns_errors(regression, cv):
    options = {"alphas": ALPHAS[:2], "cv": cv, "tol": TIGHT}
    ours, theirs = (cls(**options).fit(*regression) for cls in (HyFLEXALassoCV, LassoCV))
    assert_allclose(ours.mse_path_.ravel(), theirs.mse_path_.ravel(), atol=1e-4)


def test_a_list_of_ratios_agrees_with_the_elastic_net(regression):
    options = {"alphas": ALPHAS, "l1_ratio": [0.2, 1.0, 0.6], "tol": TIGHT}
    ours, theirs = (cls(**options).fit(*regression) for cls in (HyFLEXALassoCV, ElasticNetCV))
    assert (ours.alpha_, ours.l1_ratio_) == (theirs.alpha_, theirs.l1_ratio_)
    assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-4)


def test_each_ratio_has_its_own_grid(regression):
    model = HyFLEXALassoCV(alphas=4, l1_ratio=[1, 0.25]).fit(*regression)
    assert_allclose(model.alphas_[1], 4 * model.alphas_[0])


def test_several_targets_agree_with_the_multi_task_lasso(two_targets):
    ours, theirs = (
        cls(alphas=ALPHAS, tol=TIGHT).fit(*two_targets)
        for cls in (HyFLEXAGroupLassoCV, MultiTaskLassoCV)
    )
    assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-4)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)


def negated_first_error(model, X, y):
    return -abs(X[0] @ model.coef_ + model.intercept_ - y[0]) - X[0, -1]


@pytest.mark.parametrize(
    "scoring", ["r2", get_scorer("neg_median_absolute_error"), negated_first_error]
)
def test_any_scorer_gives_a_grid_searchs_scores_with_scaling_in_each_fold(regression, scoring):
    options = {"standardize": True, "tol": TIGHT}
    model = HyFLEXALassoCV(alphas=ALPHAS, cv=3, scoring=scoring, **options).fit(*regression)
    expected = grid_search_scores(HyFLEXALasso(**options), *regression, scoring)
    assert_allclose(model.cv_scores_, expected, atol=1e-4)
    assert model.alpha_ == ALPHAS[expected.mean(axis=1).argmax()]


@pytest.mark.parametrize("problem", ["two_classes", "three_classes"])
@pytest.mark.parametrize("scoring", [None, "neg_log_loss", "accuracy"])
def test_the_logistic_scores_are_a_grid_searchs(request, problem, scoring):
    X, y = request.getfixturevalue(problem)
    y = np.array(["a", "b", "c"])[y]
    options = {"groups": 2, "class_weight": {"a": 1.5}, "tol": TIGHT}
    model = HyFLEXALogisticCV(alphas=ALPHAS, cv=3, scoring=scoring, **options).fit(X, y)
    expected = grid_search_scores(HyFLEXALogistic(**options), X, y, scoring or "neg_log_loss")
    assert_allclose(model.cv_scores_, expected, atol=1e-4)
    assert_allclose(model.coef_, HyFLEXALogistic(model.C_, **options).fit(X, y).coef_, atol=1e-4)


def test_the_one_standard_error_rule_takes_the_largest_alpha_within_it(regression):
    model = HyFLEXALassoCV(alphas=40, rule="1se").fit(*regression)
    means = model.mse_path_.mean(axis=1)
    limit = means.min() + model.mse_path_[means.argmin()].std(ddof=1) / np.sqrt(5)
    assert model.alpha_ == model.alphas_[means <= limit].max() > model.alphas_[means.argmin()]
    assert_array_equal(model.coef_, HyFLEXALasso(model.alpha_).fit(*regression).coef_)


def test_scoring_a_few_alphas_at_a_time_changes_nothing(three_classes, monkeypatch):
    model = HyFLEXALogisticCV(alphas=7, eps=0.1, random_state=0)
    expected = model.fit(*three_classes).cv_scores_
    monkeypatch.setattr(held_out, "_NUMBERS_AT_ONCE", 80)
    assert_allclose(model.fit(*three_classes).cv_scores_, expected)


@pytest.mark.parametrize("n_jobs", [2, 12])
def test_folds_side_by_side_give_the_same_scores(regression, n_jobs):
    serial, parallel = (
        HyFLEXALassoCV(alphas=10, sampling="nice", random_state=0, n_jobs=n).fit(*regression)
        for n in (1, n_jobs)
    )
    assert_array_equal(parallel.cv_scores_, serial.cv_scores_)


def test_folds_do_run_side_by_side(regression):
    both_scoring = threading.Barrier(2, timeout=30)
    model = HyFLEXALassoCV(alphas=1, cv=2, n_jobs=2, scoring=lambda *_: both_scoring.wait())
    assert sorted(model.fit(*regression).cv_scores_[0]) == [0, 1]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_error_in_a_fold_reaches_the_caller(regression, n_jobs):
    with pytest.raises(ZeroDivisionError):
        HyFLEXALassoCV(alphas=3, scoring=lambda *_: 1 / 0, n_jobs=n_jobs).fit(*regression)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_warning_in_a_fold_reaches_the_caller(regression, n_jobs):
    model = HyFLEXALassoCV(alphas=ALPHAS, max_iter=1, surrogate="linear", n_jobs=n_jobs)
    with pytest.warns(ConvergenceWarning) as caught:
        model.fit(*regression)
    assert "5 of the 5 folds" in str(caught[0].message)
    assert {warning.filename for warning in caught} == {__file__}


def test_groups_reach_the_splitter_with_and_without_routing(regression):
    groups = np.arange(60) % 7
    folds = list(GroupKFold(3).split(*regression, groups))
    expected = HyFLEXALassoCV(alphas=ALPHAS, cv=folds).fit(*regression).cv_scores_
    model = HyFLEXALassoCV(alphas=ALPHAS, cv=GroupKFold(3))
    assert_allclose(model.fit(*regression, groups=groups).cv_scores_, expected)
    with config_context(enable_metadata_routing=True):
        assert_allclose(
            make_pipeline(model).fit(*regression, groups=groups)[0].cv_scores_, expected
        )


def test_weights_reach_the_scorer_with_and_without_routing(regression, sample_weight):
    model = HyFLEXALassoCV(alphas=ALPHAS, scoring="neg_mean_squared_error", n_jobs=2)
    expected = -model.fit(*regression, sample_weight).mse_path_
    assert_allclose(model.cv_scores_, expected)
    with config_context(enable_metadata_routing=True):
        scorer = get_scorer("neg_mean_squared_error").set_score_request(sample_weight="stakes")
        model.set_params(scoring=scorer).fit(*regression, sample_weight, stakes=sample_weight)
        assert_allclose(model.cv_scores_, expected)


def test_a_scorer_that_takes_no_weights_is_pointed_out(regression, sample_weight):
    with pytest.warns(UserWarning, match="not weighted"):
        HyFLEXALassoCV(alphas=2, scoring=negated_first_error).fit(*regression, sample_weight)


def test_other_metadata_needs_routing(regression):
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        HyFLEXALassoCV().fit(*regression, stakes=np.ones(60))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rule", "2se"),
        ("scoring", "fame"),
        ("scoring", ["r2"]),
        ("scoring", lambda *_: np.nan),
        ("l1_ratio", []),
        ("l1_ratio", [0.5, 2]),
        ("cv", "five"),
        ("cv", []),
        ("cv", [([0, 1], [])]),
        ("cv", [([0, 1], [60])]),
        ("verbose", "yes"),
    ],
)
def test_bad_options_are_refused(regression, name, value):
    with pytest.raises(ValueError, match=name):
        HyFLEXALassoCV(alphas=2, **{name: value}).fit(*regression)
