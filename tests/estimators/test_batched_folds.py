"""Folds that are solved in one batch give what each would give alone, on any number of threads."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV, HyFLEXALogistic, HyFLEXALogisticCV
from sklearn_hyflexa.backends import threads
from tests.estimators.catalogue import SHORT_GRID
from tests.oracles import Reference, correlated_regression

pytestmark = SHORT_GRID

ALPHAS = [0.15, 0.1, 0.06, 0.03]
EACH_LOSS = pytest.mark.parametrize("loss", ["squared", "logistic", "multinomial"])
EACH_STORE = pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])


@pytest.fixture(autouse=True)
def workers_start_at_once(monkeypatch):
    """Otherwise fits as small as these would end before a second thread joined them."""
    monkeypatch.setattr(threads, "_TASKS_TO_SHARE", 1)


@cache
def make_data(loss, n_rows, n_columns):
    X, y = correlated_regression(n_rows, n_columns)
    edges = {"logistic": [0], "multinomial": [-1.5, 1.5]}
    return np.where(np.abs(X) > 0.8, X, 0), np.digitize(y, edges[loss]) if loss in edges else y


@cache
def errors_of_each_fold_alone(loss, n_folds):
    """Return the held-out errors of single fits, which NumPy confirms to be optimal."""
    X, y = make_data(loss, 72, 90)
    errors = np.empty((len(ALPHAS), n_folds))
    for fold, (train, test) in enumerate(KFold(n_folds).split(X)):
        for row, alpha in enumerate(ALPHAS):
            cls = HyFLEXALasso if loss == "squared" else HyFLEXALogistic
            model = cls(alpha=alpha, tol=1e-10).fit(X[train], y[train])
            reference = Reference(X[train], y[train], alpha, loss)
            assert reference.kkt_violation(model.coef_, model.intercept_) < 1e-5
            if loss == "squared":
                errors[row, fold] = np.mean((model.predict(X[test]) - y[test]) ** 2)
            else:
                chances = model.predict_proba(X[test])
                errors[row, fold] = log_loss(y[test], chances, labels=model.classes_)
    return errors


def make_search(loss, **options):
    return (HyFLEXALassoCV if loss == "squared" else HyFLEXALogisticCV)(alphas=ALPHAS, **options)


@EACH_LOSS
@EACH_STORE
@pytest.mark.parametrize("n_folds", [3, 12])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_batch_gives_the_errors_of_each_fold_alone(loss, store, n_folds, n_jobs):
    X, y = make_data(loss, 72, 90)
    search = make_search(loss, cv=KFold(n_folds), tol=1e-9, n_jobs=n_jobs).fit(store(X), y)
    assert_allclose(-search.cv_scores_, errors_of_each_fold_alone(loss, n_folds), rtol=1e-3)


@EACH_LOSS
@EACH_STORE
@pytest.mark.parametrize("sampling", ["auto", "nice"])
def test_a_seeded_search_on_two_threads_repeats_bit_for_bit(loss, store, sampling):
    X, y = make_data(loss, 500, 600)
    options = {"cv": 3, "sampling": sampling, "random_state": 0, "n_jobs": 2}
    first, second = (make_search(loss, **options).fit(store(X), y) for _ in range(2))
    assert first.coef_.any()
    for name in ("cv_scores_", "coef_", "intercept_", "n_iter_"):
        assert_array_equal(getattr(second, name), getattr(first, name))
