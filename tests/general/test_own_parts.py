"""A loss or a penalty that a user writes in plain Python."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning

from sklearn_hyflexa import HyFLEXAClassifier, HyFLEXARegressor, minimize
from sklearn_hyflexa.losses import Loss
from sklearn_hyflexa.penalties import Penalty
from tests.general.definitions import SURROGATES, minimum, task_for


class Expectile(Loss):
    def value(self, y, z):
        return np.where(y > z, 0.8, 0.2) * (y - z) ** 2

    def derivative(self, y, z):
        return np.where(y > z, 1.6, 0.4) * (z - y)


class CertifiedExpectile(Expectile):
    def conjugate(self, y, slope):
        return slope * y + slope**2 / np.where(slope < 0, 3.2, 0.8)


class Roughness(Penalty):
    """Squared differences of neighbours: not separable, not a norm, and it fills in zeros."""

    def value(self, coef):
        return (np.diff(coef) ** 2).sum() / 2

    def prox(self, coef, step):
        differences = np.diff(np.eye(len(coef)), axis=0)
        return np.linalg.solve(np.eye(len(coef)) + step * differences.T @ differences, coef)


class PlainL1(Penalty):
    def value(self, coef):
        return abs(coef).sum()

    def prox(self, coef, step):
        return np.sign(coef) * np.maximum(abs(coef) - step, 0)

    def dual_norm(self, gradient):
        return abs(gradient).max()


@pytest.mark.parametrize("surrogate", SURROGATES)
@pytest.mark.parametrize(
    ("loss", "penalty", "has_gap"),
    [
        (Expectile(), "l1", False),
        (CertifiedExpectile(), "l1", True),
        (CertifiedExpectile(), PlainL1(), True),
        (CertifiedExpectile(), Roughness(), False),
    ],
)
def test_own_parts_agree_with_cvxpy(loss, penalty, has_gap, surrogate):
    _, X, y, _ = task_for("squared")
    options = {"loss": loss, "penalty": penalty, "surrogate": surrogate, "random_state": 0}
    model = HyFLEXARegressor(0.1, tol=1e-7, **options).fit(X, y)

    w, b = cp.Variable(X.shape[1]), cp.Variable()
    residual = y - X @ w - b
    total = 0.8 * cp.sum_squares(cp.pos(residual)) + 0.2 * cp.sum_squares(cp.neg(residual))
    size = cp.sum_squares(cp.diff(w)) / 2 if isinstance(penalty, Roughness) else cp.norm1(w)
    objective = total / len(y) + 0.1 * size
    best = minimum(objective)
    w.value, b.value = model.coef_, model.intercept_
    assert objective.value == pytest.approx(best, rel=1e-6)
    assert np.isfinite(model.dual_gap_) == has_gap != np.isfinite(model.stationarity_)


def test_an_own_loss_serves_a_classifier():
    class LogLoss(Loss):
        def value(self, y, z):
            return np.logaddexp(0, -y * z)

        def derivative(self, y, z):
            return -y * expit(-y * z)

    _, X, y, _ = task_for("logistic")
    own, built_in = (HyFLEXAClassifier(loss=loss, tol=1e-10) for loss in (LogLoss(), "logistic"))
    assert_allclose(own.fit(X, y).coef_, built_in.fit(X, y).coef_, atol=1e-4)


def test_an_own_penalty_moves_variables_that_the_function_does_not_see():
    def ends(x):
        return (x[0] ** 2 + (x[-1] - 6) ** 2) / 2, np.array([x[0], 0, 0, 0, x[-1] - 6])

    result = minimize(ends, np.zeros(5), jac=True, penalty=Roughness(), tol=1e-9)
    assert_allclose(result.x, [1, 2, 3, 4, 5], atol=1e-6)


def test_what_an_own_penalty_cannot_do_is_refused():
    class Misshapen(PlainL1):
        def prox(self, coef, step):
            return coef[1:]

    _, X, y, _ = task_for("squared")
    with pytest.raises(ValueError, match="bounds"):
        HyFLEXARegressor(penalty=PlainL1(), bounds=(0, None)).fit(X, y)
    with pytest.raises(ValueError, match="dual_norm"):
        HyFLEXARegressor(penalty=Roughness()).path(X, y)
    with pytest.raises(ValueError, match=r"prox.*shape"):
        HyFLEXARegressor(penalty=Misshapen()).fit(X, y)


@pytest.mark.parametrize("alpha", [1e-2, 1e-4])
def test_an_own_penalty_without_a_gap_is_solved_on_columns_of_any_scale(alpha):
    X, y = load_breast_cancer(return_X_y=True)  # the columns' spreads run from 0.003 to 570
    differences = np.diff(np.eye(X.shape[1]), axis=0)
    stacked = np.vstack([(X - X.mean(axis=0)) / len(y) ** 0.5, alpha**0.5 * differences])
    targets = np.pad((y - y.mean()) / len(y) ** 0.5, (0, len(differences)))
    least = np.linalg.lstsq(stacked, targets, rcond=None)[1][0] / 2
    model = HyFLEXARegressor(alpha, penalty=Roughness()).fit(X, y)
    assert model.objective_ == pytest.approx(least, rel=1e-5)


def test_small_columns_count_in_the_stationarity_of_an_own_penalty():
    X, y = np.array([[1e6, 1], [1e6, -1], [-1e6, 1], [-1e6, -1]]), [4, 2, -2, -4]
    model = HyFLEXARegressor(1e-6, penalty=Roughness(), surrogate="exact", max_iter=200)
    with pytest.warns(ConvergenceWarning, match="Stationarity"):
        model.fit(X, y)
    assert model.objective_ == pytest.approx(0.5, rel=1e-2)  # the small column is still unused


@pytest.mark.parametrize("alpha", [1e-2, 1e-4])
def test_an_own_norm_meets_the_kkt_conditions_on_columns_of_any_scale(alpha):
    X, y = load_breast_cancer(return_X_y=True)
    coef = HyFLEXARegressor(alpha, penalty=PlainL1(), tol=1e-9).fit(X, y).coef_
    pulls = (X - X.mean(axis=0)).T @ (y - X @ coef) / len(y) / alpha
    assert_allclose(pulls[coef != 0], np.sign(coef[coef != 0]), atol=1e-3)
    assert abs(pulls).max() < 1 + 1e-3
