"""`sampling` and `greediness` steer a path as they do a fit: other iterations, the same answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import lasso_path

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALogistic
from tests.oracles import Reference, correlated_regression

ALPHAS = np.geomspace(0.2, 0.02, 6)
SAMPLINGS = ["nice", "nonoverlapping", "uniform", "doubly_uniform", "sequential", "importance"]
OPTIONS = [
    *({"sampling": name, "block_fraction": 0.1} for name in SAMPLINGS),
    {"greediness": 0},
    {"greediness": 1},
    {"sampling": "nice", "greediness": 0.9},
]
BOTH_MODELS = pytest.mark.parametrize("cls", [HyFLEXALasso, HyFLEXALogistic])


def data_for(cls):
    X, y = correlated_regression(50, 200)
    return X, y if cls is HyFLEXALasso else (y > 0).astype(int)


def count_iterations(cls, **options):
    """Return the iterations of a whole path, and those of a fit at its last alpha."""
    model, data = cls(alpha=ALPHAS[-1], tol=1e-6, random_state=0, **options), data_for(cls)
    return np.array([model.path(*data, ALPHAS).n_iters.sum(), model.fit(*data).n_iter_])


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_every_selection_gives_scikit_learns_lasso_path(options):
    X, y = data_for(HyFLEXALasso)
    path = HyFLEXALasso(tol=1e-10, random_state=0, **options).path(X, y, ALPHAS)
    centred = X - X.mean(axis=0), y - y.mean()
    coefs = lasso_path(*centred, alphas=ALPHAS, tol=1e-12, max_iter=10**5)[1]
    assert_allclose(path.coefs, coefs.T, atol=1e-5)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_every_selection_gives_an_optimal_logistic_path(options):
    X, y = data_for(HyFLEXALogistic)
    path = HyFLEXALogistic(tol=1e-10, random_state=0, **options).path(X, y, ALPHAS)
    for alpha, coef, intercept in zip(ALPHAS, path.coefs, path.intercepts, strict=True):
        assert Reference(X, y, alpha, "logistic").kkt_violation(coef, intercept) < 1e-5


@BOTH_MODELS
def test_taking_only_the_best_block_takes_more_iterations(cls):
    assert (count_iterations(cls, greediness=1) > 2 * count_iterations(cls, greediness=0)).all()


@BOTH_MODELS
def test_small_draws_take_more_iterations(cls):
    small, full = (
        count_iterations(cls, sampling="nice", block_fraction=fraction, greediness=0)
        for fraction in (0.05, 1)
    )
    assert (small > full).all()


@BOTH_MODELS
def test_a_greedy_path_of_one_alpha_takes_about_the_iterations_of_a_fit(cls):
    model, data = cls(alpha=ALPHAS[-1], greediness=1), data_for(cls)
    assert_allclose(model.path(*data, ALPHAS[-1:]).n_iters, model.fit(*data).n_iter_, rtol=0.3)


@BOTH_MODELS
def test_the_seed_decides_the_draws(cls):
    options = {"sampling": "nice", "block_fraction": 0.05}
    first, again, other = (
        cls(random_state=seed, **options).path(*data_for(cls), ALPHAS) for seed in (0, 0, 1)
    )
    assert_array_equal(again.coefs, first.coefs)
    assert_array_equal(again.n_iters, first.n_iters)
    assert (other.coefs != first.coefs).any()
    assert_allclose(other.objectives, first.objectives, rtol=1e-4)
