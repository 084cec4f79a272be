"""Paths on a smaller X: tall least squares on a few rows, and a wide ridge on a few columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Ridge, enet_path
from sklearn.model_selection import KFold, ShuffleSplit

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV
from sklearn_hyflexa.paths import compression
from tests.estimators.catalogue import SHORT_GRID
from tests.oracles import correlated_regression

pytestmark = SHORT_GRID

ALPHAS = np.geomspace(1, 0.01, 6)
# The share of an objective that NumPy's own evaluation may be off by, on shifted columns.
NOISE = 1e-12
BOTH_SHORTCUTS = pytest.mark.parametrize(
    ("data", "l1_ratio", "name"), [("tall", 1, "rows"), ("wide", 0, "columns")]
)


def plain(X):
    return X


def shifted(X):
    return X + np.resize([0, 1e4, -3e3], X.shape[1])


def badly_scaled(X):
    return X * np.resize([1, 1e-3, 30], X.shape[1])


def duplicated(X):
    return np.column_stack([X, X[:, 0], -X[:, 1], np.full(len(X), 7.0)])


def single_precision(X):
    return (X + 10).astype(np.float32)


def mostly_zero(X):
    return sparse.csc_array(np.where(X > -0.5, X, 0))


FORMS = [plain, shifted, badly_scaled, duplicated, single_precision, mostly_zero]


def as_dense(X):
    return X.toarray() if sparse.issparse(X) else X.astype(float)


def make_weights(n_rows, weighted):
    """Uneven weights, of which a quarter are zero."""
    rng = np.random.default_rng(1)
    return rng.integers(4, size=n_rows) * rng.uniform(0.5, 1, n_rows) if weighted else None


def oracle(X, y, weights, l1_ratio, fit_intercept=True, standardize=False):
    """Return scikit-learn's coefficients and intercepts, with a row for each of ALPHAS."""
    weights = np.ones(len(y)) if weights is None else weights / weights.mean()
    means, mean = (np.average(array, 0, weights) * fit_intercept for array in (X, y))
    A, b = np.sqrt(weights)[:, None] * (X - means), np.sqrt(weights) * (y - mean)
    spreads = np.sqrt(np.mean(A**2, axis=0)) if standardize else 1
    if l1_ratio:
        options = {"l1_ratio": l1_ratio, "tol": 1e-13, "max_iter": 10**6, "precompute": True}
        coefs = enet_path(A / spreads, b, alphas=ALPHAS, **options)[1].T
    else:
        ridge = Ridge(len(y) * ALPHAS, fit_intercept=False, solver="svd")
        coefs = ridge.fit(A / spreads, np.tile(b[:, None], len(ALPHAS))).coef_
    return coefs / spreads, mean - coefs / spreads @ means


def squared_errors(X, y, weights, coefs, intercepts):
    return np.average((coefs @ X.T + intercepts[:, None] - y) ** 2, 1, weights)


def objectives(X, y, weights, l1_ratio, coefs, intercepts):
    penalties = (l1_ratio * np.abs(coefs) + (1 - l1_ratio) * coefs**2 / 2).sum(axis=1)
    return squared_errors(X, y, weights, coefs, intercepts) / 2 + ALPHAS * penalties


def check_path(X, y, weights, l1_ratio, tol, fit_intercept=True):
    """The objectives are as reported, and above the oracle's by no more than the gaps."""
    model = HyFLEXALasso(l1_ratio=l1_ratio, tol=tol, fit_intercept=fit_intercept)
    path = model.path(X, y, ALPHAS, sample_weight=weights)
    problem = as_dense(X), y, weights, l1_ratio
    ours = objectives(*problem, path.coefs, path.intercepts)
    best = objectives(*problem, *oracle(*problem, fit_intercept))
    assert_allclose(path.objectives, ours, rtol=1e-9)
    assert (ours - best <= path.dual_gaps + NOISE * best).all()
    assert (path.dual_gaps <= 1.1 * tol * ours).all()
    assert_allclose(ours, best, rtol=1.1 * tol)


def check_search(X, y, weights, l1_ratio, cv, standardize=False):
    """Each fold's held-out errors are those of the oracle's fit to its training rows."""
    options = {"l1_ratio": l1_ratio, "standardize": standardize}
    search = HyFLEXALassoCV(alphas=ALPHAS, cv=cv, tol=1e-6, **options).fit(X, y, weights)
    data = as_dense(X), y, np.ones(len(y)) if weights is None else weights
    for errors, (train, test) in zip(search.mse_path_.T, cv.split(y), strict=True):
        fit = oracle(*(array[train] for array in data), **options)
        assert_allclose(errors, squared_errors(*(array[test] for array in data), *fit), rtol=1e-3)


@pytest.fixture
def taken(monkeypatch):
    """The shortcuts whose paths were accepted; without one, these tests would prove nothing."""
    names = set()

    def watch(name, function):
        def watched(*arguments):
            paths = function(*arguments)
            names.update([name] if paths else [])
            return paths

        monkeypatch.setattr(compression, function.__name__, watched)

    watch("rows", compression.follow_on_few_rows)
    watch("columns", compression.follow_on_few_columns)
    return names


@pytest.fixture(scope="module")
def tall():
    return correlated_regression(13_000, 12)


@pytest.fixture(scope="module")
def wide():
    return correlated_regression(40, 150)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("l1_ratio", "tol"), [(1, 1e-2), (1, 1e-9), (0.5, 1e-5)])
def test_a_tall_paths_gaps_hold_on_the_original_rows(tall, taken, form, weighted, l1_ratio, tol):
    X, y = tall
    check_path(form(X), y + 100, make_weights(len(y), weighted), l1_ratio, tol)
    assert taken == {"rows"}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("weighted", [False, True])
def test_a_wide_ridges_gaps_hold_on_the_original_columns(wide, taken, form, weighted):
    X, y = wide
    check_path(form(X), y + 100, make_weights(len(y), weighted), 0, 1e-6)
    assert taken == {"columns"}


@BOTH_SHORTCUTS
def test_without_an_intercept_the_means_are_kept(request, taken, data, l1_ratio, name):
    X, y = request.getfixturevalue(data)
    check_path(X + 1, y + 3, None, l1_ratio, 1e-6, fit_intercept=False)
    assert taken == {name}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("weighted", [False, True])
@BOTH_SHORTCUTS
def test_held_out_errors_are_those_on_the_original_data(
    request, taken, data, l1_ratio, name, form, weighted
):
    X, y = request.getfixturevalue(data)
    cv = KFold(3, shuffle=True, random_state=0)
    check_search(form(X), y, make_weights(len(y), weighted), l1_ratio, cv)
    assert taken == {name}


@BOTH_SHORTCUTS
def test_overlapping_folds_each_standardize_by_their_own_rows(request, taken, data, l1_ratio, name):
    X, y = request.getfixturevalue(data)
    X = badly_scaled(X) * np.linspace(0.2, 2, len(y))[:, None]
    cv = ShuffleSplit(3, train_size=0.5, test_size=0.3, random_state=0)
    check_search(X, y, make_weights(len(y), True), l1_ratio, cv, standardize=True)
    assert taken == {name}


def test_a_fit_too_close_for_the_gram_matrix_is_made_on_all_rows(tall, taken):
    X, y = tall
    check_path(X, y + 1e6 * (X[:, 0] - X[:, 1]), None, 1, 1e-6)
    assert not taken


def test_a_ridge_too_weak_for_the_gram_matrix_is_fitted_on_all_columns(wide, taken):
    X, y = wide
    check_path(X * np.append(1e6, np.ones(149)), y, None, 0, 1e-6)
    assert not taken
