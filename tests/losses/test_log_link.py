"""The losses with a log link against statsmodels and the KKT conditions."""

import mpmath
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from sklearn.exceptions import ConvergenceWarning

from sklearn_hyflexa import HyFLEXARegressor
from sklearn_hyflexa.losses import Gamma, NegativeBinomial, Poisson, Tweedie

LOG = sm.families.links.Log()
CONVEX = [
    (Poisson(), sm.families.Poisson()),
    (Gamma(), sm.families.Gamma(LOG)),
    (Tweedie(1), sm.families.Poisson()),
    (Tweedie(1.5), sm.families.Tweedie(LOG, 1.5)),
    (Tweedie(2), sm.families.Gamma(LOG)),
    (NegativeBinomial(0.7), sm.families.NegativeBinomial(alpha=0.7)),
]
ALL = [*CONVEX, (Tweedie(3), sm.families.InverseGaussian(LOG))]
each_convex = pytest.mark.parametrize(("loss", "family"), CONVEX, ids=[repr(c[0]) for c in CONVEX])
each_loss = pytest.mark.parametrize(("loss", "family"), ALL, ids=[repr(c[0]) for c in ALL])


def admits_zero(loss):
    return not isinstance(loss, Gamma) and getattr(loss, "power", 1) < 2


def sample(loss, n=150, p=5):
    """Return X, y, the sample weights and the offsets."""
    rng = np.random.default_rng(0)
    X, offset = rng.standard_normal((n, p)), np.log(rng.uniform(0.2, 2, n))
    y = rng.gamma(4, np.exp(X[:, 0] / 2 - X[:, 1] / 3 + offset) / 2)
    return X, np.floor(y) if admits_zero(loss) else y, rng.uniform(0.2, 2, n), offset


def slopes(family, y, z):
    return (np.exp(z) - y) * np.exp(z) / family.variance(np.exp(z))


