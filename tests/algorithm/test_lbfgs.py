"""Ridge fits on many variables, which go to L-BFGS, against their KKT conditions in NumPy."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit, softmax

from sklearn_hyflexa import HyFLEXAClassifier, HyFLEXARegressor
from sklearn_hyflexa.penalties import L1
from sklearn_hyflexa.subproblems import lbfgs

TOL, ALPHA = 1e-9, 0.02
SHAPES = {"wide": (80, 400, 1.0), "tall": (800, 500, 1.0), "sparse": (300, 500, 0.05)}


@pytest.fixture
def descents(monkeypatch):
    """The iterations of each descent, and whether they were enough."""
    record, descend = [], lbfgs._Ridge.descend

    def spy(*arguments):
        result = descend(*arguments)
        record.append(result[1:])
        return result

    monkeypatch.setattr(lbfgs._Ridge, "descend", spy)
    return record


def make_data(shape, n_classes):
    (n_rows, n_columns, density), rng = SHAPES[shape], np.random.default_rng(0)
    X = rng.normal(0.5, 1, (n_rows, n_columns)) * rng.uniform(0.5, 2, n_columns)
    X *= rng.random(X.shape) < density
    scores = (X - X.mean(axis=0))[:, 10:30] @ rng.standard_normal((20, n_classes))
    y = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)
    return sparse.csr_array(X) if density < 1 else X, y


def violation(X, y, coef, intercept, ridges, weights=None, offset=0.0):
    """Return the largest derivative of the objective in a coefficient or an intercept."""
    coef = np.atleast_2d(coef)
    z = X @ coef.T + intercept + offset
    is_binary = len(coef) == 1
    slopes = expit(z) - y[:, None] if is_binary else softmax(z, axis=1) - np.eye(len(coef))[y]
    slopes *= 1 / len(y) if weights is None else weights[:, None] / weights.sum()
    return max(np.abs((X.T @ slopes).T + ridges * coef).max(), np.abs(slopes.sum(axis=0)).max())


def ridge(alpha=ALPHA, weights=None, **options):
    return HyFLEXAClassifier(
        alpha=alpha, penalty=L1(weights=weights, l1_ratio=0), tol=TOL, **options
    )


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_fit_is_optimal_after_few_iterations(shape, n_classes, descents):
    X, y = make_data(shape, n_classes)
    model = ridge().fit(X, y)
    assert violation(X, y, model.coef_, model.intercept_, ALPHA) < 1e-7
    assert descents[-1][1]
    assert sum(n_iter for n_iter, _ in descents) < 100


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_weights_offsets_and_unpenalised_features(shape, n_classes, descents):
    (X, y), rng = make_data(shape, n_classes), np.random.default_rng(1)
    weights = rng.integers(4, size=len(y)).astype(float)
    factors = np.append(np.zeros(2), rng.uniform(0.5, 2, X.shape[1] - 2))
    offset = rng.standard_normal((len(y), 1 if n_classes == 2 else n_classes))
    model = ridge(weights=factors).fit(X, y, weights, offset=offset.squeeze())
    assert violation(X, y, model.coef_, model.intercept_, ALPHA * factors, weights, offset) < 1e-7
    assert 0 < sum(n_iter for n_iter, _ in descents) < 250


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_path_is_optimal_at_every_alpha(n_classes, descents):
    X, y = make_data("sparse", n_classes)
    path = ridge().path(X, y, np.geomspace(10, 1e-3, 15))
    for alpha, coef, intercept in zip(path.alphas, path.coefs, path.intercepts, strict=True):
        assert violation(X, y, coef, intercept, alpha) < 1e-7
    assert len(descents) == len(path.alphas)
    assert all(is_solved and n_iter < 80 for n_iter, is_solved in descents)


def test_counts_without_an_intercept(descents):
    X, _ = make_data("sparse", 2)
    y = np.random.default_rng(1).poisson(np.exp(X[:, :20].sum(axis=1) / 3))
    model = HyFLEXARegressor(
        alpha=ALPHA, loss="poisson", penalty=L1(l1_ratio=0), fit_intercept=False, tol=TOL
    ).fit(X, y)
    gradient = X.T @ (np.exp(X @ model.coef_) - y) / len(y) + ALPHA * model.coef_
    assert np.abs(gradient).max() < 1e-7
    assert descents


def test_a_descent_goes_on_over_several_calls(descents, monkeypatch):
    monkeypatch.setattr(lbfgs, "_MOST_WORK", 0)
    X, y = make_data("sparse", 3)
    model = ridge().fit(X, y)
    assert violation(X, y, model.coef_, model.intercept_, ALPHA) < 1e-7
    assert 1 < len(descents) < 10


def test_newton_finishes_an_ill_conditioned_fit(descents):
    (X, y), rng = make_data("tall", 2), np.random.default_rng(1)
    X = X * np.geomspace(1, 1e-3, X.shape[1]) @ rng.standard_normal((X.shape[1],) * 2)
    model = ridge(1e-4).fit(X, y)
    assert violation(X, y, model.coef_, model.intercept_, 1e-4) < 1e-6
    assert [is_solved for _, is_solved in descents] == [False]


def test_few_variables_and_bounds_are_left_to_newton(descents):
    X, y = make_data("tall", 2)
    ridge().fit(X[:, :30], y)
    assert ridge(bounds=(0, None)).fit(X, y).coef_.min() == 0
    assert not descents
