"""Small problems end in a few iterations, whatever their conditioning."""

import numpy as np
import pytest
from sklearn.datasets import load_iris, load_wine
from sklearn.linear_model import lars_path

from sklearn_hyflexa import (
    HyFLEXACox,
    HyFLEXAGroupLasso,
    HyFLEXALasso,
    HyFLEXALogistic,
    HyFLEXARegressor,
)
from sklearn_hyflexa.subproblems.table import Solvers
from tests.oracles import Reference, correlated_regression
from tests.reliability.extended import Exact, draw

MOST_ITERATIONS = 30


def spectra(n_outputs=()):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((20, 48)).cumsum(axis=1).cumsum(axis=1)
    return X, rng.standard_normal((20, *n_outputs))


def near_duplicates():
    X, y = correlated_regression(100, 6)
    return np.tile(X, 4) + 1e-7 * np.random.default_rng(1).standard_normal((100, 24)), y


@pytest.mark.parametrize("alpha", [1e-3, 1e-8])
@pytest.mark.parametrize("data", [spectra, near_duplicates])
@pytest.mark.parametrize(
    "make",
    [
        HyFLEXALasso,
        lambda alpha: HyFLEXALasso(alpha, l1_ratio=0.5),
        lambda alpha: HyFLEXAGroupLasso(alpha, groups=3, within_ratio=0.5),
        lambda alpha: HyFLEXARegressor(alpha, loss="huber", bounds=(-1.0, 1.0)),
    ],
)
def test_ill_conditioned_fits_are_certified_in_few_iterations(make, data, alpha):
    model = make(alpha).set_params(random_state=0).fit(*data())
    assert model.n_iter_ <= MOST_ITERATIONS
    assert model.dual_gap_ <= 1e-4 * model.objective_ + 1e-9


@pytest.mark.parametrize("size", [1, 12])
def test_several_outputs_in_groups_are_certified_in_few_iterations(size):
    model = HyFLEXAGroupLasso(1e-6, groups=size, random_state=0).fit(*spectra((3,)))
    assert model.n_iter_ <= MOST_ITERATIONS
    assert model.dual_gap_ <= 1e-4 * model.objective_ + 1e-9


def test_high_powers_reach_their_optimum():
    t = np.linspace(0, 100, 100)
    X = t[:, None] ** np.arange(1.0, 16)
    y = np.sin(t / 10) + 0.3 * np.random.default_rng(0).standard_normal(100)
    model, problem = HyFLEXALasso(1.0).fit(X, y), Exact(X, y, "squared", 1.0, np.ones(15))
    point = problem.point(model.coef_, model.intercept_)
    assert model.n_iter_ <= MOST_ITERATIONS
    assert problem.objective(point) == pytest.approx(problem.witness(point), rel=1e-4)


@pytest.mark.parametrize(("load", "C"), [(load_iris, 1e8), (load_iris, 1e10), (load_wine, 1e10)])
def test_nearly_separable_classes_are_certified_in_few_iterations(load, C):
    X, y = load(return_X_y=True)
    model = HyFLEXALogistic(C, random_state=0).fit(X, y)
    problem = Exact(X, y, "multinomial", 1 / (C * len(y)), np.ones(X.shape[1]))
    point = problem.point(model.coef_, model.intercept_)
    assert model.n_iter_ <= MOST_ITERATIONS
    assert problem.objective(point) - problem.witness(point) <= model.dual_gap_ + 1e-14


@pytest.fixture
def interior_point(monkeypatch):
    """Send every working set to the interior-point method."""
    monkeypatch.setattr(Solvers, "is_hard", True)


@pytest.mark.usefixtures("interior_point")
@pytest.mark.parametrize("positive", [False, True])
def test_the_interior_point_method_finds_the_zeros_of_lars(positive):
    X, y = correlated_regression(30, 50)
    path = lars_path(X, y, method="lasso", alpha_min=0.05, positive=positive)[2]
    model = HyFLEXALasso(0.05, fit_intercept=False, positive=positive).fit(X, y)
    np.testing.assert_array_equal(model.coef_ != 0, path[:, -1] != 0)
    reference = Reference(X, y, 0.05, positive=positive, fit_intercept=False)
    assert reference.kkt_violation(model.coef_, 0.0) < 1e-6


@pytest.mark.usefixtures("interior_point")
def test_the_interior_point_method_meets_the_conditions_of_sparse_groups():
    X, y = correlated_regression(40, 12)
    options = {"groups": np.arange(12) // 3, "within_ratio": 0.5, "weights": [0, 1, np.inf, 1]}
    model = HyFLEXAGroupLasso(0.1, **options).fit(X, y)
    assert Reference(X, y, 0.1, **options).kkt_violation(model.coef_, model.intercept_) < 1e-6


@pytest.mark.usefixtures("interior_point")
@pytest.mark.parametrize("seed", range(200, 220))
def test_the_interior_point_method_solves_every_convex_loss(seed):
    problem = draw(seed)
    model = problem.estimator().fit(**problem.data())
    point = problem.point(model.coef_, model.intercept_)
    excess = problem.objective(point) - problem.witness(point) - problem.rounding(point)
    assert excess <= model.dual_gap_ + 1e-13


@pytest.mark.usefixtures("interior_point")
@pytest.mark.parametrize("shape", [(6, 3), (3, 6)])
def test_the_interior_point_method_thresholds_singular_values(shape):
    rng = np.random.default_rng(0)
    X = np.linalg.qr(rng.standard_normal((30, shape[0])))[0] * 30**0.5
    left, _, right = np.linalg.svd(rng.standard_normal(shape), full_matrices=False)
    model = HyFLEXARegressor(1.0, penalty="nuclear", fit_intercept=False)
    model.fit(X, X @ (left * [3, 2, 0.5]) @ right)
    np.testing.assert_allclose(model.coef_.T, (left * [2, 1, 0]) @ right, atol=1e-6)
    assert np.linalg.matrix_rank(model.coef_, tol=1e-13) == 2


@pytest.mark.parametrize(("data", "alpha"), [(spectra, 1e-3), (near_duplicates, 1e-8)])
def test_ill_conditioned_cox_fits_are_certified_in_few_iterations(data, alpha):
    X, y = data()
    survival = np.c_[np.exp(y), np.arange(len(y)) % 4 > 0]
    model = HyFLEXACox(alpha, random_state=0).fit(X, survival)
    assert model.n_iter_ <= MOST_ITERATIONS
    assert model.dual_gap_ <= 1e-4 * model.objective_