@each_loss
def test_the_loss_is_half_the_unit_deviance(variant, loss, family):
    X, y, _, _ = sample(loss)
    z = 2 * X[:, 2]
    assert_allclose(loss.value(y, z), family.resid_dev(y, np.exp(z)) ** 2 / 2, rtol=1e-8)
    assert_allclose(loss.derivative(y, z), slopes(family, y, z), rtol=1e-11)
    curvatures = (slopes(family, y, z + 1e-5) - slopes(family, y, z - 1e-5)) / 2e-5
    assert_allclose(loss.second_derivative(y, z), curvatures, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("power", [1, 1 + 1e-9, 1.5, 2 - 1e-9, 2, 3])
def test_a_near_perfect_fit_keeps_its_digits(power):
    y, z = 1e6, np.log(1e6) + 1e-4
    with mpmath.workdps(30):
        exact = mpmath.quad(lambda mean: (mean - y) / mean**power, [y, mpmath.exp(z)])
    assert Tweedie(power).value(y, z) == pytest.approx(float(exact), rel=1e-9, abs=0)


@each_convex
def test_the_conjugate_meets_fenchels_inequality_at_the_derivative(loss, family):
    X, y, _, _ = sample(loss)
    z, slope = X[:, 2], slopes(family, y, X[:, 2])
    assert_allclose(loss.conjugate(y, slope), slope * z - loss.value(y, z), atol=1e-10)


@pytest.mark.parametrize(
    ("loss", "y", "slope"),
    [
        (Gamma(), 1, 1.1),
        (Tweedie(1), 2, -2.1),
        (Tweedie(1.5), 0, -0.1),
        (Tweedie(2), 1, 1.1),
        (NegativeBinomial(0.5), 3, 2.1),
        (NegativeBinomial(0.5), 3, -3.1),
    ],
)
def test_the_conjugate_is_infinite_at_a_slope_the_loss_never_has(loss, y, slope):
    assert loss.conjugate(np.array([y], float), np.array([slope])) == np.inf


@each_loss
def test_without_a_penalty_the_fit_is_statsmodels(loss, family):
    X, y, weights, offset = sample(loss)
    theirs = sm.GLM(y, sm.add_constant(X), family, offset=offset, var_weights=weights).fit(
        tol=1e-13
    )
    model = HyFLEXARegressor(0, loss=loss, tol=1e-12).fit(X, y, weights, offset=offset)
    assert_allclose([model.intercept_, *model.coef_], theirs.params, atol=1e-5)
    assert_allclose(model.predict(X, offset=offset), theirs.mu, rtol=1e-4)
    assert model.objective_ == pytest.approx(theirs.deviance / 2 / weights.sum())


@each_loss
def test_a_path_meets_the_kkt_conditions(loss, family):
    X, y, weights, offset = sample(loss, p=30)
    path = HyFLEXARegressor(loss=loss, tol=1e-11).path(X, y, 6, 0.05, weights, offset=offset)
    assert not path.coefs[0].any()
    assert np.isnan(path.dual_gaps).all() == (loss == Tweedie(3))
    for alpha, coef, intercept in zip(path.alphas, path.coefs, path.intercepts, strict=True):
        pulls = -weights / weights.sum() * slopes(family, y, X @ coef + intercept + offset)
        assert pulls.sum() == pytest.approx(0, abs=1e-8)
        assert np.abs(pulls @ X).max() == pytest.approx(alpha, rel=1e-5)
        assert_allclose((pulls @ X)[coef != 0], alpha * np.sign(coef[coef != 0]), rtol=1e-5)


@each_convex
@pytest.mark.parametrize("alpha", [0, 0.03])
def test_the_gap_bounds_the_excess(loss, family, alpha):
    X, y, weights, offset = sample(loss, p=30)

    def fit(**options):
        return HyFLEXARegressor(alpha, loss=loss, **options).fit(X, y, weights, offset=offset)

    least = fit(tol=1e-12).objective_
    for tol in (0.5, 1e-2, 1e-4):
        model = fit(tol=tol)
        assert model.objective_ - least - 1e-14 <= model.dual_gap_ <= tol * model.objective_
    for max_iter in (1, 4, 12):
        with pytest.warns(ConvergenceWarning):
            model = fit(tol=1e-12, max_iter=max_iter, surrogate="linear", random_state=0)
        assert 0 < model.objective_ - least <= model.dual_gap_


@each_loss
@pytest.mark.parametrize("spread", [1, 250])
def test_the_intercept_is_found_beside_any_offsets(loss, family, spread):
    X, y, weights, offset = sample(loss)
    offset[0] -= spread
    offset[1:] += spread / 5
    y[0] = 0 if admits_zero(loss) else np.exp(offset[0] - spread / 5)
    y = y if admits_zero(loss) or spread == 1 else y + 1e-100
    model = HyFLEXARegressor(1e200, loss=loss).fit(X, y, weights, offset=offset)
    best = brentq(lambda b: weights @ loss.derivative(y, offset + b), -300, 100, maxiter=999)
    assert model.intercept_ == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("loss", "y", "message"),
    [
        ("gamma", [1, 0], "y must be positive"),
        (Tweedie(2), [1, 0], "y must be positive"),
        (Tweedie(3), [1, 0], "y must be positive"),
        (Tweedie(1.5), [1, -1], "y must not be negative"),
        (NegativeBinomial(), [1, -1], "y must not be negative"),
        (Tweedie(1.5), [0, 0], "y must not be all zero"),
        (Tweedie(0.5), [1, 2], "power"),
        (NegativeBinomial(0), [1, 2], "alpha of NegativeBinomial"),
    ],
)
@pytest.mark.parametrize("offset", [None, [0, 1]])
def test_targets_and_parameters_out_of_range_are_named(loss, y, message, offset):
    with pytest.raises(ValueError, match=message):
        HyFLEXARegressor(loss=loss).fit([[0], [1]], y, offset=offset)
