"""The reported gap is at least the true excess, by an oracle in extended precision."""

import warnings

import mpmath
import numpy as np
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from sklearn_hyflexa import HyFLEXALasso, HyFLEXARegressor
from tests.reliability.extended import Exact, draw

needs_long_double = pytest.mark.skipif(
    np.finfo(np.longdouble).eps > 1e-18, reason="long double is no wider than double"
)
TOL = 1e-4


def assert_bounds_excess(problem, solutions, is_converged):
    """Check pairs of a point and its gap, up to the rounding of the point and of the null loss."""
    objectives = [problem.objective(point) for point, _ in solutions]
    least = problem.witness(solutions[np.argmin(objectives)][0])
    null = problem.objective(np.clip(0 * solutions[0][0], *problem.bounds))
    for (point, gap), objective, done in zip(solutions, objectives, is_converged, strict=True):
        excess = objective - least - problem.rounding(point)
        assert excess <= gap + 1e-13 * min(null, 1)
        assert not done or excess <= TOL * objective + 1e-12 * null


def fit(problem, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        model = problem.estimator(**options).fit(**problem.data())
    return (problem.point(model.coef_, model.intercept_), model.dual_gap_), not caught


@needs_long_double
@pytest.mark.parametrize("seed", range(70))
def test_hard_fits_are_certified_and_those_cut_short_are_bounded(seed):
    problem = draw(seed)
    solutions, is_converged = zip(fit(problem), fit(problem, max_iter=1 + seed % 3), strict=True)
    assert is_converged[0]
    assert_bounds_excess(problem, solutions, is_converged)


@needs_long_double
@pytest.mark.parametrize("seed", range(100, 112))
def test_each_alpha_of_a_path_is_certified(seed):
    problem = draw(seed)
    alphas = (problem.alpha or 1e-6) * np.geomspace(1e3, 1, 12)
    path = problem.estimator().path(**problem.data(), alphas=alphas)
    for at in (3, 7, 11):
        point = problem.point(path.coefs[at], path.intercepts[at])
        assert_bounds_excess(problem.at(alphas[at]), [(point, path.dual_gaps[at])], [True])


@needs_long_double
@pytest.mark.parametrize("share", [1e-9, 1e-11])
def test_an_interpolating_fit_with_a_weak_penalty_is_not_taken_for_the_sparsest(share):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((8, 20)), rng.standard_normal(8)
    problem = Exact(X, y, "squared", share, np.ones(20))
    (point, gap), _ = fit(problem)
    assert problem.objective(point) - problem.witness(point) <= gap + 1e-20


def exact_loss(X, y, coef=None, intercept=0):
    """Half the mean squared error to 80 digits; at the least-squares solution by default."""
    with mpmath.workdps(80):
        A, b = mpmath.matrix(np.c_[X, np.ones(len(y))].tolist()), mpmath.matrix(y.tolist())
        w = mpmath.lu_solve(A.T * A, A.T * b) if coef is None else mpmath.matrix([*coef, intercept])
        return float(mpmath.norm(A * w - b) ** 2 / (2 * len(y)))


def years():
    t = np.arange(1921.0, 2021.0)
    y = (t - t.mean()) / 25 + np.random.default_rng(1).standard_normal(100)
    return t[:, None] ** np.arange(1.0, 7), y


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("options", [{}, {"max_iter": 30}, {"max_iter": 1}, {"standardize": True}])
def test_the_powers_of_years_have_a_gap_that_bounds_their_excess(store, options):
    X, y = years()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        model = HyFLEXALasso(0.0, **options).fit(store(X), y)
    least, reached = exact_loss(X, y), exact_loss(X, y, model.coef_, model.intercept_)
    assert least == pytest.approx(0.35468, abs=1e-5)
    assert reached - least <= model.dual_gap_
    if options.get("max_iter") != 1:
        assert not caught and model.n_iter_ < 30
        assert reached == pytest.approx(least, rel=TOL)


@needs_long_double
def test_huge_counts_are_fitted_to_the_tolerance():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 3))
    y = rng.poisson(np.exp(23 + X @ [0.5, -0.3, 0])).astype(float)
    problem = Exact(X, y, "poisson", 1e-3, np.ones(3))
    model = HyFLEXARegressor(1e-3, loss="poisson").fit(X, y)
    point = problem.point(model.coef_, model.intercept_)
    assert problem.objective(point) < 0.6  # about one half, as for any well specified model
    assert problem.objective(point) == pytest.approx(problem.witness(point), rel=TOL)


@needs_long_double
def test_a_fit_that_goes_on_beyond_its_tolerance_keeps_its_certificate():
    """Here rounding decides whether a later point's dual can be balanced on the free blocks."""
    problem = draw(68)
    data, solutions = problem.data(), []
    for ulps in range(-15, 15):
        model = problem.estimator().fit(**data | {"X": data["X"] * (1 + ulps * 2.0**-52)})
        assert model.dual_gap_ < 1e-7
        solutions.append((problem.point(model.coef_, model.intercept_), model.dual_gap_))
    assert_bounds_excess(problem, solutions, [True] * len(solutions))
