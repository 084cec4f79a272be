"""Logistic regression and its search give what scikit-learn's do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss
from sklearn.preprocessing import scale

from sklearn_hyflexa import linear_model as ours
from tests.linear_model.twins import (
    SETTLED,
    TIGHT,
    assert_same,
    assert_same_fit,
    classification,
    fit_both,
    needs_same_release,
    weights,
)

pytestmark = needs_same_release
CS = [1.0, 0.01, 0.1]
ELASTIC = {"l1_ratios": [0.1, 0.2], "solver": "saga", "Cs": [0.3, 0.1, 1], "random_state": 0}


@pytest.mark.parametrize(
    ("n_classes", "parameters"),
    [
        (2, {}),
        (3, {"class_weight": "balanced"}),
        (3, {"C": np.inf}),
        (3, {"fit_intercept": False, "class_weight": {"bee": 3}}),
        (3, {"l1_ratio": 0.5, "solver": "saga", "C": 0.3}),
        (2, {"l1_ratio": 1, "solver": "liblinear", "intercept_scaling": 3, "tol": 1e-7}),
        (2, {"solver": "liblinear", "C": 0.05, "tol": 1e-7}),
        (2, {"penalty": "l1", "solver": "saga"}),
        (2, {"penalty": None, "C": 0.1, "n_jobs": 2}),
    ],
)
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_fit_equals_scikit_learns(n_classes, parameters, is_weighted):
    X, y = classification(n_classes)
    sample_weight = weights(len(y)) if is_weighted else None
    our_fit, their_fit = fit_both("LogisticRegression", X, y, sample_weight, **TIGHT | parameters)
    assert_same_fit(our_fit, their_fit, 1e-4)
    for method in ("decision_function", "predict", "predict_proba", "predict_log_proba"):
        assert_same(getattr(our_fit, method)(X), getattr(their_fit, method)(X), 1e-3)


@pytest.mark.parametrize("solver", ["lbfgs", "liblinear"])
def test_sparse_single_precision_gives_scikit_learns_types(solver):
    X, y = classification()
    X = sparse.csr_array(X, dtype=np.float32)
    our_fit, their_fit = fit_both("LogisticRegression", X, y, solver=solver)
    assert_same_fit(our_fit, their_fit, 1e-2)
    expected = their_fit.predict_proba(X)
    assert sparse.issparse(our_fit.sparsify().coef_)
    assert_same(our_fit.predict_proba(X), expected, 1e-2)
    assert_same(our_fit.densify().coef_, their_fit.coef_, 1e-2)


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
def test_tol_gives_no_higher_an_objective(tol):
    X, y = load_wine(return_X_y=True)
    our_value, their_value = (
        log_loss(y, fit.predict_proba(scale(X)), normalize=False) + np.sum(fit.coef_**2) / 2
        for fit in fit_both("LogisticRegression", scale(X), y, tol=tol)
    )
    assert our_value <= their_value


def test_separable_classes_without_a_penalty_end_quietly():
    X, y = [[-2.0], [-1.0], [1.0], [2.0]], [0, 0, 1, 1]
    assert_allclose(
        ours.LogisticRegression(C=np.inf).fit(X, y).predict_proba(X)[:, 1], y, atol=1e-3
    )


def test_no_iterations_leave_the_start():
    model = ours.LogisticRegression(warm_start=True, max_iter=0)
    with pytest.warns(ConvergenceWarning):
        assert not model.fit(*classification()).coef_.any()
    coef = model.set_params(max_iter=100).fit(*classification()).coef_
    with pytest.warns(ConvergenceWarning):
        assert_array_equal(model.set_params(max_iter=0).fit(*classification()).coef_, coef)


def test_a_callback_sees_the_fit():
    from sklearn.callback import ScoringMonitor

    monitor = ScoringMonitor(scoring="neg_log_loss")
    X, y = classification()
    fit = ours.LogisticRegression().set_callbacks(monitor).fit(X, y)
    scores = [row["neg_log_loss"] for row in monitor.get_logs().data if "neg_log_loss" in row]
    assert max(scores) == pytest.approx(-log_loss(y, fit.predict_proba(X)), abs=1e-2)


def margin(model, X, y, sample_weight=None):
    return np.average(model.decision_function(X) * np.where(y == "bee", 1, -1), 0, sample_weight)


@pytest.mark.parametrize(
    ("n_classes", "parameters"),
    [
        (2, {}),
        (3, {"use_legacy_attributes": False}),
        (3, {"refit": False, "scoring": "neg_log_loss", "fit_intercept": False}),
        (2, SETTLED | {"scoring": "f1", "class_weight": "balanced"}),
        (2, SETTLED | {"scoring": margin, "refit": False}),
        (2, SETTLED | ELASTIC),
        (2, ELASTIC | {"scoring": "neg_log_loss"}),
        (2, SETTLED | {"solver": "liblinear", "tol": 1e-7}),
    ],
)
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_search_equals_scikit_learns(n_classes, parameters, is_weighted):
    X, y = classification(n_classes)
    sample_weight = weights(len(y)) if is_weighted else None
    parameters = TIGHT | {"Cs": CS, "cv": 3} | parameters
    our_fit, their_fit = fit_both("LogisticRegressionCV", X, y, sample_weight, **parameters)
    assert_same_fit(our_fit, their_fit, 1e-4)
    if parameters.get("scoring") != "f1":  # which has no positive label among strings
        assert our_fit.score(X, y) == pytest.approx(their_fit.score(X, y), abs=1e-4)


@pytest.mark.parametrize("scoring", ["accuracy", "neg_brier_score"])
def test_a_class_may_be_missing_from_either_side_of_a_fold(scoring):
    X, y = classification()
    y[0], folds = "cat", [(np.arange(40), np.arange(40, 61)), (np.arange(20, 61), np.arange(20))]
    parameters = SETTLED | {"scoring": scoring, "cv": folds, "Cs": CS, "tol": 1e-6}
    our_fit, their_fit = fit_both("LogisticRegressionCV", X, y, **parameters)
    assert_allclose(our_fit.scores_, their_fit.scores_, atol=1e-3)
