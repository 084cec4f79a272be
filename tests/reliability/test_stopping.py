"""Inputs on which a solver stops too early, too late or never."""

import re
import warnings

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

from sklearn_hyflexa import (
    HyFLEXAGroupLasso,
    HyFLEXALasso,
    HyFLEXALogistic,
    HyFLEXARegressor,
    HyFLEXASVC,
)
from tests.oracles import Reference, correlated_regression, fixture_h, fixture_t
from tests.reliability.models import (
    LASSOS,
    LOGISTICS,
    SAMPLINGS,
    SURROGATES,
    assert_coef,
    data_for,
    each,
    each_lasso,
    each_single_fit_model,
    loss_of,
    pose,
)


@each(*LASSOS)
@pytest.mark.parametrize("surrogate", ["joint", "exact"])
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_a_draw_in_which_nothing_moves_does_not_stop_the_fit(make, sampling, surrogate):
    # The first column is uncorrelated with y, and moves only once the second has.
    X, y = [[1, 0], [1, -2], [-1, 0], [-1, 2]], [1, -1, -1, 1]
    for seed in range(4):
        model = make(0.1, sampling=sampling, surrogate=surrogate, random_state=seed, tol=1e-8)
        assert_coef(model.fit(X, y), [0.7, 0.8], atol=2e-4)


@each_lasso
@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_tolerance_scales_with_the_data(make, surrogate, scale):
    X, y = fixture_h()
    assert_coef(make(scale**2, surrogate=surrogate).fit(X * scale, y * scale), [2, -3, 0])


@each(*LASSOS)
@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize("step", ["line_search", "diminishing"])
def test_copies_of_a_column_can_all_be_updated_at_once(make, surrogate, step):
    column = fixture_h()[0][:, 0]
    model = make(1.0, sampling="full", greediness=0, surrogate=surrogate, step=step)
    model.fit(np.column_stack([column] * 4), 3 * column)
    assert (model.coef_ >= 0).all()
    assert model.coef_.sum() == pytest.approx(2, abs=1e-5)
    assert model.objective_ == pytest.approx(2.5)


def wide_data():
    return correlated_regression(30, 120)


def spectra():
    """Smooth curves, whose neighbouring channels have correlations above 0.999."""
    rng = np.random.default_rng(0)
    channels = np.linspace(0, 1, 300)
    peaks = np.exp(-(((channels - rng.uniform(size=(25, 1))) / 0.12) ** 2))
    X = rng.standard_normal((40, 25)) @ peaks + 1e-3 * rng.standard_normal((40, 300))
    return X, X[:, 50] - 2 * X[:, 200] + 0.1 * rng.standard_normal(40)


@each(*LASSOS)
@pytest.mark.parametrize(
    ("data", "share", "sampling"),
    [(wide_data, 1e-6, "auto"), (spectra, 1e-3, "nice"), (spectra, 1e-6, "auto")],
)
def test_ill_conditioned_problems_agree_with_lars(make, sampling, data, share):
    X, y = data()
    X, y = X - X.mean(axis=0), y - y.mean()
    alpha = share * np.abs(X.T @ y).max() / len(y)
    # LARS compares alphas to an absolute tolerance, so it is given the problem scaled up.
    exact = lars_path(X, 1e6 * y, alpha_min=1e6 * alpha, method="lasso", max_iter=5000)[2][:, -1]
    model = make(alpha, sampling=sampling, tol=1e-7).fit(X, y)
    reference = Reference(X, y, alpha)
    reached = reference.objective(model.coef_, model.intercept_)
    assert reached == pytest.approx(reference.objective(exact / 1e6, 0), rel=1e-6)


