"""Columns and starts that hold nothing but rounding error, or worse."""

import numpy as np
import pytest
from scipy import sparse

from sklearn_hyflexa import HyFLEXALasso, HyFLEXALassoCV, HyFLEXALogistic, HyFLEXARegressor
from tests.oracles import fixture_h

STORES = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array]


def nearly_constant(dtype, count):
    value = dtype(0.3)
    return np.tile(
        [value, value, np.nextafter(value, dtype(1)), np.nextafter(value, dtype(1))], count
    )


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("alpha", "standardize"), [(1.0, True), (0.0, True), (0.0, False)])
def test_a_column_that_is_constant_up_to_rounding_is_constant(store, dtype, alpha, standardize):
    H, y = fixture_h()
    X = np.c_[H[:, 0], nearly_constant(dtype, 1)[[0, 2, 1, 3]]].astype(dtype)
    model = HyFLEXALasso(alpha, standardize=standardize).fit(store(X), y)
    assert model.coef_[0] == pytest.approx(3 - alpha, rel=1e-6)
    assert model.coef_[1] == 0


@pytest.mark.parametrize("store", STORES)
def test_without_an_intercept_such_a_column_is_not_scaled_up(store):
    H, y = fixture_h()
    X = np.c_[H[:, 0], nearly_constant(np.float64, 1)[[0, 2, 1, 3]]]
    model = HyFLEXALasso(1.0, standardize=True, fit_intercept=False).fit(store(X), y)
    np.testing.assert_allclose(model.coef_, [2, (0.3 * 10 - 1) / 0.3**2], rtol=1e-6)


@pytest.mark.parametrize("store", STORES)
def test_a_column_that_is_constant_up_to_rounding_in_a_fold_is_constant_there(store):
    rng = np.random.default_rng(0)
    X = np.c_[rng.standard_normal(40), nearly_constant(np.float64, 10)]
    y = X[:, 0] + 1e16 * (X[:, 1] - 0.3) + 0.1 * rng.standard_normal(40)
    X[-1, 1] = 1.0
    train, test, alphas = np.arange(30), np.arange(30, 40), [0.1, 0.01]
    search = HyFLEXALassoCV(alphas=[1e3, *alphas], cv=[(train, test)], standardize=True)
    with pytest.warns(UserWarning, match="alpha"):  # the best is at the end of the grid
        search.fit(store(X), y)
    for alpha, error in zip(alphas, search.mse_path_[1:, 0], strict=True):
        alone = HyFLEXALasso(alpha, standardize=True).fit(X[train, :1], y[train])
        assert error == pytest.approx(
            np.mean((alone.predict(X[test, :1]) - y[test]) ** 2), rel=1e-3
        )


@pytest.mark.parametrize("loss", ["poisson", "gamma", "squared"])
def test_a_warm_start_that_is_worse_than_zero_is_dropped(loss):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 3))
    y = 1.0 + rng.poisson(np.exp(X @ [0.5, -0.3, 0]))
    warm = HyFLEXARegressor(1e-3, loss=loss, warm_start=True).fit(X, y).fit(3000 * X, y)
    cold = HyFLEXARegressor(1e-3, loss=loss).fit(3000 * X, y)
    assert warm.objective_ == pytest.approx(cold.objective_, rel=1e-4)


@pytest.mark.parametrize("shape", [(40, 3), (400, 30)])
@pytest.mark.parametrize("model", [HyFLEXALasso(), HyFLEXALasso(l1_ratio=0.5), HyFLEXALogistic()])
def test_a_path_on_columns_orthogonal_to_y_stays_at_the_null_model(model, shape):
    X, y = np.random.default_rng(0).standard_normal(shape), np.arange(shape[0]) % 2
    X -= np.outer(y - 0.5, (y - 0.5) @ X) * 4 / len(y)
    np.testing.assert_allclose(model.path(X, y).coefs, 0, atol=1e-12)
