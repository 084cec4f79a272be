"""Convex pairs of a loss and a penalty end at the optimum, on a gap that bounds their excess."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_breast_cancer

from sklearn_hyflexa import HyFLEXAClassifier, HyFLEXARegressor, minimize
from tests.general.definitions import (
    CONVEX_LOSSES,
    CONVEX_PENALTIES,
    SAMPLINGS,
    SURROGATES,
    minimum,
    task_for,
)
from tests.oracles import fixture_h

ALPHA, TOL = 0.05, 1e-8
VECTOR_PENALTIES = [name for name in CONVEX_PENALTIES if name != "nuclear"]


def assert_optimal(loss, penalty, n_outputs, bounds=None, **options):
    estimator, X, y, targets = task_for(loss, n_outputs)
    model = estimator(ALPHA, loss=loss, penalty=penalty, bounds=bounds, tol=TOL, random_state=0)
    model.set_params(**options).fit(X, y)

    w, b = cp.Variable((n_outputs, X.shape[1])), cp.Variable((1, n_outputs))
    z = X @ w.T + np.ones((len(X), 1)) @ b
    if loss == "logistic" and n_outputs > 1:
        total = cp.sum(cp.log_sum_exp(z, axis=1)) - cp.sum(cp.multiply(targets > 0, z))
    else:
        total = cp.sum(CONVEX_LOSSES[loss](targets, z))
    objective = total / len(X) + ALPHA * CONVEX_PENALTIES[penalty](w)
    best = minimum(objective, [w >= bounds[0], w <= bounds[1]] if bounds else [])

    w.value, b.value = np.atleast_2d(model.coef_), np.reshape(model.intercept_, b.shape)
    assert objective.value == pytest.approx(best, rel=1e-6)
    assert np.sum(model.objective_) == pytest.approx(objective.value, rel=1e-10)
    assert np.all(model.dual_gap_ <= TOL * model.objective_)
    if bounds:
        assert bounds[0] <= model.coef_.min() <= model.coef_.max() <= bounds[1]


@pytest.mark.parametrize("penalty", VECTOR_PENALTIES)
@pytest.mark.parametrize("loss", CONVEX_LOSSES)
def test_every_pair_agrees_with_cvxpy(loss, penalty):
    assert_optimal(loss, penalty, 1)


@pytest.mark.parametrize("penalty", CONVEX_PENALTIES)
@pytest.mark.parametrize("loss", CONVEX_LOSSES)
def test_every_pair_agrees_with_cvxpy_on_several_outputs(loss, penalty):
    assert_optimal(loss, penalty, 3)


@pytest.mark.parametrize("penalty", ["l1", "l2_norm"])
@pytest.mark.parametrize("loss", CONVEX_LOSSES)
def test_bounds_agree_with_cvxpy(loss, penalty):
    assert_optimal(loss, penalty, 1, bounds=(-0.1, 0.3))


@pytest.mark.parametrize("surrogate", SURROGATES[1:])
@pytest.mark.parametrize(("loss", "penalty"), [("huber", "nuclear"), ("poisson", "l2_norm")])
def test_the_papers_surrogates_solve_nonseparable_penalties(loss, penalty, surrogate):
    assert_optimal(loss, penalty, 3, surrogate=surrogate)


# On H the gradient at zero is -c, with entries up to 4 and a norm just over 5. Between the two, no
# coefficient gains by leaving zero alone, though all gain by leaving together.
TRAP_ALPHA, C = 4.5, np.array([3, -4, 0.5])
ESCAPE = C * (1 - TRAP_ALPHA / np.linalg.norm(C))


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("surrogate", SURROGATES)
def test_the_l2_norm_does_not_trap_a_fit_at_zero(surrogate, sampling):
    options = {"surrogate": surrogate, "sampling": sampling, "tol": 1e-12, "random_state": 0}
    model = HyFLEXARegressor(TRAP_ALPHA, penalty="l2_norm", **options).fit(*fixture_h())
    assert_allclose(model.coef_, ESCAPE, atol=1e-4)
    assert model.dual_gap_ < 1e-10

    def fun(x):
        return (x - C) @ (x - C) / 2, x - C

    result = minimize(fun, np.zeros(3), jac=True, penalty="l2_norm", alpha=TRAP_ALPHA, **options)
    assert result.success
    assert_allclose(result.x, ESCAPE, atol=1e-9)


@pytest.mark.parametrize("greediness", [0.0, 1.0])
@pytest.mark.parametrize("step", ["line_search", "diminishing", 0.5])
@pytest.mark.parametrize("surrogate", SURROGATES)
def test_no_step_or_greediness_is_trapped_either(surrogate, step, greediness):
    model = HyFLEXARegressor(TRAP_ALPHA, penalty="l2_norm", tol=1e-10, random_state=0)
    model.set_params(surrogate=surrogate, step=step, greediness=greediness).fit(*fixture_h())
    assert_allclose(model.coef_, ESCAPE, atol=1e-4)


@pytest.mark.parametrize("surrogate", SURROGATES)
def test_above_the_gradients_norm_the_solution_is_exactly_zero(surrogate):
    model = HyFLEXARegressor(5.1, penalty="l2_norm", surrogate=surrogate).fit(*fixture_h())
    assert not model.coef_.any()


def test_the_l2_norm_takes_few_iterations_on_columns_of_any_scale():
    X, y = load_breast_cancer(return_X_y=True)
    model = HyFLEXARegressor(0.01, penalty="l2_norm", tol=1e-8, max_iter=20).fit(X, y)
    gradient = (model.predict(X) - y) @ X / len(X)
    assert_allclose(gradient, -0.01 * model.coef_ / np.linalg.norm(model.coef_), atol=1e-6)


def test_the_nuclear_norm_is_solved_on_columns_of_any_scale():
    data = load_breast_cancer().data
    X, Y = data[:, 3:] - data[:, 3:].mean(axis=0), data[:, :3] - data[:, :3].mean(axis=0)
    model = HyFLEXARegressor(0.01, penalty="nuclear", tol=1e-9, max_iter=10).fit(X, Y)
    pull = (Y - X @ model.coef_.T).T @ X / len(X) / 0.01  # must be a subgradient of the norm
    assert np.linalg.norm(pull, 2) == pytest.approx(1, rel=1e-4)
    assert np.vdot(pull, model.coef_) == pytest.approx(np.linalg.norm(model.coef_, "nuc"), rel=1e-4)


def test_a_nuclear_path_shrinks_the_singular_values():
    X, _ = fixture_h()
    truth = np.array([[3.0, 1, 0], [1, 2, -1]])
    left, values, right = np.linalg.svd(truth, full_matrices=False)
    path = HyFLEXARegressor(penalty="nuclear", tol=1e-12).path(X, X @ truth.T, alphas=5, eps=0.1)
    assert path.alphas[0] == pytest.approx(values[0])
    for alpha, coef in zip(path.alphas, path.coefs, strict=True):
        expected = left * np.maximum(values - alpha, 0) @ right
        assert_allclose(coef.reshape(truth.shape), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "n_outputs", "message"),
    [
        (HyFLEXARegressor(loss="logistic"), 1, "loss.*classification"),
        (HyFLEXAClassifier(loss="huber"), 1, "loss.*regression"),
        (HyFLEXARegressor(loss="hinge"), 1, "loss must be one of"),
        (HyFLEXARegressor(penalty="l0"), 1, "penalty must be one of"),
        (HyFLEXARegressor(penalty="nuclear"), 1, "nuclear.*matrix"),
        (HyFLEXAClassifier(penalty="nuclear"), 1, "nuclear.*matrix"),
        (HyFLEXARegressor(penalty="nuclear", bounds=(0, 1)), 3, "bounds.*Nuclear"),
        (HyFLEXARegressor(bounds=(1, 0)), 1, "bounds"),
        (HyFLEXARegressor(loss="poisson"), 1, "y must not be negative"),
    ],
)
def test_a_pair_that_makes_no_sense_is_refused(model, n_outputs, message):
    loss = "logistic" if isinstance(model, HyFLEXAClassifier) else "squared"
    _, X, y, _ = task_for(loss, n_outputs)
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)
