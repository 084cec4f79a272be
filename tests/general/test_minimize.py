"""`minimize`, against cvxpy, closed forms and the optimality conditions."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, OptimizeResult, rosen, rosen_der
from sklearn.datasets import load_wine

from sklearn_hyflexa import minimize
from sklearn_hyflexa.algorithm import Linear
from sklearn_hyflexa.penalties import L1, Group
from tests.general.definitions import (
    CONVEX_PENALTIES,
    PENALTY_SLOPES,
    SAMPLINGS,
    SURROGATES,
    imbalance,
    minimum,
    never_rises,
)

RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((30, 6)), RNG.standard_normal(30)
C = np.array([3, -4, 0.5])


def softplus(x):
    z = A @ x.ravel() + B
    return np.logaddexp(0, z).sum(), (A.T @ (1 / (1 + np.exp(-z)))).reshape(x.shape)


def distance(x, centre=C):
    return ((x - centre) ** 2).sum() / 2, x - centre


def solve(fun, x0, **options):
    result = minimize(fun, x0, **{"jac": True, "tol": 1e-8, "random_state": 0, **options})
    assert result.success, result.message
    return result


@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize("penalty", CONVEX_PENALTIES)
def test_every_convex_penalty_agrees_with_cvxpy(penalty, surrogate):
    result = solve(softplus, np.ones((2, 3)), penalty=penalty, surrogate=surrogate, tol=1e-6)
    x = cp.Variable((2, 3))
    objective = cp.sum(cp.logistic(A @ cp.vec(x, order="C") + B)) + CONVEX_PENALTIES[penalty](x)
    best = minimum(objective)
    x.value = result.x
    assert objective.value == pytest.approx(best, rel=1e-6)
    assert result.fun == pytest.approx(objective.value, rel=1e-12)
    assert never_rises(result.history)


@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize("penalty", ["mcp", "scad"])
def test_a_concave_penalty_ends_at_a_stationary_point(penalty, surrogate):
    result = solve(softplus, np.zeros(6), penalty=penalty, surrogate=surrogate)
    thresholds = PENALTY_SLOPES[penalty](1.0, abs(result.x))
    assert result.x.any()
    assert imbalance(result.x, softplus(result.x)[1], thresholds) < 1e-6
    assert never_rises(result.history)


@pytest.mark.parametrize("step", ["line_search", "diminishing", 0.5])
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_every_sampling_and_step_gives_exact_zeros(sampling, step):
    options = {"sampling": sampling, "step": step, "surrogate": "linear", "penalty": "l1"}
    assert_allclose(solve(distance, np.ones(3), **options).x, [2, -3, 0], rtol=1e-6)


@pytest.mark.parametrize("size", [2, 10])
def test_rosenbrocks_valley_is_followed_to_its_end(size):
    result = solve(rosen, np.zeros(size), jac=rosen_der, tol=1e-12)
    assert_allclose(result.x, 1, atol=1e-9)
    assert never_rises(result.history)


@pytest.mark.parametrize("x0", [[-5, 10], [1.3, 0.7, 0.8, 1.9, 1.2]])
def test_a_steep_start_does_not_loosen_the_default_tolerance(x0):
    assert_allclose(minimize(rosen, x0, jac=rosen_der).x, 1, atol=1e-3)


@pytest.mark.parametrize("surrogate", SURROGATES)
def test_a_start_where_the_function_is_concave_reaches_a_minimum(surrogate):
    def wells(x):
        return ((x**2 - 1) ** 2).sum(), 4 * x * (x**2 - 1)

    result = solve(wells, [0.1, -0.2, 3], surrogate=surrogate)
    assert_allclose(abs(result.x), 1, atol=1e-6)
    assert never_rises(result.history)


@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize("bounds", [([0, -1, 1], 2), Bounds([0, -1, 1], 2)])
def test_the_function_is_called_only_within_the_bounds(bounds, surrogate):
    def guarded(x):
        assert (x >= [0, -1, 1]).all() and (x <= 2).all()
        return distance(x)

    assert_array_equal(
        solve(guarded, [-9, 9, 1.5], bounds=bounds, surrogate=surrogate).x, [2, -1, 1]
    )


@pytest.mark.parametrize("surrogate", SURROGATES)
def test_a_linear_function_ends_in_a_corner(surrogate):
    result = solve(lambda x: (C @ x, C), np.zeros(3), bounds=(-7, 7), surrogate=surrogate)
    assert_array_equal(result.x, [-7, 7, -7])


@pytest.mark.parametrize("surrogate", SURROGATES)
def test_steps_keep_inside_the_functions_domain(surrogate):
    def barrier(x):
        return (x - abs(C) * np.log(x)).sum(), 1 - abs(C) / x

    assert_allclose(solve(barrier, [50, 0.1, 20], surrogate=surrogate).x, abs(C), rtol=1e-5)


@pytest.mark.parametrize(("height", "width"), [(1e-30, 1), (1e30, 1), (1, 1e-12), (1, 1e12)])
def test_the_scale_of_the_problem_does_not_matter(height, width):
    def scaled(x):
        value, gradient = distance(x / width)
        return height * value, height / width * gradient

    result = solve(scaled, np.zeros(3), penalty="l1", alpha=height / width)
    assert_allclose(result.x / width, [2, -3, 0], rtol=1e-6)


def test_a_flat_valley_is_not_taken_for_the_minimum():
    X, y = load_wine(return_X_y=True)  # the columns' sizes run from 0.4 to 750
    least = np.linalg.lstsq(X, y, rcond=None)[1][0] / 2
    result = minimize(
        lambda w: np.sum((X @ w - y) ** 2) / 2, np.zeros(13), jac=lambda w: (X @ w - y) @ X
    )
    assert result.fun == pytest.approx(least, rel=1e-3)


def test_a_large_constant_in_the_function_costs_no_accuracy():
    def lifted(x):
        return softplus(x)[0] + 1e12, softplus(x)[1]

    assert abs(softplus(solve(lifted, np.zeros(6)).x)[1]).max() < 1e-6


@pytest.mark.parametrize("shape", [(), (1,), (4, 1), (2, 3, 2)])
@pytest.mark.parametrize("penalty", ["l1", "l2_norm"])
def test_the_result_has_the_shape_of_the_start(shape, penalty):
    centre = 2 + np.arange(np.prod(shape)).reshape(shape)
    x0 = np.zeros(shape)
    result = solve(distance, x0, args=(centre,), penalty=penalty)
    assert isinstance(result, OptimizeResult)
    assert result.x.shape == result.jac.shape == shape
    shrunk = centre - 1 if penalty == "l1" else centre * (1 - 1 / np.sqrt((centre**2).sum()))
    assert_allclose(result.x, shrunk, rtol=1e-6)
    assert not x0.any()


@pytest.mark.parametrize(
    "options",
    [
        {"penalty": "group", "blocks": 2},
        {"penalty": "group", "blocks": np.array([["b"], ["a"]])},
        {"penalty": "group", "blocks": [[3, 2], [0, 1]]},
    ],
)
def test_blocks_in_every_form_are_the_groups(options):
    result = solve(distance, np.ones((2, 2)), args=np.array([[3, -4], [0.3, 0.4]]), **options)
    assert_allclose(result.x, [[2.4, -3.2], [0, 0]], rtol=1e-6)


def test_a_penalty_keeps_its_own_groups_and_weights():
    assert_allclose(solve(distance, C, penalty=Group([1, 1, 0])).x, [2.4, -3.2, 0], rtol=1e-6)
    assert_allclose(solve(distance, C, penalty=L1([np.inf, 1, 0])).x, [0, -3, 0.5], rtol=1e-6)


def test_the_nuclear_norm_sees_the_matrix_whatever_the_blocks():
    options = {"penalty": "nuclear", "blocks": 1, "surrogate": "linear"}
    result = solve(distance, np.zeros((2, 2)), args=np.array([[2, 1.5], [1.5, 2]]), **options)
    assert_allclose(result.x, np.full((2, 2), 1.25), rtol=1e-6)


def test_a_callers_block_solver_is_used():
    seen = set()

    def soft_threshold(x, block, tau):
        seen.add(tuple(block))
        pull = C[block] + tau * x[block]
        return np.sign(pull) * np.maximum(abs(pull) - 1, 0) / (1 + tau)

    options = {"penalty": "l1", "blocks": [[2, 0], [1]], "surrogate": "exact"}
    result = solve(distance, np.ones(3), block_solver=soft_threshold, **options)
    assert_allclose(result.x, [2, -3, 0], rtol=1e-6)
    assert {frozenset(block) for block in seen} == {frozenset({0, 2}), frozenset({1})}


@pytest.mark.parametrize("surrogate", ["joint", "exact"])
def test_threads_leave_the_answer_alone(surrogate):
    options = {"penalty": "l1", "surrogate": surrogate, "sampling": "full"}
    one, two = (solve(softplus, np.zeros(6), n_jobs=n, **options).x for n in (1, 2))
    assert_array_equal(one, two)


def test_a_callback_sees_each_iterate_and_can_stop_the_fit():
    states = []

    def callback(state):
        states.append(state)
        if state.nit == 3:
            raise StopIteration

    result = minimize(rosen, [-1.2, 1], jac=rosen_der, callback=callback)
    assert (result.success, result.status, result.nit) == (False, 99, 3)
    assert [state.fun for state in states] == [rosen(state.x) for state in states]


def test_a_fit_that_falls_short_says_why():
    capped = minimize(rosen, [-1.2, 1], jac=rosen_der, max_iter=2)
    assert (capped.success, capped.status, capped.nit) == (False, 1, 2)
    assert "max_iter" in capped.message
    wild = minimize(distance, np.zeros(3), jac=True, surrogate=Linear(tau=0.01), step=1.0)
    assert not wild.success and "diverge" in wild.message
    assert not minimize(lambda x: (x.sum(), np.ones(2)), np.zeros(2), jac=True).success
    assert not minimize(rosen, [-1.2, 1], jac=lambda x: -rosen_der(x)).success


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x0": [0, np.nan, 0]}, "x0"),
        ({"x0": []}, "x0"),
        ({"x0": [1j, 0, 0]}, "x0"),
        ({"fun": None}, "fun"),
        ({"fun": lambda x: (x, x)}, "fun must return one real number"),
        ({"fun": lambda x: (np.nan, x)}, "fun must be finite"),
        ({"fun": lambda x: 0.0}, "pair"),
        ({"fun": lambda x: (0.0, x[1:])}, "jac.*shape"),
        ({"jac": "2-point"}, "jac"),
        ({"alpha": 0.5}, "needs a penalty"),
        ({"penalty": "l1", "alpha": -1}, "alpha"),
        ({"penalty": "nuclear"}, "nuclear.*2-D"),
        ({"blocks": 2}, "blocks"),
        ({"blocks": 1, "penalty": Group([0, 0, 1])}, "blocks or the groups"),
        ({"bounds": ([0, 0], None)}, "bounds"),
        ({"bounds": [(0, 1), (0, 1), (0, 1)]}, "bounds"),
        ({"block_solver": max}, "surrogate"),
        ({"block_solver": max, "surrogate": "exact", "penalty": "l2_norm"}, "separable"),
        ({"block_solver": lambda *_: [0, 0], "surrogate": "exact"}, "block_solver"),
        ({"block_solver": lambda *_: 5, "surrogate": "exact", "bounds": (-1, 1)}, "bounds"),
        ({"callback": 1}, "callback"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"verbose": -1}, "verbose"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        minimize(**{"fun": distance, "x0": np.zeros(3), "jac": True, **options})