@pytest.mark.parametrize(("shape", "size"), [((30, 120), 4), ((100, 600), 5)])
def test_wide_groups_under_a_very_weak_penalty_are_certified(shape, size):
    X, y = correlated_regression(*shape)
    model = HyFLEXAGroupLasso(3e-6, groups=size, max_iter=50).fit(X, y)
    reference = Reference(X, y, 3e-6, groups=np.arange(shape[1]) // size)
    assert reference.kkt_violation(model.coef_, model.intercept_) < 3e-9


@each(*LASSOS, *LOGISTICS)
@pytest.mark.parametrize("surrogate", SURROGATES)
def test_a_fit_cut_short_warns_with_a_gap_that_bounds_its_excess(make, surrogate):
    model = make(0.002, max_iter=1, surrogate=surrogate, tol=1e-10)
    X, y = data_for(model, 30, 150, correlation=0.9)
    with pytest.warns(ConvergenceWarning) as caught:
        model.fit(X, y)

    reference = Reference(X, y, 0.002, loss=loss_of(model))
    assert model.n_iter_ == 1
    assert model.objective_ == pytest.approx(reference.objective(model.coef_, model.intercept_))
    assert model.objective_ - reference.optimum() <= model.dual_gap_
    numbers = re.findall(r"\d+\.?\d*(?:e[-+]?\d+)?", str(caught[0].message))
    for quantity in (model.dual_gap_, model.tol * model.objective_):
        assert np.isclose(np.array(numbers, dtype=float), quantity, rtol=0.06, atol=0).any()


@each(HyFLEXALasso, HyFLEXAGroupLasso, HyFLEXALogistic)
@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize("step", [0.3, "diminishing"])
def test_short_steps_still_leave_exact_zeros(make, surrogate, step):
    model = make(0.08, surrogate=surrogate, step=step, tol=1e-8)
    X, y = data_for(model, 40, 12, correlation=0.7)
    exact, _ = Reference(X, y, 0.08, loss=loss_of(model)).solve()
    assert_coef(model.fit(X, y), np.where(np.abs(exact) < 1e-5, 0, exact), atol=2e-3)


@pytest.mark.parametrize("C", [5, 1e3, 1e5, 1e7])
def test_two_separable_points_have_their_closed_form(C):
    assert_coef(HyFLEXALogistic(C=C, tol=1e-10).fit(*fixture_t()), [np.log(2 * C - 1)], atol=1e-3)


@pytest.mark.parametrize("estimator_class", [HyFLEXALogistic, HyFLEXASVC])
@pytest.mark.parametrize("C", [1e3, 1e7])
@pytest.mark.parametrize("shape", [(60, 5), (30, 100), (100, 150)])
def test_separable_classes_are_certified(estimator_class, C, shape):
    X, _ = correlated_regression(*shape)
    y = X[:, 0] > X[:, 1]
    model = estimator_class(C=C).fit(X, y)
    assert model.score(X, y) == 1
    assert model.dual_gap_ <= model.tol * model.objective_


@each_single_fit_model
@pytest.mark.parametrize("surrogate", ["joint", "newton"])
def test_a_tolerance_of_zero_ends_at_rounding_level(make, surrogate):
    model = make(0.02, tol=0, max_iter=10**9, surrogate=surrogate)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        model.fit(*data_for(model))
    assert model.dual_gap_ <= 1e-10 * model.objective_
    assert caught or model.dual_gap_ == 0


@each_lasso
@pytest.mark.parametrize("surrogate", ["joint", "exact"])
@pytest.mark.parametrize("scale", [1e160, 1e-170])
def test_scales_whose_squares_leave_float64_are_solved_or_refused(make, surrogate, scale):
    X, y = fixture_h()
    try:
        model = make(scale, surrogate=surrogate).fit(X * scale, y)
    except ValueError as error:
        assert re.search(r"\bX\b", str(error))
    else:
        assert_allclose(model.coef_ * scale, [2, -3, 0], atol=1e-5)


@pytest.mark.parametrize("scale", [1e130, 1e-130])
def test_a_group_is_solved_at_scales_whose_cubes_leave_float64(scale):
    X, y = fixture_h()
    model = pose(HyFLEXAGroupLasso, scale, groups=[0, 0, 1]).fit(X * scale, y)
    assert_allclose(model.coef_ * scale, [2.4, -3.2, 0], atol=1e-5)


@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize("scale", [1e100, 1e30, 1e-30, 1e-100])
def test_scales_beyond_float32_are_solved(surrogate, scale):
    X, y = fixture_h()
    model = pose(HyFLEXALasso, scale, surrogate=surrogate).fit(X * scale, y)
    assert_allclose(model.coef_ * scale, [2, -3, 0], atol=1e-5)


def test_a_tiny_column_that_is_to_be_scaled_up_is_refused_rather_than_dropped():
    X, y = fixture_h()
    with pytest.raises(ValueError, match=r"\bX\b.*too small"):
        HyFLEXALasso(standardize=True).fit(X * [1, 1e-170, 1], y)


def test_huge_targets_do_not_pass_for_rounding_error_in_a_robust_fit():
    X, y = fixture_h()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        model = HyFLEXARegressor(0.1, loss="huber", max_iter=50).fit(X, 1e30 * y)
    assert caught or model.dual_gap_ <= model.tol * model.objective_


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_matrix])
@pytest.mark.parametrize("n_rows", [40, 400, 4000])
def test_an_unpenalised_dummy_that_holds_one_class_ends_promptly(n_rows, store):
    X, z = correlated_regression(n_rows, 8)
    y, is_rare = z + z[::-1] > 0, np.arange(n_rows) < 3
    X[:, 0], y[is_rare] = is_rare, True
    weights = np.arange(8) > 0
    model = HyFLEXALogistic(alpha=0.01, weights=weights, tol=1e-8, max_iter=100).fit(store(X), y)
    # The dummy's rows cost nothing in the limit, which leaves the problem on the others.
    coef, intercept = cp.Variable(7), cp.Variable()
    margins = cp.multiply(2.0 * y[~is_rare] - 1, X[~is_rare, 1:] @ coef + intercept)
    objective = cp.sum(cp.logistic(-margins)) / n_rows + 0.01 * cp.norm1(coef)
    assert model.objective_ == pytest.approx(cp.Problem(cp.Minimize(objective)).solve(), rel=1e-6)


def test_groups_that_share_copies_of_columns_take_few_iterations():
    X, y = correlated_regression(500, 48)
    X[:, 24:] = X[:, :24]
    labels, alpha = np.arange(48) // 10, 1e-5
    model = HyFLEXAGroupLasso(alpha, groups=labels, tol=1e-9, max_iter=10).fit(X, y)
    pulls = X.T @ (y - model.predict(X)) / len(y) / alpha
    for label in range(5):
        pull, coef = pulls[labels == label], model.coef_[labels == label]
        assert np.linalg.norm(pull) < 1 + 1e-3
        assert pull @ coef == pytest.approx(np.linalg.norm(coef), rel=1e-3)
