"""Each loss against its formula in NumPy, in every instruction set."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logsumexp, softmax, xlogy

from sklearn_hyflexa.losses import (
    Cauchy,
    Huber,
    Logistic,
    Loss,
    Poisson,
    Squared,
    SquaredHinge,
    resolve_loss,
)
from sklearn_hyflexa.losses.multinomial import Multinomial


def squared(y, z):
    return (z - y) ** 2 / 2, z - y, np.ones_like(z)


def huber(y, z):
    slope = np.clip(z - y, -0.7, 0.7)
    return slope * (z - y - slope / 2), slope, 1.0 * (np.abs(z - y) <= 0.7)


def poisson(y, z):
    return np.exp(z) - y * z + xlogy(y, y) - y, np.exp(z) - y, np.exp(z)


def cauchy(y, z):
    ratio = ((z - y) / 2) ** 2
    return 2 * np.log1p(ratio), (z - y) / (1 + ratio), (1 - ratio) / (1 + ratio) ** 2


def logistic(y, z):
    return np.logaddexp(0, -y * z), -y * expit(-y * z), expit(z) * expit(-z)


def squared_hinge(y, z):
    shortfall = np.maximum(1 - y * z, 0)
    return shortfall**2, -2 * y * shortfall, 2.0 * (shortfall > 0)


CONVEX = [
    (Squared(), squared),
    (Huber(delta=0.7), huber),
    (Poisson(), poisson),
    (Logistic(), logistic),
    (SquaredHinge(), squared_hinge),
]
each_loss = pytest.mark.parametrize(
    ("loss", "formula"),
    [*CONVEX, (Cauchy(scale=2), cauchy)],
    ids=lambda f: getattr(f, "__name__", ""),
)


def sample(loss, shape):
    rng = np.random.default_rng(0)
    choices = [-1.0, 1.0] if loss.task == "classification" else [0.0, 0.5, 3.0]
    return rng.choice(choices, shape), 3 * rng.standard_normal(shape)


@each_loss
def test_the_kernel_gives_the_weighted_loss_and_its_derivatives(variant, loss, formula):
    for n_rows in (1, 7, 8, 33, 1001):
        y, z = sample(loss, (2, n_rows))
        weights = np.arange(1.0, n_rows + 1) % 3
        value, first, second = loss._kernel(y, weights)(z)
        values, slopes, curvatures = formula(y, z)
        assert value == pytest.approx((values @ weights).sum(), rel=1e-13)
        assert_allclose(first, weights * slopes, rtol=1e-13, atol=1e-14)
        assert_allclose(second, weights * np.maximum(curvatures, 0), rtol=1e-13, atol=1e-14)


@each_loss
def test_the_public_methods_work_entry_by_entry(loss, formula):
    y, z = sample(loss, (3, 4))
    results = loss.value(y, z), loss.derivative(y, z), loss.second_derivative(y, z)
    assert_allclose(results, formula(y, z), rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize(("loss", "formula"), [(Logistic(), logistic), (Poisson(), poisson)])
def test_exponentials_keep_their_digits_far_out(variant, loss, formula):
    z = np.concatenate([sign * np.geomspace(1e-3, 690, 40) for sign in (-1, 1)])
    y = np.full(len(z), float(loss.task == "classification"))
    results = loss.value(y, z), loss.derivative(y, z), loss.second_derivative(y, z)
    assert_allclose(results, formula(y, z), rtol=1e-13)


def test_the_logistic_loss_survives_any_margin(variant):
    z = np.array([-1e300, -1e4, 1e4, 1e300])
    assert_allclose(Logistic().value(1, z), [1e300, 1e4, 0, 0], atol=1e-300)
    assert_allclose(Logistic().derivative(1, z), [-1, -1, 0, 0], atol=1e-300)


@pytest.mark.parametrize(("loss", "formula"), CONVEX)
def test_the_conjugate_meets_fenchels_inequality_at_the_derivative(loss, formula):
    y, z = sample(loss, 50)
    values, slopes, _ = formula(y, z)
    assert_allclose(loss.conjugate(y, slopes), slopes * z - values, atol=1e-11)


@pytest.mark.parametrize(
    ("loss", "slope"),
    [
        (Huber(0.7), 0.8),
        (Poisson(), -1.1),
        (Logistic(), 0.1),
        (Logistic(), -1.1),
        (SquaredHinge(), 0.1),
    ],
)
def test_the_conjugate_is_infinite_at_a_slope_the_loss_never_has(loss, slope):
    assert loss.conjugate(np.ones(1), np.array([slope])) == np.inf


@pytest.mark.parametrize("scale", [1, 1e3])
def test_the_multinomial_kernel_is_the_softmax(scale):
    rng = np.random.default_rng(0)
    y, z = np.eye(4)[:, rng.integers(4, size=9)].copy(), scale * rng.standard_normal((4, 9))
    weights = rng.uniform(size=9)
    value, first, second = Multinomial()._kernel(y, weights)(z)
    assert value == pytest.approx(weights @ (logsumexp(z, axis=0) - (y * z).sum(axis=0)))
    assert_allclose(first, weights * (softmax(z, axis=0) - y), atol=1e-15)
    assert_allclose(second, weights * softmax(z, axis=0), atol=1e-15)


class LogCosh(Loss):
    def value(self, y, z):
        return np.log(np.cosh(z - y))

    def derivative(self, y, z):
        return np.tanh(z - y)


def test_a_users_loss_gets_its_second_derivative_from_differences():
    y, z = sample(LogCosh(), (1, 20))
    value, first, second = LogCosh()._kernel(y, np.full(20, 0.5))(z)
    assert value == pytest.approx(np.log(np.cosh(z - y)).sum() / 2)
    assert_allclose(first, np.tanh(z - y) / 2)
    assert_allclose(second, 0.5 / np.cosh(z - y) ** 2, atol=1e-8)


def test_an_error_in_a_users_loss_crosses_the_kernel():
    with pytest.raises(NotImplementedError, match="must define value"):
        Loss()._kernel(np.ones((1, 3)), np.ones(3))(np.ones((1, 3)))


def test_a_compiled_loss_refuses_a_formula_that_its_kernel_would_ignore():
    with pytest.raises(TypeError, match="must subclass Loss"):
        type("Changed", (Squared,), {"value": LogCosh.value})


@pytest.mark.parametrize(
    ("option", "y", "name"),
    [
        ("hinge", 1, "loss"),
        (Huber(0), 1, "delta"),
        (Cauchy(np.nan), 1, "scale"),
        ("poisson", -1, "y"),
    ],
)
def test_bad_parameters_and_targets_are_named(option, y, name):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        resolve_loss(option).value(y, 0)
